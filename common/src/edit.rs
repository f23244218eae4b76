//! Changes by field path. Each touches its own field and no other byte.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::blank::{Builder, Seed};
use crate::model::{Field, Item, Need, Node, Path, Start};
use crate::usage::Usage;
use crate::xml::{Document, Element, NewElement, Splice, XmlError};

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

/// The document with one edit made. It need not be valid before or after.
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

/// The document with the edits made in turn. A run of like edits is one pass over the text where it can be.
pub fn apply_all(
    usage: &'static Usage,
    document: &Document,
    mut edits: &[Edit],
    seed: &Seed,
) -> Result<Document, EditError> {
    let mut current = Cow::Borrowed(document);
    while let Some(first) = edits.first() {
        let root = Item::root(usage, &current).ok_or(EditError::WrongKind)?;
        let (made, splices) = match first {
            Edit::Set { .. } => run_of_values(&root, edits, seed),
            Edit::Remove { .. } => run_of_removals(&root, edits),
            Edit::Append { path, .. } => run_of_rows(&root, path, edits).unwrap_or_default(),
            _ => Default::default(),
        };
        edits = edits.get(made.max(1)..).unwrap_or_default();
        let next = if made == 0 { apply(usage, &current, first, seed)? } else { current.spliced(splices)? };
        drop(root);
        current = Cow::Owned(next);
    }
    Ok(current.into_owned())
}

/// How many edits from the start it makes, and their splices.
type Run = (usize, Vec<Splice>);

/// New values for fields that are there, each once, and for plain ones that are not, one in each element.
fn run_of_values(root: &Item<'_>, edits: &[Edit], seed: &Seed) -> Run {
    let mut seen = BTreeSet::new();
    let in_place = |edit: &Edit| {
        let Edit::Set { path, value } = edit else { return None };
        let (parent, step) = (root.find(&path.parent()?)?, path.steps().next_back()?);
        let field = parent.field().child(step.key).filter(|field| field.value.is_some())?;
        match parent.occurrences(field).nth(step.index) {
            Some(item) => seen.insert(item.node().offset()).then(|| set(&item, value)),
            None => {
                let brings_nothing =
                    field.children.iter().all(|child| child.need == Need::Optional && !child.in_new_documents);
                let is_plain =
                    brings_nothing && !field.is_attribute() && !field.is_list() && seen.insert(parent.node().offset());
                let element =
                    is_plain.then(|| NewElement::with_text(parent.namespace_of(field), field.name(), value))?;
                insert(&parent, field, Some(step.index), Some(&element), seed)
            }
        }
    };
    let run: Vec<_> = edits.iter().map_while(in_place).collect();
    (run.len(), run.into_iter().flatten().collect())
}

/// Removals from the end of the text towards its start, as those shift no path that is still to be used.
fn run_of_removals(root: &Item<'_>, edits: &[Edit]) -> Run {
    let mut limit = usize::MAX;
    let earlier = |edit: &Edit| {
        let Edit::Remove { path } = edit else { return None };
        let item = root.find(path).filter(|item| item.node().offset() + item.node().source().len() <= limit)?;
        limit = item.node().offset();
        Some(remove(&item))
    };
    let run: Vec<_> = edits.iter().map_while(earlier).collect();
    (run.len(), run)
}

/// Rows for the end of one list that has rows already, and numbers none of them.
fn run_of_rows(root: &Item<'_>, first: &Path, edits: &[Edit]) -> Option<Run> {
    fn list_of(path: &Path) -> Option<(Path, &str)> {
        Some((path.parent()?, path.steps().next_back()?.key))
    }
    let list = list_of(first)?;
    let parent = root.find(&list.0)?;
    let is_numbered = |field: &Field| field.children.iter().any(|child| matches!(child.start, Start::Numbered(_)));
    let field = parent.field().child(list.1).filter(|field| field.is_list() && !is_numbered(field))?;
    let rows = edits.iter().map_while(|edit| match edit {
        Edit::Append { path, element } if list_of(path).as_ref() == Some(&list) => Some(element),
        _ => None,
    });
    let (rows, last) = (Vec::from_iter(rows), parent.occurrences(field).last()?);
    Some((rows.len(), vec![parent.element()?.insert_all(rows, last.element())]))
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

/// With no `index` it goes last, and with no `content` it gets its starting values.
fn insert(
    parent: &Item<'_>,
    field: &'static Field,
    index: Option<usize>,
    content: Option<&NewElement>,
    seed: &Seed,
) -> Option<Vec<Splice>> {
    let (element, rows) = (parent.element()?, parent.occurrences(field).collect::<Vec<_>>());
    let index = index.unwrap_or(rows.len());
    if index > rows.len() || !(rows.is_empty() || field.is_list()) {
        return None;
    }
    let builder = Builder { seed, with_examples: false };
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
    for (name, value) in &mut new.attributes {
        let number =
            field.children.iter().find(|child| child.name() == *name && matches!(child.start, Start::Numbered(_)));
        let is_used =
            |number: &&Field| rows.iter().any(|row| row.first(number.key).is_some_and(|used| used.value() == *value));
        if let Some(number) = number.filter(is_used) {
            *value = builder.value(number, &rows);
        }
    }
    Some(vec![element.insert(&new, after)])
}

/// The last of the elements that the specification puts before `field`.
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
