//! Checks each request, and answers it.

use std::sync::Arc;

use cms::subscriptions::Subscription;
use common::xcap::multipart::{essence, parameter};
use rsipstack::sip::Method;
use tokio::sync::Semaphore;

use super::body::{ENCODING, accepted_types};
use super::identity::Proof;
use super::message::{EVENT, MEDIA_TYPE, Message, Refusal, Start};
use super::subscribe::Accepted;
use super::transactions::Arrival;
use super::transport::Flow;
use super::{Notifier, lock};

const DEFAULT_EXPIRY: u32 = 3600;
const METHODS: &str = "SUBSCRIBE, OPTIONS";

impl Notifier {
    /// Leaves the work to a task, so that no message holds up the next. `share` limits one connection's requests, so
    /// that a peer which does not read its answers holds up nobody else.
    pub(super) async fn receive(self: &Arc<Self>, message: Message, flow: Flow, share: Option<&Arc<Semaphore>>) {
        match &message.start {
            Start::Response(status) => return self.transactions.answered(&message, *status),
            // Without a Via, nobody could tell what an answer is to.
            Start::Request(method, _) if *method == Method::Ack || message.header("Via").is_none() => return,
            Start::Request(..) => {}
        }
        // When we are swamped, a connection waits, and the sender of a datagram tries again.
        let permit = match share {
            Some(share) => share.clone().acquire_owned().await.ok(),
            None => self.datagrams.clone().try_acquire_owned().ok(),
        };
        let Some(permit) = permit else { return };
        let notifier = self.clone();
        let arrival = self.transactions.arrival(&message, &flow);
        tokio::spawn(async move {
            match arrival {
                Arrival::First(key) => notifier.answer(&message, flow, &key).await,
                Arrival::Repeat(Some(answer)) => notifier.transports.send(&flow, answer).await,
                Arrival::Repeat(None) => {}
            }
            drop(permit);
        });
    }

    async fn answer(self: &Arc<Self>, request: &Message, flow: Flow, key: &str) {
        let outcome = self
            .server
            .cms
            .while_reachable(self.handle(request, &flow))
            .await
            .unwrap_or_else(|error| Err(error.into()));
        let answer: Arc<[u8]> = match &outcome {
            Ok(Some(Accepted { subscriber, seconds, .. })) => {
                self.storage.flushed().await;
                let contact = lock(&subscriber.shared).dialog.way.contact();
                request.response(
                    flow.peer,
                    200,
                    &subscriber.id,
                    &[("Contact", contact), ("Expires", seconds.to_string())],
                )
            }
            Ok(None) => {
                let offers = [
                    ("Allow", METHODS.into()),
                    ("Allow-Events", EVENT.into()),
                    ("Accept", accepted_types()),
                    ("Accept-Encoding", ENCODING.into()),
                ];
                request.response(flow.peer, 200, &Subscription::new_id().unwrap_or_default(), &offers)
            }
            Err(refusal) => request.refusal(flow.peer, refusal.clone()),
        }
        .into();
        self.transactions.remember(key, &answer);
        self.transports.send(&flow, answer).await;
        if let Ok(Some(Accepted { subscriber, .. })) = outcome {
            lock(&subscriber.shared).being_answered -= 1;
            subscriber.woken.notify_one();
        }
    }

    /// `None` for a request that is no SUBSCRIBE, and is answered with 200.
    async fn handle(self: &Arc<Self>, request: &Message, flow: &Flow) -> Result<Option<Accepted>, Refusal> {
        let Start::Request(method, uri) = &request.start else { return Ok(None) };
        request.flaw.clone().map_or(Ok(()), Err)?;
        if let Some(missing) =
            ["From", "To", "Call-ID"].into_iter().find(|name| request.header(name).is_none_or(str::is_empty))
        {
            return Err(Refusal::new(400, format!("The {missing} header is missing.")));
        }
        let sequence = request
            .sequence(method)
            .ok_or_else(|| Refusal::new(400, "CSeq must be a number and the request's method."))?;
        match method {
            Method::Options | Method::Subscribe => check_scheme(uri).and_then(|()| check_extensions(request))?,
            // It has no effect, as only an INVITE can be called off (RFC 3261 section 9.2).
            Method::Cancel if self.transactions.is_cancellable(request, flow) => return Ok(None),
            Method::Cancel | Method::Bye | Method::Notify => return Err(unknown_dialog()),
            _ => return Err(Refusal::new(405, "This server only takes subscriptions.").with("Allow", METHODS)),
        }
        // A proxy asks with OPTIONS whether to send us subscriptions.
        if *method == Method::Options || self.server.feed.position().is_none() {
            self.server.feed.catch_up().await?;
        }
        if *method == Method::Options {
            return self.read_body(request, flow).await.map(|_| None);
        }
        check_headers(request)?;
        let body = self.read_body(request, flow).await?;
        let wanted = self.wanted_seconds(request)?;
        let granted = |proof: &Proof| wanted.min(proof.runs_out_at().saturating_sub(self.server.cms.now())).max(0);
        match request.tag("To") {
            Some(tag) => self.refresh(request, tag, flow, sequence, body, granted).await,
            None => self.subscribe(request, uri, flow, sequence, body, granted).await,
        }
        .map(Some)
    }

    fn wanted_seconds(&self, request: &Message) -> Result<i64, Refusal> {
        let seconds = match request.header("Expires") {
            None => Some(DEFAULT_EXPIRY.into()),
            Some(given) => common::value::integer(given).filter(|_| given.starts_with(|c: char| c.is_ascii_digit())),
        };
        Ok(seconds
            .ok_or_else(|| Refusal::new(400, "Expires must be a number of seconds."))?
            .min(self.settings.longest_expiry.into()))
    }
}

pub fn unknown_dialog() -> Refusal {
    Refusal::new(481, "There is no such subscription. Subscribe anew.")
}

/// RFC 3261 section 8.2.2.1. A service may be named by a URN (RFC 5031).
fn check_scheme(uri: &str) -> Result<(), Refusal> {
    let scheme = uri.split(':').next().unwrap_or_default().to_ascii_lowercase();
    let is_known = ["sip", "sips", "tel", "urn"].contains(&scheme.as_str());
    is_known.then_some(()).ok_or_else(|| Refusal::new(416, "The request URI must be a SIP or TEL URI, or a URN."))
}

fn check_extensions(request: &Message) -> Result<(), Refusal> {
    let required: Vec<_> = request.list("Require").collect();
    if !required.is_empty() {
        return Err(Refusal::new(420, "No extension is supported.").with("Unsupported", required.join(", ")));
    }
    Ok(())
}

fn check_headers(request: &Message) -> Result<(), Refusal> {
    if request.header("Event").map(essence).as_deref() != Some(EVENT) {
        return Err(Refusal::new(489, "The event package must be xcap-diff.").with("Allow-Events", EVENT));
    }
    let is_acceptable = |range: &str| {
        let is_refused = parameter(range, "q").is_some_and(|weight| weight.parse() == Ok(0.0));
        [MEDIA_TYPE, "application/*", "*/*"].contains(&essence(range).as_str()) && !is_refused
    };
    if request.header("Accept").is_some() && !request.list("Accept").any(is_acceptable) {
        return Err(Refusal::new(406, format!("Accept must have {MEDIA_TYPE}.")));
    }
    request.tag("From").map(drop).ok_or_else(|| Refusal::new(400, "The From header needs a tag."))
}
