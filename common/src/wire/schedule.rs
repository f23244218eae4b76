//! Describes changes that start and end by themselves. Times are seconds since 1970, in UTC.
//!
//! A sentence gives a time as `2026-12-28T06:00:00Z`, so that a page can find it and show it in the reader's zone.

use serde::{Deserialize, Serialize};

/// Says when an operation is to be made, and when it is to be taken back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Timing {
    /// Without this, the operation is made now.
    pub at: Option<i64>,
    /// Without this, it is made for good.
    pub until: Option<i64>,
}

impl Timing {
    pub fn new(at: Option<i64>, until: Option<i64>) -> Self {
        Self { at, until }
    }
}

/// Describes a group that ends by itself. Its end is the request's [`Timing::until`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct IncidentGroup {
    /// Without one, the ID is made from the name.
    pub id: Option<String>,
    pub name: Option<String>,
    /// Whoever is in one of these teams is a member, also if they move into it later.
    pub teams: Vec<String>,
    pub users: Vec<String>,
    /// The group starts from this one's settings. Without it, that is the first team's emergency group or first
    /// group, or else the organisation's default emergency group.
    pub like: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EntryKind {
    #[default]
    Join,
    Leave,
    Move,
    IncidentStart,
    JoinEnd,
    MoveEnd,
    IncidentEnd,
}

/// Describes an entry of the schedule, for lists and for scripts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScheduleRecord {
    /// The ending of what an entry starts keeps its ID.
    pub id: i64,
    pub kind: EntryKind,
    pub due_at: i64,
    /// What the entry starts will end at this time.
    pub until: Option<i64>,
    /// This reads like "Engine 9 goes back to Station 1."
    pub sentence: String,
    /// The entry is about the group with this ID.
    pub group: Option<String>,
    pub author: String,
    pub reason: String,
    /// The entry is due, and has not run for this reason.
    pub held: Option<String>,
}
