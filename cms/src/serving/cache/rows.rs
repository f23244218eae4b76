//! Makes entries straight from the rows of a table, for reading many at once.

use common::ids::{Domain, McpttId};
use sqlx::Row;
use sqlx::any::AnyRow;

use super::Cache;
use super::keys::{token_key, user_key};
use super::stamps::Moment;
use crate::documents::{StoredAndLive, read_stored_and_live};
use crate::error::Result;

/// Names a kind of credential. In the rows of either, a value in `barred` means that the credential lets nobody in.
///
/// Those rows are skipped here and not by the query: a PostgreSQL that has no statistics yet would expect so few to
/// remain that it read the whole table for each page.
#[derive(Clone, Copy)]
pub enum CredentialKind {
    Tokens,
    Users,
}

impl CredentialKind {
    pub fn select(self) -> &'static str {
        match self {
            Self::Tokens => {
                "SELECT t.*, COALESCE(t.revoked_at,
                     (SELECT disabled FROM users WHERE mcptt_id = t.mcptt_id AND disabled = 1)) AS barred
                 FROM tokens t"
            }
            Self::Users => "SELECT mcptt_id, organisation, NULLIF(disabled + deleted, 0) AS barred FROM users",
        }
    }
}

impl Cache {
    pub(super) fn keep_credential(&self, read_at: Moment, kind: CredentialKind, row: &AnyRow) -> Result<()> {
        if row.try_get::<Option<i64>, _>("barred")?.is_some() {
            return Ok(());
        }
        let (key, access) = match kind {
            CredentialKind::Tokens => (token_key(row.try_get("secret_hash")?), self.cms.token_access(row)?),
            CredentialKind::Users => {
                let user = McpttId::trusted(row.try_get::<&str, _>("mcptt_id")?);
                let domain = Domain::trusted(row.try_get::<&str, _>("organisation")?);
                (user_key(&user), self.cms.user_access(user, domain))
            }
        };
        self.keep_access(key, read_at, access);
        Ok(())
    }

    pub(super) fn keep_document(&self, read_at: Moment, row: &AnyRow) -> Result<()> {
        let StoredAndLive { stored, live } = read_stored_and_live(row)?;
        self.keep_stored(read_at, live.unwrap_or(stored)).map(drop)
    }
}
