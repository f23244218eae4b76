//! Plans work on many documents, and applies the plans.
//!
//! [`crate::Access::plan_request`] works a request out into a [`Plan`] without the write lock. The plan has a preview
//! with a fingerprint. [`crate::Access::apply`] then sends the plan through the write path as one batch, on condition
//! that no document has changed since. The server keeps nothing between the two: the console sends the request again
//! with the fingerprint, and the progress comes back in the answer's stream.
//!
//! While a plan is applied, the batch gathers rows into long `INSERT` statements, and its reads do not see a row that
//! is still waiting. That is safe because a plan writes each address only once, however often it was edited.
//!
//! - `planner` reads for a plan, and `drafts` holds its writes. `slot` describes where each goes, and `compressed`
//!   keeps their texts small. `entities` holds what it does to teams, handsets and the schedule.
//! - `finish` makes the plan, with the help of `preview` and `consequences`, which describe it to people.
//! - `apply` writes it, and `directory_change` does the part of that which lies outside the documents.
//! - `edit`, `convert` and `undo` each plan their kinds of task. `undo_directory` and `undo_entities` undo what
//!   lies outside documents.

mod apply;
mod compressed;
mod consequences;
mod convert;
pub mod directory_change;
mod drafts;
pub mod edit;
mod entities;
mod finish;
pub mod planner;
mod preview;
pub mod slot;
mod undo;
mod undo_directory;
mod undo_entities;

use common::address::Address;
use common::change::convert::Findings;
use common::ids::Domain;
use common::release::Release;
use common::usage::Usage;
use common::wire::fleet::Consequences;
use common::wire::import::Layout;
use common::wire::records::DocumentInfo;
use common::wire::task::Preview;

use self::compressed::CompressedText;
use self::directory_change::DirectoryChange;
use crate::access::teams::TeamLimit;
use crate::directory::entities::EntityChange;

/// Is called with the number of documents that are done, and with their total.
pub type Progress<'p> = &'p (dyn Fn(usize, usize) + Sync);

pub struct Plan {
    pub preview: Preview,
    pub consequences: Consequences,
    /// These are empty unless the task is a conversion.
    pub findings: Findings,
    /// These say how each roster of an import was understood.
    pub layouts: Vec<Layout>,
    release_change: Option<ReleaseChange>,
    writes: Vec<PlannedWrite>,
    directory_changes: Vec<DirectoryChange>,
    entity_changes: Vec<EntityChange>,
    /// This was the newest record of the change log when the planning began.
    planned_after: i64,
    /// The plan ends these incident groups, so none may be in an emergency when it is applied.
    calm_groups: Vec<String>,
    /// The plan has been found to stay within these teams.
    checked_limit: Option<TeamLimit>,
    /// The change log has this in place of the principal's channel.
    pub(crate) logged_channel: Option<&'static str>,
}

/// An organisation comes to follow another release.
struct ReleaseChange {
    domain: Domain,
    release: Release,
}

struct PlannedWrite {
    usage: &'static Usage,
    address: Address,
    domain: Domain,
    /// The plan was made from this version. It is `None` if there was no document.
    stored: Option<Box<DocumentInfo>>,
    /// A write without a body deletes the document.
    body: Option<CompressedText>,
    template: Option<String>,
    /// The write follows from an operation that the principal may make, even if they may not edit such a document.
    is_follow_on: bool,
}
