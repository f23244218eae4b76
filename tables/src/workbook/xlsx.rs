//! Reads XLSX. calamine gives the values and formats, and a second pass finds the formulas, merged ranges and hidden
//! rows.

use std::collections::HashMap;
use std::io::{BufRead, Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::grid::{Coordinates, Grid};
use super::number_format::CellFormat;
use super::xml::{XmlEvent, walk};
use super::zipped::Zipped;
use super::{Sheet, broken};
use crate::Room;
use crate::cell::{Cell, CellKind, Defect};

type Workbook<'b> = Xlsx<Cursor<&'b [u8]>>;

#[derive(Default)]
struct Outline {
    /// This gives the archive's part for each sheet, by the sheet's name.
    parts: HashMap<String, String>,
    /// Programs that cannot calculate ask for a full calculation on opening, and write 0 or nothing as every formula's
    /// result.
    wants_calculating: bool,
}

pub fn read(bytes: &[u8], mut zipped: Zipped<'_>) -> Result<Vec<Sheet>, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let mut outline = outline(&mut zipped)?;
    let tables = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let visible = tables.filter(|sheet| sheet.visible == SheetVisible::Visible);
    let names: Vec<_> = visible.map(|sheet| sheet.name.clone()).collect();
    let mut room = Room::default();
    let mut formats = HashMap::new();
    let mut sheets = Vec::new();
    for name in names {
        let part = outline.parts.remove(&name).ok_or_else(|| broken("its list of sheets is damaged"))?;
        let mut grid = values(&mut workbook, &name, &mut formats, &mut room)?;
        add_structure(zipped.part(&part)?, &mut grid, outline.wants_calculating, &mut room)?;
        sheets.push(Sheet { name, grid: grid.finish(&mut room)? });
    }
    Ok(sheets)
}

fn outline(zipped: &mut Zipped<'_>) -> Result<Outline, String> {
    let mut targets = HashMap::new();
    walk(zipped.part("xl/_rels/workbook.xml.rels")?, |event| {
        if let XmlEvent::Open("Relationship", attributes) = event {
            targets.extend(attributes.get("Id").zip(attributes.get("Target")));
        }
        Ok(())
    })?;
    // Each part is given to one sheet only, so that a small file cannot have a large part read over and over.
    let mut sheets_by_part = HashMap::new();
    let mut outline = Outline::default();
    walk(zipped.part("xl/workbook.xml")?, |event| {
        match event {
            XmlEvent::Open("calcPr", attributes) => outline.wants_calculating = attributes.is_set("fullCalcOnLoad"),
            XmlEvent::Open("sheet", attributes) => {
                let target = attributes.get("id").and_then(|id| targets.get(&id));
                let part =
                    target.map(|target| format!("xl/{}", target.trim_start_matches('/').trim_start_matches("xl/")));
                sheets_by_part.extend(part.map(|part| part.to_lowercase()).zip(attributes.get("name")));
            }
            _ => {}
        }
        Ok(())
    })?;
    outline.parts = sheets_by_part.into_iter().map(|(part, name)| (name, part)).collect();
    Ok(outline)
}

/// `formats` are those met so far, by their style's number.
fn values(
    workbook: &mut Workbook<'_>,
    name: &str,
    formats: &mut HashMap<usize, CellFormat>,
    room: &mut Room,
) -> Result<Grid, String> {
    let mut grid = Grid::default();
    let mut reader = workbook.worksheet_cells_reader(name).map_err(broken)?;
    while let Some((found, style)) = reader.next_cell_with_style_id().map_err(broken)? {
        let format = formats.entry(style).or_insert_with(|| {
            let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
            match format {
                Some(format) => CellFormat::new(format.format_id.unwrap_or(0), Some(&format.format_code)),
                None => CellFormat::General,
            }
        });
        let cell = match found.get_value() {
            DataRef::Empty => None,
            DataRef::String(text) => format.text(text),
            DataRef::SharedString(text) => format.text(text),
            DataRef::Int(number) => format.number(*number as f64),
            DataRef::Float(number) => format.number(*number),
            DataRef::Bool(value) => Some(Cell::of_boolean(*value)),
            DataRef::Error(error) => Some(Cell::of_error(&error.to_string())),
            _ => Some(Cell::of_defect(Defect::Date)),
        };
        if let Some(cell) = cell {
            let (row, column) = found.get_position();
            grid.set(Coordinates { row: row as usize, column: column as usize }, cell, room)?;
        }
    }
    Ok(grid)
}

/// Holds what the XML of one cell has shown so far.
#[derive(Default)]
struct XlsxCell {
    is_text: bool,
    has_formula: bool,
    has_result: bool,
    is_in_result: bool,
    /// Its result is not empty, though its format may hide it.
    has_value: bool,
}

fn add_structure(part: impl BufRead, grid: &mut Grid, wants_calculating: bool, room: &mut Room) -> Result<(), String> {
    // Rows and cells may leave out their references, and then follow the ones before.
    let mut position = Coordinates::default();
    let mut open = XlsxCell::default();
    walk(part, |event| {
        match event {
            XmlEvent::Open("row", attributes) => {
                position.row = attributes.number("r").map_or(position.row, |number| number.saturating_sub(1));
                position.column = 0;
                if attributes.is_set("hidden") {
                    grid.hide(position.row..=position.row);
                }
            }
            XmlEvent::Close("row") => position.row += 1,
            XmlEvent::Open("c", attributes) => {
                position = attributes.get("r").and_then(|reference| position_of(&reference)).unwrap_or(position);
                open = XlsxCell { is_text: attributes.get("t").is_some_and(|kind| kind != "n"), ..XlsxCell::default() };
            }
            XmlEvent::Open("f", _) => open.has_formula = true,
            XmlEvent::Open("v" | "is", _) => {
                open.has_result = true;
                open.is_in_result = true;
            }
            XmlEvent::Text(_) if open.is_in_result => open.has_value = true,
            XmlEvent::Close("v" | "is") => open.is_in_result = false,
            XmlEvent::Close("c") => {
                let lacks_result = match grid.get(position) {
                    Some(cell) => wants_calculating && cell.kind == CellKind::Number(0.0),
                    None => wants_calculating || !(open.has_value || (open.is_text && open.has_result)),
                };
                if open.has_formula && lacks_result {
                    grid.set(position, Cell::of_defect(Defect::Uncalculated), room)?;
                }
                position.column += 1;
            }
            XmlEvent::Open("mergeCell", attributes) => {
                let range = attributes.get("ref").unwrap_or_default();
                let (first, last) = range.split_once(':').unwrap_or((&range, &range));
                let corners = position_of(first).zip(position_of(last));
                let (first, last) = corners.ok_or_else(|| broken("a merged range is damaged"))?;
                grid.merge(first, last);
            }
            _ => {}
        }
        Ok(())
    })
}

/// Reads a reference such as `B7`.
fn position_of(reference: &str) -> Option<Coordinates> {
    let reference = reference.replace('$', "");
    let (letters, digits) = reference.split_at_checked(reference.find(|c: char| c.is_ascii_digit())?)?;
    let mut column = 0_u32;
    for letter in letters.chars() {
        // In base 36, A is 10, and as a column it is 1.
        column = column.checked_mul(26)?.checked_add(letter.to_digit(36)?.checked_sub(9)?)?;
    }
    let row: u32 = digits.parse().ok()?;
    Some(Coordinates { row: row.checked_sub(1)? as usize, column: column.checked_sub(1)? as usize })
}
