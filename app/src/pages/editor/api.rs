//! The server functions of the editor.

use common::address::Address;
use common::wire::records::StoredDocument;
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

#[cfg(feature = "ssr")]
use crate::calls::as_caller;
use crate::calls::{ConsoleClient, Failure};
use crate::pages::documents::Kind;

#[server(endpoint = "read-document", input = Json, client = ConsoleClient)]
pub async fn read_document(address: Address) -> Result<Option<StoredDocument>, Failure> {
    as_caller(|access| async move { Ok(access.document_if_any(&address).await?) }).await
}

/// A group with a placeholder for its members.
#[server(endpoint = "read-abridged-group", input = Json, client = ConsoleClient)]
pub async fn read_abridged_group(address: Address) -> Result<Option<StoredDocument>, Failure> {
    let abridge = |StoredDocument { info, body }| StoredDocument {
        info,
        body: common::change::membership::abridged(&body, 0).unwrap_or(body),
    };
    as_caller(|access| async move { Ok(access.document_if_any(&address).await?.map(abridge)) }).await
}

/// Saves over the version `etag`, or where there is no document yet. A new profile follows `template`.
///
/// Returns the new ETag.
#[server(endpoint = "save-document", input = Json, client = ConsoleClient)]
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
        let body = with_members(&access, &address, etag.is_some(), body).await?;
        let mut save = cms::Save::new(kind.0, organisation, address, body);
        save.etag = etag;
        save.template = template;
        save.reason = reason;
        Ok(access.save(save).await?.etag)
    })
    .await
}

/// Puts back the members that a large group's form left out. The save's precondition sees that they are the right ones.
#[cfg(feature = "ssr")]
async fn with_members(
    access: &cms::Access,
    address: &Address,
    is_stored: bool,
    body: String,
) -> crate::calls::Reply<String> {
    if address.group_id().is_none() || !body.contains(common::change::membership::PLACEHOLDER) {
        return Ok(body);
    }
    if !is_stored {
        return Err(Failure::Refused(
            "The group's members were deleted with it. Restore it from the audit log instead.".into(),
        ));
    }
    let stored = access.document_if_any(address).await?.ok_or(Failure::Stale)?;
    Ok(access.compute(stored.body.len(), move || common::change::membership::unabridged(&body, &stored.body)).await?)
}

#[server(endpoint = "set-alias-grant", input = Json, client = ConsoleClient)]
pub async fn set_alias_grant(mcptt_id: String, granted: bool) -> Result<(), Failure> {
    as_caller(|access| async move {
        Ok(access.in_batch(async |batch| batch.set_alias_grant(&mcptt_id, granted).await).await?)
    })
    .await
}
