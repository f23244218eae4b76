//! Takes the first step of the write path: it reads all that the result depends on, and checks that the principal may
//! write.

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

/// Says what a write does to its document. The bytes are the body of the request.
#[derive(Clone, Copy)]
pub(crate) enum Mutation<'c> {
    Document(&'static Usage, &'c [u8]),
    Node(&'c Selector, &'c [u8]),
    DeleteNode(&'c Selector),
    Delete,
}

/// Describes one write, as it is asked for.
#[derive(Clone, Copy)]
pub(crate) struct WriteRequest<'r> {
    pub principal: &'r Principal,
    pub address: &'r Address,
    pub mutation: Mutation<'r>,
    pub precondition: &'r Precondition,
    pub link: &'r Link,
    /// A new group belongs to this domain if its ID has no host. The domain is worked out when it is first needed.
    pub new_group_domain: &'r OnceLock<String>,
}

/// Says how much of a document the principal may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Right {
    Whole,
    /// A user may change their own aliases.
    OwnRows,
    /// An MCPTT server may report a group's live state.
    LiveState,
}

/// Holds what the database said about a write's address and principal at one moment.
pub(crate) struct Situation {
    pub(super) slot: Slot,
    pub(super) right: Right,
    /// The document that is to be stored has this usage.
    pub(super) usage: Option<&'static Usage>,
}

impl Situation {
    /// Fails as forbidden unless the principal may change some part of the document.
    pub async fn read(connection: &mut AnyConnection, request: WriteRequest<'_>, mut slot: Slot) -> Result<Self> {
        let WriteRequest { principal, address, mutation, new_group_domain, .. } = request;
        // All that is no user's is shared with other teams.
        require(address.is_of_a_user() || !principal.is_limited_to_teams())?;
        principal.require_reach_at(connection, address).await?;
        let (usage, body) = match mutation {
            Mutation::Document(usage, body) => (usage, body),
            Mutation::Node(..) | Mutation::DeleteNode(_) => {
                let right = right_of_principal(connection, request, slot.usage, &slot, slot.domain()).await?;
                return Ok(Self { right, usage: slot.usage, slot });
            }
            Mutation::Delete => {
                require(principal.writes(slot.usage, address, slot.domain()))?;
                return Ok(Self { right: Right::Whole, usage: slot.usage, slot });
            }
        };
        if slot.organisation.is_none() && owners::has_no_host(address) {
            let domain = new_group_domain
                .get_or_init(|| principal.organisation.clone().or_else(|| owner_of_group(body)).unwrap_or_default());
            slot.organisation = organisations::find_by_host(connection, domain).await?;
        }
        // The releases share their media types, so the organisation says which is meant.
        let usage = slot.organisation.as_ref().map_or(usage, |organisation| usage.in_release(organisation.release));
        // An address of no organisation can hold nothing. For an MCPTT document, validation says why in 3GPP's words.
        let domain = slot.domain().or(principal.organisation.as_deref().filter(|_| usage.subject != Subject::Personal));
        let right = right_of_principal(connection, request, Some(usage), &slot, domain).await?;
        Ok(Self { slot, right, usage: Some(usage) })
    }

    /// Tells whether a write that was prepared in one situation gives the same result in the other.
    pub fn is_equivalent_to(&self, other: &Self) -> bool {
        fn is_same_content(one: &Option<StoredDocument>, other: &Option<StoredDocument>) -> bool {
            match (one, other) {
                (Some(one), Some(other)) => {
                    one.info.kind == other.info.kind
                        && one.info.template == other.info.template
                        && one.body == other.body
                }
                _ => one.is_none() && other.is_none(),
            }
        }
        self.right == other.right
            && self.usage == other.usage
            && self.slot.organisation == other.slot.organisation
            && is_same_content(&self.slot.stored, &other.slot.stored)
            && is_same_content(&self.slot.live, &other.slot.live)
    }
}

async fn right_of_principal(
    connection: &mut AnyConnection,
    request: WriteRequest<'_>,
    usage: Option<&Usage>,
    slot: &Slot,
    domain: Option<&str>,
) -> Result<Right> {
    let WriteRequest { principal, address, .. } = request;
    if principal.writes(usage, address, domain) {
        return Ok(Right::Whole);
    }
    let is_stored_group = usage == Some(&GROUP) && slot.stored.is_some();
    if principal.role == Role::Server && is_stored_group && principal.sees(slot.domain()) {
        return Ok(Right::LiveState);
    }
    let has_own_rows = usage.is_some_and(|usage| usage.own_rows.is_some()) && slot.stored.is_some();
    require(has_own_rows && principal.owns(address) && principal.sees(slot.domain()))?;
    let user = principal.user_id().ok_or(Error::Forbidden)?;
    let for_everyone = slot.organisation.as_ref().is_some_and(|organisation| organisation.own_aliases);
    require(for_everyone || users::has_alias_grant(connection, &user).await?)?;
    Ok(Right::OwnRows)
}

/// Reads the `owner` element from a group's text.
fn owner_of_group(body: &[u8]) -> Option<String> {
    let document = Document::from_bytes(body).ok()?;
    let owner = Item::root(&GROUP, &document)?.first("list-service/owner")?;
    Some(owner.value())
}
