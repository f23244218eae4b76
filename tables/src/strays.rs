//! Recognises the rows that are no entries: totals, the titles of sections, and footers.

use std::collections::{BTreeMap, BTreeSet};

use common::text;

use crate::cell::{Cell, CellKind, Defect, FileRow, WrittenIn};

const TOTALS: [&str; 10] =
    ["total", "totals", "subtotal", "headcount", "summe", "gesamt", "anzahl", "totaal", "totale", "razem"];
/// These are people's names too, so they count only in the key's column or with a colon.
const TOTALS_IN_PLACE_OF_A_KEY: [&str; 2] = ["sum", "count"];
/// A text of more bytes than this is no label of a total.
const LONGEST_LABEL: usize = 80;

/// Says roughly how a key is spelt. A title or a footer stands out by its shape.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum KeyShape {
    Address,
    Number,
    /// A code has both letters and digits, as in `engine-7`.
    Code {
        is_capitalised: bool,
    },
    Word {
        is_capitalised: bool,
    },
}

impl KeyShape {
    fn of(key: &str) -> Self {
        let is_capitalised = key.starts_with(|c: char| c.is_uppercase() || c == '(');
        if !key.contains(' ') && key.trim_end_matches(':').contains([':', '@', '+']) {
            Self::Address
        } else if !key.contains(char::is_alphabetic) {
            Self::Number
        } else if key.contains(|c: char| c.is_ascii_digit()) {
            Self::Code { is_capitalised }
        } else {
            Self::Word { is_capitalised }
        }
    }
}

const CAPITALISED_WORD: KeyShape = KeyShape::Word { is_capitalised: true };

pub enum RowKind {
    Entry,
    /// The row is read as an entry, though it may be meant as something else.
    Doubtful,
    Title,
    Total,
}

/// Records what is usual in a whole table, so that each row can be judged against it.
#[derive(Default)]
pub struct RowStatistics {
    pub key_column: usize,
    pub first_column: usize,
    pub headings: usize,
    /// These columns should hold words, such as a name.
    pub text_columns: BTreeSet<usize>,
    pub rows: usize,
    /// A full row has more than a key. This counts the full rows by the shape of their key.
    full_rows: BTreeMap<KeyShape, usize>,
    last_full_row: usize,
    shapes: BTreeSet<KeyShape>,
}

/// Returns whether the row has just one value, which may be merged across it.
pub fn has_one_value(row: &FileRow) -> bool {
    row.cells.values().filter(|cell| cell.written_in != WrittenIn::CellToTheLeft).count() == 1
}

fn is_merged_across(row: &FileRow, column: usize) -> bool {
    row.cells.range(column + 1..).next().is_some_and(|(_, next)| next.written_in == WrittenIn::CellToTheLeft)
}

fn is_figure(cell: &Cell) -> bool {
    cell.text.starts_with(|c: char| c.is_ascii_digit())
        || matches!(cell.kind, CellKind::Defect(Defect::Uncalculated | Defect::DoubtfulZero))
}

impl RowStatistics {
    /// Counts a row, whose key the caller has found plausible.
    pub fn learn(&mut self, row: &FileRow) {
        let Some(key) = row.cells.get(&self.key_column) else { return };
        let shape = KeyShape::of(&key.text);
        if self.names_a_total(self.key_column, key) || (shape == CAPITALISED_WORD && self.has_only_figures(row)) {
            return;
        }
        self.shapes.insert(shape);
        // A title may have a merged column running past it.
        let stands_alone = row.own_cells().count() == 1 || is_merged_across(row, self.key_column);
        let may_be_title = stands_alone && shape == CAPITALISED_WORD;
        if !has_one_value(row) && !may_be_title {
            *self.full_rows.entry(shape).or_default() += 1;
            self.last_full_row = row.number;
        }
    }

    /// Returns whether at least half of the full rows have a key of this shape.
    fn is_usual(&self, shape: KeyShape) -> bool {
        self.full_rows.get(&shape).copied().unwrap_or(0) * 2 >= self.full_rows.values().sum()
    }

    pub fn judge(&self, row: &FileRow, could_be_key: fn(&str) -> bool) -> RowKind {
        if self.is_total(row) {
            return RowKind::Total;
        }
        let mut own = row.own_cells();
        let (Some((column, cell)), None) = (own.next(), own.next()) else { return self.judge_full(row) };
        let is_merged = is_merged_across(row, column);
        if cell.defect().is_some_and(|defect| defect != Defect::Date || !is_merged) {
            return RowKind::Entry;
        }
        if column == self.key_column {
            return self.judge_lone_key(row, cell, could_be_key);
        }
        // In a narrow table, a name without its key looks just the same.
        let is_title = is_merged || (column <= self.first_column && self.headings > 2);
        let has_merged_key = row.cells.get(&self.key_column).is_some_and(|key| key.written_in == WrittenIn::CellAbove);
        if is_title && !has_merged_key { RowKind::Title } else { RowKind::Entry }
    }

    fn judge_full(&self, row: &FileRow) -> RowKind {
        let Some(key) = row.cells.get(&self.key_column).filter(|key| key.written_in == WrittenIn::Itself) else {
            return RowKind::Entry;
        };
        let shape = KeyShape::of(&key.text);
        let KeyShape::Word { is_capitalised } = shape else { return RowKind::Entry };
        let others_are_numbers =
            self.full_rows.keys().all(|other| matches!(other, KeyShape::Number | KeyShape::Word { .. }));
        if self.names_a_total(self.key_column, key) {
            RowKind::Doubtful
        } else if self.is_usual(shape) || text::placeholder(&key.text).is_some() {
            RowKind::Entry
        } else if is_capitalised && is_merged_across(row, self.key_column) {
            RowKind::Title
        } else if is_capitalised && self.has_only_figures(row) {
            RowKind::Total
        } else if is_capitalised || (others_are_numbers && self.is_usual(KeyShape::Number)) {
            RowKind::Doubtful
        } else {
            RowKind::Entry
        }
    }

    fn judge_lone_key(&self, row: &FileRow, key: &Cell, could_be_key: fn(&str) -> bool) -> RowKind {
        let shape = KeyShape::of(&key.text);
        if shape == KeyShape::Address || key.text.contains('\n') || text::placeholder(&key.text).is_some() {
            return RowKind::Entry;
        }
        let is_merged = is_merged_across(row, self.key_column);
        let has_full_rows = !self.full_rows.is_empty();
        if !could_be_key(&key.text) {
            let has_words = shape != KeyShape::Number || key.defect().is_some();
            return if has_words && (has_full_rows || is_merged) { RowKind::Title } else { RowKind::Entry };
        }
        let is_known = self.full_rows.contains_key(&shape);
        match shape {
            CAPITALISED_WORD if is_merged => RowKind::Title,
            CAPITALISED_WORD if !has_full_rows && self.shapes.len() == 1 => RowKind::Entry,
            // A title has entries below it, so a word after the last full row is no title.
            CAPITALISED_WORD if !self.is_usual(shape) && row.number < self.last_full_row => RowKind::Title,
            CAPITALISED_WORD => RowKind::Doubtful,
            _ if is_known || !has_full_rows => RowKind::Entry,
            _ if is_merged => RowKind::Title,
            _ => RowKind::Doubtful,
        }
    }

    /// Returns whether the row has nothing but figures beside its key, and one of them where a word belongs.
    fn has_only_figures(&self, row: &FileRow) -> bool {
        let others = || row.own_cells().filter(|(column, _)| *column != self.key_column);
        others().all(|(_, cell)| is_figure(cell)) && others().any(|(column, _)| self.text_columns.contains(&column))
    }

    /// A total is a word such as "Total" with nothing but figures beside it, or in place of the key with at least one
    /// figure.
    fn is_total(&self, row: &FileRow) -> bool {
        let key = row.cells.get(&self.key_column);
        if key.is_some_and(|key| self.names_a_total(self.key_column, key))
            && row.own_cells().any(|(_, cell)| is_figure(cell))
        {
            return true;
        }
        let mut words = row.own_cells().filter(|(_, cell)| !is_figure(cell));
        let (Some((column, label)), None) = (words.next(), words.next()) else { return false };
        // "Total Station" may be the name of radio 101. In a list of fewer rows, 101 cannot be their count.
        let is_count =
            |key: &Cell| !key.text.starts_with('0') && key.text.parse().is_ok_and(|count: usize| count <= self.rows);
        let is_only_a_label = column == self.key_column || !label.text.contains(' ') || label.text.ends_with(':');
        self.names_a_total(column, label)
            && (is_only_a_label || key.is_none_or(|key| key.defect().is_some() || is_count(key)))
    }

    fn names_a_total(&self, column: usize, cell: &Cell) -> bool {
        if cell.text.len() > LONGEST_LABEL {
            return false;
        }
        let label = text::fold(&cell.text);
        let words: Vec<_> = label.split([' ', ':', '=']).filter(|word| !word.is_empty()).collect();
        let may_be_any = column == self.key_column || label.contains(':');
        let is_total = |word: &&str| TOTALS.contains(word) || (may_be_any && TOTALS_IN_PLACE_OF_A_KEY.contains(word));
        let has_total = words.first().is_some_and(is_total) || words.last().is_some_and(is_total);
        !label.contains('@') && (has_total || matches!(words[..], ["number" | "no.", "of", _, ..]))
    }
}
