//! Defines what the store keeps beside a document, so that lists, searches and checks need not parse it.

use std::collections::BTreeSet;

use crate::model::{Item, Path};
use crate::value::uri;

/// Holds what lists show of a document, and what searches look through.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub title: String,
    pub detail: String,
    /// A search also finds the document by these.
    pub keywords: BTreeSet<String>,
    /// These are the keys of the actions that the document allows.
    pub permissions: BTreeSet<&'static str>,
    pub facts: Vec<Fact>,
}

/// A fact is something in a document that the checks across documents look at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub topic: Topic,
    pub value: String,
    pub path: Path,
    /// This is the user that the fact is about, if that is not the document's owner.
    pub about: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    /// Some settings contradict one another, and the value says how.
    Finding,
    Alias,
    CallTarget,
    /// An emergency call or alert goes to this user.
    Recipient,
    /// A profile says that its user is in this group.
    ListedGroup,
    /// An emergency or imminent peril call goes to this group.
    EmergencyGroup,
    /// The document names this group for any other purpose.
    OtherGroup,
    /// The document is this group's own.
    Group,
    DisabledGroup,
    Member,
    Layer2Id,
    UserInfoId,
    /// A handset configuration is for this user.
    HandsetUser,
    /// The document is a default profile, with this [`super::default_profile_key`].
    DefaultProfile,
    /// An initial configuration names the default profile with this key.
    WantedDefaultProfile,
    /// This user's handset starts with the profile.
    PreSelected,
}

impl Fact {
    pub fn new(topic: Topic, value: String, path: Path) -> Self {
        Self { topic, value, path, about: None }
    }

    pub(super) fn finding(path: Path, message: &str) -> Self {
        Self::new(Topic::Finding, message.to_owned(), path)
    }

    /// Makes a fact from an item whose value is a user's or a group's ID.
    pub fn naming(topic: Topic, item: &Item<'_>) -> Self {
        Self::new(topic, uri::canonical(&item.value()), item.path())
    }
}
