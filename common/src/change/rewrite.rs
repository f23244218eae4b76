//! Changes or removes the fields that name users and groups, in a document of any kind.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::model::{Item, Need, Order};
use crate::usage::Usage;
use crate::usage::references::{Purpose, Reference, references};
use crate::xml::Document;

/// Holds a user's or a group's ID, with the name to show beside it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Named {
    pub id: String,
    /// This is `None` for someone whom the organisation does not know.
    pub name: Option<String>,
}

impl Named {
    pub fn new(id: impl Into<String>, name: Option<String>) -> Self {
        Self { id: id.into(), name }
    }

    /// Returns what to call them in a sentence.
    pub fn title(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

/// Says what becomes of one reference.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rewrite {
    /// The address changes, and the name beside it stays.
    Id(String),
    /// The name beside the address changes, or goes.
    Name(Option<String>),
    /// The reference names someone else. In a list that has them already, its row goes instead.
    PointAt(Named),
    /// The reference goes, with whatever means nothing without it.
    Remove,
    /// Works like `Remove`, but where the document cannot do without the reference, it names this one instead.
    RemoveOr(Named),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RewriteError {
    /// This holds the label of the field.
    #[error("The document must name someone under “{0}”.")]
    Indispensable(String),
    #[error(transparent)]
    Edit(#[from] EditError),
}

/// Returns the document with each reference rewritten as `decide` says.
///
/// Returns `None` if the document was only for users who are removed. Without them it would be for everyone.
pub fn rewritten(
    usage: &'static Usage,
    document: &Document,
    seed: &Seed,
    mut decide: impl FnMut(&Reference<'_>) -> Option<Rewrite>,
) -> Result<Option<Document>, RewriteError> {
    let found = references(usage, document);
    let mut rows = BTreeSet::from_iter(found.iter().filter_map(|reference| row_naming(reference, &reference.id)));
    let mut changes = Changes::default();
    for reference in &found {
        let replacement = match decide(reference) {
            None => continue,
            Some(Rewrite::Name(name)) => {
                changes.set_name(reference, name);
                continue;
            }
            Some(Rewrite::Id(id)) => Named::new(id, reference.name()),
            Some(Rewrite::PointAt(named)) => named,
            Some(Rewrite::RemoveOr(named)) if changes.unit_of(reference).is_none() => named,
            Some(Rewrite::Remove | Rewrite::RemoveOr(_)) => {
                changes.remove(usage, reference)?;
                continue;
            }
        };
        if replacement.id != reference.id && row_naming(reference, &replacement.id).is_some_and(|row| !rows.insert(row))
        {
            changes.remove(usage, reference)?;
        } else {
            changes.ids.push(Edit::Set { path: reference.item.path(), value: replacement.id });
            changes.set_name(reference, replacement.name);
        }
    }
    if changes.removals.iter().any(|unit| unit.parent().is_none()) {
        return Ok(None);
    }
    Ok(Some(edit::apply_all(usage, document, &changes.into_edits(), seed)?))
}

/// Identifies the row for `id` in the list that the reference stands in, if it stands in one.
fn row_naming(reference: &Reference<'_>, id: &str) -> Option<(usize, &'static str, String)> {
    let row =
        [Some(&reference.item), reference.item.parent()].into_iter().flatten().find(|row| row.field().is_rows())?;
    Some((row.parent()?.node().offset(), row.field().key, id.to_owned()))
}

#[derive(Default)]
struct Changes<'d> {
    ids: Vec<Edit>,
    names: Vec<Edit>,
    removals: Vec<Item<'d>>,
    /// The items in `removals` begin at these offsets.
    removed: BTreeSet<usize>,
}

impl<'d> Changes<'d> {
    fn set_name(&mut self, reference: &Reference<'d>, name: Option<String>) {
        let Some(path) = reference.name_path().filter(|_| reference.name() != name) else { return };
        match name {
            Some(value) => self.names.push(Edit::Set { path, value }),
            None => {
                let key = path.steps().next_back().map_or("", |step| step.key);
                self.removals.extend(reference.item.parent().and_then(|entry| entry.first(key)));
            }
        }
    }

    fn remove(&mut self, usage: &'static Usage, reference: &Reference<'d>) -> Result<(), RewriteError> {
        let indispensable = || RewriteError::Indispensable(usage.label_of(&reference.item.path()));
        let unit = self.unit_of(reference).ok_or_else(indispensable)?;
        self.removed.insert(unit.node().offset());
        self.removals.push(unit);
        Ok(())
    }

    /// Returns the smallest part of the document that has to go with the reference, or `None` if no part can.
    fn unit_of(&self, reference: &Reference<'d>) -> Option<Item<'d>> {
        let mut unit = reference.item.clone();
        loop {
            let parent = unit.parent()?.clone();
            // An element whose attribute names someone is about them, unless it is the root.
            let is_essential = (unit.field().is_attribute() && parent.parent().is_some())
                || parent.field().order == Order::OneOf
                || (unit.field().need == Need::Required && self.is_last(&unit));
            if !is_essential {
                break;
            }
            unit = parent;
        }
        let limits_to_others = unit.parent().is_some_and(|condition| condition.first("many").is_some());
        if reference.purpose == Purpose::Audience && self.is_last(&unit) && !limits_to_others {
            while let Some(parent) = unit.parent().filter(|_| unit.field().key != "rule").cloned() {
                unit = parent;
            }
        }
        Some(unit)
    }

    /// Tells whether no other occurrence of the item's field is to stay.
    fn is_last(&self, item: &Item<'d>) -> bool {
        let stays = |other: Item<'_>| other.index() != item.index() && !self.removed.contains(&other.node().offset());
        item.parent().is_none_or(|parent| !parent.occurrences(item.field()).any(stays))
    }

    /// Removals come last and run backwards, so that none shifts a path that is still to be used.
    fn into_edits(mut self) -> Vec<Edit> {
        self.removals.sort_by_key(|item| Reverse(item.node().offset()));
        self.removals.dedup_by_key(|item| item.node().offset());
        let removals = self.removals.iter().map(|item| Edit::Remove { path: item.path() });
        self.ids.into_iter().chain(self.names).chain(removals).collect()
    }
}
