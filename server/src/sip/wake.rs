//! Follows the change log, and wakes the subscriptions that a change may concern.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cms::Place;
use cms::subscriptions::Signal;
use common::wire::records::LIVE_STATE;

use super::subscriber::Subscriber;
use super::{Notifier, lock};

/// Lets a run of changes gather.
const PAUSE: Duration = Duration::from_millis(50);

/// Something that a subscription waits for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cause {
    /// A change to the document with this path, or to one below it if it ends in a slash.
    Path(String),
    /// A change to a document of this AUID in this organisation, which may change what fits a handset best.
    Rival(String, String),
    /// A record with this subject: a token's ID, an MCPTT ID or a domain.
    Credential(String),
    /// A change to the keys that access tokens are signed with.
    Keys,
}

impl Cause {
    fn concerns_a_credential(&self) -> bool {
        matches!(self, Self::Credential(_) | Self::Keys)
    }
}

/// What has happened since a subscription last looked.
#[derive(Default)]
pub struct News {
    pub causes: BTreeSet<Cause>,
    /// The paths of groups with a new live state. That brings none into a collection, so it is no cause for all.
    pub live_states: BTreeSet<String>,
    /// The subscriber may have missed the full state, or be gone. Sending it again settles both.
    pub is_in_doubt: bool,
    /// One of the causes concerns the credential, which has not been checked since.
    pub needs_a_check: bool,
}

impl News {
    pub fn concerns_a_credential(&self) -> bool {
        self.causes.iter().any(Cause::concerns_a_credential)
    }

    pub fn is_empty(&self) -> bool {
        self.causes.is_empty() && self.live_states.is_empty() && !self.is_in_doubt
    }
}

#[derive(Default)]
pub struct Alarms(Mutex<HashMap<Cause, HashMap<usize, Arc<Subscriber>>>>);

impl Alarms {
    pub fn replace(&self, subscriber: &Arc<Subscriber>, old: &[Cause], new: &[Cause]) {
        // Not by its ID: a subscription may come back from another node before its earlier task has ended.
        let mut alarms = lock(&self.0);
        let key = Arc::as_ptr(subscriber).addr();
        for cause in old {
            if alarms.get_mut(cause).is_some_and(|waiting| waiting.remove(&key).is_some() && waiting.is_empty()) {
                alarms.remove(cause);
            }
        }
        for cause in new {
            alarms.entry(cause.clone()).or_default().insert(key, subscriber.clone());
        }
    }

    fn ring(&self, signals: Vec<Signal>) {
        // Each cause once, however many records have it.
        let mut causes = BTreeSet::new();
        for Signal { topic, subject, organisation, .. } in signals {
            let folders = subject.match_indices('/').filter_map(|(end, _)| subject.get(..=end));
            let paths = folders.chain(["", subject.as_str()]).map(|path| Cause::Path(path.to_owned()));
            match topic.as_str() {
                "document" => {
                    let auid = subject.split('/').next().unwrap_or_default().to_owned();
                    causes.extend(
                        paths.chain(organisation.map(|domain| Cause::Rival(auid, domain))).map(|cause| (cause, None)),
                    );
                }
                LIVE_STATE => causes.extend(paths.map(|cause| (cause, Some(subject.clone())))),
                _ => drop(causes.insert((Cause::Credential(subject.clone()), None))),
            }
        }
        self.ring_for(causes);
    }

    fn ring_all(&self) {
        let causes = lock(&self.0).keys().map(|cause| (cause.clone(), None)).collect();
        self.ring_for(causes);
    }

    /// Each cause comes with the path of the group whose live state is all that has changed, if it is.
    fn ring_for(&self, causes: BTreeSet<(Cause, Option<String>)>) {
        for (cause, group) in causes {
            let waiting: Vec<_> = lock(&self.0).get(&cause).into_iter().flat_map(HashMap::values).cloned().collect();
            for subscriber in waiting {
                subscriber.tell(|news| {
                    news.needs_a_check |= cause.concerns_a_credential();
                    match &group {
                        Some(group) => news.live_states.insert(group.clone()),
                        None => news.causes.insert(cause.clone()),
                    }
                });
            }
        }
    }
}

pub async fn follow(notifier: Arc<Notifier>) {
    while !*notifier.server.stopping.borrow() {
        let woken = *lock(&notifier.woken);
        notifier.server.feed.moves_past(woken).await;
        match notifier.server.cms.while_reachable(notifier.wake_since(woken)).await.flatten() {
            Ok(next) => {
                *lock(&notifier.woken) = next;
                tokio::time::sleep(PAUSE).await;
            }
            Err(error) => {
                tracing::debug!("cannot read the change log, and will try again: {error}");
                tokio::time::sleep(PAUSE * 20).await;
            }
        }
    }
}

/// A withdrawn key leaves no record in the change log.
pub async fn follow_keys(notifier: Arc<Notifier>) {
    let Some(identity_server) = &notifier.server.identity_server else { return };
    let mut changes = identity_server.key_changes();
    while changes.changed().await.is_ok() {
        notifier.alarms.ring_for([(Cause::Keys, None)].into());
    }
}

impl Notifier {
    /// Whether all whom this change or an earlier one concerns have been woken.
    pub(super) fn has_woken_for(&self, id: i64) -> bool {
        Place { id, ..self.server.feed.place() } <= *lock(&self.woken)
    }

    /// Returns the place up to which subscribers have now been woken.
    async fn wake_since(&self, woken: Place) -> cms::Result<Place> {
        let newest = self.server.feed.place();
        if newest.era != woken.era {
            // Nothing says which changes are undone, so everyone looks again.
            self.members.forget();
            self.alarms.ring_all();
            return Ok(newest);
        }
        let signals = self.server.cms.signals_after(woken.id).await?;
        let Some(id) = signals.last().map(|last| last.id) else { return Ok(woken) };
        self.members.forget();
        self.alarms.ring(signals);
        Ok(Place { id, ..woken })
    }
}
