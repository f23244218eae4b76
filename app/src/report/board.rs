//! Describes a report that also has commands: in its header, and beside its rows.
//!
//! [`Report`] was released with a closed list of blocks, so what it cannot hold is a [`Part`] here.

use serde::{Deserialize, Serialize};

use super::{Block, Cell, Report};
use crate::tasks::Command;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Board {
    /// This gives the page its header. Its blocks come before the parts.
    pub(crate) report: Report,
    pub(crate) commands: Vec<Command>,
    pub(crate) parts: Vec<Part>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Part {
    Block(Block),
    /// Holds the headings of the cells, then the rows. Badges and commands get columns of their own.
    Table(Vec<String>, Vec<Row>),
    Panel(Panel),
    /// Each row is something that needs a person now.
    Alarms(String, Vec<Row>),
    /// The columns stand side by side where there is room.
    Columns(Vec<Vec<Part>>),
}

/// Describes a box with a heading and a short list.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Panel {
    pub title: String,
    /// This leads to the whole list.
    pub link: Option<Cell>,
    pub commands: Vec<Command>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Row {
    pub cells: Vec<Cell>,
    pub badges: Vec<Badge>,
    pub commands: Vec<Command>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Badge {
    pub text: String,
    pub tone: Tone,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Tone {
    Plain,
    Good,
    Warning,
    Grave,
}

#[cfg(feature = "ssr")]
impl Board {
    /// Returns the page without its commands.
    pub(crate) fn into_report(self) -> Report {
        let mut report = self.report;
        report.blocks.extend(self.parts.into_iter().flat_map(Part::into_blocks));
        report
    }
}

#[cfg(feature = "ssr")]
impl Part {
    pub fn table(headings: &[&str], rows: Vec<Row>) -> Self {
        Self::Table(headings.iter().map(|heading| (*heading).to_owned()).collect(), rows)
    }

    pub fn into_blocks(self) -> Vec<Block> {
        let cells_of = |rows: Vec<Row>| rows.into_iter().map(|row| row.cells);
        match self {
            Self::Block(block) => vec![block],
            Self::Table(headings, rows) => vec![Block::Table(headings, cells_of(rows).collect())],
            Self::Panel(Panel { title, rows, .. }) => {
                vec![Block::Heading(Cell::text(title)), Block::Facts(cells_of(rows).flatten().collect())]
            }
            Self::Alarms(_, rows) => cells_of(rows).flatten().map(Block::Alarm).collect(),
            Self::Columns(columns) => columns.into_iter().flatten().flat_map(Self::into_blocks).collect(),
        }
    }
}

#[cfg(feature = "ssr")]
impl Panel {
    /// Without rows, the panel says `when_empty`.
    pub fn new(title: &str, mut rows: Vec<Row>, when_empty: &str) -> Self {
        if rows.is_empty() {
            rows.push(Row::new([Cell::default().with(when_empty)]));
        }
        Self { title: title.into(), rows, ..Self::default() }
    }
}

#[cfg(feature = "ssr")]
impl Row {
    pub fn new(cells: impl IntoIterator<Item = Cell>) -> Self {
        Self { cells: cells.into_iter().collect(), ..Self::default() }
    }

    pub fn badged(mut self, badges: impl IntoIterator<Item = Badge>) -> Self {
        self.badges.extend(badges);
        self
    }

    pub fn offering(mut self, commands: impl IntoIterator<Item = Command>) -> Self {
        self.commands.extend(commands);
        self
    }
}

#[cfg(feature = "ssr")]
impl Badge {
    pub fn new(tone: Tone, text: impl Into<String>) -> Self {
        Self { text: text.into(), tone }
    }
}
