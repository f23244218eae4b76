//! Collects what is wrong or doubtful in a file, with one line for each cause however many rows have it.

use std::collections::{BTreeMap, HashMap};

use common::wire::import::Layout;
use common::wire::task::Obstacle;

const MOST_ROWS_NAMED: usize = 10;
const MOST_VALUES_NAMED: usize = 4;
/// The report lists this many causes, and all further ones share one line.
const MOST_CAUSES: usize = 500;
/// A quoted text is cut off after this many characters.
const LONGEST_QUOTE: usize = 100;

/// Quotes someone's text for a message. Messages that differ only in what they quote count as one cause.
pub fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(LONGEST_QUOTE).collect();
    let ellipsis = if shown.len() < text.len() { "…" } else { "" };
    format!("“{}{ellipsis}”", shown.replace(char::is_control, " ").replace(['“', '”'], "\""))
}

/// Names a column as a spreadsheet does: A, B, and after Z, AA.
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
enum LineKind {
    Fault,
    Note,
    Withdrawn,
}

/// A line stands for one cause, and for all the rows that have it.
struct ReportLine {
    kind: LineKind,
    column: Option<usize>,
    /// This is the message for the first row.
    message: String,
    /// These are the first texts that the messages quoted, without repeats.
    values: Vec<String>,
    first_rows: Vec<usize>,
    last_row: Option<usize>,
    rows: usize,
}

#[non_exhaustive]
pub struct Report {
    /// The layout says how the file was understood.
    pub layout: Layout,
    pub(crate) headings: BTreeMap<usize, String>,
    lines: Vec<ReportLine>,
    positions: HashMap<LineKey, usize>,
}

/// Messages with equal keys share one line of the report.
#[derive(PartialEq, Eq, Hash)]
struct LineKey {
    kind: LineKind,
    column: Option<usize>,
    wording: String,
}

impl Report {
    /// `file` is empty for a list that was pasted.
    pub fn new(file: &str) -> Self {
        let mut layout = Layout::default();
        layout.file = file.to_owned();
        Self { layout, headings: BTreeMap::new(), lines: Vec::new(), positions: HashMap::new() }
    }

    /// Records something that has to be mended before the file can be used.
    pub fn refuse(&mut self, place: Place, message: impl Into<String>) {
        self.add(LineKind::Fault, place, message.into());
    }

    /// Records something that is left out, guessed or changed.
    pub fn note(&mut self, place: Place, message: impl Into<String>) {
        self.add(LineKind::Note, place, message.into());
    }

    pub fn note_placeholder(&mut self, place: Place, text: &str) {
        self.note(place, format!("{} is a placeholder, and counts as an empty cell.", quoted(text)));
    }

    fn add(&mut self, kind: LineKind, place: Place, mut message: String) {
        let wording = if place.row.is_some() { without_quotes(&message) } else { message.clone() };
        let mut key = LineKey { kind, column: place.column, wording };
        if self.lines.len() >= MOST_CAUSES && !self.positions.contains_key(&key) {
            message = format!("There is more, but only the first {MOST_CAUSES} causes are listed.");
            key = LineKey { kind, column: None, wording: String::new() };
        }
        let column = key.column;
        let value = first_quote(&message).map(str::to_owned);
        let position = *self.positions.entry(key).or_insert(self.lines.len());
        if position == self.lines.len() {
            self.lines.push(ReportLine {
                kind,
                column,
                message,
                values: Vec::new(),
                first_rows: Vec::new(),
                last_row: None,
                rows: 0,
            });
        }
        if let Some(line) = self.lines.get_mut(position) {
            line.count(place.row, value);
        }
    }

    /// Takes back what was noted about a column as a whole.
    pub(crate) fn withdraw_notes_on(&mut self, column: usize) {
        for line in &mut self.lines {
            if line.kind == LineKind::Note && line.column == Some(column) {
                line.kind = LineKind::Withdrawn;
            }
        }
    }

    pub fn has_faults(&self) -> bool {
        self.lines.iter().any(|line| line.kind == LineKind::Fault)
    }

    pub fn faults(&self) -> Vec<Obstacle> {
        self.worded_lines(LineKind::Fault).map(|(place, message)| Obstacle { place, message, mendable: None }).collect()
    }

    pub fn notes(&self) -> Vec<String> {
        self.worded_lines(LineKind::Note).map(in_one_line).collect()
    }

    /// Returns the faults as one text, if there are any. With `strict`, notes count as faults.
    pub fn refusal(&self, strict: bool) -> Option<String> {
        let mut lines: Vec<_> = self.worded_lines(LineKind::Fault).map(in_one_line).collect();
        lines.extend(self.notes().into_iter().filter(|_| strict));
        (!lines.is_empty()).then(|| lines.join("\n"))
    }

    fn worded_lines(&self, kind: LineKind) -> impl Iterator<Item = (String, String)> {
        let lines = self.lines.iter().filter(move |line| line.kind == kind);
        lines.map(|line| (self.place_of(line), line.explanation()))
    }

    fn place_of(&self, line: &ReportLine) -> String {
        let file = &self.layout.file;
        let is_pasted = file.is_empty();
        let column = line.column.and_then(|column| match self.headings.get(&column) {
            Some(heading) => Some(format!("column {} ({})", quoted(heading), column_letter(column))),
            None if is_pasted && line.rows > 0 => None,
            None => Some(format!("column {}", column_letter(column))),
        });
        let rows = line.name_rows(if is_pasted { "Line" } else { "row" });
        let parts = [(!is_pasted).then(|| file.clone()), rows, column];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

impl ReportLine {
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
