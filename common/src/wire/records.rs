//! What the backend tells of the things that it stores. Times are seconds since 1970, in UTC.

use serde::{Deserialize, Serialize};

use crate::address::Address;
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
    /// Only a conversion changes it.
    #[serde(default)]
    pub release: Release,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Account {
    pub name: String,
    pub role: Role,
    pub organisation: Option<String>,
    pub disabled: bool,
    pub created_at: i64,
}

/// What a token allows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grant {
    pub label: String,
    pub role: Role,
    pub organisation: Option<String>,
    /// The MCPTT ID, for the role `user`.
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
    /// Without quotes.
    pub etag: String,
    pub title: String,
    pub detail: String,
    /// In bytes.
    pub size: i64,
    /// The ID of the change that wrote it.
    pub revision: i64,
    /// The name of the template that a profile follows.
    pub template: Option<String>,
    pub updated_at: i64,
    pub updated_by: String,
}

impl DocumentInfo {
    pub fn usage(&self) -> Option<&'static Usage> {
        Usage::by_kind(&self.kind)
    }

    /// Whether it is of this kind, in whichever release.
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
    /// The ID of the first record of the same transaction.
    pub change_set: i64,
    pub at: i64,
    pub actor: String,
    /// `console`, `xcap` or `cli`.
    pub channel: String,
    /// One of [`TOPICS`], or [`LIVE_STATE`].
    pub topic: String,
    pub action: String,
    pub subject: String,
    pub organisation: Option<String>,
    pub reason: String,
}

pub const TOPICS: [&str; 6] = ["document", "user", "organisation", "account", "token", "sign-in"];

/// The topic of a write to a group's live state. Lists leave these records out unless asked for them.
pub const LIVE_STATE: &str = "live-state";

/// Which part of a list to show.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ListQuery {
    /// Words that must all occur, in any case.
    pub search: String,
    pub organisation: Option<String>,
    /// For profiles: the template's name, and the key of an action that they allow.
    pub template: Option<String>,
    pub permission: Option<String>,
    pub sort: Sort,
    pub descending: bool,
    /// Counts from 0.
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
    /// Of all pages together.
    pub total: u32,
    /// The page that was asked for, or the last one if that lies beyond it.
    pub page: u32,
}
