//! What the store keeps beside a document, so that lists, searches and checks need not parse it.

use std::collections::BTreeSet;

use crate::model::{Item, Path};
use crate::value::uri;

/// What lists show of a document, and what searches look through.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub title: String,
    pub detail: String,
    /// What else a search finds the document by.
    pub keywords: BTreeSet<String>,
    /// The keys of the actions that it allows.
    pub permissions: BTreeSet<&'static str>,
    pub facts: Vec<Fact>,
}

/// Something in a document that the checks across documents look at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub topic: Topic,
    pub value: String,
    pub path: Path,
    /// The user that it is about, if that is not the document's owner.
    pub about: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    /// Settings that contradict one another. The value says how.
    Finding,
    Alias,
    CallTarget,
    /// Whom an emergency call or alert goes to.
    Recipient,
    /// A group that a profile says its user is in.
    ListedGroup,
    /// Where an emergency or imminent peril call goes.
    EmergencyGroup,
    /// A group that is named for any other purpose.
    OtherGroup,
    /// The ID of the group whose document this is.
    Group,
    DisabledGroup,
    Member,
    Layer2Id,
    UserInfoId,
    /// A user that a handset configuration is for.
    HandsetUser,
    /// What a profile of no user goes by, as [`super::default_profile_key`] puts it.
    DefaultProfile,
    /// The one that an initial configuration names.
    WantedDefaultProfile,
    /// The user whose handset starts with this profile.
    PreSelected,
}

impl Fact {
    pub fn new(topic: Topic, value: String, path: Path) -> Self {
        Self { topic, value, path, about: None }
    }

    pub(super) fn finding(path: Path, message: &str) -> Self {
        Self::new(Topic::Finding, message.to_owned(), path)
    }

    /// For an item whose value is a user's or a group's ID.
    pub fn naming(topic: Topic, item: &Item<'_>) -> Self {
        Self::new(topic, uri::canonical(&item.value()), item.path())
    }
}
