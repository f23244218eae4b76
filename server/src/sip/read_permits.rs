//! Shares the database among subscribers, so that one with much to read does not keep the others waiting.

use std::time::Duration;

use cms::Lanes;
use common::role::Role;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use tokio::time::Instant;

/// Subscriptions use this many of the database's 8 connections, so that a change for a whole fleet leaves some for the
/// fetches that follow it.
const READERS: u32 = 4;
/// Whoever has read for longer goes to the back of the queue.
const LONGEST_TURN: Duration = Duration::from_millis(10);

pub struct ReadPool {
    all: Semaphore,
    /// Each user may take one reader.
    users: Lanes,
    /// An MCPTT server may have a subscription for each user, so it may take all readers but one.
    others: Lanes,
}

/// Gives one subscriber the right to read from the database, for a short turn at a time.
pub struct ReadPermit<'t> {
    pool: &'t ReadPool,
    subscriber: String,
    role: Role,
    held: Option<HeldPermits<'t>>,
}

struct HeldPermits<'t> {
    _lane: OwnedSemaphorePermit,
    _reader: SemaphorePermit<'t>,
    since: Instant,
}

impl ReadPool {
    pub fn new() -> Self {
        Self { all: Semaphore::new(READERS as usize), users: Lanes::new(1), others: Lanes::new(READERS - 1) }
    }

    /// Returns a permit that holds nothing until [`ReadPermit::renew`] is called.
    pub fn permit_for(&self, subscriber: &str, role: Role) -> ReadPermit<'_> {
        ReadPermit { pool: self, subscriber: subscriber.to_owned(), role, held: None }
    }
}

impl ReadPermit<'_> {
    /// Waits for a turn to read, unless the current one still has time left. Call this before each step of the work.
    pub async fn renew(&mut self) -> cms::Result<()> {
        if self.held.as_ref().is_some_and(|held| held.since.elapsed() < LONGEST_TURN) {
            return Ok(());
        }
        self.held = None;
        let lanes = if self.role == Role::User { &self.pool.users } else { &self.pool.others };
        let lane = lanes.enter(&self.subscriber).await?;
        let reader = self.pool.all.acquire().await.map_err(|error| cms::Error::Internal(error.to_string()))?;
        self.held = Some(HeldPermits { _lane: lane, _reader: reader, since: Instant::now() });
        Ok(())
    }
}
