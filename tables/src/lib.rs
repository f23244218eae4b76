//! Reads every list that people bring: rosters, lists of handsets and lists of users.
//!
//! A [`Vocabulary`] says which columns a kind of list has. [`Table::open`] finds them in a file, and
//! [`Table::entries`] gives its rows one at a time. Whatever is refused, left out, guessed or changed on the way goes
//! into a [`Report`].

mod cell;
mod columns;
mod entries;
mod header;
mod quotes;
mod report;
mod room;
mod source;
mod strays;
mod table;
mod text;
mod values;
mod vocabulary;
mod workbook;

pub use cell::{Cell, explain_formula_error};
pub use entries::{Entries, Entry, Value};
pub use report::{Place, Report, quoted};
pub use room::{MAX_IMPORT_BYTES, Room};
pub use table::Table;
pub use text::encoding::decode;
pub use text::guard::{guard, unguard};
pub use vocabulary::{Holds, Term, Vocabulary};
pub use workbook::is_workbook;
