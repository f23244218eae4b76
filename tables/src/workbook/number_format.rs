//! Shows a value as Excel's number format for its cell does.

use ssfmt::ast::FormatPart;
use ssfmt::{FormatOptions, NumberFormat};

use crate::cell::{Cell, Trouble};

/// Excel's own limit, in characters.
const LONGEST_CODE: usize = 255;
/// Beyond this a number has more digits than a spreadsheet keeps, and no format makes it a value for us.
const LARGEST_FORMATTED: f64 = 1e16;

#[derive(Clone, Default)]
pub enum Format {
    #[default]
    General,
    Date,
    Other(NumberFormat),
}

impl Format {
    /// `code` is the workbook's own for that ID, if it has one.
    pub fn new(id: u32, code: Option<&str>) -> Self {
        // The built-in dates, with those of East Asian languages.
        if code.is_none() && matches!(id, 14..=22 | 27..=36 | 45..=47 | 50..=58) {
            return Self::Date;
        }
        let is_usable = |code: &&str| code.chars().count() <= LONGEST_CODE && !code.eq_ignore_ascii_case("general");
        let code = code.or_else(|| ssfmt::format_code_from_id(id)).filter(|code| *code != "@").filter(is_usable);
        match code.and_then(|code| NumberFormat::parse(code).ok()) {
            Some(format) if format.is_date_format() => Self::Date,
            Some(format) => Self::Other(format),
            None => Self::General,
        }
    }

    pub fn number(&self, number: f64) -> Cell {
        match self {
            Self::Date => Cell::of_trouble(Trouble::Date),
            Self::Other(format) if number.abs() < LARGEST_FORMATTED => {
                Cell::of_number(number, format.try_format(number, &FormatOptions::default()).ok().as_deref())
            }
            _ => Cell::of_number(number, None),
        }
    }

    /// A format such as `"unit-"@` adds to a text.
    pub fn text(&self, text: &str) -> Option<Cell> {
        let cell = Cell::of_text(text)?;
        let Self::Other(format) = self else { return Some(cell) };
        let Some(section) = format.sections().iter().rfind(|section| section.has_text_placeholder()) else {
            return Some(cell);
        };
        let pieces = section.parts.iter().map(|part| match part {
            FormatPart::TextPlaceholder => text,
            FormatPart::Literal(literal) | FormatPart::EscapedLiteral(literal) => literal,
            _ => "",
        });
        Cell::of_text(&pieces.collect::<String>())
    }
}
