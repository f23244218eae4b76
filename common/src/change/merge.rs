//! Merges two versions by field, against their base. This joins two people's edits, and carries a template's changes
//! into its profiles.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::model::{Field, Item, Path, Start};
use crate::usage::Usage;
use crate::usage::references::name_field;
use crate::xml::Document;

/// A clash is a value, list or section on which two versions disagree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clash {
    /// The path is the one in our version.
    pub path: Path,
    pub label: String,
    /// Both values are as people read them. `None` means that the field is absent.
    pub ours: Option<String>,
    pub theirs: Option<String>,
}

pub struct Merge<'m> {
    pub usage: &'static Usage,
    pub seed: &'m Seed,
    /// Both versions started from this one. Without it, every difference is a clash.
    pub base: Option<&'m Document>,
    pub ours: &'m Document,
    pub theirs: &'m Document,
}

impl Merge<'_> {
    /// Returns our text with their changes to fields made in it, and the clashes. Ours wins a clash unless its path is
    /// in `take`.
    pub fn run(&self, take: &BTreeSet<Path>) -> Result<(Document, Vec<Clash>), EditError> {
        let root = |document| Item::root(self.usage, document).ok_or(EditError::WrongKind);
        let base = self.base.map(root).transpose()?;
        let ours = root(self.ours)?;
        let theirs = root(self.theirs)?;
        let mut merger = Merger {
            usage: self.usage,
            take,
            has_base: base.is_some(),
            edits: vec![],
            removals: vec![],
            clashes: vec![],
        };
        merger.children(&Path::default(), &self.usage.root, [base.as_ref(), Some(&ours), Some(&theirs)]);
        // Removals come last and run backwards, so that none shifts a path that is still to be used.
        merger.removals.sort_by_cached_key(|(offset, _)| Reverse(*offset));
        merger.edits.extend(merger.removals.into_iter().map(|(_, path)| Edit::Remove { path }));
        Ok((edit::apply_all(self.usage, self.ours, &merger.edits, self.seed)?, merger.clashes))
    }
}

struct Merger<'w> {
    usage: &'static Usage,
    take: &'w BTreeSet<Path>,
    has_base: bool,
    edits: Vec<Edit>,
    /// Each removal comes with its offset in our text.
    removals: Vec<(usize, Path)>,
    clashes: Vec<Clash>,
}

/// Holds one thing from each version: the base, ours and theirs, in that order.
type Sides<T> = [T; 3];

impl Merger<'_> {
    fn children<'d>(&mut self, path: &Path, field: &Field, sides: Sides<Option<&Item<'d>>>) {
        let name = name_field(field).filter(|_| self.keeps_another_address(field, sides));
        for child in field.children.iter().filter(|child| name.is_none_or(|name| name.key != child.key)) {
            let lists = sides.map(|side| side.into_iter().flat_map(|side| side.occurrences(child)).collect::<Vec<_>>());
            let lists = lists.each_ref().map(Vec::as_slice);
            if child.is_rows() {
                self.rows(path, child, lists);
            } else if lists.iter().all(|list| list.len() <= 1) {
                self.item(&path.child(child, 0), child, lists.map(<[_]>::first));
            } else {
                self.by_key(path, child, lists);
            }
        }
    }

    /// Tells whether our entry has an address of its own, beside which their name would be the wrong one.
    fn keeps_another_address(&self, field: &Field, sides: Sides<Option<&Item<'_>>>) -> bool {
        if !self.has_base || !self.take.is_empty() || !field.needs_someone() {
            return false;
        }
        let [was, our, their] = sides.map(|side| side.map(Item::row_key));
        our != their && our != was && was != their
    }

    fn item<'d>(&mut self, path: &Path, field: &Field, sides @ [base, ours, theirs]: Sides<Option<&Item<'d>>>) {
        if ours.or(theirs).is_none() {
            return;
        }
        let in_both = ours.is_some() && theirs.is_some();
        // Where both have the item, only its own value is compared here. Its children are compared one by one below.
        let [was, our, their] = sides.map(|side| side.map(|item| if in_both { item.shown() } else { signature(item) }));
        let differs = our != their && !field.is_wrapper() && !(self.has_base && was == their);
        let only_they_changed = self.has_base && was == our;
        let descriptions = || [ours, theirs].map(|side| side.map(describe));
        if differs && (only_they_changed || self.clash(path, None, descriptions())) {
            match (ours, theirs) {
                (Some(ours), None) => self.removals.push((ours.node().offset(), path.clone())),
                (None, Some(theirs)) if !field.is_attribute() => {
                    self.edits.push(Edit::Append { path: path.clone(), element: theirs.to_new_element() });
                }
                (_, Some(theirs)) => {
                    self.edits.push(Edit::Set { path: path.clone(), value: theirs.text().into_owned() });
                }
                (None, None) => {}
            }
        }
        if in_both || field.is_wrapper() {
            self.children(path, field, [base, ours, theirs]);
        }
    }

    /// Merges a list row by row where the rows can be paired by their keys, and otherwise takes one side's list whole.
    fn rows<'d>(&mut self, parent: &Path, field: &Field, lists @ [_, ours, theirs]: Sides<&[Item<'d>]>) {
        let [was, our, their] = lists.map(|rows| rows.iter().map(signature).collect::<Vec<_>>());
        let [base_keys, our_keys, their_keys] = lists.map(keys);
        let in_base = to_set(&base_keys);
        let in_ours = to_set(&our_keys);
        let in_theirs = to_set(&their_keys);
        let kept = || base_keys.iter().filter(|key| in_theirs.contains(key));
        let they_added = their_keys.iter().filter(|key| !in_base.contains(key));
        let adds_and_removes_only = kept().chain(they_added).eq(&their_keys);
        let is_reordered = !kept().eq(their_keys.iter().filter(|key| in_base.contains(key)));
        // If both changed one row's address, merging by key would keep two rows and hide the clash.
        let both_replaced = base_keys.iter().any(|key| !in_ours.contains(key) && !in_theirs.contains(key))
            && our_keys.iter().any(|key| !in_base.contains(key) && !in_theirs.contains(key))
            && their_keys.iter().any(|key| !in_base.contains(key) && !in_ours.contains(key));

        if self.has_base && (adds_and_removes_only || was != our) && !both_replaced && !is_reordered {
            return self.by_key(parent, field, lists);
        }
        let shown = [ours, theirs].map(|rows| Some(joined(rows.iter().map(describe_row))).filter(|_| !rows.is_empty()));
        let only_they_changed = self.has_base && was == our;
        if our != their && (only_they_changed || self.clash(&parent.child(field, 0), Some(parent), shown)) {
            // With ours as the base, all of theirs is taken.
            let had_base = std::mem::replace(&mut self.has_base, true);
            for index in 0..ours.len().max(theirs.len()) {
                self.item(&parent.child(field, index), field, [ours.get(index), ours.get(index), theirs.get(index)]);
            }
            self.has_base = had_base;
        }
    }

    fn by_key<'d>(&mut self, parent: &Path, field: &Field, lists @ [_, ours, theirs]: Sides<&[Item<'d>]>) {
        let found = lists.map(|rows| keys(rows).into_iter().zip(rows).collect::<BTreeMap<_, _>>());
        let our_keys = keys(ours);
        let in_ours = to_set(&our_keys);
        let added = keys(theirs).into_iter().filter(|key| !in_ours.contains(key));
        for (index, key) in our_keys.iter().cloned().chain(added).enumerate() {
            self.item(&parent.child(field, index), field, found.each_ref().map(|rows| rows.get(&key).copied()));
        }
    }

    /// Records a clash, and returns whether theirs is to be taken. A list is labelled by its parent, unless that is the
    /// root.
    fn clash(&mut self, path: &Path, list_in: Option<&Path>, [ours, theirs]: [Option<String>; 2]) -> bool {
        let label = self.usage.label_of(list_in.filter(|parent| parent.parent().is_some()).unwrap_or(path));
        self.clashes.push(Clash { path: path.clone(), label, ours, theirs });
        self.take.contains(path)
    }
}

fn to_set<T: Ord>(items: &[T]) -> BTreeSet<&T> {
    items.iter().collect()
}

/// Returns each row's key, with the number of earlier rows that have the same key, so that no two are equal.
fn keys(rows: &[Item<'_>]) -> Vec<(String, usize)> {
    let mut seen = BTreeMap::new();
    let mut keys = Vec::with_capacity(rows.len());
    for key in rows.iter().map(Item::row_key) {
        let earlier = seen.entry(key.clone()).or_insert(0);
        keys.push((key, *earlier));
        *earlier += 1;
    }
    keys
}

/// Returns a text that is equal for items which say the same, whatever their rows' numbers.
fn signature(item: &Item<'_>) -> String {
    item.signature(|field| field.start != Start::Numbered(""))
}

fn describe_row(row: &Item<'_>) -> String {
    let mut values = Vec::new();
    row.walk(&mut |item| {
        let shown = item.shown();
        if !shown.is_empty() && item.field().start != Start::Numbered("") {
            values.push(shown);
        }
    });
    joined(values.into_iter()).replace("; ", ", ")
}

fn describe(item: &Item<'_>) -> String {
    match item.field().value {
        Some(_) => item.shown(),
        None => Some(describe_row(item)).filter(|values| !values.is_empty()).unwrap_or_else(|| "present".into()),
    }
}

fn joined(values: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let more = values.len().saturating_sub(SHOWN);
    values.take(SHOWN).chain((more > 0).then(|| format!("and {more} more"))).collect::<Vec<_>>().join("; ")
}
