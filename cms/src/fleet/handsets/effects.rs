//! Makes the changes that follow from an operation on handsets, to tokens and to sightings.

use common::ids::{ChangeSetId, Domain};
use sqlx::AssertSqlSafe;

use crate::Batch;
use crate::access::batch::ChangeRecord;
use crate::error::Result;

/// Each of these comes with a change to a handset's record, for which the principal's rights are checked.
#[derive(Debug)]
pub(crate) enum HandsetEffect {
    /// Those who have named the handset no longer count as its users, except for the keeper.
    Release {
        handset: String,
        keeper: Option<String>,
    },
    RestoreClaims(ChangeSetId),
    RevokeTokensOfHandset(String),
    RevokeTokensOfUser(String),
    RestoreTokens(ChangeSetId),
}

impl HandsetEffect {
    pub async fn apply_in(&self, batch: &mut Batch<'_>, domain: &Domain) -> Result<()> {
        match self {
            Self::Release { handset, keeper } => batch.release_handset(domain, handset, keeper.as_deref()).await,
            Self::RestoreClaims(change_set) => batch.restore_claims(domain, *change_set).await,
            Self::RevokeTokensOfHandset(id) => batch.revoke_as_lost(domain, "handset", id).await,
            Self::RevokeTokensOfUser(user) => batch.revoke_as_lost(domain, "mcptt_id", user).await,
            Self::RestoreTokens(change_set) => batch.restore_lost_tokens(domain, *change_set).await,
        }
    }
}

impl Batch<'_> {
    /// Revokes the tokens that have this value in a column.
    async fn revoke_as_lost(&mut self, domain: &Domain, column: &'static str, value: &str) -> Result<()> {
        // A token that two changes have revoked must not come back when only one of them is undone.
        let for_good = sqlx::query(AssertSqlSafe(format!(
            "UPDATE tokens SET lost_with = NULL, revoked_with = NULL
             WHERE organisation = $1 AND {column} = $2 AND revoked_at IS NOT NULL AND COALESCE(lost_with, 0) <> $3"
        )));
        for_good.bind(domain.as_str()).bind(value).bind(self.change_set()).execute(&mut *self.transaction).await?;
        let revoke = sqlx::query_scalar(AssertSqlSafe(format!(
            "UPDATE tokens SET revoked_at = $1, lost_with = $2
             WHERE organisation = $3 AND {column} = $4 AND revoked_at IS NULL RETURNING id"
        )));
        let revoke = revoke.bind(self.now).bind(self.change_set()).bind(domain.as_str()).bind(value);
        let ids = revoke.fetch_all(&mut *self.transaction).await?;
        self.record_tokens(domain, "revoked", ids).await
    }

    async fn restore_lost_tokens(&mut self, domain: &Domain, report: ChangeSetId) -> Result<()> {
        let restore = sqlx::query_scalar(
            "UPDATE tokens SET revoked_at = NULL, lost_with = NULL WHERE organisation = $1 AND lost_with = $2
             RETURNING id",
        );
        let ids = restore.bind(domain.as_str()).bind(report.number()).fetch_all(&mut *self.transaction).await?;
        self.record_tokens(domain, "restored", ids).await
    }

    async fn record_tokens(&mut self, domain: &Domain, action: &'static str, ids: Vec<String>) -> Result<()> {
        for id in &ids {
            self.record(ChangeRecord { topic: "token", action, subject: id, organisation: Some(domain) }).await?;
        }
        Ok(())
    }
}
