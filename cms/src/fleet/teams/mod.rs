//! Gives users what their teams give, and takes just that back when they move.
//!
//! - `settings` adds, changes and removes teams.
//! - `moves` moves users between teams, for good or for a time.
//! - `placing` brings one user's groups and profiles into line with a team. `emergency_calls` decides where their
//!   emergency calls go, and `sources` tells which of those settings are their own.
//! - `upkeep` keeps teams and the schedule in step with what other operations do to users, groups and templates.
//! - `limit` holds a plan to its principal's teams.
//! - `records` and `origins` describe teams, and where a user's settings come from.

mod emergency_calls;
mod limit;
mod moves;
mod origins;
pub mod placing;
mod records;
mod settings;
mod sources;
mod upkeep;

use common::ids::Domain;
use common::value::Referent;
use common::wire::teams::NO_TEAM;

use super::plan::planner::Planner;
use crate::directory::entities::Wanted;
use crate::directory::teams::{self, Offer, Placement, Team};
use crate::error::{Error, Result};

impl Planner<'_> {
    /// Returns the organisation's teams as the plan leaves them so far.
    pub async fn teams(&mut self, domain: &Domain) -> Result<Vec<Team>> {
        self.entities(domain, Wanted::All).await
    }

    pub async fn find_team(&mut self, domain: &Domain, typed: &str) -> Result<Team> {
        teams::find(&self.teams(domain).await?, domain, typed).cloned()
    }

    /// Works like [`Self::find_team`], but also takes the word for no team.
    pub async fn find_team_or_none(&mut self, domain: &Domain, typed: &str) -> Result<Option<Team>> {
        if typed.trim().eq_ignore_ascii_case(NO_TEAM) {
            return Ok(None);
        }
        self.find_team(domain, typed).await.map(Some)
    }

    pub async fn team_with_id(&mut self, domain: &Domain, id: &str) -> Result<Team> {
        self.entity(domain, id).await?.ok_or_else(|| Error::NotFound("such team any more".into()))
    }

    /// Returns the user's place as the plan leaves it so far. Where there are no teams, this asks the database once.
    pub async fn placement(&mut self, domain: &Domain, user: &str) -> Result<Option<Placement>> {
        if self.has_ever_had_teams(domain).await? { self.entity(domain, user).await } else { Ok(None) }
    }

    /// Returns what the team gives as the plan leaves it so far. A group that no longer exists is left out.
    pub async fn offer_of(&mut self, domain: &Domain, team: &Team) -> Result<Offer> {
        let mut named = Vec::from_iter(team.groups.iter().chain(&team.emergency_group).cloned());
        for (group, teams) in &self.loans(domain).await?.incident_groups {
            named.extend(teams.contains(&team.id).then(|| group.clone()));
        }
        let mut groups = Vec::new();
        for group in named {
            if !groups.contains(&group) && self.name(domain, Referent::Group, &group).await?.is_some() {
                groups.push(group);
            }
        }
        Ok(Offer { emergency_group: team.emergency_group.clone().filter(|group| groups.contains(group)), groups })
    }
}
