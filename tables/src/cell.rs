//! Cells and rows, whichever kind of file they came from.

use std::collections::BTreeMap;

use common::text;

use crate::text::guard::unguard;

/// No spreadsheet has more columns, so a row that fills more is wrong whatever the rest of it holds.
pub(crate) const MOST_CELLS_IN_A_ROW: usize = 16_385;

/// A cell that is not empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// What the spreadsheet shows.
    pub text: String,
    pub(crate) kind: Kind,
    pub(crate) origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Text,
    Number(f64),
    Trouble(Trouble),
}

/// Why a cell has no value that can be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    Date,
    Error,
    Uncalculated,
    DoubtfulZero,
    UnclosedQuote,
    StrayQuote,
}

/// Where the value of a cell in a merged range is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Own,
    Above,
    Left,
}

/// A row that is not empty.
#[derive(Default)]
pub(crate) struct Row {
    /// The one that a spreadsheet shows for it.
    pub number: usize,
    /// By column, counted from 0.
    pub cells: BTreeMap<usize, Cell>,
    /// In a text file, the number of cells with the empty ones. 0 in a workbook.
    pub width: usize,
    pub is_hidden: bool,
    /// In a text file, the quoted cells that go on in further lines.
    pub long_cells: Vec<LongCell>,
}

pub(crate) struct LongCell {
    pub column: usize,
    /// All that stands between its quotes, even line breaks at its ends.
    pub inside: String,
    /// There is a space before it, so the file's other separators will have one too.
    pub is_spaced: bool,
}

impl Row {
    /// Those that are not just covered by a merged cell.
    pub fn own_cells(&self) -> impl Iterator<Item = (usize, &Cell)> {
        self.cells.iter().filter(|(_, cell)| cell.origin == Origin::Own).map(|(column, cell)| (*column, cell))
    }
}

impl Cell {
    /// `None` if nothing of the text can be seen.
    pub(crate) fn of_text(raw: &str) -> Option<Self> {
        let shown = text::trim(raw);
        (!shown.is_empty()).then(|| Self::new(unguard(shown).replace("\r\n", "\n"), Kind::Text))
    }

    /// `shown` is the number in its cell's format, if it has one. `None` for a zero that the format hides, which is what
    /// a formula makes of an empty cell.
    pub(crate) fn of_number(number: f64, shown: Option<&str>) -> Option<Self> {
        if number == 0.0 && shown.is_some_and(|shown| text::trim(shown).is_empty()) {
            return None;
        }
        // Spreadsheets keep 15 digits, so that a computed 2.9999999999999996 shows as 3.
        let number = if number.fract() == 0.0 { number } else { format!("{number:.14e}").parse().unwrap_or(number) };
        // A narrow column or a scientific format hides digits that the file has.
        let shows_all = |shown: &&str| !shown.contains("E+") && !shown.chars().all(|character| character == '#');
        let shown = shown.map(text::trim).filter(shows_all);
        Some(Self::new(shown.map_or_else(|| number.to_string(), str::to_owned), Kind::Number(number)))
    }

    pub(crate) fn of_boolean(value: bool) -> Self {
        Self::new(value.to_string(), Kind::Text)
    }

    pub(crate) fn of_error(shown: &str) -> Self {
        Self::new(shown.to_owned(), Kind::Trouble(Trouble::Error))
    }

    pub(crate) fn of_trouble(trouble: Trouble) -> Self {
        Self::new(String::new(), Kind::Trouble(trouble))
    }

    fn new(text: String, kind: Kind) -> Self {
        Self { text, kind, origin: Origin::Own }
    }

    /// Whether the cell only continues a merged cell on its left.
    pub fn repeats_its_left(&self) -> bool {
        self.origin == Origin::Left
    }

    pub(crate) fn trouble(&self) -> Option<Trouble> {
        match self.kind {
            Kind::Trouble(trouble) => Some(trouble),
            Kind::Text if text::is_spreadsheet_error(&self.text) => Some(Trouble::Error),
            _ => None,
        }
    }

    /// The digits of a whole number, without the unit or the separators that its format adds.
    pub(crate) fn whole_number(&self) -> Option<String> {
        match self.kind {
            Kind::Number(number) if number.fract() == 0.0 && !self.text.contains('%') => Some(number.to_string()),
            _ => None,
        }
    }

    /// Whether the format shows the number as an amount, such as 1,001 or 1001.00, and not as a code, such as 0042.
    pub(crate) fn is_shown_as_amount(&self) -> bool {
        let Some(digits) = self.whole_number() else { return false };
        let is_grouped = |shown: &str| {
            let groups: Vec<_> = shown.split(|c: char| c.is_whitespace() || ",.'’".contains(c)).collect();
            groups.concat() == digits && groups.iter().skip(1).all(|group| group.len() == 3)
        };
        is_grouped(&self.text) || self.text.trim_end_matches('0').strip_suffix(['.', ',']).is_some_and(is_grouped)
    }
}

impl Trouble {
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
            Self::Error => {
                format!("The cell holds the error {}. Mend its formula, or empty it.", crate::quoted(&cell.text))
            }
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
