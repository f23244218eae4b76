//! Leaves the members out of a large group's text while it is edited, and puts them back afterwards.

use std::ops::Range;

use crate::model::Item;
use crate::usage::GROUP;
use crate::usage::group::MEMBERS;
use crate::xml::{Document, Splice};

/// Stands for the members in a group's text, so that a form can check the rest at each keystroke however many they are.
pub const PLACEHOLDER: &str = "<!-- The members are left out here, and stay as they are. -->";

/// Returns whether the placeholder is in the list of members, and nowhere else.
pub fn has_placeholder(group: &Document) -> bool {
    let list = Item::root(&GROUP, group).and_then(|root| root.first("list-service/list")?.element());
    list.is_some_and(|list| list.remarks().any(|remark| remark == PLACEHOLDER))
        && group.text().matches(PLACEHOLDER).count() == 1
}

/// Returns the span of the text from the first member to the last.
fn span_of_members(group: &Document) -> Option<Range<usize>> {
    let rows = Item::root(&GROUP, group)?.all(MEMBERS);
    Some(rows.first()?.element()?.span().start..rows.last()?.element()?.span().end)
}

/// Returns the text with the placeholder in place of its members, or `None` if it has no more than `most` members.
pub fn abridged(text: &str, most: usize) -> Option<String> {
    let group = Document::parse(text).ok()?;
    let members = span_of_members(&group)
        .filter(|_| Item::root(&GROUP, &group).is_some_and(|root| root.all(MEMBERS).len() > most))?;
    Some(group.spliced([Splice::new(members, PLACEHOLDER)]).ok()?.text().to_owned())
}

/// Puts the members of the `stored` text back into an abridged one.
pub fn unabridged(text: &str, stored: &str) -> String {
    let members = Document::parse(stored).ok().as_ref().and_then(span_of_members).and_then(|span| stored.get(span));
    text.replacen(PLACEHOLDER, members.unwrap_or_default(), 1)
}
