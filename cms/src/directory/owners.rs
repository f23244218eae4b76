//! Tells which organisation a user, a group or an address belongs to.

use common::address::{Address, Holder};
use common::value::uri::{Identity, is_group_id};
use common::wire::records::Organisation;
use sqlx::AnyConnection;

use super::organisations::find;
use crate::error::Result;

pub(crate) async fn organisation_at(connection: &mut AnyConnection, address: &Address) -> Result<Option<Organisation>> {
    match address.holder() {
        Some(Holder::Organisation(domain)) => find(connection, &domain).await,
        Some(Holder::User(user)) => organisation_of_user(connection, &user).await,
        None => organisation_of_group(connection, address).await,
    }
}

/// By the host of a SIP ID, and by registration for any other.
pub(crate) async fn organisation_of_user(
    connection: &mut AnyConnection,
    user: &Identity,
) -> Result<Option<Organisation>> {
    let domain = match &user.host {
        Some(host) => Some(host.clone()),
        None => {
            let query = sqlx::query_scalar("SELECT organisation FROM users WHERE mcptt_id = $1");
            query.bind(&user.canonical).fetch_optional(&mut *connection).await?
        }
    };
    find(connection, &domain.unwrap_or_default()).await
}

/// By the host of a SIP ID. A group with any other ID belongs to the organisation that made it.
async fn organisation_of_group(connection: &mut AnyConnection, address: &Address) -> Result<Option<Organisation>> {
    let domain = match address.group_id().and_then(Identity::parse).and_then(|id| id.host) {
        None if has_no_host(address) => {
            let select =
                sqlx::query_scalar("SELECT organisation FROM documents WHERE xui = '' AND auid = $1 AND name = $2");
            select.bind(&address.auid).bind(&address.name).fetch_optional(&mut *connection).await?
        }
        host => host,
    };
    find(connection, &domain.unwrap_or_default()).await
}

pub(crate) fn has_no_host(address: &Address) -> bool {
    address.group_id().is_some_and(|id| id.starts_with("tel:") && is_group_id(id))
}
