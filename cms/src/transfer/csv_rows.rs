//! Splits CSV text into rows, a cell at a time, so that empty cells take no memory however many there are.

use csv_core::{ReadFieldResult, ReaderBuilder};

/// No spreadsheet has more columns, so a row that fills more is wrong whatever the rest of it holds.
pub const MOST_CELLS_IN_A_ROW: usize = 16_385;

pub struct Row {
    /// The one that a spreadsheet shows for it.
    pub number: usize,
    /// With the empty cells.
    pub width: usize,
    /// By column, those that `keep` has given a text for.
    pub cells: Vec<(usize, String)>,
}

pub fn rows(text: &str, separator: u8, keep: fn(&str) -> Option<String>) -> impl Iterator<Item = Row> + Send {
    let mut reader = ReaderBuilder::new().delimiter(separator).build();
    let (mut number, mut offset, mut cell, mut piece) = (0, 0, Vec::new(), [0; 1024]);
    std::iter::from_fn(move || {
        // The reader skips empty lines, which a spreadsheet counts, and counts the lines inside a cell, which it does not.
        let (before, rest) = text.split_at_checked(offset).unwrap_or_default();
        let rest = rest.strip_prefix('\n').filter(|_| before.ends_with('\r')).unwrap_or(rest);
        number += 1 + rest.chars().take_while(|c| matches!(c, '\r' | '\n')).filter(|&c| c == '\n').count();
        let mut row = Row { number, width: 0, cells: Vec::new() };
        loop {
            let (outcome, read, written) = reader.read_field(text.as_bytes().get(offset..)?, &mut piece);
            offset += read;
            cell.extend_from_slice(piece.get(..written)?);
            let is_last = match outcome {
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => continue,
                ReadFieldResult::End => return None,
                ReadFieldResult::Field { record_end } => record_end,
            };
            if !cell.is_empty() && row.cells.len() < MOST_CELLS_IN_A_ROW {
                row.cells.extend(keep(&String::from_utf8_lossy(&cell)).map(|text| (row.width, text)));
            }
            cell.clear();
            row.width += 1;
            if is_last {
                return Some(row);
            }
        }
    })
}
