//! Writes one sheet in each format.

use std::io::{Cursor, Write};
use std::ops::RangeInclusive;

use rust_xlsxwriter::{Format, Formula, Workbook};

#[derive(Clone, Debug)]
pub enum Cell {
    Empty,
    Text(String),
    /// `shown` is what a spreadsheet shows for the value in that format.
    Number {
        value: f64,
        format: &'static str,
        shown: String,
    },
    Boolean(bool),
    /// Holds the formula's result, if the file has one.
    Formula(Option<String>),
}

pub fn text(text: &str) -> Cell {
    if text.is_empty() { Cell::Empty } else { Cell::Text(text.into()) }
}

pub fn number(value: f64, format: &'static str, shown: &str) -> Cell {
    Cell::Number { value, format, shown: shown.into() }
}

/// A block of merged cells. Both ends of each range belong to it.
#[derive(Clone, Copy, Debug)]
pub struct Merge {
    top: u16,
    left: u16,
    bottom: u16,
    right: u16,
}

impl Merge {
    pub fn down(column: u16, rows: RangeInclusive<u16>) -> Self {
        Self { top: *rows.start(), left: column, bottom: *rows.end(), right: column }
    }

    pub fn across(row: u16, columns: RangeInclusive<u16>) -> Self {
        Self { top: row, left: *columns.start(), bottom: row, right: *columns.end() }
    }
}

/// Which cells of a CSV file are put in quotes.
#[derive(Clone, Copy, PartialEq)]
pub enum Quotes {
    Always,
    WhereNeeded,
}

pub fn texts(row: &[&str]) -> Vec<Cell> {
    row.iter().map(|cell| text(cell)).collect()
}

#[derive(Debug, Default)]
pub struct Sheet {
    pub rows: Vec<Vec<Cell>>,
    pub merges: Vec<Merge>,
    pub hidden_rows: Vec<u16>,
}

impl Sheet {
    pub fn of(rows: Vec<Vec<Cell>>) -> Self {
        Self { rows, ..Self::default() }
    }

    pub fn workbooks(&self) -> [Vec<u8>; 3] {
        [self.xlsx(), self.xls(), self.ods()]
    }

    fn cells(&self) -> impl Iterator<Item = (u16, u16, &Cell)> {
        (0..).zip(&self.rows).flat_map(|(row, cells)| (0..).zip(cells).map(move |(column, cell)| (row, column, cell)))
    }

    /// Writes the sheet as a spreadsheet would, except that a merged value is repeated in each of its rows.
    pub fn csv(&self, separator: &str, line_end: &str, quotes: Quotes) -> String {
        let width = self.rows.iter().map(Vec::len).max().unwrap();
        let cell_at = |row: usize, column: usize| {
            let covers =
                |merge: &&Merge| (merge.top..=merge.bottom).contains(&(row as u16)) && merge.left == column as u16;
            let source_row = self.merges.iter().find(covers).map_or(row, |merge| merge.top.into());
            let shown = match self.rows[source_row].get(column) {
                Some(Cell::Text(shown) | Cell::Number { shown, .. } | Cell::Formula(Some(shown))) => shown.clone(),
                Some(Cell::Boolean(value)) => value.to_string().to_uppercase(),
                _ => String::new(),
            };
            let needs_quotes =
                quotes == Quotes::Always || shown.contains(separator.trim_matches(' ')) || shown.contains(['"', '\n']);
            if needs_quotes { format!("\"{}\"", shown.replace('"', "\"\"")) } else { shown }
        };
        let line = |row| Vec::from_iter((0..width).map(|column| cell_at(row, column))).join(separator) + line_end;
        (0..self.rows.len()).map(line).collect()
    }

    pub fn xlsx(&self) -> Vec<u8> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet();
        for &Merge { top, left, bottom, right } in &self.merges {
            sheet.merge_range(top.into(), left, bottom.into(), right, "", &Format::new()).unwrap();
        }
        for &row in &self.hidden_rows {
            sheet.set_row_hidden(row.into()).unwrap();
        }
        for (row, column, cell) in self.cells() {
            let row = row.into();
            match cell {
                Cell::Empty => continue,
                Cell::Text(text) => sheet.write(row, column, text),
                Cell::Number { value, format, .. } => {
                    sheet.write_with_format(row, column, *value, &Format::new().set_num_format(*format))
                }
                Cell::Boolean(value) => sheet.write(row, column, *value),
                Cell::Formula(Some(result)) => sheet.write(row, column, Formula::new("Z1").set_result(result)),
                Cell::Formula(None) => sheet.write(row, column, Formula::new("Z1")),
            }
            .unwrap();
        }
        workbook.save_to_buffer().unwrap()
    }

    pub fn ods(&self) -> Vec<u8> {
        let mut rows = String::new();
        for (row, cells) in (0..).zip(&self.rows) {
            let visibility = if self.hidden_rows.contains(&row) { "filter" } else { "visible" };
            rows += &format!("<table:table-row table:visibility='{visibility}'>");
            for (column, cell) in (0..).zip(cells) {
                let merge = self.merges.iter().find(|merge| merge.top == row && merge.left == column);
                let Merge { bottom, right, .. } = merge.copied().unwrap_or(Merge::across(row, column..=column));
                let (attributes, shown) = match cell {
                    Cell::Empty => (String::new(), ""),
                    Cell::Text(text) => ("office:value-type='string'".into(), text.as_str()),
                    Cell::Number { format: "d-mmm", shown, .. } => ("office:value-type='date'".into(), shown.as_str()),
                    Cell::Number { value, shown, .. } => {
                        (format!("office:value-type='float' office:value='{value}'"), shown.as_str())
                    }
                    Cell::Boolean(value) => {
                        (format!("office:value-type='boolean' office:boolean-value='{value}'"), "WAHR")
                    }
                    Cell::Formula(Some(result)) => {
                        ("table:formula='of:=Z1' office:value-type='string'".into(), result.as_str())
                    }
                    Cell::Formula(None) => ("table:formula='of:=Z1'".into(), ""),
                };
                let escaped = shown.replace('&', "&amp;").replace('<', "&lt;").replace("  ", " <text:s/>");
                rows += &format!(
                    "<table:table-cell {attributes} table:number-rows-spanned='{}' table:number-columns-spanned='{}'>{}\
                     </table:table-cell>",
                    bottom - row + 1,
                    right - column + 1,
                    String::from_iter(escaped.lines().flat_map(|line| ["<text:p>", line, "</text:p>"]))
                );
            }
            rows += "<table:table-cell table:number-columns-repeated='16000'/></table:table-row>";
        }
        ods_of(&rows)
    }

    /// Writes the fewest BIFF8 records that a reader needs. The numbers are the record types of [MS-XLS].
    pub fn xls(&self) -> Vec<u8> {
        let mut globals = record(0x0809, &[&shorts(&[0x0600, 5])]);
        let mut sheet = record(0x0809, &[&shorts(&[0x0600, 0x10])]);
        globals.extend(record(0x00e0, &[&shorts(&[0, 0])]));
        let mut styles = 0;
        for &row in &self.hidden_rows {
            sheet.extend(record(0x0208, &[&shorts(&[row, 0, 0, 0, 0, 0, 0x20, 0])]));
        }
        for (row, column, cell) in self.cells() {
            let start = shorts(&[row, column, 0]);
            let formula = |kind: u8| record(0x0006, &[&start, &[kind, 0, 0, 0, 0, 0, 0xff, 0xff], &[0; 8]]);
            sheet.extend(match cell {
                Cell::Empty => continue,
                Cell::Text(text) => record(0x0204, &[&start, &string(text)]),
                Cell::Number { value, format, .. } => {
                    styles += 1;
                    globals.extend(record(0x041e, &[&shorts(&[200 + styles]), &string(format)]));
                    globals.extend(record(0x00e0, &[&shorts(&[0, 200 + styles])]));
                    record(0x0203, &[&shorts(&[row, column, styles]), &value.to_le_bytes()])
                }
                Cell::Boolean(value) => record(0x0205, &[&start, &[u8::from(*value), 0]]),
                Cell::Formula(Some(result)) => [formula(0), record(0x0207, &[&string(result)])].concat(),
                Cell::Formula(None) => formula(3),
            });
        }
        for &Merge { top, left, bottom, right } in &self.merges {
            sheet.extend(record(0x00e5, &[&shorts(&[1, top, bottom, left, right])]));
        }
        let end = record(0x000a, &[]);
        let listing = |start: usize| record(0x0085, &[&(start as u32).to_le_bytes(), &[0, 0, 1, 0, b'A']]);
        let start = globals.len() + listing(0).len() + end.len();
        let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
        let stream = [globals, listing(start), end.clone(), sheet, end].concat();
        file.create_stream("Workbook").unwrap().write_all(&stream).unwrap();
        file.into_inner().into_inner()
    }
}

fn record(kind: u16, parts: &[&[u8]]) -> Vec<u8> {
    let data = parts.concat();
    [shorts(&[kind, data.len() as u16]), data].concat()
}

fn shorts(numbers: &[u16]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn string(text: &str) -> Vec<u8> {
    let units: Vec<_> = text.encode_utf16().collect();
    [shorts(&[units.len() as u16]), vec![1], shorts(&units)].concat()
}

pub fn ods_of(rows: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content><office:body><office:spreadsheet><table:table table:name='A'>{rows}\
         <table:table-row table:number-rows-repeated='1048000'>\
         <table:table-cell table:number-columns-repeated='16384'/>\
         </table:table-row></table:table></office:spreadsheet></office:body></office:document-content>"
    );
    zip_of(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest/>"),
        ("content.xml", &content),
    ])
}

pub fn zip_of(entries: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in entries {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
