//! A write with a transaction of its own: a large one, a save from the console, or one whose document had moved.

use std::sync::{Arc, OnceLock};

use common::address::Address;
use common::ids::McpttId;
use common::role::Role;
use common::usage::Usage;

use super::{Job, Outcome, Write};
use crate::directory::{organisations, users};
use crate::documents::{Link, Precondition, Prepared, Situation, Slot, Written};
use crate::error::{Error, Result, one_line};
use crate::store::lanes::LIGHT_WORK;
use crate::{Access, Batch};

/// How often a large write is prepared before it is done under the lock, where no other process can overtake it.
const TRIES: u32 = 3;
/// A handset is never trusted with the lock for that long. Only its own writes through another node can overtake it.
const TRIES_OF_A_USER: u32 = 20;

/// A whole document, as a person saves it.
#[non_exhaustive]
pub struct Save {
    pub usage: &'static Usage,
    /// The domain that a new user or group is to belong to.
    pub organisation: String,
    pub address: Address,
    pub body: String,
    /// Of the version to replace. `None` for a new document.
    pub etag: Option<String>,
    /// The one that a new profile follows.
    pub template: Option<String>,
    pub reason: String,
}

impl Save {
    /// Of a new document.
    pub fn new(usage: &'static Usage, organisation: String, address: Address, body: String) -> Self {
        Self { usage, organisation, address, body, etag: None, template: None, reason: String::new() }
    }
}

/// What a save adds to its write.
pub(super) struct Extras {
    reason: String,
    organisation: String,
    /// The MCPTT ID to register with the organisation first.
    new_user: Option<McpttId>,
}

impl Access {
    /// Stores the document as a change set of its own, and registers its user if it is new.
    pub async fn save(&self, save: Save) -> Result<Written> {
        let Save { usage, organisation, address, body, etag, template, reason } = save;
        let new_user = address.user().filter(|_| etag.is_none());
        let job = Job {
            access: Arc::new(self.clone()),
            address,
            write: Write::Document(usage, body.into()),
            precondition: Precondition::at_version(etag.as_deref()),
            link: if etag.is_none() { Link::To(template) } else { Link::Keep },
            home: OnceLock::from(organisation.clone()),
        };
        let extras = Extras { reason: one_line("reason", &reason)?, organisation, new_user };
        write(Arc::new(job), Some(&extras)).await?.ok_or_else(|| Error::Internal("The save left no document.".into()))
    }
}

pub(super) async fn write(job: Arc<Job>, extras: Option<&Extras>) -> Outcome {
    let access = &job.access;
    let cms = &job.access.cms;
    // In this order, so that a caller has one write at most in the way of others who change the same document.
    let _callers_turn = cms.unless_given_up(cms.write_queue.callers.enter(job.caller())).await??;
    let _documents_turn = cms.unless_given_up(cms.write_queue.documents.enter(&job.address.to_string())).await??;
    for tries in 1..=TRIES_OF_A_USER {
        let (size, rehearsed_in, prepared) = cms.while_reachable(prepare(&job, extras)).await??;
        let may_hold_the_lock = size <= LIGHT_WORK || (tries >= TRIES && access.principal.role != Role::User);
        let turn = cms.write_turn().await?;
        let store = async {
            let mut batch = Batch::begin(access, turn).await?;
            access.confirm(&mut batch.transaction).await?;
            if let Some(Extras { reason, organisation, new_user }) = extras {
                if let Some(user) = new_user {
                    batch.register_user(organisation, user).await?;
                }
                batch.set_reason(reason)?;
            }
            let situation = batch.situation(job.request()).await?;
            let written = if situation.is_like(&rehearsed_in) {
                batch.store_prepared(job.request(), &situation, &prepared).await?
            } else if may_hold_the_lock {
                batch.prepare_and_store(job.request()).await?
            } else {
                return Ok(None);
            };
            batch.commit().await.map(|()| Some(written))
        };
        if let Some(written) = cms.in_time(store).await? {
            return Ok(written);
        }
    }
    Err(Error::Internal(format!("{} changes faster than it can be written.", job.address)))
}

/// Also returns how many bytes that took.
async fn prepare(job: &Arc<Job>, extras: Option<&Extras>) -> Result<(usize, Situation, Prepared)> {
    let mut connection = job.access.cms.pool.acquire().await?;
    // What a stolen handset has left waiting is not worth preparing once it has been shut out.
    job.access.confirm(&mut connection).await?;
    let mut slot = Slot::load(&mut connection, &job.address).await?;
    if let Some(Extras { organisation, new_user: Some(user), .. }) = extras {
        let organisation = users::organisation_to_join(&mut connection, &job.access.principal, organisation).await?;
        users::check_may_join(&mut connection, user, &organisation.id()).await?;
        slot.place_in(organisation);
    }
    let size = slot.size().max(job.body_size());
    let situation = Situation::read(&mut connection, job.request(), slot).await?;
    let domains = organisations::all_domains(&mut connection).await?;
    drop(connection);
    let own = job.clone();
    let work = move || situation.prepare(own.request(), &domains).map(|prepared| (size, situation, prepared));
    job.access.compute(size, work).await?
}
