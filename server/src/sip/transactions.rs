//! Retransmission (RFC 3261 section 17): of our requests until they are answered, and of our answers when asked again.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, sleep};

use super::message::Message;
use super::transport::{Flow, Transport};
use super::{Notifier, lock};

const T1: Duration = Duration::from_millis(500);
const T2: Duration = Duration::from_secs(4);
pub const LIFETIME: Duration = Duration::from_secs(32);
/// Bounds the memory that a flood of requests can take.
const MOST_REMEMBERED_BYTES: usize = 32 * 1024 * 1024;

#[derive(Default)]
pub struct Transactions {
    /// Our requests, by their branch.
    unanswered: Mutex<HashMap<String, oneshot::Sender<u16>>>,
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

impl Transactions {
    pub fn arrival(&self, request: &Message, flow: &Flow) -> Arrival {
        let [via, call, sequence] = ["Via", "Call-ID", "CSeq"].map(|name| request.header(name).unwrap_or_default());
        let key: Arc<str> = format!("{} {via} {call} {sequence}", flow.peer).into();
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

    pub fn answered(&self, branch: &str, status: u16) {
        if let Some(waiting) = (status >= 200).then(|| lock(&self.unanswered).remove(branch)).flatten() {
            let _ = waiting.send(status);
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
    /// The final status, or `None` if none comes in time.
    pub(super) async fn request(&self, flow: &Flow, branch: &str, request: Arc<[u8]>) -> Option<u16> {
        let (waiting, answer) = oneshot::channel();
        lock(&self.transactions.unanswered).insert(branch.to_owned(), waiting);
        let _unanswered = Unanswered(&self.transactions, branch);
        let sending = async {
            let mut pause = if flow.transport == Transport::Udp { T1 } else { LIFETIME * 2 };
            loop {
                self.transports.send(flow, request.clone()).await;
                sleep(pause).await;
                pause = T2.min(pause * 2);
            }
        };
        tokio::select! {
            status = answer => status.ok(),
            () = sleep(LIFETIME) => None,
            never = sending => never,
        }
    }
}
