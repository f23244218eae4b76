//! Remembers what a long-lived client signed in with, so that it can be checked again later.

use common::role::Role;
use serde::{Deserialize, Serialize};

use crate::access::{Channel, Principal};
use crate::directory::organisations;
use crate::error::{Error, Result};
use crate::{Access, Cms};

/// A credential holds no secret. Whoever makes one has checked the secret already.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Credential {
    /// The client brought the token with this ID.
    Token(String),
    /// Someone else has authenticated the user with this MCPTT ID.
    User(String),
    /// Someone else has authenticated this MCPTT server, which acts for one organisation.
    Server { identity: String, domain: String },
}

impl Cms {
    /// Returns `None` if the credential no longer lets anyone in.
    pub async fn by_credential(&self, credential: &Credential) -> Result<Option<Access>> {
        let access = match credential {
            Credential::Token(id) => self.by_token_id(id).await,
            Credential::User(mcptt_id) => self.by_identity(mcptt_id).await.map(Some),
            Credential::Server { identity, domain } => {
                let organisation = organisations::find_by_host(&mut *self.pool.acquire().await?, domain).await?;
                Ok(organisation.map(|organisation| {
                    self.access(Principal::new(identity, Role::Server, Some(organisation.domain), Channel::Xcap))
                }))
            }
        };
        if matches!(access, Err(Error::Forbidden)) { Ok(None) } else { access }
    }
}
