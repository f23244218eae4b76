//! This layer does the work that spans several documents.
//!
//! - `plan` collects the writes of a task on many documents, and applies them.
//! - `operations` works out all that follows from what a person means to do to users and groups.
//! - `teams` gives users what their teams give, and `schedule` makes changes start and end by themselves.
//! - `checks` finds fields that disagree with other documents.
//! - `groups` tells who is in which group, and `records` describes users and groups for lists.
//! - `handsets` keeps the inventory, and tells how far changes have reached the radios.
//! - `provision` collects all that one handset gets.
//! - `users` and `organisations` handle each of these together with its documents.

pub mod checks;
pub mod groups;
pub mod handsets;
pub mod operations;
pub mod organisations;
pub mod plan;
pub mod provision;
pub mod records;
pub mod schedule;
pub mod teams;
pub mod users;
