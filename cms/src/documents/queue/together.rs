//! Commits a round of small writes: it rehearses them without the writers' lock, then stores them in one transaction.
//!
//! To rehearse a write is to prepare it on what the writes before it in the round would leave.

use std::collections::{HashMap, HashSet, VecDeque};

use common::address::Address;

use super::{Attempt, QueuedWrite, ReadyWrite, WriteJob, WriteReply};
use crate::directory::organisations;
use crate::documents::{Lookups, Situation, Slot};
use crate::error::{Error, Result};
use crate::store::lanes::LIGHT_WORK;
use crate::{Batch, Cms};

/// One caller may change this many bytes of documents in a round, which bounds how long they can make it take.
const BYTES_OF_ONE_CALLER: usize = 4 * LIGHT_WORK;

/// Says what a write comes to if nobody else writes meanwhile.
enum Rehearsed {
    Ready(Box<ReadyWrite>),
    Refused(Error),
    /// Its document, or its caller's share of the round, is too large.
    TooLarge,
}

enum RoundResult {
    /// There is a reply for each write, in the round's order.
    Replies(Vec<WriteReply>),
    /// Nothing was committed. The cause may be one of the writes, and that is no reason for the others to fail.
    RetryOneByOne,
}

impl Cms {
    pub(super) async fn write_next_round(&self) {
        let _turn = self.write_queue.turn.lock().await;
        let first_round = self.write_queue.next_round();
        if first_round.is_empty() {
            return;
        }
        let mut rounds = VecDeque::from([first_round]);
        while let Some(round) = rounds.pop_front() {
            let result = match self.with_write_timeout(Box::pin(self.rehearse(&round))).await {
                Ok(rehearsed) => Box::pin(self.store_round(&round, rehearsed)).await,
                Err(error) => Err(error),
            };
            let replies = match result {
                Ok(RoundResult::Replies(replies)) => replies,
                Ok(RoundResult::RetryOneByOne) => {
                    rounds.extend(round.into_iter().map(|queued| vec![queued]));
                    continue;
                }
                Err(error) => round.iter().map(|_| WriteReply::Done(Err(error.duplicate()))).collect(),
            };
            // Refusals have waited for the commit too, since one may rest on a write before it.
            for (queued, reply) in round.into_iter().zip(replies) {
                let _ = queued.reply_to.send(reply);
            }
        }
    }

    async fn rehearse(&self, round: &[QueuedWrite]) -> Result<Vec<Rehearsed>> {
        let connection = &mut *self.with_low_memory_pool().pool.acquire().await?;
        let domains = organisations::all_domains(connection).await?;
        let mut lookups = Lookups::default();
        lookups.read_ahead(connection, &addresses(round)).await?;
        let mut changed_slots = HashMap::<&Address, Slot>::new();
        // Finding that a document is large costs a read of it, which each caller gets once in a round.
        let mut callers_going_alone = HashSet::new();
        let mut bytes_by_caller = HashMap::<&str, usize>::new();
        let mut rehearsed = Vec::new();
        for QueuedWrite { job, .. } in round {
            if callers_going_alone.contains(job.caller()) {
                rehearsed.push(Rehearsed::TooLarge);
                continue;
            }
            let slot = match changed_slots.get(&job.address) {
                Some(slot) => slot.clone(),
                None => lookups.load(connection, &job.address).await?,
            };
            let callers_bytes = bytes_by_caller.entry(job.caller()).or_default();
            *callers_bytes += slot.size().max(job.body_size());
            if slot.size() > LIGHT_WORK || *callers_bytes > BYTES_OF_ONE_CALLER {
                callers_going_alone.insert(job.caller());
                rehearsed.push(Rehearsed::TooLarge);
                continue;
            }
            let situation = Situation::read(connection, job.request(), slot).await;
            match situation.and_then(|situation| job.prepare(situation, &domains)) {
                Ok(ready) => {
                    changed_slots.insert(&job.address, ready.situation.slot_after(&job.address, &ready.prepared));
                    rehearsed.push(Rehearsed::Ready(Box::new(ready)));
                }
                Err(error) => rehearsed.push(Rehearsed::Refused(error)),
            }
            tokio::task::yield_now().await;
        }
        Ok(rehearsed)
    }

    async fn store_round(&self, round: &[QueuedWrite], rehearsed: Vec<Rehearsed>) -> Result<RoundResult> {
        let has_any_to_store = rehearsed.iter().any(|write| matches!(write, Rehearsed::Ready(_)));
        let Some(first) = round.first().filter(|_| has_any_to_store) else {
            let reply = |write| match write {
                Rehearsed::Refused(error) => WriteReply::Done(Err(error)),
                Rehearsed::Ready(_) | Rehearsed::TooLarge => WriteReply::GoAlone,
            };
            return Ok(RoundResult::Replies(rehearsed.into_iter().map(reply).collect()));
        };
        let turn = self.write_turn().await?;
        self.with_write_timeout(async {
            let mut batch = Batch::begin(&first.job.access, turn).await?;
            match batch.store_each(round, rehearsed).await {
                Ok(replies) => {
                    batch.commit().await?;
                    Ok(RoundResult::Replies(replies))
                }
                Err(error) if round.len() == 1 => Ok(RoundResult::Replies(vec![WriteReply::Done(Err(error))])),
                Err(_) => Ok(RoundResult::RetryOneByOne),
            }
        })
        .await
    }
}

fn addresses(round: &[QueuedWrite]) -> Vec<&Address> {
    round.iter().map(|queued| &queued.job.address).collect()
}

impl<'r> Batch<'r> {
    /// After an error, nothing may be committed.
    async fn store_each(&mut self, round: &'r [QueuedWrite], rehearsed: Vec<Rehearsed>) -> Result<Vec<WriteReply>> {
        self.gather_with_repeats(&addresses(round)).await?;
        let mut confirmed_names = HashSet::new();
        // Once a write has not gone as rehearsed, the later rehearsals at its address no longer hold.
        let mut stale_addresses = HashSet::new();
        let mut replies = Vec::new();
        for (QueuedWrite { job, reply_to }, rehearsed) in round.iter().zip(rehearsed) {
            // A caller who has stopped waiting has been told of a failure, and may have written anew through another
            // node.
            let is_skipped = stale_addresses.contains(&job.address) || reply_to.is_closed();
            let reply = match rehearsed {
                _ if is_skipped => WriteReply::GoAlone,
                Rehearsed::TooLarge => WriteReply::GoAlone,
                Rehearsed::Refused(error) => {
                    // This went as rehearsed, so the address is not stale.
                    replies.push(WriteReply::Done(Err(error)));
                    continue;
                }
                Rehearsed::Ready(ready) => match self.store_one(job, &ready, &mut confirmed_names).await {
                    Ok(Attempt::Stored(written)) => WriteReply::Done(Ok(written)),
                    Ok(Attempt::Overtaken) => WriteReply::GoAlone,
                    // A half-made write or a failed statement spoils the whole transaction.
                    Err(error) if self.has_written_in_change_set() || matches!(error, Error::Database(_)) => {
                        return Err(error);
                    }
                    Err(error) => WriteReply::Done(Err(error)),
                },
            };
            if !matches!(reply, WriteReply::Done(Ok(_))) {
                stale_addresses.insert(&job.address);
            }
            replies.push(reply);
        }
        self.stop_gathering().await?;
        Ok(replies)
    }

    /// Stores one write as a change set of its own, in the name of its own principal.
    async fn store_one(
        &mut self,
        job: &'r WriteJob,
        ready: &ReadyWrite,
        confirmed_names: &mut HashSet<&'r str>,
    ) -> Result<Attempt> {
        self.principal = &job.access.principal;
        self.begin_change_set();
        if !confirmed_names.contains(self.principal.name.as_str()) {
            job.access.confirm(&mut self.transaction).await?;
            confirmed_names.insert(&self.principal.name);
        }
        let situation = self.situation(job.request()).await?;
        if !situation.is_equivalent_to(&ready.situation) {
            return Ok(Attempt::Overtaken);
        }
        self.store_prepared(job.request(), &situation, &ready.prepared).await.map(Attempt::Stored)
    }
}
