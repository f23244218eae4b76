//! Collects the changes to each group's members, and writes a group once however many they are.

use std::collections::{BTreeMap, BTreeSet};

use common::address::Address;
use common::change::edit::EditError;
use common::change::membership::{self, Details};
use common::ids::Domain;
use common::text::counted;
use common::value::Referent;
use common::xml::{Document, MAX_BYTES, XmlError, XmlErrorKind};

use super::settle::{ProfileGroups, problem};
use crate::error::Result;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;

/// A member who leaves one group and joins another takes these details along.
const DETAILS_THAT_MOVE: [&str; 3] = ["participant-type", "user-priority", "user-info-id"];

/// Holds each user's new details in one group, by their ID. A user who leaves the group has none.
pub type MemberChanges = BTreeMap<String, Option<Details>>;

impl Planner<'_> {
    pub fn members_of(&mut self, domain: &Domain, group: &str) -> &mut MemberChanges {
        self.pending.members.entry((domain.clone(), group.to_owned())).or_default()
    }

    /// Queues the user to be a member, if the organisation has such a group. Details that are queued already stay.
    pub async fn add_member(&mut self, domain: &Domain, group: &str, user: &str) -> Result<()> {
        if self.name(domain, Referent::Group, group).await?.is_some() {
            self.members_of(domain, group).entry(user.to_owned()).or_default().get_or_insert_default();
        }
        Ok(())
    }

    /// A user stays in a group as long as any of their profiles lists it.
    pub(super) async fn leave_unless_listed_elsewhere(
        &mut self,
        slot: &DocumentSlot,
        user: &str,
        mut groups: Vec<&String>,
    ) -> Result<()> {
        if groups.is_empty() {
            return Ok(());
        }
        let domain = &slot.domain();
        let mut others = self.profiles_of(domain, user).await?;
        others.remove(&slot.address);
        for other in self.open(&Vec::from_iter(others.into_keys())).await? {
            let listed = self.current(&other)?.map(|profile| ProfileGroups::of(other.usage, &profile).listed);
            groups.retain(|group| !listed.as_ref().is_some_and(|listed| listed.contains(group)));
        }
        for group in groups {
            self.members_of(domain, group).insert(user.to_owned(), None);
        }
        Ok(())
    }

    /// Writes the queued changes of members into their groups.
    pub(super) async fn write_members(&mut self) -> Result<()> {
        let queued = std::mem::take(&mut self.pending.members);
        let has_leavers = |changes: &MemberChanges| changes.values().any(Option::is_none);
        let mut carried = BTreeMap::<&String, Details>::new();
        for ((domain, group), changes) in queued.iter().filter(|(_, changes)| has_leavers(changes) && queued.len() > 1)
        {
            let Some((_, document)) = self.open_group(domain, group).await? else { continue };
            for mut member in membership::members(&document) {
                if let Some((user, None)) = changes.get_key_value(&member.mcptt_id) {
                    member.details.retain(|key, _| DETAILS_THAT_MOVE.contains(&key.as_str()));
                    carried.entry(user).or_default().extend(member.details);
                }
            }
        }
        for ((domain, group), changes) in &queued {
            let leavers = changes.iter().filter(|(_, details)| details.is_none()).map(|(user, _)| user.clone());
            if has_leavers(changes) {
                self.release_from_group(domain, group, &leavers.collect()).await?;
            }
            let Some((slot, document)) = self.open_group(domain, group).await? else { continue };
            let members = BTreeSet::from_iter(membership::members(&document).into_iter().map(|member| member.mcptt_id));
            let mut changes = changes.clone();
            let mut names = BTreeMap::new();
            let mut joining = 0;
            for (user, details) in changes.iter_mut().filter(|(user, _)| !members.contains(*user)) {
                let Some(details) = details else { continue };
                joining += 1;
                for (key, value) in carried.get(user).into_iter().flatten() {
                    let given = details.entry(key.clone()).or_default();
                    if given.is_empty() {
                        value.clone_into(given);
                    }
                }
                names.extend(self.name(domain, Referent::User, user).await?.map(|name| (user.clone(), name)));
            }
            let explain = |error| match error {
                EditError::Xml(XmlError { kind: XmlErrorKind::TooLarge, .. }) => problem(format!(
                    "With {} joining, its document would pass the limit of {} MiB. Spread the users over more groups.",
                    counted(joining, "user"),
                    MAX_BYTES >> 20
                )),
                other => problem(other),
            };
            self.amend_settled(&slot, membership::with_members(&document, &changes, &names).map_err(explain));
        }
        Ok(())
    }

    /// Returns `None` if the organisation has no such group.
    async fn open_group(&mut self, domain: &Domain, id: &str) -> Result<Option<(DocumentSlot, Document)>> {
        if self.name(domain, Referent::Group, id).await?.is_none() {
            return Ok(None);
        }
        let Some(slot) = self.open(&[Address::of_group(id)]).await?.pop() else { return Ok(None) };
        Ok(self.current(&slot)?.map(|document| (slot, document)))
    }
}
