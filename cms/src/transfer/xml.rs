//! Reads a loose XML file: its encoding, and what kind of document it is.

use common::usage::{self, Usage};
use common::validate::{Fault, Problem, unreadable};
use common::xml::{Document, Locator, MAX_BYTES};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Returns the kind that the text is meant to be, if its root tells. With it comes the document, or the reason why it
/// is none of ours.
pub fn identify(text: String) -> (Option<&'static Usage>, Result<Document, Problem>) {
    let document = match Document::parse(text) {
        Ok(document) => document,
        Err(error) => {
            let meant = error.root.as_deref().and_then(Usage::by_root_name);
            return (meant, Err(unreadable(meant.map_or(Fault::Schema, |usage| usage.on_repeat), &error)));
        }
    };
    let root = document.root();
    let Some(usage) = Usage::of(&document) else {
        let is_first = |usage: &&Usage| Usage::by_root_name(usage.root.key) == Some(usage);
        let known: Vec<_> = usage::served().filter(is_first).map(|usage| usage.root.key).collect();
        let message =
            format!("The root element is <{}>, and must be one of {}.", root.qualified_name(), known.join(", "));
        let position = Locator::new(document.text()).locate(root.span().start);
        return (None, Err(Problem { position, ..Problem::of_document(Fault::Schema, message) }));
    };
    (Some(usage), Ok(document))
}

/// Decodes a file by its byte order mark or its declaration, and names the encoding if it was not UTF-8.
pub fn xml_to_utf8(bytes: &[u8]) -> Result<(String, Option<&'static str>), Problem> {
    let not_utf8 = |message: String| Problem::of_document(Fault::NotUtf8, message);
    let (encoding, mark_length) = match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        (None, [b'<', 0, ..]) => (UTF_16LE, 0),
        (None, [0, b'<', ..]) => (UTF_16BE, 0),
        (None, _) => match declared_encoding(&String::from_utf8_lossy(bytes)) {
            None => (UTF_8, 0),
            // A declaration that reads as ASCII is not in UTF-16, whatever it says.
            Some(label) => match Encoding::for_label_no_replacement(label.as_bytes()) {
                Some(encoding) => (encoding.output_encoding(), 0),
                None => return Err(not_utf8(format!("The encoding “{label}” is not known. Save the file as UTF-8."))),
            },
        },
    };
    let (text, had_errors) = encoding.decode_without_bom_handling(bytes.get(mark_length..).unwrap_or_default());
    if had_errors && bytes.len() <= MAX_BYTES * 2 {
        let position = Locator::new(&text).locate(text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        let message = format!("This is not {}. Save the file as UTF-8, or declare its encoding.", encoding.name());
        return Err(Problem { position, ..not_utf8(message) });
    }
    // A file that is in UTF-8, and says nothing else, keeps every byte.
    let other_label = declared_encoding(&text).filter(|label| !label.eq_ignore_ascii_case("UTF-8"));
    if encoding == UTF_8 && other_label.is_none() {
        return Ok((String::from_utf8_lossy(bytes).into_owned(), None));
    }
    let converted_from = (encoding != UTF_8).then(|| encoding.name());
    Ok((text.replacen(other_label.unwrap_or("UTF-8"), "UTF-8", 1), converted_from))
}

fn declared_encoding(text: &str) -> Option<&str> {
    let (declaration, _) = text.strip_prefix("<?xml")?.split_once("?>")?;
    let (_, after_keyword) = declaration.split_once("encoding")?;
    let label = after_keyword.split(['"', '\'']).nth(1)?;
    label.starts_with(char::is_alphabetic).then_some(label)
}
