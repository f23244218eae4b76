//! The one write path: authorise, check the precondition, apply, validate, store.
//!
//! A batch takes all these steps under the writers' lock. [`crate::Access::write`] prepares a write beforehand, and
//! under the lock only checks that nothing has moved.

use std::sync::OnceLock;

use common::address::Address;
use common::ids::ETag;
use common::usage::{TEMPLATE, Usage};
use common::wire::records::{DocumentInfo, StoredDocument};
use common::xcap::node::Selector;

use super::persist::NewVersion;
use super::prepare::Effect;
use super::{Mutation, Precondition, Prepared, Situation, Slot, WriteRequest, not_found};
use crate::Batch;
use crate::access::Channel;
use crate::directory::organisations;
use crate::error::{Result, refuse};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Written {
    /// Without quotes.
    pub etag: String,
    /// Whether the document or node is new.
    pub created: bool,
}

/// What a write does to a profile's link with its template.
#[derive(Clone, Debug)]
pub enum Link {
    Keep,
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

    /// Like [`Self::put_document`], and also says which template a profile follows.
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
        self.change(address, Mutation::Delete, precondition, &Link::Keep).await.map(drop)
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

    async fn put(
        &mut self,
        address: &Address,
        change: Mutation<'_>,
        precondition: &Precondition,
        link: &Link,
    ) -> Result<Written> {
        self.change(address, change, precondition, link).await?.ok_or_else(not_found)
    }

    async fn change(
        &mut self,
        address: &Address,
        change: Mutation<'_>,
        precondition: &Precondition,
        link: &Link,
    ) -> Result<Option<Written>> {
        let home = &self.home_of_new_groups.clone().map(OnceLock::from).unwrap_or_default();
        self.prepare_and_store(WriteRequest { principal: self.principal, address, change, precondition, link, home })
            .await
    }

    /// `None` if the document is gone.
    pub(crate) async fn prepare_and_store(&mut self, request: WriteRequest<'_>) -> Result<Option<Written>> {
        let situation = self.situation(request).await?;
        let domains = match &mut self.domains {
            Some(domains) => domains,
            unread => unread.insert(organisations::all_domains(&mut self.transaction).await?),
        };
        let prepared = situation.prepare(request, domains)?;
        self.store_prepared(request, &situation, &prepared).await
    }

    pub(crate) async fn situation(&mut self, request: WriteRequest<'_>) -> Result<Situation> {
        let address = request.address;
        let slot = match (self.written().and_then(|written| written.get(address).cloned()), &mut self.gathering) {
            (Some(slot), _) => slot,
            (None, Some(gathering)) => gathering.lookups.load(&mut self.transaction, address).await?,
            (None, None) => Slot::load(&mut self.transaction, address).await?,
        };
        Situation::read(&mut self.transaction, request, slot).await
    }

    /// `situation` is this batch's, and is like the one that `prepared` was made in. `None` if the document is gone.
    pub(crate) async fn store_prepared(
        &mut self,
        request: WriteRequest<'_>,
        Situation { slot, .. }: &Situation,
        Prepared { created, effect, served }: &Prepared,
    ) -> Result<Option<Written>> {
        let channel = self.principal.channel;
        // The same text may have come back under another ETag.
        request.precondition.check(slot.etag(channel))?;
        let stored = || slot.stored.as_ref().map(|stored| &stored.info).ok_or_else(not_found);
        let etag = match effect {
            Effect::Nothing => slot.seen_over(channel).ok_or_else(not_found)?.info.version(),
            Effect::Deletion => return self.delete(slot, stored()?).await.map(|()| None),
            Effect::LiveState => {
                let stored = stored()?;
                let change = self.record_live_state(stored).await?;
                let etag = self.serve_instead(stored.revision, change, served.as_deref()).await?;
                etag.unwrap_or_else(|| stored.version())
            }
            Effect::Version(version) => self.add_version(slot, version, served.as_deref()).await?,
        };
        Ok(Some(Written { etag: etag.into(), created: *created }))
    }

    async fn add_version(&mut self, slot: &Slot, version: &NewVersion, served: Option<&str>) -> Result<ETag> {
        let previous = slot.stored.as_ref().map(|stored| &stored.info);
        self.check_quota(&version.info, previous).await?;
        let info = self.store(version, previous).await?;
        let revision = info.revision;
        let etag = info.version();
        if let Some(written) = self.written() {
            let stored = Some(StoredDocument { info, body: version.body.clone() });
            let slot = Slot { organisation: slot.organisation.clone(), stored, live: None, usage: Some(version.usage) };
            written.insert(version.info.address.clone(), slot);
        }
        self.charge(revision, &version.info.address, version.info.size).await?;
        if served.is_none() {
            return Ok(etag);
        }
        let as_served = self.serve_instead(revision, revision, served).await?;
        Ok(as_served.filter(|_| self.principal.channel == Channel::Xcap).unwrap_or(etag))
    }

    async fn delete(&mut self, slot: &Slot, stored: &DocumentInfo) -> Result<()> {
        // In a conversion, the profiles go on to follow the other release's template of that name.
        if slot.usage == slot.organisation.as_ref().map(|organisation| organisation.release.template()) {
            let count = sqlx::query_scalar("SELECT COUNT(*) FROM documents WHERE organisation = $1 AND template = $2");
            let count = count.bind(&stored.organisation).bind(TEMPLATE.naming.short(&stored.address.name));
            let profiles: i64 = count.fetch_one(&mut *self.transaction).await?;
            if profiles > 0 {
                return refuse(format!(
                    "Profiles still follow this template ({profiles}). Move them to another first."
                ));
            }
        }
        let revision = self.erase(stored).await?;
        self.charge(revision, &stored.address, 0).await
    }
}
