//! Completes a document that a person has edited, and notes what other documents must learn of it.
//!
//! Only what the edit has changed is looked at. So a disagreement that a raw write has left stays until it is repaired.

use std::collections::BTreeSet;

use common::change::membership;
use common::change::rewrite::Named;
use common::change::targets::{self, Filling, Targets};
use common::ids::Domain;
use common::model::Path;
use common::usage::references::{Purpose, references};
use common::usage::{GROUP, Subject, USER_PROFILE, Usage};
use common::validate::{Fault, Problem};
use common::value::Referent;
use common::xml::Document;

use super::pointing::Addresses;
use super::removal::GroupRemoval;
use crate::error::Result;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;

/// Holds a document, or the fault that stops an edit of it. That is an obstacle, and stops no planning.
pub type Settled = std::result::Result<Document, Problem>;

pub fn problem(error: impl std::fmt::Display) -> Problem {
    Problem::of_document(Fault::Schema, error.to_string())
}

/// Holds the groups that a profile or a template names, each in the document's order.
#[derive(Default)]
pub(crate) struct ProfileGroups {
    pub listed: Vec<String>,
    pub emergency: Vec<String>,
    pub affiliated: Vec<String>,
}

impl ProfileGroups {
    pub fn of(usage: &'static Usage, profile: &Document) -> Self {
        let mut groups = Self::default();
        let mut seen = BTreeSet::new();
        for reference in references(usage, profile) {
            let list = match reference.purpose {
                Purpose::Listed => &mut groups.listed,
                Purpose::EmergencyGroup => &mut groups.emergency,
                Purpose::Affiliation => &mut groups.affiliated,
                _ => continue,
            };
            if !reference.id.is_empty() && seen.insert((reference.purpose, reference.id.clone())) {
                list.push(reference.id);
            }
        }
        groups
    }
}

/// Returns the IDs in `one` that `other` lacks.
pub(super) fn only_in<'i>(one: &'i [String], other: &[String]) -> Vec<&'i String> {
    let other = BTreeSet::from_iter(other);
    one.iter().filter(|id| !other.contains(id)).collect()
}

impl Planner<'_> {
    /// Works like [`Self::propose`] for a document that a person has edited, and plans all that follows from the edit.
    pub async fn propose_meant(
        &mut self,
        slot: &DocumentSlot,
        edited: Document,
        template: Option<String>,
        addresses: Addresses,
    ) -> Result<Vec<Problem>> {
        if slot.holds(Some(&edited), template.as_ref()) {
            return self.propose(slot, Some(&edited), template);
        }
        let stored = slot.document()?;
        let followed = match template.as_ref().filter(|_| stored.is_none()) {
            Some(name) => self.template(&slot.domain(), name).await?,
            None => None,
        };
        let mut settled = self.with_names(slot, stored.as_ref().or(followed.as_deref()), edited, addresses).await?;
        if slot.usage.subject == Subject::User
            && let Ok(profile) = settled
        {
            settled = self.with_groups_settled(slot, stored.as_ref(), profile).await?;
        }
        let document = match settled.and_then(|document| with_own_id(slot, stored.as_ref(), document)) {
            Ok(document) => document,
            Err(problem) => return Ok(vec![problem]),
        };
        let problems = self.propose(slot, Some(&document), template)?;
        if problems.is_empty() {
            self.note_new_name(slot).await?;
            if *slot.usage == GROUP {
                self.follow_members(slot, stored.as_ref(), &document).await?;
            }
        }
        Ok(problems)
    }

    /// Makes a profile's lists of groups agree with one another, and has its user join and leave accordingly.
    pub(super) async fn with_groups_settled(
        &mut self,
        slot: &DocumentSlot,
        before: Option<&Document>,
        mut profile: Document,
    ) -> Result<Settled> {
        let domain = &slot.domain();
        let old = before.map(|before| ProfileGroups::of(slot.usage, before)).unwrap_or_default();
        let mut new = ProfileGroups::of(slot.usage, &profile);

        let dropped = BTreeSet::from_iter(only_in(&old.listed, &new.listed).into_iter().cloned());
        if !dropped.is_empty() {
            let removal = GroupRemoval::leaving(&dropped, self.replacement_group(domain).await?);
            profile = match self.without_groups(slot, profile, &removal) {
                Ok(profile) => profile,
                unsettled => return Ok(unsettled),
            };
            new = ProfileGroups::of(slot.usage, &profile);
        }
        let has_gained = before.is_none() || !only_in(&new.listed, &old.listed).is_empty();
        if has_gained && slot.usage.is(&USER_PROFILE) && targets::lacks_any(&profile) {
            // Emergency calls are not sent to a group that the user is known to lose.
            new.listed = self.lasting_groups(domain, slot.address.owner(), new.listed).await?;
            let targets = self.targets_for(domain, &new).await?;
            profile = match targets::filled(&profile, &targets, Filling::Needed, &slot.seed()) {
                Ok(profile) => profile,
                Err(error) => return Ok(Err(problem(error))),
            };
            new = ProfileGroups::of(slot.usage, &profile);
        }

        let mut joined = BTreeSet::from_iter(only_in(&new.listed, &old.listed));
        let pointed_at = [only_in(&new.emergency, &old.emergency), only_in(&new.affiliated, &old.affiliated)].concat();
        for group in pointed_at {
            let Some(name) = self.name(domain, Referent::Group, group).await? else { continue };
            if !new.listed.contains(group) {
                self.consequences.offers_joining = true;
                if self.choices.without_joining {
                    continue;
                }
                profile = match membership::joined(&profile, group, &name, &slot.seed()) {
                    Ok(profile) => profile,
                    Err(error) => return Ok(Err(problem(error))),
                };
            }
            joined.insert(group);
        }

        if let Some(user) = slot.address.user().filter(|_| slot.usage.is(&USER_PROFILE)) {
            for group in &joined {
                self.add_member(domain, group, &user).await?;
            }
            let left = Vec::from_iter(dropped.iter().filter(|group| !joined.contains(group)));
            self.leave_unless_listed_elsewhere(slot, &user, left).await?;
        }
        Ok(Ok(profile))
    }

    /// Returns whom a profile's emergency calls are to go to where it names nobody. Each is someone that was chosen:
    /// for the profile's other calls, for the organisation, or as the user's first group.
    pub(super) async fn targets_for(&mut self, domain: &Domain, groups: &ProfileGroups) -> Result<Targets> {
        let mut targets = self.defaults(domain).await?;
        if let Some(own) = groups.emergency.first() {
            targets.group = Some(self.named(domain, Referent::Group, own).await?);
        } else if targets.group.is_none() {
            targets.group = self.first_group(domain, &groups.listed).await?;
        }
        Ok(targets)
    }

    /// Returns the first of these groups that exists, or failing that, the very first.
    pub async fn first_group(&mut self, domain: &Domain, groups: &[String]) -> Result<Option<Named>> {
        for group in groups {
            if let Some(name) = self.name(domain, Referent::Group, group).await? {
                return Ok(Some(Named::new(group, Some(name))));
            }
        }
        Ok(groups.first().map(|group| Named::new(group, None)))
    }
}

/// Returns the ID that a profile newly gives its user, with its field, if that is not the one it is stored under.
pub(super) fn second_id(slot: &DocumentSlot, before: Option<&Document>, profile: &Document) -> Option<(Path, String)> {
    let user = slot.address.user().filter(|_| slot.usage.is(&USER_PROFILE))?;
    let other_id = |document| {
        let mut own = references(slot.usage, document).into_iter().filter(|found| found.is_called_id());
        own.find(|found| found.id != user.as_str()).map(|found| (found.item.path(), found.id))
    };
    other_id(profile).filter(|second| before.and_then(other_id).as_ref() != Some(second))
}

/// Refuses a profile that an edit leaves with two IDs.
fn with_own_id(slot: &DocumentSlot, before: Option<&Document>, document: Document) -> Settled {
    let Some((path, _)) = second_id(slot, before, &document) else { return Ok(document) };
    let user = slot.address.owner();
    let message = format!("Must be {user}, whose profile this is. To give a user another ID, rename them.");
    Err(Problem { path, ..problem(message) })
}
