//! Organisations, users, accounts and tokens.

use common::release::Release;
use common::role::Role;
use common::wire::records::{Account, Grant, ListQuery, Listing, Organisation, Token};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

#[cfg(feature = "ssr")]
use super::as_caller;
use super::{ConsoleClient, Failure};

#[server(endpoint = "list-organisations", input = Json, client = ConsoleClient)]
pub async fn list_organisations(query: ListQuery) -> Result<Listing<Organisation>, Failure> {
    as_caller(|access| async move { Ok(access.organisations(&query).await?) }).await
}

#[server(endpoint = "add-organisation", input = Json, client = ConsoleClient)]
pub async fn add_organisation(domain: String, name: String) -> Result<(), Failure> {
    add_organisation_for(Release::default(), domain, name).await
}

#[server(endpoint = "add-organisation-for", input = Json, client = ConsoleClient)]
pub async fn add_organisation_for(release: Release, domain: String, name: String) -> Result<(), Failure> {
    as_caller(|access| async move {
        Ok(access.in_batch(async |batch| batch.add_organisation_for(release, &domain, &name).await.map(drop)).await?)
    })
    .await
}

#[server(endpoint = "update-organisation", input = Json, client = ConsoleClient)]
pub async fn update_organisation(organisation: Organisation) -> Result<(), Failure> {
    as_caller(|access| async move {
        Ok(access.in_batch(async |batch| batch.update_organisation(&organisation).await).await?)
    })
    .await
}

#[server(endpoint = "delete-organisation", input = Json, client = ConsoleClient)]
pub async fn delete_organisation(domain: String) -> Result<(), Failure> {
    as_caller(
        |access| async move { Ok(access.in_batch(async |batch| batch.delete_organisation(&domain).await).await?) },
    )
    .await
}

#[server(endpoint = "set-alias-grant", input = Json, client = ConsoleClient)]
pub async fn set_alias_grant(mcptt_id: String, granted: bool) -> Result<(), Failure> {
    as_caller(|access| async move {
        Ok(access.in_batch(async |batch| batch.set_alias_grant(&mcptt_id, granted).await).await?)
    })
    .await
}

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
    as_caller(|access| async move {
        Ok(access.in_batch(async |batch| batch.set_account_disabled(&name, disabled).await).await?)
    })
    .await
}

#[server(endpoint = "delete-account", input = Json, client = ConsoleClient)]
pub async fn delete_account(name: String) -> Result<(), Failure> {
    as_caller(|access| async move { Ok(access.in_batch(async |batch| batch.delete_account(&name).await).await?) }).await
}

#[server(endpoint = "list-tokens", input = Json, client = ConsoleClient)]
pub async fn list_tokens(query: ListQuery) -> Result<Listing<Token>, Failure> {
    as_caller(|access| async move { Ok(access.tokens(&query).await?) }).await
}

#[server(endpoint = "issue-token", input = Json, client = ConsoleClient)]
pub async fn issue_token(grant: Grant) -> Result<String, Failure> {
    as_caller(|access| async move { Ok(access.in_batch(async |batch| batch.issue_token(&grant).await).await?) }).await
}

#[server(endpoint = "revoke-token", input = Json, client = ConsoleClient)]
pub async fn revoke_token(id: String) -> Result<(), Failure> {
    as_caller(|access| async move { Ok(access.in_batch(async |batch| batch.revoke_token(&id).await).await?) }).await
}
