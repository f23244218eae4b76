//! MCPTT users: which organisation each belongs to, and what each is granted.

use std::collections::HashSet;

use common::address::{Holder, check_id_length};
use common::role::Role;
use common::value::uri::Identity;
use common::wire::records::Organisation;
use sqlx::AnyConnection;

use super::owners::organisation_of_user;
use crate::access::batch::Record;
use crate::access::revocation::is_barred;
use crate::access::{Channel, Principal, require};
use crate::directory::organisations::find;
use crate::error::{Result, refuse};
use crate::{Access, Batch, Cms};

pub(crate) fn parse_user(mcptt_id: &str) -> Result<Identity> {
    check_id_length(mcptt_id).or_else(refuse)?;
    match Holder::parse(mcptt_id) {
        Some(Holder::User(user)) => Ok(user),
        _ => refuse(format!(
            "“{mcptt_id}” is no MCPTT ID. One looks like sip:unit-11@fire.example.org or tel:+15555550100."
        )),
    }
}

/// Whether the user has a grant of their own, whatever their organisation allows.
pub(crate) async fn has_alias_grant(connection: &mut AnyConnection, mcptt_id: &str) -> Result<bool> {
    let select = sqlx::query("SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND own_aliases = 1").bind(mcptt_id);
    Ok(select.fetch_optional(connection).await?.is_some())
}

pub(crate) async fn is_disabled(connection: &mut AnyConnection, mcptt_id: &str) -> Result<bool> {
    let select = sqlx::query("SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND disabled = 1").bind(mcptt_id);
    Ok(select.fetch_optional(connection).await?.is_some())
}

async fn is_deleted(connection: &mut AnyConnection, mcptt_id: &str) -> Result<bool> {
    let select = sqlx::query("SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND deleted = 1").bind(mcptt_id);
    Ok(select.fetch_optional(connection).await?.is_some())
}

/// Those who were disabled when they were deleted, and so will be if they come back.
pub(crate) async fn deleted_while_disabled(connection: &mut AnyConnection) -> Result<HashSet<String>> {
    let select = sqlx::query_scalar("SELECT mcptt_id FROM users WHERE deleted = 1 AND disabled = 1");
    Ok(select.fetch_all(connection).await?.into_iter().collect())
}

/// The organisation and the user, once it is clear that the principal may register the one with the other.
pub(crate) async fn check_registration(
    connection: &mut AnyConnection,
    principal: &Principal,
    domain: &str,
    mcptt_id: &str,
) -> Result<(Organisation, Identity)> {
    require(principal.role.writes(&common::usage::USER_PROFILE) && principal.sees(Some(&domain.to_ascii_lowercase())))?;
    let organisation =
        find(connection, domain).await?.ok_or_else(|| crate::directory::organisations::not_found(domain))?;
    let user = parse_user(mcptt_id)?;
    let owner = match &user.host {
        Some(host) => Some(host.clone()),
        None => organisation_of_user(connection, &user).await?.map(|organisation| organisation.domain),
    };
    if owner.is_some_and(|owner| owner != organisation.domain) {
        return refuse(format!("{mcptt_id} does not belong to {}.", organisation.domain));
    }
    Ok((organisation, user))
}

impl Cms {
    /// Access as a user whom someone else has authenticated. Forbidden if they are disabled, deleted or of no organisation.
    pub async fn by_identity(&self, mcptt_id: &str) -> Result<Access> {
        let user = parse_user(mcptt_id).map_err(|_| crate::error::Error::Forbidden)?;
        let connection = &mut *self.pool.acquire().await?;
        let organisation = organisation_of_user(connection, &user).await?.ok_or(crate::error::Error::Forbidden)?;
        require(!is_barred(connection, &user.canonical).await?)?;
        Ok(self.user_access(user.canonical, organisation.domain))
    }

    pub(crate) fn user_access(&self, mcptt_id: String, domain: String) -> Access {
        let principal = Principal::new(&mcptt_id, Role::User, Some(domain), Channel::Xcap);
        self.access(Principal { user: Some(mcptt_id), ..principal })
    }
}

impl Access {
    pub async fn has_alias_grant(&self, mcptt_id: &str) -> Result<bool> {
        let user = parse_user(mcptt_id)?;
        let connection = &mut *self.cms.pool.acquire().await?;
        let organisation = organisation_of_user(connection, &user).await?.map(|organisation| organisation.domain);
        require(self.principal.role.signs_in() && self.principal.sees(organisation.as_deref()))?;
        has_alias_grant(connection, &user.canonical).await
    }
}

impl Batch<'_> {
    /// Makes an MCPTT ID one of the organisation's users, unless it is already. One who was disabled stays so.
    pub async fn register_user(&mut self, domain: &str, mcptt_id: &str) -> Result<()> {
        let (organisation, user) = check_registration(&mut self.transaction, self.principal, domain, mcptt_id).await?;
        let select =
            sqlx::query("SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND deleted = 0").bind(&user.canonical);
        if select.fetch_optional(&mut *self.transaction).await?.is_none() {
            let subject = &user.canonical;
            let domain = organisation.domain.as_str();
            self.inserts.add_user(subject, domain, self.now);
            self.queue_record(Record { topic: "user", action: "created", subject, organisation: Some(domain) });
            self.send_all_inserts().await?;
        }
        Ok(())
    }

    /// Like [`Self::register_user`], and lets a deleted user in again even if they were disabled.
    pub async fn add_user(&mut self, domain: &str, mcptt_id: &str) -> Result<()> {
        let (_, user) = check_registration(&mut self.transaction, self.principal, domain, mcptt_id).await?;
        if deleted_while_disabled(&mut self.transaction).await?.contains(&user.canonical) {
            self.set_user_disabled(mcptt_id, false).await?;
        }
        self.register_user(domain, mcptt_id).await
    }

    /// Whether the user has been deleted, and has not been made anew since.
    pub async fn is_deleted_user(&mut self, mcptt_id: &str) -> Result<bool> {
        let (user, _) = self.managed_user(mcptt_id).await?;
        is_deleted(&mut self.transaction, &user).await
    }

    /// Lets a user change their own aliases, or stops them.
    pub async fn set_alias_grant(&mut self, mcptt_id: &str, granted: bool) -> Result<()> {
        if granted && self.is_deleted_user(mcptt_id).await? {
            return refuse(format!("{mcptt_id} has been deleted. Add the user again first."));
        }
        let sql = "UPDATE users SET own_aliases = $1 WHERE mcptt_id = $2 AND own_aliases <> $1";
        self.set_user_flag(sql, mcptt_id, granted, if granted { "alias grant given" } else { "alias grant withdrawn" })
            .await
    }

    /// A disabled user is refused over XCAP, whatever credential they bring. Enabling a deleted one lets them in again.
    pub async fn set_user_disabled(&mut self, mcptt_id: &str, disabled: bool) -> Result<()> {
        let sql = "UPDATE users SET disabled = $1 WHERE mcptt_id = $2 AND disabled <> $1";
        if !disabled {
            let (user, domain) = self.managed_user(mcptt_id).await?;
            self.register_user(&domain, &user).await?;
        }
        self.set_user_flag(sql, mcptt_id, disabled, if disabled { "disabled" } else { "enabled" }).await
    }

    /// Revokes the user's tokens, and bars them until they are made anew. The caller has deleted their documents.
    pub(crate) async fn mark_user_deleted(&mut self, user: &str, domain: &str) -> Result<()> {
        let revoke = sqlx::query("UPDATE tokens SET revoked_at = $1 WHERE mcptt_id = $2 AND revoked_at IS NULL");
        revoke.bind(self.now).bind(user).execute(&mut *self.transaction).await?;
        self.inserts.add_user(user, domain, self.now);
        self.send_all_inserts().await?;
        for sql in [
            "UPDATE users SET deleted = 1, own_aliases = 0 WHERE mcptt_id = $1",
            // Without its row, a telephone number lets nobody in either, and is free for another organisation.
            "DELETE FROM users WHERE mcptt_id = $1 AND disabled = 0 AND mcptt_id LIKE 'tel:%'",
        ] {
            sqlx::query(sql).bind(user).execute(&mut *self.transaction).await?;
        }
        self.record(Record { topic: "user", action: "deleted", subject: user, organisation: Some(domain) })
            .await
            .map(drop)
    }

    async fn set_user_flag(&mut self, sql: &'static str, mcptt_id: &str, on: bool, action: &'static str) -> Result<()> {
        let (user, domain) = self.managed_user(mcptt_id).await?;
        if !is_deleted(&mut self.transaction, &user).await? {
            self.register_user(&domain, &user).await?;
        }
        if sqlx::query(sql).bind(i64::from(on)).bind(&user).execute(&mut *self.transaction).await?.rows_affected() > 0 {
            self.record(Record { topic: "user", action, subject: &user, organisation: Some(&domain) }).await?;
        }
        Ok(())
    }

    /// The user's canonical ID and their organisation's domain.
    pub(crate) async fn managed_user(&mut self, mcptt_id: &str) -> Result<(String, String)> {
        let user = parse_user(mcptt_id)?;
        let domain = organisation_of_user(&mut self.transaction, &user).await?.map(|organisation| organisation.domain);
        require(self.principal.role.writes(&common::usage::USER_PROFILE) && self.principal.sees(domain.as_deref()))?;
        domain.map_or_else(
            || refuse(format!("{mcptt_id} belongs to no organisation.")),
            |domain| Ok((user.canonical, domain)),
        )
    }
}
