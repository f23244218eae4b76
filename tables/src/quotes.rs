//! Finds the quotes in a text file that make one cell of several rows.

use crate::cell::{Cell, LongCell, Row, Trouble};
use crate::report::Place;
use crate::vocabulary::Vocabulary;
use crate::{Report, Table};

/// How much a further line of a quoted cell looks like a row of its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    None,
    Some,
    Strong,
}

impl Table<'_> {
    /// If not, the report has got a fault.
    pub(crate) fn has_sound_quotes(&self, row: &Row, report: &mut Report) -> bool {
        let mut faults = Vec::from_iter(
            row.own_cells()
                .filter_map(|(column, cell)| Some((column, cell.trouble().filter(|trouble| trouble.is_of_quotes())?))),
        );
        for cell in &row.long_cells {
            match self.likeness_to_rows(row, cell) {
                Likeness::Strong => faults.push((cell.column, Trouble::StrayQuote)),
                Likeness::Some => report.note(
                    Place::cell(row.number, cell.column),
                    "The cell goes on in further lines. If those are rows, a quote in it is wrong.",
                ),
                Likeness::None => {}
            }
        }
        let Some(&(column, trouble)) = faults.first() else { return true };
        report.refuse(Place::cell(row.number, column), trouble.explain(&Cell::of_trouble(trouble)));
        false
    }

    /// Two stray quotes, or two ditto marks, make a valid cell of all rows between them.
    fn likeness_to_rows(&self, row: &Row, cell: &LongCell) -> Likeness {
        let Some(dialect) = self.source.dialect() else { return Likeness::None };
        let term = self.term_at(cell.column);
        if term == Some(Vocabulary::KEY) && cell.inside.trim().contains('\n') {
            return Likeness::Strong;
        }
        let is_single_value = term.is_some_and(|term| !self.vocabulary.is_list(term));
        let cells_after = row.width - cell.column - 1;
        let likeness = |line: &str| {
            let pieces: Vec<_> = line.split(|character| dialect.separates(character)).collect();
            let is_as_wide = pieces.len() > cell.column || pieces.len() + cells_after == self.header.width;
            // Sentences have a space after their commas.
            let is_prose = !cell.is_spaced && pieces.iter().skip(1).all(|piece| piece.starts_with(' '));
            let has_key = pieces.get(self.habits.key_column).is_some_and(|key| (self.vocabulary.could_be_key)(key));
            match () {
                () if pieces.len() == 1 => Likeness::None,
                () if is_single_value || (is_as_wide && !is_prose) => Likeness::Strong,
                () if has_key && (is_as_wide || !is_prose) => Likeness::Some,
                () => Likeness::None,
            }
        };
        // An export puts a backslash before a line break that is part of a value.
        cell.inside.replace("\\\n", "").lines().skip(1).map(likeness).max().unwrap_or(Likeness::None)
    }
}
