//! Holds a user's page: their documents and groups, and all that can be done to them.

#[cfg(feature = "ssr")]
pub(crate) mod load;
pub(crate) mod view;

use serde::{Deserialize, Serialize};

use crate::report::Report;
#[cfg(feature = "ssr")]
use crate::report::{Block, Cell};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UserPage {
    /// Its title is the user's name, and its blocks end with the heading for their groups.
    pub(crate) report: Report,
    domain: String,
    id: String,
    groups: Vec<UserGroup>,
}

/// Describes a group that has the user as a member, or that their emergency calls go to.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct UserGroup {
    id: String,
    /// The organisation has no such group if this is `None`.
    name: Option<String>,
    is_member: bool,
    is_for_emergencies: bool,
}

const NO_GROUP: &str = "No group has this user as a member.";

#[cfg(feature = "ssr")]
impl UserPage {
    /// Returns the page without the controls for renaming, joining and leaving.
    pub(crate) fn into_report(self) -> Report {
        let link =
            |group: UserGroup| Cell::link(group.name.as_ref().unwrap_or(&group.id), crate::links::members(&group.id));
        let groups: Vec<_> = self.groups.into_iter().filter(|group| group.is_member).map(link).collect();
        let mut report = self.report;
        report.blocks.push(Block::Facts(if groups.is_empty() { vec![Cell::text(NO_GROUP)] } else { groups }));
        report
    }
}
