//! Tells what each file of an import is, and opens it. The content decides, as names are often wrong.

use common::release::Release;
use common::wire::import::Reading;
use common::wire::task::File;
use tables::{Report, Room, Table};

use super::archive::{self, ManifestEntry};
use super::columns;

/// Holds one uploaded file, or one file from an uploaded archive.
pub struct IncomingFile {
    pub name: String,
    pub content: FileContent,
}

pub enum FileContent {
    Roster(Box<OpenedRoster>),
    Xml { bytes: Vec<u8>, manifest_entry: Option<ManifestEntry> },
    Teams(Vec<u8>),
    Skipped { note: String },
    Unreadable { reason: String },
}

pub struct OpenedRoster {
    /// This is `None` if the file cannot be read. The report then says why.
    pub table: Option<Table<'static>>,
    pub report: Report,
}

pub fn open_all(release: Release, files: Vec<File>, reading: &Reading) -> Vec<IncomingFile> {
    let mut opened = Vec::new();
    let mut room = Room::default();
    for File { name, bytes } in files {
        match open(release, &name, bytes, reading, &mut room) {
            Ok(found) => opened.extend(found),
            Err(reason) => opened.push(IncomingFile { name, content: FileContent::Unreadable { reason } }),
        }
    }
    opened
}

fn open(
    release: Release,
    name: &str,
    bytes: Vec<u8>,
    reading: &Reading,
    room: &mut Room,
) -> Result<Vec<IncomingFile>, String> {
    let is_workbook = tables::is_workbook(&bytes);
    let Some(first_byte) = bytes.iter().copied().find(|byte| !is_padding(*byte)) else {
        return Err("The file is empty.".into());
    };
    let is_zip = matches!(bytes.as_slice(), [b'P', b'K', 3 | 5, ..]);
    if is_zip && !is_workbook {
        return archive::documents(name, archive::unpack(&bytes, room)?);
    }
    let content = if first_byte == b'<' && !is_workbook {
        room.take(bytes.len() as u64)?;
        FileContent::Xml { bytes, manifest_entry: None }
    } else {
        let mut report = Report::new(name);
        let table = Table::open(&bytes, columns::vocabulary(release), reading, room, &mut report);
        FileContent::Roster(Box::new(OpenedRoster { table, report }))
    };
    Ok(vec![IncomingFile { name: name.to_owned(), content }])
}

/// Tells whether the byte is white space, part of a byte order mark, or the zero half of a character in UTF-16.
fn is_padding(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, 0 | 0xef | 0xbb | 0xbf | 0xfe | 0xff)
}
