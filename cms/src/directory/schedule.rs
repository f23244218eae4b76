//! Defines the entries of the schedule. An entry holds what was meant, and is planned only when it runs.

use std::collections::{BTreeMap, BTreeSet};

use common::wire::schedule::EntryKind;
use serde::{Deserialize, Serialize};

use super::entities::{Entity, EntityChange, EntityKind, LogLine};
use super::teams::{Gifts, replace_in};
use crate::access::{Channel, Principal};
use crate::error::{Error, Result, one_line};

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub id: i64,
    pub due_at: i64,
    pub step: Step,
    pub author: Author,
    pub reason: String,
    pub hold: Option<Hold>,
}

/// Says why an entry that is due has not run.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Hold {
    pub cause: String,
    /// The entry runs by itself once its group's emergency is over. Any other waits for a person.
    pub is_for_emergency: bool,
}

/// Names whose rights an entry runs with.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Author {
    pub name: String,
    pub credential: AuthorCredential,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum AuthorCredential {
    /// The author could open the database, as on the command line.
    Operator,
    Account,
    Token(String),
}

/// Users and groups go by their full IDs here, and teams by their numbers. A team that is `None` is no team.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Step {
    Join {
        group: String,
        users: BTreeSet<String>,
        until: Option<i64>,
    },
    Leave {
        group: String,
        users: BTreeSet<String>,
        replacement: Option<String>,
    },
    Move(Move),
    StartIncident(Incident),
    /// These users are in the group only until then.
    EndJoin {
        group: String,
        users: BTreeSet<String>,
    },
    /// These users are only lent to the team.
    EndMove {
        team: Option<String>,
        homes: BTreeMap<String, Home>,
    },
    /// This entry is what makes a group an incident group. The teams give it to their users.
    EndIncident {
        group: String,
        teams: BTreeSet<String>,
    },
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Move {
    pub team: Option<String>,
    pub users: BTreeSet<String>,
    pub until: Option<i64>,
    /// These two are the answers that the author gave to the preview.
    pub replacement: Option<String>,
    pub replaces_own_emergency_group: bool,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Incident {
    pub group: String,
    pub name: Option<String>,
    pub teams: BTreeSet<String>,
    pub users: BTreeSet<String>,
    /// The new group starts from this one's settings.
    pub like: Option<String>,
    pub until: i64,
}

/// Says where a lent user goes back to.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Home {
    pub team: Option<String>,
    /// The user had left these groups of that team, and so does not get them on coming back.
    pub declined: BTreeSet<String>,
    pub effects: LoanEffects,
}

/// Holds what a loan has done that the user's place in the team does not record.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LoanEffects {
    /// Holds the user's own emergency groups that the loan replaced, by the paths of their fields.
    pub replaced_own: BTreeMap<String, String>,
    /// A user who is lent to no team has no place that could hold these.
    pub gifts_without_team: Gifts,
}

impl Home {
    fn change_group_id(&mut self, old: &str, new: &str) {
        replace_in(&mut self.declined, old, new);
        self.effects.replaced_own.values_mut().filter(|id| *id == old).for_each(|id| new.clone_into(id));
        self.effects.gifts_without_team.change_group_id(old, new);
    }
}

impl Author {
    pub fn of(principal: &Principal) -> Self {
        let credential = match (&principal.token, principal.channel) {
            (Some(id), _) => AuthorCredential::Token(id.clone()),
            (None, Channel::CommandLine) => AuthorCredential::Operator,
            (None, _) => AuthorCredential::Account,
        };
        Self { name: principal.name.clone(), credential }
    }
}

impl Step {
    pub fn kind(&self) -> EntryKind {
        match self {
            Self::Join { .. } => EntryKind::Join,
            Self::Leave { .. } => EntryKind::Leave,
            Self::Move(_) => EntryKind::Move,
            Self::StartIncident(_) => EntryKind::IncidentStart,
            Self::EndJoin { .. } => EntryKind::JoinEnd,
            Self::EndMove { .. } => EntryKind::MoveEnd,
            Self::EndIncident { .. } => EntryKind::IncidentEnd,
        }
    }

    /// Describes the step for the change log. It names no user, as supervisors of other teams may read it.
    fn summary(&self) -> String {
        match self {
            Self::Join { group, .. } => format!("joining {group}"),
            Self::Leave { group, .. } => format!("leaving {group}"),
            Self::Move(_) => "a move to a team".into(),
            Self::StartIncident(Incident { group, .. }) => format!("the start of {group}"),
            Self::EndJoin { group, .. } => format!("the end of memberships in {group}"),
            Self::EndMove { .. } => "a return from a team".into(),
            Self::EndIncident { group, .. } => format!("the end of {group}"),
        }
    }

    pub fn is_an_ending(&self) -> bool {
        matches!(self, Self::EndJoin { .. } | Self::EndMove { .. } | Self::EndIncident { .. })
    }

    pub fn is_of_an_incident(&self) -> bool {
        matches!(self, Self::StartIncident(_) | Self::EndIncident { .. })
    }

    pub fn group(&self) -> Option<&String> {
        match self {
            Self::Join { group, .. }
            | Self::Leave { group, .. }
            | Self::StartIncident(Incident { group, .. })
            | Self::EndJoin { group, .. }
            | Self::EndIncident { group, .. } => Some(group),
            Self::Move(_) | Self::EndMove { .. } => None,
        }
    }

    /// Returns the group's ID if the step ends an incident group.
    pub fn incident_group(&self) -> Option<&String> {
        self.group().filter(|_| self.kind() == EntryKind::IncidentEnd)
    }

    pub fn until(&self) -> Option<i64> {
        match self {
            Self::Join { until, .. } | Self::Move(Move { until, .. }) => *until,
            Self::StartIncident(incident) => Some(incident.until),
            _ => None,
        }
    }

    pub fn users(&self) -> Vec<&String> {
        match self {
            Self::Join { users, .. }
            | Self::Leave { users, .. }
            | Self::Move(Move { users, .. })
            | Self::StartIncident(Incident { users, .. })
            | Self::EndJoin { users, .. } => users.iter().collect(),
            Self::EndMove { homes, .. } => homes.keys().collect(),
            Self::EndIncident { .. } => Vec::new(),
        }
    }

    /// Tells whether nobody is left for the step to concern.
    pub fn is_idle(&self) -> bool {
        !self.is_of_an_incident() && self.users().is_empty()
    }

    /// Gives each user the ID that `new_id` returns, or with `None` takes them out of the step.
    pub fn map_users(&mut self, new_id: impl Fn(&String) -> Option<String>) {
        match self {
            Self::Join { users, .. }
            | Self::Leave { users, .. }
            | Self::Move(Move { users, .. })
            | Self::StartIncident(Incident { users, .. })
            | Self::EndJoin { users, .. } => *users = users.iter().filter_map(new_id).collect(),
            Self::EndMove { homes, .. } => {
                *homes = homes.iter().filter_map(|(user, home)| Some((new_id(user)?, home.clone()))).collect();
            }
            Self::EndIncident { .. } => {}
        }
    }

    pub fn change_group_id(&mut self, old: &str, new: &str) {
        let ids: Vec<&mut String> = match self {
            Self::Join { group, .. } | Self::EndJoin { group, .. } | Self::EndIncident { group, .. } => vec![group],
            Self::Leave { group, replacement, .. } => replacement.iter_mut().chain([group]).collect(),
            Self::Move(Move { replacement, .. }) => replacement.iter_mut().collect(),
            Self::StartIncident(Incident { like, .. }) => like.iter_mut().collect(),
            Self::EndMove { homes, .. } => {
                return homes.values_mut().for_each(|home| home.change_group_id(old, new));
            }
        };
        ids.into_iter().filter(|id| *id == old).for_each(|id| new.clone_into(id));
    }
}

impl Entity for Entry {
    const KIND: EntityKind = EntityKind::Entry;

    fn key(&self) -> String {
        self.id.to_string()
    }

    fn log_line(old: Option<&Self>, new: Option<&Self>) -> Option<LogLine> {
        let action = match (old, new) {
            (None, _) => "scheduled",
            (Some(old), Some(new)) if new.hold.is_some() && new.hold != old.hold => "held",
            (Some(old), Some(new)) if new.step.kind() != old.step.kind() => "started",
            (Some(_), Some(_)) => "changed",
            (Some(_), None) => "closed",
        };
        let entry = old.or(new)?;
        Some(LogLine { action, subject: format!("entry {}: {}", entry.id, entry.step.summary()) })
    }
}

/// Gives the entries that a plan adds the reason that it is applied with, which was not known while it was made.
pub(crate) fn give_reason(changes: &mut [EntityChange], reason: &str) -> Result<()> {
    for change in changes.iter_mut().filter(|change| change.kind == EntityKind::Entry) {
        if let [None, Some(entry)] = change.versions::<Entry>()?
            && entry.reason.is_empty()
        {
            let entry = Entry { reason: one_line("reason", reason)?, ..entry };
            change.new = Some(serde_json::to_string(&entry).map_err(Error::internal)?);
        }
    }
    Ok(())
}
