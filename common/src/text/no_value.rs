//! Recognises text that stands where a value should be: people's placeholders, and spreadsheets' errors.

use super::{fold, trim};
use crate::value::is_digits;

/// A placeholder is what people write in a cell for which they have no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placeholder {
    /// The cell says something like "N/A", "TBD" or "?".
    Unknown,
    /// The cell says something like "none", which may also be meant as no or 0.
    Nothing,
    Dash,
}

pub fn placeholder(text: &str) -> Option<Placeholder> {
    let text = trim(text);
    if text.is_empty() || text.len() > 24 {
        return None;
    }
    // With just a capital first letter, these may be people's names.
    if matches!(text, "Blank" | "Na" | "Nan" | "Nil" | "Null") {
        return None;
    }
    let folded = fold(text);
    let word = folded.strip_prefix(['(', '<', '[']).and_then(|rest| rest.strip_suffix([')', '>', ']']));
    let word = word.unwrap_or(&folded);
    let without_stop =
        word.strip_suffix(['?', '!']).or_else(|| word.strip_suffix('.').filter(|rest| !rest.contains('.')));
    match without_stop.unwrap_or(word) {
        // In a roster this is no placeholder, but the way to remove a value.
        _ if folded == "(none)" => None,
        "n/a" | "n / a" | "n\\a" | "n.a." | "n.a" | "n. a." | "na" | "nan" | "null" | "\\n" | "not applicable"
        | "not available" | "not set" | "unknown" | "undefined" | "unassigned" | "blank" | "empty" | "tba" | "tbc"
        | "tbd" | "t.b.a." | "t.b.c." | "t.b.d." | "k.a." | "k. a." | "n.n." => Some(Placeholder::Unknown),
        "none" | "nil" | "nothing" | "keine" | "aucun" | "neant" => Some(Placeholder::Nothing),
        marks if marks.chars().all(|mark| "?.".contains(mark)) => Some(Placeholder::Unknown),
        marks if marks.chars().all(|mark| "-_/ ".contains(mark)) => Some(Placeholder::Dash),
        _ => None,
    }
}

/// Returns whether the text is how a spreadsheet, in any language, shows a failed formula or a column that is too
/// narrow.
pub fn is_spreadsheet_error(text: &str) -> bool {
    let Some(name) = text.strip_prefix('#') else {
        let code = text.strip_prefix("Err:").or_else(|| text.strip_prefix("Fehler:"));
        return code.is_some_and(|code| code.len() == 3 && is_digits(code));
    };
    let is_in_capitals = name.contains(char::is_uppercase) && !name.contains(|c: char| c.is_lowercase() || c == ' ');
    let is_unmarked = ["N/A", "NA", "NV", "N/D", "N/B", "N/V", "Н/Д", "YOK", "GETTING_DATA", "REF", "VALUE", "DIV/0"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name));
    is_unmarked || (is_in_capitals && name.ends_with(['!', '?'])) || (name.len() > 1 && name.chars().all(|c| c == '#'))
}
