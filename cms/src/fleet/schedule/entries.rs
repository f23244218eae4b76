//! Plans to cancel or to run one entry of the schedule.

use common::ids::Domain;

use crate::access::require;
use crate::directory::entities::Entity;
use crate::directory::schedule::{Author, Entry, Step};
use crate::error::{Error, Result, refuse};
use crate::fleet::plan::planner::Planner;

impl Planner<'_> {
    /// A principal with a limit may change their own entries, and those that concern only their users.
    pub async fn require_right_to_entry(&mut self, entry: &Entry) -> Result<()> {
        if !self.asker.principal.is_limited_to_teams() || entry.author == Author::of(&self.asker.principal) {
            self.pending.changes_own_incident |= entry.step.incident_group().is_some();
            return Ok(());
        }
        require(!entry.step.is_of_an_incident())?;
        for user in entry.step.users() {
            self.asker.require_reach(user).await?;
        }
        Ok(())
    }

    /// Finds an entry that the principal may change, and plans to take it off the schedule.
    async fn take_entry(&mut self, domain: &Domain, id: i64) -> Result<Entry> {
        let entry = self.entity::<Entry>(domain, &id.to_string()).await?;
        let entry = entry.ok_or_else(|| Error::NotFound(format!("entry {id} in the schedule of {domain}")))?;
        self.require_right_to_entry(&entry).await?;
        self.set_entity::<Entry>(domain, &entry.key(), None).await?;
        Ok(entry)
    }

    pub async fn cancel_entry(&mut self, domain: &Domain, id: i64) -> Result<()> {
        let entry = self.take_entry(domain, id).await?;
        if let Step::EndMove { homes, .. } = &entry.step {
            for (user, home) in homes {
                self.require_right_to_keep(domain, user, home, &entry.author).await?;
            }
        }
        let sentence = self.asker.sentence_of(domain, &entry).await?;
        self.tell(format!("This is cancelled: {sentence}"));
        if entry.step.is_an_ending() {
            self.tell("What it would have taken back stays for good.".into());
        }
        if let Step::EndIncident { group, teams } = &entry.step {
            if !self.asker.principal.role.administers() {
                return refuse("Only an administrator can make an incident group last. Extend it, or end it now.");
            }
            for id in teams {
                let mut team = self.team_with_id(domain, id).await?;
                team.groups.extend((!team.groups.contains(group)).then(|| group.clone()));
                self.put_entity(domain, &team).await?;
            }
        }
        Ok(())
    }

    pub async fn run_entry(&mut self, domain: &Domain, id: i64) -> Result<()> {
        let entry = self.take_entry(domain, id).await?;
        self.pending.reason_of_entry.clone_from(&entry.reason);
        self.make_step(domain, &entry.step, Some(&entry)).await?;
        // An incident group's teams are known from its ending, which has gone by now.
        if let Step::EndIncident { teams, .. } = &entry.step {
            for team in teams {
                self.reach_users_of(domain, team).await?;
            }
        }
        Ok(())
    }
}
