//! The last step of the write path: the document, its revision, its change record and its facts.

use common::address::{Address, Holder};
use common::records::DocumentInfo;
use common::usage::{Subject, Usage};
use common::validate::holds_key;
use common::xml::Document;

use super::index::Indexed;
use super::{read_info, stored_xui};
use crate::Batch;
use crate::batch::Record;
use crate::error::Result;
use crate::inserts::Table;
use crate::listing::{search_text, sort_name};
use crate::secrets::digest;
use crate::statements::{number, optional_text, text};

const ETAG_LENGTH: usize = 24;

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
    pub(super) async fn store(
        &mut self,
        usage: &'static Usage,
        version: Version<'_>,
        document: &Document,
    ) -> Result<DocumentInfo> {
        let Version { address, domain, template, previous, .. } = version;
        let (change, etag) = self.add_revision(&version, Some(document.text()))?;
        let size = i64::try_from(document.text().len()).unwrap_or(i64::MAX);
        if let (None, Some(Holder::User(user))) = (previous, address.holder()) {
            self.inserts.add(Table::Users, [text(user.canonical), text(domain), number(self.now)]);
        }

        let summary = usage.summary(address, document);
        let mut words =
            vec![summary.title.as_str(), address.owner(), usage.naming.short(&address.name), &summary.detail];
        words.extend(summary.keywords.iter().map(String::as_str));
        let row = [
            number(change),
            text(&address.auid),
            text(stored_xui(address)),
            text(&address.name),
            text(usage.kind),
            text(domain),
            optional_text(etag.as_deref()),
            text(&summary.title),
            text(&summary.detail),
            text(search_text(&words)),
            number(self.now),
            text(&self.principal.name),
            text(sort_name(&summary.title)),
            number(size),
            number(i64::from(usage.is_open_at(address) && holds_key(document))),
            text(template.unwrap_or_default()),
            text(format!(" {} ", Vec::from_iter(summary.permissions).join(" "))),
        ];
        self.inserts.add(Table::Documents, row);
        Indexed { usage, address, domain, revision: change }.add_to(&mut self.inserts, document, summary.facts);
        self.send_inserts().await?;
        Ok(DocumentInfo {
            address: address.clone(),
            kind: usage.kind.into(),
            organisation: domain.into(),
            etag: etag.unwrap_or_default(),
            title: summary.title,
            detail: summary.detail,
            revision: change,
            template: template.map(str::to_owned),
            size,
            updated_at: self.now,
            updated_by: self.principal.name.clone(),
        })
    }

    /// Leaves a record that a group's live state changed, but no revision. Returns the change's ID.
    pub(super) async fn record_live_state(&mut self, group: &DocumentInfo) -> Result<i64> {
        let (subject, organisation) = (&group.address.to_string(), Some(group.organisation.as_str()));
        self.record(Record { topic: common::records::LIVE_STATE, action: "changed", subject, organisation }).await
    }

    /// Makes XCAP serve `body` for a revision, or with `None` the revision itself. Returns the body's ETag.
    pub(super) async fn serve_instead(
        &mut self,
        revision: i64,
        change: i64,
        body: Option<&str>,
    ) -> Result<Option<String>> {
        self.send_all_inserts().await?;
        sqlx::query("DELETE FROM live_states WHERE revision = $1")
            .bind(revision)
            .execute(&mut *self.transaction)
            .await?;
        let Some(body) = body else { return Ok(None) };
        let (insert, etag) =
            (sqlx::query("INSERT INTO live_states (revision, etag, body) VALUES ($1, $2, $3)"), etag_of(change, body));
        insert.bind(revision).bind(&etag).bind(body).execute(&mut *self.transaction).await?;
        Ok(Some(etag))
    }

    pub(super) async fn erase(&mut self, info: &DocumentInfo) -> Result<()> {
        let version = Version {
            address: &info.address,
            kind: &info.kind,
            domain: &info.organisation,
            template: None,
            previous: Some(info),
        };
        self.add_revision(&version, None)?;
        self.send_all_inserts().await?;
        // Not by its revision, whose row may never have been sent.
        let (delete, address) =
            (sqlx::query("DELETE FROM documents WHERE xui = $1 AND auid = $2 AND name = $3"), &info.address);
        delete
            .bind(stored_xui(address))
            .bind(&address.auid)
            .bind(&address.name)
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
    fn add_revision(&mut self, version: &Version<'_>, body: Option<&str>) -> Result<(i64, Option<String>)> {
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
        let etag = body.map(|body| etag_of(change, body));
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
            let of_kind = match super::usage_of(kind)?.subject {
                Subject::Handset => Some("coverage WHERE revision"),
                Subject::Group => Some("live_states WHERE revision"),
                _ => None,
            };
            self.inserts.outdate(previous.revision, ["facts WHERE revision"].into_iter().chain(of_kind));
        }
        Ok((change, etag))
    }
}

/// The change's ID makes it new even for an old body; the body keeps it true after a restore from backup.
fn etag_of(change: i64, body: &str) -> String {
    digest(&format!("{change} {}", digest(body))).chars().take(ETAG_LENGTH).collect()
}
