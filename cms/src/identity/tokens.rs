//! Issues, checks and revokes the bearer tokens for XCAP. Only their hashes are stored.

use common::ids::{ChangeSetId, McpttId};
use common::role::Role;
use common::wire::records::{Grant, ListQuery, Listing, Token};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::team_limits::read_limit;
use crate::access::batch::ChangeRecord;
use crate::access::paging::{About, Conditions, ListSql};
use crate::access::{Channel, Principal, read_role, require};
use crate::directory::owners::organisation_of_user;
use crate::error::{Error, Result, one_line, refuse};
use crate::store::columns::read_flag;
use crate::store::hashes::{digest, random_hex};
use crate::store::search::search_text;
use crate::{Access, Batch, Cms};

const LIST: ListSql<Token> = ListSql {
    name: "tokens",
    columns: "*",
    read,
    organisation: "organisation",
    search: "search",
    sort_name: "search",
    time: "created_at",
    key: "id",
    about: About::Nobody,
};

fn read(row: &AnyRow) -> Result<Token> {
    Ok(Token {
        id: row.try_get("id")?,
        grant: Grant {
            label: row.try_get("label")?,
            role: read_role(row)?,
            organisation: row.try_get("organisation")?,
            user: row.try_get("mcptt_id")?,
        },
        created_at: row.try_get("created_at")?,
        created_by: row.try_get("created_by")?,
        revoked: row.try_get::<Option<i64>, _>("revoked_at")?.is_some(),
    })
}

fn search_text_of(label: &str, user: Option<&str>, role: Role, id: &str) -> String {
    search_text(&[label, user.unwrap_or_default(), role.name(), id])
}

impl Cms {
    /// Returns `None` for a token that is unknown or revoked. A disabled user's token is forbidden.
    pub async fn by_token(&self, secret: &str) -> Result<Option<Access>> {
        self.by_token_with("secret_hash", &digest(secret)).await
    }

    pub(crate) async fn by_token_id(&self, id: &str) -> Result<Option<Access>> {
        self.by_token_with("id", id).await
    }

    async fn by_token_with(&self, column: &'static str, value: &str) -> Result<Option<Access>> {
        let select = sqlx::query(AssertSqlSafe(format!(
            "SELECT t.*, COALESCE(u.disabled, 0) AS disabled FROM tokens t LEFT JOIN users u ON u.mcptt_id = t.mcptt_id
             WHERE t.{column} = $1 AND t.revoked_at IS NULL"
        )));
        let Some(row) = select.bind(value).fetch_optional(&self.pool).await? else { return Ok(None) };
        require(!read_flag(&row, "disabled")?)?;
        self.token_access(&row).map(Some)
    }

    /// Makes the access for a row of `tokens`. The caller has checked that the token is in force.
    pub(crate) fn token_access(&self, row: &AnyRow) -> Result<Access> {
        let Token { id, grant: Grant { label, role, organisation, user }, .. } = read(row)?;
        let name = if label.is_empty() { format!("token {id}") } else { format!("token {id} ({label})") };
        Ok(self.access(Principal {
            user,
            token: Some(id),
            teams: read_limit(row)?,
            handset: row.try_get("handset")?,
            ..Principal::new(&name, role, organisation, Channel::Xcap)
        }))
    }
}

impl Access {
    pub async fn tokens(&self, query: &ListQuery) -> Result<Listing<Token>> {
        require(self.principal.role.administers())?;
        self.list(&LIST, Conditions::default(), query).await
    }
}

impl Batch<'_> {
    /// Returns the secret, which cannot be had again. A grant for a user may leave the organisation out, as their ID
    /// tells it.
    pub async fn issue_token(&mut self, grant: &Grant) -> Result<String> {
        require(self.principal.role.grants(grant.role))?;
        let label = &one_line("label", &grant.label)?;
        let user = match (grant.role, &grant.user) {
            (Role::User, Some(user)) => Some(user.parse::<McpttId>()?),
            (Role::User, None) => return refuse("The role user needs the user's MCPTT ID."),
            (_, Some(_)) => return refuse("Only the role user takes an MCPTT ID."),
            (_, None) => None,
        };
        let organisation = match (&grant.organisation, &user) {
            (None, Some(user)) if user.host().is_some() => user.host(),
            (None, Some(user)) => {
                organisation_of_user(&mut self.transaction, user).await?.map(|organisation| organisation.domain)
            }
            (given, _) => given.clone(),
        };
        let organisation = self.organisation_for_role(grant.role, organisation.as_deref()).await?;
        if let (Some(domain), Some(user)) = (&organisation, &user) {
            self.register_user(domain, user).await?;
        }

        let id = random_hex::<6>()?;
        let secret = format!("mcptt_{id}_{}", random_hex::<32>()?);
        sqlx::query(
            "INSERT INTO tokens (id, secret_hash, label, role, organisation, mcptt_id, search, created_at, created_by)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
        )
        .bind(&id)
        .bind(digest(&secret))
        .bind(label)
        .bind(grant.role.name())
        .bind(organisation.as_deref())
        .bind(user.as_deref())
        .bind(search_text_of(label, user.as_deref(), grant.role, &id))
        .bind(self.now)
        .bind(&self.principal.name)
        .execute(&mut *self.transaction)
        .await?;
        let organisation = organisation.as_deref();
        self.record(ChangeRecord { topic: "token", action: "created", subject: &id, organisation }).await?;
        Ok(secret)
    }

    /// Makes a user's tokens those of their new ID. The caller has checked that the principal manages the user.
    pub(crate) async fn move_tokens(&mut self, from: &McpttId, to: &McpttId) -> Result<()> {
        // A token that went with a lost handset moves too, as undoing the report brings it back.
        let select =
            sqlx::query("SELECT * FROM tokens WHERE mcptt_id = $1 AND (revoked_at IS NULL OR lost_with IS NOT NULL)");
        for row in select.bind(from.as_str()).fetch_all(&mut *self.transaction).await? {
            let Token { id, grant, .. } = read(&row)?;
            let update = sqlx::query("UPDATE tokens SET mcptt_id = $1, search = $2 WHERE id = $3");
            let search = search_text_of(&grant.label, Some(to), grant.role, &id);
            update.bind(to.as_str()).bind(search).bind(&id).execute(&mut *self.transaction).await?;
            let organisation = grant.organisation.as_deref();
            self.record(ChangeRecord { topic: "token", action: "moved", subject: &id, organisation }).await?;
        }
        Ok(())
    }

    /// Puts the tokens in force again that a change set revoked by removing their user.
    pub(crate) async fn restore_tokens(&mut self, user: &McpttId, removal: ChangeSetId) -> Result<()> {
        let update = sqlx::query(
            "UPDATE tokens SET revoked_at = NULL, revoked_with = NULL WHERE mcptt_id = $1 AND revoked_with = $2
             RETURNING *",
        );
        for row in update.bind(user.as_str()).bind(removal.number()).fetch_all(&mut *self.transaction).await? {
            let Token { id, grant, .. } = read(&row)?;
            let organisation = grant.organisation.as_deref();
            self.record(ChangeRecord { topic: "token", action: "restored", subject: &id, organisation }).await?;
        }
        Ok(())
    }

    pub async fn revoke_token(&mut self, id: &str) -> Result<()> {
        let select = sqlx::query("SELECT * FROM tokens WHERE id = $1").bind(one_line("token ID", id)?);
        let Some(row) = select.fetch_optional(&mut *self.transaction).await? else {
            // Only an administrator learns that an ID does not exist.
            require(self.principal.sees(None))?;
            return Err(Error::NotFound(format!("token “{id}”")));
        };
        let token = read(&row)?;
        let organisation = token.grant.organisation.as_deref();
        require(self.principal.manages(token.grant.role, organisation))?;
        // A token that went with its user or handset would come back with them, unless it is revoked for its own sake.
        let went_with = row.try_get::<Option<i64>, _>("revoked_with")?.or(row.try_get("lost_with")?);
        if !token.revoked || went_with.is_some() {
            let update =
                sqlx::query("UPDATE tokens SET revoked_at = $1, revoked_with = NULL, lost_with = NULL WHERE id = $2");
            update.bind(self.now).bind(&token.id).execute(&mut *self.transaction).await?;
            self.record(ChangeRecord { topic: "token", action: "revoked", subject: &token.id, organisation }).await?;
        }
        Ok(())
    }
}
