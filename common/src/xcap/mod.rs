//! Holds the parts of XCAP and its notifications that need no network: node selectors, patches and multipart bodies.

pub mod multipart;
pub mod node;
pub mod patch;
