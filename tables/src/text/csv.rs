//! Splits text into rows, one at a time. Empty cells take no memory, however many there are.
//!
//! The `csv` crate forgives a quote that is never closed, and takes one after a space for text. Both lose values.

use common::text::trim;

use crate::cell::{Cell, Defect, FileRow, LongCell, MOST_CELLS_IN_A_ROW};

pub const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
const LINE_ENDS: [char; 2] = ['\n', '\r'];
/// After a semicolon, these continue a URI in a list that is typed without quotes.
const URI_PARAMETERS: [&str; 7] = ["svn=", "vers=", "phone-context=", "ext=", "isub=", "user=", "transport="];

#[derive(Clone)]
pub struct Dialect {
    pub separators: Vec<char>,
}

/// Takes Excel's `sep=;` line off the text. Excel does not count it as a row.
pub fn take_declared_separator(text: &mut String) -> Option<char> {
    let line = text.split(LINE_ENDS).next()?;
    let (word, rest) = line.trim_matches(['"', ' ']).split_at_checked("sep=".len())?;
    let separator = rest.chars().next().filter(|&c| c != '"' && word.eq_ignore_ascii_case("sep="))?;
    let after = past_line_end(text.get(line.len()..)?).len();
    text.drain(..text.len() - after);
    Some(separator)
}

fn past_line_end(text: &str) -> &str {
    text.strip_prefix("\r\n").or_else(|| text.strip_prefix(LINE_ENDS)).unwrap_or(text)
}

pub(crate) struct CsvRows<'t> {
    rest: &'t str,
    dialect: &'t Dialect,
    number: usize,
}

impl Dialect {
    pub(crate) fn rows<'t>(&'t self, text: &'t str) -> CsvRows<'t> {
        CsvRows { rest: text, dialect: self, number: 0 }
    }

    pub fn separates(&self, character: char) -> bool {
        self.separators.contains(&character)
    }

    fn ends_cell(&self, character: char) -> bool {
        self.separates(character) || LINE_ENDS.contains(&character)
    }

    /// Returns the text up to the end of the cell, and the rest.
    fn split_cell<'t>(&self, text: &'t str) -> (&'t str, &'t str) {
        let continues_uri = |end: usize| {
            let after = text.get(end..).and_then(|after| after.strip_prefix(';'));
            after.is_some_and(|after| URI_PARAMETERS.iter().any(|name| after.starts_with(name)))
        };
        let mut ends = text.match_indices(|character| self.ends_cell(character)).map(|(end, _)| end);
        ends.find(|&end| !continues_uri(end)).and_then(|end| text.split_at_checked(end)).unwrap_or((text, ""))
    }
}

impl Iterator for CsvRows<'_> {
    type Item = FileRow;

    fn next(&mut self) -> Option<FileRow> {
        while !self.rest.is_empty() {
            self.skip_empty_rows();
            let row = self.read_row();
            if !row.cells.is_empty() {
                return Some(row);
            }
        }
        None
    }
}

impl CsvRows<'_> {
    /// A spreadsheet may save a million rows of nothing but separators.
    fn skip_empty_rows(&mut self) {
        let filled = self.rest.trim_start_matches(|character| self.dialect.ends_cell(character));
        let empty = self.rest.get(..self.rest.len() - filled.len()).unwrap_or_default();
        if let Some((rows, rest)) = empty.rfind(LINE_ENDS).and_then(|last| self.rest.split_at_checked(last + 1)) {
            let mut previous = 0;
            for byte in rows.bytes() {
                self.number += usize::from(byte == b'\r' || (byte == b'\n' && previous != b'\r'));
                previous = byte;
            }
            self.rest = rest;
        }
    }

    fn read_row(&mut self) -> FileRow {
        self.number += 1;
        let mut row = FileRow { number: self.number, ..FileRow::default() };
        loop {
            if let Some(cell) = self.read_cell(&mut row).filter(|_| row.cells.len() < MOST_CELLS_IN_A_ROW) {
                row.cells.insert(row.width, cell);
            }
            row.width += 1;
            match self.rest.strip_prefix(|character| self.dialect.separates(character)) {
                Some(rest) => self.rest = rest,
                None => break,
            }
        }
        self.rest = past_line_end(self.rest);
        row
    }

    fn read_cell(&mut self, row: &mut FileRow) -> Option<Cell> {
        let start = self.rest.trim_start_matches(|c: char| c.is_whitespace() && !self.dialect.ends_cell(c));
        if let Some(opened) = start.strip_prefix('"') {
            let Some((inside, after)) = split_at_closing_quote(opened) else {
                self.rest = "";
                return Some(Cell::of_defect(Defect::UnclosedQuote));
            };
            let (tail, rest) = self.dialect.split_cell(after);
            if trim(tail).is_empty() {
                let is_spaced = start.len() < self.rest.len();
                let inside = inside.replace("\"\"", "\"").replace("\r\n", "\n").replace('\r', "\n");
                if inside.contains('\n') && row.long_cells.len() < MOST_CELLS_IN_A_ROW {
                    row.long_cells.push(LongCell { column: row.width, inside: inside.clone(), is_spaced });
                }
                self.rest = rest;
                return cell_of(&inside);
            }
            if inside.contains(|character| self.dialect.ends_cell(character)) {
                self.rest = rest;
                return Some(Cell::of_defect(Defect::StrayQuote));
            }
            // The quotes are part of the text, as in `"Red" Adair`.
        }
        let (text, rest) = self.dialect.split_cell(start);
        self.rest = rest;
        cell_of(text)
    }
}

/// Programs write `="0042"` to keep a spreadsheet from dropping the zeros. It shows as 0042.
fn cell_of(text: &str) -> Option<Cell> {
    let protected = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    Cell::of_text(protected.filter(|inside| !inside.contains('"')).unwrap_or(text))
}

/// Two quotes in a row stand for one, and do not close.
fn split_at_closing_quote(text: &str) -> Option<(&str, &str)> {
    let mut rest = text;
    loop {
        let (_, after) = rest.split_once('"')?;
        match after.strip_prefix('"') {
            Some(further) => rest = further,
            None => return Some((text.get(..text.len() - after.len() - 1)?, after)),
        }
    }
}
