//! Finds the row of headings, and with it the separator or the sheet.

use std::cmp::Reverse;

use crate::cell::{Cell, Origin, Row};
use crate::report::{Place, column_letter};
use crate::source::Source;
use crate::text::csv::{self, Dialect, SEPARATORS};
use crate::vocabulary::{Certainty, Meaning, Vocabulary, plain};
use crate::workbook::Sheet;
use crate::{Report, quoted};

/// A title may stand above the headings. Empty rows do not count.
pub const HEADER_WITHIN: usize = 30;

/// A vocabulary, with what the user has said about this file's headings.
pub struct Headings<'v> {
    pub vocabulary: &'v Vocabulary,
    /// A heading or a column's letter, and its term. `None` leaves the column out.
    mapped: Vec<(&'v str, Option<usize>)>,
}

/// The least is the likeliest header.
type Rank = (Certainty, Reverse<usize>, Reverse<usize>);

impl<'v> Headings<'v> {
    pub fn new(vocabulary: &'v Vocabulary, map: &'v [(String, String)]) -> Result<Self, String> {
        let mapped = map.iter().map(|(heading, name)| Ok((heading.as_str(), vocabulary.target(name)?)));
        Ok(Self { vocabulary, mapped: mapped.collect::<Result<_, String>>()? })
    }

    /// The last mapping that names this heading.
    pub fn by_heading(&self, heading: &str) -> Option<(&'v str, Option<usize>)> {
        let name = plain(heading);
        let is_it = |key: &str| if name.is_empty() { key == heading } else { plain(key) == name };
        self.mapped.iter().rfind(|(key, _)| is_it(key)).copied()
    }

    /// The last mapping that names this column by its letter, unless that is some column's heading.
    pub fn by_letter(&self, column: usize, header: &Row) -> Option<(&'v str, Option<usize>)> {
        let letter = column_letter(column);
        let found = self.mapped.iter().rfind(|(key, _)| key.trim().eq_ignore_ascii_case(&letter)).copied();
        found.filter(|_| !header.cells.values().any(|cell| cell.text.eq_ignore_ascii_case(&letter)))
    }

    /// Mapping a column away does not hide the header, so that the refusal can say what is missing.
    fn meaning(&self, heading: &str) -> Option<Meaning> {
        let mapped = self.by_heading(heading).and_then(|(_, term)| term);
        let mapped = mapped.map(|term| Meaning { term, certainty: Certainty::Mapped });
        mapped.or_else(|| self.vocabulary.recognise(heading).ok().flatten())
    }

    /// `None` unless the row has a heading for the key.
    fn rank(&self, row: &Row) -> Option<Rank> {
        let cells = row.cells.values().filter(|cell| cell.origin != Origin::Left);
        let meanings: Vec<_> = cells.filter_map(|cell| self.meaning(&cell.text)).collect();
        let key = meanings.iter().filter(|meaning| meaning.term == Vocabulary::KEY).map(|key| key.certainty).min()?;
        Some((key, Reverse(meanings.len()), Reverse(row.cells.len().max(row.width))))
    }

    fn find(&self, rows: impl Iterator<Item = Row>) -> Option<(Rank, Row)> {
        let mut best = None::<(Rank, Row)>;
        for (index, row) in rows.take(HEADER_WITHIN).enumerate() {
            let Some(rank) = self.rank(&row) else { continue };
            // In a list that needs no headings, "radio" may be someone's name: further down, or beside an IMEI.
            let is_key =
                |cell: &Cell| cell.text.contains(char::is_numeric) && (self.vocabulary.could_be_key)(&cell.text);
            let is_weak = self.vocabulary.is_simple_list && rank.0 == Certainty::Vague && rank.1.0 == 1;
            if is_weak && (index > 0 || row.cells.values().any(is_key)) {
                continue;
            }
            // A title may be a single word that we know as a heading.
            let is_better = best
                .as_ref()
                .is_none_or(|(best, _)| rank.0 < best.0 || (best.0 > Certainty::Own && best.1.0 == 1 && rank.1.0 > 1));
            if is_better {
                best = Some((rank, row));
            }
        }
        best
    }

    /// Headings may take two rows, such as "Name" above "First" and "Last". Each column gets the one that is known,
    /// and the lower one if both are.
    pub fn with_lower_half(&self, mut header: Row, source: &Source) -> Row {
        let Some(lower) = source.rows().find(|row| row.number > header.number) else { return header };
        let is_key = |cell: &Cell| self.meaning(&cell.text).is_some_and(|meaning| meaning.term == Vocabulary::KEY);
        let key_column = header.cells.iter().find(|(_, cell)| is_key(cell)).map(|(column, _)| column);
        let is_lower_half = match key_column.and_then(|column| lower.cells.get(column)) {
            Some(key) => key.origin == Origin::Above,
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
        Row { number: lower.number, ..header }
    }

    /// Takes the separator under which the headings make most sense.
    pub fn in_text(&self, mut text: String) -> (Source, Option<Row>) {
        let declared = csv::take_declared_separator(&mut text);
        let separators = declared.map_or(SEPARATORS.to_vec(), |separator| vec![separator]);
        let dialects = separators.iter().map(|&separator| Dialect { separators: vec![separator] });
        let found = dialects.clone().filter_map(|dialect| Some((self.find(dialect.rows(&text))?, dialect)));
        let any = Dialect { separators: separators.clone() };
        match found.min_by_key(|((rank, _), _)| *rank) {
            Some(((_, header), dialect)) => {
                // A list that was pasted together may change its separator from line to line.
                let has_other = |row: Row| {
                    let is_unsplit = row.number > header.number && row.width == 1 && header.width > 1;
                    is_unsplit
                        && row.cells.values().any(|cell| cell.text.contains(SEPARATORS) && !cell.text.contains(", "))
                };
                let is_mixed = self.vocabulary.is_simple_list && dialect.rows(&text).any(has_other);
                (Source::Text(text, if is_mixed { any } else { dialect }), Some(header))
            }
            None if self.vocabulary.is_simple_list => (Source::Text(text, any), None),
            None => {
                let width = |dialect: &Dialect| likeliest_header(dialect.rows(&text)).map_or(0, |row| row.cells.len());
                let widest = dialects.min_by_key(|dialect| Reverse(width(dialect))).unwrap_or(any);
                (Source::Text(text, widest), None)
            }
        }
    }

    /// Takes the one sheet that has the surest headings.
    pub fn in_workbook(&self, sheets: Vec<Sheet>, report: &mut Report) -> Result<(Source, Option<Row>), String> {
        let filled = sheets.into_iter().filter(|sheet| !sheet.grid.is_empty());
        let mut found: Vec<_> = filled.map(|sheet| (self.find(sheet.grid.rows()), sheet)).collect();
        let certainty = |header: &Option<(Rank, Row)>| header.as_ref().map(|(rank, _)| Reverse(rank.0));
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
        Ok((Source::Sheet(sheet.grid), header.map(|(_, row)| row)))
    }
}

/// For a file in which no heading is known, so that the user can be asked about them: the first of its widest rows.
pub fn likeliest_header(rows: impl Iterator<Item = Row>) -> Option<Row> {
    rows.take(HEADER_WITHIN).min_by_key(|row| Reverse(row.own_cells().count()))
}
