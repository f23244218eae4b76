//! Defines teams, and users' places in them.

use std::collections::BTreeSet;

use common::ids::Domain;
use common::text::name_key;
use common::wire::teams::NO_TEAM;
use serde::{Deserialize, Serialize};
use sqlx::AnyConnection;

use super::entities::{Entity, EntityKind, LogLine, decode};
use crate::error::{Error, Result, one_line, refuse};

#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Team {
    pub id: String,
    pub name: String,
    /// No two teams of an organisation have the same key.
    pub name_key: String,
    pub groups: Vec<String>,
    pub emergency_group: Option<String>,
    pub template: Option<String>,
}

/// Holds all that a team gives its users at one time.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Offer {
    /// These include the emergency group, and the team's incident groups.
    pub groups: Vec<String>,
    pub emergency_group: Option<String>,
}

/// Says which team a user is in.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Placement {
    pub user: String,
    pub team: String,
    pub gifts: Gifts,
}

/// Remembers what a user has from their team, so that just this can be taken back. It is no second list of members:
/// only the documents say who is in a group.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Gifts {
    /// The team offered this when it last reached the user. A group here that they have left is not given again.
    pub offer: Offer,
    /// The user is in these groups through the team, and not in their own right.
    pub groups: BTreeSet<String>,
    /// These emergency groups were chosen for the user. They stay their own, even in a team that has the same.
    pub own_emergency_groups: BTreeSet<String>,
    /// The user's emergency calls went to this group before a team sent them elsewhere.
    pub emergency_group_before: Option<String>,
    /// The move sent their emergency calls to this group, as the team has none.
    pub stand_in: Option<String>,
}

impl Gifts {
    pub fn change_group_id(&mut self, old: &str, new: &str) {
        let Self { offer, groups, own_emergency_groups, emergency_group_before, stand_in } = self;
        let ids =
            offer.groups.iter_mut().chain(&mut offer.emergency_group).chain(emergency_group_before).chain(stand_in);
        ids.filter(|id| *id == old).for_each(|id| new.clone_into(id));
        replace_in(groups, old, new);
        replace_in(own_emergency_groups, old, new);
    }
}

pub(super) fn replace_in(ids: &mut BTreeSet<String>, old: &str, new: &str) {
    if ids.remove(old) {
        ids.insert(new.to_owned());
    }
}

impl Team {
    /// Checks the name, which the caller must also find to be free.
    pub fn rename(&mut self, typed: &str) -> Result<()> {
        let name = one_line("team's name", typed)?;
        if name.is_empty() || name.eq_ignore_ascii_case(NO_TEAM) || name.contains('"') {
            return refuse(format!("A team needs a name, which cannot be {NO_TEAM} or have a \" in it."));
        }
        self.name_key = name_key(&name);
        self.name = name;
        Ok(())
    }
}

impl Entity for Team {
    const KIND: EntityKind = EntityKind::Team;

    fn key(&self) -> String {
        self.id.clone()
    }

    fn log_line(old: Option<&Self>, new: Option<&Self>) -> Option<LogLine> {
        let action = match (old, new) {
            (None, _) => "created",
            (Some(_), Some(_)) => "changed",
            (Some(_), None) => "deleted",
        };
        Some(LogLine { action, subject: new.or(old)?.name.clone() })
    }
}

impl Entity for Placement {
    const KIND: EntityKind = EntityKind::Placement;

    fn key(&self) -> String {
        self.user.clone()
    }

    fn log_line(old: Option<&Self>, new: Option<&Self>) -> Option<LogLine> {
        let action = match (old, new) {
            (Some(old), Some(new)) if old.team == new.team => return None,
            (Some(_), Some(_)) => "moved to another team",
            (None, _) => "put in a team",
            (Some(_), None) => "taken out of a team",
        };
        Some(LogLine { action, subject: new.or(old)?.user.clone() })
    }
}

/// Returns the organisation's teams in the order of their names. The caller checks access.
pub(crate) async fn all(connection: &mut AnyConnection, domain: &str) -> Result<Vec<Team>> {
    let select = sqlx::query_scalar("SELECT details FROM teams WHERE organisation = $1").bind(domain);
    let rows: Vec<String> = select.fetch_all(connection).await?;
    let mut teams = rows.iter().map(|details| decode::<Team>(details)).collect::<Result<Vec<_>>>()?;
    teams.sort_by_cached_key(|team| crate::store::search::sort_name(&team.name));
    Ok(teams)
}

pub(crate) fn find<'t>(teams: &'t [Team], domain: &str, typed: &str) -> Result<&'t Team> {
    let key = name_key(&common::text::clean(typed));
    teams.iter().find(|team| team.name_key == key).ok_or_else(|| Error::NotFound(format!("team “{typed}” in {domain}")))
}

/// Returns the users who are in the team, without those who have been removed.
pub(crate) async fn users_in(connection: &mut AnyConnection, domain: &Domain, team: &str) -> Result<Vec<String>> {
    let select = sqlx::query_scalar(
        "SELECT p.mcptt_id FROM placements p JOIN users u ON u.mcptt_id = p.mcptt_id
         WHERE p.organisation = $1 AND p.team = $2 AND u.organisation = $1 AND u.deleted = 0",
    );
    Ok(select.bind(domain.as_str()).bind(team).fetch_all(connection).await?)
}
