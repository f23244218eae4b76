//! This layer does the work that spans several documents.
//!
//! - `plan` works out tasks on many documents, and applies them.
//! - `checks` finds fields that disagree with other documents, and `ties` finds configurations that fit equally well.
//! - `groups` tells who is in which group.
//! - `provision` collects all that one handset gets.
//! - `users` and `organisations` handle each of these together with its documents.

pub mod checks;
pub mod groups;
pub mod organisations;
pub mod plan;
pub mod provision;
pub mod ties;
pub mod users;
