//! Declares the server functions that list and delete documents, and that prepare a move to a team.

use common::address::Address;
#[cfg(feature = "ssr")]
use common::wire::fleet::{Operation, Request};
use common::wire::records::{DocumentInfo, ListQuery, Listing};
use common::wire::task::Selection;
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

#[cfg(feature = "ssr")]
use super::load;
use super::{Kind, Remarks};
#[cfg(feature = "ssr")]
use crate::calls::as_caller;
pub use crate::calls::documents::{ListDocuments, list_documents};
use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::pages::checks::{is_only_profile, references};
use crate::report::Block;
use crate::tasks::Form;

/// Works like [`list_documents`], and also tells each user's team and each incident group's end.
#[server(endpoint = "list-documents-with-remarks", input = Json, client = ConsoleClient)]
pub async fn list_documents_with_remarks(
    kind: Kind,
    query: ListQuery,
) -> Result<(Listing<DocumentInfo>, Remarks), Failure> {
    as_caller(|access| async move {
        let listing = access.documents(kind.0, &query).await?;
        let remarks = load::remarks(&access, &listing.rows).await?;
        Ok((listing, remarks))
    })
    .await
}

/// Returns the form that moves the users of the selected profiles to a team. It changes nothing.
#[server(endpoint = "ask-to-move", input = Json, client = ConsoleClient)]
pub async fn ask_to_move(selection: Selection) -> Result<Form, Failure> {
    as_caller(|access| async move { load::move_form(&access, selection).await }).await
}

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
