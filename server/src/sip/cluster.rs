//! Shares subscriptions with the other nodes: takes over those of a dead one, and any whose refresh arrives here.

use std::sync::Arc;
use std::time::Duration;

use cms::subscriptions::{Pulse, Stored};
use tokio::sync::watch;
use tokio::time::Instant;

use super::difference::Known;
use super::subscriber::Subscriber;
use super::{Notifier, lock};

const BEAT: Duration = Duration::from_secs(1);
/// Counted in our own beats, so that clocks need not agree, and an outage of the database makes nobody seem dead.
const BEATS_UNTIL_DEAD: u32 = 8;
/// For what a node stored after it was taken for dead, if it never came back.
const SWEEP: Duration = Duration::from_secs(60);

/// The nodes that are gone. `None` if the others have taken this one for dead.
type Gone = Option<Vec<Pulse>>;

/// Its lock is held while subscriptions come from or go to another node.
#[derive(Default)]
pub struct Moves {
    /// Set while a move is under way. One that is cut short may have given us subscriptions that we do not know of.
    is_unfinished: bool,
}

pub fn keep_company(notifier: &Arc<Notifier>) {
    let (report, gone) = watch::channel(Some(Vec::new()));
    // Apart, so that a node which is busy with a takeover does not seem dead itself.
    tokio::spawn(beat(notifier.clone(), report));
    tokio::spawn(follow(notifier.clone(), gone));
}

async fn beat(notifier: Arc<Notifier>, report: watch::Sender<Gone>) {
    // Each other node's last pulse, and for how many of our beats it has been the same.
    let mut silences = Vec::<(Pulse, u32)>::new();
    loop {
        tokio::time::sleep(BEAT).await;
        let beaten = notifier.server.cms.while_reachable(notifier.node.beat()).await.flatten();
        let others = beaten.as_ref().ok().into_iter().flatten().flatten();
        let silent_for =
            |pulse: &Pulse| silences.iter().find(|(last, _)| last == pulse).map_or(0, |(_, beats)| beats + 1);
        silences = others.map(|pulse| (pulse.clone(), silent_for(pulse))).collect();
        let gone = silences.iter().filter(|(pulse, beats)| pulse.has_stopped() || *beats >= BEATS_UNTIL_DEAD);
        match beaten {
            Ok(others) => drop(report.send_replace(others.map(|_| gone.map(|(pulse, _)| pulse.clone()).collect()))),
            Err(error) => tracing::debug!("cannot tell the other nodes that this one lives: {error}"),
        }
    }
}

async fn follow(notifier: Arc<Notifier>, mut reports: watch::Receiver<Gone>) {
    let mut swept_at = Instant::now();
    while reports.changed().await.is_ok() && !*notifier.server.stopping.borrow() {
        let gone = reports.borrow_and_update().clone();
        let must_sweep = swept_at.elapsed() > SWEEP;
        match notifier.server.cms.while_reachable(notifier.settle(gone, must_sweep)).await.flatten() {
            Ok(()) if must_sweep => swept_at = Instant::now(),
            Ok(()) => {}
            Err(error) => tracing::debug!("cannot move subscriptions, and will try again: {error}"),
        }
    }
}

impl Notifier {
    async fn settle(self: &Arc<Self>, gone: Gone, must_sweep: bool) -> cms::Result<()> {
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
            all.iter().for_each(|id| self.let_go(id));
            // What is still unwritten then belongs to no node, and comes back with joining.
            self.storage.emptied().await;
            self.take_up(self.node.join_again().await?);
        }
        for pulse in gone.iter().flatten() {
            let taken = self.node.take_over(pulse).await?;
            tracing::info!(node = pulse.node, subscriptions = taken.len(), "took over from a node that is gone");
            self.take_up(taken);
        }
        if must_sweep {
            self.take_up(self.node.sweep().await?);
        }
        moves.is_unfinished = false;
        Ok(())
    }

    pub(super) fn take_up(self: &Arc<Self>, stored: Vec<Stored>) {
        let resumed: Vec<_> =
            stored.into_iter().filter_map(|(record, known)| Some((self.resume(record)?, known))).collect();
        let notifier = self.clone();
        tokio::spawn(async move {
            // The new sequence numbers must be on disk before any of them is used.
            notifier.storage.flushed().await;
            resumed.into_iter().for_each(|(subscriber, known)| notifier.run(subscriber, known));
        });
    }

    /// Takes a subscription from another node. If it comes with what it knows, the caller is to run it. Otherwise it
    /// has become ours meanwhile.
    pub(super) async fn claim(&self, id: &str) -> cms::Result<Option<(Arc<Subscriber>, Option<Known>)>> {
        let mut moves = self.moves.lock().await;
        let was_unfinished = std::mem::replace(&mut moves.is_unfinished, true);
        let claimed = self.node.claim(id).await?;
        moves.is_unfinished = was_unfinished;
        let Some((record, known)) = claimed else { return Ok(self.own(id).map(|subscriber| (subscriber, None))) };
        // It may have been ours before, and been claimed so lately that we had not heard.
        self.let_go(id);
        Ok(self.resume(record).map(|subscriber| (subscriber, Some(known))))
    }

    /// Waits for a move that may be bringing it.
    pub(super) async fn own_once_settled(&self, id: &str) -> Option<Arc<Subscriber>> {
        if let Some(subscriber) = self.own(id) {
            return Some(subscriber);
        }
        let _moves = self.moves.lock().await;
        self.own(id)
    }

    fn own(&self, id: &str) -> Option<Arc<Subscriber>> {
        lock(&self.subscribers).by_id.get(id).cloned()
    }

    /// Stops serving a subscription that goes on elsewhere, without a word to the subscriber or the database.
    fn let_go(&self, id: &str) {
        let Some(subscriber) = self.own(id) else { return };
        {
            let mut shared = lock(&subscriber.shared);
            (shared.has_ended, shared.has_moved_away) = (true, true);
        }
        self.unlist(&subscriber);
        subscriber.moved.notify_waiters();
        subscriber.woken.notify_one();
    }
}
