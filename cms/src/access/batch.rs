//! Opens and commits a batch, and writes its records in the change log.

use common::ids::ChangeSetId;
use sqlx::AssertSqlSafe;

use crate::error::{Result, one_line};
use crate::store::inserts::InsertInto;
use crate::store::postgres::CHANNEL;
use crate::store::search::search_text;
use crate::store::statements::{number, optional_text, text};
use crate::{Access, Batch};

/// Numbers a batch's records in the change log, and says which change set they belong to.
pub(crate) struct LogWriter {
    first_id: i64,
    next_id: i64,
    change_set: ChangeSetId,
    reason: String,
    /// The records have this in place of the principal's channel.
    channel: Option<&'static str>,
}

impl LogWriter {
    /// `last_id` is the ID of the newest record that has been committed.
    pub fn after(last_id: i64) -> Self {
        let first_id = last_id + 1;
        Self {
            first_id,
            next_id: first_id,
            change_set: ChangeSetId::new(first_id),
            reason: String::new(),
            channel: None,
        }
    }
}

/// Holds the parts of a change record that differ from write to write. The batch adds who wrote it, when and why.
pub(crate) struct ChangeRecord<'r> {
    pub topic: &'static str,
    pub action: &'static str,
    pub subject: &'r str,
    pub organisation: Option<&'r str>,
}

impl Access {
    pub async fn batch(&self) -> Result<Batch<'_>> {
        let mut batch = Batch::begin(self, self.cms.write_turn().await?).await?;
        self.confirm(&mut batch.transaction).await?;
        Ok(batch)
    }

    /// Does `work` in a batch of its own, and commits that if it succeeds.
    pub async fn in_batch<T>(&self, work: impl AsyncFnOnce(&mut Batch<'_>) -> Result<T>) -> Result<T> {
        let mut batch = self.batch().await?;
        let outcome = work(&mut batch).await?;
        batch.commit().await?;
        Ok(outcome)
    }
}

impl Batch<'_> {
    /// Says in the change log why the writes that follow are made.
    pub fn set_reason(&mut self, reason: &str) -> Result<()> {
        self.log.reason = one_line("reason", reason)?;
        Ok(())
    }

    pub(crate) fn log_as_channel(&mut self, channel: &'static str) {
        self.log.channel = Some(channel);
    }

    /// Says which organisation a new group belongs to if its ID has no host.
    pub fn place_new_groups_in(&mut self, domain: &str) {
        self.domain_of_new_groups = Some(domain.to_owned());
    }

    pub fn change_set(&self) -> i64 {
        self.log.change_set.number()
    }

    /// Starts another change set in the same transaction. Each write of a round needs its own.
    pub(crate) fn begin_change_set(&mut self) {
        self.log.change_set = ChangeSetId::new(self.log.next_id);
    }

    pub(crate) fn has_written_in_change_set(&self) -> bool {
        self.log.next_id > self.log.change_set.number()
    }

    /// Sends every waiting row. Call it before a statement that reads or changes rows which may still be waiting.
    pub(crate) async fn send_all_inserts(&mut self) -> Result<()> {
        if let Some(gathering) = &mut self.gathering {
            gathering.forget_written();
        }
        self.inserts.send(&mut self.transaction).await
    }

    pub(crate) async fn stop_gathering(&mut self) -> Result<()> {
        self.gathering = None;
        self.send_inserts().await
    }

    /// Sends the waiting rows, unless the batch is gathering and they do not fill a statement yet.
    pub(crate) async fn send_inserts(&mut self) -> Result<()> {
        if self.gathering.is_none() || self.inserts.can_fill_a_statement() {
            self.inserts.send(&mut self.transaction).await?;
        }
        Ok(())
    }

    /// Returns once the writes are durable.
    pub async fn commit(mut self) -> Result<()> {
        self.stop_gathering().await?;
        let last_id = self.log.next_id - 1;
        if last_id < self.log.first_id {
            // Every write leaves a record, so there was none.
            return Ok(self.transaction.rollback().await?);
        }
        let announcement =
            if self.database.dialect.is_postgres() { format!("NOTIFY {CHANNEL}") } else { String::new() };
        let closing = format!("UPDATE change_counter SET last_id = {last_id}; {announcement}");
        sqlx::raw_sql(AssertSqlSafe(closing)).execute(&mut *self.transaction).await?;
        self.transaction.commit().await?;
        self.database.committed.notify_one();
        Ok(())
    }

    /// Adds to the change log, and returns the change's ID.
    pub(crate) async fn record(&mut self, record: ChangeRecord<'_>) -> Result<i64> {
        let id = self.queue_record(record);
        self.send_inserts().await?;
        Ok(id)
    }

    /// Works like [`Self::record`], but leaves [`Self::send_inserts`] to the caller.
    pub(crate) fn queue_record(&mut self, record: ChangeRecord<'_>) -> i64 {
        let ChangeRecord { topic, action, subject, organisation } = record;
        let id = self.log.next_id;
        let actor = &self.principal.name;
        let row = [
            number(id),
            number(self.log.change_set.number()),
            number(self.now),
            text(actor),
            text(self.log.channel.unwrap_or(self.principal.channel.name())),
            text(topic),
            text(action),
            text(subject),
            optional_text(organisation),
            text(&self.log.reason),
            text(search_text(&[actor, action, subject, &self.log.reason])),
        ];
        self.inserts.add(InsertInto::Changes, row);
        self.log.next_id += 1;
        id
    }
}
