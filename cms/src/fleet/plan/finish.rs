//! Turns what a planner has collected into a plan.

use common::wire::task::Obstacle;
use sha2::{Digest, Sha256};

use super::directory_change::DirectoryChange;
use super::drafts::{Draft, Proposal};
use super::planner::{MOST_OBSTACLES, Planner};
use super::{Plan, PlannedWrite, preview};
use crate::directory::entities::EntityChange;
use crate::directory::value_changes::ValueTopic;
use crate::error::Result;

impl Planner<'_> {
    fn changes_a_group_id(&self) -> bool {
        let mut changes = self.directory_changes.iter();
        changes.any(|change| matches!(change, DirectoryChange::Value(value) if value.topic == ValueTopic::GroupId))
    }

    pub async fn finish(mut self) -> Result<Plan> {
        self.settle_teams_of_new_users().await?;
        self.spread().await?;
        self.note_disabled_users().await?;
        let reach = self.enforce_team_limit().await?;
        let mut calm_groups = Vec::new();
        if !self.changes_a_group_id() {
            calm_groups = self.ending_incident_groups().await?;
        }
        if self.preview.obstacles.is_empty() {
            self.foresee(reach.as_ref()).await?;
        }
        if self.choices.strict && self.consequences.dangers().next().is_some() {
            self.add_obstacle_at(
                "--strict",
                "The change would bring about a danger. Mend that, or leave this option out.",
            );
        }
        if self.unlisted_obstacles > 0 {
            let place = format!("{} more", self.unlisted_obstacles);
            let message = format!("Only the first {MOST_OBSTACLES} problems are listed.");
            self.preview.obstacles.push(Obstacle { place, message, mendable: None });
        }

        let entity_changes = self.entity_drafts.changes();
        let planned_after = self.planned_after;
        let Self { asker, mut preview, consequences, findings, layouts, release_change, directory_changes, .. } = self;
        let mut drafts = Vec::new();
        for proposal in self.proposals.into_values() {
            match proposal {
                Proposal::Write(draft) => drafts.push(*draft),
                Proposal::Unchanged => preview.unchanged += 1,
                Proposal::Rejected => {}
            }
        }
        drafts.sort_by_key(|draft| draft.position);
        preview::add_writes(asker, &mut preview, &drafts, reach.as_ref()).await?;
        preview.fingerprint = fingerprint(&drafts, &directory_changes, &entity_changes);
        let has_work = !drafts.is_empty()
            || !directory_changes.is_empty()
            || !entity_changes.is_empty()
            || release_change.is_some();
        preview.can_apply = has_work && preview.obstacles.is_empty();
        let mut writes = Vec::from_iter(drafts.into_iter().map(|draft| draft.write));
        if release_change.is_some() {
            // Writes are sent together, and each deletion between them would cut that short.
            writes.sort_by_key(|write| write.body.is_some());
        }
        Ok(Plan {
            preview,
            consequences,
            findings,
            layouts,
            release_change,
            writes,
            directory_changes,
            entity_changes,
            planned_after,
            calm_groups,
            checked_limit: asker.principal.teams.clone(),
            logged_channel: None,
        })
    }
}

fn fingerprint(drafts: &[Draft], directory_changes: &[DirectoryChange], entity_changes: &[EntityChange]) -> String {
    let mut hash = Sha256::new();
    for Draft { write: PlannedWrite { address, stored, template, .. }, digest, .. } in drafts {
        let etag = stored.as_ref().map_or("", |stored| &stored.etag);
        hash.update(format!("\0{address} {etag} {}\0", template.as_deref().unwrap_or_default()));
        hash.update(digest);
    }
    for change in directory_changes {
        hash.update(format!("\0{change}"));
    }
    for EntityChange { kind, key, old, new, .. } in entity_changes {
        hash.update(format!("\0{} {key} {old:?} {new:?}", kind.name()));
    }
    hex::encode(hash.finalize())
}
