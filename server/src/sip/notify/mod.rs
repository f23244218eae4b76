//! The task that keeps one subscriber up to date, one NOTIFY at a time.

mod changes;
mod end;
mod send;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use cms::subscriptions::Acknowledged;
use tokio::time::{Instant, sleep_until};

use super::dialog::Mode;
use super::difference::{self, Item, Known};
use super::identity::Proof;
use super::subscriber::Subscriber;
use super::transactions::Answer;
use super::wake::{Cause, News};
use super::{Notifier, lock};
use changes::View;
use end::End;

/// In bytes, for the items of one NOTIFY.
const SMALLEST_LIMIT: usize = 500;
/// After a failure that may pass. It doubles with each refusal in a row.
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
    /// In a row.
    refusals: u32,
}

/// What one look at the shared state found to do.
enum Step {
    Tell(Round),
    Check(Proof),
    /// The time is up, or another node has the subscription.
    Finish,
}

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
    End(End),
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
    pub(super) fn run(self: &Arc<Self>, subscriber: Arc<Subscriber>, known: Known) {
        let notifier = self.clone();
        let quiet_until = Instant::now();
        let task = Task {
            notifier,
            subscriber,
            known,
            view: None,
            alarms: Vec::new(),
            quiet_until,
            size_limit: usize::MAX,
            refusals: 0,
        };
        tokio::spawn(task.run());
    }
}

impl Task {
    async fn run(mut self) {
        let end = loop {
            let round = match self.next_step().await {
                Step::Tell(round) => round,
                Step::Finish => break End::TimedOut,
                Step::Check(proof) => {
                    let cms = self.notifier.server.cms.clone();
                    match Box::pin(cms.while_reachable(self.check_while_waiting(&proof))).await {
                        Ok(Ok(())) => {}
                        Ok(Err(Stop::End(end))) => break end,
                        _ => {
                            lock(&self.subscriber.shared).news.needs_a_check = true;
                            tokio::time::sleep(RETRY).await;
                        }
                    }
                    continue;
                }
            };
            let is_full = round.is_full;
            let is_last = round.is_last;
            let needs_a_check = round.news.needs_a_check;
            // Boxed, so that a waiting subscription does not hold the room for it.
            let pause = match Box::pin(self.tell(round)).await {
                Err(Stop::End(End::Rejected)) => break End::Rejected,
                _ if is_last => break End::Quiet,
                Err(Stop::End(end)) => break end,
                Ok(()) => continue,
                Err(Stop::Interrupted) => RETRY,
                Err(Stop::RetryAfter(pause)) => pause,
            };
            (self.view, self.quiet_until) = (None, Instant::now() + pause);
            let news = &mut lock(&self.subscriber.shared).news;
            news.is_in_doubt |= is_full;
            news.needs_a_check |= needs_a_check;
        };
        Box::pin(self.end(end)).await;
    }

    /// Waits until there is something to do.
    async fn next_step(&mut self) -> Step {
        loop {
            let wake_at = {
                let mut shared = lock(&self.subscriber.shared);
                let now = Instant::now();
                let way = &shared.dialog.way;
                // Whoever has lost their connection comes back with a refresh.
                let is_reachable = way.flow.is_open() || self.notifier.proxy_address(way).is_some();
                let has_to_look = self.view.is_none() || !shared.news.is_empty();
                if has_to_look && !is_reachable {
                    self.notifier.note_reach(&mut shared, Some("Its connection has closed.".into()));
                }
                let has_news = is_reachable && has_to_look;
                if shared.has_moved_away {
                    return Step::Finish;
                } else if shared.being_answered > 0 {
                    now + RETRY
                } else if shared.owes_full_state || (has_news && self.quiet_until <= now && now < shared.deadline) {
                    let news = std::mem::take(&mut shared.news);
                    let starts_anew = std::mem::take(&mut shared.owes_full_state);
                    let is_full = starts_anew || news.is_in_doubt;
                    return Step::Tell(Round {
                        news,
                        is_full,
                        starts_anew,
                        is_last: shared.deadline <= now,
                        proof: shared.dialog.proof.clone(),
                        mode: shared.dialog.way.mode,
                    });
                } else if shared.deadline <= now {
                    shared.has_ended = true;
                    return Step::Finish;
                } else if std::mem::take(&mut shared.news.needs_a_check) || self.alarms.is_empty() {
                    return Step::Check(shared.dialog.proof.clone());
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
        let flow = self.flow().await?;
        let cms = self.notifier.server.cms.clone();
        let mut items = tokio::select! {
            biased;
            items = cms.while_reachable(self.look(&round)) => VecDeque::from(items??),
            () = flow.closed() => return Err(Stop::Interrupted),
        };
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
                let answer = self.send(is_final.then_some("timeout"), &difference::document(&root, &body)).await?;
                match answer.status {
                    200..300 => self.refusals = 0,
                    413 | 513 if self.halve_size_limit(body.len()) => continue,
                    _ => return Err(self.after_refusal(&answer)),
                }
            }
            must_send = false;
            items.drain(..count).for_each(|Item { sel, outcome, .. }| self.note(sel, outcome));
            if !items.is_empty() {
                self.notifier.check(&round.proof).await?.ok_or(Stop::End(End::Rejected))?;
                if !round.is_last && lock(&self.subscriber.shared).deadline <= Instant::now() {
                    return Err(Stop::Interrupted);
                }
            }
        }
        self.refusals = 0;
        Ok(())
    }

    /// After a NOTIFY with `sent` bytes of items was too large. Returns whether a smaller one is worth trying.
    fn halve_size_limit(&mut self, sent: usize) -> bool {
        let can_shrink = sent.min(self.size_limit) > SMALLEST_LIMIT;
        if can_shrink {
            self.size_limit = sent.min(self.size_limit) / 2;
        }
        can_shrink
    }

    fn after_refusal(&mut self, &Answer { status, retry_after, .. }: &Answer) -> Stop {
        self.refusals += 1;
        match status {
            // RFC 6665 section 4.2.2 lists the answers that end a subscription. 408 is a proxy's time-out.
            404 | 405 | 408 | 410 | 416 | 480..=485 | 489 | 501 | 604 => Stop::End(End::Refused(status)),
            _ if self.refusals > MOST_RETRIES => Stop::End(End::GivenUp { status, may_be_told: retry_after.is_none() }),
            _ => Stop::RetryAfter((RETRY * (1 << (self.refusals - 1))).max(retry_after.unwrap_or_default())),
        }
    }

    fn note(&mut self, sel: String, state: Option<Acknowledged>) {
        let _ = match &state {
            Some(state) => self.known.insert(sel.clone(), state.clone()),
            None => self.known.remove(&sel),
        };
        let shared = lock(&self.subscriber.shared);
        if !shared.has_moved_away {
            self.notifier.storage.update(&shared.record, |update| drop(update.acknowledged.insert(sel, state)));
        }
    }
}
