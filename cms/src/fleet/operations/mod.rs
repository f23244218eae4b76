//! Works out all that follows from what a person means to do to users and groups, so that a fact is stated once.
//!
//! Nothing here knows a release's paths: `common::usage::references` says which fields name a user or a group.
//!
//! - `settle` completes a document that a person has edited, and notes what other documents must learn of it.
//!   `pointing` does the part of that which concerns one address and its name.
//! - `memberships`, `names`, `ids` and `removal` carry one kind of change into every document that it touches.
//!   `member_queue` holds the groups' side of memberships until the end.
//! - `users`, `groups`, `defaults`, `documents` and `repairs` plan the operations from those parts.
//! - `new_profiles` makes the profile that a new user starts with, and `lookup` finds users and groups.

mod defaults;
pub mod documents;
mod groups;
mod ids;
mod lookup;
mod member_queue;
mod memberships;
mod names;
pub mod new_profiles;
pub mod pointing;
mod removal;
mod repairs;
mod settle;
mod users;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use common::change::rewrite::Named;
use common::change::targets::Targets;
use common::ids::Domain;
use common::value::Referent;
use common::xml::Document;

pub(crate) use removal::GroupRemoval;
pub(crate) use settle::{ProfileGroups, Settled, problem};

use self::member_queue::MemberChanges;
use self::names::Renaming;
use self::new_profiles::StartingPoint;
use super::plan::planner::Planner;
use super::schedule::Loans;
use crate::error::Result;

/// Holds what the operations of one plan have still to write, and what they have looked up.
#[derive(Default)]
pub(crate) struct Pending {
    /// A group is written once, however many of its members change. The key has its organisation and its ID.
    members: BTreeMap<(Domain, String), MemberChanges>,
    renamings: BTreeMap<(Referent, String), Renaming>,
    /// These are the names as they are stored, by organisation and ID.
    stored_names: HashMap<(Domain, Referent, String), Option<String>>,
    /// These are the IDs that short IDs and names of groups stand for.
    typed_groups: HashMap<(Domain, String), Option<String>>,
    defaults: BTreeMap<Domain, Targets>,
    replacement_groups: BTreeMap<Domain, Named>,
    starting_profiles: HashMap<StartingPoint, (Arc<Document>, bool)>,
    users_without_alerts: usize,
    /// The operation has seen to the teams of these users, whom it makes or brings back.
    pub placed_new_users: BTreeSet<String>,
    /// The principal lent these users to another team, and gets them back.
    pub users_coming_home: BTreeSet<String>,
    /// The plan changes an incident group that the principal may change, whoever its members are.
    pub changes_own_incident: bool,
    /// An undo has found that documents of these users and groups have changed since.
    pub changed_since: BTreeSet<String>,
    /// This is forgotten whenever the plan changes the schedule.
    pub loans: BTreeMap<Domain, Arc<Loans>>,
    /// An ending keeps the reason of the entry that started it.
    pub reason_of_entry: String,
}

impl Planner<'_> {
    /// Carries what is pending into the other documents.
    pub async fn spread(&mut self) -> Result<()> {
        self.write_members().await?;
        self.spread_names().await?;
        self.tell_of_withheld_alerts();
        Ok(())
    }
}
