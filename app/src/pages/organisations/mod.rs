//! Holds the pages for organisations, their settings, and their conversion to TS 24.484.

pub mod api;
#[cfg(feature = "ssr")]
pub(crate) mod conversion;
mod defaults;
pub(crate) mod settings;
pub(crate) mod view;

use common::wire::fleet::Defaults;
use common::wire::records::{DocumentInfo, Organisation};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Settings {
    pub(crate) organisation: Organisation,
    /// These documents seem to hold a key which anonymous reads would expose.
    pub(crate) with_keys: Vec<DocumentInfo>,
    pub(crate) defaults: Defaults,
}

#[cfg(feature = "ssr")]
pub(crate) async fn load(access: &cms::Access, domain: &str) -> crate::calls::Reply<Settings> {
    let organisation = access.organisation(domain).await?;
    let with_keys = access.exposed_keys(&organisation.domain).await?;
    Ok(Settings { defaults: access.defaults(&organisation.domain).await?, organisation, with_keys })
}
