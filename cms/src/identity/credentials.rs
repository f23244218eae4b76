//! What a long-lived client signed in with, so that it can be checked again later.

use common::role::Role;
use serde::{Deserialize, Serialize};

use crate::access::{Channel, Principal};
use crate::directory::organisations;
use crate::error::{Error, Result};
use crate::{Access, Cms};

/// Holds no secret: whoever makes one has checked that.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Credential {
    /// With the token's ID.
    Token(String),
    /// With the MCPTT ID that someone else has authenticated.
    User(String),
    /// An MCPTT server that someone else has authenticated, acting for one organisation.
    Server { identity: String, domain: String },
}

impl Cms {
    /// `None` if the credential no longer lets anyone in.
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
