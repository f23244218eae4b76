//! Reads and deletes a user together with their documents.

use common::address::Address;
use common::ids::McpttId;
use common::wire::records::{DocumentInfo, Organisation};

use crate::access::require;
use crate::directory::owners::organisation_of_user;
use crate::directory::users::ManagedUser;
use crate::error::{Error, Result};
use crate::{Access, Batch};

pub struct User {
    pub mcptt_id: String,
    pub organisation: Organisation,
    pub disabled: bool,
    pub documents: Vec<DocumentInfo>,
}

impl Access {
    pub async fn user(&self, mcptt_id: &str) -> Result<User> {
        let user: McpttId = mcptt_id.parse()?;
        let organisation = organisation_of_user(&mut *self.cms.pool.acquire().await?, &user).await?;
        require(
            self.principal.role.signs_in() && self.principal.sees(organisation.as_ref().map(|own| own.domain.as_str())),
        )?;
        self.require_reach(&user).await?;
        // A user who is both deleted and disabled is still shown, so that they can be enabled.
        let select = sqlx::query_scalar("SELECT disabled FROM users WHERE mcptt_id = $1 AND deleted <= disabled");
        let disabled: Option<i64> = select.bind(user.as_str()).fetch_optional(&self.cms.pool).await?;
        let not_found = || Error::NotFound(format!("user {mcptt_id}"));
        let organisation = organisation.ok_or_else(not_found)?;
        let disabled = disabled.ok_or_else(not_found)?;
        let documents = self.directory(&Address::new("", Some(&user), "")).await?;
        Ok(User { mcptt_id: user.into(), organisation, disabled: disabled != 0, documents })
    }

    /// Finds another user whose ID differs from this user's only in case. Case counts in a SIP address.
    pub async fn case_twin(&self, mcptt_id: &str) -> Result<Option<String>> {
        let user = self.user(mcptt_id).await?;
        let select = sqlx::query_scalar(
            "SELECT mcptt_id FROM users
             WHERE organisation = $1 AND deleted = 0 AND mcptt_id <> $2 AND LOWER(mcptt_id) = LOWER($2) LIMIT 1",
        );
        let twin: Option<String> =
            select.bind(user.organisation.domain).bind(user.mcptt_id).fetch_optional(&self.cms.pool).await?;
        Ok(match twin {
            Some(twin) if self.is_in_reach(&twin).await? => Some(twin),
            _ => None,
        })
    }
}

impl Batch<'_> {
    /// Deletes all of the user's documents, and revokes their tokens. No credential lets them in until they are made
    /// anew.
    pub async fn delete_user(&mut self, mcptt_id: &str) -> Result<()> {
        let user = self.managed_user(&mcptt_id.parse()?).await?;
        self.erase_user(&user).await
    }

    pub(crate) async fn erase_user(&mut self, user: &ManagedUser) -> Result<()> {
        self.erase_all_of(&user.id).await?;
        self.release_handsets_of(user).await?;
        self.mark_user_deleted(user).await
    }
}
