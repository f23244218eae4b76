//! Holds cells and rows in one form, whichever kind of file they came from.

use std::collections::BTreeMap;

use common::text;

use crate::quoted;
use crate::text::guard::unguard;

/// No spreadsheet has more columns, so a row that fills more is wrong whatever the rest of it holds.
pub(crate) const MOST_CELLS_IN_A_ROW: usize = 16_385;

/// Holds a cell that is not empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// This is what the spreadsheet shows.
    pub text: String,
    pub(crate) kind: CellKind,
    pub(crate) written_in: WrittenIn,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CellKind {
    Text,
    Number(f64),
    Defect(Defect),
}

/// Says why a cell has no value that can be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Defect {
    Date,
    Error,
    Uncalculated,
    DoubtfulZero,
    UnclosedQuote,
    StrayQuote,
}

/// Says where a cell's value is written. A merged range has it in its first cell only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WrittenIn {
    Itself,
    CellAbove,
    CellToTheLeft,
}

/// Holds a row that is not empty.
#[derive(Default)]
pub(crate) struct FileRow {
    /// This is the number that a spreadsheet shows for the row.
    pub number: usize,
    /// The cells are keyed by their column, counted from 0.
    pub cells: BTreeMap<usize, Cell>,
    /// In a text file, this counts the cells with the empty ones. In a workbook it is 0.
    pub width: usize,
    pub is_hidden: bool,
    /// In a text file, these are the quoted cells that go on in further lines.
    pub long_cells: Vec<LongCell>,
}

pub(crate) struct LongCell {
    pub column: usize,
    /// This is all that stands between the quotes, even line breaks at its ends.
    pub inside: String,
    /// There is a space before it, so the file's other separators will have one too.
    pub is_spaced: bool,
}

impl FileRow {
    /// Returns the cells that have a value of their own, rather than that of a merged cell which covers them.
    pub fn own_cells(&self) -> impl Iterator<Item = (usize, &Cell)> {
        self.cells.iter().filter(|(_, cell)| cell.written_in == WrittenIn::Itself).map(|(column, cell)| (*column, cell))
    }
}

impl Cell {
    /// Returns `None` if nothing of the text can be seen.
    pub(crate) fn of_text(raw: &str) -> Option<Self> {
        let shown = text::trim(raw);
        (!shown.is_empty()).then(|| Self::new(unguard(shown).replace("\r\n", "\n"), CellKind::Text))
    }

    /// `shown` is the number in its cell's format, if it has one. Returns `None` for a zero that the format hides,
    /// which is what a formula makes of an empty cell.
    pub(crate) fn of_number(number: f64, shown: Option<&str>) -> Option<Self> {
        if number == 0.0 && shown.is_some_and(|shown| text::trim(shown).is_empty()) {
            return None;
        }
        // Spreadsheets keep 15 digits, so that a computed 2.9999999999999996 shows as 3.
        let number = if number.fract() == 0.0 { number } else { format!("{number:.14e}").parse().unwrap_or(number) };
        // A narrow column or a scientific format hides digits that the file has.
        let shows_all = |shown: &&str| !shown.contains("E+") && !shown.chars().all(|character| character == '#');
        let shown = shown.map(text::trim).filter(shows_all);
        Some(Self::new(shown.map_or_else(|| number.to_string(), str::to_owned), CellKind::Number(number)))
    }

    pub(crate) fn of_boolean(value: bool) -> Self {
        Self::new(value.to_string(), CellKind::Text)
    }

    pub(crate) fn of_error(shown: &str) -> Self {
        Self::new(shown.to_owned(), CellKind::Defect(Defect::Error))
    }

    pub(crate) fn of_defect(defect: Defect) -> Self {
        Self::new(String::new(), CellKind::Defect(defect))
    }

    fn new(text: String, kind: CellKind) -> Self {
        Self { text, kind, written_in: WrittenIn::Itself }
    }

    /// Returns whether the cell only continues a merged cell on its left.
    pub fn repeats_its_left(&self) -> bool {
        self.written_in == WrittenIn::CellToTheLeft
    }

    pub(crate) fn defect(&self) -> Option<Defect> {
        match self.kind {
            CellKind::Defect(defect) => Some(defect),
            CellKind::Text if text::is_spreadsheet_error(&self.text) => Some(Defect::Error),
            _ => None,
        }
    }

    /// Returns the digits of a whole number, without the unit or the separators that its format adds.
    pub(crate) fn whole_number(&self) -> Option<String> {
        match self.kind {
            CellKind::Number(number) if number.fract() == 0.0 && !self.text.contains('%') => Some(number.to_string()),
            _ => None,
        }
    }

    /// Returns whether the format shows the number as an amount, such as 1,001 or 1001.00, and not as a code, such as
    /// 0042.
    pub(crate) fn is_shown_as_amount(&self) -> bool {
        let Some(digits) = self.whole_number() else { return false };
        let is_grouped = |shown: &str| {
            let groups: Vec<_> = shown.split(|c: char| c.is_whitespace() || ",.'’".contains(c)).collect();
            groups.concat() == digits && groups.iter().skip(1).all(|group| group.len() == 3)
        };
        is_grouped(&self.text) || self.text.trim_end_matches('0').strip_suffix(['.', ',']).is_some_and(is_grouped)
    }
}

impl Defect {
    /// A quote in the wrong place loses other cells and rows, so it counts even in a column that is left out.
    pub fn is_of_quotes(self) -> bool {
        matches!(self, Self::UnclosedQuote | Self::StrayQuote)
    }

    pub fn explain(self, cell: &Cell) -> String {
        match self {
            Self::Date => {
                "The spreadsheet has turned this into a date or a time. Format the cell as text, and type it again."
                    .into()
            }
            Self::Error => explain_formula_error(&cell.text),
            Self::Uncalculated => {
                "The file has this cell's formula, but not its result. Open the file in a spreadsheet, let it \
                 recalculate, and save it."
                    .into()
            }
            Self::DoubtfulZero => {
                "The file has 0 as this formula's result, which in an XLS file may stand for a text that was not \
                 saved. Open the file in a spreadsheet, and save it as XLSX or ODS."
                    .into()
            }
            Self::UnclosedQuote => {
                "A closing quote is missing, so the cell would swallow all that comes after it.".into()
            }
            Self::StrayQuote => "The cell runs over other cells or rows. A closing quote is probably missing.".into(),
        }
    }
}

/// Words the refusal of an error such as `#N/A`, which a spreadsheet shows in place of a formula's result.
pub fn explain_formula_error(error: &str) -> String {
    format!("The cell holds the error {}. Mend its formula, or empty it.", quoted(error))
}
