//! Holds the list of one kind of document, with its bulk changes and its dialogs for adding and deleting.

mod adding;
pub mod api;
mod bulk;
#[cfg(feature = "ssr")]
pub(crate) mod load;
mod moving;
pub(crate) mod view;

use std::collections::BTreeMap;

use common::wire::records::DocumentInfo;
use serde::{Deserialize, Serialize};

pub use crate::calls::documents::Kind;
use crate::tasks::Command;
use crate::widgets::List;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DocumentsPage {
    pub(crate) kind: Kind,
    pub(crate) list: List<DocumentInfo>,
    /// A list of profiles offers these templates and teams, by name.
    pub(crate) templates: Vec<String>,
    pub(crate) teams: Vec<String>,
    pub(crate) remarks: Remarks,
    pub(crate) commands: Vec<Command>,
}

/// Holds what a list shows of its rows that is not in their documents, by the ID of the user or group.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Remarks {
    pub teams: BTreeMap<String, String>,
    /// Each incident group ends at this time.
    pub ends: BTreeMap<String, i64>,
}

impl Remarks {
    /// Takes over the news about these rows. The rest stays, as an answer may come after the one that is shown.
    fn learn(&mut self, rows: &[DocumentInfo], news: Self) {
        for row in rows {
            self.teams.remove(row.address.owner());
            self.ends.remove(row.address.owner());
        }
        self.teams.extend(news.teams);
        self.ends.extend(news.ends);
    }
}

impl DocumentsPage {
    /// Returns the list without teams and incident groups.
    pub(crate) fn plain(kind: Kind, list: List<DocumentInfo>, templates: Vec<String>) -> Self {
        Self { kind, list, templates, teams: Vec::new(), remarks: Remarks::default(), commands: Vec::new() }
    }
}
