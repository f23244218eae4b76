//! Finds what changed between two versions of a document, and says it in the words of its form.

use std::collections::{BTreeMap, VecDeque};

use crate::model::{Field, Item, Path};
use crate::usage::Usage;
use crate::xml::Document;

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Change {
    pub path: Path,
    /// This joins the labels that lead to the field.
    pub label: String,
    /// Both values are as people read them. `None` means that the field is absent.
    pub before: Option<String>,
    pub after: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diff {
    pub changes: Vec<Change>,
    /// Comments or extensions differ, or the texts differ though no field does.
    pub outside_fields: bool,
}

/// Compares two versions. With no `before`, everything is new.
pub fn diff(usage: &'static Usage, before: Option<&Document>, after: &Document) -> Diff {
    let old = before.and_then(|before| Item::root(usage, before));
    let new = Item::root(usage, after);
    let mut differ = Differ { usage, changes: Vec::new() };
    differ.children(&usage.root, old.as_ref(), new.as_ref());
    let changes = differ.changes;
    let outside_fields = extensions_and_comments(old.as_ref()) != extensions_and_comments(new.as_ref())
        || (changes.is_empty() && before.is_some_and(|before| before.text() != after.text()));
    Diff { changes, outside_fields }
}

struct Differ {
    usage: &'static Usage,
    changes: Vec<Change>,
}

impl Differ {
    fn record(&mut self, item: &Item<'_>, before: Option<String>, after: Option<String>) {
        let path = item.path();
        self.changes.push(Change { label: self.usage.label_of(&path), path, before, after });
    }

    fn children<'d>(&mut self, field: &Field, old: Option<&Item<'d>>, new: Option<&Item<'d>>) {
        // The index of a row that is added or removed is not worth reporting.
        let on_both_sides = old.is_some() && new.is_some();
        for child in field.children.iter().filter(|child| on_both_sides || !child.unique) {
            let old: Vec<_> = old.into_iter().flat_map(|old| old.occurrences(child)).collect();
            let new: Vec<_> = new.into_iter().flat_map(|new| new.occurrences(child)).collect();
            if old.len() <= 1 && new.len() <= 1 {
                self.item(old.first(), new.first());
            } else {
                self.rows(&old, &new);
            }
        }
    }

    fn item<'d>(&mut self, old: Option<&Item<'d>>, new: Option<&Item<'d>>) {
        let Some(item) = new.or(old) else { return };
        let recorded = self.changes.len();
        let before = old.map(Item::shown);
        let after = new.map(Item::shown);
        if item.field().value.is_some() && before != after {
            self.record(item, before, after);
        }
        self.children(item.field(), old, new);
        if old.is_some() != new.is_some() && self.changes.len() == recorded {
            let present = |_| "present".to_owned();
            self.record(item, old.map(present), new.map(present));
        }
    }

    /// Pairs rows by content before position, so that removing one row does not read as changing all after it.
    fn rows<'d>(&mut self, old: &[Item<'d>], new: &[Item<'d>]) {
        let mut unmatched: BTreeMap<String, VecDeque<&Item<'_>>> = BTreeMap::new();
        for row in old {
            unmatched.entry(row.signature(|_| true)).or_default().push_back(row);
        }
        let mut kept = Vec::new();
        let mut added = Vec::new();
        for row in new {
            match unmatched.get_mut(&row.signature(|_| true)).and_then(VecDeque::pop_front) {
                Some(same) => kept.push((same.index(), row)),
                None => added.push(row),
            }
        }

        let mut old_order: Vec<_> = kept.iter().map(|&(index, _)| index).collect();
        old_order.sort_unstable();
        for (&(was, row), if_unmoved) in kept.iter().zip(old_order) {
            if was != if_unmoved {
                self.record(row, Some(format!("position {}", was + 1)), Some(format!("position {}", row.index() + 1)));
            }
        }

        let mut removed: Vec<_> = unmatched.into_values().flatten().collect();
        removed.sort_by_key(|row| row.index());
        for index in 0..removed.len().max(added.len()) {
            self.item(removed.get(index).copied(), added.get(index).copied());
        }
    }
}

/// Returns the text of all extensions and comments, sorted so that their order does not count.
fn extensions_and_comments<'d>(root: Option<&Item<'d>>) -> Vec<&'d str> {
    let mut found = Vec::new();
    if let Some(root) = root {
        root.walk(&mut |item| {
            found.extend(item.extensions().into_iter().map(|node| node.source()));
            found.extend(item.element().into_iter().flat_map(|element| element.remarks()));
        });
    }
    found.sort_unstable();
    found
}
