//! Turning a password into a session's credential, and the first account of a new installation.

use common::role::Role;
use sqlx::AnyConnection;

use crate::access::{Channel, Principal};
use crate::error::{Error, Result};
use crate::identity::accounts::{self, StoredAccount, canonical_name};
use crate::identity::passwords::{PasswordHash, verify};
use crate::store::hashes::{digest, random_hex};
use crate::store::settings::{set_setting, setting};
use crate::{Access, Cms};

const SETUP_SECRET: &str = "setup_secret_hash";

/// What a session holds. It stops working when the account is disabled or deleted, or its password changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedIn {
    pub name: String,
    pub session_key: String,
}

impl Cms {
    /// `address` is where the attempt comes from, for throttling.
    pub async fn sign_in(&self, name: &str, password: &str, address: &str) -> Result<SignedIn> {
        let stored = self.check_password(name, password, address).await?;
        self.account_access(&stored).record_sign_in("signed in", address).await?;
        Ok(SignedIn { name: stored.account.name, session_key: stored.session_key })
    }

    /// `None` once the session has ended.
    pub async fn by_session(&self, session: &SignedIn) -> Result<Option<Access>> {
        let stored = accounts::find(&mut *self.pool.acquire().await?, &session.name).await?;
        let current = stored.filter(|stored| stored.session_key == session.session_key && !stored.account.disabled);
        let session_key = Some(session.session_key.clone());
        Ok(current.map(|stored| Access { session_key, ..self.account_access(&stored) }))
    }

    /// Ends all of the account's sessions, and returns the credential for a new one.
    pub async fn change_password(&self, name: &str, current: &str, new: &str, address: &str) -> Result<SignedIn> {
        let stored = self.check_password(name, current, address).await?;
        let access = self.account_access(&stored);
        let hash = PasswordHash::new(new).await?;
        let mut batch = access.batch().await?;
        // A reset while the password was being hashed must win.
        if accounts::find(&mut batch.transaction, name).await?.is_none_or(|now| now.session_key != stored.session_key) {
            return Err(Error::WrongPassword);
        }
        let session_key = batch.store_password(&stored.account, &hash).await?;
        batch.commit().await?;
        Ok(SignedIn { name: stored.account.name, session_key })
    }

    /// While there is no administrator, makes the secret of a set-up link. It replaces any earlier one.
    pub async fn offer_setup(&self) -> Result<Option<String>> {
        let connection = &mut *self.pool.acquire().await?;
        if has_administrator(connection).await? {
            return Ok(None);
        }
        let secret = random_hex::<24>()?;
        set_setting(connection, SETUP_SECRET, &digest(&secret)).await?;
        Ok(Some(secret))
    }

    pub async fn needs_setup(&self) -> Result<bool> {
        Ok(!has_administrator(&mut *self.pool.acquire().await?).await?)
    }

    pub async fn accepts_setup(&self, secret: &str) -> Result<bool> {
        accepts_setup(&mut *self.pool.acquire().await?, secret).await
    }

    /// Makes the first administrator. The secret works once.
    pub async fn complete_setup(&self, secret: &str, name: &str, password: &str) -> Result<SignedIn> {
        crate::access::require(self.accepts_setup(secret).await?)?;
        let access = self.administrator("set-up link", Channel::Console);
        let hash = PasswordHash::new(password).await?;
        let mut batch = access.batch().await?;
        crate::access::require(accepts_setup(&mut batch.transaction, secret).await?)?;
        set_setting(&mut batch.transaction, SETUP_SECRET, "").await?;
        batch.add_account(name, Role::Admin, None, &hash).await?;
        let stored = accounts::find(&mut batch.transaction, name).await?.ok_or(Error::Forbidden)?;
        batch.commit().await?;
        Ok(SignedIn { name: stored.account.name, session_key: stored.session_key })
    }

    async fn check_password(&self, name: &str, password: &str, address: &str) -> Result<StoredAccount> {
        let canonical = canonical_name(name).ok_or(Error::WrongPassword)?;
        self.begin_attempt(&canonical, address).await?;
        let stored = accounts::find(&mut *self.pool.acquire().await?, name).await?;
        let matches = verify(password, stored.as_ref().map(|stored| stored.password_hash.as_str())).await?;
        // An unknown name is not recorded, as it may be a password typed in the wrong box.
        let stored = stored.ok_or(Error::WrongPassword)?;
        if !matches || stored.account.disabled {
            self.account_access(&stored).record_sign_in("failed to sign in", address).await?;
            return Err(Error::WrongPassword);
        }
        self.attempt_succeeded(&canonical, address).await?;
        Ok(stored)
    }

    fn account_access(&self, StoredAccount { account, .. }: &StoredAccount) -> Access {
        let name = account.name.clone();
        let organisation = account.organisation.clone();
        self.access(Principal::new(&name, account.role, organisation, Channel::Console))
    }
}

impl Access {
    pub async fn record_sign_out(&self, address: &str) -> Result<()> {
        self.record_sign_in("signed out", address).await
    }

    async fn record_sign_in(&self, action: &'static str, address: &str) -> Result<()> {
        let mut batch = self.batch().await?;
        let organisation = self.principal.organisation.as_deref();
        batch
            .record(crate::access::batch::ChangeRecord { topic: "sign-in", action, subject: address, organisation })
            .await?;
        batch.commit().await
    }
}

async fn has_administrator(connection: &mut AnyConnection) -> Result<bool> {
    Ok(sqlx::query("SELECT name FROM accounts WHERE role = 'admin' LIMIT 1")
        .fetch_optional(connection)
        .await?
        .is_some())
}

async fn accepts_setup(connection: &mut AnyConnection, secret: &str) -> Result<bool> {
    Ok(setting(connection, SETUP_SECRET).await? == Some(digest(secret)) && !has_administrator(connection).await?)
}
