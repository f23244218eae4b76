//! A roster: one row for each user profile.

use std::collections::{BTreeMap, BTreeSet};

use common::address::{Address, typed_xui};
use common::blank::Seed;
use common::edit::{self, Edit, EditError};
use common::model::Item;
use common::release::Release;
use common::usage::Usage;
use common::validate::Problem;
use common::xml::{Document, MAX_BYTES, Position, XmlError, XmlErrorKind};

use super::columns::{Column, Meaning, NONE, is_id_heading, recognise};
use super::sheet::{Cells, Sheet};

/// In bytes, of a cell in a message. A long list may have a fault in each of its entries.
const LONGEST_QUOTE: usize = 200;

pub struct Roster {
    usage: &'static Usage,
    /// By position: the heading as the file has it, and what it means, if anything.
    columns: BTreeMap<usize, (String, Option<&'static Column>)>,
    sheet: Sheet,
    length: usize,
}

impl Roster {
    pub fn new(release: Release, sheet: Sheet, notes: &mut Vec<String>) -> Result<Self, String> {
        let mut columns = BTreeMap::<usize, (String, Option<&'static Column>)>::new();
        for (position, heading) in
            sheet.header.iter().filter_map(|(position, cell)| Some((*position, cell.clone().ok()?)))
        {
            let column = recognise(release, &heading)?;
            let twin = |column: &Column| {
                columns.values().find(|(_, other)| other.is_some_and(|other| std::ptr::eq(other, column)))
            };
            if let Some((earlier, _)) = column.and_then(twin) {
                return Err(format!("The columns “{earlier}” and “{heading}” mean the same. Keep one."));
            }
            notes.extend(column.is_none().then(|| format!("the column “{heading}” is not known, and is left out.")));
            columns.insert(position, (heading, column));
        }
        let length = sheet.rows().count();
        if length == 0 {
            notes.push("there is no row below the header.".into());
        }
        Ok(Self { usage: release.profile(), columns, sheet, length })
    }

    pub fn len(&self) -> usize {
        self.length
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.sheet.rows().map(|(number, cells)| Row { roster: self, number, cells })
    }
}

pub struct Row<'r> {
    roster: &'r Roster,
    pub number: usize,
    cells: Cells,
}

/// The heading of the column at fault, if one is, and what is wrong.
type Fault = (Option<String>, String);

impl Row<'_> {
    /// The heading, meaning and text of each cell that is in a known column and not empty.
    fn known(&self) -> impl Iterator<Item = (&String, &'static Column, &str)> {
        self.roster.columns.iter().filter_map(|(position, (heading, column))| {
            Some((heading, (*column)?, self.cells.get(position)?.as_deref().ok()?))
        })
    }

    fn cell(&self, wanted: fn(&Meaning) -> bool) -> Option<(String, &str)> {
        self.known().find(|(_, column, _)| wanted(&column.meaning)).map(|(heading, _, text)| (heading.clone(), text))
    }

    pub fn id_heading(&self) -> Option<String> {
        self.roster.columns.values().find(|(heading, _)| is_id_heading(heading)).map(|(heading, _)| heading.clone())
    }

    pub fn template(&self) -> Option<(String, &str)> {
        self.cell(|meaning| matches!(meaning, Meaning::Template))
    }

    /// What is wrong with the row's shape, whatever its values mean.
    pub fn faults(&self) -> Vec<Fault> {
        let last = self.roster.columns.keys().next_back().copied().unwrap_or(0);
        let fault =
            |(position, cell): (&usize, &Result<String, String>)| match (self.roster.columns.get(position), cell) {
                (None, _) if *position > last => Some((
                    None,
                    "It has more cells than the header. Put quotes around a value that holds the separator.".into(),
                )),
                (Some((heading, Some(_))), Err(trouble)) => Some((Some(heading.clone()), trouble.clone())),
                // A quote that is never closed swallows the rows after it.
                (Some((heading, Some(column))), Ok(text))
                    if text.contains('\n')
                        && !matches!(column.meaning, Meaning::List(..))
                        && text.contains([',', ';', '\t', '|']) =>
                {
                    Some((
                        Some(heading.clone()),
                        "The cell runs over several rows. A closing quote is probably missing.".into(),
                    ))
                }
                _ => None,
            };
        let mut faults = Vec::from_iter(self.cells.iter().filter_map(fault));
        faults.dedup();
        faults
    }

    pub fn address(&self, domain: &str) -> Result<Address, Fault> {
        let (_, id) = self
            .cell(|meaning| matches!(meaning, Meaning::Id))
            .ok_or_else(|| (self.id_heading(), "The MCPTT ID is missing.".to_owned()))?;
        if id.len() >= 8 && id.starts_with(|c: char| c.is_ascii_digit()) && id.replace(',', ".").parse::<f64>().is_ok()
        {
            return Err((
                self.id_heading(),
                format!(
                    "“{id}” may be a telephone number that has lost its +. Write it with tel:+ or with sip: in full."
                ),
            ));
        }
        let xui = typed_xui(id, domain).map_err(|reason| (self.id_heading(), reason))?;
        let number = self.cell(|meaning| matches!(meaning, Meaning::ProfileNumber));
        let name = self.roster.usage.naming.name(number.as_ref().map_or("", |(_, number)| number));
        match self.roster.usage.naming.gave(&name) {
            true => Ok(Address::new(self.roster.usage.auid, Some(&xui), &name)),
            false => {
                Err((number.map(|(heading, _)| heading), "The profile number must be a number, such as 2.".into()))
            }
        }
    }

    /// `start` with the row's cells in it. `stored` is the profile as it is stored now.
    pub fn apply(&self, start: &Document, stored: Option<&Document>, seed: &Seed) -> Result<Document, EditError> {
        let (root, stored) = (
            Item::root(self.roster.usage, start).ok_or(EditError::WrongKind)?,
            stored.and_then(|stored| Item::root(self.roster.usage, stored)),
        );
        if self.known().any(|(_, _, cell)| cell.len() > MAX_BYTES) {
            return Err(XmlError { kind: XmlErrorKind::TooLarge, position: Position::START, root: None }.into());
        }
        let mut edits: Vec<_> =
            self.known().flat_map(|(_, column, cell)| column.edits(cell, &root, stored.as_ref(), seed)).collect();
        // A new address drops the name beside it, unless the row gives that name too.
        let set: BTreeSet<_> = edits
            .iter()
            .filter_map(|edit| if let Edit::Set { path, .. } = edit { Some(path.clone()) } else { None })
            .collect();
        edits.retain(|edit| !matches!(edit, Edit::Remove { path } if set.contains(path)));
        edit::apply_all(self.roster.usage, start, &edits, seed)
    }

    /// Puts a problem of the resulting profile down to its cell.
    pub fn fault_of(&self, problem: Problem) -> Fault {
        let is_source = |(_, column, _): &(&String, &Column, &str)| match &column.meaning {
            Meaning::Value(path, _) => path.contains(&problem.path),
            Meaning::List(path, ..) => path.parent().is_some_and(|list| list.contains(&problem.path)),
            _ => false,
        };
        match self.known().find(is_source) {
            Some((heading, _, cell)) if cell.eq_ignore_ascii_case(NONE) => (
                Some(heading.clone()),
                format!("It cannot be removed. {}", problem.message.trim_start_matches("Missing. ")),
            ),
            Some((heading, _, cell)) => {
                let shown = cell.get(..cell.floor_char_boundary(LONGEST_QUOTE)).unwrap_or_default();
                let ellipsis = if shown.len() < cell.len() { "…" } else { "" };
                (Some(heading.clone()), format!("“{shown}{ellipsis}” cannot be used. {}", problem.message))
            }
            None if problem.path.parent().is_none() => (self.id_heading(), problem.message),
            None => (None, format!("{}: {}", self.roster.usage.label_of(&problem.path), problem.message)),
        }
    }
}
