//! Declares the editor's server functions.

use common::address::Address;
#[cfg(feature = "ssr")]
use common::change::membership;
use common::wire::records::StoredDocument;
use leptos::prelude::*;
use leptos::server_fn::codec::Json;

use crate::calls::{ConsoleClient, Failure};
#[cfg(feature = "ssr")]
use crate::calls::{Reply, as_caller, write_as_caller};
use crate::pages::documents::Kind;

#[server(endpoint = "read-document", input = Json, client = ConsoleClient)]
pub async fn read_document(address: Address) -> Result<Option<StoredDocument>, Failure> {
    as_caller(|access| async move { Ok(access.document_if_any(&address).await?) }).await
}

/// Reads a group with a placeholder in place of its members.
#[server(endpoint = "read-abridged-group", input = Json, client = ConsoleClient)]
pub async fn read_abridged_group(address: Address) -> Result<Option<StoredDocument>, Failure> {
    let abridge =
        |StoredDocument { info, body }| StoredDocument { info, body: membership::abridged(&body, 0).unwrap_or(body) };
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
        let body = with_members(&access, &address, etag.as_deref(), body).await?;
        let mut save = cms::Save::new(kind.0, organisation, address, body);
        save.etag = etag;
        save.template = template;
        save.reason = reason;
        Ok(access.save(save).await?.etag)
    })
    .await
}

/// Puts back the members that a large group's form left out. `etag` names the version that is saved over, and the
/// save's precondition makes sure that they are that version's members.
#[cfg(feature = "ssr")]
async fn with_members(access: &cms::Access, address: &Address, etag: Option<&str>, body: String) -> Reply<String> {
    if address.group_id().is_none() || !body.contains(membership::PLACEHOLDER) {
        return Ok(body);
    }
    if etag.is_none() {
        return Err(Failure::Refused(
            "The group's members were deleted with it. Restore it from the audit log instead.".into(),
        ));
    }
    let stored = access.document_if_any(address).await?.ok_or(Failure::Stale)?;
    Ok(access.compute(stored.body.len(), move || membership::unabridged(&body, &stored.body)).await?)
}

#[server(endpoint = "set-alias-grant", input = Json, client = ConsoleClient)]
pub async fn set_alias_grant(mcptt_id: String, granted: bool) -> Result<(), Failure> {
    write_as_caller(async |batch| batch.set_alias_grant(&mcptt_id, granted).await).await
}
