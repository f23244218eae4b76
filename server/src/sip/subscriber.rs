//! Holds the state of one subscription, which the requests that refresh it share with the task that notifies it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::subscriptions::Subscription;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::dialog::Dialog;
use super::wake::News;
use super::{Notifier, lock};

/// The sequence number is stored this often. After a restart it goes on well beyond any that was used since.
pub const SEQUENCE_STORED_EVERY: u32 = 100;
pub const SEQUENCE_JUMP: u32 = 10 * SEQUENCE_STORED_EVERY;

pub struct Subscriber {
    /// The ID is also our tag in the dialog.
    pub id: String,
    pub shared: Mutex<SharedState>,
    pub woken: Notify,
    /// A refresh has come by another flow, so the old one is not worth waiting for.
    pub moved: Notify,
}

pub struct SharedState {
    pub record: Subscription,
    pub dialog: Dialog,
    pub deadline: Instant,
    pub news: News,
    /// A SUBSCRIBE has been answered, and is owed the full state.
    pub owes_full_state: bool,
    /// Counts the SUBSCRIBEs whose 200 is yet to be sent. No NOTIFY may overtake such a response.
    pub being_answered: usize,
    /// Says why the subscriber could not be reached when there was last something to send.
    pub cut_off: Option<String>,
    pub has_ended: bool,
    /// Another node serves it now.
    pub has_moved_away: bool,
}

impl Subscriber {
    pub fn new(record: Subscription, dialog: Dialog, now: i64) -> Arc<Self> {
        let id = record.id.clone();
        let deadline = deadline(&record, now);
        let shared = SharedState {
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

    /// Adds to the subscription's news, and wakes its task.
    pub fn add_news<T>(&self, add: impl FnOnce(&mut News) -> T) {
        add(&mut lock(&self.shared).news);
        self.woken.notify_one();
    }
}

pub fn deadline(record: &Subscription, now: i64) -> Instant {
    Instant::now() + Duration::from_secs((record.expires_at - now).try_into().unwrap_or(0))
}

impl Notifier {
    /// Queues the subscription for the database.
    pub(super) fn store(&self, shared: &mut SharedState) {
        let flow = &shared.dialog.delivery.flow;
        let state = if shared.cut_off.is_some() { " (connection lost)" } else { "" };
        shared.record.flow = format!("{} {}{state}", flow.transport.name(), flow.peer);
        let dialog = serde_json::to_string(&shared.dialog).unwrap_or_default();
        let record = Subscription { dialog, ..shared.record.clone() };
        if !shared.has_ended {
            self.storage.update(&shared.record, |update| update.subscription = Some(record));
        }
    }

    /// Records why the subscriber cannot be reached, for the log and the console. `None` says that they can be again.
    pub(super) fn set_cut_off(&self, shared: &mut SharedState, cut_off: Option<String>) {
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
}
