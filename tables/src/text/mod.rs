//! Lists that come as text.

pub mod csv;
pub mod encoding;
pub mod guard;
mod spelling;
