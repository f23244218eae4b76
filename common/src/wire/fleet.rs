//! Describes what a person means to do to users and groups, and what would follow from it.
//!
//! IDs are as they were typed. So they may be short, and a group may go by its name.

use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::wire::checks::{Finding, Repair, Severity};
use crate::wire::handsets::{HandsetSettings, LostReport};
use crate::wire::import::{Import, Reading};
use crate::wire::schedule::{IncidentGroup, Timing};
use crate::wire::task::{File, Task};
use crate::wire::teams::TeamSettings;

/// Asks for one operation, which is planned, previewed and then applied as one change set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// This is the organisation's domain. A task or an import names its own, so for those it may be empty.
    #[serde(default)]
    pub organisation: String,
    pub operation: Operation,
    #[serde(default)]
    pub choices: Choices,
    /// Joins, moves to a team and incident groups take both times. Leaving takes only a start.
    #[serde(default)]
    pub timing: Timing,
}

impl Request {
    pub fn new(organisation: impl Into<String>, operation: Operation) -> Self {
        Self { organisation: organisation.into(), operation, choices: Choices::default(), timing: Timing::default() }
    }
}

impl From<Task> for Request {
    fn from(task: Task) -> Self {
        Self::new("", Import::of_task(task).map_or_else(Operation::Task, Operation::Import))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Operation {
    AddUser(NewUser),
    /// Gives a user another name, another ID, or both.
    RenameUser {
        user: String,
        name: Option<String>,
        id: Option<String>,
    },
    DisableUsers {
        users: Vec<String>,
    },
    EnableUsers {
        users: Vec<String>,
    },
    RemoveUsers {
        users: Vec<String>,
    },
    AddGroup {
        id: String,
        name: Option<String>,
        members: Vec<String>,
    },
    /// Gives a group another name, another ID, or both.
    RenameGroup {
        group: String,
        name: Option<String>,
        id: Option<String>,
    },
    RemoveGroup {
        group: String,
    },
    Join {
        group: String,
        users: Vec<String>,
    },
    Leave {
        group: String,
        users: Vec<String>,
    },
    /// The members keep their type and priority. Their emergency calls and automatic affiliations move with them.
    Move {
        from: String,
        to: String,
        users: Vec<String>,
    },
    AddTeam(TeamSettings),
    /// Changes a team, and with it the groups and the emergency group of its users.
    SetTeam {
        team: String,
        settings: TeamSettings,
    },
    /// Its users lose what it gave them.
    RemoveTeam {
        team: String,
    },
    /// Swaps what the users' teams gave them for what this one gives. [`super::teams::NO_TEAM`] gives nothing.
    MoveToTeam {
        team: String,
        users: Vec<String>,
    },
    AddIncidentGroup(IncidentGroup),
    /// Moves an incident group's end to the request's [`Timing::until`].
    ExtendIncidentGroup {
        group: String,
    },
    /// Takes an entry off the schedule. What a cancelled ending would have taken back stays for good.
    CancelEntry {
        id: i64,
    },
    /// Makes a scheduled or held change now, with the rights of whoever asks.
    RunEntry {
        id: i64,
    },
    /// Changes a handset's label, model or user. A handset that the inventory lacks is added.
    SetHandset {
        handset: String,
        settings: HandsetSettings,
    },
    RemoveHandsets {
        handsets: Vec<String>,
    },
    BlockHandsets(LostReport),
    /// The tokens that were revoked stay so.
    UnblockHandsets {
        handsets: Vec<String>,
    },
    /// Adds the handsets of a list to the inventory, and changes those that it has.
    ImportHandsets {
        file: File,
        #[serde(default)]
        reading: Reading,
    },
    /// Sets the organisation's defaults, and gives them to the profiles that have no such target yet.
    SetDefaults(Defaults),
    /// Saves a document as a person has edited it, over the version `etag`. A new profile follows `template`.
    Save {
        kind: String,
        address: Address,
        etag: Option<String>,
        body: String,
        template: Option<String>,
    },
    /// Deletes the version `etag` of a document. For a group, or for a user's only profile, that is their removal.
    Delete {
        address: Address,
        etag: String,
    },
    /// Mends all findings that have one of these repairs, or only those about `subject`.
    Repair {
        repairs: Vec<Repair>,
        subject: Option<String>,
    },
    Import(Import),
    Task(Box<Task>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct NewUser {
    pub id: String,
    pub name: Option<String>,
    /// Without one, the user gets the default template.
    pub template: Option<String>,
    /// The user joins these besides their template's groups.
    pub groups: Vec<String>,
    /// This outranks the template's emergency group, and the organisation's.
    pub emergency_group: Option<String>,
    /// The user gets this team's groups and emergency group, and its template unless another is given.
    pub team: Option<String>,
}

impl NewUser {
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), ..Self::default() }
    }
}

/// Holds whom a new profile's emergency calls and alerts go to, if its template names nobody.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Defaults {
    pub emergency_group: Option<String>,
    pub dispatcher: Option<String>,
}

impl Defaults {
    pub fn new(emergency_group: Option<String>, dispatcher: Option<String>) -> Self {
        Self { emergency_group, dispatcher }
    }
}

/// Holds the answers to the questions that a preview may ask.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Choices {
    /// This group takes the place of an emergency group that users leave, or that is removed.
    pub replacement_group: Option<String>,
    /// This user takes the place of a removed user as a recipient of emergency calls and alerts.
    pub replacement_user: Option<String>,
    /// A user does not join a group just because their emergency calls or affiliations are pointed at it.
    pub without_joining: bool,
    /// A team's emergency group also takes the place of one that is the user's own.
    pub replace_own_emergency_group: bool,
    /// Each new danger is an obstacle.
    pub strict: bool,
}

/// Says in people's terms what a plan would bring about.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Consequences {
    /// These read like "12 users join Harbour."
    pub sentences: Vec<String>,
    /// The checks would find these afterwards, and do not now. Dangers come first.
    pub findings: Vec<Finding>,
    /// [`Choices::replacement_group`] has a say in this plan.
    pub asks_for_group: bool,
    /// [`Choices::replacement_user`] has a say in this plan.
    pub asks_for_user: bool,
    /// [`Choices::without_joining`] has a say in this plan.
    pub offers_joining: bool,
    /// [`Choices::replace_own_emergency_group`] has a say in this plan.
    pub offers_team_emergency_group: bool,
    /// A roster names groups that [`Import::create_groups`] would make, or does make.
    pub offers_new_groups: bool,
    /// A save writes nothing but the text that was given.
    pub is_plain_save: bool,
    /// A saved document ends up at this address, as its user's ID changes.
    pub moved_to: Option<Address>,
}

impl Consequences {
    pub fn dangers(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| finding.severity == Severity::Danger)
    }
}

/// Describes a user, for lists and for scripts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserRecord {
    pub id: String,
    /// A user who has no profile has no name.
    pub name: Option<String>,
    pub template: Option<String>,
    #[serde(default)]
    pub team: Option<String>,
    pub disabled: bool,
    /// These groups have the user as a member.
    pub groups: Vec<String>,
    /// The user's emergency calls, imminent peril calls and alerts go to these groups.
    pub emergency_groups: Vec<String>,
}

/// Describes a group, for lists and for scripts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GroupRecord {
    pub id: String,
    pub name: String,
    pub disabled: bool,
    pub member_count: usize,
    /// This many users have it as an emergency group.
    pub emergency_user_count: usize,
    /// An incident group ends at this time.
    #[serde(default)]
    pub until: Option<i64>,
}
