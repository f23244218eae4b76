//! Tells the encoding of a text file.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::spelling::{is_garbled, is_western};
use crate::quoted;

const ADVICE: &str = "Name the file's encoding (--encoding on the command line), or save it as “CSV UTF-8”.";
/// A guess rests on about this many bytes of the lines that are not plain ASCII.
const LARGEST_SAMPLE: usize = 256 * 1024;

pub struct Decoded {
    pub text: String,
    /// This is set if neither the file nor the user has named the encoding.
    pub guess: Option<Guess>,
}

#[derive(Clone, Copy)]
pub struct Guess {
    encoding: &'static Encoding,
    /// This other encoding would fit too.
    rival: Option<&'static Encoding>,
}

/// Returns the text of a file, and a note if its encoding had to be guessed.
pub fn decode(bytes: &[u8]) -> Result<(String, Option<String>), String> {
    let Decoded { text, guess } = decode_as(bytes, None)?;
    let name = text.split(|c: char| c.is_control() || ",;|\"".contains(c)).find(|piece| !piece.is_ascii());
    let note = guess.map(|guess| guess.note(&Vec::from_iter(name.map(str::to_owned))));
    Ok((text, note))
}

/// A byte order mark outranks `named`, so that one name can go with several files.
pub fn decode_as(bytes: &[u8], named: Option<&str>) -> Result<Decoded, String> {
    let named = named.map(by_name).transpose()?;
    let (stated, mark_length) = match (Encoding::for_bom(bytes), named, bytes) {
        (Some((marked, length)), ..) => (Some(marked), length),
        (None, Some(named), _) => (Some(named), 0),
        (None, None, [_, 0, ..]) => (Some(UTF_16LE), 0),
        (None, None, [0, _, ..]) => (Some(UTF_16BE), 0),
        _ => (None, 0),
    };
    let encoding = stated.unwrap_or(UTF_8);
    let (text, had_errors) = encoding.decode_without_bom_handling(bytes.get(mark_length..).unwrap_or_default());
    let advice = "Save the list as CSV, XLSX, XLS or ODS.";
    if text.starts_with("%PDF-") {
        return Err(format!("This is a PDF, and no table. {advice}"));
    }
    if let Some((before, _)) = text.trim_end_matches('\0').split_once('\0') {
        let line = before.matches('\n').count() + 1;
        return Err(format!("Line {line} has a NUL byte, so the file is damaged or is no table. {advice}"));
    }
    if !had_errors {
        return Ok(Decoded { text: text.into_owned(), guess: None });
    }
    let line = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default().matches('\n').count() + 1;
    if stated.is_some() {
        return Err(format!("Line {line} is not in {}. {ADVICE}", encoding.name()));
    }
    let sample = sample_of(bytes);
    if is_partly_utf8(&text) {
        return Err(format!(
            "Line {line} is not in UTF-8, but other lines are, so its letters cannot be told. Type it again, and save \
             the file as “CSV UTF-8”."
        ));
    }
    let guess = guess(&sample).ok_or_else(|| format!("The letters in line {line} cannot be told. {ADVICE}"))?;
    match guess.encoding.decode_without_bom_handling(bytes) {
        (text, false) => Ok(Decoded { text: text.into_owned(), guess: Some(guess) }),
        _ => Err(format!("Only a part of the file can be read as {}. {ADVICE}", guess.encoding.name())),
    }
}

fn by_name(name: &str) -> Result<&'static Encoding, String> {
    let compact = name.trim().to_lowercase().replace(['-', '_', ' '], "");
    let code_page = compact.trim_start_matches("windows").trim_start_matches("win").trim_start_matches("cp");
    let label = match compact.as_str() {
        "macroman" => "macintosh".to_owned(),
        _ => format!("windows-{code_page}"),
    };
    let found =
        [name, &compact, &label].into_iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    found.ok_or_else(|| {
        format!(
            "The encoding {} is not known. Some that are: utf-8, windows-1250, iso-8859-2, macintosh.",
            quoted(name)
        )
    })
}

fn sample_of(bytes: &[u8]) -> Vec<u8> {
    let mut sample = Vec::new();
    for line in bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_ascii()) {
        sample.extend_from_slice(line);
        if sample.len() >= LARGEST_SAMPLE {
            break;
        }
    }
    sample
}

/// `text` was read as UTF-8, with errors. Other encodings form a valid character only now and then, by chance.
fn is_partly_utf8(text: &str) -> bool {
    let invalid = text.matches(char::REPLACEMENT_CHARACTER).count();
    let valid = text.matches(|c: char| !c.is_ascii()).count() - invalid;
    let is_accented_word = |word: &str| {
        word.contains(|c: char| c.is_ascii_alphabetic())
            && word.contains(|c| ('À'..='ſ').contains(&c))
            && !word.contains(char::REPLACEMENT_CHARACTER)
    };
    valid > 2 * invalid || text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic()).any(is_accented_word)
}

/// The detector was made for prose. On a few names it can mistake Western letters, and it does not know Mac Roman.
fn guess(sample: &[u8]) -> Option<Guess> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, true);
    let detected = detector.guess(None, Utf8Detection::Deny);
    let read = |encoding: &'static Encoding| encoding.decode_without_bom_handling(sample).0;
    let encoding = if is_western(&read(WINDOWS_1252)) {
        WINDOWS_1252
    } else if is_western(&read(MACINTOSH)) && !is_garbled(&read(MACINTOSH)) && is_garbled(&read(detected)) {
        MACINTOSH
    } else if is_garbled(&read(detected)) {
        return None;
    } else {
        detected
    };
    Some(Guess { encoding, rival: Some(detected).filter(|&rival| rival != encoding && !is_garbled(&read(rival))) })
}

impl Guess {
    pub fn name(self) -> &'static str {
        self.encoding.name()
    }

    /// `names` are some values from the file that are beyond ASCII.
    pub fn note(self, names: &[String]) -> String {
        let mut note = format!("The file does not say its encoding, and is read as {}.", self.name());
        if !names.is_empty() {
            let names: Vec<_> = names.iter().map(|name| quoted(name)).collect();
            note += &format!(" That stores {}.", names.join(", "));
        }
        if let Some(rival) = self.rival {
            let other_reading = names.iter().find_map(|name| {
                let (bytes, ..) = self.encoding.encode(name);
                let (other, _) = rival.decode_without_bom_handling(&bytes);
                (other != *name).then(|| format!(" In {} it would be {}.", rival.name(), quoted(&other)))
            });
            note += &other_reading.unwrap_or_default();
        }
        note + " If letters are wrong, name the encoding (--encoding on the command line)."
    }
}
