//! Leads every write of a document along the one write path. XCAP, server functions, the command line and the demo all
//! come through here.
//!
//! 1. `situation.rs` reads all that the write depends on, and checks that the principal may write.
//! 2. `prepare.rs` checks the precondition, applies the change, checks it against the principal's right, and validates
//!    the result. It does no I/O.
//! 3. `persist.rs` stores the document, a revision and a change record, and `quota.rs` charges a user for them.
//!
//! A batch takes all these steps under the writers' lock. [`crate::Access::write`] prepares a write beforehand, and
//! under the lock only checks that the situation is still the same.

use std::sync::OnceLock;

use common::address::Address;
use common::ids::{Domain, ETag};
use common::usage::{TEMPLATE, Usage};
use common::wire::records::{DocumentInfo, StoredDocument};
use common::xcap::node::Selector;
use sqlx::AnyConnection;

use super::persist::NewVersion;
use super::prepare::Effect;
use super::{Mutation, Precondition, Prepared, Situation, Slot, WriteRequest, not_found};
use crate::Batch;
use crate::access::Channel;
use crate::directory::organisations;
use crate::error::{Result, refuse};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Written {
    /// The ETag has no quotes around it.
    pub etag: String,
    /// This is set if the document or node is new.
    pub created: bool,
}

/// Says what a write does to a profile's link with its template.
#[derive(Clone, Debug)]
pub enum Link {
    Keep,
    /// The profile follows the template with this name, or none.
    To(Option<String>),
}

impl Batch<'_> {
    /// Stores `body` byte for byte. Storing what is there already changes nothing, not even the ETag.
    pub async fn put_document(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        body: &[u8],
        precondition: &Precondition,
    ) -> Result<Written> {
        self.put_linked(usage, address, body, precondition, Link::Keep).await
    }

    /// Works like [`Self::put_document`], and also says which template a profile follows.
    pub async fn put_linked(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        body: &[u8],
        precondition: &Precondition,
        link: Link,
    ) -> Result<Written> {
        self.put(address, Mutation::Document(usage, body), precondition, &link).await
    }

    pub async fn delete_document(&mut self, address: &Address, precondition: &Precondition) -> Result<()> {
        self.mutate(address, Mutation::Delete, precondition, &Link::Keep).await.map(drop)
    }

    /// Creates or replaces an element or attribute. The precondition is on the whole document.
    pub async fn put_node(
        &mut self,
        address: &Address,
        selector: &Selector,
        body: &[u8],
        precondition: &Precondition,
    ) -> Result<Written> {
        self.put(address, Mutation::Node(selector, body), precondition, &Link::Keep).await
    }

    /// Returns the document's new ETag.
    pub async fn delete_node(
        &mut self,
        address: &Address,
        selector: &Selector,
        precondition: &Precondition,
    ) -> Result<String> {
        Ok(self.put(address, Mutation::DeleteNode(selector), precondition, &Link::Keep).await?.etag)
    }

    /// Makes a write that leaves a document behind.
    async fn put(
        &mut self,
        address: &Address,
        mutation: Mutation<'_>,
        precondition: &Precondition,
        link: &Link,
    ) -> Result<Written> {
        self.mutate(address, mutation, precondition, link).await?.ok_or_else(not_found)
    }

    async fn mutate(
        &mut self,
        address: &Address,
        mutation: Mutation<'_>,
        precondition: &Precondition,
        link: &Link,
    ) -> Result<Option<Written>> {
        let new_group_domain = &self.domain_of_new_groups.clone().map(OnceLock::from).unwrap_or_default();
        self.prepare_and_store(WriteRequest {
            principal: self.principal,
            address,
            mutation,
            precondition,
            link,
            new_group_domain,
        })
        .await
    }

    /// Takes all three steps. Returns `None` if the write deleted the document.
    pub(crate) async fn prepare_and_store(&mut self, request: WriteRequest<'_>) -> Result<Option<Written>> {
        let situation = self.situation(request).await?;
        let prepared = situation.prepare(request, self.known_domains().await?)?;
        self.store_prepared(request, &situation, &prepared).await
    }

    /// Returns the domains of all organisations.
    pub(super) async fn known_domains(&mut self) -> Result<&[String]> {
        Ok(match &mut self.domains {
            Some(domains) => domains,
            unread => unread.insert(organisations::all_domains(&mut self.transaction).await?),
        })
    }

    pub(crate) async fn situation(&mut self, request: WriteRequest<'_>) -> Result<Situation> {
        let address = request.address;
        let slot = if let Some(slot) = self.written_slots().and_then(|slots| slots.get(address)) {
            slot.clone()
        } else if let Some(gathering) = &mut self.gathering {
            gathering.lookups.load(&mut self.transaction, address).await?
        } else {
            Slot::load(&mut self.transaction, address).await?
        };
        Situation::read(&mut self.transaction, request, slot).await
    }

    /// Takes the last step, and returns `None` if the write deleted the document. `situation` must have been read in
    /// this batch, and be equivalent to the one that `prepared` was made in.
    pub(crate) async fn store_prepared(
        &mut self,
        request: WriteRequest<'_>,
        situation: &Situation,
        prepared: &Prepared,
    ) -> Result<Option<Written>> {
        let slot = &situation.slot;
        let channel = self.principal.channel;
        // The same text may have come back under another ETag.
        request.precondition.check(slot.etag(channel))?;
        let stored = || slot.stored.as_ref().map(|stored| &stored.info).ok_or_else(not_found);
        let etag = match &prepared.effect {
            Effect::Nothing => slot.seen_over(channel).ok_or_else(not_found)?.info.version(),
            Effect::Deletion => {
                self.delete(slot, stored()?).await?;
                return Ok(None);
            }
            Effect::LiveState { live_body } => {
                let stored = stored()?;
                let change_id = self.record_live_state(stored).await?;
                let live_etag = self.set_live_body(stored.revision, change_id, live_body.as_deref()).await?;
                live_etag.unwrap_or_else(|| stored.version())
            }
            Effect::Version { version, live_body } => self.add_version(slot, version, live_body.as_deref()).await?,
        };
        Ok(Some(Written { etag: etag.into(), created: prepared.created }))
    }

    /// Stores a version within the user's quota, and returns the ETag that the principal's channel sees.
    async fn add_version(&mut self, slot: &Slot, version: &NewVersion, live_body: Option<&str>) -> Result<ETag> {
        let previous = slot.stored.as_ref().map(|stored| &stored.info);
        self.check_quota(&version.info, previous).await?;
        let info = self.store_version(version, previous).await?;
        let revision = info.revision;
        let etag = info.version();
        if let Some(written) = self.written_slots() {
            let stored = Some(StoredDocument { info, body: version.body.clone() });
            let slot = Slot { organisation: slot.organisation.clone(), stored, live: None, usage: Some(version.usage) };
            written.insert(version.info.address.clone(), slot);
        }
        self.charge(revision, &version.info.address, version.info.size).await?;
        if live_body.is_none() {
            return Ok(etag);
        }
        match self.set_live_body(revision, revision, live_body).await? {
            Some(live_etag) if self.principal.channel == Channel::Xcap => Ok(live_etag),
            _ => Ok(etag),
        }
    }

    async fn delete(&mut self, slot: &Slot, stored: &DocumentInfo) -> Result<()> {
        // Only a template of the organisation's own release is protected. In a conversion, the profiles go on to follow
        // the other release's template of that name.
        if slot.usage == slot.organisation.as_ref().map(|organisation| organisation.release.template()) {
            let name = TEMPLATE.naming.short(&stored.address.name);
            let followers = count_followers(&mut self.transaction, &stored.domain(), name).await?;
            if followers > 0 {
                return refuse(still_followed(followers));
            }
        }
        let revision = self.erase(stored).await?;
        self.charge(revision, &stored.address, 0).await
    }
}

/// Counts the profiles that follow the template with this name.
pub(crate) async fn count_followers(connection: &mut AnyConnection, domain: &Domain, template: &str) -> Result<i64> {
    let count = sqlx::query_scalar("SELECT COUNT(*) FROM documents WHERE organisation = $1 AND template = $2");
    Ok(count.bind(domain.as_str()).bind(template).fetch_one(connection).await?)
}

/// Says why a template cannot be deleted.
pub(crate) fn still_followed(followers: i64) -> String {
    format!("Profiles still follow this template ({followers}). Move them to another first.")
}
