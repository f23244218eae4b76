//! The paths that earlier releases offered for modules that have moved since. New code uses the present ones.

pub use crate::change::{blank, bulk, convert, diff, edit, live_state, membership, merge, order, own_rows, template};
pub use crate::handset::{matching, mo, per_handset};
pub use crate::usage::schema;
pub use crate::wire::{import, records, task};
pub use crate::xcap::{multipart, node, patch};
