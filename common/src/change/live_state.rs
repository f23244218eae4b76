//! A group's live state. XCAP serves it inside the group's document, while the console and the history have the
//! configuration alone. These functions take the two apart and put them together.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::model::Item;
use crate::usage::GROUP;
use crate::usage::group::LIVE_STATE;
use crate::value::{boolean, uri};
use crate::xml::{Document, XmlError};

/// The live state in brief.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LiveState {
    /// Whether a server has reported anything.
    pub is_reported: bool,
    pub call_ongoing: bool,
    /// `emergency` or `imminent-peril`, if either holds.
    pub emergency: Option<String>,
    pub set_by: Option<String>,
    pub affiliated: usize,
}

impl LiveState {
    pub fn of(served: &Document) -> Self {
        let Some(state) = element(served) else { return Self::default() };
        let statuses = affiliations(served);
        let value = |keys: &str| state.first(keys).map(|item| item.value());
        Self {
            is_reported: true,
            call_ongoing: value("call-ongoing").and_then(|text| boolean(&text)) == Some(true),
            emergency: value("emergency-status").filter(|status| status != "none"),
            set_by: value("emergency-status/@set-by"),
            affiliated: crate::change::membership::members(served)
                .iter()
                .filter(|member| statuses.get(&member.mcptt_id).is_some_and(|status| status == "affiliated"))
                .count(),
        }
    }
}

fn element(document: &Document) -> Option<Item<'_>> {
    Item::root(&GROUP, document)?.first(LIVE_STATE)
}

/// The status of each user that has one.
pub fn affiliations(served: &Document) -> BTreeMap<String, String> {
    let rows = element(served).map(|state| state.all("affiliation")).unwrap_or_default();
    rows.iter().filter_map(|row| Some((uri::canonical(&row.first("@uri")?.value()), row.value()))).collect()
}

/// The document without its live state. `None` if it has none, as a document of any other kind.
pub fn configuration(served: &Document) -> Result<Option<Document>, XmlError> {
    element(served).and_then(|state| state.element()).map(|state| served.spliced([state.remove()])).transpose()
}

/// A new configuration with the live state that was `served` before. `None` if there was none, or it has its own.
pub fn carried_over(served: &Document, configuration: &Document) -> Result<Option<Document>, EditError> {
    if element(configuration).is_some()
        || Item::root(&GROUP, configuration).is_none_or(|root| root.first("list-service").is_none())
    {
        return Ok(None);
    }
    let append = |state: Item<'_>| Edit::Append { path: state.path(), element: state.to_new_element() };
    element(served).map(|state| edit::apply(&GROUP, configuration, &append(state), &Seed::default())).transpose()
}

/// Whether the two say the same outside the live state. Prefixes, quotes and indentation may differ.
pub fn is_all_that_differs(before: &Document, after: &Document) -> bool {
    let offsets = |document| BTreeSet::from_iter(element(document).map(|state| state.node().offset()));
    crate::change::own_rows::say_the_same((before, offsets(before)), (after, offsets(after)))
}
