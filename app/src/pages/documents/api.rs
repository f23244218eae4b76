//! Declares the server functions that list and delete documents.

use common::address::Address;
use common::wire::records::{DocumentInfo, ListQuery, Listing};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use super::Kind;
use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::calls::{as_caller, write_as_caller};
#[cfg(feature = "ssr")]
use crate::pages::checks::references;
use crate::report::Block;

#[server(endpoint = "list-documents", input = Json, client = ConsoleClient)]
pub async fn list_documents(kind: Kind, query: ListQuery) -> Result<Listing<DocumentInfo>, Failure> {
    as_caller(|access| async move { Ok(access.documents(kind.0, &query).await?) }).await
}

#[server(endpoint = "delete-document", input = Json, client = ConsoleClient)]
pub async fn delete_document(address: Address, etag: String) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.delete_document(&address, &cms::Precondition::at_version(Some(&etag))).await)
        .await
}

/// Lists the fields that name the document's group or user, and would point at nothing if it were deleted.
#[server(endpoint = "list-references", input = Json, client = ConsoleClient)]
pub async fn list_references(address: Address) -> Result<Vec<Block>, Failure> {
    as_caller(|access| async move { references(&access, &address).await }).await
}
