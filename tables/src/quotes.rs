//! Finds the quotes in a text file that make one cell of several rows.

use crate::cell::{Cell, Defect, FileRow, LongCell};
use crate::report::Place;
use crate::vocabulary::Vocabulary;
use crate::{Report, Table};

/// Says how likely it is that a further line of a quoted cell is a row of its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SwallowedRow {
    Unlikely,
    Possible,
    Likely,
}

impl Table<'_> {
    /// Returns whether the row's quotes are in order. If they are not, it adds a fault to the report.
    pub(crate) fn has_sound_quotes(&self, row: &FileRow, report: &mut Report) -> bool {
        let mut faults = Vec::new();
        for (column, cell) in row.own_cells() {
            if let Some(defect) = cell.defect().filter(|defect| defect.is_of_quotes()) {
                faults.push((column, defect));
            }
        }
        for cell in &row.long_cells {
            match self.swallows_rows(row, cell) {
                SwallowedRow::Likely => faults.push((cell.column, Defect::StrayQuote)),
                SwallowedRow::Possible => report.note(
                    Place::cell(row.number, cell.column),
                    "The cell goes on in further lines. If those are rows, a quote in it is wrong.",
                ),
                SwallowedRow::Unlikely => {}
            }
        }
        let Some(&(column, defect)) = faults.first() else { return true };
        report.refuse(Place::cell(row.number, column), defect.explain(&Cell::of_defect(defect)));
        false
    }

    /// Two stray quotes, or two ditto marks, make a valid cell of all rows between them.
    fn swallows_rows(&self, row: &FileRow, cell: &LongCell) -> SwallowedRow {
        let Some(dialect) = self.source.dialect() else { return SwallowedRow::Unlikely };
        let term = self.term_at(cell.column);
        if term == Some(Vocabulary::KEY) && cell.inside.trim().contains('\n') {
            return SwallowedRow::Likely;
        }
        let is_single_value = term.is_some_and(|term| !self.vocabulary.is_list(term));
        let cells_after = row.width - cell.column - 1;
        let judge_line = |line: &str| {
            let pieces: Vec<_> = line.split(|character| dialect.separates(character)).collect();
            let is_as_wide = pieces.len() > cell.column || pieces.len() + cells_after == self.header.width;
            // Sentences have a space after their commas.
            let is_prose = !cell.is_spaced && pieces.iter().skip(1).all(|piece| piece.starts_with(' '));
            let has_key = pieces.get(self.statistics.key_column).is_some_and(|key| (self.vocabulary.could_be_key)(key));
            if pieces.len() == 1 {
                SwallowedRow::Unlikely
            } else if is_single_value || (is_as_wide && !is_prose) {
                SwallowedRow::Likely
            } else if has_key && (is_as_wide || !is_prose) {
                SwallowedRow::Possible
            } else {
                SwallowedRow::Unlikely
            }
        };
        // An export puts a backslash before a line break that is part of a value.
        cell.inside.replace("\\\n", "").lines().skip(1).map(judge_line).max().unwrap_or(SwallowedRow::Unlikely)
    }
}
