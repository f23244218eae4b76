//! Saves trips to the database when many addresses are looked up in a row, each of them once.

use std::collections::{BTreeMap, BTreeSet};

use common::address::{Address, Holder};
use common::wire::records::{Organisation, StoredDocument};
use sqlx::AnyConnection;

use super::{Slot, read_stored_and_live, small_documents_at, stored_xui};
use crate::Cms;
use crate::directory::owners;
use crate::error::Result;

/// After this many empty addresses, it pays to read who has documents at all.
pub(crate) const MISSES_BEFORE_LISTING: usize = 200;

/// What is known about the organisation of the latest address.
#[derive(Default)]
pub(crate) struct Lookups {
    organisation: Option<Organisation>,
    misses: usize,
    /// The XUIs that have a document.
    holders: Option<BTreeSet<String>>,
    /// Each with its live state. An entry serves once.
    read_ahead: BTreeMap<Address, (StoredDocument, Option<StoredDocument>)>,
}

impl Lookups {
    /// The domain of the organisation that an address belongs to, and what is stored there. The caller checks access.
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
        if addresses.iter().all(|address| Some(address) == addresses.first()) {
            return Ok(());
        }
        for row in small_documents_at(connection, addresses).await? {
            let documents = read_stored_and_live(&row)?;
            self.read_ahead.insert(documents.stored.info.address.clone(), (documents.stored, documents.live));
        }
        Ok(())
    }

    pub async fn load(&mut self, connection: &mut AnyConnection, address: &Address) -> Result<Slot> {
        if let Some(slot) = self.known_empty(address) {
            return Ok(slot);
        }
        if self.organisation_at(address).is_none() {
            (self.organisation, self.misses, self.holders) =
                (owners::organisation_at(connection, address).await?, 0, None);
        }
        if let Some((stored, live)) = self.read_ahead.remove(address) {
            return Slot::new(address, self.organisation.clone(), (Some(stored), live));
        }
        let slot = Slot::load_in(connection, address, self.organisation.clone()).await?;
        self.misses += usize::from(slot.stored.is_none());
        if self.misses >= MISSES_BEFORE_LISTING && self.holders.is_none() {
            let select = sqlx::query_scalar("SELECT xui FROM documents WHERE organisation = $1").bind(slot.domain());
            self.holders = Some(select.fetch_all(connection).await?.into_iter().collect());
        }
        Ok(slot)
    }

    fn organisation_at(&self, address: &Address) -> Option<&Organisation> {
        let Holder::User(user) = address.holder()? else { return None };
        self.organisation.as_ref().filter(|known| user.host.as_ref() == Some(&known.domain))
    }

    fn known_empty(&self, address: &Address) -> Option<Slot> {
        let holders = self.holders.as_ref()?;
        let organisation = self.organisation_at(address)?;
        (!holders.contains(stored_xui(address))).then(|| Slot {
            organisation: Some(organisation.clone()),
            stored: None,
            live: None,
            usage: common::usage::Usage::at(address),
        })
    }
}
