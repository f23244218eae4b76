use common::address::Address;
use common::records::{DocumentInfo, ListQuery, Listing};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use super::Failure;
#[cfg(feature = "ssr")]
use super::as_caller;
use crate::view::Kind;

#[server(endpoint = "list-documents", input = Json)]
pub async fn list_documents(kind: Kind, query: ListQuery) -> Result<Listing<DocumentInfo>, Failure> {
    as_caller(|access| async move { Ok(access.documents(kind.0, &query).await?) }).await
}

/// Saves over the version `etag`, or where there is no document yet. Returns the new ETag.
#[server(endpoint = "save-document", input = Json)]
pub async fn save_document(
    kind: Kind,
    organisation: String,
    address: Address,
    etag: Option<String>,
    body: String,
) -> Result<String, Failure> {
    as_caller(|access| async move {
        let address = Address::new(&address.auid, address.xui.as_deref(), &address.name);
        let mut batch = access.batch().await?;
        if let (None, Some(common::address::Holder::User(user))) = (&etag, address.holder()) {
            batch.register_user(&organisation, &user.canonical).await?;
        }
        match batch
            .put_document(kind.0, &address, body.as_bytes(), &cms::Precondition::at_version(etag.as_deref()))
            .await
        {
            Err(cms::Error::PreconditionFailed) => {
                drop(batch);
                match access.document(&address).await {
                    Err(cms::Error::NotFound(_)) => Err(Failure::Stale(None)),
                    current => Err(Failure::Stale(Some(Box::new(current?)))),
                }
            }
            written => {
                let etag = written?.etag;
                batch.commit().await?;
                Ok(etag)
            }
        }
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
