//! The last step of the write path: the document, its revision, its change record and its facts.

use common::address::{Address, Holder};
use common::records::DocumentInfo;
use common::usage::{Fact, Usage};
use common::validate::holds_key;
use common::xml::Document;
use sqlx::AssertSqlSafe;

use super::{read_info, stored_xui};
use crate::Batch;
use crate::batch::Record;
use crate::checks::topic_name;
use crate::error::Result;
use crate::listing::{search_text, sort_name};
use crate::secrets::digest;

const ETAG_LENGTH: usize = 24;
const FACTS_IN_A_STATEMENT: usize = 16;
/// In characters. PostgreSQL indexes at most about 2,700 bytes.
const LONGEST_FACT: usize = 400;

/// A write of one document.
pub(super) struct Version<'v> {
    pub address: &'v Address,
    pub kind: &'v str,
    pub domain: &'v str,
    pub template: Option<&'v str>,
    /// What it replaces.
    pub previous: Option<&'v DocumentInfo>,
}

impl Batch<'_> {
    /// Returns the new ETag.
    pub(super) async fn store(
        &mut self,
        usage: &'static Usage,
        version: Version<'_>,
        document: &Document,
    ) -> Result<String> {
        let Version { address, domain, template, previous, .. } = version;
        let (change, etag) = self.add_revision(&version, Some(document.text())).await?;
        if let (None, Some(Holder::User(user))) = (previous, address.holder()) {
            self.insert_user(domain, &user).await?;
        }

        let summary = usage.summary(address, document);
        let mut words =
            vec![summary.title.as_str(), stored_xui(address), usage.naming.short(&address.name), &summary.detail];
        words.extend(summary.keywords.iter().map(String::as_str));
        sqlx::query(
            "INSERT INTO documents
                 (auid, xui, name, kind, organisation, revision, etag, title, detail, search, updated_at, updated_by,
                  sort_name, size, holds_key, template, permissions)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17)
             ON CONFLICT (xui, auid, name) DO UPDATE
             SET revision = $6, etag = $7, title = $8, detail = $9, search = $10, updated_at = $11, updated_by = $12,
                 sort_name = $13, size = $14, holds_key = $15, template = $16, permissions = $17",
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
        .bind(search_text(&words))
        .bind(self.now)
        .bind(&self.principal.name)
        .bind(sort_name(&summary.title))
        .bind(i64::try_from(document.text().len()).unwrap_or(i64::MAX))
        .bind(i64::from(usage.is_open_at(address) && holds_key(document)))
        .bind(template.unwrap_or_default())
        .bind(format!(" {} ", Vec::from_iter(summary.permissions).join(" ")))
        .execute(&mut *self.transaction)
        .await?;
        self.add_facts(change, &version, &summary.facts).await?;
        Ok(etag.unwrap_or_default())
    }

    pub(super) async fn erase(&mut self, info: &DocumentInfo) -> Result<()> {
        let version = Version {
            address: &info.address,
            kind: &info.kind,
            domain: &info.organisation,
            template: None,
            previous: Some(info),
        };
        self.add_revision(&version, None).await?;
        sqlx::query("DELETE FROM documents WHERE revision = $1")
            .bind(info.revision)
            .execute(&mut *self.transaction)
            .await?;
        Ok(())
    }

    /// For deleting the user or organisation that the documents belong to, which the caller has authorised.
    pub(crate) async fn erase_all_of(&mut self, xui: &str) -> Result<()> {
        let rows =
            sqlx::query("SELECT * FROM documents WHERE xui = $1").bind(xui).fetch_all(&mut *self.transaction).await?;
        for info in rows.iter().map(read_info).collect::<Result<Vec<_>>>()? {
            self.erase(&info).await?;
        }
        Ok(())
    }

    /// Returns the change's ID and the ETag. A deletion has neither body nor ETag.
    async fn add_revision(&mut self, version: &Version<'_>, body: Option<&str>) -> Result<(i64, Option<String>)> {
        let Version { address, kind, domain, template, previous } = *version;
        let action = if previous.is_none() {
            "created"
        } else if body.is_some() {
            "changed"
        } else {
            "deleted"
        };
        let change = self
            .record(Record { topic: "document", action, subject: &address.to_string(), organisation: Some(domain) })
            .await?;
        // The change's ID makes it new even for an old body; the body keeps it true after a restore from backup.
        let etag = body
            .map(|body| digest(&format!("{change} {}", digest(body))).chars().take(ETAG_LENGTH).collect::<String>());
        sqlx::query(
            "INSERT INTO revisions (change_id, auid, xui, name, kind, previous, template, etag, body)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
        )
        .bind(change)
        .bind(&address.auid)
        .bind(stored_xui(address))
        .bind(&address.name)
        .bind(kind)
        .bind(previous.map(|previous| previous.revision))
        .bind(template.unwrap_or_default())
        .bind(&etag)
        .bind(body)
        .execute(&mut *self.transaction)
        .await?;
        if let Some(previous) = previous {
            sqlx::query("DELETE FROM facts WHERE revision = $1")
                .bind(previous.revision)
                .execute(&mut *self.transaction)
                .await?;
        }
        Ok((change, etag))
    }

    async fn add_facts(&mut self, revision: i64, version: &Version<'_>, facts: &[Fact]) -> Result<()> {
        for facts in facts.chunks(FACTS_IN_A_STATEMENT) {
            let rows: Vec<_> = (4..)
                .step_by(3)
                .take(facts.len())
                .map(|at| format!("($1, $2, $3, ${at}, ${}, ${})", at + 1, at + 2))
                .collect();
            let sql = format!(
                "INSERT INTO facts (revision, organisation, xui, topic, value, path) VALUES {}",
                rows.join(", ")
            );
            let mut insert =
                sqlx::query(AssertSqlSafe(sql)).bind(revision).bind(version.domain).bind(stored_xui(version.address));
            for Fact { topic, value, path } in facts {
                insert = insert
                    .bind(topic_name(*topic))
                    .bind(value.chars().take(LONGEST_FACT).collect::<String>())
                    .bind(path.as_str());
            }
            insert.execute(&mut *self.transaction).await?;
        }
        Ok(())
    }
}
