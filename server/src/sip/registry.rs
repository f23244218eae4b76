//! Keeps the list of the subscriptions that this node serves, and limits how many each subscriber has.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use cms::subscriptions::Subscription;
use common::role::Role;
use tokio::time::Instant;

use super::dialog::Dialog;
use super::response::SipRefusal;
use super::subscriber::{SEQUENCE_JUMP, Subscriber};
use super::{Notifier, lock};

/// This limit holds for each credential that is not a user's. An MCPTT server may subscribe once for each user that it
/// serves.
const MOST_FOR_A_SERVER: usize = 200_000;

#[derive(Default)]
pub struct Registry {
    pub by_id: HashMap<String, Arc<Subscriber>>,
    /// Maps each subscriber to the IDs of their subscriptions.
    by_user: HashMap<String, HashSet<String>>,
}

impl Notifier {
    /// Adds a stored subscription. Returns `None` if it is being served already, or if it cannot be read, in which case
    /// it is dropped.
    pub(super) fn resume(&self, record: Subscription) -> Option<Arc<Subscriber>> {
        let Ok(mut dialog) = serde_json::from_str::<Dialog>(&record.dialog) else {
            self.storage.update(&record, |update| update.has_ended = true);
            return None;
        };
        dialog.sequence = dialog.sequence.saturating_add(SEQUENCE_JUMP);
        let reached_at = dialog.delivery.own_address.clone();
        self.fill_in_addresses(&mut dialog.delivery);
        // A NOTIFY's Contact tells the subscriber where to send their refreshes from now on.
        let is_elsewhere = dialog.delivery.own_address != reached_at;
        let user = record.subscriber.clone();
        let subscriber = Subscriber::new(record, dialog, self.server.cms.now());
        let mut all = lock(&self.subscribers);
        if all.by_id.contains_key(&subscriber.id) {
            return None;
        }
        subscriber.add_news(|news| news.is_in_doubt = is_elsewhere);
        self.store(&mut lock(&subscriber.shared));
        self.register(&mut all, user, &subscriber);
        Some(subscriber)
    }

    /// Adds a new subscription, unless its user has all that they may.
    pub(super) fn admit(&self, subscriber: &Arc<Subscriber>) -> Result<(), SipRefusal> {
        let (user, role) = {
            let shared = lock(&subscriber.shared);
            (shared.record.subscriber.clone(), shared.record.role)
        };
        let most = if role == Role::User { self.settings.most_subscriptions.into() } else { MOST_FOR_A_SERVER };
        let all = &mut *lock(&self.subscribers);
        let own = all.by_user.entry(user.clone()).or_default();
        // A handset that restarts leaves its subscriptions behind, and those must not lock it out.
        if own.len() >= most && role == Role::User {
            own.retain(|id| all.by_id.get(id).is_some_and(|earlier| self.still_counts(earlier)));
        }
        if own.len() >= most {
            let reason = format!("The subscriber has reached the limit of {most} subscriptions.");
            return Err(SipRefusal::new(403, reason).with("Retry-After", "40"));
        }
        self.register(all, user, subscriber);
        Ok(())
    }

    /// Returns whether a subscription still counts towards the limit. One whose connection has closed is ended. Any
    /// other gets a NOTIFY, which ends it if nobody answers.
    fn still_counts(&self, subscriber: &Subscriber) -> bool {
        let mut shared = lock(&subscriber.shared);
        let delivery = &shared.dialog.delivery;
        let is_reachable =
            delivery.flow.is_open() || (self.proxy_address(delivery).is_some() && shared.cut_off.is_none());
        if is_reachable {
            shared.news.is_in_doubt = true;
        } else {
            shared.deadline = Instant::now();
        }
        subscriber.woken.notify_one();
        is_reachable
    }

    /// Removes a subscription from the list and from the database, unless another node serves it now.
    pub(super) fn forget(&self, subscriber: &Subscriber) {
        {
            let mut shared = lock(&subscriber.shared);
            if shared.has_moved_away {
                return;
            }
            shared.has_ended = true;
            self.storage.update(&shared.record, |update| update.has_ended = true);
        }
        self.unregister(subscriber);
    }

    fn register(&self, all: &mut Registry, user: String, subscriber: &Arc<Subscriber>) {
        all.by_user.entry(user).or_default().insert(subscriber.id.clone());
        all.by_id.insert(subscriber.id.clone(), subscriber.clone());
        self.server.metrics.subscriptions.inc();
    }

    pub(super) fn unregister(&self, subscriber: &Subscriber) {
        let user = lock(&subscriber.shared).record.subscriber.clone();
        let mut all = lock(&self.subscribers);
        if all.by_id.remove(&subscriber.id).is_some() {
            self.server.metrics.subscriptions.dec();
        }
        let own = all.by_user.entry(user.clone()).or_default();
        own.remove(&subscriber.id);
        if own.is_empty() {
            all.by_user.remove(&user);
        }
    }
}
