//! MCPTT documents, without I/O, so that the browser and the server apply the very same rules.
//!
//! A [`usage`] describes a kind of document as a tree of [`model::Field`]s. Validation, edits, new documents, diffs
//! and schemas are derived from that description, and work on lossless [`xml`].

pub mod address;
pub mod blank;
pub mod bulk;
pub mod convert;
pub mod diff;
pub mod edit;
pub mod import;
pub mod live_state;
pub mod matching;
pub mod membership;
pub mod merge;
pub mod mo;
pub mod model;
pub mod multipart;
pub mod node;
pub mod order;
pub mod own_rows;
pub mod patch;
pub mod per_handset;
pub mod records;
pub mod release;
pub mod role;
pub mod schema;
pub mod task;
pub mod template;
pub mod text;
pub mod usage;
pub mod validate;
pub mod value;
pub mod xml;
