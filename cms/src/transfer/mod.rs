//! The files that people import and export: rosters and other lists, XML documents, and ZIP archives of them.

mod addresses;
mod archive;
mod columns;
mod export;
mod handset_list;
mod import;
mod package;
mod roster;
mod user_list;
mod xml;

pub use export::csv_of;
pub use package::Package;
pub use tables::{MAX_IMPORT_BYTES, Report, decode as decode_text};
pub use xml::{identify, xml_to_utf8};

pub(crate) use addresses::Groups;
pub(crate) use archive::Placed;
pub(crate) use roster::Row;

use common::release::Release;
use common::wire::import::Reading;
use common::wire::task::File;
use tables::{Place, Room, Table, Vocabulary};

use crate::error::{Error, Result};

pub(crate) enum Content {
    /// Without a table if the report says why it cannot be read.
    Roster(Box<(Option<Table<'static>>, Report)>),
    Xml(Vec<u8>, Option<Placed>),
    Note(String),
    Unreadable(String),
}

/// What is in the files, each under its name. The content decides what a file is, as names are often wrong.
pub(crate) fn read(release: Release, files: Vec<File>, reading: &Reading) -> Vec<(String, Content)> {
    let mut contents = Vec::new();
    let mut room = Room::default();
    for File { name, bytes } in files {
        let is_mark = |byte: &&u8| byte.is_ascii_whitespace() || matches!(byte, 0 | 0xef | 0xbb | 0xbf | 0xfe | 0xff);
        let first = bytes.iter().find(|byte| !is_mark(byte));
        let is_document = !tables::is_workbook(&bytes);
        let found = match (first, bytes.as_slice()) {
            (None, _) => Err("The file is empty.".into()),
            (_, [b'P', b'K', 3 | 5, ..]) if is_document => {
                archive::unpack(&bytes, &mut room).and_then(|entries| archive::documents(&name, entries))
            }
            (Some(b'<'), _) if is_document => {
                room.take(bytes.len() as u64).map(|()| vec![(name.clone(), Content::Xml(bytes, None))])
            }
            _ => {
                let mut report = Report::new(&name);
                let table = Table::open(&bytes, columns::vocabulary(release), reading, &mut room, &mut report);
                Ok(vec![(name.clone(), Content::Roster(Box::new((table, report))))])
            }
        };
        contents.extend(found.unwrap_or_else(|reason| vec![(name, Content::Unreadable(reason))]));
    }
    contents
}

/// Opens a list that comes alone, such as one of handsets.
async fn open_list(file: File, vocabulary: &'static Vocabulary, reading: &Reading) -> Result<(Table<'static>, Report)> {
    let reading = reading.clone();
    let open = move || {
        let mut report = Report::new(&file.name);
        let table = Table::open(&file.bytes, vocabulary, &reading, &mut Room::default(), &mut report);
        for refusal in reading.unused_mappings(std::slice::from_ref(&report.layout)) {
            report.refuse(Place::FILE, refusal);
        }
        match (table, report.refusal(false)) {
            (Some(table), None) => Ok((table, report)),
            (_, refusal) => Err(Error::Refused(refusal.unwrap_or_default())),
        }
    };
    tokio::task::spawn_blocking(open).await.map_err(Error::internal)?
}

/// Quotes the ID in a refusal, so that the report takes all rows that get it for one cause.
pub(crate) fn quoting(refusal: &str, id: &str) -> String {
    match refusal.contains('“') || id.is_empty() {
        true => refusal.to_owned(),
        false if refusal.contains(id) => refusal.replace(id, &tables::quoted(id)),
        false => format!("{} cannot be used. {refusal}", tables::quoted(id)),
    }
}
