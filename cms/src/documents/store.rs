//! The last step of the write path: the document, its revision and its change record.

use common::address::{Address, Holder};
use common::records::DocumentInfo;
use common::usage::Usage;
use common::validate::holds_key;
use common::xml::Document;

use super::stored_xui;
use crate::Batch;
use crate::batch::Record;
use crate::error::Result;
use crate::listing::{search_text, sort_name};
use crate::secrets::digest;

const ETAG_LENGTH: usize = 24;

impl Batch<'_> {
    /// Returns the new ETag.
    pub(super) async fn store(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        domain: &str,
        document: &Document,
        created: bool,
    ) -> Result<String> {
        let change = self.record_document(if created { "created" } else { "changed" }, address, domain).await?;
        // The change's ID makes it new even for an old body; the body keeps it true after a restore from backup.
        let mut etag = digest(&format!("{change} {}", digest(document.text())));
        etag.truncate(ETAG_LENGTH);
        self.add_revision(change, address, usage.kind, Some((&etag, document.text()))).await?;
        if created && let Some(Holder::User(user)) = address.holder() {
            self.insert_user(domain, &user).await?;
        }

        let summary = usage.summary(address, document);
        sqlx::query(
            "INSERT INTO documents
                 (auid, xui, name, kind, organisation, revision, etag, title, detail, search, updated_at, updated_by,
                  sort_name, size, holds_key)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15)
             ON CONFLICT (auid, xui, name) DO UPDATE
             SET revision = $6, etag = $7, title = $8, detail = $9, search = $10, updated_at = $11, updated_by = $12,
                 sort_name = $13, size = $14, holds_key = $15",
        )
        .bind(&address.auid)
        .bind(stored_xui(address))
        .bind(&address.name)
        .bind(usage.kind)
        .bind(domain)
        .bind(change)
        .bind(&etag)
        .bind(&summary.title)
        .bind(&summary.detail)
        .bind(search_text(&[&summary.title, stored_xui(address), usage.naming.short(&address.name), &summary.detail]))
        .bind(self.now)
        .bind(&self.principal.name)
        .bind(sort_name(&summary.title))
        .bind(i64::try_from(document.text().len()).unwrap_or(i64::MAX))
        .bind(i64::from(usage.is_open_at(address) && holds_key(document)))
        .execute(&mut *self.transaction)
        .await?;
        Ok(etag)
    }

    pub(super) async fn erase(&mut self, info: &DocumentInfo) -> Result<()> {
        let DocumentInfo { address, organisation, kind, .. } = info;
        let change = self.record_document("deleted", address, organisation).await?;
        self.add_revision(change, address, kind, None).await?;
        let delete = sqlx::query("DELETE FROM documents WHERE auid = $1 AND xui = $2 AND name = $3");
        delete
            .bind(&address.auid)
            .bind(stored_xui(address))
            .bind(&address.name)
            .execute(&mut *self.transaction)
            .await?;
        Ok(())
    }

    async fn record_document(&mut self, action: &'static str, address: &Address, domain: &str) -> Result<i64> {
        self.record(Record { topic: "document", action, subject: &address.to_string(), organisation: Some(domain) })
            .await
    }

    /// `content` is the ETag and the body. A deletion has none.
    async fn add_revision(
        &mut self,
        change: i64,
        address: &Address,
        kind: &str,
        content: Option<(&str, &str)>,
    ) -> Result<()> {
        let (etag, body) = content.unzip();
        sqlx::query(
            "INSERT INTO revisions (change_id, auid, xui, name, kind, etag, body) VALUES ($1, $2, $3, $4, $5, $6, $7)",
        )
        .bind(change)
        .bind(&address.auid)
        .bind(stored_xui(address))
        .bind(&address.name)
        .bind(kind)
        .bind(etag)
        .bind(body)
        .execute(&mut *self.transaction)
        .await?;
        Ok(())
    }
}
