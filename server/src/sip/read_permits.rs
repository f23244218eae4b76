//! Shares the database among subscribers, so that one with much to read does not keep the others waiting.

use std::time::Duration;

use cms::Lanes;
use common::role::Role;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use tokio::time::Instant;

/// Of the database's 8 connections, so that a change for a whole fleet leaves some for the fetches that follow it.
const READERS: u32 = 4;
/// Whoever has read for longer goes to the back of the queue.
const LONGEST_TURN: Duration = Duration::from_millis(10);

pub struct Readers {
    all: Semaphore,
    users: Lanes,
    /// An MCPTT server may have a subscription for each user, so it may take all readers but one.
    others: Lanes,
}

pub struct Turn<'t> {
    readers: &'t Readers,
    subscriber: String,
    role: Role,
    held: Option<(OwnedSemaphorePermit, SemaphorePermit<'t>, Instant)>,
}

impl Readers {
    pub fn new() -> Self {
        Self { all: Semaphore::new(READERS as usize), users: Lanes::new(1), others: Lanes::new(READERS - 1) }
    }

    /// It is not theirs until [`Turn::take`].
    pub fn turn_of(&self, subscriber: &str, role: Role) -> Turn<'_> {
        Turn { readers: self, subscriber: subscriber.to_owned(), role, held: None }
    }
}

impl Turn<'_> {
    /// Call it before each step of the work.
    pub async fn take(&mut self) -> cms::Result<()> {
        if self.held.as_ref().is_some_and(|(_, _, since)| since.elapsed() < LONGEST_TURN) {
            return Ok(());
        }
        self.held = None;
        let lanes = if self.role == Role::User { &self.readers.users } else { &self.readers.others };
        let lane = lanes.enter(&self.subscriber).await?;
        let reader = self.readers.all.acquire().await.map_err(|error| cms::Error::Internal(error.to_string()))?;
        self.held = Some((lane, reader, Instant::now()));
        Ok(())
    }
}
