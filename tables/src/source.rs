//! Where a table's rows come from.

use crate::cell::Row;
use crate::text::csv::Dialect;
use crate::workbook::Grid;

/// Rows are made from it one at a time, as a row takes far more memory than its text does.
pub enum Source {
    Text(String, Dialect),
    Sheet(Grid),
}

pub type Rows<'s> = Box<dyn Iterator<Item = Row> + Send + 's>;

impl Source {
    pub fn rows(&self) -> Rows<'_> {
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
