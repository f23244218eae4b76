//! Makes many edits at once. A single edit parses the whole text again, so a run of similar edits shares one parse.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::numbers::RowNumbers;
use super::{Edit, EditError, apply, insert, last_before, remove, set};
use crate::change::blank::{ElementBuilder, Seed};
use crate::model::{Field, Item, Need, Path};
use crate::usage::Usage;
use crate::xml::{Document, NewElement, Splice};

/// Returns the document with the edits made in turn. Where it can, it makes a run of similar edits in one pass.
pub fn apply_all(
    usage: &'static Usage,
    document: &Document,
    mut edits: &[Edit],
    seed: &Seed,
) -> Result<Document, EditError> {
    let mut current = Cow::Borrowed(document);
    while let Some(first) = edits.first() {
        let root = Item::root(usage, &current).ok_or(EditError::WrongKind)?;
        let mut items = ItemFinder { root, lists: BTreeMap::new() };
        let Run { length, splices } = match first {
            Edit::Remove { .. } => run_of_removals(&mut items, edits),
            _ => run_of_rows(&mut items, edits, seed).unwrap_or_else(|| run_of_values(&mut items, edits, seed)),
        };
        drop(items);
        edits = edits.get(length.max(1)..).unwrap_or_default();
        let next = if length == 0 { apply(usage, &current, first, seed)? } else { current.spliced(splices)? };
        current = Cow::Owned(next);
    }
    Ok(current.into_owned())
}

/// A run is the edits at the start of a list that can be made in one pass.
struct Run {
    /// This counts the edits, and is 0 if the first has to be made alone.
    length: usize,
    splices: Vec<Splice>,
}

/// A destination is the occurrence that a path names, whether or not the document has it.
struct Destination<'d> {
    parent: Item<'d>,
    field: &'static Field,
    index: usize,
}

/// Finds items by their paths without counting through a long list for each of its rows.
struct ItemFinder<'d> {
    root: Item<'d>,
    /// The lists that were read so far are kept by their parent's offset and their field's key.
    lists: BTreeMap<(usize, &'static str), Vec<Item<'d>>>,
}

impl<'d> ItemFinder<'d> {
    fn occurrence(&mut self, parent: &Item<'d>, field: &'static Field, index: usize) -> Option<Item<'d>> {
        if index == 0 {
            return parent.occurrences(field).next();
        }
        let list = self.lists.entry((parent.node().offset(), field.key));
        list.or_insert_with(|| parent.occurrences(field).collect()).get(index).cloned()
    }

    fn find(&mut self, path: &Path) -> Option<Item<'d>> {
        let root = self.root.clone();
        path.steps().try_fold(root, |item, step| self.occurrence(&item, item.field().child(step.key)?, step.index))
    }

    fn destination(&mut self, path: &Path) -> Option<Destination<'d>> {
        let parent = self.find(&path.parent()?)?;
        let step = path.steps().next_back()?;
        let field = parent.field().child(step.key)?;
        Some(Destination { parent, field, index: step.index })
    }
}

/// Takes the edits that set existing fields, each at most once, or that add at most one plain field to each element.
fn run_of_values(items: &mut ItemFinder<'_>, edits: &[Edit], seed: &Seed) -> Run {
    let mut touched = BTreeSet::new();
    let in_place = |edit: &Edit| {
        let (Edit::Set { path, .. } | Edit::Append { path, .. }) = edit else { return None };
        let Destination { parent, field, index } =
            items.destination(path).filter(|destination| destination.field.value.is_some())?;
        let brings_nothing = field.children.iter().all(|child| child.need == Need::Optional && !child.in_new_documents);
        let element = match (edit, items.occurrence(&parent, field, index)) {
            (Edit::Set { value, .. }, Some(item)) => {
                return touched.insert(item.node().offset()).then(|| set(&item, value));
            }
            (Edit::Set { value, .. }, None) if brings_nothing => {
                Cow::Owned(NewElement::with_text(parent.namespace_of(field), field.name(), value))
            }
            (Edit::Append { element, .. }, None) if index == 0 => Cow::Borrowed(element),
            _ => return None,
        };
        let is_plain = !field.is_attribute() && !field.is_list() && touched.insert(parent.node().offset());
        is_plain.then(|| insert(&parent, field, Some(index), Some(&element), seed))?
    };
    let run: Vec<_> = edits.iter().map_while(in_place).collect();
    Run { length: run.len(), splices: run.into_iter().flatten().collect() }
}

/// Takes the removals that go from the end of the text towards its start, as those shift no path still to be used.
fn run_of_removals(items: &mut ItemFinder<'_>, edits: &[Edit]) -> Run {
    let mut limit = usize::MAX;
    let earlier = |edit: &Edit| {
        let Edit::Remove { path } = edit else { return None };
        let item = items.find(path).filter(|item| item.node().offset() + item.node().source().len() <= limit)?;
        limit = item.node().offset();
        Some(remove(&item))
    };
    let run: Vec<_> = edits.iter().map_while(earlier).collect();
    Run { length: run.len(), splices: run }
}

/// Takes the edits that add rows to the end of one list. Each appends a whole row, or sets a
/// value in a row that is not there yet.
fn run_of_rows(items: &mut ItemFinder<'_>, edits: &[Edit], seed: &Seed) -> Option<Run> {
    let first = edits.first()?;
    let (Edit::Set { path, .. } | Edit::Append { path, .. }) = first else { return None };
    // A value may be the row's own, or that of a field in it.
    let Destination { parent, field: list, index } =
        items.destination(path).or_else(|| items.destination(&path.parent()?))?;
    let is_new = matches!(first, Edit::Append { .. }) || items.occurrence(&parent, list, index).is_none();
    if !list.is_list() || !is_new {
        return None;
    }
    let parent_path = parent.path();
    let rows = Vec::from_iter(parent.occurrences(list));
    let last = match rows.last() {
        Some(row) => row.element(),
        // A comment that is left in an empty list comes to belong to its first row, so that row is added alone.
        None if parent.element()?.remarks().next().is_some() => return None,
        None => last_before(&parent, list),
    };
    let blank = ElementBuilder::new(seed).element(list, parent.namespace_of(list), &[]);
    let mut numbers = RowNumbers::of(list, &rows);
    let is_row = |path: &Path, index: Option<usize>| {
        let step = path.steps().next_back();
        step.is_some_and(|step| step.key == list.key && index.is_none_or(|index| index == step.index))
            && path.parent().is_some_and(|parent| is_same_place(&parent, &parent_path))
    };
    let new_row = |(edit, index): (&Edit, usize)| match edit {
        Edit::Append { path, element } if is_row(path, None) => {
            let mut row = element.clone();
            numbers.keep_or_renumber(&mut row);
            Some(row)
        }
        Edit::Set { path, value } => {
            let mut row = blank.clone();
            let text = if is_row(path, Some(index)) {
                list.value.map(|_| &mut row.text)?
            } else {
                path.parent().filter(|parent| is_row(parent, Some(index)))?;
                let step = path.steps().next_back().filter(|step| step.index == 0)?;
                let field = list.child(step.key).filter(|field| field.value.is_some() && !field.is_attribute())?;
                &mut row.children.iter_mut().find(|child| child.name == field.name())?.text
            };
            value.clone_into(text);
            numbers.renumber(&mut row);
            Some(row)
        }
        _ => None,
    };
    let new_rows = Vec::from_iter(edits.iter().zip(rows.len()..).map_while(new_row));
    let splice = parent.element()?.insert_all(&new_rows, last);
    (!new_rows.is_empty()).then(|| Run { length: new_rows.len(), splices: vec![splice] })
}

/// A path may spell a first occurrence with or without its index.
fn is_same_place(one: &Path, other: &Path) -> bool {
    one.steps().map(|step| (step.key, step.index)).eq(other.steps().map(|step| (step.key, step.index)))
}
