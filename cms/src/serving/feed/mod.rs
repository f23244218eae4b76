//! Follows the change log for one process. That keeps the cache fresh, and wakes the subscriptions.
//!
//! The feed also notices outages. When it fails to reach the database, all work inside [`Cms::while_reachable`] is
//! dropped. That frees the locks and connections that would otherwise wait on a dead peer.
//!
//! [`Feed`] is the handle that others use. `follower` is the task behind it, and `recent` keeps the newest records.

mod follower;
mod recent;

use std::sync::Arc;
use std::time::Duration;

use sqlx::Connection;
use tokio::sync::{mpsc, oneshot, watch};

use self::follower::Follower;
use self::recent::RecentRecords;
use super::cache::Stamps;
use crate::Cms;
use crate::error::{Error, Result};
use crate::store::change_log::{Signal, last_change};
use crate::store::commit_probe::{CommitProbe, Commits};
use crate::store::postgres::listen;

/// Over a network, silence is the only sign that the database's machine is gone.
const POSTGRES_PATIENCE: Duration = Duration::from_secs(5);

/// After the next look at the log, this is told whether the database answered.
type CatchUpRequest = oneshot::Sender<bool>;

/// Marks a place in the change log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LogPosition {
    /// This goes up whenever the database may be another one. After a failover or a restore, an ID can stand for
    /// another change.
    pub era: u64,
    pub id: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct FeedState {
    /// This is the newest change that the feed has seen.
    last: LogPosition,
    /// The database answered at the latest look.
    is_answering: bool,
}

#[derive(Clone)]
pub struct Feed {
    cms: Cms,
    requests: mpsc::UnboundedSender<CatchUpRequest>,
    state: watch::Receiver<FeedState>,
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
        let (requests, received_requests) = mpsc::unbounded_channel();
        let (state_sender, state) = watch::channel(FeedState { last, is_answering: true });
        let probe = Arc::new(self.commit_probe());
        let recent = Arc::new(RecentRecords::default());
        recent.restart_after(last.id);
        let mut follower = Follower {
            cms: self.clone(),
            connection: Some(connection),
            last,
            state: state_sender,
            probe: probe.clone(),
            recent: recent.clone(),
            stamps: stamps.clone(),
        };
        let cms = self.clone();
        let running = self.database.followers.clone().read_owned().await;
        tokio::spawn(async move {
            tokio::select! {
                biased;
                () = follower.run(received_requests) => {}
                () = listen(&cms), if cms.database.dialect.is_postgres() => {}
                () = cms.pool.close_event() => {}
            }
            follower.probe.close();
            if let Some(connection) = follower.connection {
                let _ = tokio::time::timeout(POSTGRES_PATIENCE, connection.close()).await;
            }
            drop(running);
        });
        Ok(Feed { cms: self.clone(), requests, state, probe, recent, stamps })
    }
}

impl Feed {
    /// Returns once the feed has seen every change that was committed before the call, by any process. One look at the
    /// database serves all who wait for it.
    pub async fn catch_up(&self) -> Result<()> {
        if self.probe.commits_without_waiting() == Commits::AllHandled {
            return Ok(());
        }
        let (request, answer) = oneshot::channel();
        let _ = self.requests.send(request);
        if answer.await == Ok(true) { Ok(()) } else { Err(Error::unreachable()) }
    }

    /// Returns the ID of the newest change that the feed has seen, or `None` while the database does not answer.
    pub fn position(&self) -> Option<i64> {
        let state = *self.state.borrow();
        state.is_answering.then_some(state.last.id)
    }

    /// Returns the position of the newest change that the feed has seen.
    pub fn place(&self) -> LogPosition {
        self.state.borrow().last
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
        let _ = self.state.clone().wait_for(|state| state.last > place).await;
    }
}
