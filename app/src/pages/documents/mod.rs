//! Holds the list of one kind of document, with its bulk changes and its dialog for deleting.

pub mod api;
mod bulk;
#[cfg(feature = "ssr")]
pub(crate) mod load;
mod picker;
pub(crate) mod view;

pub(crate) use picker::{Picker, Requirement};

use common::usage::Usage;
use serde::{Deserialize, Serialize};

/// Wraps a usage, so that it travels in JSON as the name of its kind.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Kind(pub &'static Usage);

impl From<Kind> for String {
    fn from(kind: Kind) -> Self {
        kind.0.kind.to_owned()
    }
}

impl TryFrom<String> for Kind {
    type Error = &'static str;

    fn try_from(kind: String) -> Result<Self, Self::Error> {
        Usage::by_kind(&kind).map(Self).ok_or("unknown kind of document")
    }
}
