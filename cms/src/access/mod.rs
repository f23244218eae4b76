//! Says who is asking and what they may do, and holds the two ways to the store that follow from it.
//!
//! - This file has the [`Principal`] and the rules of access.
//! - `paging` reads lists, limited to what the principal may see.
//! - `batch` opens and commits a transaction, and writes the change log.
//! - `revocation` checks that a principal still has access when their write gets its turn.
//! - `teams` limits a principal to the users of some teams.

pub mod batch;
pub mod paging;
pub mod revocation;
pub mod teams;

use common::address::{Address, Holder};
use common::ids::McpttId;
use common::role::Role;
use common::usage::{Subject, Usage};
use sqlx::Row;
use sqlx::any::AnyRow;

use self::teams::TeamLimit;
use crate::error::{Error, Result};
use crate::{Access, Cms};

/// Says by which way a change arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Console,
    Xcap,
    CommandLine,
}

impl Channel {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Console => "console",
            Self::Xcap => "xcap",
            Self::CommandLine => "cli",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Principal {
    /// The change log calls the principal by this name.
    pub name: String,
    pub role: Role,
    /// Only an administrator has no organisation.
    pub organisation: Option<String>,
    /// A principal with the role `user` has this MCPTT ID.
    pub user: Option<String>,
    /// A principal who came with one of our tokens has that token's ID.
    pub token: Option<String>,
    pub channel: Channel,
    pub(crate) teams: Option<TeamLimit>,
    pub(crate) handset: Option<String>,
}

impl Access {
    pub fn principal(&self) -> &Principal {
        &self.principal
    }

    /// Runs [`Cms::compute`] in the principal's lane.
    pub async fn compute<T: Send + 'static>(
        &self,
        bytes: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        self.cms.compute(self.principal.caller(), bytes, work).await
    }
}

impl Cms {
    /// Gives full access. It is meant for someone who can open the database anyway.
    pub fn operator(&self) -> Access {
        self.administrator("operator", Channel::CommandLine)
    }

    pub(crate) fn administrator(&self, name: &str, channel: Channel) -> Access {
        self.access(Principal::new(name, Role::Admin, None, channel))
    }

    pub(crate) fn access(&self, principal: Principal) -> Access {
        Access { cms: self.clone(), principal, session_key: None }
    }
}

pub(crate) fn require(allowed: bool) -> Result<()> {
    if allowed { Ok(()) } else { Err(Error::Forbidden) }
}

impl Principal {
    pub(crate) fn new(name: &str, role: Role, organisation: Option<String>, channel: Channel) -> Self {
        Self { name: name.to_owned(), role, organisation, user: None, token: None, channel, teams: None, handset: None }
    }

    /// Returns the instance ID of the handset that the principal's token was issued for.
    pub fn handset(&self) -> Option<&str> {
        self.handset.as_deref()
    }

    /// Returns the user that a principal with the role `user` acts as.
    pub fn user_id(&self) -> Option<McpttId> {
        self.user.as_ref().map(McpttId::trusted)
    }

    /// Returns the key of the lane in which the principal's work queues. All credentials of one user share a lane.
    pub fn caller(&self) -> &str {
        self.user.as_deref().unwrap_or(&self.name)
    }

    /// Tells whether the principal may see what belongs to an organisation. Only an administrator sees what belongs to
    /// none.
    pub(crate) fn sees(&self, organisation: Option<&str>) -> bool {
        self.role == Role::Admin || (organisation.is_some() && self.organisation.as_deref() == organisation)
    }

    /// Tells whether the principal may make or change an account or token with this role.
    pub(crate) fn manages(&self, role: Role, organisation: Option<&str>) -> bool {
        self.role.grants(role) && self.sees(organisation)
    }

    /// Tells whether the principal may read the document at an address. `usage` is `None` where no document is stored
    /// and the name does not tell its kind.
    ///
    /// A user may also read their groups. That is not decided here, because only the store knows who is a member.
    pub(crate) fn reads(&self, usage: Option<&Usage>, address: &Address, organisation: Option<&str>) -> bool {
        if !self.sees(organisation) {
            return false;
        }
        let subject = usage.map(|usage| usage.subject);
        match self.role {
            Role::Admin | Role::OrgAdmin | Role::Supervisor | Role::Viewer => true,
            Role::Server => matches!(subject, Some(Subject::Service | Subject::User | Subject::Group)),
            Role::User => {
                let is_shared = usage.is_none_or(|usage| usage.is_open_at(address))
                    || matches!(subject, Some(Subject::Handset | Subject::Service));
                self.owns(address) || (is_shared && matches!(address.holder(), Some(Holder::Organisation(_))))
            }
        }
    }

    pub(crate) fn writes(&self, usage: Option<&Usage>, address: &Address, organisation: Option<&str>) -> bool {
        if !self.sees(organisation) {
            return false;
        }
        match usage {
            Some(usage) => self.role.writes(usage) || (usage.subject == Subject::Personal && self.owns(address)),
            None => self.role.administers(),
        }
    }

    pub(crate) fn owns(&self, address: &Address) -> bool {
        self.role == Role::User && self.user.is_some() && address.xui == self.user
    }

    /// Returns the domain to limit a list to, or `None` for all organisations. Tokens of handsets and servers see no
    /// lists.
    pub(crate) fn list_scope(&self, wanted: Option<&str>) -> Result<Option<String>> {
        require(self.role.signs_in() && (wanted.is_none() || self.sees(wanted)))?;
        Ok(match wanted {
            // PostgreSQL refuses a NUL, and no stored domain has one.
            Some(wanted) => Some(wanted.replace('\0', " ")),
            None => self.organisation.clone(),
        })
    }
}

pub(crate) fn read_role(row: &AnyRow) -> Result<Role> {
    row.try_get::<String, _>("role")?.parse().map_err(Error::internal)
}
