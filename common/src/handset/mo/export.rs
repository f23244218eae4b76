//! Turns a UE configuration into the management object.

use super::{
    COUNTS, DOCUMENT_NAME, KEPT, LARGEST_COUNT, Leaf, OUR_EXT, PRIORITY_NODES, PRIORITY_ROWS, SOURCE, import, reversed,
    syncml, tree,
};
use crate::model::Item;
use crate::usage::UE_CONFIG;
use crate::value::integer;
use crate::xml::{Document, Element, MAX_DEPTH, is_space};

/// Holds a UE configuration as a management object, ready to be written as a tree or as SyncML.
pub struct Object {
    leaves: Vec<Leaf>,
    domain: String,
}

impl Object {
    /// `name` is what the document is called. A value that the object cannot hold is refused by name.
    pub fn new(document: &Document, name: &str) -> Result<Self, String> {
        let usage = super::valid_usage(document)?;
        let holder = document.root().children().find(|child| child.namespace() == KEPT.uri);
        let kept: Vec<_> = holder.into_iter().flat_map(Element::children).filter_map(kept_leaf).collect();
        let document = document.spliced(holder.map(Element::remove)).map_err(|error| error.to_string())?;
        let root = Item::root(usage, &document).ok_or("The document is no UE configuration.")?;
        let domain = root.first("@domain").map(|domain| domain.value()).unwrap_or_default();

        let is_named = kept.iter().any(|leaf| leaf.path == "Name");
        let mut leaves = Vec::from_iter((!is_named).then(|| Leaf::new("Name", "chr", name)));
        leaves.extend(standard_leaves(&root)?);
        leaves.push(Leaf::new(DOCUMENT_NAME, "chr", name));
        // The nodes below our extension are V13.0.1's, so for TS 24.484 the text alone holds the other fields.
        if *usage == UE_CONFIG {
            extension_leaves(&root, OUR_EXT, &mut leaves);
        } else {
            leaves.push(Leaf::new(format!("{OUR_EXT}/domain"), "chr", &domain));
        }
        if *usage != UE_CONFIG || says_more_than(&document, &root, &leaves, &domain) {
            leaves.push(Leaf::new(SOURCE, "chr", document.text()));
        }
        leaves.extend(kept);
        Ok(Self { leaves, domain })
    }

    pub fn tree(&self) -> String {
        tree::write(&self.leaves)
    }

    /// `handset` is the instance ID of the handset that the message is for, if that is known.
    pub fn syncml(&self, handset: Option<&str>) -> String {
        syncml::write(&self.leaves, handset.unwrap_or("."), &self.domain)
    }
}

fn kept_leaf(node: Element<'_>) -> Option<Leaf> {
    let path = node.attribute("path")?.value();
    let is_usable = path.split('/').count() < MAX_DEPTH && path.split('/').all(|name| !name.is_empty());
    is_usable.then_some(Leaf::new(path, &node.attribute("format")?.value(), node.text()))
}

pub(super) fn standard_leaves(root: &Item<'_>) -> Result<Vec<Leaf>, String> {
    let mut leaves = Vec::new();
    for (node, item) in COUNTS.into_iter().filter_map(|(node, keys)| Some((node, root.first(keys)?))) {
        let count = integer(&item.value()).filter(|count| *count <= LARGEST_COUNT).ok_or_else(|| {
            let label = item.field().label;
            let name = item.field().key;
            let value = item.value();
            format!("{label} ({name}) is {value}, and the management object's {node} holds at most {LARGEST_COUNT}.")
        })?;
        leaves.push(Leaf::new(node, "int", count));
    }
    for (number, row) in (1..).zip(root.all(PRIORITY_ROWS)) {
        // TS 24.484 counts from 0.
        let priority = [("@group-priority-hierarchy", 0), ("group-priority-hierarchy", 1)]
            .into_iter()
            .find_map(|(key, offset)| Some(integer(&row.first(key)?.value())?.saturating_add(offset)));
        if priority.is_some_and(|priority| priority > 8) {
            return Err(format!("The priority of {} is higher than the management object can hold.", row.row_key()));
        }
        leaves.push(Leaf::new(format!("{PRIORITY_NODES}/{number}/MCPTTGroup"), "chr", row.row_key()));
        leaves.extend(priority.map(|priority| {
            Leaf::new(format!("{PRIORITY_NODES}/{number}/MCPTTGroupPriority"), "int", reversed(priority))
        }));
    }
    Ok(leaves)
}

/// Adds a leaf for every field outside `common`, under its own name. A list has a numbered node for each row.
fn extension_leaves(parent: &Item<'_>, prefix: &str, leaves: &mut Vec<Leaf>) {
    for field in parent.field().children.iter().filter(|field| field.key != "common") {
        for (number, item) in (1..).zip(parent.occurrences(field)) {
            let path = if field.is_list() {
                format!("{prefix}/{}/{number}", field.name())
            } else {
                format!("{prefix}/{}", field.name())
            };
            leaves.extend(field.value.map(|_| Leaf::new(&path, "chr", item.value())));
            extension_leaves(&item, &path, leaves);
        }
    }
}

/// Returns whether the leaves alone would lose a comment, an extension, an empty element or the spelling of a number.
fn says_more_than(document: &Document, root: &Item<'_>, leaves: &[Leaf], domain: &str) -> bool {
    let mut has_more = document.surroundings().iter().any(|text| !text.chars().all(is_space));
    root.walk(&mut |item| {
        has_more |=
            !item.extensions().is_empty() || item.element().is_some_and(|element| element.remarks().next().is_some());
    });
    let rebuilt = import::from_leaves(leaves.to_vec(), domain).ok().map(|imported| imported.document);
    let rebuilt_root = rebuilt.as_ref().and_then(|rebuilt| Item::root(&UE_CONFIG, rebuilt));
    has_more || rebuilt_root.is_none_or(|rebuilt| rebuilt.signature(|_| true) != root.signature(|_| true))
}
