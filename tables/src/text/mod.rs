//! Reads lists that come as text, and guards the text that is exported.

pub mod csv;
pub mod encoding;
pub mod guard;
mod spelling;
