//! Import and export.

pub(crate) mod view;

use common::wire::records::Organisation;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transfer {
    pub organisations: Vec<Organisation>,
    /// Each as its organisation's domain and its name.
    pub templates: Vec<(String, String)>,
}

#[cfg(feature = "ssr")]
pub(crate) async fn load(access: &cms::Access) -> crate::calls::Reply<Transfer> {
    let organisations = access.all_organisations().await?;
    Ok(Transfer { organisations, templates: super::documents::load::templates(access).await? })
}
