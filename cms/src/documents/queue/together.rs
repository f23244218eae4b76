//! A group of small writes: rehearsed without the writers' lock, then stored in one transaction.

use std::collections::{HashMap, HashSet, VecDeque};

use common::address::Address;

use super::{Job, Outcome, Waiting};
use crate::directory::organisations;
use crate::documents::{Lookups, Prepared, Situation, Slot};
use crate::error::{Error, Result};
use crate::store::lanes::LIGHT_WORK;
use crate::{Batch, Cms};

/// Of the documents that one caller changes in a group, which bounds how long they can make it take.
const BYTES_OF_ONE_CALLER: usize = 4 * LIGHT_WORK;

/// `None` for each write that is to go alone.
type Outcomes = Vec<Option<Outcome>>;

/// What a write comes to if nobody else writes meanwhile.
enum Rehearsed {
    Ready(Box<(Situation, Prepared)>),
    Refused(Error),
    /// Its document, or its caller's share of the group, is too large.
    Alone,
}

impl Cms {
    pub(super) async fn write_next_group(&self) {
        let _turn = self.write_queue.turn.lock().await;
        let group = self.write_queue.next_group();
        if group.is_empty() {
            return;
        }
        let mut parts = VecDeque::from([group]);
        while let Some(part) = parts.pop_front() {
            let outcomes = match self.in_time(Box::pin(self.rehearse(&part))).await {
                Ok(rehearsed) => Box::pin(self.store_group(&part, rehearsed)).await,
                Err(error) => Err(error),
            };
            // Refusals wait for the commit too, since one may rest on a write before it.
            match outcomes.unwrap_or_else(|error| Some(part.iter().map(|_| Some(Err(error.duplicate()))).collect())) {
                Some(outcomes) => {
                    for (Waiting { reply, .. }, outcome) in part.into_iter().zip(outcomes) {
                        let _ = reply.send(outcome);
                    }
                }
                None => parts.extend(part.into_iter().map(|one| vec![one])),
            }
        }
    }

    /// Prepares each write on what those before it would leave.
    async fn rehearse(&self, group: &[Waiting]) -> Result<Vec<Rehearsed>> {
        let connection = &mut *self.with_low_memory_pool().pool.acquire().await?;
        let domains = organisations::all_domains(connection).await?;
        let mut lookups = Lookups::default();
        lookups.read_ahead(connection, &addresses(group)).await?;
        let mut slots = HashMap::<&Address, Slot>::new();
        // Finding that a document is large costs a read of it, which each caller gets once in a group.
        let mut going_alone = HashSet::new();
        let mut spent = HashMap::<&str, usize>::new();
        let mut rehearsed = Vec::new();
        for Waiting { job, .. } in group {
            let slot = match slots.get(&job.address) {
                _ if going_alone.contains(job.caller()) => None,
                Some(slot) => Some(slot.clone()),
                None => Some(lookups.load(connection, &job.address).await?),
            };
            let spent = spent.entry(job.caller()).or_default();
            *spent += slot.as_ref().map_or(0, Slot::size).max(job.body_size());
            let Some(slot) = slot.filter(|slot| slot.size() <= LIGHT_WORK && *spent <= BYTES_OF_ONE_CALLER) else {
                going_alone.insert(job.caller());
                rehearsed.push(Rehearsed::Alone);
                continue;
            };
            let situation = Situation::read(connection, job.request(), slot).await;
            let ready = situation
                .and_then(|situation| situation.prepare(job.request(), &domains).map(|made| (situation, made)));
            rehearsed.push(match ready {
                Ok((situation, prepared)) => {
                    slots.insert(&job.address, situation.slot_after(&job.address, &prepared));
                    Rehearsed::Ready(Box::new((situation, prepared)))
                }
                Err(error) => Rehearsed::Refused(error),
            });
            tokio::task::yield_now().await;
        }
        Ok(rehearsed)
    }

    /// `None` if the writes are to be tried one after the other.
    async fn store_group(&self, group: &[Waiting], rehearsed: Vec<Rehearsed>) -> Result<Option<Outcomes>> {
        let is_ready = |rehearsed: &Rehearsed| matches!(rehearsed, Rehearsed::Ready(_));
        let Some(first) = group.first().filter(|_| rehearsed.iter().any(is_ready)) else {
            let refusal = |rehearsed| if let Rehearsed::Refused(error) = rehearsed { Some(Err(error)) } else { None };
            return Ok(Some(rehearsed.into_iter().map(refusal).collect()));
        };
        let turn = self.write_turn().await?;
        self.in_time(async {
            let mut batch = Batch::begin(&first.job.access, turn).await?;
            match batch.store_each(group, rehearsed).await {
                Ok(outcomes) => batch.commit().await.map(|()| Some(outcomes)),
                Err(error) if group.len() == 1 => Ok(Some(vec![Some(Err(error))])),
                // The cause may be one of them, and that is no reason for the others to fail.
                Err(_) => Ok(None),
            }
        })
        .await
    }
}

fn addresses(group: &[Waiting]) -> Vec<&Address> {
    group.iter().map(|one| &one.job.address).collect()
}

impl<'g> Batch<'g> {
    /// After an error, nothing may be committed.
    async fn store_each(&mut self, group: &'g [Waiting], rehearsed: Vec<Rehearsed>) -> Result<Outcomes> {
        self.gather_with_repeats(&addresses(group)).await?;
        let mut confirmed = HashSet::new();
        // Where a write did not go as rehearsed, what was rehearsed after it no longer holds.
        let mut upset = HashSet::new();
        let mut outcomes = Vec::new();
        for (Waiting { job, reply }, rehearsed) in group.iter().zip(rehearsed) {
            let outcome = match rehearsed {
                // Whoever has been told of a failure may have written anew through another node.
                _ if upset.contains(&job.address) || reply.is_closed() => None,
                Rehearsed::Alone => None,
                Rehearsed::Refused(error) => {
                    outcomes.push(Some(Err(error)));
                    continue;
                }
                Rehearsed::Ready(ready) => match self.store_one(job, &ready, &mut confirmed).await {
                    Err(error) if self.has_written_in_change_set() || matches!(error, Error::Database(_)) => {
                        return Err(error);
                    }
                    outcome => outcome.transpose(),
                },
            };
            if !matches!(outcome, Some(Ok(_))) {
                upset.insert(&job.address);
            }
            outcomes.push(outcome);
        }
        self.stop_gathering().await.map(|()| outcomes)
    }

    /// The outer `None` says that the document has moved since the rehearsal.
    async fn store_one(
        &mut self,
        job: &'g Job,
        (rehearsed_in, prepared): &(Situation, Prepared),
        confirmed: &mut HashSet<&'g str>,
    ) -> Result<Option<Option<crate::documents::Written>>> {
        self.principal = &job.access.principal;
        self.begin_change_set(self.now, "")?;
        if !confirmed.contains(self.principal.name.as_str()) {
            job.access.confirm(&mut self.transaction).await?;
            confirmed.insert(&self.principal.name);
        }
        let situation = self.situation(job.request()).await?;
        if !situation.is_like(rehearsed_in) {
            return Ok(None);
        }
        self.store_prepared(job.request(), &situation, prepared).await.map(Some)
    }
}
