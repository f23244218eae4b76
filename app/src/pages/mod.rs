//! Holds the console's pages, each in a module of its own.
//!
//! A page with a form has a folder: its data is in `mod.rs`, its loader in `load.rs`, its server functions in `api.rs`
//! and its markup in `view.rs`. A page that is only read is one file, which lays out a [`crate::report::Report`] on the
//! server, or a [`crate::report::Board`] if it has buttons for requests. [`crate::routes`] gives each page its URL.

pub mod accounts;
pub mod credentials;
pub mod documents;
pub mod editor;
pub mod members;
pub mod new_document;
pub mod organisations;
pub mod overview;
mod renaming;
pub mod tokens;
pub mod transfer;
pub mod user;

#[cfg(feature = "ssr")]
pub mod audit;
#[cfg(feature = "ssr")]
pub(crate) mod checks;
#[cfg(feature = "ssr")]
pub(crate) mod handset;
#[cfg(feature = "ssr")]
pub mod handsets;
#[cfg(feature = "ssr")]
pub(crate) mod history;
#[cfg(feature = "ssr")]
pub(crate) mod schedule;
#[cfg(feature = "ssr")]
pub(crate) mod search;
#[cfg(feature = "ssr")]
pub mod status;
#[cfg(feature = "ssr")]
pub(crate) mod subscriptions;
#[cfg(feature = "ssr")]
pub(crate) mod teams;
