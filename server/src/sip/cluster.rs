//! Shares subscriptions with the other nodes: takes over those of a dead one, and any whose refresh arrives here.

use std::sync::Arc;
use std::time::Duration;

use cms::subscriptions::{Pulse, Stored};
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use super::difference::KnownBySel;
use super::subscriber::Subscriber;
use super::{Notifier, lock};

const BEAT: Duration = Duration::from_secs(1);
/// Silence is counted in our own beats, so that clocks need not agree, and an outage of the database makes no node seem
/// dead.
const BEATS_UNTIL_DEAD: u32 = 8;
/// A sweep finds the subscriptions that a node stored after it was taken for dead, if it never came back.
const SWEEP: Duration = Duration::from_secs(60);

/// Lists the nodes that are gone. It is `None` if the others have taken this node for dead.
type DeadNodes = Option<Vec<Pulse>>;

/// The lock around this is held while subscriptions come from or go to another node.
#[derive(Default)]
pub struct Moves {
    /// This is set while a move is under way. A move that was cut short may have given us subscriptions that we do not
    /// know of.
    is_unfinished: bool,
}

/// Tells the caller of [`Notifier::claim`] what there is still to do for the subscription.
pub struct Claimed {
    pub subscriber: Arc<Subscriber>,
    /// If this is set, the caller must spawn the task with it. Otherwise the subscription had become ours meanwhile.
    pub known: Option<KnownBySel>,
}

/// Holds another node's last pulse, and for how many of our beats it has stayed the same.
struct Silence {
    pulse: Pulse,
    beats: u32,
}

impl Silence {
    fn of(pulse: &Pulse, earlier: &[Self]) -> Self {
        let unchanged = earlier.iter().find(|silence| silence.pulse == *pulse);
        Self { pulse: pulse.clone(), beats: unchanged.map_or(0, |silence| silence.beats + 1) }
    }

    fn is_dead(&self) -> bool {
        self.pulse.has_stopped() || self.beats >= BEATS_UNTIL_DEAD
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sweep {
    Due,
    NotDue,
}

pub fn start(notifier: &Arc<Notifier>) {
    let (report, gone) = watch::channel(Some(Vec::new()));
    // These are separate tasks, so that a node which is busy with a takeover does not seem dead itself.
    tokio::spawn(send_heartbeats(notifier.clone(), report));
    tokio::spawn(follow_reports(notifier.clone(), gone));
}

/// Tells the other nodes that this one lives, and reports those that are gone.
async fn send_heartbeats(notifier: Arc<Notifier>, report: watch::Sender<DeadNodes>) {
    let mut silences = Vec::new();
    loop {
        sleep(BEAT).await;
        match notifier.server.cms.while_reachable(notifier.node.beat()).await.flatten() {
            Ok(Some(others)) => {
                silences = others.iter().map(|pulse| Silence::of(pulse, &silences)).collect();
                let dead = silences.iter().filter(|silence| silence.is_dead());
                report.send_replace(Some(dead.map(|silence| silence.pulse.clone()).collect()));
            }
            Ok(None) => {
                silences.clear();
                report.send_replace(None);
            }
            Err(error) => {
                silences.clear();
                tracing::debug!("cannot tell the other nodes that this one lives: {error}");
            }
        }
    }
}

async fn follow_reports(notifier: Arc<Notifier>, mut reports: watch::Receiver<DeadNodes>) {
    let mut swept_at = Instant::now();
    while reports.changed().await.is_ok() && !*notifier.server.stopping.borrow() {
        let gone = reports.borrow_and_update().clone();
        let sweep = if swept_at.elapsed() > SWEEP { Sweep::Due } else { Sweep::NotDue };
        match notifier.server.cms.while_reachable(notifier.move_subscriptions(gone, sweep)).await.flatten() {
            Ok(()) if sweep == Sweep::Due => swept_at = Instant::now(),
            Ok(()) => {}
            Err(error) => tracing::debug!("cannot move subscriptions, and will try again: {error}"),
        }
    }
}

impl Notifier {
    /// Lets go of the subscriptions that other nodes have claimed, and takes over those of the nodes that are gone.
    async fn move_subscriptions(self: &Arc<Self>, gone: DeadNodes, sweep: Sweep) -> cms::Result<()> {
        let mut moves = self.moves.lock().await;
        self.node.hand_over(|id| self.let_go(id)).await?;
        if std::mem::replace(&mut moves.is_unfinished, true) {
            self.storage.flushed().await;
            self.take_up(self.server.cms.stored_subscriptions(&self.node.id).await?);
        }
        // The report may be from before the node last joined.
        if gone.is_none() && self.node.beat().await?.is_none() {
            tracing::warn!("Another node has taken this one for dead, and has its subscriptions. Joining again.");
            let all: Vec<_> = lock(&self.subscribers).by_id.keys().cloned().collect();
            for id in &all {
                self.let_go(id);
            }
            // Whatever is written now belongs to no node, and comes back to us when we join.
            self.storage.emptied().await;
            self.take_up(self.node.join_again().await?);
        }
        for pulse in gone.iter().flatten() {
            let taken = self.node.take_over(pulse).await?;
            tracing::info!(node = pulse.node, subscriptions = taken.len(), "took over from a node that is gone");
            self.take_up(taken);
        }
        if sweep == Sweep::Due {
            self.take_up(self.node.sweep().await?);
        }
        moves.is_unfinished = false;
        Ok(())
    }

    /// Starts to serve subscriptions that were read from the database.
    pub(super) fn take_up(self: &Arc<Self>, stored: Vec<Stored>) {
        let resumed: Vec<_> =
            stored.into_iter().filter_map(|(record, known)| Some((self.resume(record)?, known))).collect();
        let notifier = self.clone();
        tokio::spawn(async move {
            // The new sequence numbers must be on disk before any of them is used.
            notifier.storage.flushed().await;
            for (subscriber, known) in resumed {
                notifier.spawn_task(subscriber, known);
            }
        });
    }

    /// Takes a subscription from another node. Returns `None` if there is no such subscription to serve.
    pub(super) async fn claim(&self, id: &str) -> cms::Result<Option<Claimed>> {
        let mut moves = self.moves.lock().await;
        let was_unfinished = std::mem::replace(&mut moves.is_unfinished, true);
        let claimed = self.node.claim(id).await?;
        moves.is_unfinished = was_unfinished;
        let Some((record, known)) = claimed else {
            return Ok(self.find_own(id).map(|subscriber| Claimed { subscriber, known: None }));
        };
        // It may have been ours before, and another node may have claimed it so lately that we had not heard.
        self.let_go(id);
        Ok(self.resume(record).map(|subscriber| Claimed { subscriber, known: Some(known) }))
    }

    /// Finds a subscription that this node serves. If there is none, this waits for any move that may be bringing it.
    pub(super) async fn find_own_after_moves(&self, id: &str) -> Option<Arc<Subscriber>> {
        if let Some(subscriber) = self.find_own(id) {
            return Some(subscriber);
        }
        let _moves = self.moves.lock().await;
        self.find_own(id)
    }

    fn find_own(&self, id: &str) -> Option<Arc<Subscriber>> {
        lock(&self.subscribers).by_id.get(id).cloned()
    }

    /// Stops serving a subscription that goes on elsewhere, without a word to the subscriber or the database.
    fn let_go(&self, id: &str) {
        let Some(subscriber) = self.find_own(id) else { return };
        {
            let mut shared = lock(&subscriber.shared);
            shared.has_ended = true;
            shared.has_moved_away = true;
        }
        self.unregister(&subscriber);
        subscriber.moved.notify_waiters();
        subscriber.woken.notify_one();
    }
}
