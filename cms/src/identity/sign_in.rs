//! Turns a password into a session's credential, and that credential into an [`Access`].

use super::accounts::{self, StoredAccount, canonical_name};
use super::passwords::{PasswordHash, verify};
use crate::access::batch::ChangeRecord;
use crate::access::{Channel, Principal};
use crate::error::{Error, Result};
use crate::{Access, Cms};

/// A session holds this credential. It stops working when the account is disabled or deleted, or its password changes.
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

    /// Returns `None` once the session has ended.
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
        let latest = accounts::find(&mut batch.transaction, name).await?;
        if latest.is_none_or(|latest| latest.session_key != stored.session_key) {
            return Err(Error::WrongPassword);
        }
        let session_key = batch.store_password(&stored.account, &hash).await?;
        batch.commit().await?;
        Ok(SignedIn { name: stored.account.name, session_key })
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

    pub(crate) fn account_access(&self, stored: &StoredAccount) -> Access {
        let account = &stored.account;
        let principal = Principal::new(&account.name, account.role, account.organisation.clone(), Channel::Console);
        self.access(Principal { teams: stored.teams.clone(), ..principal })
    }
}

impl Access {
    pub async fn record_sign_out(&self, address: &str) -> Result<()> {
        self.record_sign_in("signed out", address).await
    }

    async fn record_sign_in(&self, action: &'static str, address: &str) -> Result<()> {
        let mut batch = self.batch().await?;
        let organisation = self.principal.organisation.as_deref();
        batch.record(ChangeRecord { topic: "sign-in", action, subject: address, organisation }).await?;
        batch.commit().await
    }
}
