//! Takes a group's live state out of its document, and puts it back. XCAP serves the two together, while the console
//! and the history have the configuration alone.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::change::{membership, own_rows};
use crate::model::Item;
use crate::usage::GROUP;
use crate::usage::group::LIVE_STATE;
use crate::value::{boolean, uri};
use crate::xml::{Document, XmlError};

/// Sums up a group's live state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LiveState {
    /// This is false until an MCPTT server has reported something.
    pub is_reported: bool,
    pub call_ongoing: bool,
    /// This is `emergency` or `imminent-peril`, if the group is in either state.
    pub emergency: Option<String>,
    pub set_by: Option<String>,
    pub affiliated: usize,
}

impl LiveState {
    pub fn of(served: &Document) -> Self {
        let Some(state) = live_state_in(served) else { return Self::default() };
        let statuses = affiliations(served);
        let value = |keys: &str| state.first(keys).map(|item| item.value());
        Self {
            is_reported: true,
            call_ongoing: value("call-ongoing").and_then(|text| boolean(&text)) == Some(true),
            emergency: value("emergency-status").filter(|status| status != "none"),
            set_by: value("emergency-status/@set-by"),
            affiliated: membership::members(served)
                .iter()
                .filter(|member| statuses.get(&member.mcptt_id).is_some_and(|status| status == "affiliated"))
                .count(),
        }
    }
}

fn live_state_in(document: &Document) -> Option<Item<'_>> {
    Item::root(&GROUP, document)?.first(LIVE_STATE)
}

/// Returns the affiliation status of each user that has one.
pub fn affiliations(served: &Document) -> BTreeMap<String, String> {
    let rows = live_state_in(served).map(|state| state.all("affiliation")).unwrap_or_default();
    rows.iter().filter_map(|row| Some((uri::canonical(&row.first("@uri")?.value()), row.value()))).collect()
}

/// Returns the document without its live state, or `None` if it has none. Other kinds of document never have one.
pub fn configuration(served: &Document) -> Result<Option<Document>, XmlError> {
    live_state_in(served).and_then(|state| state.element()).map(|state| served.spliced([state.remove()])).transpose()
}

/// Returns a new configuration with the live state that was `served` before. Returns `None` if there was none, or if
/// the configuration has its own.
pub fn carried_over(served: &Document, configuration: &Document) -> Result<Option<Document>, EditError> {
    if live_state_in(configuration).is_some()
        || Item::root(&GROUP, configuration).is_none_or(|root| root.first("list-service").is_none())
    {
        return Ok(None);
    }
    let append = |state: Item<'_>| Edit::Append { path: state.path(), element: state.to_new_element() };
    live_state_in(served).map(|state| edit::apply(&GROUP, configuration, &append(state), &Seed::default())).transpose()
}

/// Returns whether the two say the same outside the live state. Prefixes, quotes and indentation may differ.
pub fn is_all_that_differs(before: &Document, after: &Document) -> bool {
    let offsets = |document| BTreeSet::from_iter(live_state_in(document).map(|state| state.node().offset()));
    own_rows::are_equal_without(before, offsets(before), after, offsets(after))
}
