//! Declares the server functions for accounts.

use common::role::Role;
use common::wire::records::{Account, ListQuery, Listing};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::calls::{Reply, as_caller, write_as_caller};
use crate::widgets::Limited;

#[server(endpoint = "list-accounts", input = Json, client = ConsoleClient)]
pub async fn list_accounts(query: ListQuery) -> Result<Listing<Account>, Failure> {
    as_caller(|access| async move { Ok(access.accounts(&query).await?) }).await
}

/// Works like [`list_accounts`], and also tells which teams each is limited to.
#[server(endpoint = "list-accounts-with-teams", input = Json, client = ConsoleClient)]
pub async fn list_accounts_with_teams(query: ListQuery) -> Result<Listing<Limited<Account>>, Failure> {
    as_caller(|access| async move { accounts_with_teams(&access, &query).await }).await
}

#[cfg(feature = "ssr")]
pub(crate) async fn accounts_with_teams(access: &cms::Access, query: &ListQuery) -> Reply<Listing<Limited<Account>>> {
    let Listing { rows: accounts, total, page } = access.accounts(query).await?;
    let mut rows = Vec::new();
    for account in accounts {
        rows.push(Limited { teams: access.account_teams(&account.name).await?, holder: account });
    }
    Ok(Listing { rows, total, page })
}

/// Works like [`add_account`], and limits the account to the teams if there are any.
#[server(endpoint = "add-account-with-teams", input = Json, client = ConsoleClient)]
pub async fn add_account_with_teams(
    name: String,
    role: Role,
    organisation: Option<String>,
    password: String,
    teams: Vec<String>,
) -> Result<(), Failure> {
    as_caller(|access| async move {
        let password = cms::PasswordHash::new(&password).await?;
        let add = async |batch: &mut cms::Batch<'_>| {
            let account = batch.add_account(&name, role, organisation.as_deref(), &password).await?;
            if teams.is_empty() { Ok(()) } else { batch.set_account_teams(&account.name, &teams).await }
        };
        Ok(access.in_batch(add).await?)
    })
    .await
}

/// With no teams, the account has no limit.
#[server(endpoint = "set-account-teams", input = Json, client = ConsoleClient)]
pub async fn set_account_teams(name: String, teams: Vec<String>) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.set_account_teams(&name, &teams).await).await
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
