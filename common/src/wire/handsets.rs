//! Describes the inventory of handsets, and how far changes have reached the radios.
//!
//! A handset is given as it was typed: by its IMEI, its URN or its label. Times are seconds since 1970, in UTC.

use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::wire::records::Listing;

/// Says whether a radio has fetched what it should have. Whether it has applied that cannot be known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum HandsetState {
    UpToDate,
    /// One of the user's handsets has fetched the newest version, in a request that did not say which.
    Unsure,
    Behind,
    #[default]
    NeverSeen,
    /// It has been seen, but has no user now.
    Spare,
    Lost,
}

impl HandsetState {
    pub fn label(self) -> &'static str {
        match self {
            Self::UpToDate => "up to date",
            Self::Unsure => "unsure",
            Self::Behind => "behind",
            Self::NeverSeen => "never seen",
            Self::Spare => "spare",
            Self::Lost => "lost",
        }
    }
}

/// Says which handsets a list has. [`Reach`] lists those that are behind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum HandsetFilter {
    #[default]
    All,
    Lost,
    NeverSeen,
    WithoutUser,
}

/// Describes a handset, for lists and for scripts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HandsetRecord {
    /// This is the instance ID in its canonical spelling. The change log has it as the subject of the handset's records.
    pub id: String,
    pub organisation: String,
    /// These are the 15 digits that the handset's own label shows.
    pub imei: Option<String>,
    pub label: Option<String>,
    pub model: Option<String>,
    pub user: Option<String>,
    pub user_name: Option<String>,
    pub first_seen: Option<i64>,
    pub last_seen: Option<i64>,
    pub state: HandsetState,
}

impl HandsetRecord {
    /// Returns what people call the handset.
    pub fn title(&self) -> &str {
        self.label.as_deref().or(self.imei.as_deref()).unwrap_or(&self.id)
    }
}

/// Holds all that is known of one handset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HandsetDetails {
    #[serde(flatten)]
    pub handset: HandsetRecord,
    pub documents: Vec<DocumentFetch>,
    /// These users have named the handset in their requests too. That changes nothing in its record.
    pub other_users: Vec<String>,
    /// This many tokens that were issued for the handset are in force.
    pub token_count: usize,
}

/// Compares one document with the version of it that a radio last fetched.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DocumentFetch {
    /// The document is stored at this address.
    pub address: Address,
    pub kind: String,
    pub title: String,
    /// The radio should have this revision, or a later one.
    pub revision: i64,
    pub fetched: Option<Fetched>,
    pub state: FetchState,
}

impl DocumentFetch {
    pub fn new(address: Address, kind: String, title: String, revision: i64) -> Self {
        Self { address, kind, title, revision, fetched: None, state: FetchState::Missing }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fetched {
    pub revision: i64,
    /// This is `None` once that revision has been pruned.
    pub etag: Option<String>,
    pub at: i64,
    /// The radio has acknowledged a notification of this version over SIP, and has not fetched it over XCAP.
    pub is_acknowledged: bool,
    /// The request named no handset, so it is known only to be the user's.
    pub is_by_user: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FetchState {
    Current,
    /// One of the user's handsets has fetched it, which may be another one.
    Unsure,
    Outdated,
    Missing,
    /// The radio has never fetched a document of this kind, or the document is its user's own data. It does not count.
    NotExpected,
}

impl FetchState {
    pub fn label(self) -> &'static str {
        match self {
            Self::Current => "fetched",
            Self::Unsure => "fetched by one of the user's handsets",
            Self::Outdated => "fetched an older version",
            Self::Missing => "not fetched",
            Self::NotExpected => "not expected",
        }
    }
}

/// Says which radios and which change to ask about. With nothing set, it is all documents of the whole organisation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ReachQuery {
    pub team: Option<String>,
    pub user: Option<String>,
    pub handset: Option<String>,
    /// Only the radios that get a document of this change set count, and only those documents.
    pub change_set: Option<i64>,
    /// This page of [`Reach::waiting`] is given, or with `None` all of its rows.
    pub page: Option<u32>,
}

/// Answers "has the change reached the radios?". A radio is a handset, or a user whose requests name none.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reach {
    #[serde(flatten)]
    pub counts: ReachCounts,
    /// These radios are behind, unsure or never seen, in that order.
    pub waiting: Listing<WaitingRadio>,
}

impl Reach {
    pub fn new(counts: ReachCounts, waiting: Listing<WaitingRadio>) -> Self {
        Self { counts, waiting }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReachCounts {
    pub up_to_date: usize,
    pub unsure: usize,
    pub behind: usize,
    pub never_seen: usize,
    /// These get nothing, and are not among [`Self::radios`].
    pub lost: usize,
}

impl ReachCounts {
    pub fn radios(&self) -> usize {
        self.up_to_date + self.unsure + self.behind + self.never_seen
    }

    /// Reads like "Fetched by 10 of 12 radios: 1 behind, 1 never seen."
    pub fn sentence(&self) -> String {
        if self.radios() == 0 {
            return "No radio in service gets these documents.".into();
        }
        let others = [(self.behind, "behind"), (self.unsure, "unsure"), (self.never_seen, "never seen")];
        let others = others.iter().filter(|(count, _)| *count > 0).map(|(count, state)| format!("{count} {state}"));
        let others = Vec::from_iter(others).join(", ");
        let colon = if others.is_empty() { "" } else { ": " };
        format!("Fetched by {} of {}{colon}{others}.", self.up_to_date, crate::text::counted(self.radios(), "radio"))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WaitingRadio {
    /// This is `None` for a user whose requests name no handset.
    pub handset: Option<HandsetRecord>,
    pub user: String,
    pub user_name: Option<String>,
    pub state: HandsetState,
    pub last_seen: Option<i64>,
    /// The radio is not known to have fetched these, each given like "Harbour (Group)".
    pub documents: Vec<String>,
}

/// Says what a handset's record is to be. What is `None` stays, and an empty text clears a value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HandsetSettings {
    pub label: Option<String>,
    pub model: Option<String>,
    pub user: Option<String>,
}

/// Reports handsets lost. An instance ID is only a claim, so the report can reach the handsets' users too.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LostReport {
    pub handsets: Vec<String>,
    /// This is whose they are, where the inventory does not know.
    pub user: Option<String>,
    /// All other tokens of their users are revoked as well.
    pub revoke_tokens: bool,
    pub disable_user: bool,
}

impl LostReport {
    pub fn new(handsets: Vec<String>) -> Self {
        Self { handsets, ..Self::default() }
    }
}
