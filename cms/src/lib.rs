//! The configuration management backend, free of HTTP.
//!
//! [`Cms`] is the open database. It shows no data itself: it turns a credential into an [`Access`], which reads what
//! its principal may read. Every write goes through a [`Batch`], which is one transaction and one change set.

mod access;
mod accounts;
mod backup;
mod batch;
mod cache;
mod checks;
mod credentials;
mod database;
pub mod demo;
mod documents;
mod error;
mod fairness;
mod feed;
mod groups;
mod handsets;
mod history;
mod inserts;
mod listing;
mod organisations;
mod queue;
mod retention;
mod secrets;
mod sessions;
mod sign_in;
mod statements;
pub mod subscriptions;
mod tasks;
mod throttle;
mod tokens;
pub mod transfer;
mod users;
mod whole_file;

pub use access::{Access, Channel, Principal};
pub use backup::Backup;
pub use batch::Batch;
pub use cache::{Cache, Fresh, Served};
pub use checks::Offence;
pub use credentials::Credential;
pub use database::{Clock, Cms};
pub use documents::{DEFAULT_USER_QUOTA, Link, Precondition, Tag, Tags, Written};
pub use error::{Error, Result};
pub use fairness::{LIGHT_WORK, Lanes};
pub use feed::{Feed, Place};
pub use groups::Memberships;
pub use handsets::{Candidates, Match, Provision};
pub use history::{DAY, EventFilter, Revision};
pub use queue::{Save, Write};
pub use secrets::{PasswordHash, is_same_password};
pub use sign_in::SignedIn;
pub use tasks::{Plan, Progress};
pub use users::User;
pub use whole_file::write_whole;
