//! Describes what the checks across an organisation's documents find, and how it can be repaired.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Severity {
    /// An emergency call or alert would reach nobody, or a radio could not start.
    Danger,
    /// Documents disagree, or name something that is missing.
    Warning,
    /// Something is untidy, and does no harm.
    Note,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Danger => "danger",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

/// A finding is one cause of trouble, however many documents it shows in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// This is the check's stable ID, such as `missing-group`.
    pub check: String,
    pub severity: Severity,
    /// This is the group, user or value that is the cause. It is empty if the finding stands for several.
    pub subject: String,
    /// These sentences say what is wrong, and for whom.
    pub sentence: String,
    /// This counts the users and groups that are affected. The organisation's own documents count as one.
    pub affected: usize,
    /// Any one of these mends it. The usual one comes first.
    pub repairs: Vec<Repair>,
}

impl Finding {
    /// Makes a finding that has no subject and no repair yet.
    pub fn new(check: &str, severity: Severity, sentence: String) -> Self {
        Self { check: check.into(), severity, subject: String::new(), sentence, affected: 0, repairs: Vec::new() }
    }
}

/// A repair is an operation that mends findings. It travels under its [`Self::name`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Repair {
    RestoreIds,
    CompleteAddresses,
    CreateGroups,
    ForgetGroups,
    ForgetUsers,
    AddMembers,
    UnlistGroups,
    ListGroups,
    RemoveMembers,
    FillTargets,
}

impl Repair {
    /// Repairs that are asked for together are made in this order.
    pub const ALL: [Self; 10] = [
        Self::RestoreIds,
        Self::CompleteAddresses,
        Self::CreateGroups,
        Self::ForgetGroups,
        Self::ForgetUsers,
        Self::AddMembers,
        Self::UnlistGroups,
        Self::ListGroups,
        Self::RemoveMembers,
        Self::FillTargets,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::RestoreIds => "restore-ids",
            Self::CompleteAddresses => "complete-addresses",
            Self::CreateGroups => "create-groups",
            Self::ForgetGroups => "forget-groups",
            Self::ForgetUsers => "forget-users",
            Self::AddMembers => "add-members",
            Self::UnlistGroups => "unlist-groups",
            Self::ListGroups => "list-groups",
            Self::RemoveMembers => "remove-members",
            Self::FillTargets => "fill-targets",
        }
    }

    pub fn by_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|repair| repair.name() == name)
    }

    /// Returns the words on its button.
    pub fn label(self) -> &'static str {
        match self {
            Self::RestoreIds => "Put their own ID back",
            Self::CompleteAddresses => "Complete the address",
            Self::CreateGroups => "Create the group",
            Self::ForgetGroups => "Stop naming the group",
            Self::ForgetUsers => "Stop naming the user",
            Self::AddMembers => "Make them members",
            Self::UnlistGroups => "Take it out of their profiles",
            Self::ListGroups => "List it in their profiles",
            Self::RemoveMembers => "Take them out of the group",
            Self::FillTargets => "Fill in what is missing",
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::RestoreIds => "Sets a profile's MCPTT ID to the one that it is stored under.",
            Self::CompleteAddresses => "Turns a bare word into the address that it stands for.",
            Self::CreateGroups => "Makes the missing group, with the users whose profiles name it as its members.",
            Self::ForgetGroups => {
                "Takes the missing group out of every document. Emergency calls that went to it go to the default \
                 emergency group, or else to the user's first group."
            }
            Self::ForgetUsers => {
                "Takes the missing user out of every document. Emergency calls and alerts that went to them go to the \
                 dispatcher, if there is one."
            }
            Self::AddMembers => "Lets users into the groups that their profiles name.",
            Self::UnlistGroups => {
                "Takes a group out of the profiles of those who are not in it. Emergency calls that went to it go to \
                 the default emergency group, or else to the user's first group."
            }
            Self::ListGroups => "Lists a group in the profiles of its members.",
            Self::RemoveMembers => "Takes out of a group the members whose profiles do not list it.",
            Self::FillTargets => {
                "Sends emergency calls that go nowhere to the default emergency group, or else to the user's first \
                 group, and makes the dispatcher their recipient."
            }
        }
    }

    /// Tells whether it lets someone in or takes something away. Such a repair is only made when asked for by name.
    pub fn is_a_choice(self) -> bool {
        !matches!(self, Self::RestoreIds | Self::CompleteAddresses | Self::ListGroups)
    }

    /// Tells whether it may change groups or configurations in more than who is named in them.
    pub fn needs_administrator(self) -> bool {
        matches!(self, Self::CompleteAddresses | Self::CreateGroups | Self::ForgetGroups)
    }
}
