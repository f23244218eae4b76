//! Holds the step before a new document or a copy opens in the editor.

#[cfg(feature = "ssr")]
pub(crate) mod load;
pub(crate) mod view;

use common::wire::records::{DocumentInfo, Organisation};
use serde::{Deserialize, Serialize};

use super::documents::Kind;

/// Holds the questions asked before a new document or a copy opens, with the answers so far.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewDocument {
    pub kind: Kind,
    pub organisations: Vec<Organisation>,
    pub source: Option<DocumentInfo>,
    pub organisation: String,
    /// A new profile can start from one of these, and `template` is the chosen one.
    pub templates: Vec<String>,
    pub template: String,
    pub user: String,
    pub name: String,
    pub error: Option<String>,
}
