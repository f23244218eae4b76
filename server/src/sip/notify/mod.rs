//! Runs the task that keeps one subscriber up to date, one NOTIFY at a time.

mod changes;
mod end;
mod send;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use cms::subscriptions::Acknowledged;
use tokio::time::{Instant, sleep, sleep_until};

use super::delivery::DiffProcessing;
use super::difference::{self, DiffItem, KnownBySel};
use super::identity::Authentication;
use super::subscriber::Subscriber;
use super::transactions::NotifyResponse;
use super::wake::{News, Trigger};
use super::{Notifier, lock};
use changes::Snapshot;
use end::EndReason;

/// The size limit for one NOTIFY's items is halved only while it is above this many bytes.
const SMALLEST_LIMIT: usize = 500;
/// The task pauses this long after a failure that may pass. The pause doubles with each refusal in a row.
const RETRY: Duration = Duration::from_secs(2);
const MOST_RETRIES: u32 = 5;

struct NotifyTask {
    notifier: Arc<Notifier>,
    subscriber: Arc<Subscriber>,
    known: KnownBySel,
    /// This is `None` until the resources have been read, and again after a round has failed.
    snapshot: Option<Snapshot>,
    /// The task is registered to be woken by these.
    triggers: Vec<Trigger>,
    /// No change is notified before this time.
    quiet_until: Instant,
    /// Limits the bytes of one NOTIFY's items. It is lowered when the subscriber or a proxy says that one was too
    /// large.
    size_limit: usize,
    /// Counts the NOTIFYs that have been refused in a row.
    refusals: u32,
}

enum NextAction {
    Notify(Round),
    CheckCredential(Authentication),
    /// The time is up, or another node has the subscription.
    Finish,
}

/// Describes one pass of reading the resources and sending the difference, which may take several NOTIFYs.
struct Round {
    news: News,
    /// Every resource is reported, changed or not.
    is_full: bool,
    /// A SUBSCRIBE has asked for the full state, so the chain of ETags starts anew.
    starts_anew: bool,
    /// The subscription ends with this round.
    is_last: bool,
    authentication: Authentication,
    mode: DiffProcessing,
}

/// Says why a round has stopped early, and whether the subscription ends with it.
enum Stop {
    End(EndReason),
    /// The connection has closed or the subscriber has moved.
    Interrupted,
    RetryAfter(Duration),
}

impl From<cms::Error> for Stop {
    fn from(error: cms::Error) -> Self {
        if !error.is_outage() {
            tracing::warn!("cannot work out a notification, and will try again: {error}");
        }
        Self::RetryAfter(RETRY)
    }
}

impl Notifier {
    pub(super) fn spawn_task(self: &Arc<Self>, subscriber: Arc<Subscriber>, known: KnownBySel) {
        let task = NotifyTask {
            notifier: self.clone(),
            subscriber,
            known,
            snapshot: None,
            triggers: Vec::new(),
            quiet_until: Instant::now(),
            size_limit: usize::MAX,
            refusals: 0,
        };
        tokio::spawn(task.run());
    }
}

impl NotifyTask {
    async fn run(mut self) {
        let end = loop {
            let round = match self.next_action().await {
                NextAction::Notify(round) => round,
                NextAction::Finish => break EndReason::TimedOut,
                NextAction::CheckCredential(authentication) => {
                    let cms = self.notifier.server.cms.clone();
                    match Box::pin(cms.while_reachable(self.check_while_waiting(&authentication))).await {
                        Ok(Ok(())) => {}
                        Ok(Err(Stop::End(end))) => break end,
                        _ => {
                            lock(&self.subscriber.shared).news.needs_a_check = true;
                            sleep(RETRY).await;
                        }
                    }
                    continue;
                }
            };
            let is_full = round.is_full;
            let is_last = round.is_last;
            let needs_a_check = round.news.needs_a_check;
            // The future is boxed, so that a waiting subscription does not hold the memory for it.
            let pause = match Box::pin(self.notify(round)).await {
                Err(Stop::End(end @ (EndReason::Rejected | EndReason::Lost))) => break end,
                _ if is_last => break EndReason::Quiet,
                Err(Stop::End(end)) => break end,
                Ok(()) => continue,
                Err(Stop::Interrupted) => RETRY,
                Err(Stop::RetryAfter(pause)) => pause,
            };
            self.snapshot = None;
            self.quiet_until = Instant::now() + pause;
            let news = &mut lock(&self.subscriber.shared).news;
            news.is_in_doubt |= is_full;
            news.needs_a_check |= needs_a_check;
        };
        Box::pin(self.end(end)).await;
    }

    /// Waits until there is something to do.
    async fn next_action(&mut self) -> NextAction {
        loop {
            let wake_at = {
                let mut shared = lock(&self.subscriber.shared);
                let now = Instant::now();
                let delivery = &shared.dialog.delivery;
                // Whoever has lost their connection comes back with a refresh.
                let is_reachable = delivery.flow.is_open() || self.notifier.proxy_address(delivery).is_some();
                let has_to_read = self.snapshot.is_none() || !shared.news.is_empty();
                if has_to_read && !is_reachable {
                    self.notifier.set_cut_off(&mut shared, Some("Its connection has closed.".into()));
                }
                let has_news = is_reachable && has_to_read;
                if shared.has_moved_away {
                    return NextAction::Finish;
                } else if shared.being_answered > 0 {
                    now + RETRY
                } else if shared.owes_full_state || (has_news && self.quiet_until <= now && now < shared.deadline) {
                    let news = std::mem::take(&mut shared.news);
                    let starts_anew = std::mem::take(&mut shared.owes_full_state);
                    let is_full = starts_anew || news.is_in_doubt;
                    return NextAction::Notify(Round {
                        news,
                        is_full,
                        starts_anew,
                        is_last: shared.deadline <= now,
                        authentication: shared.dialog.authentication.clone(),
                        mode: shared.dialog.delivery.mode,
                    });
                } else if shared.deadline <= now {
                    shared.has_ended = true;
                    return NextAction::Finish;
                } else if std::mem::take(&mut shared.news.needs_a_check) || self.triggers.is_empty() {
                    return NextAction::CheckCredential(shared.dialog.authentication.clone());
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

    async fn notify(&mut self, round: Round) -> Result<(), Stop> {
        // The flow is found first, so that nothing is read for a subscriber who cannot be reached.
        let flow = self.flow().await?;
        let cms = self.notifier.server.cms.clone();
        let mut items = tokio::select! {
            biased;
            items = cms.while_reachable(self.find_changes(&round)) => VecDeque::from(items??),
            () = flow.closed() => return Err(Stop::Interrupted),
        };
        self.record_awaited_documents(&items);
        let mut must_send = round.is_full;
        while must_send || !items.is_empty() {
            let (count, body) = self.pack(&items);
            if must_send || !body.is_empty() {
                let is_final = round.is_last && count == items.len();
                let root = lock(&self.subscriber.shared).dialog.delivery.xcap_root.clone();
                let response = self.send(is_final.then_some("timeout"), &difference::document(&root, &body)).await?;
                match response.status {
                    200..300 => self.refusals = 0,
                    413 | 513 if self.halve_size_limit(body.len()) => continue,
                    _ => return Err(self.after_refusal(&response)),
                }
            }
            must_send = false;
            for item in items.drain(..count) {
                self.note_acknowledgement(&item);
                self.record_known(item.sel, item.outcome);
            }
            if !items.is_empty() {
                self.current_access(&round.authentication).await?;
                if !round.is_last && lock(&self.subscriber.shared).deadline <= Instant::now() {
                    return Err(Stop::Interrupted);
                }
            }
        }
        self.refusals = 0;
        Ok(())
    }

    /// Records each document that the subscriber has not had yet, so that the console counts them as waiting for it.
    fn record_awaited_documents(&mut self, items: &VecDeque<DiffItem>) {
        for item in items.iter().filter(|item| !item.xml.is_empty()) {
            let Some(outcome) = &item.outcome else { continue };
            let known = self.known.get(&item.sel);
            if known.is_none_or(|known| known.document != outcome.document) {
                let awaited = Acknowledged { document: outcome.document.clone(), ..known.cloned().unwrap_or_default() };
                self.record_known(item.sel.clone(), Some(awaited));
            }
        }
    }

    /// Lowers the limit after a NOTIFY with `sent` bytes of items was too large. Returns whether a smaller one is worth
    /// trying.
    fn halve_size_limit(&mut self, sent: usize) -> bool {
        let can_shrink = sent.min(self.size_limit) > SMALLEST_LIMIT;
        if can_shrink {
            self.size_limit = sent.min(self.size_limit) / 2;
        }
        can_shrink
    }

    fn after_refusal(&mut self, &NotifyResponse { status, retry_after, .. }: &NotifyResponse) -> Stop {
        self.refusals += 1;
        match status {
            // RFC 6665 section 4.2.2 lists the answers that end a subscription. 408 is a proxy's time-out.
            404 | 405 | 408 | 410 | 416 | 480..=485 | 489 | 501 | 604 => Stop::End(EndReason::Refused { status }),
            _ if self.refusals > MOST_RETRIES => {
                Stop::End(EndReason::GivenUp { status, may_be_told: retry_after.is_none() })
            }
            _ => {
                let backoff = RETRY * (1 << (self.refusals - 1));
                Stop::RetryAfter(backoff.max(retry_after.unwrap_or_default()))
            }
        }
    }

    /// Records what the subscriber knows of one resource, in memory and in the database.
    fn record_known(&mut self, sel: String, state: Option<Acknowledged>) {
        let _ = match &state {
            Some(state) => self.known.insert(sel.clone(), state.clone()),
            None => self.known.remove(&sel),
        };
        let shared = lock(&self.subscriber.shared);
        if !shared.has_moved_away {
            self.notifier.storage.update(&shared.record, |update| {
                update.acknowledged.insert(sel, state);
            });
        }
    }
}
