//! Describes the entries of the schedule in people's words.

use std::collections::BTreeSet;

use common::ids::Domain;
use common::text::{counted, some_of};
use common::wire::schedule::ScheduleRecord;

use super::written;
use crate::Access;
use crate::directory::entities::{self, Wanted};
use crate::directory::schedule::{Author, Entry, Incident, Move, Step};
use crate::directory::teams::Team;
use crate::error::Result;

/// A sentence names this many users or teams, and only counts the rest.
const MOST_NAMED: usize = 3;

impl Access {
    /// Returns the organisation's entries: the held ones first, and then in the order in which they run. With a limit,
    /// those are the principal's own, the ends of incident groups, and those that concern their users or teams.
    pub async fn schedule(&self, domain: &str) -> Result<Vec<ScheduleRecord>> {
        let domain = &self.organisation(domain).await?.id();
        self.schedule_records(domain, entities::read(&self.cms.pool, domain, Wanted::All).await?).await
    }

    /// Works like [`Self::schedule`], for the entries that name one user.
    pub async fn schedule_of(&self, domain: &str, user: &str) -> Result<Vec<ScheduleRecord>> {
        let user = self.find_user(domain, user).await?.to_string();
        let domain = &self.organisation(domain).await?.id();
        let mut entries = entities::read::<Entry>(&self.cms.pool, domain, Wanted::All).await?;
        entries.retain(|entry| entry.step.users().contains(&&user));
        self.schedule_records(domain, entries).await
    }

    async fn schedule_records(&self, domain: &Domain, mut entries: Vec<Entry>) -> Result<Vec<ScheduleRecord>> {
        entries.sort_by_key(|entry| (entry.hold.is_none(), entry.due_at, entry.id));
        let teams = self.stored_teams(domain).await?;
        let reach = self.users_within_limit().await?;
        let mut records = Vec::new();
        for mut entry in entries {
            if let Some(reach) = reach.as_ref().filter(|_| entry.author != Author::of(&self.principal)) {
                let user_count = entry.step.users().len();
                entry.step.map_users(|user| reach.get(user).cloned());
                let is_for_own_team = matches!(&entry.step, Step::StartIncident(Incident { teams, .. })
                    if teams.iter().any(|team| self.principal.has_team(team)));
                if entry.step.users().is_empty() && !is_for_own_team && entry.step.incident_group().is_none() {
                    continue;
                }
                // What was written about the entry may name the other users.
                if entry.step.users().len() < user_count || entry.step.is_of_an_incident() {
                    entry.reason.clear();
                    entry.hold.iter_mut().filter(|hold| !hold.is_for_emergency).for_each(|hold| {
                        hold.cause = "It also concerns other teams. Ask a supervisor who has them all.".into();
                    });
                }
            }
            let mut record = ScheduleRecord::default();
            record.sentence = self.describe_step(domain, &entry.step, &teams).await?;
            record.id = entry.id;
            record.kind = entry.step.kind();
            record.due_at = entry.due_at;
            record.until = entry.step.until();
            record.group = entry.step.group().cloned();
            record.author = entry.author.name;
            record.reason = entry.reason;
            record.held = entry.hold.map(|hold| hold.cause);
            records.push(record);
        }
        Ok(records)
    }

    pub(super) async fn sentence_of(&self, domain: &Domain, entry: &Entry) -> Result<String> {
        self.describe_step(domain, &entry.step, &self.stored_teams(domain).await?).await
    }

    async fn describe_step(&self, domain: &Domain, step: &Step, teams: &[Team]) -> Result<String> {
        let ids = step.users();
        let mut names = Vec::new();
        for id in ids.iter().take(MOST_NAMED) {
            names.push(self.name_of(domain, id).await?.unwrap_or_else(|| id.to_string()));
        }
        let users = some_of(&names, ids.len());
        let verb = |singular: &'static str, plural: &'static str| if ids.len() == 1 { singular } else { plural };
        let group = match step.group() {
            Some(id) => self.name_of(domain, id).await?.unwrap_or_else(|| id.clone()),
            None => String::new(),
        };
        let team_name = |id: Option<&String>| {
            teams.iter().find(|team| Some(&team.id) == id).map_or("no team".to_owned(), |team| team.name.clone())
        };
        let span = step.until().map(|until| format!(" until {}", written(until))).unwrap_or_default();
        Ok(match step {
            Step::Join { .. } => format!("{users} {} {group}{span}.", verb("joins", "join")),
            Step::Leave { .. } | Step::EndJoin { .. } => format!("{users} {} {group}.", verb("leaves", "leave")),
            Step::Move(Move { team, .. }) => {
                format!("{users} {} to {}{span}.", verb("moves", "move"), team_name(team.as_ref()))
            }
            Step::EndMove { homes, .. } => {
                let homes = Vec::from_iter(BTreeSet::from_iter(homes.values().map(|home| home.team.as_ref())));
                let home = if let [only] = homes.as_slice() { team_name(*only) } else { "their teams".into() };
                format!("{users} {} back to {home}.", verb("goes", "go"))
            }
            Step::StartIncident(Incident { name, teams, .. }) => {
                let mut members = Vec::from_iter(teams.iter().map(|id| team_name(Some(id))));
                members.extend((!ids.is_empty()).then(|| counted(ids.len(), "user")));
                let members = if members.is_empty() {
                    String::new()
                } else {
                    format!(" for {}", some_of(&members, members.len()))
                };
                format!("The incident group {} starts{members}, and lasts{span}.", name.as_ref().unwrap_or(&group))
            }
            Step::EndIncident { .. } => format!("The incident group {group} ends."),
        })
    }
}
