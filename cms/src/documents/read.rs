use common::address::Address;
use common::records::{DocumentChange, DocumentInfo, ListQuery, Listing, StoredDocument};
use common::usage::Usage;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::{Slot, not_found, read_address, read_info};
use crate::Access;
use crate::access::require;
use crate::error::Result;
use crate::listing::Table;

const TABLE: Table<DocumentInfo> = Table {
    name: "documents",
    columns: "*",
    read: read_info,
    organisation: "organisation",
    search: "search",
    sort_name: "sort_name",
    time: "revision",
    key: "revision",
};

impl Access {
    /// A document that the principal may not read is forbidden whether or not it exists.
    pub async fn document(&self, address: &Address) -> Result<StoredDocument> {
        let slot = Slot::load(&mut *self.cms.pool.acquire().await?, address).await?;
        require(self.principal.reads(slot.usage, address, slot.domain()))?;
        slot.stored.ok_or_else(not_found)
    }

    pub async fn documents(&self, usage: &Usage, query: &ListQuery) -> Result<Listing<DocumentInfo>> {
        self.list(&TABLE, Some(("kind", usage.kind)), query).await
    }

    /// The number of documents of each kind in each organisation, as (organisation, kind, number).
    pub async fn document_counts(&self) -> Result<Vec<(String, String, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let sql = "SELECT organisation, kind, COUNT(*) FROM documents WHERE $1 IN ('', organisation)
                   GROUP BY organisation, kind";
        Ok(sqlx::query_as(sql).bind(scope).fetch_all(&self.cms.pool).await?)
    }

    /// The latest writes of documents, newest first.
    pub async fn recent_changes(&self, limit: u32) -> Result<Vec<DocumentChange>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let select = sqlx::query(
            "SELECT c.id, c.made_at, c.actor, c.channel, c.action, r.auid, r.xui, r.name, r.kind, d.title
             FROM changes c JOIN revisions r ON r.change_id = c.id
             LEFT JOIN documents d ON d.auid = r.auid AND d.xui = r.xui AND d.name = r.name
             WHERE $1 IN ('', c.organisation) ORDER BY c.id DESC LIMIT $2",
        );
        select.bind(scope).bind(i64::from(limit)).fetch_all(&self.cms.pool).await?.iter().map(read_change).collect()
    }
}

fn read_change(row: &AnyRow) -> Result<DocumentChange> {
    Ok(DocumentChange {
        id: row.try_get("id")?,
        at: row.try_get("made_at")?,
        actor: row.try_get("actor")?,
        channel: row.try_get("channel")?,
        action: row.try_get("action")?,
        kind: row.try_get("kind")?,
        address: read_address(row)?,
        title: row.try_get("title")?,
    })
}
