//! Keeps the MCPTT users: which organisation each is registered with, and what each is granted.

use std::collections::HashSet;

use common::ids::{Domain, McpttId};
use common::role::Role;
use common::usage::USER_PROFILE;
use common::wire::records::Organisation;
use sqlx::AnyConnection;

use super::organisations::find_visible;
use super::owners::organisation_of_user;
use crate::access::batch::ChangeRecord;
use crate::access::revocation::is_barred;
use crate::access::{Channel, Principal, require};
use crate::error::{Error, Result, refuse};
use crate::{Access, Batch, Cms};

/// The change log has these actions for a user. Undo reads them back.
pub(crate) mod action {
    pub const CREATED: &str = "created";
    pub const DISABLED: &str = "disabled";
    pub const ENABLED: &str = "enabled";
    pub const DELETED: &str = "deleted";
    pub const RESTORED: &str = "restored";
    /// Their addition was undone.
    pub const UNREGISTERED: &str = "unregistered";
    pub const GRANT_GIVEN: &str = "alias grant given";
    pub const GRANT_WITHDRAWN: &str = "alias grant withdrawn";
    pub const ID_GIVEN_UP: &str = "gave up this ID";
    pub const ID_TAKEN: &str = "took this ID";
}

/// Names a user whom the principal may manage, and the organisation that they belong to.
pub(crate) struct ManagedUser {
    pub id: McpttId,
    pub domain: Domain,
}

/// Tells whether the user has a grant of their own, whatever their organisation allows.
pub(crate) async fn has_alias_grant(connection: &mut AnyConnection, user: &McpttId) -> Result<bool> {
    finds_row(connection, "SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND own_aliases = 1", user).await
}

pub(crate) async fn is_disabled(connection: &mut AnyConnection, user: &McpttId) -> Result<bool> {
    finds_row(connection, "SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND disabled = 1", user).await
}

async fn is_deleted(connection: &mut AnyConnection, user: &McpttId) -> Result<bool> {
    finds_row(connection, "SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND deleted = 1", user).await
}

pub(crate) async fn is_registered(connection: &mut AnyConnection, user: &McpttId) -> Result<bool> {
    finds_row(connection, "SELECT mcptt_id FROM users WHERE mcptt_id = $1 AND deleted = 0", user).await
}

async fn finds_row(connection: &mut AnyConnection, sql: &'static str, user: &McpttId) -> Result<bool> {
    Ok(sqlx::query(sql).bind(user.as_str()).fetch_optional(connection).await?.is_some())
}

/// Returns the users who were disabled when they were deleted. They will still be disabled if they come back.
pub(crate) async fn deleted_while_disabled(connection: &mut AnyConnection) -> Result<HashSet<McpttId>> {
    let select = sqlx::query_scalar("SELECT mcptt_id FROM users WHERE deleted = 1 AND disabled = 1");
    let ids: Vec<String> = select.fetch_all(connection).await?;
    Ok(ids.into_iter().map(McpttId::trusted).collect())
}

/// Finds the organisation whose domain a caller has typed, if they may register users with it.
pub(crate) async fn organisation_to_join(
    connection: &mut AnyConnection,
    principal: &Principal,
    typed_domain: &str,
) -> Result<Organisation> {
    require(principal.role.writes(&USER_PROFILE))?;
    find_visible(connection, principal, typed_domain).await
}

/// Refuses a user whose ID ties them to another organisation.
pub(crate) async fn check_may_join(connection: &mut AnyConnection, user: &McpttId, domain: &Domain) -> Result<()> {
    let owner = match user.host() {
        Some(host) => Some(host),
        None => organisation_of_user(connection, user).await?.map(|organisation| organisation.domain),
    };
    if owner.is_some_and(|owner| owner != domain.as_str()) {
        return refuse(format!("{user} does not belong to {domain}."));
    }
    Ok(())
}

impl Cms {
    /// Gives access to a user whom someone else has authenticated. One who is disabled, deleted or of no organisation
    /// is forbidden.
    pub async fn by_identity(&self, mcptt_id: &str) -> Result<Access> {
        let user: McpttId = mcptt_id.parse().map_err(|_| Error::Forbidden)?;
        let connection = &mut *self.pool.acquire().await?;
        let organisation = organisation_of_user(connection, &user).await?.ok_or(Error::Forbidden)?;
        require(!is_barred(connection, &user).await?)?;
        Ok(self.user_access(user, organisation.id()))
    }

    pub(crate) fn user_access(&self, user: McpttId, domain: Domain) -> Access {
        let principal = Principal::new(&user, Role::User, Some(domain.into()), Channel::Xcap);
        self.access(Principal { user: Some(user.into()), ..principal })
    }
}

impl Access {
    pub async fn has_alias_grant(&self, mcptt_id: &str) -> Result<bool> {
        let user: McpttId = mcptt_id.parse()?;
        let connection = &mut *self.cms.pool.acquire().await?;
        let organisation = organisation_of_user(connection, &user).await?.map(|organisation| organisation.domain);
        require(self.principal.role.signs_in() && self.principal.sees(organisation.as_deref()))?;
        require(self.principal.reaches(connection, &user).await?)?;
        has_alias_grant(connection, &user).await
    }
}

impl Batch<'_> {
    /// Makes an MCPTT ID one of the organisation's users, unless it is already. A user who was disabled stays so.
    pub async fn register_user(&mut self, domain: &str, mcptt_id: &str) -> Result<()> {
        let user = self.user_to_register(domain, mcptt_id).await?;
        self.register(&user).await
    }

    /// Works like [`Self::register_user`], but also lets a deleted user in again if they were disabled.
    pub async fn add_user(&mut self, domain: &str, mcptt_id: &str) -> Result<()> {
        let user = self.user_to_register(domain, mcptt_id).await?;
        if deleted_while_disabled(&mut self.transaction).await?.contains(&user.id) {
            self.enable_user(&user).await?;
        }
        self.register(&user).await
    }

    /// Tells whether the user has been deleted, and has not been made anew since.
    pub async fn is_deleted_user(&mut self, mcptt_id: &str) -> Result<bool> {
        let user = self.managed_user(&mcptt_id.parse()?).await?;
        is_deleted(&mut self.transaction, &user.id).await
    }

    /// Lets a user change their own aliases, or stops them.
    pub async fn set_alias_grant(&mut self, mcptt_id: &str, granted: bool) -> Result<()> {
        let user = self.managed_user(&mcptt_id.parse()?).await?;
        if granted && is_deleted(&mut self.transaction, &user.id).await? {
            return refuse(format!("{mcptt_id} has been deleted. Add the user again first."));
        }
        self.change_alias_grant(&user, granted).await
    }

    pub(crate) async fn change_alias_grant(&mut self, user: &ManagedUser, granted: bool) -> Result<()> {
        if granted {
            let sql = "UPDATE users SET own_aliases = 1 WHERE mcptt_id = $1 AND own_aliases <> 1 AND deleted = 0";
            self.update_user(user, sql, action::GRANT_GIVEN).await
        } else {
            let sql = "UPDATE users SET own_aliases = 0 WHERE mcptt_id = $1 AND own_aliases <> 0";
            self.update_user(user, sql, action::GRANT_WITHDRAWN).await
        }
    }

    /// A disabled user is refused over XCAP, whatever credential they bring. Enabling a deleted one lets them in again.
    pub async fn set_user_disabled(&mut self, mcptt_id: &str, disabled: bool) -> Result<()> {
        let user = self.managed_user(&mcptt_id.parse()?).await?;
        if disabled { self.disable_user(&user).await } else { self.enable_user(&user).await }
    }

    pub(crate) async fn disable_user(&mut self, user: &ManagedUser) -> Result<()> {
        self.update_user(user, "UPDATE users SET disabled = 1 WHERE mcptt_id = $1 AND disabled <> 1", action::DISABLED)
            .await
    }

    pub(crate) async fn enable_user(&mut self, user: &ManagedUser) -> Result<()> {
        self.register(user).await?;
        self.update_user(user, "UPDATE users SET disabled = 0 WHERE mcptt_id = $1 AND disabled <> 0", action::ENABLED)
            .await
    }

    /// Revokes the user's tokens, and bars them until they are made anew. The caller has deleted their documents.
    pub(crate) async fn mark_user_deleted(&mut self, user: &ManagedUser) -> Result<()> {
        let revoke = sqlx::query(
            "UPDATE tokens SET revoked_at = $1, revoked_with = $2 WHERE mcptt_id = $3 AND revoked_at IS NULL",
        );
        revoke.bind(self.now).bind(self.change_set()).bind(user.id.as_str()).execute(&mut *self.transaction).await?;
        self.inserts.add_user(&user.id, &user.domain, self.now);
        self.send_all_inserts().await?;
        // The grant gets a record of its own, so that undoing the deletion gives it back.
        self.change_alias_grant(user, false).await?;
        self.bar(user, action::DELETED).await
    }

    async fn bar(&mut self, user: &ManagedUser, action: &'static str) -> Result<()> {
        for sql in [
            "UPDATE users SET deleted = 1 WHERE mcptt_id = $1",
            // Without its row, a telephone number lets nobody in either, and is free for another organisation.
            "DELETE FROM users WHERE mcptt_id = $1 AND disabled = 0 AND mcptt_id LIKE 'tel:%'",
        ] {
            sqlx::query(sql).bind(user.id.as_str()).execute(&mut *self.transaction).await?;
        }
        self.record(user.change_record(action)).await.map(drop)
    }

    /// Lets a deleted user in again, unless they are disabled.
    pub(crate) async fn restore_user(&mut self, user: &ManagedUser) -> Result<()> {
        self.inserts.add_user(&user.id, &user.domain, self.now);
        self.queue_record(user.change_record(action::RESTORED));
        self.send_all_inserts().await
    }

    /// Takes back a registration that was made at this time, if nothing has been given to the user since.
    pub(crate) async fn unregister(&mut self, user: &ManagedUser, registered_at: i64) -> Result<()> {
        let select = sqlx::query_scalar(
            "SELECT revived_at FROM users
             WHERE mcptt_id = $1 AND COALESCE(revived_at, created_at) = $2 AND own_aliases + deleted = 0
             AND NOT EXISTS (SELECT 1 FROM tokens WHERE mcptt_id = $1 AND revoked_at IS NULL)
             AND NOT EXISTS (SELECT 1 FROM documents WHERE xui = $1)",
        );
        let select = select.bind(user.id.as_str()).bind(registered_at);
        let Some::<Option<i64>>(revived_at) = select.fetch_optional(&mut *self.transaction).await? else {
            return Ok(());
        };
        if revived_at.is_some() || is_disabled(&mut self.transaction, &user.id).await? {
            return self.bar(user, action::UNREGISTERED).await;
        }
        let delete = sqlx::query("DELETE FROM users WHERE mcptt_id = $1").bind(user.id.as_str());
        delete.execute(&mut *self.transaction).await?;
        self.record(user.change_record(action::UNREGISTERED)).await.map(drop)
    }

    /// Gives the user's state and grant to their new ID, and bars the old one. The caller moves all else.
    pub(crate) async fn move_registration(&mut self, from: &ManagedUser, to: &ManagedUser) -> Result<()> {
        for user in [from, to] {
            self.inserts.add_user(&user.id, &user.domain, self.now);
        }
        self.send_all_inserts().await?;
        let copy = sqlx::query(
            "UPDATE users SET (disabled, own_aliases) = (SELECT disabled, own_aliases FROM users WHERE mcptt_id = $1)
             WHERE mcptt_id = $2",
        );
        copy.bind(from.id.as_str()).bind(to.id.as_str()).execute(&mut *self.transaction).await?;
        let clear = sqlx::query("UPDATE users SET disabled = 0, own_aliases = 0 WHERE mcptt_id = $1");
        clear.bind(from.id.as_str()).execute(&mut *self.transaction).await?;
        self.bar(from, action::ID_GIVEN_UP).await?;
        self.record(to.change_record(action::ID_TAKEN)).await.map(drop)
    }

    /// Checks that the principal may manage the user, and finds the user's organisation.
    pub(crate) async fn managed_user(&mut self, user: &McpttId) -> Result<ManagedUser> {
        let domain = organisation_of_user(&mut self.transaction, user).await?.as_ref().map(Organisation::id);
        require(self.principal.role.writes(&USER_PROFILE) && self.principal.sees(domain.as_deref()))?;
        require(self.principal.reaches(&mut self.transaction, user).await?)?;
        match domain {
            Some(domain) => Ok(ManagedUser { id: user.clone(), domain }),
            None => refuse(format!("{user} belongs to no organisation.")),
        }
    }

    pub(crate) async fn user_to_register(&mut self, typed_domain: &str, typed_id: &str) -> Result<ManagedUser> {
        let domain = organisation_to_join(&mut self.transaction, self.principal, typed_domain).await?.id();
        let id: McpttId = typed_id.parse()?;
        require(self.principal.reaches(&mut self.transaction, &id).await?)?;
        check_may_join(&mut self.transaction, &id, &domain).await?;
        Ok(ManagedUser { id, domain })
    }

    async fn register(&mut self, user: &ManagedUser) -> Result<()> {
        if is_registered(&mut self.transaction, &user.id).await? {
            return Ok(());
        }
        self.inserts.add_user(&user.id, &user.domain, self.now);
        self.queue_record(user.change_record(action::CREATED));
        self.send_all_inserts().await
    }

    /// Runs `sql`, whose `$1` is the user's ID, and records `action` if that changed the user's row.
    async fn update_user(&mut self, user: &ManagedUser, sql: &'static str, action: &'static str) -> Result<()> {
        if !is_deleted(&mut self.transaction, &user.id).await? {
            self.register(user).await?;
        }
        let updated = sqlx::query(sql).bind(user.id.as_str()).execute(&mut *self.transaction).await?;
        if updated.rows_affected() > 0 {
            self.record(user.change_record(action)).await?;
        }
        Ok(())
    }
}

impl ManagedUser {
    fn change_record(&self, action: &'static str) -> ChangeRecord<'_> {
        ChangeRecord { topic: "user", action, subject: &self.id, organisation: Some(&self.domain) }
    }
}
