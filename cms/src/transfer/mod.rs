//! The files that people import and export: rosters, XML documents and ZIP archives of them.

mod archive;
mod columns;
mod csv_rows;
mod export;
mod package;
mod roster;
mod sheet;
mod xml;

pub use export::csv_of;
pub use package::Package;
pub use sheet::decode as decode_text;
pub use xml::{identify, xml_to_utf8};

pub(crate) use archive::Placed;
pub(crate) use roster::{Roster, Row};

use common::release::Release;
use common::task::File;

/// The most that one import may hold, unpacked.
pub const MAX_IMPORT_BYTES: u64 = 256 * 1024 * 1024;

pub(crate) enum Content {
    Roster(Roster),
    Xml(Vec<u8>, Option<Placed>),
    Note(String),
    Unreadable(String),
}

/// What is in the files, each under its name. The content decides what a file is, as names are often wrong.
pub(crate) fn read(release: Release, files: Vec<File>) -> Vec<(String, Content)> {
    let (mut contents, mut room) = (Vec::new(), MAX_IMPORT_BYTES);
    for File { name, bytes } in files {
        let read = match bytes.as_slice() {
            [b'P', b'K', 3 | 5, ..] => {
                archive::unpack(&bytes, &mut room).and_then(|entries| match archive::is_workbook(&entries) {
                    true => sheet::from_xlsx(&bytes)
                        .and_then(|sheet| roster(release, sheet))
                        .map(|found| found.into_iter().map(|content| (name.clone(), content)).collect()),
                    false => archive::documents(&name, entries),
                })
            }
            _ => plain(release, bytes, &mut room)
                .map(|found| found.into_iter().map(|content| (name.clone(), content)).collect()),
        };
        contents.extend(read.unwrap_or_else(|reason| vec![(name, Content::Unreadable(reason))]));
    }
    contents
}

fn plain(release: Release, bytes: Vec<u8>, room: &mut u64) -> Result<Vec<Content>, String> {
    *room = room.checked_sub(bytes.len() as u64).ok_or_else(too_large)?;
    match bytes.iter().find(|byte| !byte.is_ascii_whitespace() && !matches!(byte, 0 | 0xef | 0xbb | 0xbf | 0xfe | 0xff))
    {
        None => Err("The file is empty.".into()),
        Some(b'<') => Ok(vec![Content::Xml(bytes, None)]),
        _ if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) => {
            Err("This is an old or password-protected Excel file. Save it as XLSX or CSV.".into())
        }
        _ => sheet::from_csv(&bytes).and_then(|sheet| roster(release, sheet)),
    }
}

fn roster(release: Release, mut sheet: sheet::Sheet) -> Result<Vec<Content>, String> {
    let mut notes = std::mem::take(&mut sheet.notes);
    let roster = Roster::new(release, sheet, &mut notes)?;
    Ok(notes.into_iter().map(Content::Note).chain([Content::Roster(roster)]).collect())
}

fn too_large() -> String {
    format!("The import is larger than the limit of {} MiB, unpacked.", MAX_IMPORT_BYTES >> 20)
}
