//! Tells whether a change stays within the rows that a user may change in their own document (TS 24.384 7.4.2.11).

use std::collections::BTreeSet;

use crate::model::Item;
use crate::usage::Usage;
use crate::xml::{Document, Element, is_space};

/// Whether the two say the same outside those rows: in elements, attributes, text, comments and extensions.
///
/// Prefixes, quotes and indentation may differ, as clients write a document anew rather than edit its text.
pub fn only_own_rows_differ(usage: &'static Usage, before: &Document, after: &Document) -> bool {
    let comparison = Comparison { rows: [before, after].map(|document| rows(usage, document)) };
    let words =
        |document: &'_ Document| document.surroundings().map(|text| text.split_ascii_whitespace().collect::<String>());
    words(before) == words(after) && comparison.is_same(before.root(), after.root())
}

/// The offsets at which the rows begin.
fn rows(usage: &'static Usage, document: &Document) -> BTreeSet<usize> {
    let rows = Item::root(usage, document).zip(usage.own_rows).map(|(root, keys)| root.all(keys));
    rows.iter().flatten().map(|row| row.node().offset()).collect()
}

struct Comparison {
    /// Before, and after.
    rows: [BTreeSet<usize>; 2],
}

impl Comparison {
    fn is_same(&self, before: Element<'_>, after: Element<'_>) -> bool {
        let [rows_before, rows_after] = &self.rows;
        let (old, new) = (other_children(before, rows_before), other_children(after, rows_after));
        let (old_text, new_text) = (before.text(), after.text());
        let is_layout = before.children().chain(after.children()).next().is_some()
            && old_text.chars().chain(new_text.chars()).all(is_space);
        (before.local_name(), before.namespace()) == (after.local_name(), after.namespace())
            && has_same_attributes(before, after)
            && (is_layout || old_text == new_text)
            && before
                .remarks()
                .flat_map(str::split_ascii_whitespace)
                .eq(after.remarks().flat_map(str::split_ascii_whitespace))
            && old.len() == new.len()
            && old.into_iter().zip(new).all(|(before, after)| self.is_same(before, after))
    }
}

fn other_children<'d>(element: Element<'d>, rows: &BTreeSet<usize>) -> Vec<Element<'d>> {
    element.children().filter(|child| !rows.contains(&child.span().start)).collect()
}

fn has_same_attributes<'d>(before: Element<'d>, after: Element<'d>) -> bool {
    let sorted = |element: Element<'d>| -> BTreeSet<_> {
        element
            .attributes()
            .map(|attribute| (attribute.local_name(), attribute.namespace(), attribute.value()))
            .collect()
    };
    before.attributes().count() == after.attributes().count() && sorted(before) == sorted(after)
}
