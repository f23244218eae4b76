//! Writes subscriptions to the database, many in one transaction, without holding up whoever changed them.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::Cms;
use cms::subscriptions::{Ending, Subscription, SubscriptionUpdate};
use tokio::sync::{Notify, watch};

use super::lock;

/// A long import holds the database's write lock, and subscribing must not fail for that.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// Lets acknowledgements gather.
const PAUSE: Duration = Duration::from_millis(25);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// On SQLite, every other writer waits for the transaction. What one subscriber has beyond this goes into the next.
const ACKNOWLEDGED_OF_ONE_AT_ONCE: usize = 1000;

#[derive(Default)]
struct Queue {
    /// By the subscription's ID, each with its subscriber.
    updates: BTreeMap<String, (String, SubscriptionUpdate)>,
    /// By the subscriber.
    endings: BTreeMap<String, Ending>,
    /// Counts the batches that have been taken.
    taken: u64,
}

impl Queue {
    fn take_updates(&mut self) -> BTreeMap<String, SubscriptionUpdate> {
        let mut rooms = HashMap::<String, usize>::new();
        let mut taken = BTreeMap::new();
        for (id, (subscriber, mut update)) in std::mem::take(&mut self.updates) {
            let room = rooms.entry(subscriber.clone()).or_insert(ACKNOWLEDGED_OF_ONE_AT_ONCE);
            if update.has_ended {
                update.acknowledged.clear();
            }
            if let Some(first_left) = update.acknowledged.keys().nth(*room).cloned() {
                let acknowledged = update.acknowledged.split_off(&first_left);
                self.updates
                    .insert(id.clone(), (subscriber, SubscriptionUpdate { acknowledged, ..Default::default() }));
            }
            *room -= update.acknowledged.len();
            taken.insert(id, update);
        }
        taken
    }
}

pub struct Storage {
    queue: Arc<(Mutex<Queue>, Notify)>,
    written: watch::Receiver<u64>,
}

impl Storage {
    pub fn start(cms: Cms, node: String) -> Self {
        let queue = Arc::<(Mutex<Queue>, Notify)>::default();
        let (report, written) = watch::channel(0);
        let shared = queue.clone();
        tokio::spawn(async move {
            loop {
                shared.1.notified().await;
                let (updates, endings, number) = {
                    let mut queue = lock(&shared.0);
                    queue.taken += 1;
                    let updates = queue.take_updates();
                    if !queue.updates.is_empty() {
                        shared.1.notify_one();
                    }
                    (updates, Vec::from_iter(std::mem::take(&mut queue.endings).into_values()), queue.taken)
                };
                let store = async || {
                    if !endings.is_empty() {
                        cms.store_endings(&endings).await?;
                    }
                    if updates.is_empty() { Ok(()) } else { cms.store_subscriptions(&node, &updates).await }
                };
                while let Err(error) = cms.while_reachable(store()).await.flatten() {
                    if !error.is_outage() {
                        tracing::warn!("cannot store subscriptions, and will try again: {error}");
                    }
                    tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                }
                report.send_replace(number);
                tokio::time::sleep(PAUSE).await;
            }
        });
        Self { queue, written }
    }

    pub fn update(
        &self,
        Subscription { id, subscriber, .. }: &Subscription,
        change: impl FnOnce(&mut SubscriptionUpdate),
    ) {
        let new = || (subscriber.clone(), SubscriptionUpdate::default());
        change(&mut lock(&self.queue.0).updates.entry(id.clone()).or_insert_with(new).1);
        self.queue.1.notify_one();
    }

    pub fn add_ending(&self, ending: Ending) {
        lock(&self.queue.0).endings.insert(ending.subscriber.clone(), ending);
        self.queue.1.notify_one();
    }

    /// Like [`Self::flushed`], but also waits for acknowledgements that were too many for one transaction.
    pub async fn emptied(&self) {
        let all = async {
            while !lock(&self.queue.0).updates.is_empty() {
                self.flushed().await;
            }
            self.flushed().await;
        };
        let _ = tokio::time::timeout(LONGEST_WAIT, all).await;
    }

    /// Returns once all subscriptions are on disk as they are now, or have waited too long for that.
    pub async fn flushed(&self) {
        let next = lock(&self.queue.0).taken + 1;
        let mut written = self.written.clone();
        self.queue.1.notify_one();
        let _ = tokio::time::timeout(LONGEST_WAIT, written.wait_for(|number| *number >= next)).await;
    }
}
