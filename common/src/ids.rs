//! The names and numbers that identify things, each with a type of its own, so that one cannot stand in for another.
//!
//! Text from a person or a client is parsed into one of these where it comes in. Code behind that point takes the type,
//! and need not check or respell it again. Each text type dereferences to `str`.

use std::fmt;
use std::num::ParseIntError;
use std::ops::Deref;
use std::str::FromStr;

use crate::address::{Holder, check_id_length};
use crate::value::uri::{Identity, canonical, is_domain, is_group_id};

/// Says why a text is not the identifier that it should be, in a sentence for the person who typed it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidId(String);

macro_rules! text_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(String);

        impl $name {
            /// Takes the text as it is. This is for a value that the program stored or made itself.
            pub fn trusted(text: impl Into<String>) -> Self {
                Self(text.into())
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl From<$name> for String {
            fn from(id: $name) -> Self {
                id.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(&self.0)
            }
        }
    };
}

text_type! {
    /// A domain name in lower case, such as `fire.example.org`. It identifies an organisation.
    Domain
}

text_type! {
    /// A user's SIP, SIPS or TEL URI, in its canonical spelling.
    McpttId
}

text_type! {
    /// A group's URI, in its canonical spelling.
    GroupId
}

text_type! {
    /// Identifies one version of a document. It is held without the quotes that HTTP puts around it.
    ETag
}

/// A change set's number, which is the ID of its first record in the change log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChangeSetId(i64);

impl FromStr for Domain {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        if !is_domain(text) {
            return Err(InvalidId(format!("“{text}” is no domain name. One looks like fire.example.org.")));
        }
        Ok(Self(text.to_ascii_lowercase()))
    }
}

impl FromStr for McpttId {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        check_id_length(text).map_err(InvalidId)?;
        match Holder::parse(text) {
            Some(Holder::User(user)) => Ok(Self(user.canonical)),
            _ => Err(InvalidId(format!(
                "“{text}” is no MCPTT ID. One looks like sip:unit-11@fire.example.org or tel:+15555550100."
            ))),
        }
    }
}

impl FromStr for GroupId {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        check_id_length(text).map_err(InvalidId)?;
        if !is_group_id(text) {
            return Err(InvalidId(format!("“{text}” is no group ID. One looks like sip:engine-1@fire.example.org.")));
        }
        Ok(Self(canonical(text)))
    }
}

impl FromStr for ChangeSetId {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        text.parse().map(Self)
    }
}

impl McpttId {
    /// Returns the host of a SIP ID, which may be an IP address. A telephone number has none.
    pub fn host(&self) -> Option<String> {
        Identity::parse(self)?.host
    }
}

impl GroupId {
    /// Returns the host of a SIP ID, which may be an IP address. A `tel:` ID has none.
    pub fn host(&self) -> Option<String> {
        Identity::parse(self)?.host
    }
}

impl ChangeSetId {
    pub fn new(number: i64) -> Self {
        Self(number)
    }

    pub fn number(self) -> i64 {
        self.0
    }
}

impl fmt::Display for ChangeSetId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
