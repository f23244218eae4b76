use common::address::Address;
use common::records::{DocumentInfo, ListQuery, Listing, StoredDocument};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use super::Failure;
#[cfg(feature = "ssr")]
use super::as_caller;
use crate::view::Kind;

/// What the stream of a document's versions sends while there is no such document.
pub const NO_VERSION: &str = "none";

#[server(endpoint = "read-document", input = Json)]
pub async fn read_document(address: Address) -> Result<Option<StoredDocument>, Failure> {
    as_caller(|access| async move { Ok(access.document_if_any(&address).await?) }).await
}

#[server(endpoint = "list-documents", input = Json)]
pub async fn list_documents(kind: Kind, query: ListQuery) -> Result<Listing<DocumentInfo>, Failure> {
    as_caller(|access| async move { Ok(access.documents(kind.0, &query).await?) }).await
}

/// Saves over the version `etag`, or where there is no document yet. A new profile follows `template`.
///
/// Returns the new ETag.
#[server(endpoint = "save-document", input = Json)]
pub async fn save_document(
    kind: Kind,
    organisation: String,
    address: Address,
    etag: Option<String>,
    body: String,
    #[server(default)] reason: String,
    #[server(default)] template: Option<String>,
) -> Result<String, Failure> {
    as_caller(|access| async move {
        let address = Address::new(&address.auid, address.xui.as_deref(), &address.name);
        let mut batch = access.batch().await?;
        if let (None, Some(common::address::Holder::User(user))) = (&etag, address.holder()) {
            batch.register_user(&organisation, &user.canonical).await?;
        }
        batch.set_reason(&reason)?;
        let link = if etag.is_none() { cms::Link::To(template) } else { cms::Link::Keep };
        let written = batch
            .put_linked(kind.0, &address, body.as_bytes(), &cms::Precondition::at_version(etag.as_deref()), link)
            .await?;
        batch.commit().await?;
        Ok(written.etag)
    })
    .await
}

#[server(endpoint = "delete-document", input = Json)]
pub async fn delete_document(address: Address, etag: String) -> Result<(), Failure> {
    as_caller(|access| async move {
        let mut batch = access.batch().await?;
        batch.delete_document(&address, &cms::Precondition::at_version(Some(&etag))).await?;
        Ok(batch.commit().await?)
    })
    .await
}
