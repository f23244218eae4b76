//! Opens a file as a table: its rows, its headings, and what each column means.

use std::collections::BTreeMap;

use common::text;
use common::wire::import::{FileColumn, LEAVE_OUT, Reading};

use crate::cell::{Cell, FileRow, MOST_CELLS_IN_A_ROW};
use crate::columns::{self, Columns};
use crate::header::{HEADER_WITHIN, Headings, likeliest_header};
use crate::report::{Place, column_letter};
use crate::source::{BoxedRows, RowSource};
use crate::strays::{RowStatistics, has_one_value};
use crate::text::encoding::{self, Guess};
use crate::vocabulary::{Holds, Vocabulary, heading_key};
use crate::{Report, Room, quoted, workbook};

/// The console asks the user about at most this many columns.
const MOST_COLUMNS_SHOWN: usize = 200;
/// A column's sample is cut off after this many characters.
const LONGEST_SAMPLE: usize = 60;
const MOST_NAMES_SHOWN: usize = 3;

#[non_exhaustive]
pub struct Table<'v> {
    pub(crate) vocabulary: &'v Vocabulary,
    pub(crate) source: RowSource,
    /// The header has no cells if the list has no headings. The entries are the rows after its number.
    pub(crate) header: FileRow,
    pub(crate) columns: Columns,
    pub(crate) statistics: RowStatistics,
    /// This is true if some row of a text file has just as many separators as the header.
    pub(crate) has_exact_row: bool,
}

impl<'v> Table<'v> {
    /// Returns `None` if the report has a fault that keeps the rows from being read.
    pub fn open(
        bytes: &[u8],
        vocabulary: &'v Vocabulary,
        reading: &Reading,
        room: &mut Room,
        report: &mut Report,
    ) -> Option<Self> {
        match Self::try_open(bytes, vocabulary, reading, room, report) {
            Ok(table) => Some(table).filter(|_| !report.has_faults()),
            Err(reason) => {
                report.refuse(Place::FILE, reason);
                None
            }
        }
    }

    fn try_open(
        bytes: &[u8],
        vocabulary: &'v Vocabulary,
        reading: &Reading,
        room: &mut Room,
        report: &mut Report,
    ) -> Result<Self, String> {
        let headings = Headings::new(vocabulary, &reading.map)?;
        let OpenedFile { source, header, guess } = open_file(bytes, &headings, reading, room, report)?;
        let header = match header {
            Some(header) => headings.with_lower_half(header, &source),
            None if vocabulary.is_simple_list => {
                FileRow { number: last_title_row(&source, vocabulary), ..FileRow::default() }
            }
            None => likeliest_header(source.rows()).ok_or("The file is empty.")?,
        };
        let named = header.cells.iter().filter(|(_, cell)| !cell.text.is_empty());
        report.headings = named.map(|(column, cell)| (*column, cell.text.clone())).collect();

        let mut table = Self {
            vocabulary,
            source,
            header,
            columns: Columns::new(),
            statistics: RowStatistics::default(),
            has_exact_row: false,
        };
        let samples = table.first_values();
        let mut filled: Vec<_> = table.header.cells.keys().chain(samples.keys()).copied().collect();
        filled.sort_unstable();
        filled.dedup();
        table.columns = columns::settle(&headings, &table.header, &filled, &samples, report);
        table.describe(&filled, &samples, report);
        table.check_rows_above(report);
        match table.column_of(Vocabulary::KEY) {
            Some(key_column) => table.survey(key_column, guess, report),
            None if filled.is_empty() => return Err("The list is empty.".into()),
            // The report has the cause, which is a heading that cannot be read.
            None if table.header.cells.values().any(|cell| cell.text.is_empty()) && report.has_faults() => {}
            None => return Err(table.why_no_key()),
        }
        Ok(table)
    }

    /// Counts the rows below the headings, whether or not they turn out to be entries.
    pub fn row_count(&self) -> usize {
        self.statistics.rows
    }

    pub(crate) fn rows(&self) -> BoxedRows<'_> {
        Box::new(self.source.rows().filter(|row| row.number > self.header.number))
    }

    pub(crate) fn term_at(&self, column: usize) -> Option<usize> {
        self.columns.get(&column).copied().flatten()
    }

    pub(crate) fn column_of(&self, term: usize) -> Option<usize> {
        self.columns.iter().find(|(_, meant)| **meant == Some(term)).map(|(column, _)| *column)
    }

    fn first_values(&self) -> BTreeMap<usize, String> {
        let mut samples = BTreeMap::new();
        for row in self.rows() {
            // A section's title is no example of its column.
            let is_example = !has_one_value(&row) || self.header.cells.len() < 2;
            for (column, cell) in row.own_cells().take_while(|(column, _)| *column < MOST_CELLS_IN_A_ROW) {
                let sample: &mut String = samples.entry(column).or_default();
                if is_example && sample.is_empty() {
                    sample.extend(cell.text.chars().take(LONGEST_SAMPLE));
                }
            }
        }
        samples
    }

    fn describe(&self, filled: &[usize], samples: &BTreeMap<usize, String>, report: &mut Report) {
        let layout = &mut report.layout;
        layout.choices = self.vocabulary.terms.iter().map(|term| (term.name.clone(), term.label.clone())).collect();
        let mut renamed = Vec::new();
        for &column in filled.iter().take(MOST_COLUMNS_SHOWN) {
            let mut shown = FileColumn::default();
            shown.letter = column_letter(column);
            shown.heading = self.header.cells.get(&column).map(|cell| cell.text.clone()).unwrap_or_default();
            shown.sample = samples.get(&column).cloned().unwrap_or_default();
            let term = self.term_at(column);
            shown.meaning = term.map_or(LEAVE_OUT, |term| self.vocabulary.name_of(term)).to_owned();
            let name = heading_key(&shown.heading);
            let is_unique = self.header.cells.values().filter(|cell| heading_key(&cell.text) == name).count() == 1;
            shown.key = if is_unique && !name.is_empty() { shown.heading.clone() } else { shown.letter.clone() };
            if term.is_some() && !name.is_empty() && name != heading_key(&shown.meaning) {
                renamed.push(format!("{} is {}", quoted(&shown.heading), shown.meaning));
            }
            layout.columns.push(shown);
        }
        layout.renamed = renamed.join(", ");
    }

    /// Reports on the rows above the header. A title is expected there, but a row that looks like an entry is not.
    fn check_rows_above(&self, report: &mut Report) {
        let has_headings = !self.header.cells.is_empty();
        let last = self.header.number - usize::from(has_headings);
        let key_column = self.column_of(Vocabulary::KEY);
        let mut has_title = false;
        for row in self.source.rows().take_while(|row| row.number <= last) {
            has_title = true;
            let key = key_column.and_then(|column| row.cells.get(&column));
            let is_like_entry = key.is_some_and(|key| {
                let is_heading = self.header.cells.values().any(|heading| heading.text == key.text);
                !is_heading && (self.vocabulary.could_be_key)(&key.text) && row.own_cells().count() > 1
            });
            for (column, cell) in row.own_cells() {
                if let Some(defect) = cell.defect().filter(|defect| defect.is_of_quotes()) {
                    report.refuse(Place::cell(row.number, column), defect.explain(cell));
                }
            }
            if let Some((_, first)) = row.own_cells().next().filter(|_| is_like_entry || !has_headings) {
                let title = quoted(&first.text);
                report.note(Place::row(row.number), format!("{title} is taken for a title, and its row is left out."));
            }
        }
        if has_title && has_headings {
            let number = self.header.number;
            report.layout.remarks.push(format!("The headings are in row {number}. The title above them is left out."));
        }
    }

    fn why_no_key(&self) -> String {
        let name = quoted(self.vocabulary.name_of(Vocabulary::KEY));
        format!(
            "No header row was found. One of the first {HEADER_WITHIN} rows must name a column {name}, or you can say \
             which column that is (--map on the command line)."
        )
    }

    /// Reads all rows once, to learn what is usual in them.
    fn survey(&mut self, key_column: usize, guess: Option<Guess>, report: &mut Report) {
        let first_column = self.header.cells.keys().next().copied().unwrap_or(0);
        let mut statistics = RowStatistics::default();
        statistics.key_column = key_column;
        statistics.first_column = first_column;
        statistics.headings = self.header.cells.len();
        let wants_words = |column: &usize| {
            let term = self.term_at(*column).and_then(|term| self.vocabulary.terms.get(term));
            term.is_some_and(|term| term.holds == Holds::Text && !term.is_list)
        };
        statistics.text_columns = self.columns.keys().copied().filter(wants_words).collect();
        let mut names = Vec::new();
        let mut has_exact_row = false;
        for row in self.rows() {
            statistics.rows += 1;
            has_exact_row |= row.width == self.header.width;
            let is_entry = |key: &Cell| {
                let is_heading = self.header.cells.get(&key_column).is_some_and(|heading| heading.text == key.text);
                !is_heading && text::placeholder(&key.text).is_none() && (self.vocabulary.could_be_key)(&key.text)
            };
            if row.cells.get(&key_column).is_some_and(is_entry) {
                statistics.learn(&row);
            }
            for (column, cell) in row.own_cells().filter(|(_, cell)| guess.is_some() && !cell.text.is_ascii()) {
                let is_read = self.term_at(column).is_some();
                if is_read && names.len() < MOST_NAMES_SHOWN && !names.contains(&cell.text) {
                    names.push(cell.text.clone());
                }
            }
        }
        if let Some(guess) = guess {
            report.note(Place::FILE, guess.note(&names));
        }
        if statistics.rows == 0 {
            report.note(Place::FILE, "There is no row below the header.");
        }
        self.statistics = statistics;
        self.has_exact_row = has_exact_row;
    }
}

struct OpenedFile {
    source: RowSource,
    /// This is `None` if no row has a known heading for the key.
    header: Option<FileRow>,
    /// This is set if the encoding of a text file had to be guessed.
    guess: Option<Guess>,
}

fn open_file(
    bytes: &[u8],
    headings: &Headings<'_>,
    reading: &Reading,
    room: &mut Room,
    report: &mut Report,
) -> Result<OpenedFile, String> {
    if let Some(sheets) = workbook::read(bytes, room) {
        let (source, header) = headings.in_workbook(sheets?, report)?;
        return Ok(OpenedFile { source, header, guess: None });
    }
    room.take(bytes.len() as u64)?;
    let decoded = encoding::decode_as(bytes, reading.encoding.as_deref());
    let guess = decoded.as_ref().ok().and_then(|decoded| decoded.guess);
    report.layout.needs_encoding = decoded.is_err() || guess.is_some() || reading.encoding.is_some();
    let (source, header) = headings.in_text(decoded?.text);
    Ok(OpenedFile { source, header, guess })
}

/// Returns the number of the last row before the first entry of a list without known headings, or 0 if there is none.
fn last_title_row(source: &RowSource, vocabulary: &Vocabulary) -> usize {
    let is_entry = |row: &FileRow| {
        row.cells.get(&0).is_none_or(|first| first.defect().is_some() || (vocabulary.could_be_key)(&first.text))
    };
    source.rows().take(HEADER_WITHIN).find(is_entry).map_or(0, |row| row.number - 1)
}
