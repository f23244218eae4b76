//! Gives a table's entries one at a time, each with the values that its author meant.

use std::iter::Peekable;

use common::text;

use crate::cell::{Cell, FileRow, WrittenIn};
use crate::report::Place;
use crate::source::BoxedRows;
use crate::strays::{RowKind, has_one_value};
use crate::vocabulary::{Certainty, Vocabulary, heading_key};
use crate::{Report, Table, quoted};

#[non_exhaustive]
pub struct Entries<'t> {
    table: &'t Table<'t>,
    rows: Peekable<BoxedRows<'t>>,
}

#[non_exhaustive]
pub struct Entry {
    /// This is the number of its row.
    pub number: usize,
    /// The values stand in the order of their columns. Those that are empty, or in the report as faults, are missing.
    pub values: Vec<Value>,
    /// This is where its key is, or should be.
    pub key_place: Place,
}

#[non_exhaustive]
pub struct Value {
    /// This is the term's position in the vocabulary.
    pub term: usize,
    pub place: Place,
    pub cell: Cell,
}

impl Entry {
    pub fn get(&self, term: usize) -> Option<&Value> {
        self.values.iter().find(|value| value.term == term)
    }
}

impl Table<'_> {
    pub fn entries(&self) -> Entries<'_> {
        Entries { table: self, rows: self.rows().peekable() }
    }

    /// Reads a column that was left out as `term`, unless another column is read as that term.
    pub fn read_spare_column(&mut self, column: usize, term: usize, report: &mut Report) {
        if self.column_of(term).is_none() && self.columns.get(&column) == Some(&None) {
            self.columns.insert(column, Some(term));
            report.withdraw_notes_on(column);
            let name = quoted(self.vocabulary.name_of(term));
            report.note(Place::column(column), format!("The column is taken for {name}."));
        }
    }
}

impl Entries<'_> {
    /// Tells the report of the rows that it passes over, and of what it finds in the entry's cells.
    pub fn next(&mut self, report: &mut Report) -> Option<Entry> {
        let table = self.table;
        let mut entry = self.rows.find_map(|row| table.entry(row, report))?;
        while let Some(row) = self.rows.next_if(|row| table.continues_lists(row)) {
            table.check_unheaded_cells(&row, report);
            let cells =
                row.own_cells().filter_map(|(column, cell)| table.value(row.number, column, cell.clone(), report));
            entry.values.extend(cells);
        }
        Some(entry)
    }
}

impl Table<'_> {
    fn entry(&self, mut row: FileRow, report: &mut Report) -> Option<Entry> {
        let place = Place::row(row.number);
        if !self.has_sound_quotes(&row, report) || self.is_header_again(&row, report) {
            return None;
        }
        let (_, first_cell) = row.own_cells().next()?;
        let first = quoted(&first_cell.text);
        let key_place = Place::cell(row.number, self.statistics.key_column);
        match self.statistics.judge(&row, self.vocabulary.could_be_key) {
            RowKind::Total => {
                report.note(place, format!("{first} is taken for a total, and its row is left out."));
                return None;
            }
            // Without headings, a line that is no entry is more likely a slip than a title.
            RowKind::Title if !self.header.cells.is_empty() => {
                report.note(place, format!("{first} is taken for a section's title, and its row is left out."));
                return None;
            }
            RowKind::Doubtful => report.note(
                key_place,
                format!(
                    "{first} is read as an entry, but looks like a title, a total or a footer. \
                     If it is one, take it out."
                ),
            ),
            _ => {}
        }
        if has_one_value(&row) {
            row.cells.retain(|_, cell| cell.written_in == WrittenIn::Itself);
        }
        self.check_unheaded_cells(&row, report);
        match row.cells.get(&self.statistics.key_column) {
            Some(key) if text::placeholder(&key.text).is_some() => {
                report.note(key_place, format!("{} is a placeholder, so its row is left out.", quoted(&key.text)));
                return None;
            }
            Some(_) => {}
            None if row.own_cells().all(|(column, _)| self.term_at(column).is_none()) => {
                report.note(place, "The row has nothing in the columns that are read, and is left out.");
                return None;
            }
            None => {
                let label = self.vocabulary.terms.first().map_or("", |key| &key.label);
                report.refuse(key_place, format!("The {label} is missing."));
            }
        }
        if row.is_hidden {
            report.note(place, "The row is hidden or filtered out in the spreadsheet, and is read all the same.");
        }
        let number = row.number;
        let values = row.cells.into_iter().filter_map(|(column, cell)| self.value(number, column, cell, report));
        Some(Entry { number, values: values.collect(), key_place })
    }

    /// Returns whether the row shares a merged key with the one above and only adds to its lists, such as one more
    /// group.
    fn continues_lists(&self, row: &FileRow) -> bool {
        let adds_to_list = |column| self.term_at(column).is_none_or(|term| self.vocabulary.is_list(term));
        row.cells.get(&self.statistics.key_column).is_some_and(|key| key.written_in == WrittenIn::CellAbove)
            && row.own_cells().all(|(column, _)| adds_to_list(column))
    }

    /// Printed and joined lists repeat their header. Other headings start a second table, which is refused.
    fn is_header_again(&self, row: &FileRow, report: &mut Report) -> bool {
        let is_key_heading = |cell: &Cell| {
            let meaning = self.vocabulary.recognise(&cell.text).ok().flatten();
            meaning.is_some_and(|meaning| meaning.term == Vocabulary::KEY && meaning.certainty < Certainty::Vague)
        };
        let key_column = self.statistics.key_column;
        let Some(key) = row.cells.get(&key_column) else { return false };
        let has_same_key = self.header.cells.get(&key_column).is_some_and(|heading| heading.text == key.text);
        if !has_same_key && !self.vocabulary.recognise(&key.text).is_ok_and(|meaning| meaning.is_some()) {
            return false;
        }
        let names =
            |row: &FileRow| Vec::from_iter(row.cells.iter().map(|(column, cell)| (*column, heading_key(&cell.text))));
        if names(row) == names(&self.header) {
            return true;
        }
        let is_other_table = has_same_key || row.cells.values().any(is_key_heading);
        if is_other_table {
            let message = "A second table with other headings starts here. Put it in a file of its own.";
            report.refuse(Place::row(row.number), message);
        }
        is_other_table
    }

    fn check_unheaded_cells(&self, row: &FileRow, report: &mut Report) {
        let place = Place::row(row.number);
        let is_wider = !self.vocabulary.is_simple_list && row.width > self.header.width;
        let unheaded = row.own_cells().map(|(column, _)| column).filter(|column| !self.columns.contains_key(column));
        if is_wider && row.cells.range(self.header.width..).any(|(column, _)| !self.columns.contains_key(column)) {
            let message = "It has more cells than the header. Put quotes around a value that holds the separator.";
            return report.refuse(place, message);
        }
        if is_wider && self.has_exact_row {
            report.note(place, "It has more separators than the header. Check that its values are in their columns.");
        }
        for column in unheaded {
            report.note(Place::cell(row.number, column), "The column has no heading, and is left out.");
        }
    }
}
