//! Who is asking and what they may do, and the two ways to the store that follow from it: lists and batches.

pub mod batch;
pub mod paging;
pub mod revocation;

use common::address::{Address, Holder};
use common::ids::McpttId;
use common::role::Role;
use common::usage::{Subject, Usage};
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::error::{Error, Result};
use crate::{Access, Cms};

/// The way by which a change arrived.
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
    /// What the change log calls them.
    pub name: String,
    pub role: Role,
    /// `None` only for an administrator.
    pub organisation: Option<String>,
    /// The MCPTT ID, for the role `user`.
    pub user: Option<String>,
    /// The ID of the token, if it is one of ours.
    pub token: Option<String>,
    pub channel: Channel,
}

impl Access {
    pub fn principal(&self) -> &Principal {
        &self.principal
    }

    /// As [`Cms::compute`], in the principal's turn.
    pub async fn compute<T: Send + 'static>(
        &self,
        bytes: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        self.cms.compute(self.principal.caller(), bytes, work).await
    }
}

impl Cms {
    /// Full access, for someone who can open the database anyway.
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
        Self { name: name.to_owned(), role, organisation, user: None, token: None, channel }
    }

    /// Returns the user that a principal with the role `user` acts as.
    pub fn user_id(&self) -> Option<McpttId> {
        self.user.as_ref().map(McpttId::trusted)
    }

    /// Whose turn their work takes. All of one user's credentials share it.
    pub fn caller(&self) -> &str {
        self.user.as_deref().unwrap_or(&self.name)
    }

    /// What belongs to no organisation is the administrator's alone.
    pub(crate) fn sees(&self, organisation: Option<&str>) -> bool {
        self.role == Role::Admin || (organisation.is_some() && self.organisation.as_deref() == organisation)
    }

    /// Whether they may make or change an account or token with this role.
    pub(crate) fn manages(&self, role: Role, organisation: Option<&str>) -> bool {
        self.role.grants(role) && self.sees(organisation)
    }

    /// `usage` is `None` where no document is stored and the name does not tell its kind. A user's groups are not
    /// among what this allows, as only the store knows them.
    pub(crate) fn reads(&self, usage: Option<&Usage>, address: &Address, organisation: Option<&str>) -> bool {
        let subject = usage.map(|usage| usage.subject);
        self.sees(organisation)
            && match self.role {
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
        let by_role =
            |usage: &Usage| self.role.writes(usage) || (usage.subject == Subject::Personal && self.owns(address));
        self.sees(organisation) && usage.map_or(self.role.administers(), by_role)
    }

    pub(crate) fn owns(&self, address: &Address) -> bool {
        self.role == Role::User && self.user.is_some() && address.xui == self.user
    }

    /// The organisation to limit a list to. Tokens of handsets and servers see no lists.
    pub(crate) fn list_scope(&self, wanted: Option<&str>) -> Result<Option<String>> {
        require(self.role.signs_in() && (wanted.is_none() || self.sees(wanted)))?;
        Ok(wanted.map(|wanted| wanted.replace('\0', " ")).or_else(|| self.organisation.clone()))
    }
}

pub(crate) fn read_role(row: &AnyRow) -> Result<Role> {
    row.try_get::<String, _>("role")?.parse().map_err(Error::internal)
}
