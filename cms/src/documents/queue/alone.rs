//! Gives a write a transaction of its own. This is for a large write, a save from the console, and a write that a round
//! did not take.

use std::sync::{Arc, OnceLock};

use common::address::Address;
use common::ids::McpttId;
use common::role::Role;
use common::usage::Usage;

use super::{Attempt, ReadyWrite, Write, WriteJob, WriteResult};
use crate::directory::{organisations, users};
use crate::documents::{Link, Precondition, Situation, Slot, Written};
use crate::error::{Error, Result, one_line};
use crate::store::lanes::LIGHT_WORK;
use crate::{Access, Batch};

/// A large write is prepared this many times without the lock. If it is overtaken each time, it is prepared under the
/// lock, where no other process can overtake it.
const TRIES: u32 = 3;
/// A handset is never trusted with the lock for that long, so it gets more tries. Only its own writes through another
/// node can overtake it.
const TRIES_OF_A_USER: u32 = 20;

/// Holds a whole document, as a person saves it.
#[non_exhaustive]
pub struct Save {
    pub usage: &'static Usage,
    /// A new user or group is to belong to the organisation with this domain.
    pub organisation: String,
    pub address: Address,
    pub body: String,
    /// The save replaces the version with this ETag. A new document has `None`.
    pub etag: Option<String>,
    /// A new profile follows the template with this name.
    pub template: Option<String>,
    pub reason: String,
}

impl Save {
    /// Makes the save of a new document.
    pub fn new(usage: &'static Usage, organisation: String, address: Address, body: String) -> Self {
        Self { usage, organisation, address, body, etag: None, template: None, reason: String::new() }
    }
}

/// Holds what a save needs besides its write.
pub(super) struct SaveDetails {
    reason: String,
    organisation: String,
    /// This user is registered with the organisation before the document is stored.
    new_user: Option<McpttId>,
}

impl Access {
    /// Stores the document as a change set of its own, and registers its user if it is new.
    pub async fn save(&self, save: Save) -> Result<Written> {
        let Save { usage, organisation, address, body, etag, template, reason } = save;
        let new_user = address.user().filter(|_| etag.is_none());
        let job = WriteJob {
            access: Arc::new(self.clone()),
            address,
            write: Write::Document(usage, body.into()),
            precondition: Precondition::at_version(etag.as_deref()),
            link: if etag.is_none() { Link::To(template) } else { Link::Keep },
            new_group_domain: OnceLock::from(organisation.clone()),
        };
        let details = SaveDetails { reason: one_line("reason", &reason)?, organisation, new_user };
        let written = write(Arc::new(job), Some(&details)).await?;
        written.ok_or_else(|| Error::Internal("The save left no document.".into()))
    }
}

pub(super) async fn write(job: Arc<WriteJob>, details: Option<&SaveDetails>) -> WriteResult {
    let access = &job.access;
    let cms = &job.access.cms;
    // The caller's lane comes first, so that a caller has at most one write in the way of others who change the same
    // document.
    let _callers_turn = cms.unless_given_up(cms.write_queue.callers.enter(job.caller())).await??;
    let _documents_turn = cms.unless_given_up(cms.write_queue.documents.enter(&job.address.to_string())).await??;
    for tries in 1..=TRIES_OF_A_USER {
        let (size, ready) = cms.while_reachable(prepare(&job, details)).await??;
        let may_prepare_under_lock = size <= LIGHT_WORK || (tries >= TRIES && access.principal.role != Role::User);
        let turn = cms.write_turn().await?;
        let store = async {
            let mut batch = Batch::begin(access, turn).await?;
            access.confirm(&mut batch.transaction).await?;
            if let Some(SaveDetails { reason, organisation, new_user }) = details {
                if let Some(user) = new_user {
                    batch.register_user(organisation, user).await?;
                }
                batch.set_reason(reason)?;
            }
            let situation = batch.situation(job.request()).await?;
            let written = if situation.is_equivalent_to(&ready.situation) {
                batch.store_prepared(job.request(), &situation, &ready.prepared).await?
            } else if may_prepare_under_lock {
                batch.prepare_and_store(job.request()).await?
            } else {
                return Ok(Attempt::Overtaken);
            };
            batch.commit().await?;
            Ok(Attempt::Stored(written))
        };
        if let Attempt::Stored(written) = cms.with_write_timeout(store).await? {
            return Ok(written);
        }
    }
    Err(Error::Internal(format!("{} changes faster than it can be written.", job.address)))
}

/// Prepares the write without the lock, and returns it with the number of bytes that had to be parsed.
async fn prepare(job: &Arc<WriteJob>, details: Option<&SaveDetails>) -> Result<(usize, ReadyWrite)> {
    let mut connection = job.access.cms.pool.acquire().await?;
    // What a stolen handset has left waiting is not worth preparing once it has been shut out.
    job.access.confirm(&mut connection).await?;
    let mut slot = Slot::load(&mut connection, &job.address).await?;
    if let Some(SaveDetails { organisation, new_user: Some(user), .. }) = details {
        let organisation = users::organisation_to_join(&mut connection, &job.access.principal, organisation).await?;
        users::check_may_join(&mut connection, user, &organisation.id()).await?;
        slot.place_in(organisation);
    }
    let size = slot.size().max(job.body_size());
    let situation = Situation::read(&mut connection, job.request(), slot).await?;
    let domains = organisations::all_domains(&mut connection).await?;
    drop(connection);
    let shared_job = job.clone();
    let ready = job.access.compute(size, move || shared_job.prepare(situation, &domains)).await??;
    Ok((size, ready))
}
