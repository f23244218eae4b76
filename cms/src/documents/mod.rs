//! Reads documents, and holds the one path by which they are written.
//!
//! Reading:
//!
//! - `rows` reads the table `documents`, and `slot` says what is at one address and whose it is.
//! - `lists` and `history` list documents and their changes.
//! - `served` finds what XCAP answers at an address, with the help of `resolution` and `matching`.
//! - `team_view` leaves other teams' users out of a group, for a principal with a limit.
//! - `finder` makes the reads for those three, from the database or from a `catalogue` in memory.
//!
//! Writing:
//!
//! - `write` leads a write through its three steps: `situation`, `prepare` and `persist`.
//! - `precondition`, `storable` and `quota` hold rules that a write must meet.
//! - `index` keeps each document's `facts` and handset coverage.
//! - `queue` prepares single writes before they take the writers' lock.
//! - `gathering` and `lookups` save trips to the database when many documents are written, and `bulk` prepares
//!   those on several cores.

mod bulk;
mod catalogue;
pub mod facts;
mod finder;
mod gathering;
pub mod history;
pub mod index;
mod lists;
mod lookups;
pub mod matching;
mod persist;
mod precondition;
mod prepare;
pub mod queue;
mod quota;
pub mod resolution;
mod rows;
mod served;
mod situation;
mod slot;
mod storable;
mod team_view;
mod write;

pub(crate) use catalogue::Catalogue;
pub(crate) use finder::Finder;
pub(crate) use gathering::Gathering;
pub(crate) use index::truncate_for_index;
pub(crate) use lookups::{Lookups, MISSES_BEFORE_LISTING};
pub(crate) use persist::etag_of;
pub use precondition::{Precondition, Tag, Tags};
pub(crate) use prepare::Prepared;
pub use quota::DEFAULT_USER_QUOTA;
pub(crate) use quota::{Quotas, are_only_old_versions};
pub(crate) use rows::{
    IS_SMALL, SELECT_WITH_BODIES, StoredAndLive, documents_of, info_at, parse, read_address, read_info,
    read_stored_and_live, read_template, small_documents_at, stored_xui, usage_of,
};
pub(crate) use served::XcapDocument;
pub(crate) use situation::{Mutation, Situation, WriteRequest};
pub(crate) use slot::Slot;
use slot::not_found;
pub(crate) use storable::check_storable;
pub use write::{Link, Written};
pub(crate) use write::{count_followers, still_followed};
