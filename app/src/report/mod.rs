//! Describes, as data, a page that is read rather than edited, such as the history.
//!
//! The server lays such a page out as a [`Report`], and one small renderer shows them all, which keeps their logic out
//! of the bundle. The links in a report leave out the console's base, and the renderer adds it.

pub(crate) mod board;
pub(crate) mod board_view;
#[cfg(feature = "ssr")]
pub(crate) mod controls;
pub(crate) mod live;
mod matrix;
mod ticks;
pub(crate) mod view;

pub use board::Board;
pub use live::{NO_VERSION, STATUS_EVENT};

use common::change::diff::Change;
use common::wire::task::Task;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub title: String,
    pub lead: String,
    /// The page belongs under this link in the navigation.
    pub section: String,
    pub actions: Vec<Action>,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    Link(Cell),
    /// Previews the task under the title `question`, and goes on to the link once it is applied.
    Task {
        link: Cell,
        question: String,
        task: Box<Task>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Block {
    Heading(Cell),
    /// Stands in for an empty list, and says what to do next.
    Empty(Cell),
    /// Holds the columns' headings, then the rows.
    Table(Vec<String>, Vec<Vec<Cell>>),
    Tiles(Vec<Cell>),
    Card(Vec<Block>),
    SideBySide(Vec<Block>),
    /// Holds a failed check, then the first fields that fail it.
    Warning(Cell, Vec<Cell>),
    /// Shows one revision in a history.
    Entry {
        what: Cell,
        who: Cell,
        changes: Vec<Change>,
        outside_fields: bool,
        actions: Vec<Action>,
    },
    /// Draws values over time as a column chart. Each pair is a date and its value.
    Columns(Vec<(String, u32)>),
    /// Draws values by name as a bar chart.
    Bars(Vec<(Cell, u32)>),
    Filters(Vec<Filter>),
    /// Holds inputs that ask a question rather than narrow a list down, then the label of their button.
    Question(Vec<Filter>, String),
    Paste(Paste),
    /// Holds the range that is shown, such as "1 to 50 of 80", then the links to other pages.
    Pager(String, Vec<Cell>),
    /// Announces something that is wrong or urgent.
    Alarm(Cell),
    /// Shows a few short statements in a line.
    Facts(Vec<Cell>),
    Matrix(Matrix),
    /// Holds the link to the events that keep the status current, then the status.
    Live(String, Status),
}

/// Holds the part of a page that changes while it is open.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    /// This differs whenever there is news.
    pub version: String,
    pub blocks: Vec<Block>,
}

/// Describes a form that posts many lines of text.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Paste {
    pub action: String,
    pub name: String,
    pub label: Cell,
    pub button: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Matrix {
    /// Each column is a group's ID and its heading.
    pub groups: Vec<(String, Cell)>,
    /// Each row is a user's MCPTT ID, their heading, and a pair for each group.
    pub users: Vec<(String, Cell, Vec<Pair>)>,
}

/// Says whether a group has a user as a member, and whether the user's profile lists the group.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Pair {
    pub is_member: bool,
    pub is_listed: bool,
}

/// Describes an input of a form that loads the page again. With no options it takes text, or a date.
/// With no label it is hidden.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Filter {
    pub name: String,
    pub label: String,
    pub value: String,
    pub is_date: bool,
    /// Each option is a value and its label.
    pub options: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cell {
    pub text: String,
    /// This follows the text in smaller print.
    pub detail: String,
    pub href: Option<String>,
    /// This is shown before the text, and counts seconds since 1970.
    pub time: Option<i64>,
}

impl Filter {
    pub fn text(name: &str, label: &str, value: &str) -> Self {
        Self { name: name.into(), label: label.into(), value: value.into(), ..Self::default() }
    }

    /// Keeps a parameter of the page's URL when the form is sent.
    pub fn hidden(name: &str, value: &str) -> Self {
        Self::text(name, "", value)
    }
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn link(text: impl Into<String>, href: String) -> Self {
        Self { href: Some(href), ..Self::text(text) }
    }

    pub fn time(seconds: i64) -> Self {
        Self { time: Some(seconds), ..Self::default() }
    }

    /// Sets the detail.
    pub fn with(self, detail: impl Into<String>) -> Self {
        Self { detail: detail.into(), ..self }
    }
}
