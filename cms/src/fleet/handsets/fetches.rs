//! Reads what users' handsets have fetched.

use std::collections::HashMap;

use common::address::Address;
use common::ids::Domain;
use common::usage::Usage;
use common::wire::handsets::Fetched;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use super::needs::Need;
use crate::directory::handsets::select_among;
use crate::documents::{read_address, usage_of};
use crate::error::Result;

/// Holds the newest version of one document that one handset has fetched.
pub(super) struct Fetch {
    /// This is empty if the request named no handset.
    pub handset: String,
    pub address: Address,
    pub usage: &'static Usage,
    pub version: Fetched,
    /// This is the document as it is now, unless it has been deleted.
    pub current: Option<Need>,
}

/// Returns the fetches of each of these users. The caller checks access.
pub(super) async fn fetches_of(
    connection: &mut AnyConnection,
    domain: &Domain,
    users: &[&str],
) -> Result<HashMap<String, Vec<Fetch>>> {
    const SELECT: &str = "
        SELECT f.*, r.etag, d.title, d.revision AS current_revision FROM fetches f
        LEFT JOIN revisions r ON r.change_id = f.revision
        LEFT JOIN documents d ON d.xui = f.xui AND d.auid = f.auid AND d.name = f.name
            AND d.organisation || '' = f.organisation
        WHERE f.organisation = $1 AND f.mcptt_id";
    let mut by_user = HashMap::<String, Vec<Fetch>>::new();
    for row in select_among(connection, SELECT, domain, users).await? {
        by_user.entry(row.try_get("mcptt_id")?).or_default().push(read_fetch(&row)?);
    }
    Ok(by_user)
}

fn read_fetch(row: &AnyRow) -> Result<Fetch> {
    let handset: String = row.try_get("handset")?;
    let address = read_address(row)?;
    let usage = usage_of(row.try_get("kind")?)?;
    let mut version = Fetched::default();
    version.revision = row.try_get("revision")?;
    version.etag = row.try_get("etag")?;
    version.at = row.try_get("fetched_at")?;
    version.is_acknowledged = row.try_get::<i64, _>("xcap_revision")? < version.revision;
    version.is_by_user = handset.is_empty();
    let current = match row.try_get("current_revision")? {
        Some(revision) => Some(Need { address: address.clone(), usage, title: row.try_get("title")?, revision }),
        None => None,
    };
    Ok(Fetch { handset, address, usage, version, current })
}
