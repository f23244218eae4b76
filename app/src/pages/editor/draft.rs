//! What the editor opens with.

use common::address::Address;
use common::wire::records::{DocumentInfo, Organisation, StoredDocument};
use serde::{Deserialize, Serialize};

use crate::pages::documents::Kind;
use crate::report::Status;

/// A document in the editor.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draft {
    pub kind: Kind,
    pub title: String,
    pub address: Address,
    pub organisation: Organisation,
    /// `None` until it is first saved.
    pub stored: Option<DocumentInfo>,
    pub body: String,
    /// Whether the user has the grant to change their own aliases, where the document is a user's profile.
    pub alias_grant: Option<bool>,
    /// The name and text of the template that a profile follows.
    pub template: Option<(String, String)>,
    /// A text to open with in place of `body`, unsaved: an earlier version, or a file to mend.
    pub proposed: Option<String>,
    pub reason: String,
    /// The field to go to.
    pub field: Option<common::model::Path>,
    pub status: Status,
}

impl Draft {
    /// The stored document, or else a new one.
    pub fn new(
        kind @ Kind(usage): Kind,
        address: Address,
        organisation: Organisation,
        stored: Option<StoredDocument>,
    ) -> Self {
        let (stored, body) = stored.map(|stored| (stored.info, stored.body)).unzip();
        let blank = || {
            common::change::blank::document(
                usage,
                &common::change::blank::Seed::new(usage, &organisation.domain, &address),
            )
        };
        let title = stored.as_ref().map_or_else(|| usage.title_at(&address), |info| info.title.clone());
        let body = body.unwrap_or_else(blank);
        let (alias_grant, template, proposed, reason, field, status) = Default::default();
        Self {
            kind,
            title,
            address,
            organisation,
            stored,
            body,
            alias_grant,
            template,
            proposed,
            reason,
            field,
            status,
        }
    }
}
