//! Changes who is in groups, in the groups and in the users' profiles together.

use std::collections::BTreeMap;

use common::address::{Address, Holder, complete_id};
use common::change::membership::{self, Details, MemberChange};
use common::ids::{Domain, GroupId};
use common::usage::{GROUP, Topic, USER_PROFILE};
use common::wire::records::StoredDocument;
use common::xml::Document;

use super::planner::Planner;
use super::slot::DocumentSlot;
use crate::access::require;
use crate::documents::{documents_of, parse};
use crate::error::Result;

/// A note names this many users, and only counts the rest.
const USERS_NAMED: usize = 5;

/// Says whether one user joins or leaves one group.
struct GroupChange {
    group: GroupId,
    name: String,
    joins: bool,
}

/// Identifies a user, by the ID as a group has it, within the organisation of that group.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GroupMember {
    domain: Domain,
    user: String,
}

impl Planner<'_> {
    pub async fn set_members(&mut self, changes: Vec<MemberChange>) -> Result<()> {
        require(self.access.principal.role.writes(&GROUP))?;
        let mut by_group: BTreeMap<Address, Vec<MemberChange>> = BTreeMap::new();
        for change in changes {
            by_group.entry(Address::of_group(&change.group)).or_default().push(change);
        }
        let mut by_member: BTreeMap<GroupMember, Vec<GroupChange>> = BTreeMap::new();
        for (address, changes) in by_group {
            let stored = self.access.document(&address).await?;
            let domain = stored.info.domain();
            let name = stored.info.title.clone();
            let changes = self.details_by_user(&domain, changes);
            for (user, details) in &changes {
                let change = GroupChange {
                    group: GroupId::trusted(address.owner()),
                    name: name.clone(),
                    joins: details.is_some(),
                };
                let member = GroupMember { domain: domain.clone(), user: user.clone() };
                by_member.entry(member).or_default().push(change);
            }
            self.change_group(stored, &changes).await?;
        }

        let mut without_profile = Vec::new();
        let total = by_member.len();
        for (done, (GroupMember { domain, user }, group_changes)) in by_member.into_iter().enumerate() {
            let profiles = documents_of(&self.access.cms.pool, &domain, &user, &USER_PROFILE).await?;
            if profiles.is_empty() && group_changes.iter().any(|change| change.joins) {
                without_profile.push(user);
            }
            for info in &profiles {
                (self.progress)(done, total);
                let (slot, profile) = self.load(&USER_PROFILE, info).await?;
                self.change_profile(&slot, profile, &group_changes)?;
            }
        }
        if !without_profile.is_empty() {
            let more = without_profile.len().saturating_sub(USERS_NAMED);
            without_profile.truncate(USERS_NAMED);
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            self.preview.notes.push(format!(
                "The organisation has no profile for {}{more}, so only the group changes. Check the spelling.",
                without_profile.join(", ")
            ));
        }
        Ok(())
    }

    /// Returns each user's new details, by their full ID. A user who leaves the group has none.
    fn details_by_user(&mut self, domain: &Domain, changes: Vec<MemberChange>) -> BTreeMap<String, Option<Details>> {
        let mut details_by_user = BTreeMap::new();
        for MemberChange { user, details, .. } in changes {
            let id = complete_id(&user, domain);
            match Holder::parse(&id) {
                Some(Holder::User(user)) => {
                    details_by_user.insert(user.canonical, details);
                }
                // Whatever a group has can be taken out of it, even if it is no valid ID.
                _ if details.is_none() => {
                    details_by_user.insert(id, None);
                }
                _ => {
                    let message = format!("An MCPTT ID looks like unit-11, sip:unit-11@{domain} or tel:+15555550100.");
                    self.add_obstacle_at(user, message);
                }
            }
        }
        details_by_user
    }

    async fn change_group(
        &mut self,
        stored: StoredDocument,
        changes: &BTreeMap<String, Option<Details>>,
    ) -> Result<()> {
        let organisation = self.organisation(&stored.info.domain()).await?;
        let mut names = BTreeMap::new();
        for user in changes.iter().filter(|(_, details)| details.is_some()).map(|(user, _)| user) {
            let profiles = documents_of(&self.access.cms.pool, &organisation.id(), user, &USER_PROFILE).await?;
            names.extend(profiles.into_iter().next().map(|profile| (user.clone(), profile.title)));
        }
        let edited = membership::with_members(&parse(&stored.body)?, changes, &names);
        let slot =
            DocumentSlot { usage: &GROUP, address: stored.info.address.clone(), organisation, stored: Some(stored) };
        self.propose_edited(&slot, edited, None)
    }

    fn change_profile(&mut self, slot: &DocumentSlot, profile: Document, group_changes: &[GroupChange]) -> Result<()> {
        let facts = slot.usage.summary(&slot.address, &profile).facts;
        for GroupChange { group, name, .. } in group_changes.iter().filter(|change| !change.joins) {
            if facts.iter().any(|fact| fact.topic == Topic::EmergencyGroup && fact.value == group.as_str()) {
                self.preview.notes.push(format!(
                    "The emergency or imminent peril calls of {} still go to {name}. \
                     Choose another group in the profile.",
                    slot.title()
                ));
            }
        }
        let edited = group_changes.iter().try_fold(profile, |profile, GroupChange { group, name, joins }| {
            if *joins {
                membership::joined(&profile, group, name, &slot.seed())
            } else {
                membership::left(&profile, group)
            }
        });
        self.propose_edited(slot, edited, slot.template())
    }
}
