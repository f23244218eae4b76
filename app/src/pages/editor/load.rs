//! Loads the stored document, or the earlier version of it, that the editor opens with.

use cms::Access;
use common::address::Address;
use common::change::membership;
use common::usage::Usage;
use common::wire::records::StoredDocument;

use super::Draft;
use crate::calls::{Failure, Parameters, Reply};
use crate::pages::documents::Kind;
use crate::pages::status;

/// A larger group opens without its members, as the form checks its whole text at each keystroke and must not lag.
const MOST_MEMBERS_IN_A_FORM: usize = 100;

/// Loads the document that the URL names. With `revision`, that version is proposed in place of the stored one, which
/// need not exist any more.
pub async fn stored(access: &Access, usage: &'static Usage, parameters: &Parameters) -> Reply<Draft> {
    let mut draft = match parameters.get("revision").parse() {
        Ok(id) => restored(access, id).await?,
        Err(_) => {
            let stored = read(access, usage, parameters.get("xui"), parameters.get("name")).await?;
            Draft::new(
                Kind(stored.info.usage().unwrap_or(usage)),
                stored.info.address.clone(),
                access.organisation(&stored.info.organisation).await?,
                Some(stored),
            )
        }
    };
    if let Some(info) = &draft.stored {
        draft.template = template(access, &info.organisation, info.template.as_deref()).await?;
        let has_aliases = draft.kind.0.own_rows.is_some() && info.address.is_of_a_user();
        if has_aliases && let Some(user) = &info.address.xui {
            draft.alias_grant = Some(access.has_alias_grant(user).await?);
        }
    }
    if draft.proposed.is_none() && draft.address.group_id().is_some() {
        draft.body = membership::abridged(&draft.body, MOST_MEMBERS_IN_A_FORM).unwrap_or(draft.body);
    }
    draft.status = status::of_document(access, &draft.address).await?;
    draft.field = Some(parameters.get("field")).filter(|path| !path.is_empty()).map(Into::into);
    Ok(draft)
}

async fn restored(access: &Access, id: i64) -> Reply<Draft> {
    let revision = access.revision(id).await?;
    let organisation = access.organisation(&revision.organisation).await?;
    let draft = Draft::new(
        Kind(revision.usage),
        revision.address.clone(),
        organisation,
        occupant(access, &revision.address).await?,
    );
    let template = template(access, &revision.organisation, revision.template.as_deref()).await?;
    let body = revision
        .body
        .ok_or_else(|| Failure::NotFound("That revision is a deletion. Restore the one before it.".into()))?;
    Ok(Draft { proposed: Some(body), template, reason: "Restored an earlier version".into(), ..draft })
}

/// Returns the document that is at the address, if there is one that the caller may read.
///
/// Reading is forbidden under a telephone number that is nobody's yet. Saving finds out whether it is free.
pub async fn occupant(access: &Access, address: &Address) -> Reply<Option<StoredDocument>> {
    match access.document_if_any(address).await {
        Err(cms::Error::Forbidden) => Ok(None),
        found => Ok(found?),
    }
}

/// Returns the template's name and text, if it exists.
pub async fn template(access: &Access, domain: &str, name: Option<&str>) -> Reply<Option<(String, String)>> {
    let Some(name) = name else { return Ok(None) };
    let address = access.organisation(domain).await?.release.template_address(domain, name);
    Ok(access.document_if_any(&address).await?.map(|stored| (name.to_owned(), stored.body)))
}

pub async fn read(access: &Access, usage: &Usage, xui: &str, name: &str) -> Reply<StoredDocument> {
    let document = access.document(&Address::new(usage.auid, Some(xui), name)).await?;
    if document.info.is(usage) { Ok(document) } else { Err(Failure::NotFound("There is no such document.".into())) }
}
