//! Declares the server function that lists documents, which both the lists and the pickers call.

use common::usage::Usage;
use common::wire::records::{DocumentInfo, ListQuery, Listing};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;
use serde::{Deserialize, Serialize};

#[cfg(feature = "ssr")]
use super::as_caller;
use super::{ConsoleClient, Failure};

#[server(endpoint = "list-documents", input = Json, client = ConsoleClient)]
pub async fn list_documents(kind: Kind, query: ListQuery) -> Result<Listing<DocumentInfo>, Failure> {
    as_caller(|access| async move { Ok(access.documents(kind.0, &query).await?) }).await
}

/// Wraps a usage, so that it travels in JSON as the name of its kind.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Kind(pub &'static Usage);

impl From<Kind> for String {
    fn from(kind: Kind) -> Self {
        kind.0.kind.to_owned()
    }
}

impl TryFrom<String> for Kind {
    type Error = &'static str;

    fn try_from(kind: String) -> Result<Self, Self::Error> {
        Usage::by_kind(&kind).map(Self).ok_or("unknown kind of document")
    }
}
