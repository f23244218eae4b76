//! Makes the writers of all processes take turns, by means of the writers' lock.
//!
//! A writer first updates the one row of `change_counter`. That locks out all others on SQLite and PostgreSQL alike, so
//! a check cannot go stale before the commit. It also numbers the change log in commit order and without gaps, so that
//! no reader of the log can skip a transaction.

use std::time::{Duration, Instant};

use sqlx::{Any, AnyConnection, Transaction};
use tokio::sync::MutexGuard;

use crate::Cms;
use crate::error::{Error, Result};

/// A writer waits this long for the lock while another process has it.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// A write that can be put off waits only this long.
const SHORT_WAIT: Duration = Duration::from_secs(1);

impl Cms {
    /// Tells whether a write by this process is under way, so that another would have to wait.
    pub fn is_writing(&self) -> bool {
        self.database.write_turn.try_lock().is_err()
    }

    pub(crate) async fn write_turn(&self) -> Result<MutexGuard<'_, ()>> {
        self.unless_given_up(self.database.write_turn.lock()).await
    }

    /// Waits for `queueing`, but fails as soon as a writer gives up on the lock. Otherwise each writer behind that one
    /// would wait the full time in turn.
    pub(crate) async fn unless_given_up<T>(&self, queueing: impl Future<Output = T>) -> Result<T> {
        tokio::select! {
            biased;
            () = self.database.gave_up.notified() => Err(Error::busy()),
            outcome = queueing => Ok(outcome),
        }
    }

    /// Begins a transaction that holds the writers' lock, and returns it with the ID of the newest change. The caller
    /// must have the write turn.
    pub(crate) async fn begin_writing(&self) -> Result<(Transaction<'static, Any>, i64)> {
        let began = Instant::now();
        loop {
            let mut transaction = self.database.writers_pool.begin().await?;
            match lock_out_writers(&mut transaction).await {
                Ok(last_id) => return Ok((transaction, last_id)),
                Err(error) if !error.is_busy() => return Err(error),
                Err(_) if began.elapsed() >= LONGEST_WAIT => {
                    self.database.gave_up.notify_waiters();
                    return Err(Error::busy());
                }
                Err(_) => transaction.rollback().await?,
            }
        }
    }

    /// Works like [`Self::begin_writing`] for a write that can be put off. It soon fails as busy, and then leaves the
    /// writers behind it their full time.
    pub(crate) async fn begin_writing_soon(&self) -> Result<Transaction<'static, Any>> {
        let began = Instant::now();
        loop {
            let mut transaction = self.database.writers_pool.begin().await?;
            if self.database.dialect.is_postgres() {
                sqlx::raw_sql("SET LOCAL lock_timeout = '1s'").execute(&mut *transaction).await?;
            }
            match lock_out_writers(&mut transaction).await {
                Ok(_) => return Ok(transaction),
                Err(error) if error.is_busy() && began.elapsed() < SHORT_WAIT => transaction.rollback().await?,
                Err(error) => return Err(error),
            }
        }
    }

    /// Waits for the turn of a write that leaves no record in the change log. On PostgreSQL such a write needs no turn.
    pub(crate) async fn turn_for_unlogged_write(&self) -> Result<Option<MutexGuard<'_, ()>>> {
        if self.database.dialect.is_postgres() {
            return Ok(None);
        }
        let turn = self.write_turn().await?;
        // Taking the lock and giving it back waits for another process in the way that all writers do.
        let (transaction, _) = self.begin_writing().await?;
        transaction.rollback().await?;
        Ok(Some(turn))
    }
}

/// Keeps all other writers waiting until the transaction ends, and returns the ID of the newest change.
pub(crate) async fn lock_out_writers(transaction: &mut AnyConnection) -> Result<i64> {
    let update = sqlx::query_scalar("UPDATE change_counter SET last_id = last_id RETURNING last_id");
    Ok(update.fetch_one(transaction).await?)
}
