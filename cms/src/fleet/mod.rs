//! Work across documents: plans, checks, group membership, what a handset gets, and the life of users and
//! organisations together with their documents.

pub mod checks;
pub mod groups;
pub mod organisations;
pub mod plan;
pub mod provision;
pub mod ties;
pub mod users;
