//! Finds the document at an address. For XCAP, that may be one that is stored at another address.

use common::address::Address;
use common::wire::records::StoredDocument;

use super::resolution::{self, Asker, Resolved};
use super::{Finder, Slot, index, matching, not_found, parse};
use crate::access::{Principal, require};
use crate::error::{Error, Result};
use crate::{Access, Cms};

/// Holds what XCAP serves at an address.
pub(crate) enum XcapDocument {
    Stored(StoredDocument),
    /// The document is stored elsewhere, and was chosen for this asker.
    Matched(StoredDocument),
}

impl XcapDocument {
    fn into_document(self) -> StoredDocument {
        let (Self::Stored(document) | Self::Matched(document)) = self;
        document
    }
}

impl Slot {
    /// A group comes with its live state. Where nothing is stored for a handset, it gets the best match.
    async fn served(self, finder: &mut Finder<'_>, address: &Address) -> Result<XcapDocument> {
        if let Some(document) = self.live.or(self.stored) {
            return Ok(XcapDocument::Stored(document));
        }
        let organisation = self.organisation.ok_or_else(not_found)?;
        let info = matching::best_match(finder, &organisation.id(), address).await?.ok_or_else(not_found)?;
        Ok(XcapDocument::Matched(StoredDocument { body: finder.body_of(&info).await?, info }))
    }

    async fn resolve(&self, finder: &mut Finder<'_>, address: &Address, asker: Asker<'_>) -> Result<Option<Resolved>> {
        match self.stored {
            Some(_) => Ok(None),
            None => resolution::resolve(finder, address, self.organisation.as_ref(), asker).await,
        }
    }
}

impl Resolved {
    async fn served(self, finder: &mut Finder<'_>) -> Result<StoredDocument> {
        let info = self.document.ok_or_else(not_found)?;
        let mut body = finder.body_of(&info).await?;
        if let Some(made_for) = self.made_for {
            let filled_in = made_for.fill_in(self.usage, &parse(&body)?).map_err(Error::internal)?;
            body = filled_in.text().to_owned();
        }
        Ok(StoredDocument { info, body })
    }

    pub(crate) fn is_readable_by(&self, principal: &Principal) -> bool {
        principal.reads(Some(self.usage), &self.address, Some(&self.organisation.domain))
    }
}

impl Cms {
    /// Returns a document that its organisation has opened to those without a token. Any other is forbidden.
    pub async fn public_document(&self, address: &Address) -> Result<StoredDocument> {
        self.public_document_at(address, "").await
    }

    /// `host` is the name that the client asked at. It chooses the organisation if the address names none.
    pub async fn public_document_at(&self, address: &Address, host: &str) -> Result<StoredDocument> {
        self.finder(None).public_document_at(address, host).await
    }
}

impl Finder<'_> {
    /// Does the work of [`Cms::public_document_at`].
    pub async fn public_document_at(&mut self, address: &Address, host: &str) -> Result<StoredDocument> {
        let slot = self.slot(address).await?;
        if let Some(resolved) = slot.resolve(self, address, Asker::Anonymous { host }).await? {
            require(resolved.organisation.anonymous_reads && resolved.usage.is_open_at(&resolved.address))?;
            return resolved.served(self).await;
        }
        let is_open = slot.organisation.as_ref().is_some_and(|organisation| organisation.anonymous_reads);
        require(is_open && slot.usage.is_some_and(|usage| usage.is_open_at(address)))?;
        slot.served(self, address).await.map(XcapDocument::into_document)
    }

    /// Does the work of [`Access::served`].
    pub async fn served(&mut self, principal: &Principal, address: &Address) -> Result<XcapDocument> {
        let slot = self.slot(address).await?;
        if let Some(resolved) = slot.resolve(self, address, Asker::Known(principal)).await? {
            require(resolved.is_readable_by(principal))?;
            self.require_reach_at(principal, &resolved.address).await?;
            return resolved.served(self).await.map(XcapDocument::Matched);
        }
        self.require_readable(principal, address, slot).await?.served(self, address).await
    }

    async fn require_readable(&mut self, principal: &Principal, address: &Address, slot: Slot) -> Result<Slot> {
        // A group may have members from other organisations.
        let may_read = match (principal.user_id(), address.group(), &slot.stored) {
            (Some(user), Some(group), Some(stored)) => {
                index::has_member(self.connection().await?, &stored.info.domain(), &group, &user).await?
            }
            _ => principal.reads(slot.usage, address, slot.domain()),
        };
        require(may_read)?;
        self.require_reach_at(principal, address).await?;
        Ok(slot)
    }

    /// Without a limit this takes no connection, so that a catalogue can answer alone.
    async fn require_reach_at(&mut self, principal: &Principal, address: &Address) -> Result<()> {
        if principal.is_limited_to_teams() {
            principal.require_reach_at(self.connection().await?, address).await?;
        }
        Ok(())
    }
}

impl Access {
    /// Returns what is stored at the address. A document that the principal may not read is forbidden whether or not it
    /// exists.
    pub async fn document(&self, address: &Address) -> Result<StoredDocument> {
        let mut finder = self.cms.finder(None);
        let slot = finder.slot(address).await?;
        let stored = finder.require_readable(&self.principal, address, slot).await?.stored.ok_or_else(not_found)?;
        drop(finder);
        self.visible_document(stored).await
    }

    /// Returns what XCAP answers for the address, which may be a document that is stored at another.
    pub async fn served(&self, address: &Address) -> Result<StoredDocument> {
        let served = self.cms.finder(None).served(&self.principal, address).await?;
        self.visible_over_xcap(served.into_document()).await
    }

    pub async fn document_if_any(&self, address: &Address) -> Result<Option<StoredDocument>> {
        match self.document(address).await {
            Err(Error::NotFound(_)) => Ok(None),
            found => found.map(Some),
        }
    }
}
