//! Limits a principal to the users of some teams.
//!
//! A principal holds only the teams' IDs. Who is in them is asked of the database each time, so a move takes effect at
//! once, in sessions and streams that are open too.

use std::collections::HashSet;

use common::address::Address;
use common::role::Role;
use sqlx::{AnyConnection, AssertSqlSafe};

use super::{Principal, require};
use crate::Access;
use crate::error::Result;

/// Holds the IDs of teams, which are numbers and so can stand in SQL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TeamLimit(Vec<i64>);

impl TeamLimit {
    /// Reads the column `teams` of an account or a token.
    pub fn parse(column: &str) -> Self {
        Self(column.split(' ').filter_map(|id| id.parse().ok()).collect())
    }

    pub fn ids(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(i64::to_string)
    }

    pub fn has(&self, team: &str) -> bool {
        team.parse().is_ok_and(|id| self.0.contains(&id))
    }

    /// Only these roles work with some users and not with the organisation as a whole.
    pub fn suits(role: Role) -> bool {
        matches!(role, Role::Supervisor | Role::Viewer)
    }
}

impl Principal {
    /// Tells whether the principal sees only the users of some teams. Then they change nothing that all users share.
    pub fn is_limited_to_teams(&self) -> bool {
        self.teams.is_some()
    }

    pub(crate) fn has_team(&self, team: &str) -> bool {
        self.teams.as_ref().is_none_or(|limit| limit.has(team))
    }

    /// Returns a query for the IDs of the users within the limit, or `None` if there is no limit.
    pub(crate) fn users_in_reach(&self) -> Option<String> {
        let teams = Vec::from_iter(self.teams.as_ref()?.ids()).join("', '");
        // A stored domain has no quote. One that had would still stay within its literal.
        let domain = self.organisation.as_deref().unwrap_or_default().replace('\'', "''");
        Some(format!("SELECT mcptt_id FROM placements WHERE organisation = '{domain}' AND team IN ('{teams}')"))
    }

    /// Returns an SQL condition that holds where the column has a user within the limit, or always if there is none.
    pub(crate) fn reach_condition(&self, column: &str) -> String {
        self.users_in_reach().map_or("1 = 1".to_owned(), |users| format!("{column} IN ({users})"))
    }

    /// Tells whether the limit lets the principal see this user. The caller checks the role and the organisation.
    pub(crate) async fn reaches(&self, connection: &mut AnyConnection, user: &str) -> Result<bool> {
        let Some(users) = self.users_in_reach() else { return Ok(true) };
        let select = sqlx::query(AssertSqlSafe(format!("{users} AND mcptt_id = $1"))).bind(user.replace('\0', " "));
        Ok(select.fetch_optional(connection).await?.is_some())
    }

    /// Fails as forbidden if the address is that of a user outside the limit.
    pub(crate) async fn require_reach_at(&self, connection: &mut AnyConnection, address: &Address) -> Result<()> {
        let is_unlimited = !self.is_limited_to_teams() || !address.is_of_a_user();
        require(is_unlimited || self.reaches(connection, address.owner()).await?)
    }
}

impl Access {
    pub(crate) async fn is_in_reach(&self, user: &str) -> Result<bool> {
        let is_unlimited = !self.principal.is_limited_to_teams();
        Ok(is_unlimited || self.principal.reaches(&mut *self.cms.pool.acquire().await?, user).await?)
    }

    /// Fails as forbidden for a user outside the limit, whether or not they exist.
    pub(crate) async fn require_reach(&self, user: &str) -> Result<()> {
        require(self.is_in_reach(user).await?)
    }

    /// Returns the users within the limit, or `None` if there is none.
    pub(crate) async fn users_within_limit(&self) -> Result<Option<HashSet<String>>> {
        let Some(users) = self.principal.users_in_reach() else { return Ok(None) };
        Ok(Some(sqlx::query_scalar(AssertSqlSafe(users)).fetch_all(&self.cms.pool).await?.into_iter().collect()))
    }

    /// Returns this access without its limit, for reads whose results the caller holds to the limit itself.
    pub(crate) fn without_team_limit(&self) -> Self {
        Self { principal: Principal { teams: None, ..self.principal.clone() }, ..self.clone() }
    }
}
