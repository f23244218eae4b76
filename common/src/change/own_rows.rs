//! Tells whether a change stays within the rows that a user may change in their own document (TS 24.384 7.4.2.11).

use std::collections::BTreeSet;

use crate::model::Item;
use crate::usage::Usage;
use crate::xml::{Document, Element, Piece, is_space};

/// Returns whether the two say the same outside those rows: in elements, attributes, text, comments and extensions.
///
/// Prefixes, quotes and indentation may differ, as clients write a document anew rather than edit its text.
pub fn only_own_rows_differ(usage: &'static Usage, before: &Document, after: &Document) -> bool {
    let Some(keys) = usage.own_rows else { return false };
    let Some(old_root) = Item::root(usage, before) else { return false };
    let Some(new_root) = Item::root(usage, after) else { return false };
    let offsets = |root: &Item<'_>, keys: &str| -> Vec<usize> {
        root.all(keys).iter().map(|item| item.node().offset()).collect()
    };
    let old_rows = BTreeSet::from_iter(offsets(&old_root, keys));
    let mut new_rows = BTreeSet::from_iter(offsets(&new_root, keys));

    // A new row may hold no element, as a reader that searches by name could take it for a setting.
    let known: BTreeSet<_> = old_root.all(keys).iter().map(|row| row.node().source()).collect();
    let is_plain = |row: &Item<'_>| row.element().is_some_and(|element| element.children().next().is_none());
    let rows_are_plain = new_root.all(keys).iter().all(|row| is_plain(row) || known.contains(row.node().source()));

    // The user may also add the list that their first row stands in, if it holds nothing else.
    let list_keys = keys.rsplit_once('/').map_or("", |(list, _)| list);
    if let ([], [list]) = (old_root.all(list_keys).as_slice(), new_root.all(list_keys).as_slice())
        && let Some(element) = list.element()
        && element.attributes().next().is_none()
        && content(element, &new_rows, WhiteSpace::IsLayout).is_empty()
    {
        new_rows.insert(list.node().offset());
    }

    rows_are_plain && are_equal_without(before, old_rows, after, new_rows)
}

/// Compares two documents, each without the elements that begin at its offsets.
pub(crate) fn are_equal_without(
    before: &Document,
    old_rows: BTreeSet<usize>,
    after: &Document,
    new_rows: BTreeSet<usize>,
) -> bool {
    let mut equality = Equality { old_rows, new_rows, equal_namespaces: BTreeSet::new() };
    before.surroundings().into_iter().zip(after.surroundings()).all(|(old, new)| has_same_words(old, new))
        && equality.is_same(before.root(), after.root())
}

struct Equality {
    /// The rows to leave out begin at these offsets.
    old_rows: BTreeSet<usize>,
    new_rows: BTreeSet<usize>,
    /// Namespaces found equal are remembered by address, or a long one would be compared again for every element.
    equal_namespaces: BTreeSet<(*const u8, *const u8)>,
}

impl Equality {
    fn is_same(&mut self, before: Element<'_>, after: Element<'_>) -> bool {
        let has_children = before.children().chain(after.children()).next().is_some();
        let white_space = if has_children { WhiteSpace::IsLayout } else { WhiteSpace::IsText };
        let old = content(before, &self.old_rows, white_space);
        let new = content(after, &self.new_rows, white_space);
        before.local_name() == after.local_name()
            && self.is_same_namespace(before.namespace(), after.namespace())
            && self.has_same_attributes(before, after)
            && old.len() == new.len()
            && old.into_iter().zip(new).all(|pair| match pair {
                (Piece::Element(before), Piece::Element(after)) => self.is_same(before, after),
                (Piece::Text(before), Piece::Text(after)) => before == after,
                (Piece::Remark(before), Piece::Remark(after)) => has_same_words(before, after),
                _ => false,
            })
    }

    fn is_same_namespace(&mut self, before: &str, after: &str) -> bool {
        let pair = (before.as_ptr(), after.as_ptr());
        self.equal_namespaces.contains(&pair) || (before == after && self.equal_namespaces.insert(pair))
    }

    fn has_same_attributes<'d>(&mut self, before: Element<'d>, after: Element<'d>) -> bool {
        let [old, new] = [before, after].map(|element| {
            let mut attributes: Vec<_> = element.attributes().collect();
            attributes.sort_by_key(|attribute| (attribute.local_name(), attribute.namespace().len()));
            attributes
        });
        old.len() == new.len()
            && old.into_iter().zip(new).all(|(old, new)| {
                (old.local_name(), old.value()) == (new.local_name(), new.value())
                    && self.is_same_namespace(old.namespace(), new.namespace())
            })
    }
}

/// Says what to make of text that is nothing but white space.
#[derive(Clone, Copy, PartialEq, Eq)]
enum WhiteSpace {
    IsLayout,
    IsText,
}

/// Returns what is inside the element, in order, without the rows and without white space that is only layout.
fn content<'d>(element: Element<'d>, rows: &BTreeSet<usize>, white_space: WhiteSpace) -> Vec<Piece<'d>> {
    let mut pieces = Vec::new();
    for piece in element.pieces() {
        match (pieces.last_mut(), piece) {
            (_, Piece::Element(child)) if rows.contains(&child.span().start) => {}
            (Some(Piece::Text(text)), Piece::Text(more)) => *text += more,
            (_, piece) => pieces.push(piece),
        }
    }
    let is_layout = |text: &str| white_space == WhiteSpace::IsLayout && text.chars().all(is_space);
    pieces.retain(|piece| !matches!(piece, Piece::Text(text) if text.is_empty() || is_layout(text)));
    pieces
}

fn has_same_words(before: &str, after: &str) -> bool {
    before.split_ascii_whitespace().eq(after.split_ascii_whitespace())
}
