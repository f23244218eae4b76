//! Organisations and their users, and whose an address is. Nothing here reads or writes a document.

pub mod organisations;
pub mod owners;
pub mod users;
