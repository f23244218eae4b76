//! What travels between the server and the browser. The JSON of these types is part of the released routes.

pub mod checks;
pub mod fleet;
pub mod handsets;
pub mod import;
pub mod records;
pub mod schedule;
pub mod task;
pub mod teams;
