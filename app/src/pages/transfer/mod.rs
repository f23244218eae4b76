//! Holds the page for import and export.

pub(crate) mod view;

use common::wire::records::Organisation;
use serde::{Deserialize, Serialize};

#[cfg(feature = "ssr")]
use crate::calls::Reply;
#[cfg(feature = "ssr")]
use crate::pages::documents::load::templates;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transfer {
    pub organisations: Vec<Organisation>,
    /// Each template is its organisation's domain and its name.
    pub templates: Vec<(String, String)>,
}

#[cfg(feature = "ssr")]
pub(crate) async fn load(access: &cms::Access) -> Reply<Transfer> {
    let organisations = access.all_organisations().await?;
    Ok(Transfer { organisations, templates: templates(access).await? })
}
