//! Says what is stored at one address, and which organisation the address belongs to.
//!
//! A group's live state, such as an emergency, is no revision. The revision holds the configuration alone. The table
//! `live_states` holds the text that XCAP serves in its place, with an ETag of its own, and the next report overwrites
//! it. [`crate::Access::document`] gives the configuration, and [`crate::Access::served`] the text with the live state.

use common::address::Address;
use common::usage::{self, Usage};
use common::wire::records::{Organisation, StoredDocument};
use common::xml::Document;
use sqlx::AnyConnection;

use super::rows::{StoredAndLive, load_document, parse, usage_of};
use crate::access::Channel;
use crate::directory::owners;
use crate::error::{Error, Result};

#[derive(Clone)]
pub(crate) struct Slot {
    pub(super) organisation: Option<Organisation>,
    pub(super) stored: Option<StoredDocument>,
    /// If the stored document is a group with a live state, this is its text with that state.
    pub(super) live: Option<StoredDocument>,
    /// This is the stored document's usage, or else the one that the address suggests.
    pub(super) usage: Option<&'static Usage>,
}

impl Slot {
    pub async fn load(connection: &mut AnyConnection, address: &Address) -> Result<Self> {
        let organisation = owners::organisation_at(connection, address).await?;
        Self::load_in(connection, address, organisation).await
    }

    /// Works like [`Self::load`], for a caller who knows the address's organisation already.
    pub(super) async fn load_in(
        connection: &mut AnyConnection,
        address: &Address,
        organisation: Option<Organisation>,
    ) -> Result<Self> {
        let could_exist = organisation.is_some()
            && address.has_usable_name()
            && usage::every_kind().any(|usage| usage.auid == address.auid);
        let document = if could_exist { load_document(connection, address).await? } else { None };
        Self::new(address, organisation, document)
    }

    pub(super) fn new(
        address: &Address,
        organisation: Option<Organisation>,
        document: Option<StoredAndLive>,
    ) -> Result<Self> {
        let Some(StoredAndLive { stored, live }) = document else { return Ok(Self::empty(address, organisation)) };
        let usage = usage_of(&stored.info.kind)?;
        Ok(Self { organisation, stored: Some(stored), live, usage: Some(usage) })
    }

    pub(super) fn empty(address: &Address, organisation: Option<Organisation>) -> Self {
        Self { organisation, stored: None, live: None, usage: Usage::at(address) }
    }

    /// Returns how many bytes a change to a part of the document has to parse.
    pub fn size(&self) -> usize {
        self.live.as_ref().or(self.stored.as_ref()).map_or(0, |stored| stored.body.len())
    }

    /// Sets the organisation for the address of a user who is about to be registered with it.
    pub fn place_in(&mut self, organisation: Organisation) {
        self.organisation = Some(organisation);
    }

    pub(super) fn domain(&self) -> Option<&str> {
        self.organisation.as_ref().map(|organisation| organisation.domain.as_str())
    }

    /// XCAP sees a group with its live state. The console and the command line see its configuration alone.
    pub(super) fn seen_over(&self, channel: Channel) -> Option<&StoredDocument> {
        match &self.live {
            Some(live) if channel == Channel::Xcap => Some(live),
            _ => self.stored.as_ref(),
        }
    }

    pub(super) fn parsed(&self, channel: Channel) -> Result<Option<(&'static Usage, Document)>> {
        match (self.usage, self.seen_over(channel)) {
            (Some(usage), Some(stored)) => Ok(Some((usage, parse(&stored.body)?))),
            _ => Ok(None),
        }
    }

    pub(super) fn etag(&self, channel: Channel) -> Option<&str> {
        self.seen_over(channel).map(|stored| stored.info.etag.as_str())
    }
}

pub(super) fn not_found() -> Error {
    Error::NotFound("such document".into())
}
