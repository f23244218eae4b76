//! Follows the change log for one process: for the cache's freshness, for notifications, and to notice an outage.

mod recent;

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use sqlx::{AnyConnection, Connection};
use tokio::sync::{mpsc, oneshot, watch};

use self::recent::RecentRecords;
use crate::Cms;
use crate::documents::are_only_old_versions;
use crate::error::{Error, Result};
use crate::serving::cache::Stamps;
use crate::store::change_log::{RECORDS_AT_ONCE, Signal, last_change, signals_after};
use crate::store::commit_probe::{CommitProbe, Commits};
use crate::store::postgres::listen;

/// SQLite cannot announce another process's commit.
const SQLITE_POLL: Duration = Duration::from_millis(50);
const POSTGRES_POLL: Duration = Duration::from_secs(1);
/// Over a network, silence is the only sign that the database's machine is gone.
const POSTGRES_PATIENCE: Duration = Duration::from_secs(5);

/// Is told whether the database answered.
type Ask = oneshot::Sender<bool>;

/// A place in the change log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LogPosition {
    /// Goes up whenever the database may be another: after a failover or a restore, an ID can stand for another change.
    pub era: u64,
    pub id: i64,
}

#[derive(Clone)]
pub struct Feed {
    cms: Cms,
    asks: mpsc::UnboundedSender<Ask>,
    /// The newest change, and whether the database answers.
    state: watch::Receiver<(LogPosition, bool)>,
    probe: Arc<CommitProbe>,
    recent: Arc<RecentRecords>,
    pub(crate) stamps: Arc<Stamps>,
}

impl Cms {
    /// The feed runs until it is dropped or the database is closed.
    pub async fn follow(&self) -> Result<Feed> {
        let mut connection = self.connect_alone().await?;
        let last = LogPosition { era: 0, id: last_change(&mut connection).await? };
        let stamps = Arc::new(Stamps::new());
        let (asks, asked) = mpsc::unbounded_channel();
        let (report, state) = watch::channel((last, true));
        let probe = Arc::new(self.commit_probe());
        let recent = Arc::new(RecentRecords::default());
        recent.restart_after(last.id);
        let mut follower = Follower {
            cms: self.clone(),
            connection: Some(connection),
            last,
            report,
            probe: probe.clone(),
            recent: recent.clone(),
            stamps: stamps.clone(),
        };
        let cms = self.clone();
        let running = self.database.followers.clone().read_owned().await;
        tokio::spawn(async move {
            tokio::select! {
                biased;
                () = follower.run(asked) => {}
                () = listen(&cms), if cms.database.dialect.is_postgres() => {}
                () = cms.pool.close_event() => {}
            }
            follower.probe.close();
            if let Some(connection) = follower.connection {
                let _ = tokio::time::timeout(POSTGRES_PATIENCE, connection.close()).await;
            }
            drop(running);
        });
        Ok(Feed { cms: self.clone(), asks, state, probe, recent, stamps })
    }
}

impl Feed {
    /// Returns once the feed has seen every change that was committed before the call, by any process. One look at the
    /// database serves all who wait for it.
    pub async fn catch_up(&self) -> Result<()> {
        if self.probe.commits_without_waiting() == Commits::AllHandled {
            return Ok(());
        }
        let (ask, answer) = oneshot::channel();
        let _ = self.asks.send(ask);
        if answer.await == Ok(true) { Ok(()) } else { Err(Error::unreachable()) }
    }

    /// The ID of the newest change that the feed has seen. `None` while the database does not answer.
    pub fn position(&self) -> Option<i64> {
        let (place, is_answering) = *self.state.borrow();
        is_answering.then_some(place.id)
    }

    /// The newest change that the feed has seen.
    pub fn place(&self) -> LogPosition {
        self.state.borrow().0
    }

    /// Returns the next records after the one with this ID. They come from memory unless the caller is far behind.
    pub async fn signals_after(&self, id: i64) -> Result<Vec<Signal>> {
        match self.recent.after(id) {
            Some(signals) => Ok(signals),
            None => self.cms.signals_after(id).await,
        }
    }

    /// Returns once the feed is further on, or has ended.
    pub async fn moves_past(&self, place: LogPosition) {
        let _ = self.state.clone().wait_for(|(last, _)| *last > place).await;
    }
}

fn answer(waiting: &mut Vec<Ask>, has_answered: bool) {
    for ask in waiting.drain(..) {
        let _ = ask.send(has_answered);
    }
}

struct Follower {
    cms: Cms,
    connection: Option<AnyConnection>,
    last: LogPosition,
    report: watch::Sender<(LogPosition, bool)>,
    probe: Arc<CommitProbe>,
    recent: Arc<RecentRecords>,
    stamps: Arc<Stamps>,
}

impl Follower {
    async fn run(&mut self, mut asked: mpsc::UnboundedReceiver<Ask>) {
        let shared = self.cms.database.clone();
        let mut polls = tokio::time::interval(if shared.dialect.is_postgres() { POSTGRES_POLL } else { SQLITE_POLL });
        polls.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut waiting = Vec::new();
        let mut logged_causes = HashSet::new();
        loop {
            tokio::select! {
                biased;
                count = asked.recv_many(&mut waiting, usize::MAX) => if count == 0 { return },
                () = shared.committed.notified() => {}
                _ = polls.tick() => {}
            }
            // Lets the requests that have arrived already share this look.
            tokio::task::yield_now().await;
            waiting.extend(std::iter::from_fn(|| asked.try_recv().ok()));
            let Commits::Possible { version } = self.probe.commits() else {
                answer(&mut waiting, true);
                continue;
            };
            let outcome = self.look().await;
            let before = *self.report.borrow();
            let state = (self.last, outcome.is_ok());
            match (&outcome, before) {
                // An outage can change its cause, as when the database comes back as a standby.
                (Err(error), _) if logged_causes.insert(error.to_string()) => {
                    tracing::error!("The database cannot be used. {error}")
                }
                (Ok(()), (_, false)) => {
                    logged_causes.clear();
                    tracing::warn!("The database answers again.")
                }
                _ => {}
            }
            if before != state {
                self.report.send_replace(state);
            }
            self.probe.mark_handled(version.filter(|_| outcome.is_ok()));
            if outcome.is_err() {
                shared.unreachable.notify_waiters();
            }
            answer(&mut waiting, outcome.is_ok());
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

    /// Keeps the connection only if all goes well.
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
                // They are too many to be worth reading.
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

/// Whether records with these IDs are missing that `signals`, the ones that remain, do not make up for.
async fn has_lost_records(
    connection: &mut AnyConnection,
    ids: RangeInclusive<i64>,
    signals: &[Signal],
) -> Result<bool> {
    let mut missing = ids.filter(|id| signals.binary_search_by_key(id, |signal| signal.id).is_err());
    let Some(first) = missing.next() else { return Ok(false) };
    Ok(!are_only_old_versions(connection, first..=missing.next_back().unwrap_or(first)).await?)
}
