//! Writes subscriptions to the database, many in one transaction, without holding up whoever changed them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::Cms;
use cms::subscriptions::SubscriptionUpdate;
use tokio::sync::{Notify, watch};

use super::lock;

/// A long import holds the database's write lock, and subscribing must not fail for that.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// Lets acknowledgements gather.
const PAUSE: Duration = Duration::from_millis(25);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Queue {
    updates: BTreeMap<String, SubscriptionUpdate>,
    /// Counts the batches that have been taken.
    taken: u64,
}

pub struct Storage {
    queue: Arc<(Mutex<Queue>, Notify)>,
    written: watch::Receiver<u64>,
}

impl Storage {
    pub fn start(cms: Cms, node: String) -> Self {
        let (queue, (report, written)) = (Arc::<(Mutex<Queue>, Notify)>::default(), watch::channel(0));
        let shared = queue.clone();
        tokio::spawn(async move {
            loop {
                shared.1.notified().await;
                let (updates, number) = {
                    let mut queue = lock(&shared.0);
                    queue.taken += 1;
                    (std::mem::take(&mut queue.updates), queue.taken)
                };
                while !updates.is_empty()
                    && let Err(error) = cms.while_reachable(cms.store_subscriptions(&node, &updates)).await.flatten()
                {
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

    pub fn update(&self, id: &str, change: impl FnOnce(&mut SubscriptionUpdate)) {
        change(lock(&self.queue.0).updates.entry(id.to_owned()).or_default());
        self.queue.1.notify_one();
    }

    /// Returns once all updates so far are on disk, or have waited too long for that.
    pub async fn flushed(&self) {
        let (next, mut written) = (lock(&self.queue.0).taken + 1, self.written.clone());
        self.queue.1.notify_one();
        let _ = tokio::time::timeout(LONGEST_WAIT, written.wait_for(|number| *number >= next)).await;
    }
}
