//! Reads one row of a roster, which says what one user profile is to be.

use std::collections::{BTreeMap, BTreeSet};

use common::address::{Address, typed_xui};
use common::change::blank::Seed;
use common::change::bulk;
use common::change::edit::{self, Edit, EditError};
use common::ids::Domain;
use common::model::{Field, Item};
use common::release::Release;
use common::text;
use common::usage::references::Purpose;
use common::validate::Problem;
use common::value::Referent;
use common::value::uri::canonical;
use common::xml::{Document, MAX_BYTES, Position, XmlError, XmlErrorKind};
use tables::{Entry, Place, Report, Value, quoted};

use super::addresses::{self, KnownGroups};
use super::columns::{ColumnRole, FieldInput, RosterColumn, columns, split_list};

/// A cell with this text removes the value. An empty cell leaves the value as it is.
const NONE: &str = "(none)";

pub struct RosterRow<'r> {
    release: Release,
    domain: &'r Domain,
    groups: &'r KnownGroups,
    entry: Entry,
    fields: Vec<FieldCell>,
    /// These are the groups that the cells name, from left to right.
    pub named_groups: Vec<NamedGroup>,
}

/// Describes one group that a cell names.
pub struct NamedGroup {
    pub id: String,
    pub typed: String,
    pub place: Place,
    pub purpose: Option<Purpose>,
    /// The whole cell says just what an export of the stored profile would.
    pub repeats_stored: bool,
}

/// Holds what the row says about one field, and in which cell it does so.
struct FieldCell {
    column: &'static RosterColumn,
    place: Place,
    shown: String,
    input: FieldInput,
}

impl<'r> RosterRow<'r> {
    pub fn new(release: Release, domain: &'r Domain, groups: &'r KnownGroups, entry: Entry) -> Self {
        Self { release, domain, groups, entry, fields: Vec::new(), named_groups: Vec::new() }
    }

    pub fn number(&self) -> usize {
        self.entry.number
    }

    pub fn id_place(&self) -> Place {
        self.entry.key_place
    }

    fn cells(&self) -> impl Iterator<Item = (&'static RosterColumn, &Value)> {
        let columns = columns(self.release);
        self.entry.values.iter().filter_map(|value| Some((columns.get(value.term)?, value)))
    }

    fn cell(&self, wanted: fn(&ColumnRole) -> bool) -> Option<&Value> {
        self.cells().find(|(column, _)| wanted(&column.role)).map(|(_, value)| value)
    }

    pub fn template(&self) -> Option<&Value> {
        self.cell(|role| matches!(role, ColumnRole::Template))
    }

    pub fn team(&self) -> Option<&Value> {
        self.cell(|role| matches!(role, ColumnRole::Team))
    }

    pub fn handset(&self) -> Option<&Value> {
        self.cell(|role| matches!(role, ColumnRole::Handset))
    }

    /// Returns the profile's address. If the row has no usable one, it tells the report and returns `None`.
    pub fn address(&self, report: &mut Report) -> Option<Address> {
        let usage = self.release.profile();
        let id = self.cell(|role| matches!(role, ColumnRole::Id))?;
        let meant = addresses::as_meant(&id.cell.text, id.place, report)?;
        let xui = typed_xui(&meant, self.domain);
        let xui = xui.map_err(|reason| report.refuse(id.place, format!("{} cannot be used. {reason}", quoted(&meant))));
        let number = self.cell(|role| matches!(role, ColumnRole::ProfileNumber));
        let name = usage.naming.name(number.map_or("", |number| text::without_zero_fraction(&number.cell.text)));
        if let Some(number) = number.filter(|_| !usage.naming.gave(&name)) {
            refuse_profile_number(number, report);
            return None;
        }
        Some(Address::new(usage.auid, Some(&xui.ok()?), &name))
    }

    /// XCAP lets a profile go by a word, but in a roster a word is more likely a template's name in the wrong column.
    pub fn refuse_word_as_number(&self, report: &mut Report) {
        let number = self.cell(|role| matches!(role, ColumnRole::ProfileNumber));
        let is_word =
            |number: &&Value| !text::without_zero_fraction(&number.cell.text).bytes().all(|byte| byte.is_ascii_digit());
        if let Some(number) = number.filter(is_word) {
            refuse_profile_number(number, report);
        }
    }

    /// Works out what the cells say about the profile's fields. `stored` is the profile as it is stored now.
    pub fn read_fields(&mut self, stored: Option<&Document>, report: &mut Report) {
        let stored = stored.and_then(|stored| Item::root(self.release.profile(), stored));
        let mut fields = Vec::from_iter(self.joined_name());
        let mut named = Vec::new();
        let mut cells_by_term = BTreeMap::<usize, usize>::new();
        for (_, value) in self.cells() {
            *cells_by_term.entry(value.term).or_default() += 1;
        }
        for (column, value) in self.cells() {
            // One of several columns of a list cannot be compared with what is stored.
            let comparable = stored.as_ref().filter(|_| cells_by_term.get(&value.term) == Some(&1));
            let Some(input) = self.read_cell(column, value, comparable, &mut named, report) else { continue };
            let earlier = fields.iter_mut().find(|earlier| std::ptr::eq(earlier.column, column));
            match (earlier, input) {
                (Some(FieldCell { input: FieldInput::Many(earlier), .. }), FieldInput::Many(more)) => {
                    earlier.extend(more)
                }
                (Some(_), FieldInput::Removed) => {}
                (Some(earlier), input) => earlier.input = input,
                (None, input) => {
                    fields.push(FieldCell { column, place: value.place, shown: value.cell.text.clone(), input })
                }
            }
        }
        self.fields = fields;
        self.named_groups = named;
    }

    /// Returns the groups that the row gives the user, if it says which those are and that is no mere repetition.
    pub fn listed_groups(&self) -> Option<Vec<String>> {
        let cell = self.fields.iter().find(|cell| cell.column.is_groups(self.release))?;
        let FieldInput::Many(groups) = &cell.input else { return Some(Vec::new()) };
        Some(groups.iter().map(|group| canonical(group)).collect())
    }

    /// Treats the row as if its list of groups had this one too.
    pub fn keep_group(&mut self, group: &str) {
        let Some(cell) = self.fields.iter_mut().find(|cell| cell.column.is_groups(self.release)) else { return };
        match &mut cell.input {
            FieldInput::Many(groups) => groups.push(group.to_owned()),
            other => *other = FieldInput::Many(vec![group.to_owned()]),
        }
    }

    /// Joins the cells for the first and the last name into the profile's display name.
    fn joined_name(&self) -> Option<FieldCell> {
        let first = self.cell(|role| matches!(role, ColumnRole::FirstName));
        let last = self.cell(|role| matches!(role, ColumnRole::LastName));
        let mut halves: Vec<_> = first.into_iter().chain(last).collect();
        // A vehicle's name is often merged across both columns.
        halves.dedup_by(|one, other| {
            one.cell.text == other.cell.text && (one.cell.repeats_its_left() || other.cell.repeats_its_left())
        });
        let columns = columns(self.release);
        let half = halves.first()?;
        let column = columns.get(columns.get(half.term)?.term.part_of?)?;
        let words: Vec<_> = halves.iter().map(|half| half.cell.text.as_str()).filter(|word| !is_none(word)).collect();
        let shown = if words.is_empty() { NONE.to_owned() } else { words.join(" ") };
        let input = if words.is_empty() { FieldInput::Removed } else { FieldInput::One(shown.clone()) };
        Some(FieldCell { column, place: half.place, shown, input })
    }

    /// Returns `None` if the cell changes nothing, or if it is refused in the report.
    fn read_cell(
        &self,
        column: &RosterColumn,
        value: &Value,
        stored: Option<&Item<'_>>,
        named: &mut Vec<NamedGroup>,
        report: &mut Report,
    ) -> Option<FieldInput> {
        let Value { place, cell, .. } = value;
        let exported = stored.map(|stored| text::clean(text::trim(&column.field_cell(stored))));
        let repeats_stored = exported.as_ref() == Some(&cell.text);
        let mut note_group = |field: &Field, typed: &str, id: &str| {
            if referent(field) == Some(Referent::Group) {
                let purpose = column.purpose(self.release);
                named.push(NamedGroup {
                    id: canonical(id),
                    typed: typed.into(),
                    place: *place,
                    purpose,
                    repeats_stored,
                });
            }
        };
        match &column.role {
            ColumnRole::Value { field, .. } if repeats_stored => {
                note_group(field, &cell.text, &cell.text);
                None
            }
            ColumnRole::List { field: list, separators, .. } if repeats_stored => {
                let key = *bulk::row_fields(list).first()?;
                split_list(&cell.text, separators).iter().for_each(|entry| note_group(key, entry, entry));
                None
            }
            ColumnRole::Value { .. } | ColumnRole::List { .. } if is_none(&cell.text) => Some(FieldInput::Removed),
            ColumnRole::Value { field, .. } => {
                let value = self.resolve(field, &cell.text, *place, report)?;
                note_group(field, &cell.text, &value);
                Some(FieldInput::One(value))
            }
            ColumnRole::List { field: list, separators, .. } => {
                let key = *bulk::row_fields(list).first()?;
                let stored_entries = BTreeSet::from_iter(split_list(&exported.unwrap_or_default(), separators));
                let typed = match referent(key) {
                    Some(Referent::Group) => self.group_entries(&cell.text, separators),
                    _ => split_list(&cell.text, separators),
                };
                if typed.is_empty() {
                    report.note_placeholder(*place, &cell.text);
                }
                let mut entries = Vec::new();
                for entry in typed {
                    let is_stored = stored_entries.contains(&entry);
                    let value =
                        if is_stored { Some(entry.clone()) } else { self.list_entry(key, &entry, *place, report) };
                    value.iter().for_each(|value| note_group(key, &entry, value));
                    entries.extend(value);
                }
                if entries.is_empty() { None } else { Some(FieldInput::Many(entries)) }
            }
            _ => None,
        }
    }

    /// A comma separates groups, unless it is in a group's name or in a number such as 101,0.
    fn group_entries(&self, cell: &str, separators: &str) -> Vec<String> {
        if self.groups.has_name(cell) {
            return vec![cell.to_owned()];
        }
        let is_whole = |part: &str| self.groups.has_name(part) || text::without_zero_fraction(part) != part;
        let parts = split_list(cell, &separators.replace(',', "")).into_iter();
        parts.flat_map(|part| if is_whole(&part) { vec![part] } else { split_list(&part, ",") }).collect()
    }

    fn list_entry(&self, key: &Field, entry: &str, place: Place, report: &mut Report) -> Option<String> {
        if text::is_spreadsheet_error(entry) {
            report.refuse(place, tables::explain_formula_error(entry));
            return None;
        }
        if text::placeholder(entry).is_some() || is_none(entry) {
            report.note(place, format!("{} is a placeholder, and is left out of the list.", quoted(entry)));
            return None;
        }
        self.resolve(key, entry, place, report)
    }

    /// Turns the name or short ID of a group or user into its address. Any other value stays as it is.
    fn resolve(&self, field: &Field, typed: &str, place: Place, report: &mut Report) -> Option<String> {
        match referent(field) {
            Some(Referent::Group) => self.groups.address(typed, self.domain, place, report),
            Some(Referent::User) => addresses::reference(typed, self.domain, place, report),
            None => Some(typed.to_owned()),
        }
    }

    /// Returns `start` with the row's fields in it. `stored` is the profile as it is stored now.
    pub fn apply(&self, start: &Document, stored: Option<&Document>, seed: &Seed) -> Result<Document, EditError> {
        let usage = self.release.profile();
        let root = Item::root(usage, start).ok_or(EditError::WrongKind)?;
        let stored = stored.and_then(|stored| Item::root(usage, stored));
        let edits = self.fields.iter().flat_map(|cell| cell.column.edits(&cell.input, &root, stored.as_ref(), seed));
        let mut edits: Vec<_> = edits.collect();
        // A new address drops the name beside it, unless the row gives that name too.
        let mut set_paths = BTreeSet::new();
        for edit in &edits {
            if let Edit::Set { path, .. } = edit {
                set_paths.insert(path.clone());
            }
        }
        edits.retain(|edit| !matches!(edit, Edit::Remove { path } if set_paths.contains(path)));
        edit::apply_all(usage, start, &edits, seed)
    }

    /// Refuses a cell that no document could hold, before any work is spent on it.
    pub fn check_size(&self) -> Result<(), XmlError> {
        if self.entry.values.iter().any(|value| value.cell.text.len() > MAX_BYTES) {
            return Err(XmlError { kind: XmlErrorKind::TooLarge, position: Position::START, root: None });
        }
        Ok(())
    }

    /// Reports a problem of the resulting profile at the cell that caused it.
    pub fn report_problem(&self, problem: Problem, report: &mut Report) {
        let is_source = |cell: &&FieldCell| match &cell.column.role {
            ColumnRole::Value { path, .. } => path.contains(&problem.path),
            ColumnRole::List { path, .. } => path.parent().is_some_and(|list| list.contains(&problem.path)),
            _ => false,
        };
        let message = &problem.message;
        match self.fields.iter().find(is_source) {
            Some(FieldCell { place, input: FieldInput::Removed, .. }) => {
                report.refuse(*place, format!("It cannot be removed. {}", message.trim_start_matches("Missing. ")));
            }
            Some(FieldCell { place, shown, .. }) => {
                report.refuse(*place, format!("{} cannot be used. {message}", quoted(shown)))
            }
            None if problem.path.parent().is_none() => report.refuse(self.id_place(), message),
            None => {
                let label = self.release.profile().label_of(&problem.path);
                report.refuse(Place::row(self.number()), format!("{label}: {message}"));
            }
        }
    }
}

fn refuse_profile_number(number: &Value, report: &mut Report) {
    let message =
        "cannot be used. The profile number must be a small number, such as 2. A template has its own column.";
    report.refuse(number.place, format!("{} {message}", quoted(&number.cell.text)));
}

fn is_none(cell: &str) -> bool {
    cell.eq_ignore_ascii_case(NONE)
}

fn referent(field: &Field) -> Option<Referent> {
    field.value?.referent()
}
