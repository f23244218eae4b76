//! Writes a command's result to standard output or to a file.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use common::wire::records::{ListQuery, Listing, PAGE_SIZE};

use super::Result;

/// Prints a line. Unlike `println!`, it does not panic when the reader has gone away, as `head` does.
pub fn print(line: impl Display) -> Result<()> {
    unless_reader_left(writeln!(std::io::stdout(), "{line}"))
}

/// Prints a line with tabs between its cells.
pub fn print_row(cells: &[impl AsRef<str>]) -> Result<()> {
    print(Vec::from_iter(cells.iter().map(|cell| on_one_line(cell.as_ref()))).join("\t"))
}

/// Prints a line for each value, with the field's name in front.
pub fn print_fields(name: &str, values: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
    values.into_iter().try_for_each(|value| print_row(&[name, value.as_ref()]))
}

pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(value)?)
}

/// Turns tabs, line breaks and other controls into spaces. A name that was written over XCAP may have any of them.
pub fn on_one_line(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}'), " ")
}

/// Writes the bytes to the file, or to standard output if there is none.
pub fn deliver(bytes: &[u8], file: Option<&std::path::Path>) -> Result<()> {
    match file {
        Some(path) => {
            // Catching the stop signals lets the file be finished. The command ends right afterwards anyway.
            let _held_off = crate::signals::stop_requested();
            Ok(cms::write_whole(path, bytes).map_err(|error| format!("cannot write {}: {error}", path.display()))?)
        }
        None => unless_reader_left(std::io::stdout().write_all(bytes).and_then(|()| std::io::stdout().flush())),
    }
}

/// Prints every page of a list, with one line for each row and tabs between its cells.
pub async fn print_all<T>(
    fetch: impl AsyncFn(&ListQuery) -> cms::Result<Listing<T>>,
    cells: fn(T) -> Vec<String>,
) -> Result<()> {
    for page in 0.. {
        let listing = fetch(&ListQuery { page, ..ListQuery::default() }).await?;
        listing.rows.into_iter().try_for_each(|row| print_row(&cells(row)))?;
        if (page + 1) * PAGE_SIZE >= listing.total {
            break;
        }
    }
    Ok(())
}

fn unless_reader_left(outcome: std::io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the result: {error}").into()),
        _ => Ok(()),
    }
}
