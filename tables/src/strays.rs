//! Tells the rows that are no entries: totals, the titles of sections, and footers.

use std::collections::{BTreeMap, BTreeSet};

use common::text;

use crate::cell::{Cell, Kind, Origin, Row, Trouble};

const TOTALS: [&str; 10] =
    ["total", "totals", "subtotal", "headcount", "summe", "gesamt", "anzahl", "totaal", "totale", "razem"];
/// These are people's names too.
const TOTALS_IN_PLACE_OF_A_KEY: [&str; 2] = ["sum", "count"];
/// In bytes.
const LONGEST_LABEL: usize = 80;

/// How a key is spelt, roughly. A title or a footer stands out by it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    Address,
    Number,
    /// With letters and digits, as in `engine-7`.
    Code {
        is_capitalised: bool,
    },
    Word {
        is_capitalised: bool,
    },
}

impl Shape {
    fn of(key: &str) -> Self {
        let is_capitalised = key.starts_with(|c: char| c.is_uppercase() || c == '(');
        match () {
            () if !key.contains(' ') && key.trim_end_matches(':').contains([':', '@', '+']) => Self::Address,
            () if !key.contains(char::is_alphabetic) => Self::Number,
            () if key.contains(|c: char| c.is_ascii_digit()) => Self::Code { is_capitalised },
            () => Self::Word { is_capitalised },
        }
    }
}

const CAPITALISED_WORD: Shape = Shape::Word { is_capitalised: true };

pub enum Verdict {
    Entry,
    /// An entry, though it may be meant as something else.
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
    /// Those that want words, such as a name.
    pub text_columns: BTreeSet<usize>,
    pub rows: usize,
    /// How many of the rows that have more than a key have a key of each shape.
    full_rows: BTreeMap<Shape, usize>,
    last_full_row: usize,
    shapes: BTreeSet<Shape>,
}

/// Whether the row has just one value, which may be merged across it.
pub fn is_lone(row: &Row) -> bool {
    row.cells.values().filter(|cell| cell.origin != Origin::Left).count() == 1
}

fn is_merged_across(row: &Row, column: usize) -> bool {
    row.cells.range(column + 1..).next().is_some_and(|(_, next)| next.origin == Origin::Left)
}

fn is_figure(cell: &Cell) -> bool {
    cell.text.starts_with(|c: char| c.is_ascii_digit())
        || matches!(cell.kind, Kind::Trouble(Trouble::Uncalculated | Trouble::DoubtfulZero))
}

impl Habits {
    /// `row` has a key that could be meant as one.
    pub fn learn(&mut self, row: &Row) {
        let Some(key) = row.cells.get(&self.key_column) else { return };
        let shape = Shape::of(&key.text);
        if self.names_a_total(self.key_column, key) || (shape == CAPITALISED_WORD && self.has_only_figures(row)) {
            return;
        }
        self.shapes.insert(shape);
        // A title may have a merged column running past it.
        let stands_alone = row.own_cells().count() == 1 || is_merged_across(row, self.key_column);
        let may_be_title = stands_alone && shape == CAPITALISED_WORD;
        if !is_lone(row) && !may_be_title {
            *self.full_rows.entry(shape).or_default() += 1;
            self.last_full_row = row.number;
        }
    }

    /// Whether at least half of the full rows have a key of this shape.
    fn is_usual(&self, shape: Shape) -> bool {
        self.full_rows.get(&shape).copied().unwrap_or(0) * 2 >= self.full_rows.values().sum()
    }

    pub fn judge(&self, row: &Row, could_be_key: fn(&str) -> bool) -> Verdict {
        if self.is_total(row) {
            return Verdict::Total;
        }
        let mut own = row.own_cells();
        let (Some((column, cell)), None) = (own.next(), own.next()) else { return self.judge_full(row) };
        let is_merged = is_merged_across(row, column);
        if cell.trouble().is_some_and(|trouble| trouble != Trouble::Date || !is_merged) {
            return Verdict::Entry;
        }
        if column == self.key_column {
            return self.judge_lone_key(row, cell, could_be_key);
        }
        // In a narrow table, a name without its key looks just the same.
        let is_title = is_merged || (column <= self.first_column && self.headings > 2);
        let has_merged_key = row.cells.get(&self.key_column).is_some_and(|key| key.origin == Origin::Above);
        if is_title && !has_merged_key { Verdict::Title } else { Verdict::Entry }
    }

    fn judge_full(&self, row: &Row) -> Verdict {
        let Some(key) = row.cells.get(&self.key_column).filter(|key| key.origin == Origin::Own) else {
            return Verdict::Entry;
        };
        let shape = Shape::of(&key.text);
        let Shape::Word { is_capitalised } = shape else { return Verdict::Entry };
        let others_are_numbers = self.full_rows.keys().all(|other| matches!(other, Shape::Number | Shape::Word { .. }));
        match () {
            () if self.names_a_total(self.key_column, key) => Verdict::Doubtful,
            () if self.is_usual(shape) || text::placeholder(&key.text).is_some() => Verdict::Entry,
            () if is_capitalised && is_merged_across(row, self.key_column) => Verdict::Title,
            () if is_capitalised && self.has_only_figures(row) => Verdict::Total,
            () if is_capitalised || (others_are_numbers && self.is_usual(Shape::Number)) => Verdict::Doubtful,
            () => Verdict::Entry,
        }
    }

    fn judge_lone_key(&self, row: &Row, key: &Cell, could_be_key: fn(&str) -> bool) -> Verdict {
        let shape = Shape::of(&key.text);
        if shape == Shape::Address || key.text.contains('\n') || text::placeholder(&key.text).is_some() {
            return Verdict::Entry;
        }
        let is_merged = is_merged_across(row, self.key_column);
        let has_full_rows = !self.full_rows.is_empty();
        if !could_be_key(&key.text) {
            let has_words = shape != Shape::Number || key.trouble().is_some();
            return if has_words && (has_full_rows || is_merged) { Verdict::Title } else { Verdict::Entry };
        }
        let is_known = self.full_rows.contains_key(&shape);
        match shape {
            CAPITALISED_WORD if is_merged => Verdict::Title,
            CAPITALISED_WORD if !has_full_rows && self.shapes.len() == 1 => Verdict::Entry,
            // A title has entries below it.
            CAPITALISED_WORD if !self.is_usual(shape) && row.number < self.last_full_row => Verdict::Title,
            CAPITALISED_WORD => Verdict::Doubtful,
            _ if is_known || !has_full_rows => Verdict::Entry,
            _ if is_merged => Verdict::Title,
            _ => Verdict::Doubtful,
        }
    }

    /// Whether the row has nothing but figures beside its key, and one of them where a word belongs.
    fn has_only_figures(&self, row: &Row) -> bool {
        let others = || row.own_cells().filter(|(column, _)| *column != self.key_column);
        others().all(|(_, cell)| is_figure(cell)) && others().any(|(column, _)| self.text_columns.contains(&column))
    }

    /// A word for a total with nothing but figures beside it, or in place of the key with at least one figure.
    fn is_total(&self, row: &Row) -> bool {
        let key = row.cells.get(&self.key_column);
        if key.is_some_and(|key| self.names_a_total(self.key_column, key))
            && row.own_cells().any(|(_, cell)| is_figure(cell))
        {
            return true;
        }
        let mut words = row.own_cells().filter(|(_, cell)| !is_figure(cell));
        let (Some((column, label)), None) = (words.next(), words.next()) else { return false };
        // "Total Station" may be the name of radio 101, but 101 is no count of a shorter list.
        let is_count =
            |key: &Cell| !key.text.starts_with('0') && key.text.parse().is_ok_and(|count: usize| count <= self.rows);
        let is_only_a_label = column == self.key_column || !label.text.contains(' ') || label.text.ends_with(':');
        self.names_a_total(column, label)
            && (is_only_a_label || key.is_none_or(|key| key.trouble().is_some() || is_count(key)))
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
