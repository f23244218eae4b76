//! One subscription, as the requests that refresh it and the task that notifies it share it.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::subscriptions::Subscription;
use common::role::Role;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::dialog::Dialog;
use super::message::Refusal;
use super::transport::Transport;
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
    /// Its proxy's connection has closed, and the last try to open one failed.
    pub is_cut_off: bool,
    pub has_ended: bool,
    /// Another node serves it now.
    pub has_moved_away: bool,
}

impl Subscriber {
    pub fn new(record: Subscription, dialog: Dialog, now: i64) -> Arc<Self> {
        let (id, deadline) = (record.id.clone(), deadline(&record, now));
        let shared = Shared {
            record,
            dialog,
            deadline,
            news: News::default(),
            owes_full_state: false,
            being_answered: 0,
            is_cut_off: false,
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
    pub(super) fn store(&self, shared: &Shared) {
        let flow = &shared.dialog.way.flow;
        let record = Subscription {
            flow: format!("{} {}", flow.transport.name(), flow.peer),
            dialog: serde_json::to_string(&shared.dialog).unwrap_or_default(),
            ..shared.record.clone()
        };
        if !shared.has_ended {
            self.storage.update(&shared.record.id, |update| update.subscription = Some(record));
        }
    }

    /// `None` for one that cannot be read, which is dropped, and for one that is being served already.
    pub(super) fn resume(&self, record: Subscription) -> Option<Arc<Subscriber>> {
        let Ok(mut dialog) = serde_json::from_str::<Dialog>(&record.dialog) else {
            self.storage.update(&record.id, |update| update.has_ended = true);
            return None;
        };
        dialog.sequence = dialog.sequence.saturating_add(SEQUENCE_JUMP);
        let reached_at = dialog.way.own_address.clone();
        (dialog.way.own_address, dialog.way.xcap_root) = self.addresses_for(&dialog.way.flow);
        // A NOTIFY's Contact tells the subscriber where to send their refreshes from now on.
        let is_elsewhere = dialog.way.own_address != reached_at;
        let (user, subscriber) = (record.subscriber.clone(), Subscriber::new(record, dialog, self.server.cms.now()));
        let mut all = lock(&self.subscribers);
        if all.by_id.contains_key(&subscriber.id) {
            return None;
        }
        subscriber.tell(|news| news.is_in_doubt = is_elsewhere);
        self.store(&lock(&subscriber.shared));
        self.list(&mut all, user, &subscriber);
        Some(subscriber)
    }

    /// Adds a new subscription, unless its user has all that they may.
    pub(super) fn admit(&self, subscriber: &Arc<Subscriber>) -> Result<(), Refusal> {
        let (user, role) = {
            let shared = lock(&subscriber.shared);
            (shared.record.subscriber.clone(), shared.record.role)
        };
        let most = if role == Role::User { self.settings.most_subscriptions } else { MOST_FOR_A_SERVER };
        let all = &mut *lock(&self.subscribers);
        let own = all.by_user.entry(user.clone()).or_default();
        // A handset that restarts leaves its subscriptions behind, and those must not lock it out.
        if own.len() >= most && role == Role::User {
            own.retain(|id| all.by_id.get(id).is_some_and(|earlier| self.still_counts(earlier)));
        }
        if own.len() >= most {
            return Err(Refusal::new(403, format!("One user may have {most} subscriptions.")).with("Retry-After", "40"));
        }
        self.list(all, user, subscriber);
        Ok(())
    }

    /// Ends a subscription whose connection has closed. Any other gets a NOTIFY, which ends it if nobody answers.
    fn still_counts(&self, subscriber: &Subscriber) -> bool {
        let mut shared = lock(&subscriber.shared);
        let flow = &shared.dialog.way.flow;
        let is_reachable = flow.is_open() || (self.proxy_address(&shared.dialog).is_some() && !shared.is_cut_off);
        if is_reachable {
            shared.news.is_in_doubt = true
        } else {
            shared.deadline = Instant::now()
        }
        subscriber.woken.notify_one();
        is_reachable
    }

    /// Where to connect to when a trusted proxy's own TCP connection has closed.
    pub(super) fn proxy_address(&self, Dialog { way, .. }: &Dialog) -> Option<SocketAddr> {
        (way.flow.transport == Transport::Tcp && self.is_trusted(&way.flow))
            .then(|| SocketAddr::new(way.flow.peer.ip(), way.hop_port))
    }

    pub(super) fn forget(&self, subscriber: &Subscriber) {
        {
            let mut shared = lock(&subscriber.shared);
            if shared.has_moved_away {
                return;
            }
            shared.has_ended = true;
            self.storage.update(&subscriber.id, |update| update.has_ended = true);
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
