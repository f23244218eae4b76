//! Typed and pasted text: the one cleaning that files, forms and the command line share, and what is no value.
//!
//! XML that arrives as XML never passes through here.

const JOINERS: [char; 2] = ['\u{200c}', '\u{200d}'];
/// The space between the parts of a Japanese or Chinese name.
const IDEOGRAPHIC_SPACE: char = '\u{3000}';

/// Marks that come along from web pages, word processors and right-to-left text, and mean nothing in a value.
fn is_invisible(character: char) -> bool {
    matches!(
        character,
        '\0' | '\u{1a}'
            | '\u{ad}'
            | '\u{61c}'
            | '\u{180e}'
            | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2060}'..='\u{2069}'
            | '\u{feff}'
    )
}

fn is_dash(character: char) -> bool {
    matches!(character, '-' | '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{fe58}' | '\u{fe63}' | '\u{ff0d}')
}

/// Without the spaces and invisible marks at its ends.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || is_invisible(character))
}

/// A name or other prose as it looks: composed, with plain spaces and hyphens, and without invisible marks.
///
/// Its ends, its line breaks and its long dashes stay. So does a joiner where Persian, an Indian script or an emoji
/// needs it.
pub fn clean(text: &str) -> String {
    let mut cleaned = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            _ if JOINERS.contains(&character) && cleaned.ends_with(|before| before >= '\u{600}') => {
                cleaned.push(character);
            }
            // A control character is for validation to refuse.
            '\0'..='\u{7f}' | IDEOGRAPHIC_SPACE => cleaned.push(character),
            _ if is_invisible(character) => {}
            _ if character.is_whitespace() => cleaned.push(' '),
            '\u{2010}' | '\u{2011}' => cleaned.push('-'),
            _ => cleaned.push(character),
        }
    }
    normalise(cleaned, Form::Composed)
}

/// An address, a number or another code. Every dash becomes a hyphen, and full-width characters become plain ones.
pub fn clean_code(text: &str) -> String {
    let visible = trim(text).chars().filter(|&character| character.is_ascii() || !is_invisible(character));
    let plain = visible.map(|character| match character {
        _ if is_dash(character) => '-',
        _ if character.is_whitespace() && !character.is_ascii() => ' ',
        // The full-width forms stand in the order of ASCII.
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0).unwrap_or(character),
        _ => character,
    });
    normalise(plain.collect(), Form::Composed)
}

/// What search and order go by: the text without its case, its accents and its Unicode form.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    for character in normalise(text.to_owned(), Form::Apart).chars().flat_map(char::to_lowercase) {
        match character {
            // Accents, and the vowel points of Hebrew and Arabic.
            '\u{300}'..='\u{36f}' | '\u{5b0}'..='\u{5bd}' | '\u{64b}'..='\u{652}' => {}
            _ if is_invisible(character) && !character.is_ascii() => {}
            _ if is_dash(character) => folded.push('-'),
            '‘' | '’' | 'ʼ' => folded.push('\''),
            // Unicode does not take these letters apart.
            'ß' => folded += "ss",
            'æ' => folded += "ae",
            'œ' => folded += "oe",
            'þ' => folded += "th",
            'ð' | 'đ' => folded.push('d'),
            'ħ' => folded.push('h'),
            'ı' => folded.push('i'),
            'ł' => folded.push('l'),
            'ø' => folded.push('o'),
            'ς' => folded.push('σ'),
            _ => folded.push(character),
        }
    }
    normalise(folded, Form::Composed)
}

/// What people write in a cell for which they have no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placeholder {
    /// Such as "N/A", "TBD" or "?".
    Unknown,
    /// Such as "none", which may also be meant as no or 0.
    Nothing,
    Dash,
}

pub fn placeholder(text: &str) -> Option<Placeholder> {
    let text = trim(text);
    if text.is_empty() || text.len() > 24 {
        return None;
    }
    // Written like this, they are people's names.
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

/// Whether the text is how a spreadsheet shows a failed formula, in any of its languages, or a column too narrow.
pub fn is_spreadsheet_error(text: &str) -> bool {
    let Some(name) = text.strip_prefix('#') else {
        let code = text.strip_prefix("Err:").or_else(|| text.strip_prefix("Fehler:"));
        return code.is_some_and(|code| code.len() == 3 && crate::value::is_digits(code));
    };
    let is_in_capitals = name.contains(char::is_uppercase) && !name.contains(|c: char| c.is_lowercase() || c == ' ');
    let is_unmarked = ["N/A", "NA", "NV", "N/D", "N/B", "N/V", "Н/Д", "YOK", "GETTING_DATA", "REF", "VALUE", "DIV/0"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name));
    is_unmarked || (is_in_capitals && name.ends_with(['!', '?'])) || (name.len() > 1 && name.chars().all(|c| c == '#'))
}

/// Takes the fraction off a whole number that a program has written as `3.0`. `1.000` may be a thousand, and stays.
pub fn without_zero_fraction(text: &str) -> &str {
    let is_whole = |(whole, fraction): &(&str, &str)| {
        crate::value::is_digits(whole)
            && !matches!(fraction.len(), 0 | 3)
            && fraction.bytes().all(|digit| digit == b'0')
    };
    text.split_once(['.', ',']).filter(is_whole).map_or(text, |(whole, _)| whole)
}

#[derive(Clone, Copy)]
enum Form {
    /// NFC.
    Composed,
    /// NFKD.
    Apart,
}

fn normalise(text: String, form: Form) -> String {
    if text.is_ascii() { text } else { normalise_beyond_ascii(&text, form) }
}

#[cfg(not(all(feature = "browser", target_arch = "wasm32")))]
fn normalise_beyond_ascii(text: &str, form: Form) -> String {
    use unicode_normalization::UnicodeNormalization;
    match form {
        Form::Composed => text.nfc().collect(),
        Form::Apart => text.nfkd().collect(),
    }
}

/// The browser has Unicode's tables already, so the bundle need not carry them.
#[cfg(all(feature = "browser", target_arch = "wasm32"))]
fn normalise_beyond_ascii(text: &str, form: Form) -> String {
    let name = match form {
        Form::Composed => "NFC",
        Form::Apart => "NFKD",
    };
    js_sys::JsString::from(text).normalize(name).into()
}
