//! Turns an operation that may have times into a step, and either makes it now or stores it for later.

use std::collections::BTreeSet;

use common::ids::Domain;
use common::wire::fleet::Operation;
use common::wire::schedule::Timing;

use super::written;
use crate::directory::schedule::{Move, Step};
use crate::error::{Result, refuse};
use crate::fleet::plan::planner::Planner;
use crate::store::DAY;

/// A start may lie this many seconds in the past, as a request takes time to arrive. It is then due at once.
const LATENESS: i64 = 60;
/// A time that is further away is most likely a slip in the year.
const MOST_YEARS_AHEAD: i64 = 10;

impl Planner<'_> {
    pub async fn timed(&mut self, domain: &Domain, operation: Operation, timing: Timing) -> Result<()> {
        self.check_times(timing)?;
        let until = timing.until;
        let step = match operation {
            Operation::Join { group, users } => {
                let group = self.access.find_group(domain, &group).await?.id;
                let mut members = BTreeSet::new();
                for typed in &users {
                    members.insert(self.possible_member(domain, typed).await?);
                }
                Step::Join { group, users: members, until }
            }
            Operation::Leave { group, users } if until.is_none() => {
                let group = self.access.find_group(domain, &group).await?;
                let mut members = BTreeSet::new();
                for typed in &users {
                    members.insert(self.leaving_member(domain, &group, typed).await?);
                }
                let replacement = self.replacement_group(domain).await?.map(|group| group.id);
                Step::Leave { group: group.id, users: members, replacement }
            }
            Operation::MoveToTeam { team, users } => {
                let team = self.find_team_or_none(domain, &team).await?.map(|team| team.id);
                let mut moving = BTreeSet::new();
                for typed in &users {
                    moving.insert(self.user_to_move(domain, typed, team.as_deref()).await?);
                }
                let replacement = self.replacement_group(domain).await?.map(|group| group.id);
                let replaces_own_emergency_group = self.choices.replace_own_emergency_group;
                Step::Move(Move { team, users: moving, until, replacement, replaces_own_emergency_group })
            }
            Operation::AddIncidentGroup(group) => Step::StartIncident(self.incident(domain, group, until).await?),
            Operation::ExtendIncidentGroup { group } if timing.at.is_none() => {
                return self.extend_incident(domain, &group, until).await;
            }
            _ => return refuse("This operation cannot be given such a time."),
        };
        if step.is_idle() {
            return refuse("Choose at least one user.");
        }
        match timing.at {
            Some(start) => self.schedule(domain, start, step).await,
            None => self.make_step(domain, &step, None).await,
        }
    }

    fn check_times(&self, Timing { at, until, .. }: Timing) -> Result<()> {
        let now = self.access.cms.now();
        if let Some(far) = at.into_iter().chain(until).find(|time| *time > now + MOST_YEARS_AHEAD * 366 * DAY) {
            return refuse(format!("{} is more than the limit of {MOST_YEARS_AHEAD} years away.", written(far)));
        }
        match (at, until) {
            (Some(start), _) if start < now - LATENESS => refuse(format!("The start, {}, has passed.", written(start))),
            (Some(start), Some(end)) if end <= start => {
                refuse(format!("The end, {}, must come after the start, {}.", written(end), written(start)))
            }
            (None, Some(end)) if end < now => refuse(format!("The end, {}, has passed.", written(end))),
            _ => Ok(()),
        }
    }

    /// Stores the step, and shows what it would do if it ran now. So most refusals come while someone is there to see
    /// them.
    async fn schedule(&mut self, domain: &Domain, start: i64, step: Step) -> Result<()> {
        let mut rehearsal = Planner::new(self.access, self.progress, self.choices.clone());
        rehearsal.choices.strict = false;
        rehearsal.make_step(domain, &step, None).await?;
        let rehearsed = Box::pin(rehearsal.finish()).await?;
        self.preview.obstacles = rehearsed.preview.obstacles;
        self.preview.notes = rehearsed.preview.notes;
        self.consequences = rehearsed.consequences;
        let id = self.add_entry(domain, None, start, step).await?;
        let opening = format!("Entry {id} is scheduled for {}. As things stand, it will do this:", written(start));
        self.consequences.sentences.insert(0, opening);
        if self.consequences.dangers().next().is_some() {
            self.note_once("If it would still bring about a danger when it is due, it is held and does not run.");
        }
        Ok(())
    }
}
