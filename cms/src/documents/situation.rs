//! The first step of the write path: whether the principal may write, and all that the result depends on.

use std::sync::OnceLock;

use common::address::Address;
use common::model::Item;
use common::role::Role;
use common::usage::{GROUP, Subject, Usage};
use common::wire::records::StoredDocument;
use common::xcap::node::Selector;
use common::xml::Document;
use sqlx::AnyConnection;

use super::{Link, Precondition, Slot};
use crate::access::{Principal, require};
use crate::directory::{organisations, owners, users};
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) enum Mutation<'c> {
    Document(&'static Usage, &'c [u8]),
    Node(&'c Selector, &'c [u8]),
    DeleteNode(&'c Selector),
    Delete,
}

/// One write, as it is asked for.
#[derive(Clone, Copy)]
pub(crate) struct WriteRequest<'r> {
    pub principal: &'r Principal,
    pub address: &'r Address,
    pub change: Mutation<'r>,
    pub precondition: &'r Precondition,
    pub link: &'r Link,
    /// The domain that a new group belongs to if its ID has no host. It is worked out when it is first needed.
    pub home: &'r OnceLock<String>,
}

/// How much of a document the principal may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Right {
    Whole,
    OwnRows,
    LiveState,
}

pub(crate) struct Situation {
    pub(super) slot: Slot,
    pub(super) right: Right,
    /// Of the document that is to be stored.
    pub(super) usage: Option<&'static Usage>,
}

impl Situation {
    /// Forbidden unless the principal may change some part of the document.
    pub async fn read(connection: &mut AnyConnection, request: WriteRequest<'_>, mut slot: Slot) -> Result<Self> {
        let WriteRequest { principal, address, change, home, .. } = request;
        let Mutation::Document(usage, body) = change else {
            let right = match change {
                Mutation::Delete => {
                    require(principal.writes(slot.usage, address, slot.domain())).map(|()| Right::Whole)
                }
                _ => right(connection, request, slot.usage, &slot, slot.domain()).await,
            };
            return Ok(Self { right: right?, usage: slot.usage, slot });
        };
        if slot.organisation.is_none() && owners::has_no_host(address) {
            let home =
                home.get_or_init(|| principal.organisation.clone().or_else(|| owner_of(body)).unwrap_or_default());
            slot.organisation = organisations::find_by_host(connection, home).await?;
        }
        // The releases share their media types, so the organisation says which is meant.
        let usage = slot.organisation.as_ref().map_or(usage, |organisation| usage.in_release(organisation.release));
        // An address of no organisation can hold nothing. For an MCPTT document, validation says why in 3GPP's words.
        let domain = slot.domain().or(principal.organisation.as_deref().filter(|_| usage.subject != Subject::Personal));
        let right = right(connection, request, Some(usage), &slot, domain).await?;
        Ok(Self { slot, right, usage: Some(usage) })
    }

    /// Whether a write that was prepared in the one situation gives the same result in the other.
    pub fn is_like(&self, other: &Self) -> bool {
        fn content(stored: &Option<StoredDocument>) -> Option<(&str, Option<&str>, &str)> {
            stored.as_ref().map(|stored| (&*stored.info.kind, stored.info.template.as_deref(), &*stored.body))
        }
        self.right == other.right
            && self.usage == other.usage
            && self.slot.organisation == other.slot.organisation
            && content(&self.slot.stored) == content(&other.slot.stored)
            && content(&self.slot.live) == content(&other.slot.live)
    }
}

async fn right(
    connection: &mut AnyConnection,
    WriteRequest { principal, address, .. }: WriteRequest<'_>,
    usage: Option<&Usage>,
    slot: &Slot,
    domain: Option<&str>,
) -> Result<Right> {
    if principal.writes(usage, address, domain) {
        return Ok(Right::Whole);
    }
    if principal.role == Role::Server && usage == Some(&GROUP) && slot.stored.is_some() && principal.sees(slot.domain())
    {
        return Ok(Right::LiveState);
    }
    let has_own_rows = usage.is_some_and(|usage| usage.own_rows.is_some()) && slot.stored.is_some();
    require(has_own_rows && principal.owns(address) && principal.sees(slot.domain()))?;
    let user = principal.user_id().ok_or(Error::Forbidden)?;
    let for_everyone = slot.organisation.as_ref().is_some_and(|organisation| organisation.own_aliases);
    require(for_everyone || users::has_alias_grant(connection, &user).await?)?;
    Ok(Right::OwnRows)
}

/// The `owner` in a group's text.
fn owner_of(body: &[u8]) -> Option<String> {
    Some(Item::root(&GROUP, &Document::from_bytes(body).ok()?)?.first("list-service/owner")?.value())
}
