//! Reads the cells of a CSV or XLSX file, as people and their programs save them.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::columns::is_id_heading;
use super::csv_rows::{self, MOST_CELLS_IN_A_ROW};

/// A title and some empty rows may stand above the header.
const HEADER_WITHIN: usize = 30;
const NO_HEADER: &str = "No header row was found. One of the first 30 rows must name a column “mcptt_id”.";

/// The cells that are not empty, by column. A spreadsheet's own trouble with a cell, such as `#REF!`, is an `Err`.
pub type Cells = BTreeMap<usize, Cell>;
type Cell = Result<String, String>;

pub struct Sheet {
    pub header: Cells,
    header_number: usize,
    source: Source,
    pub notes: Vec<String>,
}

/// Rows are made from it one at a time, as a row takes far more memory than its text does.
enum Source {
    Text {
        text: String,
        separator: u8,
    },
    /// Each cell with its row's number and its column, in order.
    Workbook(Vec<(usize, usize, Cell)>),
}

/// Those that are not empty, each with the number that a spreadsheet shows for it.
type Rows<'s> = Box<dyn Iterator<Item = (usize, Cells)> + Send + 's>;

impl Source {
    fn rows(&self) -> Rows<'_> {
        match self {
            Self::Text { text, separator } => records(text, *separator),
            Self::Workbook(cells) => Box::new(cells.chunk_by(|one, next| one.0 == next.0).filter_map(|row| {
                let cells = row.iter().take(MOST_CELLS_IN_A_ROW).map(|(_, column, cell)| (*column, cell.clone()));
                Some((row.first()?.0, cells.collect()))
            })),
        }
    }
}

fn find_header(rows: Rows<'_>) -> Option<(usize, Cells)> {
    rows.take(HEADER_WITHIN).find(|(_, cells)| cells.values().flatten().any(|cell| is_id_heading(cell)))
}

impl Sheet {
    fn new(source: Source) -> Option<Self> {
        let (header_number, header) = find_header(source.rows())?;
        Some(Self { header, header_number, source, notes: Vec::new() })
    }

    /// Those below the header. Printed and joined lists repeat their header, which is left out.
    pub fn rows(&self) -> Rows<'_> {
        Box::new(self.source.rows().filter(|(number, cells)| *number > self.header_number && *cells != self.header))
    }
}

/// Keeps a spreadsheet from running a cell as a formula.
pub fn guard(text: &str) -> String {
    if looks_like_formula(text) { format!("'{text}") } else { text.to_owned() }
}

pub fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell)
}

/// Apostrophes before it count too, so that a text which looks guarded already comes back as it was.
fn looks_like_formula(text: &str) -> bool {
    text.trim_start_matches('\'').trim_start().starts_with(['=', '+', '-', '@'])
        || text.trim_start_matches('\'').starts_with(['\t', '\r'])
}

fn clean(cell: &str) -> Option<String> {
    let text =
        unguard(cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')));
    (!text.is_empty()).then(|| text.replace("\r\n", "\n"))
}

pub fn from_csv(bytes: &[u8]) -> Result<Sheet, String> {
    let (text, note) = decode(bytes)?;
    let text = if text.contains('\n') { text } else { text.replace('\r', "\n") };
    let first_line = text.lines().next().unwrap_or_default().trim_matches(['"', ' ']).to_lowercase();
    let declared = first_line.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    let separators = declared.map_or_else(|| b",;\t|".to_vec(), |separator| vec![separator]);
    let widths = separators
        .into_iter()
        .filter_map(|separator| Some((separator, find_header(records(&text, separator))?.1.len())));
    let (separator, _) = widths.reduce(|best, next| if next.1 > best.1 { next } else { best }).ok_or(NO_HEADER)?;
    let sheet = Sheet::new(Source::Text { text, separator }).ok_or(NO_HEADER)?;
    Ok(Sheet { notes: Vec::from_iter(note), ..sheet })
}

fn records(text: &str, separator: u8) -> Rows<'_> {
    // After a separator and a space, the reader takes quotes for text.
    let unquoted = |cell: &str| clean(cell.strip_prefix(" \"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell));
    let rows = csv_rows::rows(text, separator, unquoted).filter(|row| !row.cells.is_empty());
    Box::new(rows.map(|row| (row.number, row.cells.into_iter().map(|(column, cell)| (column, Ok(cell))).collect())))
}

/// The text of a file, and a note if its encoding had to be guessed.
pub fn decode(bytes: &[u8]) -> Result<(String, Option<String>), String> {
    let (encoding, mark) = match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        (None, [_, 0, ..]) => (UTF_16LE, 0),
        (None, [0, _, ..]) => (UTF_16BE, 0),
        (None, _) => (UTF_8, 0),
    };
    let (text, had_errors) = encoding.decode_without_bom_handling(bytes.get(mark..).unwrap_or_default());
    if !had_errors {
        return Ok((text.into_owned(), None));
    }
    // Western names have an accent here and there. Whole words beyond ASCII are in some other code page.
    let is_partly_unicode = mark > 0
        || encoding != UTF_8
        || text.matches(|c: char| !c.is_ascii() && c != char::REPLACEMENT_CHARACTER).count() > 0;
    if is_partly_unicode || bytes.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii())) {
        let line = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default().matches('\n').count() + 1;
        return Err(format!(
            "Line {line} is neither {} nor clearly Windows-1252, so its letters cannot be told. Save the file as “CSV UTF-8”.",
            encoding.name()
        ));
    }
    Ok((
        WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(),
        Some("read as Windows-1252. Check the accents in the names.".into()),
    ))
}

pub fn from_xlsx(bytes: &[u8]) -> Result<Sheet, String> {
    let broken = |error: calamine::XlsxError| format!("The workbook cannot be read: {error}.");
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let is_table = |sheet: &&calamine::Sheet| {
        sheet.typ == calamine::SheetType::WorkSheet && sheet.visible == calamine::SheetVisible::Visible
    };
    let names: Vec<_> = workbook.sheets_metadata().iter().filter(is_table).map(|sheet| sheet.name.clone()).collect();
    let (mut found, mut room) = (Vec::new(), super::MAX_IMPORT_BYTES);
    for name in names {
        // Cell by cell: one far-off cell would make a dense grid of billions.
        let (mut reader, mut cells) = (workbook.worksheet_cells_reader(&name).map_err(broken)?, Vec::new());
        while let Some(cell) = reader.next_cell().map_err(broken)? {
            let text = match cell.get_value() {
                DataRef::Empty => None,
                DataRef::String(text) => clean(text).map(Ok),
                DataRef::SharedString(text) => clean(text).map(Ok),
                DataRef::Int(number) => Some(Ok(number.to_string())),
                DataRef::Float(number) => Some(Ok(number.to_string())),
                DataRef::Bool(value) => Some(Ok(value.to_string())),
                DataRef::Error(error) => Some(Err(format!("The cell holds the error {error}."))),
                _ => Some(Err("The spreadsheet has turned this into a date or a time. Format the cell as text, and type it again.".into())),
            };
            // One shared string can fill any number of cells.
            room = room
                .checked_sub(text.iter().flatten().map(|text| text.len() as u64).sum())
                .ok_or_else(super::too_large)?;
            let (row, column) = cell.get_position();
            cells.extend(text.map(|text| (row as usize + 1, column as usize, text)));
        }
        cells.sort_by_key(|(row, column, _)| (*row, *column));
        found.extend(Sheet::new(Source::Workbook(cells)).map(|sheet| (name, sheet)));
    }
    if found.len() > 1 {
        let names: Vec<_> = found.into_iter().map(|(name, _)| format!("“{name}”")).collect();
        return Err(format!(
            "More than one sheet looks like a roster: {}. Keep one, or hide the others.",
            names.join(", ")
        ));
    }
    found.pop().map(|(_, sheet)| sheet).ok_or_else(|| NO_HEADER.into())
}
