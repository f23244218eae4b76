//! What is wrong or doubtful in a file: one line for each cause, however many rows have it.

use std::collections::{BTreeMap, HashMap};

use common::wire::import::Layout;
use common::wire::task::Obstacle;

const MOST_ROWS_NAMED: usize = 10;
const MOST_VALUES_NAMED: usize = 4;
/// Further causes share one line.
const MOST_CAUSES: usize = 500;
/// In characters.
const LONGEST_QUOTE: usize = 100;

/// Someone's text in a message. Messages that differ only in what they quote have one cause.
pub fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(LONGEST_QUOTE).collect();
    let ellipsis = if shown.len() < text.len() { "…" } else { "" };
    format!("“{}{ellipsis}”", shown.replace(char::is_control, " ").replace(['“', '”'], "\""))
}

/// As a spreadsheet names the column: A, B, and after Z, AA.
pub(crate) fn column_letter(column: usize) -> String {
    let last = ('A'..='Z').nth(column % 26).unwrap_or_default();
    if column < 26 { last.into() } else { format!("{}{last}", column_letter(column / 26 - 1)) }
}

#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Place {
    row: Option<usize>,
    column: Option<usize>,
}

impl Place {
    pub const FILE: Self = Self { row: None, column: None };

    pub fn row(row: usize) -> Self {
        Self { row: Some(row), column: None }
    }

    pub(crate) fn column(column: usize) -> Self {
        Self { row: None, column: Some(column) }
    }

    pub(crate) fn cell(row: usize, column: usize) -> Self {
        Self { row: Some(row), column: Some(column) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Severity {
    Fault,
    Note,
    Withdrawn,
}

struct Cause {
    severity: Severity,
    column: Option<usize>,
    /// As it was for the first row.
    message: String,
    /// What the messages quoted first, without repeats.
    values: Vec<String>,
    first_rows: Vec<usize>,
    last_row: Option<usize>,
    rows: usize,
}

#[non_exhaustive]
pub struct Report {
    /// How the file was understood.
    pub layout: Layout,
    pub(crate) headings: BTreeMap<usize, String>,
    causes: Vec<Cause>,
    positions: HashMap<(Severity, Option<usize>, String), usize>,
}

impl Report {
    /// `file` is empty for a list that was pasted.
    pub fn new(file: &str) -> Self {
        let mut layout = Layout::default();
        layout.file = file.to_owned();
        Self { layout, headings: BTreeMap::new(), causes: Vec::new(), positions: HashMap::new() }
    }

    /// Something that has to be mended before the file can be used.
    pub fn refuse(&mut self, place: Place, message: impl Into<String>) {
        self.add(Severity::Fault, place, message.into());
    }

    /// Something that is left out, guessed or changed.
    pub fn note(&mut self, place: Place, message: impl Into<String>) {
        self.add(Severity::Note, place, message.into());
    }

    fn add(&mut self, severity: Severity, place: Place, mut message: String) {
        let cause = if place.row.is_some() { without_quotes(&message) } else { message.clone() };
        let mut key = (severity, place.column, cause);
        if self.causes.len() >= MOST_CAUSES && !self.positions.contains_key(&key) {
            message = format!("There is more, but only the first {MOST_CAUSES} causes are listed.");
            key = (severity, None, String::new());
        }
        let column = key.1;
        let value = first_quote(&message).map(str::to_owned);
        let position = *self.positions.entry(key).or_insert(self.causes.len());
        if position == self.causes.len() {
            let (values, first_rows) = Default::default();
            self.causes.push(Cause { severity, column, message, values, first_rows, last_row: None, rows: 0 });
        }
        if let Some(cause) = self.causes.get_mut(position) {
            cause.count(place.row, value);
        }
    }

    /// Takes back what was noted about a column as a whole.
    pub(crate) fn withdraw_notes_on(&mut self, column: usize) {
        let is_on_it = |cause: &&mut Cause| cause.severity == Severity::Note && cause.column == Some(column);
        self.causes.iter_mut().filter(is_on_it).for_each(|cause| cause.severity = Severity::Withdrawn);
    }

    pub fn has_faults(&self) -> bool {
        self.causes.iter().any(|cause| cause.severity == Severity::Fault)
    }

    pub fn faults(&self) -> Vec<Obstacle> {
        self.lines(Severity::Fault).map(|(place, message)| Obstacle { place, message, mendable: None }).collect()
    }

    pub fn notes(&self) -> Vec<String> {
        self.lines(Severity::Note).map(in_one_line).collect()
    }

    /// The faults as one text, if there are any. With `strict`, notes count as faults.
    pub fn refusal(&self, strict: bool) -> Option<String> {
        let mut lines: Vec<_> = self.lines(Severity::Fault).map(in_one_line).collect();
        lines.extend(self.notes().into_iter().filter(|_| strict));
        (!lines.is_empty()).then(|| lines.join("\n"))
    }

    fn lines(&self, severity: Severity) -> impl Iterator<Item = (String, String)> {
        let causes = self.causes.iter().filter(move |cause| cause.severity == severity);
        causes.map(|cause| (self.place_of(cause), cause.explanation()))
    }

    fn place_of(&self, cause: &Cause) -> String {
        let file = &self.layout.file;
        let is_pasted = file.is_empty();
        let column = cause.column.and_then(|column| match self.headings.get(&column) {
            Some(heading) => Some(format!("column {} ({})", quoted(heading), column_letter(column))),
            None if is_pasted && cause.rows > 0 => None,
            None => Some(format!("column {}", column_letter(column))),
        });
        let rows = cause.name_rows(if is_pasted { "Line" } else { "row" });
        let parts = [(!is_pasted).then(|| file.clone()), rows, column];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

impl Cause {
    fn count(&mut self, row: Option<usize>, value: Option<String>) {
        if self.values.len() < MOST_VALUES_NAMED {
            self.values.extend(value.filter(|value| !self.values.contains(value)));
        }
        // A list in one cell can have the same fault many times.
        if row != self.last_row {
            self.last_row = row;
            self.rows += 1;
            self.first_rows.extend(row.filter(|_| self.rows <= MOST_ROWS_NAMED));
        }
    }

    fn name_rows(&self, word: &str) -> Option<String> {
        let numbers = self.first_rows.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        match self.rows {
            0 => None,
            1 => Some(format!("{word} {numbers}")),
            all if all <= MOST_ROWS_NAMED => Some(format!("{word}s {numbers} ({all} in all)")),
            all => Some(format!("{word}s {numbers} and more ({all} in all)")),
        }
    }

    fn explanation(&self) -> String {
        match self.values.split_first() {
            Some((_, others)) if !others.is_empty() => format!("{} Likewise {}.", self.message, others.join(", ")),
            _ => self.message.clone(),
        }
    }
}

fn in_one_line((place, message): (String, String)) -> String {
    if place.is_empty() { message } else { format!("{place}: {message}") }
}

fn without_quotes(message: &str) -> String {
    message.split('“').map(|piece| piece.rsplit_once('”').map_or(piece, |(_, after)| after)).collect()
}

fn first_quote(message: &str) -> Option<&str> {
    message.get(message.find('“')?..)?.split_inclusive('”').next()
}
