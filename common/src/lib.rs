//! MCPTT documents, without I/O, so that the browser and the server apply the very same rules.
//!
//! A [`usage`] describes a kind of document as a tree of [`model::Field`]s. Validation, edits, new documents, diffs
//! and schemas are derived from that description, and work on lossless [`xml`].

pub mod address;
pub mod change;
pub mod handset;
pub mod ids;
pub mod model;
pub mod release;
pub mod role;
pub mod text;
pub mod usage;
pub mod validate;
pub mod value;
pub mod wire;
pub mod xcap;
pub mod xml;

mod released;
#[doc(hidden)]
pub use released::*;
