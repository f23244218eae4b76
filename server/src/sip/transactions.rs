//! Retransmits our requests until they are answered, and our responses when a request is repeated (RFC 3261 section
//! 17).

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rsipstack::sip::Method;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout, timeout_at};

use super::message::{Message, uri_in};
use super::transport::{Flow, Transport};
use super::via::MAGIC_COOKIE;
use super::{Notifier, lock};

/// The pause between retransmissions starts at `T1` and doubles up to `T2`.
const T1: Duration = Duration::from_millis(500);
const T2: Duration = Duration::from_secs(4);
/// A transaction times out after this long.
pub const LIFETIME: Duration = Duration::from_secs(32);
/// Bounds the memory that a flood of requests can take.
const MOST_REMEMBERED_BYTES: usize = 32 * 1024 * 1024;

#[derive(Default)]
pub struct Transactions {
    /// Maps the branch of each of our open requests to the channel that awaits its responses.
    unanswered: Mutex<HashMap<String, mpsc::Sender<NotifyResponse>>>,
    responses: Mutex<SentResponses>,
}

#[derive(Default)]
struct SentResponses {
    /// The value is `None` while the request is being handled.
    by_request: HashMap<Arc<str>, Option<Arc<[u8]>>>,
    oldest_first: VecDeque<(Instant, Arc<str>)>,
    bytes: usize,
}

impl SentResponses {
    /// Drops the oldest responses for as long as they have expired or there are too many bytes.
    fn prune(&mut self) {
        while let Some((_, key)) = self
            .oldest_first
            .pop_front_if(|(arrived, _)| arrived.elapsed() > LIFETIME || self.bytes > MOST_REMEMBERED_BYTES)
        {
            let response = self.by_request.remove(&key).flatten();
            self.bytes -= key.len() + response.map_or(0, |response| response.len());
        }
    }
}

pub enum Arrival {
    /// The request is new. Its response is to be remembered under `key`.
    First { key: Arc<str> },
    /// The request is a retransmission. `response` is `None` while the first is still being handled.
    Repeat { response: Option<Arc<[u8]>> },
}

pub struct NotifyResponse {
    pub status: u16,
    pub retry_after: Option<Duration>,
    pub contact: Option<String>,
}

/// Returns what the requests of one transaction share (RFC 3261 section 17.2.3). `method`, if given, stands in for the
/// request's own.
fn transaction_key(request: &Message, flow: &Flow, method: Option<&str>) -> Arc<str> {
    let header = |name| request.header(name).unwrap_or_default();
    let via = header("Via");
    let call = header("Call-ID");
    let sequence = header("CSeq");
    let (number, own_method) = sequence.split_once([' ', '\t']).unwrap_or((sequence, ""));
    let unique = request.top_via().and_then(|via| {
        let branch = via.branch().filter(|branch| branch.starts_with(MAGIC_COOKIE))?;
        Some(format!("{branch} {}:{}", via.host.to_ascii_lowercase(), via.port()))
    });
    let sender = unique.unwrap_or_else(|| format!("{via} {:?} {:?}", request.tag("From"), request.tag("To")));
    // A NAT may give a repeated datagram another source. Over a connection nothing is repeated, and a request that
    // comes again on a new one needs its answer and its notifications there.
    let connection = if flow.transport == Transport::Udp { String::new() } else { flow.peer.to_string() };
    format!("{connection} {sender} {call} {number} {}", method.unwrap_or(own_method.trim())).into()
}

impl Transactions {
    /// Returns whether a CANCEL is for a SUBSCRIBE that has arrived.
    pub fn is_cancellable(&self, cancel: &Message, flow: &Flow) -> bool {
        lock(&self.responses).by_request.contains_key(&transaction_key(cancel, flow, Some("SUBSCRIBE")))
    }

    /// Records that a request has arrived, and returns whether it is new or a retransmission.
    pub fn record_arrival(&self, request: &Message, flow: &Flow) -> Arrival {
        let key = transaction_key(request, flow, None);
        let responses = &mut *lock(&self.responses);
        responses.prune();
        if let Some(response) = responses.by_request.get(&key) {
            return Arrival::Repeat { response: response.clone() };
        }
        responses.bytes += key.len();
        responses.by_request.insert(key.clone(), None);
        responses.oldest_first.push_back((Instant::now(), key.clone()));
        Arrival::First { key }
    }

    pub fn remember_response(&self, key: &str, response: &Arc<[u8]>) {
        let responses = &mut *lock(&self.responses);
        if let Some(entry @ None) = responses.by_request.get_mut(key) {
            *entry = Some(response.clone());
            responses.bytes += response.len();
        }
    }

    /// Hands a response to the NOTIFY that awaits it. A response that is garbled, or is meant for someone else, is
    /// dropped (RFC 3261 sections 8.1.3.3, 17.1.3 and 18.3).
    pub fn receive_response(&self, response: &Message, status: u16) {
        let is_sound =
            response.list("Via").count() == 1 && response.sequence(&Method::Notify).is_some() && !response.is_cut_short;
        let Some(branch) = response.top_via().and_then(|via| via.branch()).filter(|_| is_sound) else { return };
        let Some(waiting) = lock(&self.unanswered).get(branch).cloned() else { return };
        let response = NotifyResponse {
            status,
            retry_after: retry_after(response),
            contact: response.list("Contact").next().map(|contact| uri_in(contact).to_owned()),
        };
        // A run of provisional responses must leave room in the channel for the final one.
        if status >= 200 || waiting.capacity() == waiting.max_capacity() {
            let _ = waiting.try_send(response);
        }
    }
}

fn retry_after(response: &Message) -> Option<Duration> {
    let number = response.header("Retry-After")?.split([' ', '\t', '(', ';']).next()?;
    let seconds: u32 = number.parse().ok()?;
    Some(Duration::from_secs(seconds.into()))
}

/// Forgets a request when it is dropped, however the wait for the response has ended.
struct UnansweredGuard<'u> {
    transactions: &'u Transactions,
    branch: &'u str,
}

impl Drop for UnansweredGuard<'_> {
    fn drop(&mut self) {
        lock(&self.transactions.unanswered).remove(self.branch);
    }
}

impl Notifier {
    /// Sends a request and returns its final response, or `None` if none comes in time.
    pub(super) async fn send_request(&self, flow: &Flow, branch: &str, request: Arc<[u8]>) -> Option<NotifyResponse> {
        let (waiting, mut responses) = mpsc::channel(2);
        lock(&self.transactions.unanswered).insert(branch.to_owned(), waiting);
        let _guard = UnansweredGuard { transactions: &self.transactions, branch };
        let exchange = async {
            // Nothing is retransmitted over a connection, so there the pause outlasts the transaction.
            let mut pause = if flow.transport == Transport::Udp { T1 } else { LIFETIME * 2 };
            loop {
                self.transports.send(flow, request.clone()).await;
                let repeat_at = Instant::now() + pause;
                pause = T2.min(pause * 2);
                while let Ok(response) = timeout_at(repeat_at, responses.recv()).await {
                    match response? {
                        // The request has arrived, so repeating it only asks for the final response.
                        NotifyResponse { status: ..200, .. } => pause = T2,
                        response => return Some(response),
                    }
                }
            }
        };
        timeout(LIFETIME, exchange).await.ok().flatten()
    }
}
