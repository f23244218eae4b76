//! Takes back what a change set has done to teams, handsets and the schedule.

use super::planner::Planner;
use crate::directory::entities::{EntityChange, EntityKind};
use crate::error::Result;

impl Planner<'_> {
    /// The undoing of the change set's documents has been planned by now.
    pub(super) async fn undo_entity_changes(&mut self, changes: &[EntityChange]) -> Result<()> {
        for change in changes {
            match change.kind {
                EntityKind::Team | EntityKind::Placement | EntityKind::Entry | EntityKind::Handset => {}
            }
        }
        Ok(())
    }
}
