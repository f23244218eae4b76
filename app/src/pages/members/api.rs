//! Declares the server function that pages through a group's members.

use common::change::membership::Member;
use common::wire::records::{ListQuery, Listing};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

#[cfg(feature = "ssr")]
use crate::calls::as_caller;
use crate::calls::{ConsoleClient, Failure};

#[server(endpoint = "list-members", input = Json, client = ConsoleClient)]
pub async fn list_members(group: String, query: ListQuery) -> Result<Listing<Member>, Failure> {
    as_caller(|access| async move { Ok(access.members(&group, &query).await?) }).await
}
