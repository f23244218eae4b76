//! One subscription, as the requests that refresh it and the task that notifies it share it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::subscriptions::Subscription;
use common::role::Role;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::dialog::Dialog;
use super::message::Refusal;
use super::wake::News;
use super::{Notifier, Subscribers, lock};

/// The sequence number is stored this often. After a restart it goes on well beyond any that was used since.
pub const SEQUENCE_STORED_EVERY: u32 = 100;
const SEQUENCE_JUMP: u32 = 10 * SEQUENCE_STORED_EVERY;
/// For each credential that is no user's. An MCPTT server may subscribe once for each user that it serves.
const MOST_FOR_A_SERVER: usize = 200_000;

pub struct Subscriber {
    /// Also our tag.
    pub id: String,
    pub shared: Mutex<Shared>,
    pub woken: Notify,
    /// A refresh has come by another flow, so the old one is not worth waiting for.
    pub moved: Notify,
}

pub struct Shared {
    pub record: Subscription,
    pub dialog: Dialog,
    pub deadline: Instant,
    pub news: News,
    /// A SUBSCRIBE has been answered, and is owed the full state.
    pub owes_full_state: bool,
    /// SUBSCRIBEs whose 200 is yet to be sent. No NOTIFY overtakes that.
    pub being_answered: usize,
    /// Why the subscriber could not be reached when there was last something to tell.
    pub cut_off: Option<String>,
    pub has_ended: bool,
    /// Another node serves it now.
    pub has_moved_away: bool,
}

impl Subscriber {
    pub fn new(record: Subscription, dialog: Dialog, now: i64) -> Arc<Self> {
        let id = record.id.clone();
        let deadline = deadline(&record, now);
        let shared = Shared {
            record,
            dialog,
            deadline,
            news: News::default(),
            owes_full_state: false,
            being_answered: 0,
            cut_off: None,
            has_ended: false,
            has_moved_away: false,
        };
        Arc::new(Self { id, shared: Mutex::new(shared), woken: Notify::new(), moved: Notify::new() })
    }

    pub fn tell<T>(&self, add: impl FnOnce(&mut News) -> T) {
        add(&mut lock(&self.shared).news);
        self.woken.notify_one();
    }
}

pub fn deadline(record: &Subscription, now: i64) -> Instant {
    Instant::now() + Duration::from_secs((record.expires_at - now).try_into().unwrap_or(0))
}

impl Notifier {
    /// Queues the subscription for the database.
    pub(super) fn store(&self, shared: &mut Shared) {
        let flow = &shared.dialog.way.flow;
        let state = if shared.cut_off.is_some() { " (connection lost)" } else { "" };
        shared.record.flow = format!("{} {}{state}", flow.transport.name(), flow.peer);
        let record =
            Subscription { dialog: serde_json::to_string(&shared.dialog).unwrap_or_default(), ..shared.record.clone() };
        if !shared.has_ended {
            self.storage.update(&shared.record, |update| update.subscription = Some(record));
        }
    }

    /// Logs and shows that changes go untold, with `cut_off` as the cause, or with `None` that they no longer do.
    pub(super) fn note_reach(&self, shared: &mut Shared, cut_off: Option<String>) {
        if shared.cut_off == cut_off || shared.has_ended {
            return;
        }
        if let Some(cause) = &cut_off {
            let Subscription { subscriber, flow, .. } = &shared.record;
            tracing::warn!(subscriber, flow, "A subscriber cannot be told of changes for now. {cause}");
        }
        shared.cut_off = cut_off;
        self.store(shared);
    }

    /// `None` for one that cannot be read, which is dropped, and for one that is being served already.
    pub(super) fn resume(&self, record: Subscription) -> Option<Arc<Subscriber>> {
        let Ok(mut dialog) = serde_json::from_str::<Dialog>(&record.dialog) else {
            self.storage.update(&record, |update| update.has_ended = true);
            return None;
        };
        dialog.sequence = dialog.sequence.saturating_add(SEQUENCE_JUMP);
        let reached_at = dialog.way.own_address.clone();
        self.fill_in_addresses(&mut dialog.way);
        // A NOTIFY's Contact tells the subscriber where to send their refreshes from now on.
        let is_elsewhere = dialog.way.own_address != reached_at;
        let user = record.subscriber.clone();
        let subscriber = Subscriber::new(record, dialog, self.server.cms.now());
        let mut all = lock(&self.subscribers);
        if all.by_id.contains_key(&subscriber.id) {
            return None;
        }
        subscriber.tell(|news| news.is_in_doubt = is_elsewhere);
        self.store(&mut lock(&subscriber.shared));
        self.list(&mut all, user, &subscriber);
        Some(subscriber)
    }

    /// Adds a new subscription, unless its user has all that they may.
    pub(super) fn admit(&self, subscriber: &Arc<Subscriber>) -> Result<(), Refusal> {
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
            return Err(Refusal::new(403, format!("The subscriber has reached the limit of {most} subscriptions."))
                .with("Retry-After", "40"));
        }
        self.list(all, user, subscriber);
        Ok(())
    }

    /// Ends a subscription whose connection has closed. Any other gets a NOTIFY, which ends it if nobody answers.
    fn still_counts(&self, subscriber: &Subscriber) -> bool {
        let mut shared = lock(&subscriber.shared);
        let way = &shared.dialog.way;
        let is_reachable = way.flow.is_open() || (self.proxy_address(way).is_some() && shared.cut_off.is_none());
        if is_reachable {
            shared.news.is_in_doubt = true
        } else {
            shared.deadline = Instant::now()
        }
        subscriber.woken.notify_one();
        is_reachable
    }

    pub(super) fn forget(&self, subscriber: &Subscriber) {
        {
            let mut shared = lock(&subscriber.shared);
            if shared.has_moved_away {
                return;
            }
            shared.has_ended = true;
            self.storage.update(&shared.record, |update| update.has_ended = true);
        }
        self.unlist(subscriber);
    }

    fn list(&self, all: &mut Subscribers, user: String, subscriber: &Arc<Subscriber>) {
        all.by_user.entry(user).or_default().insert(subscriber.id.clone());
        all.by_id.insert(subscriber.id.clone(), subscriber.clone());
        self.server.metrics.subscriptions.inc();
    }

    pub(super) fn unlist(&self, subscriber: &Subscriber) {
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
