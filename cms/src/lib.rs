//! The configuration management backend, free of HTTP.
//!
//! [`Cms`] is the open database. It shows no data itself: it turns a credential into an [`Access`], which reads what
//! its principal may read. Every write goes through a [`Batch`], which is one transaction and one change set.
//!
//! The code is in layers, and each uses only those before it. `docs/architecture.md` has their order.

mod access;
pub mod demo;
mod directory;
mod documents;
mod error;
mod fleet;
mod handles;
mod identity;
mod maintenance;
mod released;
mod serving;
mod store;
mod tasks;
pub mod transfer;

pub use access::{Channel, Principal};
pub use documents::history::{EventFilter, Revision};
pub use documents::matching::Match;
pub use documents::queue::{Save, Write};
pub use documents::{DEFAULT_USER_QUOTA, Link, Precondition, Tag, Tags, Written};
pub use error::{Error, Result};
pub use fleet::checks::catalogue::{CHECKS, Check};
pub use fleet::checks::offences::Offence;
pub use fleet::groups::Memberships;
pub use fleet::plan::{Plan, Progress};
pub use fleet::provision::{Candidates, Provision};
pub use fleet::schedule::written as written_time;
pub use fleet::users::User;
pub use handles::{Access, Batch, Cms};
pub use identity::credentials::Credential;
pub use identity::passwords::{PasswordHash, is_same_password};
pub use identity::sign_in::SignedIn;
pub use maintenance::backup::Backup;
pub use maintenance::whole_file::write_whole;
#[doc(hidden)]
pub use released::*;
pub use serving::cache::{Cache, Fresh, Served};
pub use serving::feed::{Feed, LogPosition};
pub use serving::sightings::Sightings;
pub use serving::subscriptions;
pub use store::lanes::{LIGHT_WORK, Lanes};
pub use store::{Clock, DAY};
