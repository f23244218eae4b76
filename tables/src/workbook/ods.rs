//! Reads OpenDocument spreadsheets. calamine is not used, as it drops the merged ranges and the text that each cell
//! shows.

use std::collections::HashSet;
use std::io::BufRead;

use super::grid::{Coordinates, Grid};
use super::xml::{Attributes, XmlEvent, walk};
use super::zipped::Zipped;
use super::{Sheet, has_password};
use crate::Room;
use crate::cell::{Cell, Defect};

pub fn read(mut zipped: Zipped<'_>) -> Result<Vec<Sheet>, String> {
    const MANIFEST: &str = "META-INF/manifest.xml";
    if zipped.has(MANIFEST) {
        walk(zipped.part(MANIFEST)?, |event| match event {
            XmlEvent::Open("encryption-data", _) => Err(has_password()),
            _ => Ok(()),
        })?;
    }
    read_content(zipped.part("content.xml")?)
}

pub fn read_content(content: impl BufRead) -> Result<Vec<Sheet>, String> {
    let mut reader = OdsReader::default();
    walk(content, |event| reader.take(event))?;
    if !reader.is_spreadsheet {
        return Err("This OpenDocument file is no spreadsheet. Save its table as ODS, XLSX or CSV.".into());
    }
    Ok(reader.sheets)
}

#[derive(Default)]
struct OdsReader {
    room: Room,
    is_spreadsheet: bool,
    sheets: Vec<Sheet>,
    style: String,
    styles_that_hide: HashSet<String>,
    /// This is `None` outside a visible sheet.
    sheet: Option<Sheet>,
    row: OdsRow,
    cell: Option<OdsCell>,
    /// This counts how deep the walk is inside a comment or a drawing, whose text is not the cell's.
    depth_in_other: usize,
}

#[derive(Default)]
struct OdsRow {
    index: usize,
    repeats: usize,
    next_column: usize,
}

/// Holds what the XML of one cell has shown so far.
struct OdsCell {
    repeats: usize,
    spanned_rows: usize,
    spanned_columns: usize,
    /// The kind is the cell's value type, such as `float` or `date`.
    kind: Option<String>,
    /// This comes from the attribute that holds the value for that kind.
    value: Option<String>,
    has_formula: bool,
    paragraphs: usize,
    is_in_paragraph: bool,
    shown: String,
}

impl OdsReader {
    fn take(&mut self, event: XmlEvent<'_>) -> Result<(), String> {
        if self.depth_in_other > 0 {
            match event {
                XmlEvent::Open(..) => self.depth_in_other += 1,
                XmlEvent::Close(_) => self.depth_in_other -= 1,
                XmlEvent::Text(_) => {}
            }
            return Ok(());
        }
        match (event, &mut self.cell) {
            (XmlEvent::Close("table-cell" | "covered-table-cell"), _) => return self.close_cell(),
            (XmlEvent::Open("p" | "h", _), Some(cell)) => cell.open_paragraph(),
            (XmlEvent::Close("p" | "h"), Some(cell)) => cell.is_in_paragraph = false,
            (XmlEvent::Open("annotation", _), Some(_)) => self.depth_in_other = 1,
            (XmlEvent::Open(..), Some(cell)) if !cell.is_in_paragraph => self.depth_in_other = 1,
            (XmlEvent::Open("s", attributes), Some(cell)) => {
                let spaces = attributes.number("c").unwrap_or(1);
                self.room.take(spaces as u64)?;
                cell.shown += &" ".repeat(spaces);
            }
            (XmlEvent::Open("tab", _), Some(cell)) => cell.shown.push('\t'),
            (XmlEvent::Open("line-break", _), Some(cell)) => cell.shown.push('\n'),
            (XmlEvent::Text(text), Some(cell)) if cell.is_in_paragraph => cell.shown += text,
            (XmlEvent::Open(name, attributes), None) => self.open(name, attributes),
            (XmlEvent::Close("table-row"), None) => self.row.index += self.row.repeats,
            (XmlEvent::Close("table"), None) => {
                if let Some(Sheet { name, grid }) = self.sheet.take() {
                    self.sheets.push(Sheet { name, grid: grid.finish(&mut self.room)? });
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn open(&mut self, name: &str, attributes: Attributes<'_>) {
        match name {
            "spreadsheet" => self.is_spreadsheet = true,
            "style" => self.style = attributes.get("name").unwrap_or_default(),
            "table-properties" if attributes.get("display").as_deref() == Some("false") => {
                self.styles_that_hide.insert(self.style.clone());
            }
            "table" => {
                let is_hidden =
                    attributes.get("style-name").is_some_and(|style| self.styles_that_hide.contains(&style));
                // A table without a name holds the values of a link to another file.
                let name = attributes.get("name").filter(|_| !is_hidden);
                self.sheet = name.map(|name| Sheet { name, grid: Grid::default() });
                self.row = OdsRow::default();
            }
            "table-row" => {
                self.row.repeats = count(attributes, "number-rows-repeated");
                self.row.next_column = 0;
                let is_hidden = attributes.get("visibility").is_some_and(|visibility| visibility != "visible");
                if let Some(sheet) = self.sheet.as_mut().filter(|_| is_hidden) {
                    sheet.grid.hide(self.row.index..=self.row.index + self.row.repeats - 1);
                }
            }
            "table-cell" | "covered-table-cell" => self.cell = Some(OdsCell::new(attributes)),
            _ => {}
        }
    }

    fn close_cell(&mut self) -> Result<(), String> {
        let Some((open, sheet)) = self.cell.take().zip(self.sheet.as_mut()) else { return Ok(()) };
        let OdsRow { index: row, next_column: column, .. } = self.row;
        self.row.next_column += open.repeats;
        let value = open.value();
        let is_merged = open.spanned_rows > 1 || open.spanned_columns > 1;
        if value.is_none() && !is_merged {
            return Ok(());
        }
        for row in row..row + self.row.repeats {
            for column in column..column + open.repeats {
                if let Some(value) = &value {
                    sheet.grid.set(Coordinates { row, column }, value.clone(), &mut self.room)?;
                }
                if is_merged {
                    self.room.take(size_of::<[Coordinates; 2]>() as u64)?;
                    let last =
                        Coordinates { row: row + open.spanned_rows - 1, column: column + open.spanned_columns - 1 };
                    sheet.grid.merge(Coordinates { row, column }, last);
                }
            }
        }
        Ok(())
    }
}

fn count(attributes: Attributes<'_>, name: &str) -> usize {
    attributes.number(name).unwrap_or(1).max(1)
}

impl OdsCell {
    fn new(attributes: Attributes<'_>) -> Self {
        // LibreOffice adds an attribute of its own with the same name, which is the only one to tell an error.
        let kinds: Vec<_> = attributes.all("value-type").collect();
        let kind = kinds.iter().find(|kind| *kind == "error").or(kinds.first()).cloned();
        let value = match kind.as_deref() {
            Some("boolean") => attributes.get("boolean-value"),
            Some("string") => attributes.get("string-value"),
            _ => attributes.get("value"),
        };
        Self {
            repeats: count(attributes, "number-columns-repeated"),
            spanned_rows: count(attributes, "number-rows-spanned"),
            spanned_columns: count(attributes, "number-columns-spanned"),
            kind,
            value,
            has_formula: attributes.get("formula").is_some(),
            paragraphs: 0,
            is_in_paragraph: false,
            shown: String::new(),
        }
    }

    fn open_paragraph(&mut self) {
        if self.paragraphs > 0 {
            self.shown.push('\n');
        }
        self.paragraphs += 1;
        self.is_in_paragraph = true;
    }

    fn value(&self) -> Option<Cell> {
        let number = self.value.as_ref().and_then(|value| value.parse::<f64>().ok());
        // No spreadsheet saves a result without the text that shows it.
        let lacks_result = self.paragraphs == 0 && (self.value.is_none() || number == Some(0.0));
        match (self.kind.as_deref(), &self.value, number) {
            _ if self.has_formula && lacks_result => Some(Cell::of_defect(Defect::Uncalculated)),
            (Some("error"), ..) => Some(Cell::of_error(&self.shown)),
            (Some("date" | "time"), ..) => Some(Cell::of_defect(Defect::Date)),
            (Some("boolean"), Some(value), _) => Some(Cell::of_boolean(matches!(value.as_str(), "true" | "1"))),
            (Some("float" | "percentage" | "currency"), _, Some(number)) => {
                Cell::of_number(number, Some(self.shown.as_str()).filter(|_| self.paragraphs > 0))
            }
            (_, Some(value), _) if self.shown.is_empty() => Cell::of_text(value),
            _ => Cell::of_text(&self.shown),
        }
    }
}
