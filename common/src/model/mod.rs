//! The field model describes a kind of document, and lays that description over a document.

mod field;
mod item;
mod path;

pub use field::{Field, Need, Order, Others, Prominence, Repeat, Rule, Start};
pub use item::{Item, Node};
pub use path::{Path, Step};
