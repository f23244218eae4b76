//! Holds the page for the tokens that XCAP clients present.

pub mod api;
pub(crate) mod view;
