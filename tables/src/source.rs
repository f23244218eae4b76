//! Gives a table's rows in one way, whether they come from a text or from a sheet.

use crate::cell::FileRow;
use crate::text::csv::Dialect;
use crate::workbook::Grid;

/// Rows are made from it one at a time, as a row takes far more memory than its text does.
pub enum RowSource {
    Text(String, Dialect),
    Sheet(Grid),
}

pub type BoxedRows<'s> = Box<dyn Iterator<Item = FileRow> + Send + 's>;

impl RowSource {
    pub fn rows(&self) -> BoxedRows<'_> {
        match self {
            Self::Text(text, dialect) => Box::new(dialect.rows(text)),
            Self::Sheet(grid) => Box::new(grid.rows()),
        }
    }

    pub fn dialect(&self) -> Option<&Dialect> {
        match self {
            Self::Text(_, dialect) => Some(dialect),
            Self::Sheet(_) => None,
        }
    }
}
