//! Spreadsheets. Each format's reader puts what the visible sheets show into grids.

mod biff;
mod grid;
mod number_format;
mod ods;
mod xls;
mod xlsx;
mod xml;
mod zipped;

pub(crate) use grid::Grid;

use crate::Room;
use zipped::Zipped;

const COMPOUND_FILE: [u8; 4] = [0xd0, 0xcf, 0x11, 0xe0];
const ODS_MEDIA_TYPE: &str = "application/vnd.oasis.opendocument.spreadsheet";
/// In bytes, of the start of an XML file, in which its root and namespaces stand.
const XML_START: usize = 8192;

pub(crate) struct Sheet {
    pub name: String,
    pub grid: Grid,
}

enum Format {
    Xlsx,
    Xls,
    Ods,
    FlatOds,
    /// With what it is, to complete the sentence "This is ...".
    Other(&'static str),
}

/// Whether the file is a spreadsheet's, going by its content. It may still be one that cannot be read.
pub fn is_workbook(bytes: &[u8]) -> bool {
    format_of(bytes).is_some()
}

fn format_of(bytes: &[u8]) -> Option<Format> {
    if bytes.starts_with(&COMPOUND_FILE) {
        return Some(Format::Xls);
    }
    if bytes.starts_with(b"PK") {
        let zipped = Zipped::open(bytes).ok()?;
        return match () {
            () if zipped.has("xl/workbook.xml") => Some(Format::Xlsx),
            () if zipped.has("xl/workbook.bin") => Some(Format::Other("a binary workbook (XLSB)")),
            () if zipped.has("Index/Document.iwa") => Some(Format::Other("a file of Apple's Numbers")),
            () if zipped.has("word/document.xml") => Some(Format::Other("a Word document")),
            () if zipped.has("mimetype") && (zipped.has("content.xml") || zipped.has("encrypted-package")) => {
                Some(Format::Ods)
            }
            () => None,
        };
    }
    let start = String::from_utf8_lossy(bytes.get(..XML_START).unwrap_or(bytes));
    let start = common::text::trim(&start);
    let root = start.strip_prefix('<')?.split('<').find(|tag| !tag.starts_with(['?', '!']))?;
    match root.split(|c: char| c.is_whitespace() || c == '>').next()?.to_lowercase().as_str() {
        "office:document" if start.contains(ODS_MEDIA_TYPE) => Some(Format::FlatOds),
        "workbook" | "ss:workbook" => Some(Format::Other("a spreadsheet in Excel's XML of 2003")),
        "html" | "table" => Some(Format::Other("a web page")),
        _ => None,
    }
}

/// The visible sheets, or `None` if the file is no workbook.
pub(crate) fn read(bytes: &[u8], room: &mut Room) -> Option<Result<Vec<Sheet>, String>> {
    Some(match format_of(bytes)? {
        Format::Xlsx => Zipped::within(bytes, room).and_then(|zipped| xlsx::read(bytes, zipped)),
        Format::Ods => Zipped::within(bytes, room).and_then(ods::read),
        Format::FlatOds => room.take(bytes.len() as u64).and_then(|()| ods::read_content(bytes)),
        Format::Xls => room.take(bytes.len() as u64).and_then(|()| xls::read(bytes)),
        Format::Other(what) => Err(format!("This is {what}. Save its table as XLSX, ODS or CSV.")),
    })
}

fn broken(cause: impl std::fmt::Display) -> String {
    format!("The workbook cannot be read: {cause}.")
}

fn has_password() -> String {
    "The workbook has a password. Save a copy without one.".into()
}
