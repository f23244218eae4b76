//! The server functions that list and delete documents.

use common::address::Address;
use common::wire::records::{DocumentInfo, ListQuery, Listing};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

#[cfg(feature = "ssr")]
use crate::calls::as_caller;
use crate::calls::{ConsoleClient, Failure};
use crate::pages::documents::Kind;

#[server(endpoint = "list-documents", input = Json, client = ConsoleClient)]
pub async fn list_documents(kind: Kind, query: ListQuery) -> Result<Listing<DocumentInfo>, Failure> {
    as_caller(|access| async move { Ok(access.documents(kind.0, &query).await?) }).await
}

#[server(endpoint = "delete-document", input = Json, client = ConsoleClient)]
pub async fn delete_document(address: Address, etag: String) -> Result<(), Failure> {
    as_caller(|access| async move {
        Ok(access
            .in_batch(async |batch| batch.delete_document(&address, &cms::Precondition::at_version(Some(&etag))).await)
            .await?)
    })
    .await
}

/// What would be left pointing at nothing if the document were deleted: the fields that name its group or user.
#[server(endpoint = "list-references", input = Json, client = ConsoleClient)]
pub async fn list_references(address: Address) -> Result<Vec<crate::report::Block>, Failure> {
    as_caller(|access| async move { crate::pages::checks::references(&access, &address).await }).await
}
