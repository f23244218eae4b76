//! A page that is read rather than edited, as data. The server lays these out and one small renderer shows them all,
//! which keeps their logic out of the bundle. Links in them are below the console's base.

#[cfg(feature = "ssr")]
pub(crate) mod controls;
pub(crate) mod live;
mod matrix;
pub(crate) mod view;

use common::change::diff::Change;
use common::wire::task::Task;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub title: String,
    pub lead: String,
    /// The link in the navigation that it belongs under.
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
    /// Says what to do about there being nothing.
    Empty(Cell),
    Table(Vec<String>, Vec<Vec<Cell>>),
    Tiles(Vec<Cell>),
    Card(Vec<Block>),
    SideBySide(Vec<Block>),
    /// A failed check, and the first fields that fail it.
    Warning(Cell, Vec<Cell>),
    Entry {
        what: Cell,
        who: Cell,
        changes: Vec<Change>,
        outside_fields: bool,
        actions: Vec<Action>,
    },
    /// Values over time, and values by name.
    Columns(Vec<(String, u32)>),
    Bars(Vec<(Cell, u32)>),
    Filters(Vec<Filter>),
    /// Inputs that ask rather than narrow down, and the label of their button.
    Question(Vec<Filter>, String),
    Paste(Paste),
    Pager(String, Vec<Cell>),
    /// Something that is wrong, or urgent.
    Alarm(Cell),
    /// A few short statements in a line.
    Facts(Vec<Cell>),
    Matrix(Matrix),
    /// With the link to the events that keep it current.
    Live(String, Status),
}

/// The part of a page that changes while it is open.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    /// Differs whenever there is news.
    pub version: String,
    pub blocks: Vec<Block>,
}

/// A form that posts many lines of text.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Paste {
    pub action: String,
    pub name: String,
    pub label: Cell,
    pub button: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Matrix {
    /// Each with its ID.
    pub groups: Vec<(String, Cell)>,
    /// Each with their MCPTT ID, and a pair for each group.
    pub users: Vec<(String, Cell, Vec<Pair>)>,
}

/// Whether a group has a user as a member, and whether the user's profile lists the group.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Pair {
    pub is_member: bool,
    pub is_listed: bool,
}

/// An input of a form that loads the page again. With no options it takes text, or a date.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Filter {
    pub name: String,
    pub label: String,
    pub value: String,
    pub is_date: bool,
    pub options: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cell {
    pub text: String,
    /// In smaller print.
    pub detail: String,
    pub href: Option<String>,
    pub time: Option<i64>,
}

impl Filter {
    pub fn text(name: &str, label: &str, value: &str) -> Self {
        Self { name: name.into(), label: label.into(), value: value.into(), ..Self::default() }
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

    pub fn with(self, detail: impl Into<String>) -> Self {
        Self { detail: detail.into(), ..self }
    }
}
