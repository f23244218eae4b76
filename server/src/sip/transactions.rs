//! Retransmission (RFC 3261 section 17): of our requests until they are answered, and of our answers when asked again.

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

const T1: Duration = Duration::from_millis(500);
const T2: Duration = Duration::from_secs(4);
pub const LIFETIME: Duration = Duration::from_secs(32);
/// Bounds the memory that a flood of requests can take.
const MOST_REMEMBERED_BYTES: usize = 32 * 1024 * 1024;

#[derive(Default)]
pub struct Transactions {
    /// Our requests, by their branch.
    unanswered: Mutex<HashMap<String, mpsc::Sender<Answer>>>,
    answers: Mutex<Answers>,
}

#[derive(Default)]
struct Answers {
    /// `None` while the request is being worked on.
    by_request: HashMap<Arc<str>, Option<Arc<[u8]>>>,
    oldest_first: VecDeque<(Instant, Arc<str>)>,
    bytes: usize,
}

pub enum Arrival {
    /// With what to remember the answer under.
    First(Arc<str>),
    /// With the answer, if there is one yet.
    Repeat(Option<Arc<[u8]>>),
}

/// What a NOTIFY was answered with.
pub struct Answer {
    pub status: u16,
    pub retry_after: Option<Duration>,
    pub contact: Option<String>,
}

/// What the requests of one transaction share (RFC 3261 section 17.2.3), if their method is `method`.
fn transaction_key(request: &Message, flow: &Flow, method: Option<&str>) -> Arc<str> {
    let [via, call, sequence] = ["Via", "Call-ID", "CSeq"].map(|name| request.header(name).unwrap_or_default());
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
    /// Whether a CANCEL is for a SUBSCRIBE that has arrived.
    pub fn is_cancellable(&self, cancel: &Message, flow: &Flow) -> bool {
        lock(&self.answers).by_request.contains_key(&transaction_key(cancel, flow, Some("SUBSCRIBE")))
    }

    pub fn arrival(&self, request: &Message, flow: &Flow) -> Arrival {
        let key = transaction_key(request, flow, None);
        let answers = &mut *lock(&self.answers);
        while let Some((_, old)) = answers
            .oldest_first
            .pop_front_if(|(at, _)| at.elapsed() > LIFETIME || answers.bytes > MOST_REMEMBERED_BYTES)
        {
            answers.bytes -= old.len() + answers.by_request.remove(&old).flatten().map_or(0, |answer| answer.len());
        }
        if let Some(answer) = answers.by_request.get(&key) {
            return Arrival::Repeat(answer.clone());
        }
        answers.bytes += key.len();
        answers.by_request.insert(key.clone(), None);
        answers.oldest_first.push_back((Instant::now(), key.clone()));
        Arrival::First(key)
    }

    pub fn remember(&self, request: &str, answer: &Arc<[u8]>) {
        let answers = &mut *lock(&self.answers);
        if let Some(slot @ None) = answers.by_request.get_mut(request) {
            *slot = Some(answer.clone());
            answers.bytes += answer.len();
        }
    }

    /// Drops a response that is garbled, or is for another than us (RFC 3261 sections 8.1.3.3, 17.1.3 and 18.3).
    pub fn answered(&self, response: &Message, status: u16) {
        let is_sound =
            response.list("Via").count() == 1 && response.sequence(&Method::Notify).is_some() && !response.is_cut_short;
        let Some(branch) = response.top_via().and_then(|via| via.branch()).filter(|_| is_sound) else { return };
        let Some(waiting) = lock(&self.unanswered).get(branch).cloned() else { return };
        let seconds = response.header("Retry-After").and_then(|value| value.split([' ', '\t', '(', ';']).next());
        let answer = Answer {
            status,
            retry_after: seconds
                .and_then(|seconds| seconds.parse::<u32>().ok())
                .map(|seconds| Duration::from_secs(seconds.into())),
            contact: response.list("Contact").next().map(|contact| uri_in(contact).to_owned()),
        };
        // A run of provisional answers must leave room for the final one.
        if status >= 200 || waiting.capacity() == waiting.max_capacity() {
            let _ = waiting.try_send(answer);
        }
    }
}

/// Forgets a request however the wait for its answer ends.
struct Unanswered<'u>(&'u Transactions, &'u str);

impl Drop for Unanswered<'_> {
    fn drop(&mut self) {
        lock(&self.0.unanswered).remove(self.1);
    }
}

impl Notifier {
    /// The final answer, or `None` if none comes in time.
    pub(super) async fn request(&self, flow: &Flow, branch: &str, request: Arc<[u8]>) -> Option<Answer> {
        let (waiting, mut answers) = mpsc::channel(2);
        lock(&self.transactions.unanswered).insert(branch.to_owned(), waiting);
        let _unanswered = Unanswered(&self.transactions, branch);
        let exchange = async {
            let mut pause = if flow.transport == Transport::Udp { T1 } else { LIFETIME * 2 };
            loop {
                self.transports.send(flow, request.clone()).await;
                let repeat_at = Instant::now() + pause;
                pause = T2.min(pause * 2);
                while let Ok(answer) = timeout_at(repeat_at, answers.recv()).await {
                    match answer? {
                        // The request has arrived, so repeating it only asks for the final answer.
                        Answer { status: ..200, .. } => pause = T2,
                        answer => return Some(answer),
                    }
                }
            }
        };
        timeout(LIFETIME, exchange).await.ok().flatten()
    }
}
