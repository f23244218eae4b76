//! The current versions of documents, without their text, under the same rules as reading them.

use common::address::{Address, organisation_xui};
use common::handset::per_handset::MadeFor;
use common::role::Role;
use common::usage::{self, GROUP, Naming, Usage, ts24484};
use common::wire::records::Organisation;
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use crate::Access;
use crate::directory::owners;
use crate::documents::resolution::{self, Asker};
use crate::documents::{index, matching, read_address, stored_xui, usage_of};
use crate::error::{Error, Result};
use crate::store::columns::read_flag;

/// `$1` is the user who asks. One statement, so that the version and the membership are of the same moment.
const SELECT: &str = "
    SELECT d.auid, d.xui, d.name, d.kind, d.organisation, d.revision, COALESCE(l.etag, d.etag) AS etag,
           (SELECT COUNT(*) FROM facts f WHERE d.xui = '' AND f.organisation = d.organisation AND f.topic = 'member'
                AND f.value = $1 AND f.xui = SUBSTR(d.name, LENGTH('byGroupID/') + 1)) AS is_member
    FROM documents d LEFT JOIN live_states l ON l.revision = d.revision";

/// A document as XCAP serves it at one moment. Only an [`Access`] that may read it makes one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Version {
    /// Where it is stored.
    pub address: Address,
    pub usage: &'static Usage,
    pub revision: i64,
    pub etag: String,
    /// Set if the stored text is a master, which is to be filled in.
    pub made_for: Option<MadeFor>,
}

/// A version of a group, and the members that it has.
pub struct Readership {
    version: Version,
    members: std::collections::HashSet<String>,
}

impl Readership {
    pub fn version_for(&self, access: &Access) -> Option<Version> {
        access.principal.user.as_ref().filter(|user| self.members.contains(*user)).map(|_| self.version.clone())
    }
}

/// Where the text of a version is to be had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub revision: i64,
    pub etag: String,
}

/// The documents whose paths begin with these segments, decoded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Collection(Vec<String>);

impl Collection {
    pub fn new(mut segments: Vec<String>) -> Self {
        if let [_, tree, xui, ..] = segments.as_mut_slice()
            && tree == "users"
        {
            *xui = common::value::uri::canonical(xui);
        }
        Self(segments)
    }

    /// As [`Address`] writes the start of a path, with the closing slash.
    pub fn path(&self) -> String {
        self.0.iter().map(|segment| common::address::encode_segment(segment) + "/").collect()
    }

    fn xui(&self) -> Option<&str> {
        self.0.get(2).filter(|_| self.0.get(1).is_some_and(|tree| tree == "users")).map(String::as_str)
    }

    /// The kinds that can be in it.
    pub fn usages(&self) -> impl Iterator<Item = &'static Usage> {
        let tree = |usage: &Usage| {
            if matches!(usage.naming, Naming::ById(_) | Naming::Global(_)) { "global" } else { "users" }
        };
        usage::served()
            .filter(move |usage| self.0.iter().zip([usage.auid, tree(usage)]).all(|(given, own)| given == own))
    }
}

impl Access {
    /// What [`Self::served`] would give. `None` if there is no such document, or only one that is forbidden.
    pub async fn version(&self, address: &Address) -> Result<Option<Version>> {
        if !address.has_usable_name()
            || address.owner().contains('\0')
            || Usage::by_auid(&address.auid).next().is_none()
        {
            return Ok(None);
        }
        let values = [address.auid.as_str(), stored_xui(address), &address.name];
        if let Some(row) = self.rows("d.auid = $2 AND d.xui = $3 AND d.name = $4", &values).await?.first() {
            return self.readable_version(row);
        }
        let finder = &mut self.cms.finder(None);
        let organisation = finder.owner(address).await?;
        match resolution::resolve(finder, address, organisation.as_ref(), Asker::Known(&self.principal)).await {
            Ok(None) => {}
            Ok(Some(resolved)) if resolved.is_readable_by(&self.principal) => {
                return Ok(resolved.document.map(|info| Version::of(info, resolved.usage, resolved.made_for)));
            }
            Ok(Some(_)) | Err(Error::NotFound(_)) => return Ok(None),
            Err(error) => return Err(error),
        }
        let is_readable =
            |(usage, own): &(&Usage, Organisation)| self.principal.reads(Some(usage), address, Some(&own.domain));
        let Some((usage, organisation)) = Usage::at(address).zip(organisation).filter(is_readable) else {
            return Ok(None);
        };
        let best = matching::best_match(finder, &organisation.id(), address).await?;
        Ok(best.map(|info| Version::of(info, usage, None)))
    }

    /// `None` as for [`Self::version`]. It has no members if the group changes while they are read.
    pub async fn readership(&self, group: &Address) -> Result<Option<Readership>> {
        let Some(version) = self.version(group).await? else { return Ok(None) };
        let members = index::members_in(&mut *self.cms.pool.acquire().await?, version.revision).await?;
        Ok(Some(Readership { version, members }))
    }

    /// Those of a collection's documents that the principal may read.
    pub async fn versions(&self, collection: &Collection) -> Result<Vec<Version>> {
        let principal = &self.principal;
        let mut rows = Vec::new();
        let domain = principal.organisation.as_deref().unwrap_or_default();
        match (collection.xui(), &principal.user) {
            (Some(xui), _) => rows = self.rows("d.xui = $2", &[&xui.replace('\0', " ")]).await?,
            (None, Some(user)) => {
                if collection.usages().any(|usage| *usage != GROUP) {
                    rows = self.rows("d.xui IN ($2, $3)", &[user, &organisation_xui(domain)]).await?;
                    let service = ts24484::SERVICE_CONFIG.address(domain, None, "");
                    rows.extend(
                        self.rows("d.xui = '' AND d.auid = $2 AND d.name = $3", &[&service.auid, &service.name])
                            .await?,
                    );
                }
                if collection.usages().any(|usage| *usage == GROUP) {
                    let own = "d.revision IN (SELECT revision FROM facts
                               WHERE organisation IN (SELECT domain FROM organisations) AND topic = 'member' AND value = $1)";
                    rows.extend(self.rows(own, &[]).await?);
                }
            }
            (None, None) => {
                for usage in collection.usages() {
                    rows.extend(self.rows("d.kind = $2 AND $3 IN ('', d.organisation)", &[usage.kind, domain]).await?);
                }
            }
        }
        let path = collection.path();
        let mut versions = Vec::new();
        for row in &rows {
            versions
                .extend(self.readable_version(row)?.filter(|version| version.address.to_string().starts_with(&path)));
        }
        Ok(versions)
    }

    /// Whether a GET would be anything but forbidden.
    pub async fn may_read(&self, address: &Address) -> Result<bool> {
        if self.version(address).await?.is_some() {
            return Ok(true);
        }
        match self.served(address).await {
            Err(Error::Forbidden) => Ok(false),
            Ok(_) | Err(Error::NotFound(_)) => Ok(Usage::by_auid(&address.auid).next().is_some()),
            Err(error) => Err(error),
        }
    }

    /// Whether the collection can ever hold a document that the principal may read.
    pub async fn may_read_in(&self, collection: &Collection) -> Result<bool> {
        let own = self.principal.user.clone().or(self.principal.organisation.as_deref().map(organisation_xui));
        let home = Address::new("", collection.xui().or(own.as_deref()), "");
        let organisation = match collection.xui() {
            Some(_) => {
                owners::organisation_at(&mut *self.cms.pool.acquire().await?, &home).await?.map(|own| own.domain)
            }
            None => self.principal.organisation.clone(),
        };
        let is_readable = |usage: &Usage| {
            (self.principal.role == Role::User && matches!(usage.naming, Naming::ById(_) | Naming::Global(_)))
                || self.principal.reads(Some(usage), &home, organisation.as_deref())
        };
        Ok(collection.usages().any(is_readable))
    }

    /// Whether there is a group at the address that has been closed to the principal.
    pub async fn is_shut_out_of(&self, address: &Address) -> Result<bool> {
        if address.group_id().is_none() {
            return Ok(false);
        }
        let rows = self.rows("d.auid = $2 AND d.xui = '' AND d.name = $3", &[&address.auid, &address.name]).await?;
        rows.first().map_or(Ok(false), |row| Ok(self.readable_version(row)?.is_none()))
    }

    /// The versions of one document that lead from `known` to `current`, with both. `None` if there are more than
    /// `most` steps, or if they are not all kept, as those of a live state are not.
    pub async fn steps_to(&self, current: &Version, known: &Source, most: i64) -> Result<Option<Vec<Source>>> {
        let select = sqlx::query_as(
            "SELECT change_id, COALESCE(etag, '') FROM revisions
             WHERE auid = $1 AND xui = $2 AND name = $3 AND change_id BETWEEN $4 AND $5 ORDER BY change_id LIMIT $6",
        );
        let Version { address, revision, etag, .. } = current;
        let select = select
            .bind(&address.auid)
            .bind(stored_xui(address))
            .bind(&address.name)
            .bind(known.revision)
            .bind(revision);
        let steps: Vec<(i64, String)> = select.bind(most + 1).fetch_all(&self.cms.pool).await?;
        let steps: Vec<_> = steps.into_iter().map(|(revision, etag)| Source { revision, etag }).collect();
        let is_whole = steps.first() == Some(known)
            && steps.last().is_some_and(|last| last.etag == *etag)
            && steps.iter().all(|step| !step.etag.is_empty());
        Ok(is_whole.then_some(steps))
    }

    /// The text of a version that the principal was shown. `None` if it was a live state that has been overwritten.
    pub async fn text_of(&self, Source { revision, etag }: &Source) -> Result<Option<String>> {
        let select = sqlx::query_scalar(
            "SELECT body FROM revisions WHERE change_id = $1 AND etag = $2
             UNION ALL SELECT body FROM live_states WHERE revision = $1 AND etag = $2",
        );
        Ok(select.bind(revision).bind(etag).fetch_optional(&self.cms.pool).await?)
    }

    /// `condition` takes `values` from `$2` on.
    async fn rows(&self, condition: &'static str, values: &[&str]) -> Result<Vec<AnyRow>> {
        let select = sqlx::query(AssertSqlSafe(format!("{SELECT} WHERE {condition}")))
            .bind(self.principal.user.as_deref().unwrap_or_default());
        Ok(values.iter().fold(select, |select, value| select.bind(*value)).fetch_all(&self.cms.pool).await?)
    }

    fn readable_version(&self, row: &AnyRow) -> Result<Option<Version>> {
        let address = read_address(row)?;
        let usage = usage_of(row.try_get("kind")?)?;
        let is_readable = read_flag(row, "is_member")?
            || self.principal.reads(Some(usage), &address, Some(row.try_get("organisation")?));
        let version =
            Version { address, usage, revision: row.try_get("revision")?, etag: row.try_get("etag")?, made_for: None };
        Ok(Some(version).filter(|_| is_readable && !usage.is(&usage::TEMPLATE)))
    }
}

impl Version {
    fn of(info: common::wire::records::DocumentInfo, usage: &'static Usage, made_for: Option<MadeFor>) -> Self {
        Self { address: info.address, usage, revision: info.revision, etag: info.etag, made_for }
    }

    pub fn source(&self) -> Source {
        Source { revision: self.revision, etag: self.etag.clone() }
    }
}
