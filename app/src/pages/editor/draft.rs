//! Holds what the editor opens with.

use common::address::Address;
use common::change::blank::{self, Seed};
use common::model::Path;
use common::wire::records::{DocumentInfo, Organisation, StoredDocument};
use serde::{Deserialize, Serialize};

use crate::pages::documents::Kind;
use crate::report::Status;

/// Holds a document for the editor, and what the page needs to know about it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draft {
    pub kind: Kind,
    pub title: String,
    pub address: Address,
    pub organisation: Organisation,
    /// This is `None` until the document is first saved.
    pub stored: Option<DocumentInfo>,
    pub body: String,
    /// For a user's profile, this says whether the user has the grant to change their own aliases.
    pub alias_grant: Option<bool>,
    /// The pair is the name and the text of the template that a profile follows.
    pub template: Option<(String, String)>,
    /// The editor opens with this unsaved text in place of `body`. It is an earlier version, or a file to mend.
    pub proposed: Option<String>,
    pub reason: String,
    /// The editor goes to this field when it opens.
    pub field: Option<Path>,
    pub status: Status,
}

impl Draft {
    /// Returns a draft of the stored document, or of a blank one if none is stored.
    pub fn new(
        kind @ Kind(usage): Kind,
        address: Address,
        organisation: Organisation,
        stored: Option<StoredDocument>,
    ) -> Self {
        let (stored, body) = stored.map(|stored| (stored.info, stored.body)).unzip();
        let blank = || blank::document(usage, &Seed::new(usage, &organisation.domain, &address));
        let title = stored.as_ref().map_or_else(|| usage.title_at(&address), |info| info.title.clone());
        let body = body.unwrap_or_else(blank);
        Self {
            kind,
            title,
            address,
            organisation,
            stored,
            body,
            alias_grant: None,
            template: None,
            proposed: None,
            reason: String::new(),
            field: None,
            status: Status::default(),
        }
    }
}
