//! The records that the backend gives out for the things that it stores. Times are seconds since 1970, in UTC.

use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::ids::{ChangeSetId, Domain, ETag};
use crate::release::Release;
use crate::role::Role;
use crate::usage::Usage;

pub const PAGE_SIZE: u32 = 25;
pub const MIN_PASSWORD_LENGTH: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Organisation {
    pub domain: String,
    pub name: String,
    pub allow_all_sections: bool,
    /// Its initial configurations and its default profile can be read without a token.
    pub anonymous_reads: bool,
    /// Every user may change their own aliases, not only those with a grant of their own.
    pub own_aliases: bool,
    /// Only a conversion changes the release.
    #[serde(default)]
    pub release: Release,
}

impl Organisation {
    /// Returns the domain of an organisation that was read from the store.
    pub fn id(&self) -> Domain {
        Domain::trusted(&self.domain)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Account {
    pub name: String,
    pub role: Role,
    pub organisation: Option<String>,
    pub disabled: bool,
    pub created_at: i64,
}

/// Says what a token allows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grant {
    pub label: String,
    pub role: Role,
    pub organisation: Option<String>,
    /// A token with the role `user` has its user's MCPTT ID here.
    pub user: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token {
    pub id: String,
    pub grant: Grant,
    pub created_at: i64,
    pub created_by: String,
    pub revoked: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DocumentInfo {
    pub address: Address,
    pub kind: String,
    pub organisation: String,
    /// It is held without the quotes that HTTP puts around it.
    pub etag: String,
    pub title: String,
    pub detail: String,
    /// The text has this many bytes.
    pub size: i64,
    /// This is the ID of the record in the change log that wrote this version.
    pub revision: i64,
    /// A profile follows the template with this name.
    pub template: Option<String>,
    pub updated_at: i64,
    pub updated_by: String,
}

impl DocumentInfo {
    /// Returns the domain of the organisation that the document belongs to.
    pub fn domain(&self) -> Domain {
        Domain::trusted(&self.organisation)
    }

    pub fn version(&self) -> ETag {
        ETag::trusted(&self.etag)
    }

    pub fn usage(&self) -> Option<&'static Usage> {
        Usage::by_kind(&self.kind)
    }

    /// Tells whether the document is of this kind, in either release.
    pub fn is(&self, usage: &Usage) -> bool {
        self.usage().is_some_and(|own| own.is(usage))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredDocument {
    pub info: DocumentInfo,
    pub body: String,
}

/// One record of the change log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub id: i64,
    /// This is the ID of the first record of the same change set.
    pub change_set: i64,
    pub at: i64,
    pub actor: String,
    /// It is `console`, `xcap`, `cli` or `schedule`.
    pub channel: String,
    /// It is one of [`TOPICS`] or [`FLEET_TOPICS`], or [`LIVE_STATE`].
    pub topic: String,
    pub action: String,
    pub subject: String,
    pub organisation: Option<String>,
    pub reason: String,
}

impl Event {
    pub fn change_set_id(&self) -> ChangeSetId {
        ChangeSetId::new(self.change_set)
    }
}

pub const TOPICS: [&str; 6] = ["document", "user", "organisation", "account", "token", "sign-in"];

/// Everyone who reads the change log also sees the records with these topics.
pub const FLEET_TOPICS: &[&str] = &["team", "schedule", "handset"];
/// A write to a group's live state has this topic. Lists leave these records out unless asked for them.
pub const LIVE_STATE: &str = "live-state";

/// Says which part of a list to show.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ListQuery {
    /// All of these words must occur in a row, in upper or lower case.
    pub search: String,
    pub organisation: Option<String>,
    /// Only profiles that follow the template with this name are listed.
    pub template: Option<String>,
    /// Only profiles that allow the action with this key are listed.
    pub permission: Option<String>,
    pub sort: Sort,
    pub descending: bool,
    /// Pages count from 0.
    pub page: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sort {
    #[default]
    Name,
    Organisation,
    Time,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Listing<T> {
    pub rows: Vec<T>,
    /// All pages together have this many rows.
    pub total: u32,
    /// This is the page that was asked for, or the last page if the list is shorter.
    pub page: u32,
}
