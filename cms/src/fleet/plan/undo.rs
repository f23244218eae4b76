//! Takes a change set back, and keeps whatever was changed after it.

use std::collections::BTreeSet;

use common::change::membership;
use common::change::merge::Merge;
use common::ids::{ChangeSetId, Domain};
use common::release::Release;
use common::wire::records::{Event, ListQuery};
use common::xml::Document;

use super::planner::Planner;
use super::slot::DocumentSlot;
use super::undo_directory::DirectoryRecords;
use crate::access::require;
use crate::directory::organisations::conversion_to;
use crate::documents::history::{EventFilter, Revision};
use crate::documents::parse;
use crate::error::{Error, Result, refuse};
use crate::store::change_log::pruned_to;

/// Describes a conversion that is being undone.
struct UndoneConversion {
    domain: Domain,
    /// The organisation leaves this release again.
    release: Release,
}

/// Says by what right the principal takes back the change of one document.
#[derive(Clone, Copy, PartialEq, Eq)]
enum UndoRight {
    Edit,
    /// They may not edit the document, and may take back only what followed from a change of users.
    WhatFollows,
    OwnIncident,
}

impl Planner<'_> {
    pub async fn undo(&mut self, change_set: ChangeSetId) -> Result<()> {
        let events = self.events_of(change_set, "document").await?;
        let records = self.directory_records(change_set).await?;
        if events.is_empty() && records.is_empty() {
            require(self.access.principal.sees(None))?;
            return Err(Error::NotFound("such change set of documents".into()));
        }
        if self.asker.principal.is_limited_to_teams() {
            self.require_right_to_undo(change_set, &records).await?;
        }
        // This is checked after the list is read, as pruning may have cut the list short in the meantime.
        if change_set.number() <= pruned_to(&mut *self.access.cms.pool.acquire().await?).await? {
            return Err(too_old());
        }
        if self.undo_id_change_anew(&records, &events).await? {
            return Ok(());
        }
        let converted = self.undo_conversion(change_set).await?;
        let own_incidents = self.incident_groups_to_undo(&records.entities, &events).await?;
        for (done, event) in events.iter().enumerate() {
            (self.progress)(done, events.len());
            let made = self.access.revision_if_kept(event.id).await?.ok_or_else(too_old)?;
            let before = match made.previous {
                Some(previous) => Some(self.access.revision_if_kept(previous).await?.ok_or_else(too_old)?),
                None => None,
            };
            let slot = self.slot_at(made.usage, &Domain::trusted(&made.organisation), made.address.clone()).await?;
            if converted.is_some() && made.body.is_some() && slot.stored.is_none() {
                let message = "It was deleted after the conversion, and would come back. Undo that first.";
                self.add_obstacle_at(made.address.to_string(), message);
            }
            let is_out_of_reach =
                self.asker.principal.is_limited_to_teams() && !self.asker.is_in_reach(slot.address.owner()).await?;
            let right = if own_incidents.contains(slot.address.owner()) {
                UndoRight::OwnIncident
            } else if is_out_of_reach || !self.access.principal.role.writes(slot.usage) {
                UndoRight::WhatFollows
            } else {
                UndoRight::Edit
            };
            self.pending.placed_new_users.extend(slot.address.user().map(String::from));
            self.take_back(&slot, &made, before.as_ref(), &records, right)?;
        }
        self.undo_directory_changes(&records, &events).await?;
        self.undo_entity_changes(&records.entities).await?;
        self.undo_handset_changes(change_set, &records.entities).await?;
        self.bring_back_into_teams(&records).await?;
        if let Some(conversion) = converted {
            self.protect_later_documents(&conversion).await?;
        }
        Ok(())
    }

    /// A principal with a limit must see some of the change set, and have a right to each entry that it made or closed.
    async fn require_right_to_undo(&mut self, change_set: ChangeSetId, records: &DirectoryRecords) -> Result<()> {
        let filter = EventFilter { change_set: Some(change_set.number()), ..EventFilter::default() };
        let seen = self.asker.events(&filter, &ListQuery::default()).await?.rows;
        require(!seen.is_empty())?;
        self.require_right_to_entries(&records.entities).await?;
        // Someone else's change set may have touched the principal's incident group among much else.
        self.pending.changes_own_incident &= seen.iter().all(|event| event.actor == self.asker.principal.name);
        Ok(())
    }

    /// Returns the change set's records with this topic, the newest first.
    pub(super) async fn events_of(&self, change_set: ChangeSetId, topic: &str) -> Result<Vec<Event>> {
        let filter =
            EventFilter { topic: Some(topic.into()), change_set: Some(change_set.number()), ..EventFilter::default() };
        self.access.all_events(&filter, &ListQuery::default()).await
    }

    /// Adds an obstacle for each document of the abandoned release that the plan does not delete.
    async fn protect_later_documents(&mut self, conversion: &UndoneConversion) -> Result<()> {
        let message = "It was made or changed after the conversion, and would be lost. Undo that first, or delete it.";
        for (usage, info) in self.documents_in(&conversion.domain, conversion.release).await? {
            if self.draft(&info.address).is_none_or(|draft| draft.title.is_some()) {
                self.add_obstacle_at(format!("{} ({})", info.title, usage.label), message);
            }
        }
        Ok(())
    }

    /// Plans the way back to the earlier release, if the change set is a conversion.
    async fn undo_conversion(&mut self, change_set: ChangeSetId) -> Result<Option<UndoneConversion>> {
        for event in self.events_of(change_set, "organisation").await? {
            let [earlier, later] = Release::ALL;
            let Some(made) = Release::ALL.into_iter().find(|release| conversion_to(*release) == event.action) else {
                continue;
            };
            let before = if made == later { earlier } else { later };
            require(self.access.principal.role.administers())?;
            let organisation = self.organisation(&Domain::trusted(&event.subject)).await?;
            if organisation.release != made {
                return refuse(format!("{} follows {} again already.", organisation.domain, before.label()));
            }
            self.change_release(&organisation, before);
            self.preview.notes.push(format!("{} goes back to {}.", organisation.name, before.label()));
            return Ok(Some(UndoneConversion { domain: organisation.id(), release: made }));
        }
        Ok(None)
    }

    /// Plans to undo the revision `made`. If the document has changed since, the undoing is merged with those changes.
    fn take_back(
        &mut self,
        slot: &DocumentSlot,
        made: &Revision,
        before: Option<&Revision>,
        records: &DirectoryRecords,
        right: UndoRight,
    ) -> Result<()> {
        let read =
            |revision: Option<&Revision>| revision.and_then(|revision| revision.body.as_deref()).map(parse).transpose();
        let old = read(before)?;
        let new = read(Some(made))?;
        let current = slot.document()?;
        let has_changed_template = slot.template() != made.template;
        let template =
            if has_changed_template { slot.template() } else { before.and_then(|before| before.template.clone()) };
        // Whoever may manage users and memberships may take back what follows from that in other documents.
        let only_follows = || {
            let versions = old.as_ref().zip(new.as_ref());
            records.removes_or_moves_a_user()
                || versions.is_some_and(|(old, new)| membership::is_all_that_differs(slot.usage, old, new))
        };
        let is_follow_on = right == UndoRight::OwnIncident || (right == UndoRight::WhatFollows && only_follows());
        let restore = |planner: &mut Self, document: Option<&Document>| {
            if is_follow_on {
                planner.amend_linked(slot, document, template);
                return Ok(());
            }
            planner.propose_or_add_obstacles(slot, document, template)
        };
        let body = slot.stored.as_ref().map(|stored| &stored.body);
        if body == made.body.as_ref() || body == before.and_then(|before| before.body.as_ref()) {
            return restore(self, old.as_ref());
        }

        self.pending.changed_since.insert(slot.address.owner().to_owned());
        let title = slot.title();
        let seed = slot.seed();
        let merged = match (&old, &new, &current) {
            (Some(theirs), Some(base), Some(ours)) => {
                Merge { usage: slot.usage, seed: &seed, base: Some(base), ours, theirs }.run(&BTreeSet::new()).ok()
            }
            _ => None,
        };
        let Some((document, clashes)) = merged else {
            self.preview.unchanged += 1;
            let what = if current.is_some() { "has changed" } else { "has been deleted" };
            self.preview.notes.push(format!("{title} {what} since, and is left alone."));
            return Ok(());
        };
        let kept: Vec<_> = clashes.into_iter().map(|clash| clash.label).collect();
        let also = if kept.is_empty() { String::new() } else { format!(", also in: {}", kept.join("; ")) };
        self.preview.notes.push(format!("{title} has changed since. The later changes stay{also}."));
        restore(self, Some(&document))
    }
}

fn too_old() -> Error {
    Error::Refused("This change set is too old to undo: the versions before it are no longer kept.".into())
}
