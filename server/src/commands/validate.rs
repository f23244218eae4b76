//! The `validate` command.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use common::usage::{self, Usage};
use common::validate::{self, Context, Fault, Problem};
use common::xml::{Document, Locator, MAX_BYTES, Position};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Result, print};

pub fn run(files: &[PathBuf], allow_all_sections: bool) -> Result<ExitCode> {
    let mut all_valid = true;
    for file in files {
        let name = file.display();
        let bytes = match read(file) {
            Ok(bytes) => bytes,
            Err(error) => {
                eprintln!("error: cannot read {name}: {error}");
                all_valid = false;
                continue;
            }
        };
        let (usage, problems) = check(&bytes, &Context { allow_all_sections, ..Context::default() });
        for problem in &problems {
            let Problem { position: Position { line, column }, path, message, .. } = problem;
            let field = if path.as_str().is_empty() { String::new() } else { format!("{path}: ") };
            print(match problem.fault() {
                Some(fault) => format!("{name}:{line}:{column}: error: {field}{message} [{}]", fault.name()),
                None => format!("{name}:{line}:{column}: warning: {field}{message}"),
            })?;
        }
        match usage.filter(|_| !problems.iter().any(Problem::is_error)) {
            Some(usage) => print(format!("{name}: valid {}", usage.kind))?,
            None => all_valid = false,
        }
    }
    Ok(if all_valid { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Reads enough to tell that a file is too large, in any encoding.
fn read(file: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(file)?.take(MAX_BYTES as u64 * 2 + 4).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn check(bytes: &[u8], context: &Context) -> (Option<&'static Usage>, Vec<Problem>) {
    let (text, conversion) = match to_utf8(bytes) {
        Ok(converted) => converted,
        Err(problem) => return (None, vec![problem]),
    };
    let document = match Document::parse(text) {
        Ok(document) => document,
        Err(error) => {
            let meant = error.root.as_deref().and_then(Usage::by_root_name);
            return (None, vec![validate::unreadable(meant.map_or(Fault::Schema, |usage| usage.on_repeat), &error)]);
        }
    };
    let root = document.root();
    let Some(usage) = Usage::by_root_name(root.local_name()) else {
        let known: Vec<_> = usage::ALL.iter().map(|usage| usage.root.key).collect();
        let message =
            format!("The root element is <{}>, and must be one of {}.", root.qualified_name(), known.join(", "));
        let position = Locator::new(document.text()).locate(root.span().start);
        return (None, vec![Problem { position, ..Problem::of_document(Fault::Schema, message) }]);
    };
    if let Some(encoding) = conversion {
        eprintln!("note: read as {}. XCAP accepts UTF-8 only.", encoding.name());
    }
    (Some(usage), validate::validate(usage, &document, context))
}

/// Decodes a file by its byte order mark or its declaration, and names the encoding if it was not UTF-8.
fn to_utf8(bytes: &[u8]) -> std::result::Result<(String, Option<&'static Encoding>), Problem> {
    let not_utf8 = |message: String| Problem::of_document(Fault::NotUtf8, message);
    let (encoding, mark) = match (Encoding::for_bom(bytes), bytes) {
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
    let (text, had_errors) = encoding.decode_without_bom_handling(bytes.get(mark..).unwrap_or_default());
    if had_errors && bytes.len() <= MAX_BYTES * 2 {
        let position = Locator::new(&text).locate(text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        let message = format!("This is not {}. Save the file as UTF-8, or declare its encoding.", encoding.name());
        return Err(Problem { position, ..not_utf8(message) });
    }
    let text = declared_encoding(&text).map_or_else(|| text.to_string(), |label| text.replacen(label, "UTF-8", 1));
    Ok((text, Some(encoding).filter(|&encoding| encoding != UTF_8)))
}

fn declared_encoding(text: &str) -> Option<&str> {
    let (declaration, _) = text.strip_prefix("<?xml")?.split_once("?>")?;
    declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)
        .filter(|label| label.starts_with(char::is_alphabetic))
}
