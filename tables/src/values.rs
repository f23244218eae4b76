//! Works out the value that a cell's author meant.

use common::text::{self, Placeholder};
use common::value::ValueType;

use crate::cell::{Cell, CellKind};
use crate::report::Place;
use crate::vocabulary::Holds;
use crate::{Report, Table, Value, quoted};

const DITTO_MARKS: [&str; 11] =
    ["\"", "''", "”", "„", "〃", "-\"-", "ditto", "dito", "do.", "as above", "same as above"];

/// Recognises a formula such as `=B2&C2`, or a shortened number such as `1.23457E+11`.
fn looks_computed(text: &str) -> bool {
    let is_formula = text.strip_prefix('=').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_uppercase()));
    is_formula || (text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok())
}

impl Table<'_> {
    /// Returns `None` if the column is left out, if the cell counts as empty, or if it adds a fault to the report.
    pub(crate) fn value(&self, row: usize, column: usize, mut cell: Cell, report: &mut Report) -> Option<Value> {
        let term = self.term_at(column)?;
        let holds = self.vocabulary.terms.get(term)?.holds;
        let place = Place::cell(row, column);
        if let Some(defect) = cell.defect() {
            report.refuse(place, defect.explain(&cell));
            return None;
        }
        if cell.text.contains(char::REPLACEMENT_CHARACTER) {
            let damaged = quoted(&cell.text);
            report
                .refuse(place, format!("{damaged} lost a letter when the file was saved or converted. Type it again."));
            return None;
        }
        if DITTO_MARKS.contains(&text::fold(&cell.text).as_str()) {
            let mark = quoted(&cell.text);
            report
                .refuse(place, format!("{mark} stands for the value above it. Write that value, or merge the cells."));
            return None;
        }
        if holds == Holds::Text && cell.kind == CellKind::Text && looks_computed(&cell.text) {
            let message = "is stored as it is written, but looks like a formula, or a number that has lost digits.";
            report.note(place, format!("{} {message}", quoted(&cell.text)));
        }
        let wants_bare_number = match holds {
            Holds::Text => false,
            Holds::Codes => cell.is_shown_as_amount(),
            Holds::Numbers => true,
            // A format may add the unit, as in "5 min".
            Holds::Times => ValueType::Duration.store(&cell.text) == cell.text,
            Holds::YesOrNo => !cell.text.contains(char::is_alphabetic),
        };
        if let Some(digits) = cell.whole_number().filter(|_| wants_bare_number) {
            cell.text = digits;
        }
        let counts_as_empty = match (text::placeholder(&cell.text), holds) {
            (None, _) => false,
            // These could mean "no" or "0", which is not what an empty cell gives. They are refused as values.
            (Some(Placeholder::Nothing), Holds::YesOrNo | Holds::Numbers | Holds::Times)
            | (Some(Placeholder::Dash), Holds::YesOrNo) => false,
            _ => true,
        };
        if counts_as_empty {
            report.note_placeholder(place, &cell.text);
            return None;
        }
        let cleaned = text::clean(&cell.text);
        if cleaned != cell.text {
            let message =
                "is read without its odd spaces or invisible marks, and with its accents in their usual form.";
            report.note(place, format!("{} {message}", quoted(&cleaned)));
            cell.text = cleaned;
        }
        Some(Value { term, place, cell })
    }
}
