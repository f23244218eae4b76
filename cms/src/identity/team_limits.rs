//! Limits accounts and tokens to some teams, and tells which those are.

use std::collections::BTreeSet;

use common::role::Role;
use common::wire::records::Grant;
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::access::teams::TeamLimit;
use crate::access::{read_role, require};
use crate::directory::teams;
use crate::error::{Error, Result, refuse};
use crate::store::hashes::{digest, random_hex};
use crate::{Access, Batch};

/// Reads the limit from a row of `accounts` or `tokens`.
pub(super) fn read_limit(row: &AnyRow) -> Result<Option<TeamLimit>> {
    Ok(row.try_get::<Option<String>, _>("teams")?.as_deref().map(TeamLimit::parse))
}

impl Access {
    /// Returns the names of the teams that the account is limited to, or `None` if it has no limit. The list is empty
    /// if they have all been removed.
    pub async fn account_teams(&self, name: &str) -> Result<Option<Vec<String>>> {
        self.teams_of("SELECT role, organisation, teams FROM accounts WHERE name = $1", name).await
    }

    /// Works like [`Self::account_teams`], for the token with this ID.
    pub async fn token_teams(&self, id: &str) -> Result<Option<Vec<String>>> {
        self.teams_of("SELECT role, organisation, teams FROM tokens WHERE id = $1", id).await
    }

    async fn teams_of(&self, select: &'static str, key: &str) -> Result<Option<Vec<String>>> {
        let connection = &mut *self.cms.pool.acquire().await?;
        let Some(row) = sqlx::query(select).bind(key.replace('\0', " ")).fetch_optional(&mut *connection).await? else {
            require(self.principal.sees(None))?;
            return Err(Error::NotFound(format!("account or token “{key}”")));
        };
        let domain: Option<&str> = row.try_get("organisation")?;
        require(self.principal.manages(read_role(&row)?, domain))?;
        let Some((limit, domain)) = read_limit(&row)?.zip(domain) else { return Ok(None) };
        let own = teams::all(connection, domain).await?.into_iter().filter(|team| limit.has(&team.id));
        Ok(Some(own.map(|team| team.name).collect()))
    }
}

impl Batch<'_> {
    /// Limits the account to the teams with these names, or with none lifts its limit. A change ends its sessions.
    pub async fn set_account_teams(&mut self, name: &str, teams: &[String]) -> Result<()> {
        let account = self.managed_account(name).await?;
        let column = self.limit_column(account.role, account.organisation.as_deref(), teams).await?;
        let update = sqlx::query(
            "UPDATE accounts SET teams = $1, session_key = $2
             WHERE name = $3 AND COALESCE(teams, '') <> COALESCE($1, '')",
        );
        let update = update.bind(&column).bind(random_hex::<16>()?).bind(&account.name);
        if update.execute(&mut *self.transaction).await?.rows_affected() > 0 {
            self.record_account(if column.is_some() { "limited to teams" } else { "limit lifted" }, &account).await?;
        }
        Ok(())
    }

    /// Works like [`Self::issue_token`], for a token that is limited to the teams with these names. None means no
    /// limit.
    pub async fn issue_limited_token(&mut self, grant: &Grant, teams: &[String]) -> Result<String> {
        let secret = self.issue_token(grant).await?;
        let domain = grant.organisation.as_deref().map(str::to_ascii_lowercase);
        let column = self.limit_column(grant.role, domain.as_deref(), teams).await?;
        let update = sqlx::query("UPDATE tokens SET teams = $1 WHERE secret_hash = $2");
        update.bind(column).bind(digest(&secret)).execute(&mut *self.transaction).await?;
        Ok(secret)
    }

    async fn limit_column(&mut self, role: Role, domain: Option<&str>, names: &[String]) -> Result<Option<String>> {
        if names.is_empty() {
            return Ok(None);
        }
        let Some(domain) = domain.filter(|_| TeamLimit::suits(role)) else {
            return refuse("Only a supervisor or a viewer can be limited to teams.");
        };
        let all = teams::all(&mut self.transaction, domain).await?;
        let ids = names.iter().map(|name| Ok(teams::find(&all, domain, name)?.id.as_str()));
        Ok(Some(Vec::from_iter(ids.collect::<Result<BTreeSet<_>>>()?).join(" ")))
    }
}
