//! Edits a document by field path. Each edit touches its own field and no other byte.

mod numbers;
mod runs;

pub use runs::apply_all;

use crate::change::blank::{ElementBuilder, Seed};
use crate::model::{Field, Item, Node, Path};
use crate::usage::Usage;
use crate::xml::{Document, Element, NewElement, Splice, XmlError};
use numbers::RowNumbers;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Edit {
    /// Gives a field a value, first adding it and whatever it belongs in if need be.
    Set { path: Path, value: String },
    /// Adds an occurrence with its starting values, so that it has this path. Later rows move down.
    Insert { path: Path },
    /// Adds an element after the field's other occurrences. A number that its list uses already is replaced.
    Append { path: Path, element: NewElement },
    /// Removes an occurrence, if it is there.
    Remove { path: Path },
    /// Moves a row to the index `to`, counted from 0.
    Move { path: Path, to: usize },
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EditError {
    #[error("The document is of another kind.")]
    WrongKind,
    #[error("There is no such field or row: {0}")]
    NoSuchField(Path),
    #[error("{}", .0.kind)]
    Xml(#[from] XmlError),
}

/// Returns the document with one edit made. It need not be valid before or after.
pub fn apply(usage: &'static Usage, document: &Document, edit: &Edit, seed: &Seed) -> Result<Document, EditError> {
    let root = Item::root(usage, document).ok_or(EditError::WrongKind)?;
    let (Edit::Set { path, .. }
    | Edit::Insert { path }
    | Edit::Remove { path }
    | Edit::Move { path, .. }
    | Edit::Append { path, .. }) = edit;
    let no_such_field = || EditError::NoSuchField(path.clone());
    let (field, parent) = usage.field(path).zip(path.parent()).ok_or_else(no_such_field)?;
    let after_inserting = |missing: Path| {
        let prepared = apply(usage, document, &Edit::Insert { path: missing }, seed)?;
        // What was added may have brought the wanted field along.
        let brought_along = Item::root(usage, &prepared).is_some_and(|root| root.find(path).is_some());
        if brought_along && matches!(edit, Edit::Insert { .. }) {
            Ok(prepared)
        } else {
            apply(usage, &prepared, edit, seed)
        }
    };

    let splices = match (edit, root.find(path)) {
        (Edit::Set { .. }, _) if field.value.is_none() => None,
        (Edit::Set { .. }, None) => return after_inserting(path.clone()),
        (Edit::Set { value, .. }, Some(item)) => Some(set(&item, value)),
        (Edit::Insert { .. }, _) => match root.find(&parent) {
            Some(parent) => {
                path.steps().next_back().and_then(|step| insert(&parent, field, Some(step.index), None, seed))
            }
            None => return after_inserting(parent),
        },
        (Edit::Append { element, .. }, _) => match root.find(&parent) {
            Some(parent) => insert(&parent, field, None, Some(element), seed),
            None => return after_inserting(parent),
        },
        (Edit::Remove { .. }, item) => Some(item.iter().map(remove).collect()),
        (Edit::Move { to, .. }, item) => item.and_then(|item| reorder(&item, *to)),
    };
    Ok(document.spliced(splices.ok_or_else(no_such_field)?)?)
}

fn set(item: &Item<'_>, value: &str) -> Vec<Splice> {
    match item.node() {
        _ if item.text() == value => Vec::new(),
        Node::Element(element) => element.set_text(value),
        Node::Attribute(attribute) => vec![attribute.set_value(value)],
    }
}

fn remove(item: &Item<'_>) -> Splice {
    match item.node() {
        Node::Element(element) => element.remove(),
        Node::Attribute(attribute) => attribute.remove(),
    }
}

/// Adds an occurrence of `field`. With no `index` it goes last, and with no `content` it gets its starting values.
fn insert(
    parent: &Item<'_>,
    field: &'static Field,
    index: Option<usize>,
    content: Option<&NewElement>,
    seed: &Seed,
) -> Option<Vec<Splice>> {
    let element = parent.element()?;
    let rows = parent.occurrences(field).collect::<Vec<_>>();
    let index = index.unwrap_or(rows.len());
    if index > rows.len() || !(rows.is_empty() || field.is_list()) {
        return None;
    }
    let builder = ElementBuilder::new(seed);
    if field.is_attribute() {
        let siblings: Vec<_> = parent.parent().into_iter().flat_map(|list| list.occurrences(parent.field())).collect();
        return Some(vec![element.add_attribute(field.name(), &builder.value(field, &siblings))]);
    }

    let after = match (index.checked_sub(1), rows.first().and_then(Item::element)) {
        (Some(previous), _) => rows.get(previous)?.element(),
        (None, Some(first)) => element.children().take_while(|&child| child != first).last(),
        (None, None) => last_before(parent, field),
    };
    let mut new = content.cloned().unwrap_or_else(|| builder.element(field, parent.namespace_of(field), &rows));
    RowNumbers::of(field, &rows).keep_or_renumber(&mut new);
    Some(vec![element.insert(&new, after)])
}

/// Returns the last of the elements that the specification puts before `field`.
fn last_before<'d>(parent: &Item<'d>, field: &Field) -> Option<Element<'d>> {
    let earlier = parent.field().children.iter().take_while(|sibling| sibling.key != field.key);
    let elements = earlier.flat_map(|sibling| parent.occurrences(sibling)).filter_map(|item| item.element());
    elements.max_by_key(|element| element.span().start)
}

fn reorder(item: &Item<'_>, to: usize) -> Option<Vec<Splice>> {
    let rows: Vec<_> = item.parent()?.occurrences(item.field()).filter_map(|row| row.element()).collect();
    let places = rows.get(item.index().min(to)..=item.index().max(to))?;
    let mut moved = places.to_vec();
    if to > item.index() {
        moved.rotate_left(1);
    } else {
        moved.rotate_right(1);
    }
    Some(places.iter().zip(moved).map(|(place, row)| place.replace_with_sibling(row)).collect())
}
