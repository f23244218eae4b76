//! Shares subscriptions with the other nodes: takes over those of a dead one, and any whose refresh arrives here.

use std::sync::Arc;
use std::time::Duration;

use cms::subscriptions::{Pulse, Stored};

use super::difference::Known;
use super::subscriber::Subscriber;
use super::{Notifier, lock};

const BEAT: Duration = Duration::from_secs(1);
/// Counted in our own beats, so that clocks need not agree, and an outage of the database makes nobody seem dead.
const BEATS_UNTIL_DEAD: u32 = 8;

/// Each other node's last pulse, and for how many of our beats it has been the same.
type Silences = Vec<(Pulse, u32)>;

pub async fn keep_company(notifier: Arc<Notifier>) {
    let mut silences = Silences::new();
    loop {
        tokio::time::sleep(BEAT).await;
        if *notifier.server.stopping.borrow() {
            return;
        }
        if let Err(error) = notifier.server.cms.while_reachable(notifier.beat(&mut silences)).await.flatten() {
            tracing::debug!("cannot tell the other nodes that this one lives: {error}");
            silences.clear();
        }
    }
}

impl Notifier {
    async fn beat(self: &Arc<Self>, silences: &mut Silences) -> cms::Result<()> {
        let others = self.node.beat().await?;
        let _moving = self.moving.lock().await;
        let Some(others) = others else {
            tracing::warn!("Another node has taken this one for dead, and has its subscriptions. Joining again.");
            let all: Vec<_> = lock(&self.subscribers).by_id.keys().cloned().collect();
            all.iter().for_each(|id| self.let_go(id));
            // What is still unwritten then belongs to no node, and comes back with joining.
            self.storage.flushed().await;
            self.take_up(self.node.join_again().await?).await;
            return Ok(());
        };
        self.node.hand_over(|id| self.let_go(id)).await?;
        let silent_for =
            |pulse: &Pulse| silences.iter().find(|(last, _)| last == pulse).map_or(0, |(_, beats)| beats + 1);
        *silences = others.into_iter().map(|pulse| (pulse.clone(), silent_for(&pulse))).collect();
        for (pulse, _) in silences.iter().filter(|(pulse, beats)| pulse.has_stopped() || *beats >= BEATS_UNTIL_DEAD) {
            let taken = self.node.take_over(pulse).await?;
            tracing::info!(node = pulse.node, subscriptions = taken.len(), "took over from a node that is gone");
            self.take_up(taken).await;
        }
        Ok(())
    }

    pub(super) async fn take_up(self: &Arc<Self>, stored: Vec<Stored>) {
        let resumed: Vec<_> =
            stored.into_iter().filter_map(|(record, known)| Some((self.resume(record)?, known))).collect();
        // The new sequence numbers must be on disk before any of them is used.
        self.storage.flushed().await;
        resumed.into_iter().for_each(|(subscriber, known)| self.run(subscriber, known));
    }

    /// Takes a subscription from another node. The caller runs it.
    pub(super) async fn claim(&self, id: &str) -> cms::Result<Option<(Arc<Subscriber>, Known)>> {
        let _moving = self.moving.lock().await;
        let Some((record, known)) = self.node.claim(id).await? else { return Ok(None) };
        // It may have been ours before, and been claimed so lately that we had not heard.
        self.let_go(id);
        Ok(self.resume(record).map(|subscriber| (subscriber, known)))
    }

    /// Stops serving a subscription that goes on elsewhere, without a word to the subscriber or the database.
    fn let_go(&self, id: &str) {
        let Some(subscriber) = lock(&self.subscribers).by_id.get(id).cloned() else { return };
        {
            let mut shared = lock(&subscriber.shared);
            (shared.has_ended, shared.has_moved_away) = (true, true);
        }
        self.unlist(&subscriber);
        subscriber.moved.notify_waiters();
        subscriber.woken.notify_one();
    }
}
