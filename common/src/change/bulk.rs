//! Makes one change to many documents of a kind, and lists the fields that can be changed in that way.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::address::complete_id;
use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::model::{Field, Item, Path, Prominence};
use crate::text;
use crate::usage::Usage;
use crate::value::ValueType;
use crate::xml::Document;

/// An operation holds its values as people type them, not as documents store them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operation {
    Set {
        path: Path,
        value: String,
    },
    Clear {
        path: Path,
    },
    /// `values` go with the list's [`row_fields`]. A row with the same first value is updated instead.
    AddRow {
        list: Path,
        values: Vec<String>,
    },
    RemoveRow {
        list: Path,
        key: String,
    },
}

/// Lists the fields that hold one value, and the lists of rows. Where a section may repeat, only the first is listed.
pub fn targets(usage: &'static Usage) -> Vec<(Path, &'static Field)> {
    fn collect(path: &Path, trail: &[&'static Field], found: &mut Vec<(Path, &'static Field)>) {
        let children = trail.last().map_or(&[][..], |field| field.children);
        for child in children {
            // A description may be recursive, so a field that repeats an outer one is not entered.
            let repeats_outer = |outer: &&Field| {
                std::ptr::eq(outer.children, child.children) && !child.children.is_empty() && child.value.is_none()
            };
            if child.is_live || trail.iter().any(repeats_outer) {
                continue;
            }
            let path = path.child(child, 0);
            if child.value.is_some() || child.is_rows() {
                found.push((path.clone(), child));
            }
            if !child.is_rows() {
                collect(&path, &[trail, &[child]].concat(), found);
            }
        }
    }
    let mut found = Vec::new();
    collect(&Path::default(), &[&usage.root], &mut found);
    found
}

/// Returns the fields to ask for when a row is added. The first of them tells the row from the others.
pub fn row_fields(list: &'static Field) -> Vec<&'static Field> {
    match list.value {
        Some(_) => vec![list],
        None => list
            .children
            .iter()
            .filter(|child| child.value.is_some() && child.prominence == Prominence::Normal && !child.is_rare)
            .collect(),
    }
}

/// Returns what to store for a value from a cell or a bulk edit, where `yes` means `true` and `engine-1` means an
/// address.
pub fn stored_value(field: &Field, typed: &str, seed: &Seed) -> String {
    let value_type = field.value.unwrap_or(ValueType::Text);
    let typed = text::trim(typed);
    match (value_type, text::without_zero_fraction(&text::fold(typed))) {
        (ValueType::Boolean, "yes" | "y" | "true" | "1" | "on" | "x") => "true".into(),
        (ValueType::Flag, "yes" | "y" | "true" | "1" | "on" | "x") => String::new(),
        (ValueType::Boolean | ValueType::Flag, "no" | "n" | "false" | "0" | "off") => "false".into(),
        (ValueType::Choice(choices), word) => choices
            .iter()
            .find(|(_, label)| text::fold(label) == word)
            .map_or_else(|| value_type.store(typed), |(number, _)| number.to_string()),
        _ if value_type.referent().is_some() && !typed.is_empty() => complete_id(typed, seed.domain()),
        _ => value_type.store(typed),
    }
}

impl Operation {
    pub fn apply(&self, usage: &'static Usage, document: &Document, seed: &Seed) -> Result<Document, EditError> {
        let root = Item::root(usage, document).ok_or(EditError::WrongKind)?;
        let (Self::Set { path, .. }
        | Self::Clear { path }
        | Self::AddRow { list: path, .. }
        | Self::RemoveRow { list: path, .. }) = self;
        let is_for_rows = matches!(self, Self::AddRow { .. } | Self::RemoveRow { .. });
        let field = usage
            .field(path)
            .filter(|field| field.is_rows() == is_for_rows)
            .ok_or_else(|| EditError::NoSuchField(path.clone()))?;
        let edits = match self {
            Self::Set { value, .. } => set(&root, path, field, value, seed),
            Self::Clear { .. } => vec![Edit::Remove { path: path.clone() }],
            Self::AddRow { values, .. } => add_row(&root, path, field, values, seed),
            Self::RemoveRow { key, .. } => {
                let key = row_fields(field).first().map(|first| stored_value(first, key, seed));
                let rows = rows(&root, path, field).into_iter().rev().filter(|row| Some(row.row_key()) == key);
                rows.map(|row| Edit::Remove { path: row.path() }).collect()
            }
        };
        edit::apply_all(usage, document, &edits, seed)
    }
}

/// Returns the edits that give one field a typed value. There are none if the field has that value already.
pub fn set(root: &Item<'_>, path: &Path, field: &Field, typed: &str, seed: &Seed) -> Vec<Edit> {
    let value = stored_value(field, typed, seed);
    let current = root.find(path);
    if matches!(field.value, Some(ValueType::Flag)) && value == "false" {
        return vec![Edit::Remove { path: path.clone() }];
    }
    let has_value_already = |current: &Item<'_>| {
        field
            .value
            .is_some_and(|value_type| value_type.display(&value) == current.shown() && value_type.check(&value).is_ok())
    };
    if current.as_ref().is_some_and(has_value_already) {
        return Vec::new();
    }
    // The display name beside an address is removed, as it belongs to the user or group that was there before.
    let names_someone = field.value.and_then(ValueType::referent).is_some() && !field.identifies_owner;
    let old_name = current.filter(|_| names_someone).and_then(|address| address.parent()?.first("display-name"));
    let mut edits = vec![Edit::Set { path: path.clone(), value }];
    edits.extend(old_name.map(|name| Edit::Remove { path: name.path() }));
    edits
}

/// Returns the edits that leave a list with just these keys. Rows that stay keep their other values and their order.
pub fn set_rows(root: &Item<'_>, list: &Path, field: &'static Field, typed: &[String], seed: &Seed) -> Vec<Edit> {
    let (Some(&key_field), Some(parent)) = (row_fields(field).first(), list.parent()) else { return Vec::new() };
    let wanted: Vec<_> = typed.iter().map(|key| stored_value(key_field, key, seed)).collect();
    let rows = rows(root, list, field);
    let mut present = BTreeSet::from_iter(rows.iter().map(Item::row_key));
    let kept = BTreeSet::from_iter(wanted.clone());
    let mut unwanted = rows.iter().filter(|row| !kept.contains(&row.row_key()));
    let mut edits = Vec::new();
    let mut next = rows.len();
    for key in wanted.iter().filter(|key| present.insert((*key).clone())) {
        // A bare value can take an unwanted row's place. Any other row holds values that belong to its old key.
        let index = match field.value.and_then(|_| unwanted.next()) {
            Some(reused) => reused.index(),
            None => {
                next += 1;
                next - 1
            }
        };
        edits.push(Edit::Set { path: path_in_row(&parent.child(field, index), field, key_field), value: key.clone() });
    }
    edits.extend(unwanted.rev().map(|row| Edit::Remove { path: row.path() }));
    edits
}

fn add_row(root: &Item<'_>, list: &Path, field: &'static Field, typed: &[String], seed: &Seed) -> Vec<Edit> {
    let values: Vec<_> = row_fields(field)
        .into_iter()
        .zip(typed)
        .map(|(child, typed)| (child, stored_value(child, typed, seed)))
        .collect();
    let rows = rows(root, list, field);
    let same = rows.iter().position(|row| values.first().is_some_and(|(_, key)| *key == row.row_key()));
    let row = list.parent().unwrap_or_default().child(field, same.unwrap_or(rows.len()));
    let given = values.into_iter().enumerate().filter(|(index, (_, value))| *index == 0 || !value.is_empty());
    given.map(|(_, (child, value))| Edit::Set { path: path_in_row(&row, field, child), value }).collect()
}

pub fn rows<'d>(root: &Item<'d>, list: &Path, field: &'static Field) -> Vec<Item<'d>> {
    list.parent()
        .and_then(|parent| root.find(&parent))
        .into_iter()
        .flat_map(|parent| parent.occurrences(field))
        .collect()
}

/// Returns the path of one of a row's fields. A row that is a bare value is its own field.
fn path_in_row(row: &Path, list: &Field, field: &Field) -> Path {
    if list.value.is_some() { row.clone() } else { row.child(field, 0) }
}
