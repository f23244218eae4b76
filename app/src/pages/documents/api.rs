//! Declares the server functions that list and delete documents.

use common::address::Address;
#[cfg(feature = "ssr")]
use common::wire::fleet::{Operation, Request};
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

#[cfg(feature = "ssr")]
use crate::calls::as_caller;
pub use crate::calls::documents::{ListDocuments, list_documents};
use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::pages::checks::{is_only_profile, references};
use crate::report::Block;

/// Deletes the version `etag` of a document, and changes no other. A user's only profile takes the user with it.
#[server(endpoint = "delete-document", input = Json, client = ConsoleClient)]
pub async fn delete_document(address: Address, etag: String) -> Result<(), Failure> {
    as_caller(|access| async move {
        let stored = if address.is_of_a_user() { access.document_if_any(&address).await? } else { None };
        if let Some(stored) = stored
            && is_only_profile(&access, &stored.info).await?
        {
            let plan = access.plan_request(Request::new("", Operation::Delete { address, etag }), &|_, _| ()).await?;
            if let Some(obstacle) = plan.preview.obstacles.first() {
                return Err(Failure::Refused(format!("{}: {}", obstacle.place, obstacle.message)));
            }
            access.apply(plan, "", &|_, _| ()).await?;
            return Ok(());
        }
        let precondition = cms::Precondition::at_version(Some(&etag));
        Ok(access.in_batch(async |batch| batch.delete_document(&address, &precondition).await).await?)
    })
    .await
}

/// Lists the fields that name the document's group or user, and would point at nothing if it were deleted.
#[server(endpoint = "list-references", input = Json, client = ConsoleClient)]
pub async fn list_references(address: Address) -> Result<Vec<Block>, Failure> {
    as_caller(|access| async move { references(&access, &address).await }).await
}
