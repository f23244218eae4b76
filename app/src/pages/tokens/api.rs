//! Declares the server functions for tokens.

use common::wire::records::{Grant, ListQuery, Listing, Token};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::calls::{as_caller, write_as_caller};

#[server(endpoint = "list-tokens", input = Json, client = ConsoleClient)]
pub async fn list_tokens(query: ListQuery) -> Result<Listing<Token>, Failure> {
    as_caller(|access| async move { Ok(access.tokens(&query).await?) }).await
}

#[server(endpoint = "issue-token", input = Json, client = ConsoleClient)]
pub async fn issue_token(grant: Grant) -> Result<String, Failure> {
    write_as_caller(async |batch| batch.issue_token(&grant).await).await
}

#[server(endpoint = "revoke-token", input = Json, client = ConsoleClient)]
pub async fn revoke_token(id: String) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.revoke_token(&id).await).await
}
