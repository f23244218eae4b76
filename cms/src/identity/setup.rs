//! Makes the first administrator of a new installation, by way of a link with a secret.

use common::role::Role;
use sqlx::AnyConnection;

use super::accounts;
use super::passwords::PasswordHash;
use super::sign_in::SignedIn;
use crate::Cms;
use crate::access::{Channel, require};
use crate::error::{Error, Result};
use crate::store::hashes::{digest, random_hex};
use crate::store::settings::{set_setting, setting};

const SETUP_SECRET: &str = "setup_secret_hash";

impl Cms {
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
        require(self.accepts_setup(secret).await?)?;
        let access = self.administrator("set-up link", Channel::Console);
        let hash = PasswordHash::new(password).await?;
        let mut batch = access.batch().await?;
        // Someone else may have used the link while the password was being hashed.
        require(accepts_setup(&mut batch.transaction, secret).await?)?;
        set_setting(&mut batch.transaction, SETUP_SECRET, "").await?;
        batch.add_account(name, Role::Admin, None, &hash).await?;
        let stored = accounts::find(&mut batch.transaction, name).await?.ok_or(Error::Forbidden)?;
        batch.commit().await?;
        Ok(SignedIn { name: stored.account.name, session_key: stored.session_key })
    }
}

async fn has_administrator(connection: &mut AnyConnection) -> Result<bool> {
    let select = sqlx::query("SELECT name FROM accounts WHERE role = 'admin' LIMIT 1");
    Ok(select.fetch_optional(connection).await?.is_some())
}

async fn accepts_setup(connection: &mut AnyConnection, secret: &str) -> Result<bool> {
    Ok(setting(connection, SETUP_SECRET).await? == Some(digest(secret)) && !has_administrator(connection).await?)
}
