//! Writes subscriptions to the database, many in one transaction, without holding up whoever changed them.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::Cms;
use cms::subscriptions::{Ending, Subscription, SubscriptionUpdate};
use tokio::sync::{Notify, watch};
use tokio::time::{sleep, timeout};

use super::lock;

/// A long import holds the database's write lock, and subscribing must not fail for that.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// The writer pauses this long after each batch, so that acknowledgements gather.
const PAUSE: Duration = Duration::from_millis(25);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// One transaction stores this many of a subscriber's acknowledgements at most, and leaves the rest to the next. On
/// SQLite, every other writer waits for it.
const ACKNOWLEDGED_OF_ONE_AT_ONCE: usize = 1000;

#[derive(Default)]
struct PendingWrites {
    /// The key is the subscription's ID.
    updates: BTreeMap<String, PendingUpdate>,
    /// The key is the subscriber, so only their latest ending is kept.
    endings: BTreeMap<String, Ending>,
    /// Counts the batches that have been taken.
    taken: u64,
}

struct PendingUpdate {
    subscriber: String,
    update: SubscriptionUpdate,
}

/// Holds what is written together.
struct WriteBatch {
    number: u64,
    updates: BTreeMap<String, SubscriptionUpdate>,
    endings: Vec<Ending>,
}

impl PendingWrites {
    fn take_updates(&mut self) -> BTreeMap<String, SubscriptionUpdate> {
        let mut room_by_subscriber = HashMap::<String, usize>::new();
        let mut taken = BTreeMap::new();
        for (id, PendingUpdate { subscriber, mut update }) in std::mem::take(&mut self.updates) {
            let room = room_by_subscriber.entry(subscriber.clone()).or_insert(ACKNOWLEDGED_OF_ONE_AT_ONCE);
            if update.has_ended {
                update.acknowledged.clear();
            }
            if let Some(first_left) = update.acknowledged.keys().nth(*room).cloned() {
                let acknowledged = update.acknowledged.split_off(&first_left);
                let rest = SubscriptionUpdate { acknowledged, ..Default::default() };
                self.updates.insert(id.clone(), PendingUpdate { subscriber, update: rest });
            }
            *room -= update.acknowledged.len();
            taken.insert(id, update);
        }
        taken
    }
}

#[derive(Default)]
struct PendingUpdates {
    pending: Mutex<PendingWrites>,
    wake_writer: Notify,
}

impl PendingUpdates {
    fn take_batch(&self) -> WriteBatch {
        let mut pending = lock(&self.pending);
        pending.taken += 1;
        let updates = pending.take_updates();
        if !pending.updates.is_empty() {
            self.wake_writer.notify_one();
        }
        let endings = std::mem::take(&mut pending.endings).into_values().collect();
        WriteBatch { number: pending.taken, updates, endings }
    }
}

impl WriteBatch {
    async fn store(&self, cms: &Cms, node: &str) -> cms::Result<()> {
        if !self.endings.is_empty() {
            cms.store_endings(&self.endings).await?;
        }
        if !self.updates.is_empty() {
            cms.store_subscriptions(node, &self.updates).await?;
        }
        Ok(())
    }
}

async fn write_batches(cms: Cms, node: String, queue: Arc<PendingUpdates>, written: watch::Sender<u64>) {
    loop {
        queue.wake_writer.notified().await;
        let batch = queue.take_batch();
        while let Err(error) = cms.while_reachable(batch.store(&cms, &node)).await.flatten() {
            if !error.is_outage() {
                tracing::warn!("cannot store subscriptions, and will try again: {error}");
            }
            sleep(PAUSE_AFTER_FAILURE).await;
        }
        written.send_replace(batch.number);
        sleep(PAUSE).await;
    }
}

pub struct Storage {
    queue: Arc<PendingUpdates>,
    /// Gives the number of the last batch that has been written.
    written: watch::Receiver<u64>,
}

impl Storage {
    pub fn start(cms: Cms, node: String) -> Self {
        let queue = Arc::new(PendingUpdates::default());
        let (report, written) = watch::channel(0);
        tokio::spawn(write_batches(cms, node, queue.clone(), report));
        Self { queue, written }
    }

    pub fn update(
        &self,
        Subscription { id, subscriber, .. }: &Subscription,
        change: impl FnOnce(&mut SubscriptionUpdate),
    ) {
        let new = || PendingUpdate { subscriber: subscriber.clone(), update: SubscriptionUpdate::default() };
        change(&mut lock(&self.queue.pending).updates.entry(id.clone()).or_insert_with(new).update);
        self.queue.wake_writer.notify_one();
    }

    pub fn add_ending(&self, ending: Ending) {
        lock(&self.queue.pending).endings.insert(ending.subscriber.clone(), ending);
        self.queue.wake_writer.notify_one();
    }

    /// Works like [`Self::flushed`], but also waits for acknowledgements that were too many for one transaction.
    pub async fn emptied(&self) {
        let all = async {
            while !lock(&self.queue.pending).updates.is_empty() {
                self.flushed().await;
            }
            self.flushed().await;
        };
        let _ = timeout(LONGEST_WAIT, all).await;
    }

    /// Returns once all subscriptions are on disk as they are now, or have waited too long for that.
    pub async fn flushed(&self) {
        let next = lock(&self.queue.pending).taken + 1;
        let mut written = self.written.clone();
        self.queue.wake_writer.notify_one();
        let _ = timeout(LONGEST_WAIT, written.wait_for(|number| *number >= next)).await;
    }
}
