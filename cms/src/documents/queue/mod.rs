//! Single writes, which are parsed and validated before they take the writers' lock.
//!
//! Small ones that arrive together share a transaction, as waiting for the disk costs more than the work does. Large
//! ones go alone, one at a time for each caller.

mod alone;
mod together;

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use common::address::Address;
use common::usage::Usage;
use common::xcap::node::Selector;
use tokio::sync::oneshot;

pub use alone::Save;

use crate::documents::{Link, Mutation, Precondition, WriteRequest, Written};
use crate::error::{Error, Result};
use crate::store::lanes::{LIGHT_WORK, Lanes};
use crate::{Access, Cms};

const MOST_IN_A_GROUP: usize = 64;
// A group may come back to an address, which the lookups allow only until they list who has documents.
const _: () = assert!(MOST_IN_A_GROUP < crate::documents::MISSES_BEFORE_LISTING);
/// Leaves room in each group for other callers.
const MOST_OF_ONE_CALLER: usize = 32;
/// Twice the wait for the writers' lock. A connection that falls silent must not keep the turn.
const LONGEST_WRITE: Duration = Duration::from_secs(60);

/// One call of [`crate::Batch::put_document`], [`crate::Batch::put_node`], [`crate::Batch::delete_node`] or
/// [`crate::Batch::delete_document`].
pub enum Write {
    Document(&'static Usage, Vec<u8>),
    Node(Selector, Vec<u8>),
    DeleteNode(Selector),
    Delete,
}

/// `None` if the document is gone.
type Outcome = Result<Option<Written>>;

struct Job {
    access: Arc<Access>,
    address: Address,
    write: Write,
    precondition: Precondition,
    link: Link,
    home: OnceLock<String>,
}

impl Job {
    fn request(&self) -> WriteRequest<'_> {
        let change = match &self.write {
            Write::Document(usage, body) => Mutation::Document(usage, body),
            Write::Node(selector, body) => Mutation::Node(selector, body),
            Write::DeleteNode(selector) => Mutation::DeleteNode(selector),
            Write::Delete => Mutation::Delete,
        };
        let Self { access, address, precondition, link, home, .. } = self;
        WriteRequest { principal: &access.principal, address, change, precondition, link, home }
    }

    fn caller(&self) -> &str {
        self.access.principal.caller()
    }

    fn body_size(&self) -> usize {
        if let Write::Document(_, body) | Write::Node(_, body) = &self.write { body.len() } else { 0 }
    }
}

struct Waiting {
    job: Arc<Job>,
    /// Is sent `None` if the write is to go alone.
    reply: oneshot::Sender<Option<Outcome>>,
}

pub(crate) struct Queue {
    waiting: Mutex<VecDeque<Waiting>>,
    /// Held for a group from when it is picked until it is stored, so that each starts from what the last has left.
    turn: tokio::sync::Mutex<()>,
    /// For writes that go alone, by their caller and by their document.
    callers: Lanes,
    documents: Lanes,
}

impl Default for Queue {
    fn default() -> Self {
        Self { waiting: Mutex::default(), turn: Default::default(), callers: Lanes::new(1), documents: Lanes::new(1) }
    }
}

impl Queue {
    fn waiting(&self) -> MutexGuard<'_, VecDeque<Waiting>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every caller's first write gets a place before anyone's second. The group keeps their order of arrival.
    fn next_group(&self) -> Vec<Waiting> {
        let mut waiting = self.waiting();
        waiting.retain(|one| !one.reply.is_closed());
        let mut counts = HashMap::<&str, usize>::new();
        let mut ranked = Vec::new();
        for (position, one) in waiting.iter().enumerate() {
            let count = counts.entry(one.job.caller()).or_default();
            *count += 1;
            if *count <= MOST_OF_ONE_CALLER {
                ranked.push((*count, position));
            }
        }
        ranked.sort_unstable();
        let mut chosen = Vec::from_iter(ranked.into_iter().take(MOST_IN_A_GROUP).map(|(_, position)| position));
        chosen.sort_unstable();
        chosen.into_iter().enumerate().filter_map(|(taken, position)| waiting.remove(position - taken)).collect()
    }
}

impl Access {
    /// Makes one write as a change set of its own, and returns once it is durable. `None` if the document is gone.
    pub async fn write(self: Arc<Self>, address: Address, write: Write, precondition: Precondition) -> Outcome {
        let cms = self.cms.clone();
        let job = Arc::new(Job { access: self, address, write, precondition, link: Link::Keep, home: OnceLock::new() });
        if job.body_size() <= LIGHT_WORK {
            let (reply, outcome) = oneshot::channel();
            cms.write_queue.waiting().push_back(Waiting { job: job.clone(), reply });
            // A task of its own, so that a caller who goes away does not take the others' writes along. As each job
            // brings one, none is left waiting.
            tokio::spawn(async move { cms.write_next_group().await });
            let outcome = job.access.cms.unless_given_up(outcome).await?;
            if let Some(outcome) = outcome.map_err(|_| Error::Internal("The write was interrupted.".into()))? {
                return outcome;
            }
        }
        Box::pin(alone::write(job, None)).await
    }
}

impl Cms {
    async fn in_time<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let ended = self.while_reachable(tokio::time::timeout(LONGEST_WRITE, work)).await?;
        ended.unwrap_or_else(|_| Err(Error::Internal("The database did not finish a write in time.".into())))
    }
}
