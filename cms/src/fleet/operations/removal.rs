//! Takes users and groups out of the documents that name them.

use std::collections::BTreeSet;

use common::address::Address;
use common::change::rewrite::{Named, Rewrite, RewriteError, rewritten};
use common::ids::Domain;
use common::usage::Subject;
use common::usage::references::{Purpose, Reference};
use common::value::Referent;
use common::xml::Document;

use super::settle::{ProfileGroups, Settled, problem};
use crate::error::Result;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;

/// Says how some groups are taken out of a document.
pub struct GroupRemoval<'r> {
    groups: &'r BTreeSet<String>,
    /// This group takes their place in emergency calls, and wherever the document cannot do without one.
    replacement: Option<Named>,
    /// This group takes their place in automatic affiliations.
    pub successor: Option<Named>,
    /// Without a replacement, emergency calls go on to the same group. The checks then tell of the danger.
    keeps_emergency_group: bool,
}

impl<'r> GroupRemoval<'r> {
    /// The user leaves the groups.
    pub fn leaving(groups: &'r BTreeSet<String>, replacement: Option<Named>) -> Self {
        Self { groups, replacement, successor: None, keeps_emergency_group: true }
    }

    /// The document is not to name the groups at all.
    pub fn forgetting(groups: &'r BTreeSet<String>, replacement: Option<Named>) -> Self {
        Self { keeps_emergency_group: false, ..Self::leaving(groups, replacement) }
    }

    /// `emergency_groups` are those of the document.
    fn decide(&self, reference: &Reference<'_>, emergency_groups: &[String]) -> Option<Rewrite> {
        if reference.referent != Referent::Group || !self.groups.contains(&reference.id) {
            return None;
        }
        let replacement = self.replacement.clone();
        match reference.purpose {
            Purpose::Owner => None,
            Purpose::Listed => Some(Rewrite::Remove),
            Purpose::EmergencyGroup if self.keeps_emergency_group => replacement.map(Rewrite::PointAt),
            Purpose::EmergencyGroup => Some(replacement.map_or(Rewrite::Remove, Rewrite::PointAt)),
            // Whoever is affiliated to their emergency group is so in order to hear its calls.
            Purpose::Affiliation => {
                let heir = self.successor.clone().or(replacement.filter(|_| emergency_groups.contains(&reference.id)));
                Some(heir.map_or(Rewrite::Remove, Rewrite::PointAt))
            }
            _ => Some(replacement.map_or(Rewrite::Remove, Rewrite::RemoveOr)),
        }
    }
}

impl Planner<'_> {
    /// Returns the group that the person has chosen to take the place of an emergency group.
    pub async fn replacement_group(&mut self, domain: &Domain) -> Result<Option<Named>> {
        let Some(typed) = &self.choices.replacement_group else { return Ok(None) };
        if !self.pending.replacement_groups.contains_key(domain) {
            self.pending.replacement_groups.insert(domain.clone(), self.access.find_group(domain, typed).await?);
        }
        Ok(self.pending.replacement_groups.get(domain).cloned())
    }

    pub fn without_groups(&mut self, slot: &DocumentSlot, document: Document, removal: &GroupRemoval<'_>) -> Settled {
        let emergency_groups = ProfileGroups::of(slot.usage, &document).emergency;
        self.consequences.asks_for_group |= emergency_groups.iter().any(|group| removal.groups.contains(group));
        let decide = |reference: &Reference<'_>| removal.decide(reference, &emergency_groups);
        match rewritten(slot.usage, &document, &slot.seed(), decide) {
            Ok(rewritten) => Ok(rewritten.unwrap_or(document)),
            Err(error @ RewriteError::Indispensable(_)) => {
                self.consequences.asks_for_group = true;
                Err(problem(format!("{error} Choose a group to take its place.")))
            }
            Err(error) => Err(problem(error)),
        }
    }

    /// Plans to take groups out of one document. A user joins the group that takes their place.
    pub(super) async fn remove_groups_from(&mut self, slot: &DocumentSlot, removal: &GroupRemoval<'_>) -> Result<()> {
        let Some(before) = self.current(slot)? else { return Ok(()) };
        let after = self.without_groups(slot, before.clone(), removal);
        if slot.usage.subject == Subject::User {
            return self.amend_profile(slot, &before, after).await;
        }
        self.amend_settled(slot, after);
        Ok(())
    }

    /// Takes a roster's user out of their emergency group, and sends those calls to another one.
    pub fn with_emergency_group_replaced(
        &mut self,
        slot: &DocumentSlot,
        profile: Document,
        groups: &BTreeSet<String>,
        replacement: Option<Named>,
    ) -> Settled {
        let asked = self.consequences.asks_for_group;
        let moved = self.without_groups(slot, profile, &GroupRemoval::leaving(groups, replacement));
        self.consequences.asks_for_group = asked;
        moved
    }

    /// Plans to take users out of these documents. `replacement` takes their place as an emergency recipient.
    pub(super) async fn remove_users_from(
        &mut self,
        addresses: BTreeSet<Address>,
        users: &BTreeSet<String>,
        replacement: Option<Named>,
    ) -> Result<()> {
        let mut was_recipient = false;
        self.rewrite_all(addresses, |reference| {
            if reference.referent != Referent::User || !users.contains(&reference.id) {
                return None;
            }
            was_recipient |= reference.purpose == Purpose::Recipient;
            match reference.purpose {
                Purpose::Owner | Purpose::Record => None,
                Purpose::Recipient => Some(replacement.clone().map_or(Rewrite::Remove, Rewrite::PointAt)),
                _ => Some(Rewrite::Remove),
            }
        })
        .await?;
        self.consequences.asks_for_user |= was_recipient;
        Ok(())
    }
}
