//! Holds the page for the accounts that sign in to the console.

pub mod api;
pub(crate) mod view;
