//! The field model: how a kind of document is described, and how a description is laid over a document.

mod field;
mod item;
mod path;

pub use field::{Field, Need, Order, Others, Prominence, Repeat, Rule, Start};
pub use item::{Item, Node};
pub use path::{Path, Step};
