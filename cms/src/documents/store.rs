//! The last step of the write path: the document, its revision, its change record and its facts.

use common::address::{Address, Holder};
use common::records::DocumentInfo;
use common::usage::{Fact, Usage};
use common::validate::holds_key;
use common::xml::Document;

use super::{read_info, stored_xui};
use crate::Batch;
use crate::batch::Record;
use crate::checks::topic_name;
use crate::error::Result;
use crate::inserts::{Table, number, optional_text, text};
use crate::listing::{search_text, sort_name};
use crate::secrets::digest;

const ETAG_LENGTH: usize = 24;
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
            self.inserts.add(Table::Users, [text(user.canonical), text(domain), number(self.now)]);
        }

        let summary = usage.summary(address, document);
        let mut words =
            vec![summary.title.as_str(), stored_xui(address), usage.naming.short(&address.name), &summary.detail];
        words.extend(summary.keywords.iter().map(String::as_str));
        let row = [
            text(&address.auid),
            text(stored_xui(address)),
            text(&address.name),
            text(usage.kind),
            text(domain),
            number(change),
            optional_text(etag.as_deref()),
            text(&summary.title),
            text(&summary.detail),
            text(search_text(&words)),
            number(self.now),
            text(&self.principal.name),
            text(sort_name(&summary.title)),
            number(i64::try_from(document.text().len()).unwrap_or(i64::MAX)),
            number(i64::from(usage.is_open_at(address) && holds_key(document))),
            text(template.unwrap_or_default()),
            text(format!(" {} ", Vec::from_iter(summary.permissions).join(" "))),
        ];
        self.inserts.add(Table::Documents, row);
        for Fact { topic, value, path } in &summary.facts {
            let value = text(value.chars().take(LONGEST_FACT).collect::<String>());
            let row = [
                number(change),
                text(domain),
                text(stored_xui(address)),
                text(topic_name(*topic)),
                value,
                text(path.as_str()),
            ];
            self.inserts.add(Table::Facts, row);
        }
        self.send_inserts().await?;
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
        self.send_inserts().await?;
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
        let change = self.queue_record(Record {
            topic: "document",
            action,
            subject: &address.to_string(),
            organisation: Some(domain),
        });
        // The change's ID makes it new even for an old body; the body keeps it true after a restore from backup.
        let etag = body
            .map(|body| digest(&format!("{change} {}", digest(body))).chars().take(ETAG_LENGTH).collect::<String>());
        let row = [
            number(change),
            text(&address.auid),
            text(stored_xui(address)),
            text(&address.name),
            text(kind),
            number(previous.map(|previous| previous.revision)),
            text(template.unwrap_or_default()),
            optional_text(etag.as_deref()),
            optional_text(body),
        ];
        self.inserts.add(Table::Revisions, row);
        if let Some(previous) = previous {
            sqlx::query("DELETE FROM facts WHERE revision = $1")
                .bind(previous.revision)
                .execute(&mut *self.transaction)
                .await?;
        }
        Ok((change, etag))
    }
}
