//! Keeps the organisations and their users. Nothing here parses or writes a document.
//!
//! - `organisations` finds, lists and changes organisations.
//! - `users` registers, disables and deletes users, and keeps their grants.
//! - `owners` tells which organisation a user, a group or an address belongs to.
//! - `defaults` keeps whom emergency calls go to by default, and `value_changes` what IDs and defaults once were.
//! - `entities` stores what plans change besides documents. `teams`, `schedule` and `handsets` define such entities.

pub mod defaults;
pub mod entities;
pub mod handsets;
pub mod organisations;
pub mod owners;
pub mod schedule;
pub mod teams;
pub mod users;
pub mod value_changes;
