//! Describes an organisation's teams, and who is in them.

use std::collections::BTreeMap;

use common::change::rewrite::Named;
use common::ids::Domain;
use common::usage::USER_PROFILE;
use common::wire::records::ListQuery;
use common::wire::teams::{NO_TEAM, TeamRecord};
use sqlx::AssertSqlSafe;

use crate::Access;
use crate::access::require;
use crate::directory::entities::{self, Wanted};
use crate::directory::schedule::{Entry, Step};
use crate::directory::teams::{self, Placement, Team};
use crate::error::Result;

/// A search for someone to take in shows this many users.
const MOST_SUGGESTED: usize = 20;

impl Access {
    /// Returns the organisation's teams in the order of their names.
    pub async fn teams(&self, domain: &str) -> Result<Vec<TeamRecord>> {
        let domain = &self.organisation(domain).await?.id();
        self.team_records(domain, &self.stored_teams(domain).await?).await
    }

    pub async fn team(&self, domain: &str, name: &str) -> Result<TeamRecord> {
        let domain = &self.organisation(domain).await?.id();
        let team = teams::find(&self.stored_teams(domain).await?, domain, name)?.clone();
        Ok(self.team_records(domain, &[team]).await?.pop().unwrap_or_default())
    }

    pub(crate) async fn stored_teams(&self, domain: &Domain) -> Result<Vec<Team>> {
        teams::all(&mut *self.cms.pool.acquire().await?, domain).await
    }

    async fn team_records(&self, domain: &Domain, teams: &[Team]) -> Result<Vec<TeamRecord>> {
        let count = sqlx::query_as(
            "SELECT p.team, COUNT(*) FROM placements p JOIN users u ON u.mcptt_id = p.mcptt_id
             WHERE p.organisation = $1 AND u.organisation = $1 AND u.deleted = 0 GROUP BY p.team",
        );
        let counts: Vec<(String, i64)> = count.bind(domain.as_str()).fetch_all(&self.cms.pool).await?;
        let counts = BTreeMap::from_iter(counts);
        let entries = entities::read::<Entry>(&self.cms.pool, domain, Wanted::All).await?;
        let names = self.group_names(domain).await?;
        let named = |id: &String| Named::new(id, names.get(id).cloned());
        let describe = |team: &Team| {
            let mut record = TeamRecord::default();
            record.name.clone_from(&team.name);
            if self.principal.has_team(&team.id) {
                record.groups = team.groups.iter().map(named).collect();
                record.emergency_group = team.emergency_group.as_ref().map(named);
                record.template.clone_from(&team.template);
                record.user_count = Some(counts.get(&team.id).map_or(0, |count| *count as usize));
                record.incident_groups.extend(entries.iter().filter_map(|entry| match &entry.step {
                    Step::EndIncident { group, teams } if teams.contains(&team.id) => Some(named(group)),
                    _ => None,
                }));
            }
            record
        };
        Ok(teams.iter().map(describe).collect())
    }

    /// Returns the name of each of the organisation's groups, by its ID.
    pub(crate) async fn group_names(&self, domain: &Domain) -> Result<BTreeMap<String, String>> {
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let groups = self.all_documents(&common::usage::GROUP, &query).await?;
        Ok(groups.into_iter().map(|group| (group.address.owner().to_owned(), group.title)).collect())
    }

    /// Returns the name of the team of each of these users who has one. The IDs must be in full.
    pub async fn team_names_of(&self, domain: &str, users: &[&str]) -> Result<BTreeMap<String, String>> {
        let domain = &self.organisation(domain).await?.id();
        let names = BTreeMap::from_iter(self.stored_teams(domain).await?.into_iter().map(|team| (team.id, team.name)));
        let mut placements = entities::read::<Placement>(&self.cms.pool, domain, Wanted::Keys(users)).await?;
        placements.retain(|placement| self.principal.has_team(&placement.team));
        Ok(placements.into_iter().filter_map(|own| Some((own.user, names.get(&own.team)?.clone()))).collect())
    }

    /// Works like [`Self::team_names_of`], for all users of an organisation that the principal sees.
    pub(crate) async fn all_team_names(&self, domain: &Domain) -> Result<BTreeMap<String, String>> {
        let names = BTreeMap::from_iter(self.stored_teams(domain).await?.into_iter().map(|team| (team.id, team.name)));
        let in_reach = self.principal.reach_condition("mcptt_id");
        let sql = format!("SELECT mcptt_id, team FROM placements WHERE organisation = $1 AND {in_reach}");
        let select = sqlx::query_as(AssertSqlSafe(sql)).bind(domain.as_str());
        let rows: Vec<(String, String)> = select.fetch_all(&self.cms.pool).await?;
        Ok(rows.into_iter().filter_map(|(user, team)| Some((user, names.get(&team)?.clone()))).collect())
    }

    /// Returns the IDs and names of the first users without a team who match the search. A supervisor who is limited
    /// to some teams learns this much of them, as they may take them in.
    pub async fn users_without_team(&self, domain: &str, search: &str) -> Result<Vec<Named>> {
        require(self.principal.role.writes(&USER_PROFILE))?;
        let query = ListQuery { organisation: Some(domain.to_owned()), search: search.into(), ..ListQuery::default() };
        let profiles = self.without_team_limit().documents(&USER_PROFILE, &query.with_team(Some(NO_TEAM))).await?.rows;
        let mut users = Vec::from_iter(
            profiles.into_iter().map(|info| Named::new(info.address.owner().to_owned(), Some(info.title))),
        );
        users.dedup_by(|one, other| one.id == other.id);
        users.truncate(MOST_SUGGESTED);
        Ok(users)
    }
}
