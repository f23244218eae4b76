//! Gathers in memory what handsets are seen to do, and writes it to the database in batches.
//!
//! A request only adds to its user's notes, under a lock that few users share. Nothing here leaves a record in the change
//! log, and a crash loses what was not written yet.
//!
//! - `notes` holds what is waiting, within its bounds.
//! - `store` writes it, and `claims` decides which of the handsets get into the inventory.

mod claims;
mod notes;
mod store;

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use common::role::Role;

use self::notes::{Observation, Shard, UserNotes, Version};
use super::cache::Served;
use crate::directory::handsets::LONGEST_ID;
use crate::error::Result;
use crate::{Access, Cms};

const SHARDS: usize = 64;
/// A transaction takes the notes of this many users, so that other writers wait only briefly.
const USERS_AT_ONCE: usize = 512;
const INTERVAL: Duration = Duration::from_secs(2);
/// A server that answers more requests than this in a second has no time to spare.
const BUSY_RATE: f64 = 1000.0;
/// A busy server pauses this many times as long as a batch took, which leaves sightings 2% of its time.
const PAUSE_FACTOR: u32 = 50;
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A batch that the database has refused this often is dropped, so that it does not hold up all others.
const MOST_FAILURES: u32 = 5;

/// The default value notes nothing.
#[derive(Clone, Default)]
pub struct Sightings(Option<Arc<Gatherer>>);

struct Gatherer {
    cms: Cms,
    hasher: RandomState,
    shards: Box<[Mutex<Shard>]>,
    backlog: tokio::sync::Mutex<Backlog>,
}

/// Holds the notes that have been taken from the shards, until they are written.
#[derive(Default)]
struct Backlog {
    users: Vec<(Box<str>, UserNotes)>,
    failures: u32,
}

impl Cms {
    /// Nothing is written until [`Sightings::write`] or [`Sightings::keep_writing`] is called.
    pub fn sightings(&self) -> Sightings {
        Sightings(Some(Arc::new(Gatherer {
            cms: self.clone(),
            hasher: RandomState::new(),
            shards: (0..SHARDS).map(|_| Mutex::default()).collect(),
            backlog: Default::default(),
        })))
    }
}

/// In each of these methods, `named` is the handset that the request names, in its canonical spelling. Only a user's own
/// credentials count, and a token's handset outranks the one that is named.
impl Sightings {
    /// Notes a request that has fetched no whole document.
    pub fn saw(&self, access: &Access, named: Option<&str>) {
        self.note(access, named, None);
    }

    /// Notes that a whole document has been sent, or that the client was told that it has this version.
    pub fn fetched(&self, access: &Access, named: Option<&str>, served: &Served) {
        self.note_fetch(access, named, served.revision);
    }

    /// Notes that a subscriber has accepted the notification of this revision.
    pub fn acknowledged(&self, access: &Access, named: Option<&str>, revision: i64) {
        self.note(access, named, Some(Version { revision, is_over_xcap: false }));
    }

    pub(crate) fn note_fetch(&self, access: &Access, named: Option<&str>, revision: i64) {
        self.note(access, named, Some(Version { revision, is_over_xcap: true }));
    }

    fn note(&self, access: &Access, named: Option<&str>, version: Option<Version>) {
        let Some(gatherer) = &self.0 else { return };
        let principal = &access.principal;
        let (Role::User, Some(user), Some(domain)) = (principal.role, &principal.user, &principal.organisation) else {
            return;
        };
        let handset = principal.handset.as_deref().or(named);
        // What is meant for another handset says nothing of the one that the token is for.
        let version = version.filter(|_| named.is_none() || named == handset);
        let is_storable = |id: &str| id.len() <= LONGEST_ID && !id.contains(char::is_control);
        if !handset.map_or(version.is_some(), is_storable) {
            return;
        }
        let observation = Observation { handset, version, at: gatherer.cms.now() };
        if let Some(shard) = gatherer.shards.get(gatherer.hasher.hash_one(user) as usize % SHARDS) {
            lock(shard).add(user, domain, &observation);
        }
    }

    /// Writes all that has been noted so far.
    pub async fn write(&self) -> Result<()> {
        let Some(gatherer) = &self.0 else { return Ok(()) };
        let mut next_shard = 0;
        while gatherer.write_batch(&mut next_shard).await? {}
        Ok(())
    }

    /// Writes every few seconds, and never returns. It may be dropped at any time, and loses nothing by that.
    pub async fn keep_writing(&self) {
        let Some(gatherer) = &self.0 else { return std::future::pending().await };
        loop {
            tokio::time::sleep(INTERVAL).await;
            match gatherer.write_gently().await {
                Err(error) if error.is_outage() || error.is_busy() => {}
                Err(error) => tracing::warn!("cannot store what handsets have fetched, and will try again: {error}"),
                Ok(()) => {}
            }
        }
    }
}

impl Gatherer {
    /// Goes through the shards once, and gives way to requests while there are many.
    async fn write_gently(&self) -> Result<()> {
        let mut next_shard = 0;
        loop {
            let began = Instant::now();
            let requests_before = self.requests();
            if !self.cms.while_reachable(self.write_batch(&mut next_shard)).await?? {
                return Ok(());
            }
            let took = began.elapsed();
            // Another process's writer polls for SQLite's lock, and needs a gap to get it.
            tokio::time::sleep(Duration::from_millis(10)).await;
            if f64::from(self.requests().wrapping_sub(requests_before)) > BUSY_RATE * began.elapsed().as_secs_f64() {
                tokio::time::sleep(LONGEST_PAUSE.min(took * PAUSE_FACTOR)).await;
            }
        }
    }

    /// Returns `false` if there was nothing left in the backlog, or in the shards from `next_shard` on.
    async fn write_batch(&self, next_shard: &mut usize) -> Result<bool> {
        let backlog = &mut *self.backlog.lock().await;
        while backlog.users.len() < USERS_AT_ONCE
            && let Some(shard) = self.shards.get(*next_shard)
        {
            let taken = lock(shard).take();
            backlog.users.extend(taken);
            *next_shard += 1;
        }
        let count = backlog.users.len().min(USERS_AT_ONCE);
        let Some(batch) = backlog.users.get(..count).filter(|batch| !batch.is_empty()) else { return Ok(false) };
        let outcome = store::write(&self.cms, batch).await;
        backlog.failures += u32::from(outcome.as_ref().is_err_and(|error| !error.is_busy()));
        if outcome.is_ok() || backlog.failures >= MOST_FAILURES {
            backlog.users.drain(..count);
            backlog.failures = 0;
        }
        outcome.map(|()| true)
    }

    fn requests(&self) -> u32 {
        self.shards.iter().fold(0, |sum, shard| sum.wrapping_add(lock(shard).requests))
    }
}

/// No holder of the lock leaves a shard half changed, so a panic elsewhere is no reason to stop.
fn lock(shard: &Mutex<Shard>) -> MutexGuard<'_, Shard> {
    shard.lock().unwrap_or_else(PoisonError::into_inner)
}
