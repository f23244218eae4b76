//! Commits the writes that arrive together in one transaction, as waiting for the disk costs more than the work does.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use common::address::Address;
use common::node::Selector;
use common::usage::Usage;
use common::xml::Document;
use tokio::sync::oneshot;

use crate::error::{Error, Result};
use crate::{Access, Batch, Cms, Link, Precondition, Written};

const MOST_IN_A_GROUP: usize = 64;
// A group may come back to an address, which the lookups allow only until they list who has documents.
const _: () = assert!(MOST_IN_A_GROUP < crate::documents::MISSES_BEFORE_LISTING);
/// Of bodies. Those in a group wait for each other to be validated.
const MOST_BYTES_IN_A_GROUP: usize = 1024 * 1024;

/// Twice the wait for the writers' lock. A connection that falls silent must not keep the turn.
const LONGEST_GROUP: std::time::Duration = std::time::Duration::from_secs(60);
/// A parsed document is several times its size, and the write is not authorised yet.
const LARGEST_PARSED_AHEAD: usize = 64 * 1024;

/// One call of [`Batch::put_document`], [`Batch::put_node`], [`Batch::delete_node`] or [`Batch::delete_document`].
pub enum Write {
    Document(&'static Usage, Vec<u8>),
    Node(Selector, Vec<u8>),
    DeleteNode(Selector),
    Delete,
}

type Outcome = Result<Option<Written>>;

struct Job {
    access: Arc<Access>,
    address: Address,
    write: Write,
    /// The body of a [`Write::Document`], if it has been parsed while others were writing.
    parsed: Option<Document>,
    precondition: Precondition,
}

#[derive(Default)]
pub(crate) struct Queue(Mutex<VecDeque<(Job, oneshot::Sender<Outcome>)>>);

impl Queue {
    fn next_group(&self) -> (Vec<Job>, Vec<oneshot::Sender<Outcome>>) {
        let (mut waiting, mut bytes) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), 0);
        // Whoever has been told of a failure may have written anew through another node.
        waiting.retain(|(_, reply)| !reply.is_closed());
        let has_room = |(job, _): &&(Job, _)| {
            let had_room = bytes < MOST_BYTES_IN_A_GROUP;
            if let Write::Document(_, body) | Write::Node(_, body) = &job.write {
                bytes += body.len();
            }
            had_room
        };
        let count = waiting.iter().take(MOST_IN_A_GROUP).take_while(has_room).count();
        waiting.drain(..count).unzip()
    }
}

impl Access {
    /// Makes one write as a change set of its own, and returns once it is durable. `None` if the document is gone.
    pub async fn write(self: Arc<Self>, address: Address, write: Write, precondition: Precondition) -> Outcome {
        let (cms, (reply, outcome)) = (self.cms.clone(), oneshot::channel());
        let parsed = match &write {
            Write::Document(_, body) if body.len() <= LARGEST_PARSED_AHEAD => Document::from_bytes(body).ok(),
            _ => None,
        };
        let job = Job { access: self, address, write, parsed, precondition };
        cms.shared.queue.0.lock().unwrap_or_else(PoisonError::into_inner).push_back((job, reply));
        // A task of its own, so that a caller who goes away does not take the others' writes along. As each job brings
        // one, none is left waiting.
        tokio::spawn(async move { cms.write_next_group().await });
        outcome.await.unwrap_or_else(|_| Err(Error::Internal("The write was interrupted.".into())))
    }
}

impl Cms {
    async fn write_next_group(&self) {
        let _turn = self.write_turn().await;
        let (jobs, replies) = self.shared.queue.next_group();
        if jobs.is_empty() {
            return;
        }
        let work = tokio::time::timeout(LONGEST_GROUP, Box::pin(write_all(&jobs)));
        let too_long = || Error::Internal("The database did not finish a write in time.".into());
        let outcomes = self.while_reachable(work).await.and_then(|ended| ended.unwrap_or_else(|_| Err(too_long())));
        // Refusals wait for the commit too, since one may rest on a write before it.
        let outcomes = outcomes.unwrap_or_else(|error| jobs.iter().map(|_| Err(error.repeated())).collect());
        for (reply, outcome) in replies.into_iter().zip(outcomes) {
            let _ = reply.send(outcome);
        }
    }
}

async fn write_all(jobs: &[Job]) -> Result<Vec<Outcome>> {
    match write_together(jobs).await? {
        Ok(outcomes) => Ok(outcomes),
        Err(error) if jobs.len() == 1 => Ok(vec![Err(error)]),
        // The cause may be one of them, and that is no reason for the others to fail.
        Err(_) => {
            let mut outcomes = Vec::new();
            for job in jobs.chunks(1) {
                outcomes.extend(write_together(job).await.flatten().unwrap_or_else(|error| vec![Err(error)]));
            }
            Ok(outcomes)
        }
    }
}

/// The inner error is one on the way, after which nothing is written. The outer is a failure to begin or to commit.
async fn write_together(jobs: &[Job]) -> Result<Result<Vec<Outcome>>> {
    let Some(first) = jobs.first() else { return Ok(Ok(Vec::new())) };
    let mut batch = first.access.begin(None).await?;
    let outcomes = async {
        batch.gather_with_repeats(&Vec::from_iter(jobs.iter().map(|job| &job.address))).await?;
        let mut outcomes = Vec::new();
        for job in jobs {
            batch.principal = &job.access.principal;
            batch.begin_change_set(batch.now, "")?;
            match batch.run(job).await {
                Err(error) if batch.has_written_in_change_set() || matches!(error, Error::Database(_)) => {
                    return Err(error);
                }
                outcome => outcomes.push(outcome),
            }
        }
        batch.stop_gathering().await.map(|()| outcomes)
    }
    .await;
    if outcomes.is_ok() {
        batch.commit().await?;
    }
    Ok(outcomes)
}

impl Batch<'_> {
    async fn run(&mut self, Job { address, write, parsed, precondition, .. }: &Job) -> Outcome {
        Ok(match write {
            Write::Document(usage, body) => {
                Some(self.put_parsed(usage, address, (body, parsed.as_ref()), precondition, Link::Keep).await?)
            }
            Write::Node(selector, body) => Some(self.put_node(address, selector, body, precondition).await?),
            Write::DeleteNode(selector) => {
                Some(Written { etag: self.delete_node(address, selector, precondition).await?, created: false })
            }
            Write::Delete => self.delete_document(address, precondition).await.map(|()| None)?,
        })
    }
}
