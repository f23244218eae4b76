//! Declares the server functions for accounts.

use common::role::Role;
use common::wire::records::{Account, ListQuery, Listing};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::calls::{as_caller, write_as_caller};

#[server(endpoint = "list-accounts", input = Json, client = ConsoleClient)]
pub async fn list_accounts(query: ListQuery) -> Result<Listing<Account>, Failure> {
    as_caller(|access| async move { Ok(access.accounts(&query).await?) }).await
}

#[server(endpoint = "add-account", input = Json, client = ConsoleClient)]
pub async fn add_account(
    name: String,
    role: Role,
    organisation: Option<String>,
    password: String,
) -> Result<(), Failure> {
    as_caller(|access| async move {
        let password = cms::PasswordHash::new(&password).await?;
        Ok(access
            .in_batch(async |batch| batch.add_account(&name, role, organisation.as_deref(), &password).await.map(drop))
            .await?)
    })
    .await
}

#[server(endpoint = "reset-password", input = Json, client = ConsoleClient)]
pub async fn reset_password(name: String, password: String) -> Result<(), Failure> {
    as_caller(|access| async move {
        let password = cms::PasswordHash::new(&password).await?;
        Ok(access.in_batch(async |batch| batch.reset_password(&name, &password).await).await?)
    })
    .await
}

#[server(endpoint = "set-account-disabled", input = Json, client = ConsoleClient)]
pub async fn set_account_disabled(name: String, disabled: bool) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.set_account_disabled(&name, disabled).await).await
}

#[server(endpoint = "delete-account", input = Json, client = ConsoleClient)]
pub async fn delete_account(name: String) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.delete_account(&name).await).await
}
