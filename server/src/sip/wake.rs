//! Follows the change log, and wakes the subscriptions that a change may concern.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::LogPosition;
use cms::subscriptions::Signal;
use common::wire::records::LIVE_STATE;
use tokio::time::sleep;

use super::subscriber::Subscriber;
use super::{Notifier, lock};

/// Reads of the change log are this far apart, so that a run of changes gathers.
const PAUSE: Duration = Duration::from_millis(50);

/// Names a kind of change that wakes a subscription.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Trigger {
    /// The document with this path has changed, or one below the path if it ends in a slash.
    Path(String),
    /// A document of this AUID has changed in this organisation, so another one may now fit a handset best.
    AnyInOrganisation { auid: String, domain: String },
    /// The change log has a record with this subject: a token's ID, an MCPTT ID, a domain or an instance ID.
    Credential(String),
    /// The keys that access tokens are signed with have changed.
    Keys,
}

impl Trigger {
    fn concerns_a_credential(&self) -> bool {
        matches!(self, Self::Credential(_) | Self::Keys)
    }
}

/// Collects what has happened since a subscription last read its resources.
#[derive(Default)]
pub struct News {
    pub triggers: BTreeSet<Trigger>,
    /// Lists the paths of groups with a new live state. A live state adds nothing to a collection, so it concerns only
    /// those who have the group already.
    pub live_states: BTreeSet<String>,
    /// The subscriber may have missed the full state, or be gone. Sending it again settles both.
    pub is_in_doubt: bool,
    /// One of the triggers concerns the credential, which has not been checked since.
    pub needs_a_check: bool,
}

impl News {
    pub fn concerns_a_credential(&self) -> bool {
        self.triggers.iter().any(Trigger::concerns_a_credential)
    }

    pub fn is_empty(&self) -> bool {
        self.triggers.is_empty() && self.live_states.is_empty() && !self.is_in_doubt
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FiredTrigger {
    trigger: Trigger,
    /// Holds the path of a group, if its live state is all that has changed.
    live_state_of: Option<String>,
}

impl From<Trigger> for FiredTrigger {
    fn from(trigger: Trigger) -> Self {
        Self { trigger, live_state_of: None }
    }
}

/// Maps each trigger to the subscriptions that it wakes.
#[derive(Default)]
pub struct TriggerIndex(Mutex<HashMap<Trigger, HashMap<usize, Arc<Subscriber>>>>);

impl TriggerIndex {
    pub fn replace(&self, subscriber: &Arc<Subscriber>, old: &[Trigger], new: &[Trigger]) {
        let mut index = lock(&self.0);
        // The ID would not do as a key: a subscription may come back from another node before its earlier task has
        // ended.
        let key = Arc::as_ptr(subscriber).addr();
        for trigger in old {
            let Some(waiting) = index.get_mut(trigger) else { continue };
            if waiting.remove(&key).is_some() && waiting.is_empty() {
                index.remove(trigger);
            }
        }
        for trigger in new {
            index.entry(trigger.clone()).or_default().insert(key, subscriber.clone());
        }
    }

    fn wake_for_signals(&self, signals: Vec<Signal>) {
        // The set makes each trigger fire once, however many records have it.
        let mut fired = BTreeSet::<FiredTrigger>::new();
        for Signal { topic, subject, organisation, .. } in signals {
            let folders = subject.match_indices('/').filter_map(|(end, _)| subject.get(..=end));
            let paths = folders.chain(["", subject.as_str()]).map(|path| Trigger::Path(path.to_owned()));
            match topic.as_str() {
                "document" => {
                    fired.extend(paths.map(FiredTrigger::from));
                    if let Some(domain) = organisation {
                        let auid = subject.split('/').next().unwrap_or_default().to_owned();
                        fired.insert(Trigger::AnyInOrganisation { auid, domain }.into());
                    }
                }
                LIVE_STATE => {
                    fired.extend(paths.map(|trigger| FiredTrigger { trigger, live_state_of: Some(subject.clone()) }))
                }
                _ => {
                    fired.insert(Trigger::Credential(subject.clone()).into());
                }
            }
        }
        self.wake(fired);
    }

    fn wake_all(&self) {
        let fired = lock(&self.0).keys().cloned().map(FiredTrigger::from).collect();
        self.wake(fired);
    }

    fn wake(&self, fired: BTreeSet<FiredTrigger>) {
        for FiredTrigger { trigger, live_state_of } in fired {
            let waiting: Vec<_> = lock(&self.0).get(&trigger).into_iter().flat_map(HashMap::values).cloned().collect();
            for subscriber in waiting {
                subscriber.add_news(|news| {
                    news.needs_a_check |= trigger.concerns_a_credential();
                    match &live_state_of {
                        Some(group) => news.live_states.insert(group.clone()),
                        None => news.triggers.insert(trigger.clone()),
                    }
                });
            }
        }
    }
}

pub async fn follow_change_log(notifier: Arc<Notifier>) {
    while !*notifier.server.stopping.borrow() {
        let woken = *lock(&notifier.woken_up_to);
        notifier.server.feed.moves_past(woken).await;
        match notifier.server.cms.while_reachable(notifier.wake_since(woken)).await.flatten() {
            Ok(next) => {
                *lock(&notifier.woken_up_to) = next;
                sleep(PAUSE).await;
            }
            Err(error) => {
                tracing::debug!("cannot read the change log, and will try again: {error}");
                sleep(PAUSE * 20).await;
            }
        }
    }
}

/// Wakes subscriptions when the signing keys change, since a withdrawn key leaves no record in the change log.
pub async fn follow_keys(notifier: Arc<Notifier>) {
    let Some(identity_server) = &notifier.server.identity_server else { return };
    let mut changes = identity_server.key_changes();
    while changes.changed().await.is_ok() {
        notifier.triggers.wake(BTreeSet::from([Trigger::Keys.into()]));
    }
}

impl Notifier {
    /// Returns whether every subscription that this change or an earlier one concerns has been woken.
    pub(super) fn has_woken_for(&self, id: i64) -> bool {
        LogPosition { id, ..self.server.feed.place() } <= *lock(&self.woken_up_to)
    }

    /// Returns the place up to which subscribers have now been woken.
    async fn wake_since(&self, woken: LogPosition) -> cms::Result<LogPosition> {
        let newest = self.server.feed.place();
        if newest.era != woken.era {
            // The feed cannot tell what has changed, as after a failover, so everyone reads again.
            self.group_cache.clear();
            self.triggers.wake_all();
            return Ok(newest);
        }
        let signals = self.server.feed.signals_after(woken.id).await?;
        let Some(id) = signals.last().map(|last| last.id) else { return Ok(woken) };
        self.group_cache.clear();
        self.triggers.wake_for_signals(signals);
        Ok(LogPosition { id, ..woken })
    }
}
