//! Three-way merges by field. They join two people's edits, and carry a template's changes into its profiles.

use std::collections::{BTreeMap, BTreeSet};

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::model::{Field, Item, Path, Start};
use crate::usage::Usage;
use crate::xml::Document;

/// A value, list or section on which two versions disagree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clash {
    /// In our version.
    pub path: Path,
    pub label: String,
    /// As people read it. `None` is absent.
    pub ours: Option<String>,
    pub theirs: Option<String>,
}

pub struct Merge<'m> {
    pub usage: &'static Usage,
    pub seed: &'m Seed,
    /// What both started from. Without it, every difference is a clash.
    pub base: Option<&'m Document>,
    pub ours: &'m Document,
    pub theirs: &'m Document,
}

impl Merge<'_> {
    /// Our text with their changes to fields made in it, and the clashes. Ours wins a clash unless its path is in `take`.
    pub fn run(&self, take: &BTreeSet<Path>) -> Result<(Document, Vec<Clash>), EditError> {
        let root = |document| Item::root(self.usage, document).ok_or(EditError::WrongKind);
        let base = self.base.map(root).transpose()?;
        let ours = root(self.ours)?;
        let theirs = root(self.theirs)?;
        let mut walk = Walk {
            usage: self.usage,
            take,
            has_base: base.is_some(),
            edits: vec![],
            removals: vec![],
            clashes: vec![],
        };
        walk.children(&Path::default(), &self.usage.root, [base.as_ref(), Some(&ours), Some(&theirs)]);
        // Last and backwards, so that no removal shifts a path that is still to be used.
        walk.removals.sort_by_cached_key(|(offset, _)| std::cmp::Reverse(*offset));
        walk.edits.extend(walk.removals.into_iter().map(|(_, path)| Edit::Remove { path }));
        Ok((edit::apply_all(self.usage, self.ours, &walk.edits, self.seed)?, walk.clashes))
    }
}

struct Walk<'w> {
    usage: &'static Usage,
    take: &'w BTreeSet<Path>,
    has_base: bool,
    edits: Vec<Edit>,
    /// Each with its offset in our text.
    removals: Vec<(usize, Path)>,
    clashes: Vec<Clash>,
}

/// Base, ours and theirs.
type Sides<T> = [T; 3];

impl Walk<'_> {
    fn children<'d>(&mut self, path: &Path, field: &Field, sides: Sides<Option<&Item<'d>>>) {
        for child in field.children {
            let lists = sides.map(|side| side.into_iter().flat_map(|side| side.occurrences(child)).collect::<Vec<_>>());
            let lists = [0, 1, 2].map(|side| lists.get(side).map_or(&[][..], Vec::as_slice));
            if child.is_rows() {
                self.rows(path, child, lists);
            } else if lists.iter().all(|list| list.len() <= 1) {
                self.item(&path.child(child, 0), child, lists.map(<[_]>::first));
            } else {
                self.by_key(path, child, lists);
            }
        }
    }

    fn item<'d>(&mut self, path: &Path, field: &Field, sides @ [base, ours, theirs]: Sides<Option<&Item<'d>>>) {
        if ours.or(theirs).is_none() {
            return;
        }
        let in_both = ours.is_some() && theirs.is_some();
        // Of something that both have, only its own value is compared here, and its children one by one.
        let [was, our, their] = sides.map(|side| side.map(|item| if in_both { item.shown() } else { signature(item) }));
        let differs = our != their && !field.is_wrapper() && !(self.has_base && was == their);
        if differs
            && ((self.has_base && was == our) || self.clash(path, None, [ours, theirs].map(|side| side.map(describe))))
        {
            match (ours, theirs) {
                (Some(ours), None) => self.removals.push((ours.node().offset(), path.clone())),
                (None, Some(theirs)) if !field.is_attribute() => {
                    self.edits.push(Edit::Append { path: path.clone(), element: theirs.to_new_element() });
                }
                (_, theirs) => self
                    .edits
                    .extend(theirs.map(|theirs| Edit::Set { path: path.clone(), value: theirs.text().into_owned() })),
            }
        }
        if in_both || field.is_wrapper() {
            self.children(path, field, [base, ours, theirs]);
        }
    }

    fn rows<'d>(&mut self, parent: &Path, field: &Field, lists @ [_, ours, theirs]: Sides<&[Item<'d>]>) {
        let [was, our, their] = lists.map(|rows| rows.iter().map(signature).collect::<Vec<_>>());
        let [base_keys, our_keys, their_keys] = lists.map(keys);
        let in_base = set(&base_keys);
        let in_ours = set(&our_keys);
        let in_theirs = set(&their_keys);
        let kept = base_keys.iter().filter(|key| in_theirs.contains(key));
        let adds_and_removes_only = kept.chain(their_keys.iter().filter(|key| !in_base.contains(key))).eq(&their_keys);
        // Two rows where one was would hide that both changed its address.
        let both_replaced = base_keys.iter().any(|key| !in_ours.contains(key) && !in_theirs.contains(key))
            && our_keys.iter().any(|key| !in_base.contains(key) && !in_theirs.contains(key))
            && their_keys.iter().any(|key| !in_base.contains(key) && !in_ours.contains(key));
        let is_reordered = !base_keys
            .iter()
            .filter(|key| in_theirs.contains(key))
            .eq(their_keys.iter().filter(|key| in_base.contains(key)));

        if self.has_base && (adds_and_removes_only || was != our) && !both_replaced && !is_reordered {
            return self.by_key(parent, field, lists);
        }
        let shown = [ours, theirs].map(|rows| Some(joined(rows.iter().map(describe_row))).filter(|_| !rows.is_empty()));
        if our != their && ((self.has_base && was == our) || self.clash(&parent.child(field, 0), Some(parent), shown)) {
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
        let in_ours = set(&our_keys);
        let added = keys(theirs).into_iter().filter(|key| !in_ours.contains(key));
        for (index, key) in our_keys.iter().cloned().chain(added).enumerate() {
            self.item(&parent.child(field, index), field, found.each_ref().map(|rows| rows.get(&key).copied()));
        }
    }

    /// Records a clash, and returns whether theirs is to be taken. A list goes by its parent's label where it has one.
    fn clash(&mut self, path: &Path, list_in: Option<&Path>, [ours, theirs]: [Option<String>; 2]) -> bool {
        let label = self.usage.label_of(list_in.filter(|parent| parent.parent().is_some()).unwrap_or(path));
        self.clashes.push(Clash { path: path.clone(), label, ours, theirs });
        self.take.contains(path)
    }
}

fn set<T: Ord>(items: &[T]) -> BTreeSet<&T> {
    items.iter().collect()
}

/// What tells each row from the others, with a count for rows that it does not.
fn keys(rows: &[Item<'_>]) -> Vec<(String, usize)> {
    let mut seen = BTreeMap::new();
    let count = |key: String| (key.clone(), *seen.entry(key).and_modify(|count| *count += 1).or_insert(0));
    rows.iter().map(Item::row_key).map(count).collect()
}

/// Equal for items that say the same, whatever their rows' numbers.
fn signature(item: &Item<'_>) -> String {
    item.signature(|field| field.start != Start::Numbered(""))
}

fn describe_row(row: &Item<'_>) -> String {
    let mut values = Vec::new();
    row.walk(&mut |item| {
        values.extend(Some(item.shown()).filter(|shown| !shown.is_empty() && item.field().start != Start::Numbered("")))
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
