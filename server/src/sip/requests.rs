//! Checks each request, and answers it.

use std::sync::Arc;

use cms::subscriptions::Subscription;
use common::value::integer;
use common::xcap::multipart::{essence, parameter};
use rsipstack::sip::Method;
use tokio::sync::Semaphore;

use super::body::{ENCODING, accepted_types};
use super::identity::Authentication;
use super::message::{EVENT, MEDIA_TYPE, Message, StartLine};
use super::response::SipRefusal;
use super::subscribe::Accepted;
use super::transactions::Arrival;
use super::transport::Flow;
use super::{Notifier, lock};

const DEFAULT_EXPIRY: u32 = 3600;
const METHODS: &str = "SUBSCRIBE, OPTIONS";

impl Notifier {
    /// Handles a request in a task of its own, so that no message holds up the next. `connection_permits` limits one
    /// connection's requests, so that a peer which does not read its responses holds up nobody else.
    pub(super) async fn receive(
        self: &Arc<Self>,
        message: Message,
        flow: Flow,
        connection_permits: Option<&Arc<Semaphore>>,
    ) {
        match &message.start {
            StartLine::Response { status } => return self.transactions.receive_response(&message, *status),
            // An ACK is never answered. Without a Via, nobody could tell which request a response belongs to.
            StartLine::Request { method, .. } if *method == Method::Ack || message.header("Via").is_none() => return,
            StartLine::Request { .. } => {}
        }
        // When we are swamped, a connection waits, and the sender of a datagram tries again.
        let permit = match connection_permits {
            Some(permits) => permits.clone().acquire_owned().await.ok(),
            None => self.datagram_permits.clone().try_acquire_owned().ok(),
        };
        let Some(permit) = permit else { return };
        let notifier = self.clone();
        let arrival = self.transactions.record_arrival(&message, &flow);
        tokio::spawn(async move {
            match arrival {
                Arrival::First { key } => notifier.respond(&message, flow, &key).await,
                Arrival::Repeat { response: Some(response) } => notifier.transports.send(&flow, response).await,
                Arrival::Repeat { response: None } => {}
            }
            drop(permit);
        });
    }

    async fn respond(self: &Arc<Self>, request: &Message, flow: Flow, key: &str) {
        let handled = self.server.cms.while_reachable(self.handle(request, &flow)).await;
        let outcome = handled.unwrap_or_else(|error| Err(error.into()));
        let response: Arc<[u8]> = match &outcome {
            Ok(Some(Accepted { subscriber, seconds, .. })) => {
                self.storage.flushed().await;
                let contact = lock(&subscriber.shared).dialog.delivery.contact();
                let headers = [("Contact", contact), ("Expires", seconds.to_string())];
                request.response(flow.peer, 200, &subscriber.id, &headers)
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
        self.transactions.remember_response(key, &response);
        self.transports.send(&flow, response).await;
        if let Ok(Some(Accepted { subscriber, .. })) = outcome {
            lock(&subscriber.shared).being_answered -= 1;
            subscriber.woken.notify_one();
        }
    }

    /// Returns `None` for a request that is not a SUBSCRIBE and is to be answered with 200.
    async fn handle(self: &Arc<Self>, request: &Message, flow: &Flow) -> Result<Option<Accepted>, SipRefusal> {
        let StartLine::Request { method, uri } = &request.start else { return Ok(None) };
        if let Some(flaw) = &request.flaw {
            return Err(flaw.clone());
        }
        let is_missing = |name: &&str| request.header(name).is_none_or(str::is_empty);
        if let Some(missing) = ["From", "To", "Call-ID"].into_iter().find(is_missing) {
            return Err(SipRefusal::new(400, format!("The {missing} header is missing.")));
        }
        let sequence = request
            .sequence(method)
            .ok_or_else(|| SipRefusal::new(400, "CSeq must be a number and the request's method."))?;
        match method {
            Method::Options | Method::Subscribe => {
                check_scheme(uri)?;
                check_extensions(request)?;
            }
            // A CANCEL has no effect, as only an INVITE can be called off (RFC 3261 section 9.2).
            Method::Cancel if self.transactions.is_cancellable(request, flow) => return Ok(None),
            Method::Cancel | Method::Bye | Method::Notify => return Err(unknown_dialog()),
            _ => return Err(SipRefusal::new(405, "This server only takes subscriptions.").with("Allow", METHODS)),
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
        let granted_seconds = |authentication: &Authentication| {
            wanted.min(authentication.runs_out_at().saturating_sub(self.server.cms.now())).max(0)
        };
        let accepted = match request.tag("To") {
            Some(tag) => self.refresh(request, tag, flow, sequence, body, granted_seconds).await?,
            None => self.subscribe(request, uri, flow, sequence, body, granted_seconds).await?,
        };
        Ok(Some(accepted))
    }

    fn wanted_seconds(&self, request: &Message) -> Result<i64, SipRefusal> {
        let seconds = match request.header("Expires") {
            None => Some(DEFAULT_EXPIRY.into()),
            Some(given) => integer(given).filter(|_| given.starts_with(|c: char| c.is_ascii_digit())),
        };
        let seconds = seconds.ok_or_else(|| SipRefusal::new(400, "Expires must be a number of seconds."))?;
        Ok(seconds.min(self.settings.longest_expiry.into()))
    }
}

pub fn unknown_dialog() -> SipRefusal {
    SipRefusal::new(481, "There is no such subscription. Subscribe anew.")
}

/// Checks the request URI's scheme (RFC 3261 section 8.2.2.1). A service may be named by a URN (RFC 5031).
fn check_scheme(uri: &str) -> Result<(), SipRefusal> {
    let scheme = uri.split(':').next().unwrap_or_default().to_ascii_lowercase();
    if !["sip", "sips", "tel", "urn"].contains(&scheme.as_str()) {
        return Err(SipRefusal::new(416, "The request URI must be a SIP or TEL URI, or a URN."));
    }
    Ok(())
}

fn check_extensions(request: &Message) -> Result<(), SipRefusal> {
    let required: Vec<_> = request.list("Require").collect();
    if !required.is_empty() {
        return Err(SipRefusal::new(420, "No extension is supported.").with("Unsupported", required.join(", ")));
    }
    Ok(())
}

fn check_headers(request: &Message) -> Result<(), SipRefusal> {
    if request.header("Event").map(essence).as_deref() != Some(EVENT) {
        return Err(SipRefusal::new(489, "The event package must be xcap-diff.").with("Allow-Events", EVENT));
    }
    let is_acceptable = |range: &str| {
        let is_refused = parameter(range, "q").is_some_and(|weight| weight.parse() == Ok(0.0));
        [MEDIA_TYPE, "application/*", "*/*"].contains(&essence(range).as_str()) && !is_refused
    };
    if request.header("Accept").is_some() && !request.list("Accept").any(is_acceptable) {
        return Err(SipRefusal::new(406, format!("Accept must have {MEDIA_TYPE}.")));
    }
    if request.tag("From").is_none() {
        return Err(SipRefusal::new(400, "The From header needs a tag."));
    }
    Ok(())
}
