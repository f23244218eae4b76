//! Shows a value as Excel's number format for its cell does.

use ssfmt::ast::FormatPart;
use ssfmt::{FormatOptions, NumberFormat};

use crate::cell::{Cell, Defect};

/// Excel allows a format's code this many characters.
const LONGEST_CODE: usize = 255;
/// Beyond this a number has more digits than a spreadsheet keeps, and no format makes it a value for us.
const LARGEST_FORMATTED: f64 = 1e16;

#[derive(Clone, Default)]
pub enum CellFormat {
    #[default]
    General,
    Date,
    Other(FormatCode),
}

#[derive(Clone)]
pub struct FormatCode {
    format: NumberFormat,
    /// The format's section for zero is there, but empty.
    hides_zero: bool,
    /// The format has the word General among other parts, which we can show only for a whole number.
    has_general: bool,
}

impl FormatCode {
    /// ssfmt passes over an empty section, and shows nothing for the General in `"E-"General`.
    fn parse(code: &str) -> Option<Self> {
        // Every second piece is quoted text, in which a semicolon or the word General has no meaning.
        let pieces = || code.split('"').zip([false, true].into_iter().cycle());
        let unquoted: String = pieces().map(|(piece, is_quoted)| if is_quoted { "x" } else { piece }).collect();
        let whole =
            pieces().map(|(piece, is_quoted)| if is_quoted { piece.into() } else { piece.replace("General", "0") });
        Some(Self {
            format: NumberFormat::parse(&whole.collect::<Vec<String>>().join("\"")).ok()?,
            hides_zero: unquoted.replace("\\;", "x").split(';').nth(2) == Some(""),
            has_general: unquoted.contains("General"),
        })
    }
}

impl CellFormat {
    /// `code` is the format that the workbook defines for this ID, if it defines one.
    pub fn new(id: u32, code: Option<&str>) -> Self {
        // These IDs are the built-in date formats, including those of East Asian languages.
        if code.is_none() && matches!(id, 14..=22 | 27..=36 | 45..=47 | 50..=58) {
            return Self::Date;
        }
        let is_usable = |code: &&str| code.chars().count() <= LONGEST_CODE && !code.eq_ignore_ascii_case("general");
        let code = code.or_else(|| ssfmt::format_code_from_id(id)).filter(|code| *code != "@").filter(is_usable);
        match code.and_then(FormatCode::parse) {
            Some(code) if code.format.is_date_format() => Self::Date,
            Some(code) => Self::Other(code),
            None => Self::General,
        }
    }

    pub fn number(&self, number: f64) -> Option<Cell> {
        match self {
            Self::Date => Some(Cell::of_defect(Defect::Date)),
            Self::Other(code) if code.hides_zero && number == 0.0 => None,
            Self::Other(code) if code.has_general && number.fract() != 0.0 => Cell::of_number(number, None),
            Self::Other(FormatCode { format, .. }) if number.abs() < LARGEST_FORMATTED => {
                Cell::of_number(number, format.try_format(number, &FormatOptions::default()).ok().as_deref())
            }
            _ => Cell::of_number(number, None),
        }
    }

    /// A format such as `"unit-"@` adds to a text.
    pub fn text(&self, text: &str) -> Option<Cell> {
        let cell = Cell::of_text(text)?;
        let Self::Other(FormatCode { format, .. }) = self else { return Some(cell) };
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
