//! Describes teams, and where each of a user's groups and emergency settings comes from.

use serde::{Deserialize, Serialize};

use crate::change::rewrite::Named;
use crate::wire::records::ListQuery;

/// This word stands for no team, wherever a team is asked for. No team can have it as its name.
pub const NO_TEAM: &str = "(none)";

/// A search that has this before a name keeps only what belongs to that team's users.
const TEAM_FILTER: &str = "team:";

/// Says what a team is to be. When a team is changed, what is `None` stays, and an empty text clears a value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TeamSettings {
    pub name: Option<String>,
    /// These take the place of the team's groups.
    pub groups: Option<Vec<String>>,
    /// These are added to its groups, and those taken away, whatever others it has by then.
    pub add_groups: Vec<String>,
    pub remove_groups: Vec<String>,
    /// The team's users also join this group.
    pub emergency_group: Option<String>,
    /// A new user in the team gets this template, unless another is chosen.
    pub template: Option<String>,
}

/// Describes a team, for lists and for scripts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TeamRecord {
    pub name: String,
    pub groups: Vec<Named>,
    /// The team's users are in these too, until they end.
    pub incident_groups: Vec<Named>,
    pub emergency_group: Option<Named>,
    pub template: Option<String>,
    /// This is `None` for a team outside the reader's limit, of which they learn only the name.
    pub user_count: Option<usize>,
}

/// Says who has given a user a group or a setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Source {
    Team,
    Template,
    /// Nobody chose the setting for this user. It is the organisation's default, or else the user's first group.
    Default,
    Own,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Team => "team",
            Self::Template => "template",
            Self::Default => "default",
            Self::Own => "own",
        }
    }
}

/// Holds a user's team, and each of their groups and emergency settings with its source.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Origins {
    pub team: Option<String>,
    /// A user who is only lent to their team goes back at this time.
    pub team_until: Option<i64>,
    /// They then go back to this team, if they had one.
    pub home_team: Option<String>,
    pub groups: Vec<GroupOrigin>,
    pub emergency_settings: Vec<SettingOrigin>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GroupOrigin {
    pub group: Named,
    pub source: Source,
    /// The user leaves the group at this time, as their membership or the group itself ends.
    pub until: Option<i64>,
}

impl GroupOrigin {
    pub fn new(group: Named, source: Source, until: Option<i64>) -> Self {
        Self { group, source, until }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SettingOrigin {
    /// This is the field's label.
    pub setting: String,
    /// The calls or alerts go to this group or user.
    pub target: Named,
    pub source: Source,
}

impl SettingOrigin {
    pub fn new(setting: String, target: Named, source: Source) -> Self {
        Self { setting, target, source }
    }
}

// The filter travels in the search text, so it reaches every list, export and bulk change that takes a query.
impl ListQuery {
    /// Returns the query with its search narrowed to one team, to [`NO_TEAM`], or with `None` to no team in particular.
    pub fn with_team(self, team: Option<&str>) -> Self {
        let (words, _) = self.words_and_team();
        let filter = team.map(|team| format!("{TEAM_FILTER}\"{}\"", team.replace('"', ""))).unwrap_or_default();
        Self { search: format!("{words} {filter}").trim().to_owned(), ..self }
    }

    /// Splits the search into its words and the team that `team:north` or `team:"Station 1"` names.
    pub fn words_and_team(&self) -> (String, Option<String>) {
        let parts = self.search.split_once(TEAM_FILTER);
        let Some((before, rest)) = parts.filter(|(before, _)| before.is_empty() || before.ends_with(' ')) else {
            return (self.search.clone(), None);
        };
        let (team, after) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
            None => rest.split_once(' ').unwrap_or((rest, "")),
        };
        let words = format!("{} {}", before.trim(), after.trim()).trim().to_owned();
        (words, Some(team.trim().to_owned()).filter(|team| !team.is_empty()))
    }
}
