//! Reads spreadsheets. Each format's reader puts what the visible sheets show into grids.

mod biff;
mod grid;
mod number_format;
mod ods;
mod xls;
mod xlsx;
mod xml;
mod zipped;

pub(crate) use grid::Grid;

use common::text::trim;

use crate::Room;
use zipped::Zipped;

const COMPOUND_FILE: [u8; 4] = [0xd0, 0xcf, 0x11, 0xe0];
const ODS_MEDIA_TYPE: &str = "application/vnd.oasis.opendocument.spreadsheet";
/// An XML file's root and namespaces are looked for in this many bytes from its start.
const XML_START: usize = 8192;

pub(crate) struct Sheet {
    pub name: String,
    pub grid: Grid,
}

enum FileFormat {
    Xlsx,
    Xls,
    Ods,
    FlatOds,
    /// We cannot read this format. The text completes the sentence "This is ...".
    Other(&'static str),
}

/// Returns whether the file is a spreadsheet's, going by its content. It may still be one that cannot be read.
pub fn is_workbook(bytes: &[u8]) -> bool {
    format_of(bytes).is_some()
}

fn format_of(bytes: &[u8]) -> Option<FileFormat> {
    if bytes.starts_with(&COMPOUND_FILE) {
        return Some(FileFormat::Xls);
    }
    if bytes.starts_with(b"PK") {
        return format_of_archive(&Zipped::open(bytes).ok()?);
    }
    let start = String::from_utf8_lossy(bytes.get(..XML_START).unwrap_or(bytes));
    let start = trim(&start);
    let root = start.strip_prefix('<')?.split('<').find(|tag| !tag.starts_with(['?', '!']))?;
    match root.split(|c: char| c.is_whitespace() || c == '>').next()?.to_lowercase().as_str() {
        "office:document" if start.contains(ODS_MEDIA_TYPE) => Some(FileFormat::FlatOds),
        "workbook" | "ss:workbook" => Some(FileFormat::Other("a spreadsheet in Excel's XML of 2003")),
        "html" | "table" => Some(FileFormat::Other("a web page")),
        _ => None,
    }
}

fn format_of_archive(zipped: &Zipped<'_>) -> Option<FileFormat> {
    if zipped.has("xl/workbook.xml") {
        Some(FileFormat::Xlsx)
    } else if zipped.has("xl/workbook.bin") {
        Some(FileFormat::Other("a binary workbook (XLSB)"))
    } else if zipped.has("Index/Document.iwa") {
        Some(FileFormat::Other("a file of Apple's Numbers"))
    } else if zipped.has("word/document.xml") {
        Some(FileFormat::Other("a Word document"))
    } else if zipped.has("mimetype") && (zipped.has("content.xml") || zipped.has("encrypted-package")) {
        Some(FileFormat::Ods)
    } else {
        None
    }
}

/// Returns the visible sheets, or `None` if the file is no workbook.
pub(crate) fn read(bytes: &[u8], room: &mut Room) -> Option<Result<Vec<Sheet>, String>> {
    Some(match format_of(bytes)? {
        FileFormat::Xlsx => Zipped::within(bytes, room).and_then(|zipped| xlsx::read(bytes, zipped)),
        FileFormat::Ods => Zipped::within(bytes, room).and_then(ods::read),
        FileFormat::FlatOds => room.take(bytes.len() as u64).and_then(|()| ods::read_content(bytes)),
        FileFormat::Xls => room.take(bytes.len() as u64).and_then(|()| xls::read(bytes)),
        FileFormat::Other(what) => Err(format!("This is {what}. Save its table as XLSX, ODS or CSV.")),
    })
}

fn broken(cause: impl std::fmt::Display) -> String {
    format!("The workbook cannot be read: {cause}.")
}

fn has_password() -> String {
    "The workbook has a password. Save a copy without one.".into()
}
