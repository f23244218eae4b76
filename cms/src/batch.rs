//! A transaction, and the change log that it writes.

use sqlx::{Any, Transaction};
use tokio::sync::MutexGuard;

use crate::error::Result;
use crate::{Access, Principal};

/// Writes that take effect together at [`Batch::commit`], or not at all. One batch is open at a time.
///
/// After an error, drop the batch.
pub struct Batch<'a> {
    pub(crate) transaction: Transaction<'static, Any>,
    pub(crate) principal: &'a Principal,
    pub(crate) now: i64,
    reason: String,
    first_id: i64,
    change_set: i64,
    next_id: i64,
    _turn: MutexGuard<'a, ()>,
}

/// What a change record is about.
pub(crate) struct Record<'r> {
    pub topic: &'static str,
    pub action: &'static str,
    pub subject: &'r str,
    pub organisation: Option<&'r str>,
}

impl Access {
    pub async fn batch(&self) -> Result<Batch<'_>> {
        let turn = self.cms.write_turn.lock().await;
        let mut transaction = self.cms.pool.begin().await?;
        // Writing first takes the lock on both databases, so what the batch reads cannot change under it.
        let sql = "UPDATE change_counter SET last_id = last_id + 1 RETURNING last_id";
        let first_id = sqlx::query_scalar(sql).fetch_one(&mut *transaction).await?;
        let now = self.cms.now();
        Ok(Batch {
            transaction,
            principal: &self.principal,
            now,
            reason: String::new(),
            first_id,
            change_set: first_id,
            next_id: first_id,
            _turn: turn,
        })
    }
}

impl Batch<'_> {
    /// Says in the change log why the writes that follow are made.
    pub fn set_reason(&mut self, reason: &str) -> Result<()> {
        self.reason = crate::error::one_line("reason", reason)?.to_owned();
        Ok(())
    }

    pub fn change_set(&self) -> i64 {
        self.change_set
    }

    /// Lets the demo tell a story of several days in one transaction.
    pub(crate) fn begin_change_set(&mut self, at: i64, reason: &str) -> Result<()> {
        (self.change_set, self.now) = (self.next_id, at);
        self.set_reason(reason)
    }

    /// Returns once the writes are durable.
    pub async fn commit(mut self) -> Result<()> {
        let last_id = self.next_id - 1;
        if last_id < self.first_id {
            // Every write leaves a record, so there was none.
            return Ok(self.transaction.rollback().await?);
        }
        if last_id > self.first_id {
            sqlx::query("UPDATE change_counter SET last_id = $1").bind(last_id).execute(&mut *self.transaction).await?;
        }
        Ok(self.transaction.commit().await?)
    }

    /// Adds to the change log, and returns the change's ID.
    pub(crate) async fn record(&mut self, record: Record<'_>) -> Result<i64> {
        let id = self.next_id;
        sqlx::query(
            "INSERT INTO changes (id, change_set, made_at, actor, channel, topic, action, subject, organisation, reason, search)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
        )
        .bind(id)
        .bind(self.change_set)
        .bind(self.now)
        .bind(&self.principal.name)
        .bind(self.principal.channel.name())
        .bind(record.topic)
        .bind(record.action)
        .bind(record.subject)
        .bind(record.organisation)
.bind(&self.reason)
.bind(crate::listing::search_text(&[&self.principal.name, record.action, record.subject, &self.reason]))
        .execute(&mut *self.transaction)
        .await?;
        self.next_id += 1;
        Ok(id)
    }
}
