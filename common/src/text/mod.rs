//! Cleans typed and pasted text, in one way for files, forms and the command line.
//!
//! XML that arrives as XML never passes through here.

mod no_value;
mod words;

pub use no_value::{Placeholder, is_spreadsheet_error, placeholder};
pub use words::{capitalised, counted, name_key, some_of};

use crate::value::is_digits;

const JOINERS: [char; 2] = ['\u{200c}', '\u{200d}'];
/// This space stands between the parts of a Japanese or Chinese name.
const IDEOGRAPHIC_SPACE: char = '\u{3000}';

/// Recognises the marks that come along from web pages, word processors and right-to-left text, and mean nothing in a
/// value.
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

/// Returns the text without the spaces and invisible marks at its ends.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || is_invisible(character))
}

/// Cleans a name or other prose: it composes accents, makes spaces and hyphens plain, and drops invisible marks.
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
    normalise(cleaned, NormalForm::Nfc)
}

/// Cleans an address, a number or another code. Every dash becomes a hyphen, and full-width characters become plain
/// ones.
pub fn clean_code(text: &str) -> String {
    let visible = trim(text).chars().filter(|&character| character.is_ascii() || !is_invisible(character));
    let plain = visible.map(|character| match character {
        _ if is_dash(character) => '-',
        _ if character.is_whitespace() && !character.is_ascii() => ' ',
        // The full-width forms stand in the order of ASCII.
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0).unwrap_or(character),
        _ => character,
    });
    normalise(plain.collect(), NormalForm::Nfc)
}

/// Returns the text without its case, its accents and its Unicode form, for searching and sorting.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    for character in normalise(text.to_owned(), NormalForm::Nfkd).chars().flat_map(char::to_lowercase) {
        match character {
            // These are accents, and the vowel points of Hebrew and Arabic.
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
    normalise(folded, NormalForm::Nfc)
}

/// Takes the fraction off a whole number that a program has written as `3.0`. `1.000` may be a thousand, and stays.
pub fn without_zero_fraction(text: &str) -> &str {
    let is_whole = |(whole, fraction): &(&str, &str)| {
        is_digits(whole) && !matches!(fraction.len(), 0 | 3) && fraction.bytes().all(|digit| digit == b'0')
    };
    text.split_once(['.', ',']).filter(is_whole).map_or(text, |(whole, _)| whole)
}

#[derive(Clone, Copy)]
enum NormalForm {
    /// Each letter and its accents are composed into one character.
    Nfc,
    /// Accents stand apart from their letters, and variants such as ligatures become plain letters.
    Nfkd,
}

fn normalise(text: String, form: NormalForm) -> String {
    if text.is_ascii() { text } else { normalise_beyond_ascii(&text, form) }
}

#[cfg(not(all(feature = "browser", target_arch = "wasm32")))]
fn normalise_beyond_ascii(text: &str, form: NormalForm) -> String {
    use unicode_normalization::UnicodeNormalization;
    match form {
        NormalForm::Nfc => text.nfc().collect(),
        NormalForm::Nfkd => text.nfkd().collect(),
    }
}

/// The browser has Unicode's tables already, so the bundle need not carry them.
#[cfg(all(feature = "browser", target_arch = "wasm32"))]
fn normalise_beyond_ascii(text: &str, form: NormalForm) -> String {
    let name = match form {
        NormalForm::Nfc => "NFC",
        NormalForm::Nfkd => "NFKD",
    };
    js_sys::JsString::from(text).normalize(name).into()
}
