//! Finds the row of headings, and with it the separator or the sheet.

use std::cmp::Reverse;

use crate::cell::{Cell, FileRow, WrittenIn};
use crate::report::{Place, column_letter};
use crate::source::RowSource;
use crate::text::csv::{self, Dialect, SEPARATORS};
use crate::vocabulary::{Certainty, TermMatch, Vocabulary, heading_key};
use crate::workbook::Sheet;
use crate::{Report, quoted};

/// The header must be among this many rows, as a title may stand above it. Empty rows do not count.
pub const HEADER_WITHIN: usize = 30;

/// Recognises a file's headings by a vocabulary, and by what the user has said about them.
pub struct Headings<'v> {
    pub vocabulary: &'v Vocabulary,
    mappings: Vec<Mapping<'v>>,
}

/// A mapping is the user's word on what one column means.
#[derive(Clone, Copy)]
pub struct Mapping<'v> {
    /// The key is the column's heading or its letter.
    pub key: &'v str,
    /// `None` leaves the column out.
    pub term: Option<usize>,
}

/// Says how much a row looks like the header.
#[derive(Clone, Copy)]
struct Rank {
    key_certainty: Certainty,
    known_headings: usize,
    width: usize,
}

impl Rank {
    /// The likeliest header sorts first.
    fn sort_key(self) -> impl Ord {
        (self.key_certainty, Reverse(self.known_headings), Reverse(self.width))
    }

    /// Returns whether a row is likelier than one above it, which may be a title of one word that is also a heading.
    fn beats(self, above: Self) -> bool {
        let may_be_title = above.key_certainty > Certainty::Own && above.known_headings == 1;
        self.key_certainty < above.key_certainty || (may_be_title && self.known_headings > 1)
    }
}

impl<'v> Headings<'v> {
    pub fn new(vocabulary: &'v Vocabulary, map: &'v [(String, String)]) -> Result<Self, String> {
        let mut mappings = Vec::new();
        for (key, name) in map {
            mappings.push(Mapping { key, term: vocabulary.target(name)? });
        }
        Ok(Self { vocabulary, mappings })
    }

    /// Returns the last mapping that names this heading.
    pub fn by_heading(&self, heading: &str) -> Option<Mapping<'v>> {
        let name = heading_key(heading);
        let is_it = |key: &str| if name.is_empty() { key == heading } else { heading_key(key) == name };
        self.mappings.iter().rfind(|mapping| is_it(mapping.key)).copied()
    }

    /// Returns the last mapping that names this column by its letter, unless that letter is some column's heading.
    pub fn by_letter(&self, column: usize, header: &FileRow) -> Option<Mapping<'v>> {
        let letter = column_letter(column);
        let found = self.mappings.iter().rfind(|mapping| mapping.key.trim().eq_ignore_ascii_case(&letter)).copied();
        found.filter(|_| !header.cells.values().any(|cell| cell.text.eq_ignore_ascii_case(&letter)))
    }

    /// A heading that is mapped to nothing still counts here, so that the header is found and the refusal can say what
    /// is missing.
    fn meaning(&self, heading: &str) -> Option<TermMatch> {
        let mapped = self.by_heading(heading).and_then(|mapping| mapping.term);
        let mapped = mapped.map(|term| TermMatch { term, certainty: Certainty::Mapped });
        mapped.or_else(|| self.vocabulary.recognise(heading).ok().flatten())
    }

    /// Returns `None` unless the row has a heading for the key.
    fn rank(&self, row: &FileRow) -> Option<Rank> {
        let cells = row.cells.values().filter(|cell| cell.written_in != WrittenIn::CellToTheLeft);
        let meanings: Vec<_> = cells.filter_map(|cell| self.meaning(&cell.text)).collect();
        let key = meanings.iter().filter(|meaning| meaning.term == Vocabulary::KEY).map(|key| key.certainty).min()?;
        Some(Rank { key_certainty: key, known_headings: meanings.len(), width: row.cells.len().max(row.width) })
    }

    fn find(&self, rows: impl Iterator<Item = FileRow>) -> Option<(Rank, FileRow)> {
        let mut best = None::<(Rank, FileRow)>;
        for (index, row) in rows.take(HEADER_WITHIN).enumerate() {
            let Some(rank) = self.rank(&row) else { continue };
            // In a list that needs no headings, "radio" may be someone's name: further down, or beside an IMEI.
            let is_key =
                |cell: &Cell| cell.text.contains(char::is_numeric) && (self.vocabulary.could_be_key)(&cell.text);
            let is_weak =
                self.vocabulary.is_simple_list && rank.key_certainty == Certainty::Vague && rank.known_headings == 1;
            if is_weak && (index > 0 || row.cells.values().any(is_key)) {
                continue;
            }
            if best.as_ref().is_none_or(|(best, _)| rank.beats(*best)) {
                best = Some((rank, row));
            }
        }
        best
    }

    /// Headings may take two rows, such as "Name" above "First" and "Last". Each column gets the one that is known,
    /// and the lower one if both are.
    pub fn with_lower_half(&self, mut header: FileRow, source: &RowSource) -> FileRow {
        let Some(lower) = source.rows().find(|row| row.number > header.number) else { return header };
        let is_key = |cell: &Cell| self.meaning(&cell.text).is_some_and(|meaning| meaning.term == Vocabulary::KEY);
        let key_column = header.cells.iter().find(|(_, cell)| is_key(cell)).map(|(column, _)| column);
        let is_lower_half = match key_column.and_then(|column| lower.cells.get(column)) {
            Some(key) => key.written_in == WrittenIn::CellAbove,
            None => lower.cells.values().any(|cell| self.meaning(&cell.text).is_some()),
        };
        if !is_lower_half || lower.number != header.number + 1 {
            return header;
        }
        for (column, cell) in lower.own_cells() {
            let is_upper_known = header.cells.get(&column).is_some_and(|upper| self.meaning(&upper.text).is_some());
            if !is_upper_known || self.meaning(&cell.text).is_some() {
                header.cells.insert(column, cell.clone());
            }
        }
        FileRow { number: lower.number, ..header }
    }

    /// Takes the separator under which the headings make most sense.
    pub fn in_text(&self, mut text: String) -> (RowSource, Option<FileRow>) {
        let declared = csv::take_declared_separator(&mut text);
        let separators = declared.map_or(SEPARATORS.to_vec(), |separator| vec![separator]);
        let dialects = separators.iter().map(|&separator| Dialect { separators: vec![separator] });
        let found = dialects.clone().filter_map(|dialect| Some((self.find(dialect.rows(&text))?, dialect)));
        let any = Dialect { separators: separators.clone() };
        match found.min_by_key(|((rank, _), _)| rank.sort_key()) {
            Some(((_, header), dialect)) => {
                // A list that was pasted together may change its separator from line to line.
                let has_other = |row: FileRow| {
                    let is_unsplit = row.number > header.number && row.width == 1 && header.width > 1;
                    is_unsplit
                        && row.cells.values().any(|cell| cell.text.contains(SEPARATORS) && !cell.text.contains(", "))
                };
                let is_mixed = self.vocabulary.is_simple_list && dialect.rows(&text).any(has_other);
                (RowSource::Text(text, if is_mixed { any } else { dialect }), Some(header))
            }
            None if self.vocabulary.is_simple_list => (RowSource::Text(text, any), None),
            None => {
                let width = |dialect: &Dialect| likeliest_header(dialect.rows(&text)).map_or(0, |row| row.cells.len());
                let widest = dialects.min_by_key(|dialect| Reverse(width(dialect))).unwrap_or(any);
                (RowSource::Text(text, widest), None)
            }
        }
    }

    /// Takes the one sheet that has the surest headings.
    pub fn in_workbook(&self, sheets: Vec<Sheet>, report: &mut Report) -> Result<(RowSource, Option<FileRow>), String> {
        let filled = sheets.into_iter().filter(|sheet| !sheet.grid.is_empty());
        let mut found: Vec<_> = filled.map(|sheet| (self.find(sheet.grid.rows()), sheet)).collect();
        let certainty = |header: &Option<(Rank, FileRow)>| header.as_ref().map(|(rank, _)| Reverse(rank.key_certainty));
        found.sort_by_key(|(header, _)| Reverse(certainty(header)));
        let best = found.first().and_then(|(header, _)| certainty(header));
        let equals = found.iter().filter(|(header, _)| certainty(header) == best);
        let names: Vec<_> = equals.map(|(_, sheet)| quoted(&sheet.name)).collect();
        if names.len() > 1 && (best.is_some() || self.vocabulary.is_simple_list) {
            return Err(format!(
                "More than one sheet looks like the list: {}. Keep one, or hide the others.",
                names.join(", ")
            ));
        }
        let mut found = found.into_iter();
        let (header, sheet) = found.next().ok_or("The workbook has no visible sheet with anything in it.")?;
        for (_, other) in found {
            let both = format!("The sheet {} is left out. Only {} is read.", quoted(&other.name), quoted(&sheet.name));
            report.note(Place::FILE, both);
        }
        Ok((RowSource::Sheet(sheet.grid), header.map(|(_, row)| row)))
    }
}

/// Returns the first of the widest rows. Where no heading is known, the user is asked about this row's cells.
pub fn likeliest_header(rows: impl Iterator<Item = FileRow>) -> Option<FileRow> {
    rows.take(HEADER_WITHIN).min_by_key(|row| Reverse(row.own_cells().count()))
}
