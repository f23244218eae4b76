//! Makes the settings that an incident group starts with, from those of an existing group.

use crate::change::edit::EditError;
use crate::model::Item;
use crate::usage::GROUP;
use crate::xml::Document;

/// These belong to one group alone. Two groups with the same off-network or broadcast address would hear each other.
const NOT_COPIED: [&str; 9] = [
    "list/entry",
    "on-network-disabled",
    "on-network-temporary",
    "on-network-regrouped",
    "preconfigured-group-use-only",
    "off-network-ProSe-layer-2-group-id",
    "off-network-IP-multicast-address",
    "tmgi",
    "contact-uri",
];

/// Returns the group without its members, and without what only one group can have. It still has the old ID and name.
pub fn settings_of(group: &Document) -> Result<Document, EditError> {
    let root = Item::root(&GROUP, group).ok_or(EditError::WrongKind)?;
    let mut own = Vec::from_iter(NOT_COPIED.iter().flat_map(|keys| root.all(&format!("list-service/{keys}"))));
    own.sort_by_key(|item| item.node().offset());
    Ok(group.spliced(own.iter().filter_map(Item::element).map(|element| element.remove()))?)
}
