//! Carries out XCAP's operations on the elements and attributes inside a document (RFC 4825 sections 6.3, 8 and 10).
//!
//! Unlike a form's edits, these add no white space and know no field model: the client says where every byte goes.

mod bindings;
mod read;
mod selector;
mod write;

pub use read::{content, get, selector_of};
pub use selector::{Selector, SelectorError, Target};
pub use write::{delete, put};
