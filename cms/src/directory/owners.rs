//! Tells which organisation a user, a group or an address belongs to.

use common::address::{Address, Holder};
use common::ids::{Domain, GroupId, McpttId};
use common::value::uri::is_group_id;
use common::wire::records::Organisation;
use sqlx::AnyConnection;

use super::organisations::{find, find_by_host};
use crate::error::Result;

pub(crate) async fn organisation_at(connection: &mut AnyConnection, address: &Address) -> Result<Option<Organisation>> {
    match address.holder() {
        Some(Holder::Organisation(host)) => find_by_host(connection, &host).await,
        Some(Holder::User(user)) => organisation_of_user(connection, &McpttId::trusted(user.canonical)).await,
        // An ID that is too long still tells its organisation, so that validation can name the limit.
        None => match address.group_id().filter(|id| is_group_id(id)) {
            Some(id) => organisation_of_group(connection, &GroupId::trusted(id)).await,
            None => Ok(None),
        },
    }
}

/// A SIP ID belongs to the organisation of its host. Any other belongs to the one that registered it.
pub(crate) async fn organisation_of_user(
    connection: &mut AnyConnection,
    user: &McpttId,
) -> Result<Option<Organisation>> {
    if let Some(host) = user.host() {
        return find_by_host(connection, &host).await;
    }
    let select = sqlx::query_scalar("SELECT organisation FROM users WHERE mcptt_id = $1").bind(user.as_str());
    let stored = select.fetch_optional(&mut *connection).await?;
    find_stored(connection, stored).await
}

/// A SIP ID belongs to the organisation of its host. Any other belongs to the one that made the group.
async fn organisation_of_group(connection: &mut AnyConnection, group: &GroupId) -> Result<Option<Organisation>> {
    if let Some(host) = group.host() {
        return find_by_host(connection, &host).await;
    }
    let address = Address::of_group(group);
    let select = sqlx::query_scalar("SELECT organisation FROM documents WHERE xui = '' AND auid = $1 AND name = $2");
    let stored = select.bind(&address.auid).bind(&address.name).fetch_optional(&mut *connection).await?;
    find_stored(connection, stored).await
}

async fn find_stored(connection: &mut AnyConnection, domain: Option<String>) -> Result<Option<Organisation>> {
    match domain {
        Some(domain) => find(connection, &Domain::trusted(domain)).await,
        None => Ok(None),
    }
}

/// Tells whether this is the address of a group whose ID does not say which organisation it belongs to.
pub(crate) fn has_no_host(address: &Address) -> bool {
    address.group_id().is_some_and(|id| id.starts_with("tel:") && is_group_id(id))
}
