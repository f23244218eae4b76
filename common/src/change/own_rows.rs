//! Tells whether a change stays within the rows that a user may change in their own document (TS 24.384 7.4.2.11).

use std::collections::BTreeSet;

use crate::model::Item;
use crate::usage::Usage;
use crate::xml::{Document, Element, Piece, is_space};

/// Whether the two say the same outside those rows: in elements, attributes, text, comments and extensions.
///
/// Prefixes, quotes and indentation may differ, as clients write a document anew rather than edit its text.
pub fn only_own_rows_differ(usage: &'static Usage, before: &Document, after: &Document) -> bool {
    let Some((keys, (old_root, new_root))) =
        usage.own_rows.zip(Item::root(usage, before).zip(Item::root(usage, after)))
    else {
        return false;
    };
    let elements = |root: &Item<'_>, keys: &str| -> Vec<usize> {
        root.all(keys).iter().map(|item| item.node().offset()).collect()
    };
    let old_rows = BTreeSet::from_iter(elements(&old_root, keys));
    let mut new_rows = BTreeSet::from_iter(elements(&new_root, keys));

    // Inside a row, an element could pass for a setting with a reader that searches by name.
    let known: BTreeSet<_> = old_root.all(keys).iter().map(|row| row.node().source()).collect();
    let is_plain = |row: &Item<'_>| row.element().is_some_and(|element| element.children().next().is_none());
    let rows_are_plain = new_root.all(keys).iter().all(|row| is_plain(row) || known.contains(row.node().source()));

    // A first row needs a list to stand in.
    let list_keys = keys.rsplit_once('/').map_or("", |(list, _)| list);
    if let ([], [list]) = (old_root.all(list_keys).as_slice(), new_root.all(list_keys).as_slice())
        && list
            .element()
            .is_some_and(|list| list.attributes().next().is_none() && content(list, &new_rows, true).is_empty())
    {
        new_rows.insert(list.node().offset());
    }

    rows_are_plain && say_the_same((before, old_rows), (after, new_rows))
}

/// Compares two documents, each without the elements that begin at its offsets.
pub(crate) fn say_the_same(
    (before, old_rows): (&Document, BTreeSet<usize>),
    (after, new_rows): (&Document, BTreeSet<usize>),
) -> bool {
    let mut comparison = Comparison { old_rows, new_rows, equal_namespaces: BTreeSet::new() };
    before.surroundings().into_iter().zip(after.surroundings()).all(|(old, new)| has_same_words(old, new))
        && comparison.is_same(before.root(), after.root())
}

struct Comparison {
    /// The offsets at which the rows begin.
    old_rows: BTreeSet<usize>,
    new_rows: BTreeSet<usize>,
    /// By address, as a long name would otherwise be compared again for every element.
    equal_namespaces: BTreeSet<(*const u8, *const u8)>,
}

impl Comparison {
    fn is_same(&mut self, before: Element<'_>, after: Element<'_>) -> bool {
        let has_layout = before.children().chain(after.children()).next().is_some();
        let old = content(before, &self.old_rows, has_layout);
        let new = content(after, &self.new_rows, has_layout);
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

/// What is inside the element, in order, without the rows and without white space that is only layout.
fn content<'d>(element: Element<'d>, rows: &BTreeSet<usize>, has_layout: bool) -> Vec<Piece<'d>> {
    let mut pieces = Vec::new();
    for piece in element.pieces() {
        match (pieces.last_mut(), piece) {
            (_, Piece::Element(child)) if rows.contains(&child.span().start) => {}
            (Some(Piece::Text(text)), Piece::Text(more)) => *text += more,
            (_, piece) => pieces.push(piece),
        }
    }
    pieces.retain(
        |piece| !matches!(piece, Piece::Text(text) if text.is_empty() || (has_layout && text.chars().all(is_space))),
    );
    pieces
}

fn has_same_words(before: &str, after: &str) -> bool {
    before.split_ascii_whitespace().eq(after.split_ascii_whitespace())
}
