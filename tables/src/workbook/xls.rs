//! Reads XLS, as Excel has written it since 1997. calamine is not used, as it drops number formats, and with them
//! leading zeros.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use super::biff::{BiffRecord, records};
use super::grid::{Coordinates, Grid};
use super::number_format::CellFormat;
use super::{Sheet, broken, has_password};
use crate::Room;
use crate::cell::{Cell, Defect};

const BIFF8: usize = 0x0600;
const BUILD_THAT_LIBREOFFICE_NAMES: u32 = 0x0001_8d54;

const BEGIN: u16 = 0x0809;
const END: u16 = 0x000a;
const PASSWORD: u16 = 0x002f;
const SHEET: u16 = 0x0085;
const NUMBER_FORMAT: u16 = 0x041e;
const STYLE: u16 = 0x00e0;
const SHARED_STRINGS: u16 = 0x00fc;
const CALCULATED_BY: u16 = 0x01c1;
const ROW: u16 = 0x0208;
const MERGED_RANGES: u16 = 0x00e5;
const SHARED_TEXT: u16 = 0x00fd;
const TEXT: u16 = 0x0204;
const RICH_TEXT: u16 = 0x00d6;
const NUMBER: u16 = 0x0203;
const PACKED_NUMBER: u16 = 0x027e;
const PACKED_NUMBERS: u16 = 0x00bd;
const BOOLEAN_OR_ERROR: u16 = 0x0205;
const FORMULA: u16 = 0x0006;
const FORMULA_TEXT: u16 = 0x0207;

/// Holds what all sheets share.
#[derive(Default)]
struct Globals {
    /// This has the name of each visible sheet, and where it starts in the stream.
    sheets: Vec<(String, usize)>,
    strings: Vec<String>,
    /// The formats are keyed by their IDs.
    formats: HashMap<usize, CellFormat>,
    /// This has each style's format ID.
    styles: Vec<usize>,
    /// Programs that cannot calculate leave out the record for this, and write 0 or nothing as every formula's result.
    was_calculated: bool,
    /// LibreOffice may write 0 for a formula whose result is a text.
    may_have_false_zeros: bool,
}

pub fn read(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    let stream = workbook_stream(bytes)?;
    let globals = Globals::read(&stream)?;
    let mut room = Room::default();
    let mut sheets = Vec::new();
    for (name, start) in &globals.sheets {
        let grid = read_sheet(stream.get(*start..).ok_or_else(damaged)?, &globals, &mut room)?;
        sheets.push(Sheet { name: name.clone(), grid });
    }
    Ok(sheets)
}

fn damaged() -> String {
    broken("it is damaged or cut short")
}

fn too_old() -> String {
    "The workbook is from Excel 95 or earlier. Save it as XLSX.".into()
}

fn workbook_stream(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(broken)?;
    if !file.is_stream("Workbook") {
        if file.is_stream("EncryptedPackage") {
            return Err(has_password());
        }
        if file.is_stream("Book") {
            return Err(too_old());
        }
        return Err("This Office file is no spreadsheet. Save its table as XLSX, ODS or CSV.".into());
    }
    let mut stream = Vec::new();
    file.open_stream("Workbook").map_err(broken)?.take(bytes.len() as u64).read_to_end(&mut stream).map_err(broken)?;
    Ok(stream)
}

impl Globals {
    fn read(stream: &[u8]) -> Result<Self, String> {
        let mut globals = Self::default();
        for mut record in records(stream) {
            match record.kind {
                BEGIN => {
                    if record.short() != Some(BIFF8) {
                        return Err(too_old());
                    }
                }
                PASSWORD => return Err(has_password()),
                END => return Ok(globals),
                _ => globals.take(record).ok_or_else(damaged)?,
            }
        }
        Err(damaged())
    }

    fn take(&mut self, mut record: BiffRecord<'_>) -> Option<()> {
        match record.kind {
            SHEET => {
                let start = record.long()? as usize;
                let [visibility, kind, length] = record.bytes()?;
                if visibility & 3 == 0 && kind == 0 {
                    self.sheets.push((record.string_of(length.into())?, start));
                }
            }
            NUMBER_FORMAT => {
                let id = record.short()?;
                self.formats.insert(id, CellFormat::new(id as u32, Some(&record.string()?)));
            }
            STYLE => {
                record.skip(2)?;
                let id = record.short()?;
                self.formats.entry(id).or_insert_with(|| CellFormat::new(id as u32, None));
                self.styles.push(id);
            }
            SHARED_STRINGS => {
                record.skip(8)?;
                while record.bytes_left() > 0 {
                    self.strings.push(record.string()?);
                }
            }
            CALCULATED_BY => {
                record.skip(4)?;
                self.was_calculated = true;
                self.may_have_false_zeros = record.long()? == BUILD_THAT_LIBREOFFICE_NAMES;
            }
            _ => {}
        }
        Some(())
    }

    fn format(&self, style: usize) -> &CellFormat {
        self.styles.get(style).and_then(|id| self.formats.get(id)).unwrap_or(&CellFormat::General)
    }
}

fn read_sheet(stream: &[u8], globals: &Globals, room: &mut Room) -> Result<Grid, String> {
    let mut reader = SheetReader { globals, grid: Grid::default(), cells: Vec::new(), awaits_text: None };
    // A chart in the sheet has records of its own, between its own beginning and end.
    let mut depth = 0;
    for record in records(stream) {
        room.take(record.size as u64)?;
        match (record.kind, depth) {
            (BEGIN, _) => depth += 1,
            (_, 0) => break,
            (END, 1) => return reader.grid.finish(room),
            (END, _) => depth -= 1,
            (_, 1) => reader.take(record).ok_or_else(damaged)?,
            _ => {}
        }
        for (position, cell) in reader.cells.drain(..) {
            reader.grid.set(position, cell, room)?;
        }
    }
    Err(damaged())
}

struct SheetReader<'g> {
    globals: &'g Globals,
    grid: Grid,
    /// These are the cells of the latest record.
    cells: Vec<(Coordinates, Cell)>,
    /// A formula whose result is a text has it in a record of its own.
    awaits_text: Option<(Coordinates, &'g CellFormat)>,
}

impl SheetReader<'_> {
    fn take(&mut self, mut record: BiffRecord<'_>) -> Option<()> {
        match record.kind {
            ROW => {
                let row = record.short()?;
                record.skip(10)?;
                if record.byte()? & 0x20 != 0 {
                    self.grid.hide(row..=row);
                }
            }
            MERGED_RANGES => {
                for _ in 0..record.short()? {
                    let top = record.short()?;
                    let bottom = record.short()?;
                    let left = record.short()?;
                    let right = record.short()?;
                    self.grid.merge(Coordinates { row: top, column: left }, Coordinates { row: bottom, column: right });
                }
            }
            PACKED_NUMBERS => {
                let row = record.short()?;
                let first = record.short()?;
                for column in first..first + record.bytes_left() / 6 {
                    let format = self.globals.format(record.short()?);
                    let cell = format.number(record.packed_number()?);
                    self.cells.extend(cell.map(|cell| (Coordinates { row, column }, cell)));
                }
            }
            FORMULA_TEXT => {
                if let Some((position, format)) = self.awaits_text.take() {
                    self.cells.extend(format.text(&record.string()?).map(|cell| (position, cell)));
                }
            }
            SHARED_TEXT | TEXT | RICH_TEXT | NUMBER | PACKED_NUMBER | BOOLEAN_OR_ERROR | FORMULA => {
                self.take_cell(record)?
            }
            _ => {}
        }
        Some(())
    }

    fn take_cell(&mut self, mut record: BiffRecord<'_>) -> Option<()> {
        let position = Coordinates { row: record.short()?, column: record.short()? };
        let format = self.globals.format(record.short()?);
        let cell = match record.kind {
            SHARED_TEXT => format.text(self.globals.strings.get(record.long()? as usize)?),
            NUMBER => format.number(f64::from_le_bytes(record.bytes()?)),
            PACKED_NUMBER => format.number(record.packed_number()?),
            BOOLEAN_OR_ERROR => match record.bytes()? {
                [value, 0] => Some(Cell::of_boolean(value != 0)),
                [code, _] => Some(error(code)),
            },
            FORMULA => match record.bytes()? {
                [0, 0, 0, 0, 0, 0, 0, 0] | [3, .., 0xff, 0xff] if !self.globals.was_calculated => {
                    Some(Cell::of_defect(Defect::Uncalculated))
                }
                [0, 0, 0, 0, 0, 0, 0, 0] if self.globals.may_have_false_zeros => {
                    Some(Cell::of_defect(Defect::DoubtfulZero))
                }
                [0, .., 0xff, 0xff] => {
                    self.awaits_text = Some((position, format));
                    None
                }
                [1, _, value, .., 0xff, 0xff] => Some(Cell::of_boolean(value != 0)),
                [2, _, code, .., 0xff, 0xff] => Some(error(code)),
                [.., 0xff, 0xff] => None,
                number => format.number(f64::from_le_bytes(number)),
            },
            _ => format.text(&record.string()?),
        };
        self.cells.extend(cell.map(|cell| (position, cell)));
        Some(())
    }
}

fn error(code: u8) -> Cell {
    Cell::of_error(match code {
        0x00 => "#NULL!",
        0x07 => "#DIV/0!",
        0x0f => "#VALUE!",
        0x17 => "#REF!",
        0x1d => "#NAME?",
        0x24 => "#NUM!",
        _ => "#N/A",
    })
}
