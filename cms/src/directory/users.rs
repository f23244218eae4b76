//! MCPTT users: which organisation each belongs to, and what each is granted.

use std::collections::HashSet;

use common::address::{Address, Holder, check_id_length};
use common::role::Role;
use common::value::uri::Identity;
use common::wire::records::{DocumentInfo, Organisation};
use sqlx::AnyConnection;

use crate::access::{require, Channel, Principal};
use crate::access::batch::Record;
use crate::error::{Result, refuse};
use crate::directory::organisations::find;
use crate::{Access, Batch, Cms};

pub struct User {
    pub mcptt_id: String,
    pub organisation: Organisation,
    pub disabled: bool,
    pub documents: Vec<DocumentInfo>,
}

/// By the host of a SIP ID, and by registration for any other.
pub(crate) async fn organisation_of(connection: &mut AnyConnection, user: &Identity) -> Result<Option<Organisation>> {
    let domain = match &user.host {
        Some(host) => Some(host.clone()),
        None => {
            let query = sqlx::query_scalar("SELECT organisation FROM users WHERE mcptt_id = $1");
            query.bind(&user.canonical).fetch_optional(&mut *connection).await?
        }
    };
    find(connection, &domain.unwrap_or_default()).await
}

pub(crate) async fn organisation_at(connection: &mut AnyConnection, address: &Address) -> Result<Option<Organisation>> {
    match address.holder() {
        Some(Holder::Organisation(domain)) => find(connection, &domain).await,
        Some(Holder::User(user)) => organisation_of(connection, &user).await,
        None => crate::fleet::groups::organisation_of(connection, address).await,
    }
}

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

/// Whether the user is disabled or deleted, so that no credential lets them in.
pub(crate) async fn is_barred(connection: &mut AnyConnection, mcptt_id: &str) -> Result<bool> {
    let select = sqlx::query("SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND disabled + deleted > 0");
    Ok(select.bind(mcptt_id).fetch_optional(connection).await?.is_some())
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
    let organisation = find(connection, domain).await?.ok_or_else(|| crate::directory::organisations::not_found(domain))?;
    let user = parse_user(mcptt_id)?;
    let owner = match &user.host {
        Some(host) => Some(host.clone()),
        None => organisation_of(connection, &user).await?.map(|organisation| organisation.domain),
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
        let organisation = organisation_of(connection, &user).await?.ok_or(crate::error::Error::Forbidden)?;
        require(!is_barred(connection, &user.canonical).await?)?;
        Ok(self.user_access(user.canonical, organisation.domain))
    }

    pub(crate) fn user_access(&self, mcptt_id: String, domain: String) -> Access {
        let principal = Principal::new(&mcptt_id, Role::User, Some(domain), Channel::Xcap);
        self.access(Principal { user: Some(mcptt_id), ..principal })
    }
}

impl Access {
    pub async fn user(&self, mcptt_id: &str) -> Result<User> {
        let user = parse_user(mcptt_id)?;
        let organisation = organisation_of(&mut *self.cms.pool.acquire().await?, &user).await?;
        require(
            self.principal.role.signs_in() && self.principal.sees(organisation.as_ref().map(|own| own.domain.as_str())),
        )?;
        // One who is deleted and disabled is still shown, so that they can be enabled.
        let select = sqlx::query_scalar("SELECT disabled FROM users WHERE mcptt_id = $1 AND deleted <= disabled");
        let disabled: Option<i64> = select.bind(&user.canonical).fetch_optional(&self.cms.pool).await?;
        let (organisation, disabled) =
            organisation.zip(disabled).ok_or_else(|| crate::error::Error::NotFound(format!("user {mcptt_id}")))?;
        let documents = self.directory(&Address::new("", Some(&user.canonical), "")).await?;
        Ok(User { mcptt_id: user.canonical, organisation, disabled: disabled != 0, documents })
    }

    /// Another user whose ID differs from this user's only in case, which counts in a SIP address.
    pub async fn case_twin(&self, mcptt_id: &str) -> Result<Option<String>> {
        let user = self.user(mcptt_id).await?;
        let select = sqlx::query_scalar(
            "SELECT mcptt_id FROM users
             WHERE organisation = $1 AND deleted = 0 AND mcptt_id <> $2 AND LOWER(mcptt_id) = LOWER($2) LIMIT 1",
        );
        Ok(select.bind(user.organisation.domain).bind(user.mcptt_id).fetch_optional(&self.cms.pool).await?)
    }

    pub async fn has_alias_grant(&self, mcptt_id: &str) -> Result<bool> {
        let user = parse_user(mcptt_id)?;
        let connection = &mut *self.cms.pool.acquire().await?;
        let organisation = organisation_of(connection, &user).await?.map(|organisation| organisation.domain);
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

    /// Deletes all of the user's documents, and revokes their tokens. No credential lets them in until they are made anew.
    pub async fn delete_user(&mut self, mcptt_id: &str) -> Result<()> {
        let (user, domain) = self.managed_user(mcptt_id).await?;
        self.erase_all_of(&user).await?;
        let revoke = sqlx::query("UPDATE tokens SET revoked_at = $1 WHERE mcptt_id = $2 AND revoked_at IS NULL");
        revoke.bind(self.now).bind(&user).execute(&mut *self.transaction).await?;
        self.inserts.add_user(&user, &domain, self.now);
        self.send_all_inserts().await?;
        for sql in [
            "UPDATE users SET deleted = 1, own_aliases = 0 WHERE mcptt_id = $1",
            // Without its row, a telephone number lets nobody in either, and is free for another organisation.
            "DELETE FROM users WHERE mcptt_id = $1 AND disabled = 0 AND mcptt_id LIKE 'tel:%'",
        ] {
            sqlx::query(sql).bind(&user).execute(&mut *self.transaction).await?;
        }
        self.record(Record { topic: "user", action: "deleted", subject: &user, organisation: Some(&domain) })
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
    async fn managed_user(&mut self, mcptt_id: &str) -> Result<(String, String)> {
        let user = parse_user(mcptt_id)?;
        let domain = organisation_of(&mut self.transaction, &user).await?.map(|organisation| organisation.domain);
        require(self.principal.role.writes(&common::usage::USER_PROFILE) && self.principal.sees(domain.as_deref()))?;
        domain.map_or_else(
            || refuse(format!("{mcptt_id} belongs to no organisation.")),
            |domain| Ok((user.canonical, domain)),
        )
    }
}
