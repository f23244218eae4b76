//! Collects all the documents that one handset gets.

use std::collections::BTreeSet;

use common::address::{Address, organisation_xui, typed_xui};
use common::handset::matching::Handset;
use common::ids::Domain;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::wire::records::{DocumentInfo, ListQuery};

use super::groups::Memberships;
use crate::Access;
use crate::directory::users;
use crate::documents::info_at;
use crate::documents::matching::Match;
use crate::error::{Error, Result};

pub struct Provision {
    pub handset: Handset,
    /// This is the MCPTT ID, if a user was given.
    pub user: Option<String>,
    pub user_is_disabled: bool,
    pub initial: Candidates,
    pub configuration: Candidates,
    pub service: Option<DocumentInfo>,
    /// These are the user's profiles. A user who has none gets the default profile.
    pub profiles: Vec<DocumentInfo>,
    /// These groups have the user as a member. With no user, they are those that the default profile lists.
    pub groups: Vec<DocumentInfo>,
    /// The profiles list the groups with these IDs, but the handset does not get them.
    pub withheld_groups: Vec<String>,
}

/// Holds the documents of one kind that the handset could get.
pub struct Candidates {
    pub usage: &'static Usage,
    /// The handset asks at this address.
    pub address: Address,
    /// A document that is stored at that very address outranks every match.
    pub stored: Option<DocumentInfo>,
    /// The best match comes first.
    pub matches: Vec<Match>,
}

impl Candidates {
    pub fn winner(&self) -> Option<&DocumentInfo> {
        self.stored.as_ref().or(self.matches.first().map(|best| &best.document))
    }
}

impl Access {
    /// `user` is as typed, and may be empty.
    pub async fn provision(&self, domain: &str, handset: Handset, user: &str) -> Result<Provision> {
        let organisation = self.organisation(domain).await?;
        let domain = &organisation.id();
        let release = organisation.release;
        let default_xui = organisation_xui(domain);
        let xui =
            if user.is_empty() { default_xui.clone() } else { typed_xui(user, domain).map_err(Error::Refused)? };
        let user = (xui != default_xui).then(|| xui.clone());
        let home = release.profile().address(domain, Some(&xui), "");
        if let Some(user) = &user {
            self.require_reach(user).await?;
        }
        let mut finder = self.cms.finder(None);
        if finder.owner(&home).await?.is_none_or(|owner| owner.id() != *domain) {
            return Err(Error::NotFound(format!("user {xui} in {domain}")));
        }
        let mut candidates = async |usage: &'static Usage| {
            let usage = usage.in_release(release);
            let address = usage.address(domain, Some(&xui), &handset.urn());
            let matches = finder.matches(domain, usage, &handset, user.as_deref()).await?;
            Ok::<_, Error>(Candidates { usage, stored: finder.info_at(&address).await?, address, matches })
        };
        let initial = candidates(&UE_INIT_CONFIG).await?;
        let configuration = candidates(&UE_CONFIG).await?;
        let user_is_disabled = match home.user() {
            Some(user) => users::is_disabled(finder.connection().await?, &user).await?,
            None => false,
        };
        let default_profile = finder.info_at(&Address { xui: Some(default_xui.clone()), ..home.clone() }).await?;
        drop(finder);

        let mut profiles = if user.is_some() { self.directory(&home).await? } else { Vec::new() };
        profiles.retain(|info| info.is(&USER_PROFILE));
        let Memberships { member_of, mut listed } = self.memberships(domain, &xui).await?;
        if profiles.is_empty() {
            profiles.extend(default_profile);
            listed = self.memberships(domain, &default_xui).await?.listed;
        }
        let listed = listed.unwrap_or_default();
        let groups = self.groups_with_ids(domain, if user.is_some() { &member_of } else { &listed }).await?;
        let given: BTreeSet<_> = groups.iter().map(|group| group.address.owner()).collect();
        let withheld_groups = listed.iter().filter(|id| !given.contains(id.as_str())).cloned().collect();
        let service = self.service_configuration(domain).await?;
        Ok(Provision {
            handset,
            user,
            user_is_disabled,
            initial,
            configuration,
            service,
            profiles,
            groups,
            withheld_groups,
        })
    }

    /// Leaves out the IDs that belong to no group of this organisation.
    async fn groups_with_ids(&self, domain: &Domain, ids: &BTreeSet<String>) -> Result<Vec<DocumentInfo>> {
        let mut groups = Vec::new();
        for id in ids {
            let group = info_at(&mut *self.cms.pool.acquire().await?, &Address::of_group(id)).await?;
            groups.extend(group.filter(|group| group.domain() == *domain));
        }
        Ok(groups)
    }

    /// Returns the organisation's own service configuration. Among several, it prefers the one with the console's name.
    pub(super) async fn service_configuration(&self, domain: &Domain) -> Result<Option<DocumentInfo>> {
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let all = self.all_documents(&SERVICE_CONFIG, &query).await?.into_iter();
        Ok(all
            .filter(|info| !info.address.is_of_a_user())
            .min_by_key(|info| !SERVICE_CONFIG.naming.gave(&info.address.name)))
    }
}
