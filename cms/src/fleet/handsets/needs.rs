//! Finds which documents radios should have, for many users at a time and without parsing any.

use std::collections::HashMap;

use common::address::{Address, organisation_xui};
use common::handset::matching::Handset;
use common::ids::Domain;
use common::release::Release;
use common::usage::Usage;
use common::wire::records::{DocumentInfo, Organisation};
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use crate::Access;
use crate::directory::handsets::select_among;
use crate::documents::{Catalogue, info_at, read_address, truncate_for_index, usage_of};
use crate::error::Result;

/// After this many handsets have been matched in the database, reading all configurations at once is quicker.
const MATCHES_BEFORE_CATALOGUE: usize = 200;
const LARGEST_CATALOGUE: usize = 32 * 1024 * 1024;

/// Names the version of a document that a radio should have.
#[derive(Clone)]
pub(super) struct Need {
    pub address: Address,
    pub usage: &'static Usage,
    pub title: String,
    pub revision: i64,
}

impl Need {
    fn of(info: DocumentInfo) -> Result<Self> {
        let DocumentInfo { address, kind, title, revision, .. } = info;
        Ok(Self { address, usage: usage_of(&kind)?, title, revision })
    }

    fn read(row: &AnyRow) -> Result<Self> {
        Ok(Self {
            address: read_address(row)?,
            usage: usage_of(row.try_get("kind")?)?,
            title: row.try_get("title")?,
            revision: row.try_get("revision")?,
        })
    }
}

/// Holds the documents that all of one user's handsets get.
#[derive(Default)]
pub(super) struct UserNeeds {
    pub name: Option<String>,
    pub documents: Vec<Need>,
}

/// Keeps what the radios of one organisation share. The caller checks access.
pub(super) struct Needs<'a> {
    access: &'a Access,
    pub domain: Domain,
    pub release: Release,
    service: Option<Need>,
    default_profile: Option<Need>,
    matches_made: usize,
    /// An AUID has `None` here if its catalogue would be too large.
    catalogues: HashMap<&'static str, Option<Catalogue>>,
}

impl<'a> Needs<'a> {
    pub async fn of(access: &'a Access, organisation: &Organisation) -> Result<Self> {
        let domain = organisation.id();
        let release = organisation.release;
        let service = access.service_configuration(&domain).await?;
        let default_profile = release.profile().address(&domain, Some(&organisation_xui(&domain)), "");
        let default_profile = info_at(&mut *access.cms.pool.acquire().await?, &default_profile).await?;
        Ok(Self {
            access,
            domain,
            release,
            service: service.map(Need::of).transpose()?,
            default_profile: default_profile.map(Need::of).transpose()?,
            matches_made: 0,
            catalogues: HashMap::new(),
        })
    }

    /// Returns the profiles, the service configuration and the groups of each user, in the order of `users`.
    pub async fn of_users(&self, connection: &mut AnyConnection, users: &[&str]) -> Result<Vec<UserNeeds>> {
        const COLUMNS: &str = "d.auid, d.xui, d.name, d.kind, d.title, d.revision";
        let mut profiles = HashMap::<String, Vec<Need>>::new();
        let select = format!("SELECT {COLUMNS} FROM documents d WHERE d.organisation || '' = $1 AND d.xui");
        for row in select_among(connection, &select, &self.domain, users).await? {
            let need = Need::read(&row)?;
            if need.usage == self.release.profile() {
                profiles.entry(need.address.owner().to_owned()).or_default().push(need);
            }
        }
        let mut groups = HashMap::<String, Vec<Need>>::new();
        let members = Vec::from_iter(users.iter().map(|user| truncate_for_index(user)));
        let select = format!(
            "SELECT f.value, {COLUMNS} FROM facts f CROSS JOIN documents d
             WHERE d.revision = f.revision AND f.organisation = $1 AND f.topic = 'member' AND f.value"
        );
        for row in select_among(connection, &select, &self.domain, &members).await? {
            groups.entry(row.try_get("value")?).or_default().push(Need::read(&row)?);
        }
        let mut all = Vec::new();
        for (user, member) in users.iter().zip(members) {
            let mut documents = profiles.remove(*user).unwrap_or_default();
            documents.sort_by_key(|profile| (profile.address.name.len(), profile.address.name.clone()));
            let name = documents.first().map(|profile| profile.title.clone());
            if documents.is_empty() {
                documents.extend(self.default_profile.clone());
            }
            documents.extend(self.service.clone());
            let mut own_groups = groups.remove(member).unwrap_or_default();
            own_groups.sort_by(|one, other| (&one.title, one.revision).cmp(&(&other.title, other.revision)));
            own_groups.dedup_by_key(|group| group.revision);
            documents.extend(own_groups);
            all.push(UserNeeds { name, documents });
        }
        Ok(all)
    }

    /// Returns the configuration of this kind that XCAP would give the handset.
    pub async fn configuration(&mut self, usage: &'static Usage, id: &str, user: &str) -> Result<Option<Need>> {
        let cms = &self.access.cms;
        self.matches_made += 1;
        if self.matches_made > MATCHES_BEFORE_CATALOGUE && !self.catalogues.contains_key(usage.auid) {
            let catalogue = Catalogue::read(&mut *cms.pool.acquire().await?, usage.auid, LARGEST_CATALOGUE).await?;
            self.catalogues.insert(usage.auid, catalogue);
        }
        let mut finder = cms.finder(self.catalogues.get(usage.auid).and_then(Option::as_ref));
        let found = match finder.info_at(&usage.address(&self.domain, Some(user), id)).await? {
            Some(stored) => Some(stored),
            None => {
                let matches = finder.matches(&self.domain, usage, &Handset::from_canonical(id), Some(user)).await?;
                matches.into_iter().next().map(|best| best.document)
            }
        };
        found.map(Need::of).transpose()
    }
}
