//! Reads the rows of the table `documents`. Nothing here checks access, so the callers must.

use common::address::Address;
use common::ids::Domain;
use common::usage::Usage;
use common::wire::records::{DocumentInfo, StoredDocument};
use common::xml::Document;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AnyPool, AssertSqlSafe, Row};

use crate::error::{Error, Result};
use crate::store::statements::select_where_in;

/// Selects the rows that [`read_stored_and_live`] takes. The body comes from a subquery, because with a join PostgreSQL
/// reads `revisions` from its start for each page.
pub(crate) const SELECT_WITH_BODIES: &str =
    "SELECT d.*, (SELECT body FROM revisions WHERE change_id = d.revision) AS body,
            l.etag AS live_etag, l.body AS live_body
     FROM documents d LEFT JOIN live_states l ON l.revision = d.revision";

/// Limits a read of many documents to the small ones. Larger ones are few, and would take too much memory together.
pub(crate) const IS_SMALL: &str = "d.size < 65536";

/// Holds a document as its current revision has it, and as XCAP serves it if that differs.
pub(crate) struct StoredAndLive {
    pub stored: StoredDocument,
    /// Only a group with a live state has this second text, which has an ETag of its own.
    pub live: Option<StoredDocument>,
}

/// Parses text that the store holds or that we wrote, so a failure is no fault of the caller's.
pub(crate) fn parse(body: &str) -> Result<Document> {
    Document::parse(body).map_err(Error::internal)
}

pub(crate) fn usage_of(kind: &str) -> Result<&'static Usage> {
    Usage::by_kind(kind).ok_or_else(|| Error::Internal(format!("This version does not know the kind {kind}.")))
}

/// Returns the value of the `xui` column, which is empty for a global document.
pub(crate) fn stored_xui(address: &Address) -> &str {
    address.xui.as_deref().unwrap_or_default()
}

pub(super) async fn load_document(connection: &mut AnyConnection, address: &Address) -> Result<Option<StoredAndLive>> {
    let sql = format!("{SELECT_WITH_BODIES} WHERE d.auid = $1 AND d.xui = $2 AND d.name = $3");
    let select = sqlx::query(AssertSqlSafe(sql)).bind(&address.auid).bind(stored_xui(address)).bind(&address.name);
    select.fetch_optional(connection).await?.as_ref().map(read_stored_and_live).transpose()
}

/// Reads the small documents at these addresses in one trip. The rows are for [`read_stored_and_live`].
pub(crate) async fn small_documents_at(connection: &mut AnyConnection, addresses: &[&Address]) -> Result<Vec<AnyRow>> {
    let keys = addresses.iter().map(|address| vec![stored_xui(address), &address.auid, &address.name]).collect();
    let select = format!("{SELECT_WITH_BODIES} WHERE {IS_SMALL} AND (d.xui, d.auid, d.name)");
    select_where_in(connection, &select, keys).await
}

pub(crate) async fn info_at(connection: &mut AnyConnection, address: &Address) -> Result<Option<DocumentInfo>> {
    let select = sqlx::query("SELECT * FROM documents WHERE auid = $1 AND xui = $2 AND name = $3");
    let select = select.bind(&address.auid).bind(stored_xui(address)).bind(&address.name);
    select.fetch_optional(connection).await?.as_ref().map(read_info).transpose()
}

/// Returns a user's documents of one family. A user of another organisation has none.
pub(crate) async fn documents_of(
    pool: &AnyPool,
    domain: &Domain,
    xui: &str,
    usage: &Usage,
) -> Result<Vec<DocumentInfo>> {
    let select = sqlx::query("SELECT * FROM documents WHERE xui = $1 AND auid = $2 ORDER BY name");
    let rows = select.bind(xui.replace('\0', " ")).bind(usage.auid).fetch_all(pool).await?;
    let mut documents = rows.iter().map(read_info).collect::<Result<Vec<_>>>()?;
    documents.retain(|info| info.organisation == domain.as_str() && info.is(usage));
    Ok(documents)
}

pub(crate) fn read_stored_and_live(row: &AnyRow) -> Result<StoredAndLive> {
    let info = read_info(row)?;
    let live_etag: Option<String> = row.try_get("live_etag")?;
    let live_body: Option<String> = row.try_get("live_body")?;
    let live = match (live_etag, live_body) {
        (Some(etag), Some(body)) => Some(StoredDocument { info: DocumentInfo { etag, ..info.clone() }, body }),
        _ => None,
    };
    Ok(StoredAndLive { stored: StoredDocument { info, body: row.try_get("body")? }, live })
}

pub(crate) fn read_info(row: &AnyRow) -> Result<DocumentInfo> {
    Ok(DocumentInfo {
        address: read_address(row)?,
        kind: row.try_get("kind")?,
        organisation: row.try_get("organisation")?,
        etag: row.try_get("etag")?,
        title: row.try_get("title")?,
        detail: row.try_get("detail")?,
        revision: row.try_get("revision")?,
        template: read_template(row)?,
        size: row.try_get("size")?,
        updated_at: row.try_get("updated_at")?,
        updated_by: row.try_get("updated_by")?,
    })
}

pub(crate) fn read_address(row: &AnyRow) -> Result<Address> {
    let xui = read_unless_empty(row, "xui")?;
    Ok(Address { auid: row.try_get("auid")?, xui, name: row.try_get("name")? })
}

pub(crate) fn read_template(row: &AnyRow) -> Result<Option<String>> {
    read_unless_empty(row, "template")
}

fn read_unless_empty(row: &AnyRow, column: &str) -> Result<Option<String>> {
    let text: String = row.try_get(column)?;
    Ok(if text.is_empty() { None } else { Some(text) })
}
