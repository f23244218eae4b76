//! Declares the server functions for tokens.

use common::wire::records::{Grant, ListQuery, Listing, Token};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::calls::{Reply, as_caller, write_as_caller};
use crate::widgets::Limited;

#[server(endpoint = "list-tokens", input = Json, client = ConsoleClient)]
pub async fn list_tokens(query: ListQuery) -> Result<Listing<Token>, Failure> {
    as_caller(|access| async move { Ok(access.tokens(&query).await?) }).await
}

#[server(endpoint = "issue-token", input = Json, client = ConsoleClient)]
pub async fn issue_token(grant: Grant) -> Result<String, Failure> {
    write_as_caller(async |batch| batch.issue_token(&grant).await).await
}

/// Works like [`list_tokens`], and also tells which teams each is limited to.
#[server(endpoint = "list-tokens-with-teams", input = Json, client = ConsoleClient)]
pub async fn list_tokens_with_teams(query: ListQuery) -> Result<Listing<Limited<Token>>, Failure> {
    as_caller(|access| async move { tokens_with_teams(&access, &query).await }).await
}

#[cfg(feature = "ssr")]
pub(crate) async fn tokens_with_teams(access: &cms::Access, query: &ListQuery) -> Reply<Listing<Limited<Token>>> {
    let Listing { rows: tokens, total, page } = access.tokens(query).await?;
    let mut rows = Vec::new();
    for token in tokens {
        rows.push(Limited { teams: access.token_teams(&token.id).await?, holder: token });
    }
    Ok(Listing { rows, total, page })
}

/// Works like [`issue_token`], for a token that is limited to some teams or that is for one handset.
#[server(endpoint = "issue-token-for", input = Json, client = ConsoleClient)]
pub async fn issue_token_for(grant: Grant, teams: Vec<String>, handset: Option<String>) -> Result<String, Failure> {
    write_as_caller(async |batch| match (&handset, teams.is_empty()) {
        (None, true) => batch.issue_token(&grant).await,
        (None, false) => batch.issue_limited_token(&grant, &teams).await,
        (Some(handset), true) => batch.issue_handset_token(&grant, handset).await,
        (Some(_), false) => Err(cms::Error::Refused("A handset's token cannot be limited to teams.".into())),
    })
    .await
}

#[server(endpoint = "revoke-token", input = Json, client = ConsoleClient)]
pub async fn revoke_token(id: String) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.revoke_token(&id).await).await
}
