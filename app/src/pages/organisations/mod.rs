//! Holds the pages for organisations, their settings, and their conversion to TS 24.484.

pub mod api;
#[cfg(feature = "ssr")]
pub(crate) mod conversion;
pub(crate) mod view;
