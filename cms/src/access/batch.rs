//! A transaction, and the change log that it writes.

use std::collections::HashMap;

use common::address::Address;
use sqlx::{Any, AssertSqlSafe, Transaction};
use tokio::sync::MutexGuard;

use crate::store::{CHANNEL, Shared};
use crate::documents::{Lookups, Quotas, Slot};
use crate::error::Result;
use crate::store::inserts::{Inserts, Table};
use crate::store::statements::{number, optional_text, text};
use crate::Access;
use crate::access::Principal;

/// Writes that take effect together at [`Batch::commit`], or not at all. One batch is open at a time.
///
/// After an error, drop the batch.
pub struct Batch<'a> {
    pub(crate) transaction: Transaction<'static, Any>,
    pub(crate) principal: &'a Principal,
    pub(crate) now: i64,
    pub(crate) inserts: Inserts,
    pub(crate) gathering: Option<Gathering>,
    pub(crate) home_of_new_groups: Option<String>,
    pub(crate) quotas: Quotas,
    /// Every organisation's, once they have been read.
    pub(crate) domains: Option<Vec<String>>,
    reason: String,
    first_id: i64,
    change_set: i64,
    next_id: i64,
    shared: &'a Shared,
    _turn: MutexGuard<'a, ()>,
}

/// What a run of writes reads once, since none of them can change it.
#[derive(Default)]
pub(crate) struct Gathering {
    pub lookups: Lookups,
    /// Where addresses may repeat: what each holds whose rows may be waiting.
    pub written: Option<HashMap<Address, Slot>>,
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
        let mut batch = self.begin(self.cms.write_turn().await?).await?;
        self.confirm(&mut batch.transaction).await?;
        Ok(batch)
    }

    /// Does `work` in a batch of its own, and commits that if it succeeds.
    pub async fn in_batch<T>(&self, work: impl AsyncFnOnce(&mut Batch<'_>) -> Result<T>) -> Result<T> {
        let mut batch = self.batch().await?;
        let outcome = work(&mut batch).await?;
        batch.commit().await.map(|()| outcome)
    }

    /// The caller confirms that each principal who writes in the batch still has access.
    pub(crate) async fn begin<'a>(&'a self, turn: MutexGuard<'a, ()>) -> Result<Batch<'a>> {
        let (transaction, last_id) = self.cms.begin_writing().await?;
        let first_id = last_id + 1;
        let now = self.cms.now();
        Ok(Batch {
            transaction,
            principal: &self.principal,
            now,
            inserts: Inserts::default(),
            gathering: None,
            home_of_new_groups: None,
            quotas: Quotas::new(self.cms.user_quota),
            domains: None,
            reason: String::new(),
            first_id,
            change_set: first_id,
            next_id: first_id,
            shared: &self.cms.shared,
            _turn: turn,
        })
    }
}

impl Batch<'_> {
    /// Says in the change log why the writes that follow are made.
    pub fn set_reason(&mut self, reason: &str) -> Result<()> {
        self.reason = crate::error::one_line("reason", reason)?;
        Ok(())
    }

    /// Says whose a new group is if its ID has no host to tell by.
    pub fn place_new_groups_in(&mut self, domain: &str) {
        self.home_of_new_groups = Some(domain.to_owned());
    }

    pub fn change_set(&self) -> i64 {
        self.change_set
    }

    /// For several change sets in one transaction: a group of writes, or the demo's story of several days.
    pub(crate) fn begin_change_set(&mut self, at: i64, reason: &str) -> Result<()> {
        (self.change_set, self.now) = (self.next_id, at);
        self.set_reason(reason)
    }

    pub(crate) fn has_written_in_change_set(&self) -> bool {
        self.next_id > self.change_set
    }

    /// Lets rows wait for each other, until [`Self::stop_gathering`]. Reads do not see a row that waits, so until then
    /// the batch may only put documents, each at an address of its own.
    pub(crate) fn gather(&mut self) {
        self.gathering.get_or_insert_default();
    }

    /// Like [`Self::gather`], but the batch may make any write of a document, and come back to an address.
    pub(crate) async fn gather_with_repeats(&mut self, addresses: &[&Address]) -> Result<()> {
        let gathering = self.gathering.get_or_insert_default();
        gathering.written = Some(HashMap::new());
        gathering.lookups.read_ahead(&mut self.transaction, addresses).await
    }

    pub(crate) fn written(&mut self) -> Option<&mut HashMap<Address, Slot>> {
        self.gathering.as_mut()?.written.as_mut()
    }

    /// Before a statement that works on rows which may be waiting.
    pub(crate) async fn send_all_inserts(&mut self) -> Result<()> {
        self.written().into_iter().for_each(HashMap::clear);
        self.inserts.send(&mut self.transaction).await
    }

    pub(crate) async fn stop_gathering(&mut self) -> Result<()> {
        self.gathering = None;
        self.send_inserts().await
    }

    pub(crate) async fn send_inserts(&mut self) -> Result<()> {
        if self.gathering.is_none() || self.inserts.fill_a_statement() {
            self.inserts.send(&mut self.transaction).await?;
        }
        Ok(())
    }

    /// Returns once the writes are durable.
    pub async fn commit(mut self) -> Result<()> {
        self.stop_gathering().await?;
        let last_id = self.next_id - 1;
        if last_id < self.first_id {
            // Every write leaves a record, so there was none.
            return Ok(self.transaction.rollback().await?);
        }
        let announcement = if self.shared.is_postgres { format!("NOTIFY {CHANNEL}") } else { String::new() };
        let closing = format!("UPDATE change_counter SET last_id = {last_id}; {announcement}");
        sqlx::raw_sql(AssertSqlSafe(closing)).execute(&mut *self.transaction).await?;
        self.transaction.commit().await?;
        self.shared.committed.notify_one();
        Ok(())
    }

    /// Adds to the change log, and returns the change's ID.
    pub(crate) async fn record(&mut self, record: Record<'_>) -> Result<i64> {
        let id = self.queue_record(record);
        self.send_inserts().await.map(|()| id)
    }

    /// Like [`Self::record`], but leaves [`Self::send_inserts`] to the caller.
    pub(crate) fn queue_record(&mut self, record: Record<'_>) -> i64 {
        let Record { topic, action, subject, organisation } = record;
        let id = self.next_id;
        let actor = &self.principal.name;
        let row = [
            number(id),
            number(self.change_set),
            number(self.now),
            text(actor),
            text(self.principal.channel.name()),
            text(topic),
            text(action),
            text(subject),
            optional_text(organisation),
            text(&self.reason),
            text(crate::store::search::search_text(&[actor, action, subject, &self.reason])),
        ];
        self.inserts.add(Table::Changes, row);
        self.next_id += 1;
        id
    }
}
