//! Documents to test with, and the check of a document against its published schema.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use common::usage::Usage;

pub fn example(usage: &Usage) -> String {
    std::fs::read_to_string(format!("{}/../examples/{}.xml", env!("CARGO_MANIFEST_DIR"), usage.kind)).unwrap()
}

/// Makes an address book of exactly this many bytes. Its text differs for each `mark`.
pub fn address_book(bytes: usize, mark: usize) -> String {
    let text = |padding: usize| {
        let list = format!("<list name=\"{mark}\"/><!--{}-->", " ".repeat(padding));
        format!("<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\">{list}</resource-lists>")
    };
    text(bytes - text(0).len())
}

/// Makes an address book whose only list is named by a number, so that a test can tell which write it reads.
pub fn counter(value: u32) -> String {
    format!("<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\"><list name=\"{value}\"/></resource-lists>")
}

/// Returns the path of a file among other people's specifications and schemas, or `None` if they are not at hand.
pub fn reference(path: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("MCPTT_REFERENCE_DIR");
    if folder.is_none() {
        // The harness would hide the output of `eprintln!` for a test that passes.
        writeln!(std::io::stderr(), "skipped: the check against {path} needs MCPTT_REFERENCE_DIR").unwrap();
    }
    Some(PathBuf::from(folder?).join(path))
}

#[track_caller]
pub fn assert_valid_against(schema: &str, xml: &str) {
    let Some(schema) = reference(schema) else { return };
    let mut xmllint = Command::new("xmllint");
    xmllint
        .args(["--noout", "--nonet", "--noent", "--schema"])
        .arg(schema)
        .arg("-")
        .stdin(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = xmllint.spawn().unwrap();
    child.stdin.take().unwrap().write_all(xml.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}{xml}", String::from_utf8_lossy(&output.stderr));
}
