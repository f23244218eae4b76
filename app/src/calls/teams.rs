//! Declares the server function that lists an organisation's teams, which several forms offer.

use common::wire::teams::TeamRecord;
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

#[cfg(feature = "ssr")]
use super::as_caller;
use super::{ConsoleClient, Failure};

#[server(endpoint = "list-teams", input = Json, client = ConsoleClient)]
pub async fn list_teams(organisation: String) -> Result<Vec<TeamRecord>, Failure> {
    as_caller(|access| async move { Ok(access.teams(&organisation).await?) }).await
}
