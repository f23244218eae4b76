//! The task that keeps one subscriber up to date, one NOTIFY at a time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use cms::Access;
use cms::subscriptions::{Acknowledged, Subscription};
use tokio::time::{Instant, sleep_until};

use super::dialog::Mode;
use super::difference::{self, Comparison, Item, Known};
use super::identity::Proof;
use super::resources::{State, Watch};
use super::subscriber::{SEQUENCE_STORED_EVERY, Shared, Subscriber};
use super::transport::{Flow, Transport};
use super::wake::{Cause, News};
use super::{Notifier, identity, lock};

const LARGEST_DATAGRAM: usize = 65_507;
/// Of the items in one NOTIFY. The rest of a datagram is for the headers.
const LARGEST_OVER_UDP: usize = 60_000;
const LARGEST_OVER_A_CONNECTION: usize = 4 * 1024 * 1024;
const SMALLEST_LIMIT: usize = 500;
/// After a failure that may pass, and how often in a row.
const RETRY: Duration = Duration::from_secs(2);
const MOST_RETRIES: u32 = 5;

struct Task {
    notifier: Arc<Notifier>,
    subscriber: Arc<Subscriber>,
    known: Known,
    /// `None` until the resources have been read, and again when what was found of them cannot be relied on.
    view: Option<View>,
    alarms: Vec<Cause>,
    /// No change is told before this time.
    quiet_until: Instant,
    /// Lowered when the subscriber or a proxy says that a NOTIFY was too large.
    size_limit: usize,
    retries: u32,
}

struct View {
    access: Access,
    watches: Vec<Watch>,
    states: Vec<State>,
}

/// What one look at the shared state found to do.
struct Round {
    news: News,
    is_full: bool,
    starts_anew: bool,
    is_last: bool,
    proof: Proof,
    mode: Mode,
}

/// Why a subscription stops, or a round does.
enum Stop {
    /// With the reason to tell the subscriber, if they can be told.
    End(Option<&'static str>),
    /// The connection has closed or the subscriber has moved.
    Interrupted,
    Retry,
}

impl From<cms::Error> for Stop {
    fn from(error: cms::Error) -> Self {
        if !error.is_outage() {
            tracing::warn!("cannot work out a notification, and will try again: {error}");
        }
        Self::Retry
    }
}

impl Notifier {
    pub(super) fn run(self: &Arc<Self>, subscriber: Arc<Subscriber>, known: Known) {
        let (notifier, quiet_until) = (self.clone(), Instant::now());
        let task = Task {
            notifier,
            subscriber,
            known,
            view: None,
            alarms: Vec::new(),
            quiet_until,
            size_limit: usize::MAX,
            retries: 0,
        };
        tokio::spawn(task.run());
    }
}

impl Task {
    async fn run(mut self) {
        let reason = loop {
            let Some(round) = self.next_round().await else { break Some("timeout") };
            let (is_full, is_last) = (round.is_full, round.is_last);
            // Boxed, so that a waiting subscription does not hold the room for it.
            match Box::pin(self.tell(round)).await {
                Err(Stop::End(reason)) => break reason,
                _ if is_last => break None,
                Ok(()) => self.retries = 0,
                Err(Stop::Interrupted | Stop::Retry) => {
                    (self.view, self.quiet_until) = (None, Instant::now() + RETRY);
                    lock(&self.subscriber.shared).news.is_in_doubt |= is_full;
                }
            }
        };
        self.notifier.alarms.replace(&self.subscriber, &self.alarms, &[]);
        self.notifier.forget(&self.subscriber);
        if let Some(reason) = reason {
            let _ = Box::pin(self.send(Some(reason), "")).await;
        }
    }

    /// Waits until there is something to do. `None` when the time is up, or another node has the subscription.
    async fn next_round(&mut self) -> Option<Round> {
        loop {
            let wake_at = {
                let (mut shared, now) = (lock(&self.subscriber.shared), Instant::now());
                let flow = &shared.dialog.way.flow;
                // Whoever has lost their connection comes back with a refresh.
                let is_reachable = flow.is_open() || self.notifier.proxy_address(&shared.dialog).is_some();
                let has_news = is_reachable && (self.view.is_none() || !shared.news.is_empty());
                if shared.has_moved_away {
                    return None;
                } else if shared.being_answered > 0 {
                    now + RETRY
                } else if shared.owes_full_state || (has_news && self.quiet_until <= now && now < shared.deadline) {
                    let news = std::mem::take(&mut shared.news);
                    let starts_anew = std::mem::take(&mut shared.owes_full_state);
                    let is_full = starts_anew || news.is_in_doubt;
                    return Some(Round {
                        news,
                        is_full,
                        starts_anew,
                        is_last: shared.deadline <= now,
                        proof: shared.dialog.proof.clone(),
                        mode: shared.dialog.way.mode,
                    });
                } else if shared.deadline <= now {
                    shared.has_ended = true;
                    return None;
                } else if has_news {
                    shared.deadline.min(self.quiet_until)
                } else {
                    shared.deadline
                }
            };
            tokio::select! {
                () = self.subscriber.woken.notified() => {}
                () = sleep_until(wake_at) => {}
            }
        }
    }

    async fn tell(&mut self, round: Round) -> Result<(), Stop> {
        // First, so that nothing is read for a subscriber who cannot be told.
        self.flow().await?;
        let cms = self.notifier.server.cms.clone();
        let mut items = VecDeque::from(cms.while_reachable(self.look(&round)).await??);
        let mut must_send = round.is_full;
        // So that the console counts the subscriber as waiting for a document that they have not had yet.
        for Item { sel, outcome, .. } in items.iter().filter(|item| !item.xml.is_empty()) {
            if let Some(Acknowledged { document, .. }) =
                outcome.as_ref().filter(|new| self.known.get(sel).is_none_or(|known| known.document != new.document))
            {
                let waiting =
                    Acknowledged { document: document.clone(), ..self.known.get(sel).cloned().unwrap_or_default() };
                self.note(sel.clone(), Some(waiting));
            }
        }
        while must_send || !items.is_empty() {
            let (count, body) = self.fill(&items);
            if must_send || !body.is_empty() {
                let is_final = round.is_last && count == items.len();
                let root = lock(&self.subscriber.shared).dialog.way.xcap_root.clone();
                match self.send(is_final.then_some("timeout"), &difference::document(&root, &body)).await? {
                    200..300 => {}
                    413 | 513 if body.len().min(self.size_limit) > SMALLEST_LIMIT => {
                        self.size_limit = body.len().min(self.size_limit) / 2;
                        continue;
                    }
                    // RFC 6665 section 4.2.2 lists the answers that end a subscription. 408 is a proxy's time-out.
                    404 | 405 | 408 | 410 | 416 | 480..=485 | 489 | 501 | 604 => return Err(Stop::End(None)),
                    _ if self.retries == MOST_RETRIES => return Err(Stop::End(None)),
                    _ => {
                        self.retries += 1;
                        return Err(Stop::Retry);
                    }
                }
            }
            must_send = false;
            items.drain(..count).for_each(|Item { sel, outcome, .. }| self.note(sel, outcome));
            if !items.is_empty() {
                self.notifier.check(&round.proof).await?.ok_or(Stop::End(Some("rejected")))?;
                if !round.is_last && lock(&self.subscriber.shared).deadline <= Instant::now() {
                    return Err(Stop::Interrupted);
                }
            }
        }
        Ok(())
    }

    /// Reads what may have changed, and compares it with what the subscriber knows.
    async fn look(&mut self, Round { news, is_full, starts_anew, proof, mode, .. }: &Round) -> Result<Vec<Item>, Stop> {
        let notifier = self.notifier.clone();
        let _turn = notifier.readers.acquire().await;
        let rejected = || Stop::End(Some("rejected"));
        let (mut view, is_new) = match self.view.take().filter(|_| !is_full) {
            Some(view) => (view, false),
            None => (self.watch(notifier.check(proof).await?.ok_or_else(rejected)?), true),
        };
        let View { access, watches, states } = &mut view;
        for (watch, state) in watches.iter().zip(states.iter_mut()) {
            let is_stale = is_new
                || watch
                    .causes(access.principal().organisation.as_deref())
                    .iter()
                    .any(|cause| news.causes.contains(cause))
                || (!news.live_states.is_empty()
                    && state.values().any(|entry| news.live_states.contains(&entry.version.address.to_string())));
            if is_stale {
                *state = watch.state(access, &notifier.texts, (!is_new).then_some(&notifier.members)).await?;
                state.retain(|_, entry| proof.covers(entry.version.usage));
            }
        }
        let items =
            Comparison { access, texts: &notifier.texts, mode: *mode, is_full: *is_full, starts_anew: *starts_anew }
                .items(watches, states, &self.known)
                .await?;
        // Last, so that nothing is told which was written after the credential was withdrawn. For a whole fleet, the
        // change log saves asking: a withdrawal that came before a version has woken us by the time that version has.
        let position = notifier.position.load(Ordering::SeqCst);
        let is_logged = |item: &Item| {
            item.brief.is_none() && item.outcome.as_ref().is_some_and(|outcome| outcome.revision <= position)
        };
        let is_settled = !is_new && news.live_states.is_empty() && items.iter().all(is_logged);
        let is_doubted = news.concerns_a_credential() || lock(&self.subscriber.shared).news.concerns_a_credential();
        if is_doubted || !(is_settled || items.is_empty()) {
            notifier.check(proof).await?.filter(|now| now.principal() == access.principal()).ok_or_else(rejected)?;
        }
        self.view = Some(view);
        Ok(items)
    }

    /// Sets the alarms before anything is read, so that no change can fall between the two.
    fn watch(&mut self, access: Access) -> View {
        let watches = Watch::all(&lock(&self.subscriber.shared).record.resources);
        let domain = access.principal().organisation.as_deref();
        let alarms: Vec<_> =
            watches.iter().flat_map(|watch| watch.causes(domain)).chain(identity::causes(&access)).collect();
        self.notifier.alarms.replace(&self.subscriber, &self.alarms, &alarms);
        self.alarms = alarms;
        View { states: vec![State::new(); watches.len()], watches, access }
    }

    /// How many items from the front fit in one NOTIFY, and their text.
    fn fill(&self, items: &VecDeque<Item>) -> (usize, String) {
        let is_udp = lock(&self.subscriber.shared).dialog.way.flow.transport == Transport::Udp;
        let (limit, mut body) =
            (self.size_limit.min(if is_udp { LARGEST_OVER_UDP } else { LARGEST_OVER_A_CONNECTION }), String::new());
        let fits = |Item { xml, brief, .. }: &&Item| {
            let xml = brief.as_ref().filter(|_| xml.len() > limit).unwrap_or(xml);
            let fits = body.is_empty() || body.len() + xml.len() <= limit;
            body += if fits { xml } else { "" };
            fits
        };
        (items.iter().take_while(fits).count(), body)
    }

    fn note(&mut self, sel: String, state: Option<Acknowledged>) {
        let _ = match &state {
            Some(state) => self.known.insert(sel.clone(), state.clone()),
            None => self.known.remove(&sel),
        };
        if !lock(&self.subscriber.shared).has_moved_away {
            self.notifier.storage.update(&self.subscriber.id, |update| drop(update.acknowledged.insert(sel, state)));
        }
    }

    /// The way to the subscriber, which is a new connection if their proxy's has closed.
    async fn flow(&self) -> Result<Flow, Stop> {
        let (flow, proxy) = {
            let Shared { dialog, has_moved_away, .. } = &*lock(&self.subscriber.shared);
            // A restart may have ended our trust in the proxy.
            if *has_moved_away || !self.notifier.is_good_over(&dialog.proof, &dialog.way.flow) {
                return Err(Stop::End(None));
            }
            (dialog.way.flow.clone(), self.notifier.proxy_address(dialog))
        };
        let flow = match proxy {
            _ if flow.is_open() => Some(flow),
            Some(proxy) => self.notifier.connect_to_proxy(proxy).await,
            None => None,
        };
        lock(&self.subscriber.shared).is_cut_off = flow.is_none();
        flow.ok_or(Stop::Interrupted)
    }

    /// Sends one NOTIFY, and returns the answer's status. With `reason`, it says that the subscription has ended.
    async fn send(&mut self, reason: Option<&str>, body: &str) -> Result<u16, Stop> {
        let (moved, branch) = (self.subscriber.moved.notified(), format!("z9hG4bK{}", Subscription::new_id()?));
        let flow = self.flow().await?;
        let request = {
            let mut shared = lock(&self.subscriber.shared);
            shared.dialog.sequence = shared.dialog.sequence.saturating_add(1);
            if shared.dialog.sequence.is_multiple_of(SEQUENCE_STORED_EVERY) {
                self.notifier.store(&shared);
            }
            let seconds = shared.deadline.saturating_duration_since(Instant::now()).as_secs_f64().round();
            let state = reason
                .map_or_else(|| format!("active;expires={seconds}"), |reason| format!("terminated;reason={reason}"));
            shared.dialog.notify(&branch, &state, body)
        };
        if flow.transport == Transport::Udp && request.len() > LARGEST_DATAGRAM {
            return Ok(513);
        }
        self.quiet_until = Instant::now() + self.notifier.settings.interval;
        tokio::select! {
                    biased;
                    status = self.notifier.request(&flow, &branch, request.into()) => {
        self.notifier.server.metrics.count_notification(status);
        status.ok_or(Stop::End(None))
        }
                    () = moved => Err(Stop::Interrupted),
                    () = flow.closed() => Err(Stop::Interrupted),
                }
    }
}
