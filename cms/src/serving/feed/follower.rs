//! Runs the feed's background task, which looks at the change log and passes on what it finds.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use sqlx::AnyConnection;
use tokio::sync::{mpsc, watch};
use tokio::time::MissedTickBehavior;

use super::recent::RecentRecords;
use super::{CatchUpRequest, FeedState, LogPosition, POSTGRES_PATIENCE};
use crate::Cms;
use crate::documents::are_only_old_versions;
use crate::error::{Error, Result};
use crate::serving::cache::Stamps;
use crate::store::change_log::{RECORDS_AT_ONCE, Signal, last_change, signals_after};
use crate::store::commit_probe::{CommitProbe, Commits};

/// SQLite cannot announce another process's commit.
const SQLITE_POLL: Duration = Duration::from_millis(50);
const POSTGRES_POLL: Duration = Duration::from_secs(1);

pub struct Follower {
    pub cms: Cms,
    /// This is `None` after a failure, until the next look has connected again.
    pub connection: Option<AnyConnection>,
    pub last: LogPosition,
    pub state: watch::Sender<FeedState>,
    pub probe: Arc<CommitProbe>,
    pub recent: Arc<RecentRecords>,
    pub stamps: Arc<Stamps>,
}

impl Follower {
    /// Looks at the log on request, after each commit that it hears of, and at intervals. It ends with the last feed.
    pub async fn run(&mut self, mut requests: mpsc::UnboundedReceiver<CatchUpRequest>) {
        let database = self.cms.database.clone();
        let mut polls = tokio::time::interval(if database.dialect.is_postgres() { POSTGRES_POLL } else { SQLITE_POLL });
        polls.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut waiting = Vec::new();
        let mut logged_causes = HashSet::new();
        loop {
            tokio::select! {
                biased;
                count = requests.recv_many(&mut waiting, usize::MAX) => if count == 0 { return },
                () = database.committed.notified() => {}
                _ = polls.tick() => {}
            }
            // Yielding lets the requests that have arrived already share this look.
            tokio::task::yield_now().await;
            while let Ok(request) = requests.try_recv() {
                waiting.push(request);
            }
            let Commits::Possible { version } = self.probe.commits() else {
                answer(&mut waiting, &Ok(()));
                continue;
            };
            let outcome = self.look().await;
            let before = *self.state.borrow();
            log_outage(&outcome, before, &mut logged_causes);
            let state = FeedState { last: self.last, is_answering: outcome.is_ok() };
            if before != state {
                self.state.send_replace(state);
            }
            self.probe.mark_handled(version.filter(|_| outcome.is_ok()));
            if outcome.is_err() {
                database.unreachable.notify_waiters();
            }
            answer(&mut waiting, &outcome);
        }
    }

    async fn look(&mut self) -> Result<()> {
        if !self.cms.database.dialect.is_postgres() {
            return self.look_once().await;
        }
        // A connection may have been closed by a database that is up again by now.
        let twice = async { if self.look_once().await.is_ok() { Ok(()) } else { self.look_once().await } };
        let silence = || Error::Internal(format!("It was silent for {} seconds.", POSTGRES_PATIENCE.as_secs()));
        tokio::time::timeout(POSTGRES_PATIENCE, twice).await.unwrap_or_else(|_| Err(silence()))
    }

    /// Reads the new records and passes them on. It keeps the connection only if all goes well.
    async fn look_once(&mut self) -> Result<()> {
        let (mut connection, is_new) = match self.connection.take() {
            Some(connection) => (connection, false),
            None => (self.cms.connect_alone().await?, true),
        };
        let last = last_change(&mut connection).await?;
        if is_new || last < self.last.id {
            self.begin_era(last);
        } else if last > self.last.id {
            let signals = signals_after(&mut connection, self.last.id).await?;
            if signals.len() >= RECORDS_AT_ONCE as usize && signals.last().is_some_and(|signal| signal.id < last) {
                // The new records are too many to be worth reading.
                self.recent.restart_after(last);
                self.stamps.outdate_all();
            } else if has_lost_records(&mut connection, self.last.id + 1..=last, &signals).await? {
                self.begin_era(last);
            } else {
                self.stamps.outdate(&signals);
                // Any that were committed after `last` was read will be read again at the next look.
                self.recent.add(signals.into_iter().filter(|signal| signal.id <= last));
            }
        }
        self.last.id = last;
        self.connection = Some(connection);
        Ok(())
    }

    /// Nothing says what has changed, so the cache and the subscriptions must look at everything again.
    fn begin_era(&mut self, last_id: i64) {
        self.recent.restart_after(last_id);
        self.last.era += 1;
        self.stamps.outdate_all();
    }
}

/// Tells whether a record among `ids` is missing from `signals`, the ones that remain. An old version that was pruned
/// for a quota does not count, as a later record names the same document.
async fn has_lost_records(
    connection: &mut AnyConnection,
    ids: RangeInclusive<i64>,
    signals: &[Signal],
) -> Result<bool> {
    let mut missing = ids.filter(|id| signals.binary_search_by_key(id, |signal| signal.id).is_err());
    let Some(first) = missing.next() else { return Ok(false) };
    Ok(!are_only_old_versions(connection, first..=missing.next_back().unwrap_or(first)).await?)
}

fn answer(waiting: &mut Vec<CatchUpRequest>, outcome: &Result<()>) {
    for request in waiting.drain(..) {
        let _ = request.send(outcome.is_ok());
    }
}

/// Logs each cause of an outage once, and its end. The cause can change, as when the database comes back as a standby.
fn log_outage(outcome: &Result<()>, before: FeedState, logged_causes: &mut HashSet<String>) {
    if let Err(error) = outcome {
        if logged_causes.insert(error.to_string()) {
            tracing::error!("The database cannot be used. {error}");
        }
    } else if !before.is_answering {
        logged_causes.clear();
        tracing::warn!("The database answers again.");
    }
}
