//! Tells the rows that are no entries: totals, the titles of sections, and footers.

use std::collections::BTreeSet;

use common::text;

use crate::cell::{Cell, Kind, Origin, Row, Trouble};

const TOTALS: [&str; 8] = ["total", "totals", "subtotal", "summe", "gesamt", "totaal", "totale", "razem"];
/// These are people's names too.
const TOTALS_IN_PLACE_OF_A_KEY: [&str; 2] = ["sum", "count"];

/// How a key is spelt, roughly. A section's title stands out by it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    is_capitalised: bool,
    has_digit: bool,
}

impl Shape {
    pub fn of(key: &str) -> Self {
        Self {
            is_capitalised: key.starts_with(char::is_uppercase),
            has_digit: key.contains(|c: char| c.is_ascii_digit()),
        }
    }
}

pub enum Verdict {
    Entry,
    /// An entry, though it may be meant as a title.
    Doubtful,
    Title,
    Total,
}

/// What a whole table is like, against which one row is judged.
#[derive(Default)]
pub struct Habits {
    pub key_column: usize,
    pub first_column: usize,
    pub headings: usize,
    /// Of the keys in the rows that have more than a key.
    pub shapes_of_full_rows: BTreeSet<Shape>,
    pub shapes: BTreeSet<Shape>,
}

/// Whether the row has just one value, which may be merged across it.
pub fn is_lone(row: &Row) -> bool {
    row.cells.values().filter(|cell| cell.origin != Origin::Left).count() == 1
}

impl Habits {
    pub fn learn(&mut self, row: &Row) {
        if let Some(key) = row.cells.get(&self.key_column).filter(|_| !self.is_total(row)) {
            let shape = Shape::of(&key.text);
            self.shapes.insert(shape);
            self.shapes_of_full_rows.extend((!is_lone(row)).then_some(shape));
        }
    }

    pub fn judge(&self, row: &Row, could_be_key: fn(&str) -> bool) -> Verdict {
        if self.is_total(row) {
            return Verdict::Total;
        }
        let mut own = row.own_cells();
        let (Some((column, cell)), None) = (own.next(), own.next()) else { return self.judge_full(row) };
        let is_merged = row.cells.range(column + 1..).next().is_some_and(|(_, next)| next.origin == Origin::Left);
        if cell.trouble().is_some_and(|trouble| trouble != Trouble::Date || !is_merged) {
            return Verdict::Entry;
        }
        if column != self.key_column {
            // In a narrow table, a name without its key looks just the same.
            let is_title = is_merged || (column <= self.first_column && self.headings > 2);
            let has_merged_key = row.cells.get(&self.key_column).is_some_and(|key| key.origin == Origin::Above);
            return if is_title && !has_merged_key { Verdict::Title } else { Verdict::Entry };
        }
        if is_lone(row) { self.judge_lone_key(cell, is_merged, could_be_key) } else { Verdict::Entry }
    }

    fn judge_full(&self, row: &Row) -> Verdict {
        match row.cells.get(&self.key_column) {
            Some(key) if self.names_a_total(self.key_column, key) => Verdict::Doubtful,
            _ => Verdict::Entry,
        }
    }

    fn judge_lone_key(&self, key: &Cell, is_merged: bool, could_be_key: fn(&str) -> bool) -> Verdict {
        let shape = Shape::of(&key.text);
        let is_address = !key.text.contains(' ') && key.text.trim_end_matches(':').contains([':', '@', '+']);
        if is_address || key.text.contains('\n') || text::placeholder(&key.text).is_some() {
            return Verdict::Entry;
        }
        let has_full_rows = !self.shapes_of_full_rows.is_empty();
        if !could_be_key(&key.text) {
            let has_words = key.text.contains(char::is_alphabetic) || key.trouble().is_some();
            return if has_words && (has_full_rows || is_merged) { Verdict::Title } else { Verdict::Entry };
        }
        let is_word = shape.is_capitalised && !shape.has_digit;
        if !has_full_rows {
            return if is_word && self.shapes.len() > 1 { Verdict::Doubtful } else { Verdict::Entry };
        }
        match self.shapes_of_full_rows.contains(&shape) {
            true if is_merged && !shape.has_digit => Verdict::Title,
            true if is_word => Verdict::Doubtful,
            true => Verdict::Entry,
            false if is_word || is_merged => Verdict::Title,
            false => Verdict::Doubtful,
        }
    }

    /// A word for a total with nothing but figures beside it, or in place of the key with at least one figure.
    fn is_total(&self, row: &Row) -> bool {
        let is_figure = |cell: &Cell| {
            cell.text.starts_with(|c: char| c.is_ascii_digit())
                || matches!(cell.kind, Kind::Trouble(Trouble::Uncalculated | Trouble::DoubtfulZero))
        };
        let has_total_as_key =
            row.cells.get(&self.key_column).is_some_and(|key| self.names_a_total(self.key_column, key));
        if has_total_as_key && row.own_cells().any(|(_, cell)| is_figure(cell)) {
            return true;
        }
        let mut words = row.own_cells().filter(|(_, cell)| !is_figure(cell));
        matches!((words.next(), words.next()), (Some((column, cell)), None) if self.names_a_total(column, cell))
    }

    fn names_a_total(&self, column: usize, cell: &Cell) -> bool {
        if cell.text.len() > 80 {
            return false;
        }
        let label = text::fold(&cell.text);
        let words: Vec<_> = label.split([' ', ':', '=']).filter(|word| !word.is_empty()).collect();
        let may_be_any = column == self.key_column || label.contains(':');
        let is_total = |word: &&str| TOTALS.contains(word) || (may_be_any && TOTALS_IN_PLACE_OF_A_KEY.contains(word));
        !label.contains('@') && (words.first().is_some_and(is_total) || words.last().is_some_and(is_total))
    }
}
