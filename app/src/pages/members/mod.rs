//! Holds the page of a group's members, and the matrix of users by groups.

pub mod api;
mod forms;
#[cfg(feature = "ssr")]
pub(crate) mod load;
pub(crate) mod view;

use common::change::membership::Member;
use common::wire::records::DocumentInfo;
use serde::{Deserialize, Serialize};

use crate::report::Status;
use crate::report::board::Part;
use crate::widgets::List;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Members {
    pub group: DocumentInfo,
    pub list: List<Member>,
    pub status: Status,
}

/// Holds a group's members, and what [`Members`] was released without.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GroupPage {
    pub(crate) members: Box<Members>,
    /// An incident group's page says when it ends.
    pub(crate) ending: Option<Part>,
}
