//! The cells of one sheet. Only those that hold something are kept, whatever size the sheet claims.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::Room;
use crate::cell::{Cell, MOST_CELLS_IN_A_ROW, Origin, Row};

/// What a cell counts for beside its text, in bytes. It is about what one takes in an XLSX file.
const BYTES_OF_A_CELL: u64 = 32;

/// A row and a column, both counted from 0.
pub type Position = (usize, usize);

#[derive(Default)]
pub struct Grid {
    cells: BTreeMap<Position, Cell>,
    hidden_rows: Vec<RangeInclusive<usize>>,
    /// The first and the last cell of each merged range.
    merges: Vec<(Position, Position)>,
}

impl Grid {
    /// One shared string or repeated cell can fill any number of cells, so each counts against `room`.
    pub fn set(&mut self, position: Position, cell: Cell, room: &mut Room) -> Result<(), String> {
        room.take(BYTES_OF_A_CELL + cell.text.len() as u64)?;
        self.cells.insert(position, cell);
        Ok(())
    }

    pub fn get(&self, position: Position) -> Option<&Cell> {
        self.cells.get(&position)
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn hide(&mut self, rows: RangeInclusive<usize>) {
        self.hidden_rows.push(rows);
    }

    pub fn merge(&mut self, first: Position, last: Position) {
        if first.0 <= last.0 && first.1 <= last.1 {
            self.merges.push((first, last));
        }
    }

    /// Gives each merged value to the cells that it covers, as far as their rows and columns are in use.
    pub fn finish(mut self, room: &mut Room) -> Result<Self, String> {
        self.hidden_rows.sort_by_key(|rows| *rows.start());
        let rows: BTreeSet<_> = self.cells.keys().map(|(row, _)| *row).collect();
        let columns: BTreeSet<_> = self.cells.keys().map(|(_, column)| *column).collect();
        for (first, last) in std::mem::take(&mut self.merges) {
            let value = self.get(first).cloned();
            for &row in rows.range(first.0..=last.0) {
                room.take(1)?;
                for &column in columns.range(first.1..=last.1).filter(|&&column| (row, column) != first) {
                    // A covered cell may keep an old value, which nobody sees.
                    room.take(1)?;
                    self.cells.remove(&(row, column));
                    if let Some(value) = &value {
                        let origin = if column == first.1 { Origin::Above } else { Origin::Left };
                        self.set((row, column), Cell { origin, ..value.clone() }, room)?;
                    }
                }
            }
        }
        Ok(self)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row> + Send {
        let mut cells = self.cells.iter().peekable();
        std::iter::from_fn(move || {
            let index = cells.peek()?.0.0;
            let mut row = Row { number: index + 1, is_hidden: self.is_hidden(index), ..Row::default() };
            while let Some(((_, column), cell)) = cells.next_if(|((at, _), _)| *at == index) {
                if row.cells.len() < MOST_CELLS_IN_A_ROW {
                    row.cells.insert(*column, cell.clone());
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
