//! Defines what each role allows. The backend enforces it, and pages ask the same questions to decide which buttons to
//! show.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::usage::{Subject, Usage};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    Admin,
    OrgAdmin,
    Supervisor,
    Viewer,
    /// An MCPTT server's token has this role.
    Server,
    /// A handset's token has this role.
    User,
}

impl Role {
    pub const ALL: [Self; 6] = [Self::Admin, Self::OrgAdmin, Self::Supervisor, Self::Viewer, Self::Server, Self::User];

    pub fn name(self) -> &'static str {
        match self {
            Self::Admin => "admin",
            Self::OrgAdmin => "org-admin",
            Self::Supervisor => "supervisor",
            Self::Viewer => "viewer",
            Self::Server => "server",
            Self::User => "user",
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Admin => "Administrator",
            Self::OrgAdmin => "Organisation administrator",
            Self::Supervisor => "Supervisor",
            Self::Viewer => "Viewer",
            Self::Server => "MCPTT server",
            Self::User => "Handset user",
        }
    }

    /// Returns whether an account can have the role. The others are for tokens only.
    pub fn signs_in(self) -> bool {
        !matches!(self, Self::Server | Self::User)
    }

    /// Returns whether the role manages settings, accounts and tokens, in the organisations that it sees.
    pub fn administers(self) -> bool {
        matches!(self, Self::Admin | Self::OrgAdmin)
    }

    pub fn grants(self, role: Self) -> bool {
        self == Self::Admin || (self == Self::OrgAdmin && role != Self::Admin)
    }

    /// Returns whether the role writes this kind of document, in the organisations that it sees.
    pub fn writes(self, usage: &Usage) -> bool {
        self.administers() || (self == Self::Supervisor && usage.subject == Subject::User)
    }
}

impl fmt::Display for Role {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the role must be one of {}", Role::ALL.map(Role::name).join(", "))]
pub struct UnknownRole;

impl FromStr for Role {
    type Err = UnknownRole;

    fn from_str(name: &str) -> Result<Self, UnknownRole> {
        Self::ALL.into_iter().find(|role| role.name() == name).ok_or(UnknownRole)
    }
}
