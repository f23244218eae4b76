//! Saves trips to the database when many addresses are looked up in a row, each of them once.

use std::collections::{BTreeMap, BTreeSet};

use common::address::{Address, Holder};
use common::wire::records::{Organisation, StoredDocument};
use sqlx::AnyConnection;

use super::{Slot, StoredAndLive, read_stored_and_live, small_documents_at, stored_xui};
use crate::Cms;
use crate::directory::owners;
use crate::error::Result;

/// After this many empty addresses, it pays to read who has documents at all.
pub(crate) const MISSES_BEFORE_LISTING: usize = 200;

/// Remembers what is known about the organisation of the latest address.
#[derive(Default)]
pub(crate) struct Lookups {
    organisation: Option<Organisation>,
    misses: usize,
    /// These XUIs have a document. They are read only after [`MISSES_BEFORE_LISTING`] misses.
    holders: Option<BTreeSet<String>>,
    /// These documents were read in advance. Each entry is used once.
    read_ahead: BTreeMap<Address, StoredAndLive>,
}

impl Lookups {
    /// Returns the domain of the organisation that an address belongs to, and what is stored there. The caller checks
    /// access.
    pub async fn owner_and_document(
        &mut self,
        cms: &Cms,
        address: &Address,
    ) -> Result<(Option<String>, Option<StoredDocument>)> {
        let slot = match self.known_empty(address) {
            Some(slot) => slot,
            None => self.load(&mut *cms.pool.acquire().await?, address).await?,
        };
        Ok((slot.organisation.map(|organisation| organisation.domain), slot.stored))
    }

    /// Reads the small documents at these addresses in one trip.
    pub async fn read_ahead(&mut self, connection: &mut AnyConnection, addresses: &[&Address]) -> Result<()> {
        // Reading ahead saves nothing unless there are at least two different addresses.
        if addresses.iter().all(|address| Some(address) == addresses.first()) {
            return Ok(());
        }
        for row in small_documents_at(connection, addresses).await? {
            let document = read_stored_and_live(&row)?;
            self.read_ahead.insert(document.stored.info.address.clone(), document);
        }
        Ok(())
    }

    pub async fn load(&mut self, connection: &mut AnyConnection, address: &Address) -> Result<Slot> {
        if let Some(slot) = self.known_empty(address) {
            return Ok(slot);
        }
        if self.known_organisation_at(address).is_none() {
            self.organisation = owners::organisation_at(connection, address).await?;
            self.misses = 0;
            self.holders = None;
        }
        if let Some(document) = self.read_ahead.remove(address) {
            return Slot::new(address, self.organisation.clone(), Some(document));
        }
        let slot = Slot::load_in(connection, address, self.organisation.clone()).await?;
        if slot.stored.is_none() {
            self.misses += 1;
        }
        if self.misses >= MISSES_BEFORE_LISTING && self.holders.is_none() {
            let select = sqlx::query_scalar("SELECT xui FROM documents WHERE organisation = $1").bind(slot.domain());
            self.holders = Some(select.fetch_all(connection).await?.into_iter().collect());
        }
        Ok(slot)
    }

    fn known_organisation_at(&self, address: &Address) -> Option<&Organisation> {
        let Holder::User(user) = address.holder()? else { return None };
        self.organisation.as_ref().filter(|known| user.host.as_ref() == Some(&known.domain))
    }

    /// Returns the address's slot if it is known to be empty without asking the database.
    fn known_empty(&self, address: &Address) -> Option<Slot> {
        let holders = self.holders.as_ref()?;
        let organisation = self.known_organisation_at(address)?;
        if holders.contains(stored_xui(address)) {
            return None;
        }
        Some(Slot::empty(address, Some(organisation.clone())))
    }
}
