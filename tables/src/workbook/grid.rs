//! Holds the cells of one sheet. Only those that are not empty are kept, whatever size the sheet claims.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::Room;
use crate::cell::{Cell, FileRow, MOST_CELLS_IN_A_ROW, WrittenIn};

/// Each cell counts for this many bytes beside its text, which is about what one takes in an XLSX file.
const BYTES_OF_A_CELL: u64 = 32;

/// Both count from 0. Cells sort by row first, and then by column.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Coordinates {
    pub row: usize,
    pub column: usize,
}

#[derive(Default)]
pub struct Grid {
    cells: BTreeMap<Coordinates, Cell>,
    hidden_rows: Vec<RangeInclusive<usize>>,
    /// Each merged range is given by its first and its last cell.
    merges: Vec<(Coordinates, Coordinates)>,
}

impl Grid {
    /// One shared string or repeated cell can fill any number of cells, so each counts against `room`.
    pub fn set(&mut self, position: Coordinates, cell: Cell, room: &mut Room) -> Result<(), String> {
        room.take(BYTES_OF_A_CELL + cell.text.len() as u64)?;
        self.cells.insert(position, cell);
        Ok(())
    }

    pub fn get(&self, position: Coordinates) -> Option<&Cell> {
        self.cells.get(&position)
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn hide(&mut self, rows: RangeInclusive<usize>) {
        self.hidden_rows.push(rows);
    }

    pub fn merge(&mut self, first: Coordinates, last: Coordinates) {
        if first.row <= last.row && first.column <= last.column {
            self.merges.push((first, last));
        }
    }

    /// Gives each merged value to the cells that it covers, as far as their rows and columns are in use.
    pub fn finish(mut self, room: &mut Room) -> Result<Self, String> {
        self.hidden_rows.sort_by_key(|rows| *rows.start());
        let rows: BTreeSet<_> = self.cells.keys().map(|position| position.row).collect();
        let columns: BTreeSet<_> = self.cells.keys().map(|position| position.column).collect();
        for (first, last) in std::mem::take(&mut self.merges) {
            let value = self.get(first).cloned();
            for &row in rows.range(first.row..=last.row) {
                room.take(1)?;
                for &column in columns.range(first.column..=last.column) {
                    let covered = Coordinates { row, column };
                    if covered == first {
                        continue;
                    }
                    // A covered cell may keep an old value, which nobody sees.
                    room.take(1)?;
                    self.cells.remove(&covered);
                    if let Some(value) = &value {
                        let written_in =
                            if column == first.column { WrittenIn::CellAbove } else { WrittenIn::CellToTheLeft };
                        self.set(covered, Cell { written_in, ..value.clone() }, room)?;
                    }
                }
            }
        }
        Ok(self)
    }

    pub fn rows(&self) -> impl Iterator<Item = FileRow> + Send {
        let mut cells = self.cells.iter().peekable();
        std::iter::from_fn(move || {
            let (first, _) = cells.peek()?;
            let index = first.row;
            let mut row = FileRow { number: index + 1, is_hidden: self.is_hidden(index), ..FileRow::default() };
            while let Some((position, cell)) = cells.next_if(|(position, _)| position.row == index) {
                if row.cells.len() < MOST_CELLS_IN_A_ROW {
                    row.cells.insert(position.column, cell.clone());
                }
            }
            Some(row)
        })
    }

    fn is_hidden(&self, row: usize) -> bool {
        let (earlier, _) = self.hidden_rows.split_at(self.hidden_rows.partition_point(|rows| *rows.start() <= row));
        earlier.last().is_some_and(|rows| rows.contains(&row))
    }
}
