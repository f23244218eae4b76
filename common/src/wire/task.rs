//! Describes work on many documents. A task is previewed first, then applied whole or not at all, as one change set.

use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::change::bulk::Operation;
use crate::change::convert::Answers;
use crate::change::diff::Change;
use crate::change::membership::MemberChange;
use crate::wire::records::ListQuery;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Task {
    Edit {
        kind: String,
        selection: Selection,
        operation: Operation,
    },
    /// Moves profiles to a template. With `reset` they lose their departures; without, they keep them.
    UseTemplate {
        selection: Selection,
        template: String,
        reset: bool,
    },
    /// Saves a template over the version `etag`, and carries its changes into its profiles.
    SaveTemplate {
        address: Address,
        etag: Option<String>,
        body: String,
    },
    /// Imports files. `template` is for new users whose row names none.
    Import {
        organisation: String,
        template: Option<String>,
        files: Vec<File>,
    },
    /// Imports files, and first puts each document's elements in their schema's order.
    ImportInOrder {
        organisation: String,
        template: Option<String>,
        files: Vec<File>,
    },
    /// Turns an organisation of V13.0.1 into one of TS 24.484.
    Convert {
        organisation: String,
        answers: Answers,
    },
    Undo {
        change_set: i64,
    },
    SetUserDisabled {
        mcptt_id: String,
        disabled: bool,
    },
    DeleteUser {
        mcptt_id: String,
    },
    /// Adds, changes and removes members of groups, and brings those users' profiles into line.
    SetMembers {
        changes: Vec<MemberChange>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Selection {
    These(Vec<Address>),
    Matching(ListQuery),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct File {
    pub name: String,
    #[serde(with = "as_base64")]
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Preview {
    pub created: usize,
    pub changed: usize,
    pub deleted: usize,
    pub unchanged: usize,
    /// These show the first few documents that would be written.
    pub samples: Vec<Sample>,
    /// These say what else one should know before applying.
    pub notes: Vec<String>,
    /// Nothing is applied while there is any obstacle.
    pub obstacles: Vec<Obstacle>,
    pub can_apply: bool,
    /// Some of the obstacles would go with [`Task::ImportInOrder`].
    #[serde(default)]
    pub has_misordered: bool,
    /// This changes whenever what would be written does.
    pub fingerprint: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    pub title: String,
    /// This is `create`, `change` or `delete`.
    pub action: String,
    pub changes: Vec<Change>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Obstacle {
    /// This names a document, or a file with its row and column.
    pub place: String,
    pub message: String,
    pub mendable: Option<Mendable>,
}

/// Holds an invalid XML file and where it would go, so that it can be opened in the form.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mendable {
    pub kind: String,
    pub address: Address,
    pub text: String,
}

impl Preview {
    pub fn counts(&self) -> String {
        let deleted = if self.deleted > 0 { format!(", {} deleted", self.deleted) } else { String::new() };
        format!("{} created, {} changed{deleted}, {} left alone", self.created, self.changed, self.unchanged)
    }
}

mod as_base64 {
    use base64::prelude::{BASE64_STANDARD, Engine};
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'d, D: Deserializer<'d>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
