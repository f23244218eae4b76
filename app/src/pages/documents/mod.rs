//! Holds the list of one kind of document, with its bulk changes and its dialogs for adding and deleting.

mod adding;
pub mod api;
mod bulk;
#[cfg(feature = "ssr")]
pub(crate) mod load;
pub(crate) mod view;

pub use crate::calls::documents::Kind;
