//! One row of a roster, which says what one user profile is to be.

use std::collections::{BTreeMap, BTreeSet};

use common::address::{Address, typed_xui};
use common::change::blank::Seed;
use common::change::bulk;
use common::change::edit::{self, Edit, EditError};
use common::ids::Domain;
use common::model::{Field, Item};
use common::release::Release;
use common::text;
use common::validate::Problem;
use common::value::Referent;
use common::xml::{Document, MAX_BYTES, Position, XmlError, XmlErrorKind};
use tables::{Entry, Place, Report, Value, quoted};

use super::addresses::{self, Groups};
use super::columns::{Column, Meaning, Typed, columns, entries};

/// In a cell, removes the value. An empty cell leaves it as it is.
const NONE: &str = "(none)";

pub struct Row<'r> {
    release: Release,
    domain: &'r Domain,
    groups: &'r Groups,
    entry: Entry,
    given: Vec<Given>,
}

/// What the row says about one field, and in which cell.
struct Given {
    column: &'static Column,
    place: Place,
    shown: String,
    typed: Typed,
}

impl<'r> Row<'r> {
    pub fn new(release: Release, domain: &'r Domain, groups: &'r Groups, entry: Entry) -> Self {
        Self { release, domain, groups, entry, given: Vec::new() }
    }

    pub fn number(&self) -> usize {
        self.entry.number
    }

    pub fn id_place(&self) -> Place {
        self.entry.key_place
    }

    fn cells(&self) -> impl Iterator<Item = (&'static Column, &Value)> {
        let columns = columns(self.release);
        self.entry.values.iter().filter_map(|value| Some((columns.get(value.term)?, value)))
    }

    fn cell(&self, wanted: fn(&Meaning) -> bool) -> Option<&Value> {
        self.cells().find(|(column, _)| wanted(&column.meaning)).map(|(_, value)| value)
    }

    pub fn template(&self) -> Option<&Value> {
        self.cell(|meaning| matches!(meaning, Meaning::Template))
    }

    /// `None` if the report has got a fault for it.
    pub fn address(&self, report: &mut Report) -> Option<Address> {
        let usage = self.release.profile();
        let id = self.cell(|meaning| matches!(meaning, Meaning::Id))?;
        let meant = addresses::as_meant(&id.cell.text, id.place, report)?;
        let xui = typed_xui(&meant, self.domain);
        let xui = xui.map_err(|reason| report.refuse(id.place, format!("{} cannot be used. {reason}", quoted(&meant))));
        let number = self.cell(|meaning| matches!(meaning, Meaning::ProfileNumber));
        let name = usage.naming.name(number.map_or("", |number| text::without_zero_fraction(&number.cell.text)));
        if let Some(number) = number.filter(|_| !usage.naming.gave(&name)) {
            refuse_profile_number(number, report);
            return None;
        }
        Some(Address::new(usage.auid, Some(&xui.ok()?), &name))
    }

    /// XCAP lets a profile go by a word, but in a roster a word is more likely a template's name in the wrong column.
    pub fn refuse_word_as_number(&self, report: &mut Report) {
        let number = self.cell(|meaning| matches!(meaning, Meaning::ProfileNumber));
        let is_word =
            |number: &&Value| !text::without_zero_fraction(&number.cell.text).bytes().all(|byte| byte.is_ascii_digit());
        if let Some(number) = number.filter(is_word) {
            refuse_profile_number(number, report);
        }
    }

    /// Works out what the cells say about the profile's fields. `stored` is the profile as it is stored now.
    pub fn read_fields(&mut self, stored: Option<&Document>, report: &mut Report) {
        let stored = stored.and_then(|stored| Item::root(self.release.profile(), stored));
        let mut given = Vec::from_iter(self.joined_name());
        let mut cells_by_term = BTreeMap::<usize, usize>::new();
        self.cells().for_each(|(_, value)| *cells_by_term.entry(value.term).or_default() += 1);
        for (column, value) in self.cells() {
            // One of several columns of a list cannot be compared with what is stored.
            let comparable = stored.as_ref().filter(|_| cells_by_term.get(&value.term) == Some(&1));
            let Some(typed) = self.typed(column, value, comparable, report) else { continue };
            match (given.iter_mut().find(|earlier| std::ptr::eq(earlier.column, column)), typed) {
                (Some(Given { typed: Typed::Many(earlier), .. }), Typed::Many(more)) => earlier.extend(more),
                (Some(_), Typed::Removed) => {}
                (Some(earlier), typed) => earlier.typed = typed,
                (None, typed) => {
                    given.push(Given { column, place: value.place, shown: value.cell.text.clone(), typed })
                }
            }
        }
        self.given = given;
    }

    fn joined_name(&self) -> Option<Given> {
        let first = self.cell(|meaning| matches!(meaning, Meaning::FirstName));
        let last = self.cell(|meaning| matches!(meaning, Meaning::LastName));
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
        let typed = if words.is_empty() { Typed::Removed } else { Typed::One(shown.clone()) };
        Some(Given { column, place: half.place, shown, typed })
    }

    /// `None` if the cell changes nothing, or the report has got a fault for it.
    fn typed(&self, column: &Column, value: &Value, stored: Option<&Item<'_>>, report: &mut Report) -> Option<Typed> {
        let Value { place, cell, .. } = value;
        let exported = stored.map(|stored| text::clean(text::trim(&column.field_cell(stored))));
        match &column.meaning {
            _ if exported.as_ref() == Some(&cell.text) => None,
            Meaning::Value(..) | Meaning::List(..) if is_none(&cell.text) => Some(Typed::Removed),
            Meaning::Value(_, field) => self.meant(field, &cell.text, *place, report).map(Typed::One),
            Meaning::List(_, list, separators) => {
                let key = *bulk::row_fields(list).first()?;
                let kept = BTreeSet::from_iter(entries(&exported.unwrap_or_default(), separators));
                let typed = match referent(key) {
                    Some(Referent::Group) => self.group_entries(&cell.text, separators),
                    _ => entries(&cell.text, separators),
                };
                if typed.is_empty() {
                    report
                        .note(*place, format!("{} is a placeholder, and counts as an empty cell.", quoted(&cell.text)));
                }
                let meant = typed.into_iter().filter_map(|entry| match kept.contains(&entry) {
                    true => Some(entry),
                    false => self.list_entry(key, &entry, *place, report),
                });
                Some(Vec::from_iter(meant)).filter(|meant| !meant.is_empty()).map(Typed::Many)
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
        let parts = entries(cell, &separators.replace(',', "")).into_iter();
        parts.flat_map(|part| if is_whole(&part) { vec![part] } else { entries(&part, ",") }).collect()
    }

    fn list_entry(&self, key: &Field, entry: &str, place: Place, report: &mut Report) -> Option<String> {
        if text::is_spreadsheet_error(entry) {
            report.refuse(place, format!("The cell holds the error {}. Mend its formula, or empty it.", quoted(entry)));
            return None;
        }
        if text::placeholder(entry).is_some() || is_none(entry) {
            report.note(place, format!("{} is a placeholder, and is left out of the list.", quoted(entry)));
            return None;
        }
        self.meant(key, entry, place, report)
    }

    fn meant(&self, field: &Field, typed: &str, place: Place, report: &mut Report) -> Option<String> {
        match referent(field) {
            Some(Referent::Group) => self.groups.address(typed, self.domain, place, report),
            Some(Referent::User) => addresses::reference(typed, self.domain, place, report),
            None => Some(typed.to_owned()),
        }
    }

    /// `start` with the row's fields in it. `stored` is the profile as it is stored now.
    pub fn apply(&self, start: &Document, stored: Option<&Document>, seed: &Seed) -> Result<Document, EditError> {
        let usage = self.release.profile();
        let root = Item::root(usage, start).ok_or(EditError::WrongKind)?;
        let stored = stored.and_then(|stored| Item::root(usage, stored));
        let edits = self.given.iter().flat_map(|given| given.column.edits(&given.typed, &root, stored.as_ref(), seed));
        let mut edits: Vec<_> = edits.collect();
        // A new address drops the name beside it, unless the row gives that name too.
        let set: BTreeSet<_> = edits
            .iter()
            .filter_map(|edit| if let Edit::Set { path, .. } = edit { Some(path.clone()) } else { None })
            .collect();
        edits.retain(|edit| !matches!(edit, Edit::Remove { path } if set.contains(path)));
        edit::apply_all(usage, start, &edits, seed)
    }

    /// Refuses a cell that no document could hold, before any work is spent on it.
    pub fn check_size(&self) -> Result<(), XmlError> {
        match self.entry.values.iter().any(|value| value.cell.text.len() > MAX_BYTES) {
            true => Err(XmlError { kind: XmlErrorKind::TooLarge, position: Position::START, root: None }),
            false => Ok(()),
        }
    }

    /// Puts a problem of the resulting profile down to its cell.
    pub fn report_problem(&self, problem: Problem, report: &mut Report) {
        let is_source = |given: &&Given| match &given.column.meaning {
            Meaning::Value(path, _) => path.contains(&problem.path),
            Meaning::List(path, ..) => path.parent().is_some_and(|list| list.contains(&problem.path)),
            _ => false,
        };
        let message = &problem.message;
        match self.given.iter().find(is_source) {
            Some(Given { place, typed: Typed::Removed, .. }) => {
                report.refuse(*place, format!("It cannot be removed. {}", message.trim_start_matches("Missing. ")));
            }
            Some(Given { place, shown, .. }) => {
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
