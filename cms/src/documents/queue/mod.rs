//! Makes single writes, which are parsed and validated before they take the writers' lock.
//!
//! Under the lock, [`Access::write`] and [`Access::save`] confirm the credential, read the situation again, and store
//! the write if the situation is the same. Otherwise they prepare the write anew. A handset's large write is never
//! prepared under the lock. The methods of [`crate::Batch`], in contrast, take every step under the lock.
//!
//! - `together` handles small writes. Those that wait at the same time form a round and share a transaction, as waiting
//!   for the disk costs more than the work does. A round has up to 64 writes, and at most 256 KiB from one caller. Each
//!   write is a change set of its own, and nobody is answered before the commit. If the database rejects the round,
//!   each write is tried by itself.
//! - `alone` gives any other write a transaction of its own, one at a time for each caller.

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

use super::{Link, MISSES_BEFORE_LISTING, Mutation, Precondition, Prepared, Situation, WriteRequest, Written};
use crate::error::{Error, Result};
use crate::store::lanes::{LIGHT_WORK, Lanes};
use crate::{Access, Cms};

const MOST_IN_A_ROUND: usize = 64;
// A round may come back to an address, which the lookups allow only until they list who has documents.
const _: () = assert!(MOST_IN_A_ROUND < MISSES_BEFORE_LISTING);
/// This limit leaves room in each round for other callers.
const MOST_OF_ONE_CALLER: usize = 32;
/// This is twice the wait for the writers' lock. It keeps a connection that falls silent from holding the turn.
const LONGEST_WRITE: Duration = Duration::from_secs(60);

/// Stands for one call of [`crate::Batch::put_document`], [`crate::Batch::put_node`], [`crate::Batch::delete_node`] or
/// [`crate::Batch::delete_document`].
pub enum Write {
    Document(&'static Usage, Vec<u8>),
    Node(Selector, Vec<u8>),
    DeleteNode(Selector),
    Delete,
}

/// A write that deletes the document gives `Ok(None)`.
type WriteResult = Result<Option<Written>>;

/// Owns all that a [`WriteRequest`] borrows, so that the write can move to another task or thread.
struct WriteJob {
    access: Arc<Access>,
    address: Address,
    write: Write,
    precondition: Precondition,
    link: Link,
    new_group_domain: OnceLock<String>,
}

impl WriteJob {
    fn request(&self) -> WriteRequest<'_> {
        let mutation = match &self.write {
            Write::Document(usage, body) => Mutation::Document(usage, body),
            Write::Node(selector, body) => Mutation::Node(selector, body),
            Write::DeleteNode(selector) => Mutation::DeleteNode(selector),
            Write::Delete => Mutation::Delete,
        };
        let Self { access, address, precondition, link, new_group_domain, .. } = self;
        WriteRequest { principal: &access.principal, address, mutation, precondition, link, new_group_domain }
    }

    fn prepare(&self, situation: Situation, known_domains: &[String]) -> Result<ReadyWrite> {
        let prepared = situation.prepare(self.request(), known_domains)?;
        Ok(ReadyWrite { situation, prepared })
    }

    fn caller(&self) -> &str {
        self.access.principal.caller()
    }

    fn body_size(&self) -> usize {
        match &self.write {
            Write::Document(_, body) | Write::Node(_, body) => body.len(),
            Write::DeleteNode(_) | Write::Delete => 0,
        }
    }
}

/// Holds a write that has been prepared without the lock, and the situation that it was prepared in.
struct ReadyWrite {
    situation: Situation,
    prepared: Prepared,
}

/// Says what became of a prepared write under the lock.
enum Attempt {
    /// The write was stored. It holds `None` if it deleted the document.
    Stored(Option<Written>),
    /// The situation has changed since the write was prepared, so nothing was stored.
    Overtaken,
}

struct QueuedWrite {
    job: Arc<WriteJob>,
    reply_to: oneshot::Sender<WriteReply>,
}

enum WriteReply {
    Done(WriteResult),
    /// The round did not take the write, so it needs a transaction of its own.
    GoAlone,
}

pub(crate) struct WriteQueue {
    waiting: Mutex<VecDeque<QueuedWrite>>,
    /// A round holds this from when it is picked until it is stored, so that it starts from what the last one has left.
    turn: tokio::sync::Mutex<()>,
    /// A write that goes alone passes its caller's lane, and then its document's.
    callers: Lanes,
    documents: Lanes,
}

impl Default for WriteQueue {
    fn default() -> Self {
        Self { waiting: Mutex::default(), turn: Default::default(), callers: Lanes::new(1), documents: Lanes::new(1) }
    }
}

impl WriteQueue {
    fn waiting(&self) -> MutexGuard<'_, VecDeque<QueuedWrite>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the next round out of the queue. Every caller's first write gets a place before anyone's second. The round
    /// keeps the order of arrival.
    fn next_round(&self) -> Vec<QueuedWrite> {
        let mut waiting = self.waiting();
        waiting.retain(|queued| !queued.reply_to.is_closed());
        let mut writes_by_caller = HashMap::<&str, usize>::new();
        let mut ranked = Vec::new();
        for (position, queued) in waiting.iter().enumerate() {
            let rank = writes_by_caller.entry(queued.job.caller()).or_default();
            *rank += 1;
            if *rank <= MOST_OF_ONE_CALLER {
                ranked.push((*rank, position));
            }
        }
        ranked.sort_unstable();
        let mut chosen: Vec<usize> = ranked.into_iter().take(MOST_IN_A_ROUND).map(|(_, position)| position).collect();
        chosen.sort_unstable();
        // Each removal moves the later writes one position forward.
        chosen.into_iter().enumerate().filter_map(|(removed, position)| waiting.remove(position - removed)).collect()
    }
}

impl Access {
    /// Makes one write as a change set of its own, and returns once it is durable. The result is `None` if the write
    /// deleted the document.
    pub async fn write(self: Arc<Self>, address: Address, write: Write, precondition: Precondition) -> WriteResult {
        let cms = self.cms.clone();
        let job = Arc::new(WriteJob {
            access: self,
            address,
            write,
            precondition,
            link: Link::Keep,
            new_group_domain: OnceLock::new(),
        });
        if job.body_size() <= LIGHT_WORK {
            let (reply_to, reply) = oneshot::channel();
            cms.write_queue.waiting().push_back(QueuedWrite { job: job.clone(), reply_to });
            // The round runs in a task of its own, so that a caller who goes away does not cancel the others' writes.
            // Every queued write starts such a task, so none is left waiting.
            tokio::spawn(async move { cms.write_next_round().await });
            match job.access.cms.unless_given_up(reply).await? {
                Ok(WriteReply::Done(result)) => return result,
                Ok(WriteReply::GoAlone) => {}
                Err(_) => return Err(Error::Internal("The write was interrupted.".into())),
            }
        }
        Box::pin(alone::write(job, None)).await
    }
}

impl Cms {
    async fn with_write_timeout<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let ended = self.while_reachable(tokio::time::timeout(LONGEST_WRITE, work)).await?;
        ended.unwrap_or_else(|_| Err(Error::Internal("The database did not finish a write in time.".into())))
    }
}
