//! Finds which handset a request names, refuses one that is lost, and notes the others for the inventory.

use axum::http::{Method, StatusCode};
use cms::{Access, Fresh, Served};
use common::address::Address;
use common::handset::matching::Handset;

use super::{Exchange, Resource, XcapRefusal};

/// Holds the handset that a request's path names, if it names one.
pub struct NamedHandset {
    id: Option<String>,
    /// Any other name may be that of a stored document.
    is_urn: bool,
}

impl NamedHandset {
    pub fn at(address: &Address) -> Self {
        let handset = Handset::named_by(address);
        Self { is_urn: handset.as_ref().is_some_and(Handset::has_urn), id: handset.map(|handset| handset.urn()) }
    }

    /// Refuses the request if its path or its token names a handset that is reported lost.
    pub async fn admit(
        &self,
        exchange: Exchange<'_>,
        cache: Fresh<'_>,
        access: Option<&Access>,
        address: &Address,
    ) -> Result<(), XcapRefusal> {
        let of_token = access.and_then(|access| access.principal().handset());
        for id in [of_token, self.id.as_deref()].into_iter().flatten() {
            if cache.is_lost_at(access, id, address, exchange.host()).await? {
                // Whoever looks for the handset wants to know that it is still switched on.
                access.inspect(|access| exchange.server.sightings.saw(access, Some(id)));
                return Err(XcapRefusal::LostHandset);
            }
        }
        Ok(())
    }

    /// Notes a read that has found a document, and has been answered with this status.
    pub fn note_read(
        &self,
        exchange: Exchange<'_>,
        access: &Access,
        resource: &Resource,
        served: &Served,
        status: Option<StatusCode>,
    ) {
        let id = self.id.as_deref().filter(|_| self.is_urn || served.is_matched());
        let is_whole = resource.selector.is_none() && exchange.request.method == Method::GET;
        if is_whole && matches!(status, Some(StatusCode::OK | StatusCode::NOT_MODIFIED)) {
            exchange.server.sightings.fetched(access, id, served);
        } else {
            exchange.server.sightings.saw(access, id);
        }
    }

    /// Notes a read that has found no document. A handset that no configuration fits belongs in the inventory too.
    pub fn note_failure(&self, exchange: Exchange<'_>, access: &Access, error: &cms::Error) {
        let is_own = self.is_urn && matches!(error, cms::Error::NotFound(_));
        exchange.server.sightings.saw(access, self.id.as_deref().filter(|_| is_own));
    }
}
