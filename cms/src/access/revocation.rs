//! Tells whether a principal has lost their access since their credential was checked.

use common::ids::McpttId;
use sqlx::AnyConnection;

use super::{Principal, require};
use crate::Access;
use crate::error::Result;

impl Access {
    /// Fails as forbidden if the token, user or session has lost its access since it was checked. A write may have
    /// waited long for its body or its turn, so it asks again under the writers' lock.
    pub(crate) async fn confirm(&self, connection: &mut AnyConnection) -> Result<()> {
        let Principal { name, token, .. } = &self.principal;
        if let Some(id) = token {
            let select = sqlx::query("SELECT id FROM tokens WHERE id = $1 AND revoked_at IS NULL").bind(id);
            require(select.fetch_optional(&mut *connection).await?.is_some())?;
        }
        if let Some(user) = self.principal.user_id() {
            require(!is_barred(connection, &user).await?)?;
        }
        if let Some(key) = &self.session_key {
            let select = sqlx::query("SELECT name FROM accounts WHERE name = $1 AND session_key = $2");
            require(select.bind(name).bind(key).fetch_optional(connection).await?.is_some())?;
        }
        Ok(())
    }
}

/// Tells whether the user is disabled or deleted, so that no credential lets them in.
pub(crate) async fn is_barred(connection: &mut AnyConnection, user: &McpttId) -> Result<bool> {
    let select = sqlx::query("SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND disabled + deleted > 0");
    Ok(select.bind(user.as_str()).fetch_optional(connection).await?.is_some())
}
