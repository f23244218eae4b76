//! Saves trips to the database when many addresses are looked up in a row, each of them once.

use std::collections::{BTreeMap, BTreeSet};

use common::address::{Address, Holder};
use common::records::{Organisation, StoredDocument};
use sqlx::{AnyConnection, AssertSqlSafe};

use super::{SELECT_WITH_BODIES, Slot, read_documents, stored_xui, usage_of};
use crate::error::Result;
use crate::{Cms, users};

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
        // PostgreSQL refuses a NUL, which no stored address has.
        let can_exist = |address: &&&Address| {
            ![&address.auid, stored_xui(address), &address.name].iter().any(|part| part.contains('\0'))
        };
        let wanted = BTreeSet::from_iter(addresses.iter().filter(can_exist));
        if wanted.len() < 2 {
            return Ok(());
        }
        // Padded, so that few statements have to be prepared.
        let count = wanted.len().next_power_of_two();
        let place = |index: usize| {
            format!("(d.xui = ${} AND d.auid = ${} AND d.name = ${})", 3 * index + 1, 3 * index + 2, 3 * index + 3)
        };
        let places = Vec::from_iter((0..count).map(place)).join(" OR ");
        let mut select =
            sqlx::query(AssertSqlSafe(format!("{SELECT_WITH_BODIES} WHERE d.size < 65536 AND ({places})")));
        for address in wanted.iter().cycle().take(count) {
            select = select.bind(stored_xui(address)).bind(&address.auid).bind(&address.name);
        }
        for row in select.fetch_all(connection).await? {
            let documents = read_documents(&row)?;
            self.read_ahead.insert(documents.0.info.address.clone(), documents);
        }
        Ok(())
    }

    pub(super) async fn load(&mut self, connection: &mut AnyConnection, address: &Address) -> Result<Slot> {
        if let Some(slot) = self.known_empty(address) {
            return Ok(slot);
        }
        if self.organisation_at(address).is_none() {
            (self.organisation, self.misses, self.holders) =
                (users::organisation_at(connection, address).await?, 0, None);
        }
        if let Some((stored, live)) = self.read_ahead.remove(address) {
            let (organisation, usage) = (self.organisation.clone(), Some(usage_of(&stored.info.kind)?));
            return Ok(Slot { organisation, stored: Some(stored), live, usage });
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
        let (holders, organisation) = (self.holders.as_ref()?, self.organisation_at(address)?);
        (!holders.contains(stored_xui(address))).then(|| Slot {
            organisation: Some(organisation.clone()),
            stored: None,
            live: None,
            usage: common::usage::Usage::at(address),
        })
    }
}
