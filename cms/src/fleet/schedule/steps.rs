//! Makes one step of the schedule, on the state that it finds.

use common::ids::Domain;

use crate::directory::schedule::{Author, Entry, Step};
use crate::error::Result;
use crate::fleet::plan::planner::Planner;

impl Planner<'_> {
    /// `entry` is the entry that the step comes from, if it was scheduled.
    pub(super) async fn make_step(&mut self, domain: &Domain, step: &Step, entry: Option<&Entry>) -> Result<()> {
        let id = entry.map(|entry| entry.id);
        let users = Vec::from_iter(step.users().into_iter().cloned());
        match step {
            Step::Join { group, until: None, .. } => self.join(domain, group, &users).await,
            Step::Join { group, users, until: Some(until) } => self.join_until(domain, group, users, *until, id).await,
            Step::Leave { group, replacement, .. } => {
                self.answer_with(replacement);
                self.leave(domain, group, &users).await
            }
            Step::Move(step) => {
                self.answer_with(&step.replacement);
                self.choices.replace_own_emergency_group |= step.replaces_own_emergency_group;
                self.move_to_team(domain, step, id).await
            }
            Step::StartIncident(incident) => self.start_incident(domain, incident, id).await,
            Step::EndJoin { group, users } => self.end_join(domain, group, users).await,
            Step::EndMove { team, homes } => {
                let is_by_lender = entry.is_some_and(|entry| entry.author == Author::of(&self.asker.principal));
                self.end_move(domain, team, homes, is_by_lender).await
            }
            Step::EndIncident { group, .. } => self.end_incident(domain, group).await,
        }
    }

    /// The author's answer counts, unless whoever runs the entry gives another.
    fn answer_with(&mut self, replacement: &Option<String>) {
        if self.choices.replacement_group.is_none() {
            self.choices.replacement_group.clone_from(replacement);
        }
    }
}
