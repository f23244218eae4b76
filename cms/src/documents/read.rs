use common::address::Address;
use common::records::{DocumentChange, DocumentInfo, ListQuery, Listing, StoredDocument};
use common::usage::{USER_PROFILE, Usage};
use sqlx::Row;
use sqlx::any::AnyRow;

use super::{Slot, not_found, read_address, read_info};
use crate::access::require;
use crate::error::Result;
use crate::listing::Table;
use crate::{Access, Cms};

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

impl Cms {
    /// A document that its organisation has opened to those without a token. Any other is forbidden.
    pub async fn public_document(&self, address: &Address) -> Result<StoredDocument> {
        let slot = Slot::load(&mut *self.pool.acquire().await?, address).await?;
        let is_open = slot.organisation.is_some_and(|organisation| organisation.anonymous_reads);
        require(is_open && slot.usage.is_some_and(|usage| usage.is_open_at(address)))?;
        slot.stored.ok_or_else(not_found)
    }
}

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

    /// The documents under the XUI of `home` that the principal may read.
    pub async fn directory(&self, home: &Address) -> Result<Vec<DocumentInfo>> {
        let connection = &mut *self.cms.pool.acquire().await?;
        let domain = crate::users::organisation_at(connection, home).await?.map(|organisation| organisation.domain);
        // Whoever may read a user's profile may learn what else of theirs they can read.
        require(self.principal.reads(Some(&USER_PROFILE), home, domain.as_deref()))?;
        domain.as_ref().ok_or_else(not_found)?;
        let select =
            sqlx::query("SELECT * FROM documents WHERE xui = $1 ORDER BY auid, name").bind(super::stored_xui(home));
        let mut documents = select.fetch_all(connection).await?.iter().map(read_info).collect::<Result<Vec<_>>>()?;
        documents.retain(|info| self.principal.reads(Usage::by_kind(&info.kind), &info.address, domain.as_deref()));
        Ok(documents)
    }

    /// The first few documents that seem to hold a key, of those that anonymous reads would expose.
    pub async fn exposed_keys(&self, domain: &str) -> Result<Vec<DocumentInfo>> {
        let scope = self.principal.list_scope(Some(domain))?;
        let select = sqlx::query(
            "SELECT * FROM documents WHERE organisation = $1 AND holds_key = 1 ORDER BY sort_name LIMIT 20",
        );
        select.bind(scope).fetch_all(&self.cms.pool).await?.iter().map(read_info).collect()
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
