//! Tells whether a request names a handset that is reported lost.
//!
//! Lost handsets are few, so all of them are kept in memory, and are read again after any change to a handset.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock};

use common::address::Address;

use super::stamps::Validity;
use super::{Cache, Fresh};
use crate::Access;
use crate::directory::handsets::HANDSET_TOPIC;
use crate::error::{Error, Result};

/// Maps an instance ID to the organisations that have reported it lost.
type DomainsById = HashMap<String, Vec<String>>;

#[derive(Default)]
pub(super) struct LostHandsets {
    kept: RwLock<Option<(Validity, DomainsById)>>,
    /// The requests that find the list outdated take turns here, so that only the first one reads it.
    reading: tokio::sync::Mutex<()>,
}

impl Cache {
    fn kept_reporters(&self, id: &str) -> Option<Vec<String>> {
        let kept = self.lost.kept.read().unwrap_or_else(PoisonError::into_inner);
        let (_, domains) = kept.as_ref().filter(|(validity, _)| self.feed.stamps.holds(*validity))?;
        Some(domains.get(id).cloned().unwrap_or_default())
    }

    /// Returns the domains of the organisations that have reported this handset lost.
    async fn reporters(&self, id: &str) -> Result<Vec<String>> {
        match self.kept_reporters(id) {
            Some(domains) => Ok(domains),
            None => Box::pin(self.read_reporters(id)).await,
        }
    }

    async fn read_reporters(&self, id: &str) -> Result<Vec<String>> {
        let _turn = self.lost.reading.lock().await;
        if let Some(domains) = self.kept_reporters(id) {
            return Ok(domains);
        }
        let validity = self.feed.stamps.validity(self.feed.stamps.now(), [HANDSET_TOPIC; 2]);
        let select =
            sqlx::query_as::<_, (String, String)>("SELECT id, organisation FROM handsets WHERE status = 'lost'");
        let mut all = DomainsById::new();
        for (id, domain) in select.fetch_all(&self.cms.pool).await? {
            all.entry(id).or_default().push(domain);
        }
        let domains = all.get(id).cloned().unwrap_or_default();
        *self.lost.kept.write().unwrap_or_else(PoisonError::into_inner) = Some((validity, all));
        Ok(domains)
    }
}

/// An organisation's report holds only for its own documents and credentials. IDs are in their canonical spelling.
impl Fresh<'_> {
    /// Tells whether the principal's organisation has reported this handset lost.
    pub async fn is_lost(self, access: &Access, id: &str) -> Result<bool> {
        let reporters = self.0.reporters(id).await?;
        Ok(access.principal.organisation.as_ref().is_some_and(|domain| reporters.contains(domain)))
    }

    /// Works like [`Self::is_lost`] for the handset that an address names, whoever asks. `host` is the name that the
    /// client asked at.
    pub async fn is_lost_at(self, access: Option<&Access>, id: &str, address: &Address, host: &str) -> Result<bool> {
        let reporters = self.0.reporters(id).await?;
        if reporters.is_empty() {
            return Ok(false);
        }
        let domain = match access.and_then(|access| access.principal.organisation.clone()) {
            Some(own) => Some(own),
            None => Box::pin(self.organisation_asked(access, address, host)).await?,
        };
        Ok(domain.is_some_and(|domain| reporters.contains(&domain)))
    }

    /// Finds whose documents an administrator or an anonymous client asks for.
    async fn organisation_asked(
        self,
        access: Option<&Access>,
        address: &Address,
        host: &str,
    ) -> Result<Option<String>> {
        if let Some(owner) = self.0.cms.finder(None).owner(address).await? {
            // An organisation that needs a token tells nobody else what it has lost.
            return Ok((access.is_some() || owner.anonymous_reads).then_some(owner.domain));
        }
        let served = match access {
            Some(access) => self.served(access, address).await,
            None => self.public_document_at(address, host).await,
        };
        match served {
            Ok(served) => Ok(Some(served.organisation.to_string())),
            Err(Error::Forbidden | Error::NotFound(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
