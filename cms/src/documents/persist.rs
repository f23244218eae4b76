//! Takes the last step of the write path: it stores the document, its revision, its change record and its facts.

use common::address::Address;
use common::ids::{Domain, ETag};
use common::usage::{Subject, Summary, Usage};
use common::validate::holds_key;
use common::wire::records::{DocumentInfo, LIVE_STATE};
use common::xml::Document;

use super::index::IndexRows;
use super::{read_info, stored_xui, usage_of};
use crate::Batch;
use crate::access::batch::ChangeRecord;
use crate::error::Result;
use crate::store::hashes::digest;
use crate::store::inserts::InsertInto;
use crate::store::search::{search_text, sort_name};
use crate::store::statements::{number, optional_text, text};

const ETAG_LENGTH: usize = 24;

/// Holds a document's next version, with all that is kept beside it and can be worked out without the writers' lock.
pub(super) struct NewVersion {
    pub usage: &'static Usage,
    /// This still lacks what storing will settle: the revision, the ETag, and when and by whom it was written.
    pub info: DocumentInfo,
    pub body: String,
    body_digest: String,
    search: String,
    permissions: String,
    holds_key: bool,
    index_rows: IndexRows,
}

impl NewVersion {
    pub fn of(
        usage: &'static Usage,
        address: &Address,
        domain: &Domain,
        template: Option<String>,
        document: &Document,
    ) -> Self {
        let Summary { title, detail, keywords, permissions, facts } = usage.summary(address, document);
        let mut words = vec![title.as_str(), address.owner(), usage.naming.short(&address.name), &detail];
        words.extend(keywords.iter().map(String::as_str));
        Self {
            usage,
            body: document.text().to_owned(),
            body_digest: digest(document.text()),
            search: search_text(&words),
            permissions: format!(" {} ", Vec::from_iter(permissions).join(" ")),
            holds_key: usage.is_open_at(address) && holds_key(document),
            index_rows: IndexRows::of(usage, address, domain, document, facts),
            info: DocumentInfo {
                address: address.clone(),
                kind: usage.kind.into(),
                organisation: domain.to_string(),
                etag: String::new(),
                title,
                detail,
                revision: 0,
                template,
                size: i64::try_from(document.text().len()).unwrap_or(i64::MAX),
                updated_at: 0,
                updated_by: String::new(),
            },
        }
    }
}

impl Batch<'_> {
    /// Stores a version in place of `previous`, and returns its completed info.
    pub(super) async fn store_version(
        &mut self,
        version: &NewVersion,
        previous: Option<&DocumentInfo>,
    ) -> Result<DocumentInfo> {
        let (revision, etag) = self.add_revision(&version.info, previous, Some(version))?;
        let info = DocumentInfo {
            revision,
            etag: etag.map(String::from).unwrap_or_default(),
            updated_at: self.now,
            updated_by: self.principal.name.clone(),
            ..version.info.clone()
        };
        if previous.is_none()
            && let Some(user) = info.address.user()
        {
            self.inserts.add_user(&user, &info.domain(), self.now);
        }
        let row = [
            number(revision),
            text(&info.address.auid),
            text(stored_xui(&info.address)),
            text(&info.address.name),
            text(&info.kind),
            text(&info.organisation),
            text(&info.etag),
            text(&info.title),
            text(&info.detail),
            text(&version.search),
            number(info.updated_at),
            text(&info.updated_by),
            text(sort_name(&info.title)),
            number(info.size),
            number(i64::from(version.holds_key)),
            text(info.template.as_deref().unwrap_or_default()),
            text(&version.permissions),
        ];
        self.inserts.add(InsertInto::Documents, row);
        version.index_rows.add_to(&mut self.inserts, revision);
        self.send_inserts().await?;
        Ok(info)
    }

    /// Leaves a record that a group's live state changed, but no revision. Returns the change's ID.
    pub(super) async fn record_live_state(&mut self, group: &DocumentInfo) -> Result<i64> {
        let subject = &group.address.to_string();
        let organisation = Some(group.organisation.as_str());
        self.record(ChangeRecord { topic: LIVE_STATE, action: "changed", subject, organisation }).await
    }

    /// Makes XCAP serve `body` in place of a revision, and returns the body's ETag. With `None`, XCAP serves the
    /// revision itself again.
    pub(super) async fn set_live_body(
        &mut self,
        revision: i64,
        change_id: i64,
        body: Option<&str>,
    ) -> Result<Option<ETag>> {
        self.send_all_inserts().await?;
        sqlx::query("DELETE FROM live_states WHERE revision = $1")
            .bind(revision)
            .execute(&mut *self.transaction)
            .await?;
        let Some(body) = body else { return Ok(None) };
        let insert = sqlx::query("INSERT INTO live_states (revision, etag, body) VALUES ($1, $2, $3)");
        let etag = etag_of(change_id, &digest(body));
        insert.bind(revision).bind(etag.as_str()).bind(body).execute(&mut *self.transaction).await?;
        Ok(Some(etag))
    }

    /// Returns the ID of the deletion's record.
    pub(super) async fn erase(&mut self, info: &DocumentInfo) -> Result<i64> {
        let (change_id, _) = self.add_revision(info, Some(info), None)?;
        self.send_all_inserts().await?;
        // The row is deleted by its address, because a row with this revision may never have been sent.
        let delete = sqlx::query("DELETE FROM documents WHERE xui = $1 AND auid = $2 AND name = $3");
        let address = &info.address;
        delete
            .bind(stored_xui(address))
            .bind(&address.auid)
            .bind(&address.name)
            .execute(&mut *self.transaction)
            .await?;
        Ok(change_id)
    }

    /// Deletes all documents of a user or organisation that is being deleted. The caller has checked access.
    pub(crate) async fn erase_all_of(&mut self, xui: &str) -> Result<()> {
        let rows =
            sqlx::query("SELECT * FROM documents WHERE xui = $1").bind(xui).fetch_all(&mut *self.transaction).await?;
        for info in rows.iter().map(read_info).collect::<Result<Vec<_>>>()? {
            self.erase(&info).await?;
        }
        Ok(())
    }

    /// Queues a change record and its revision, and returns the change's ID and the ETag. A deletion has neither a
    /// version nor an ETag.
    fn add_revision(
        &mut self,
        info: &DocumentInfo,
        previous: Option<&DocumentInfo>,
        version: Option<&NewVersion>,
    ) -> Result<(i64, Option<ETag>)> {
        let DocumentInfo { address, kind, organisation: domain, .. } = info;
        let action = if previous.is_none() {
            "created"
        } else if version.is_some() {
            "changed"
        } else {
            "deleted"
        };
        let change_id = self.queue_record(ChangeRecord {
            topic: "document",
            action,
            subject: &address.to_string(),
            organisation: Some(domain),
        });
        let etag = version.map(|version| etag_of(change_id, &version.body_digest));
        let row = [
            number(change_id),
            text(&address.auid),
            text(stored_xui(address)),
            text(&address.name),
            text(kind),
            number(previous.map(|previous| previous.revision)),
            text(version.and_then(|version| version.info.template.as_deref()).unwrap_or_default()),
            optional_text(etag.as_deref()),
            optional_text(version.map(|version| version.body.as_str())),
        ];
        self.inserts.add(InsertInto::Revisions, row);
        if let Some(previous) = previous {
            let table_of_kind = match usage_of(kind)?.subject {
                Subject::Handset => Some("coverage WHERE revision"),
                Subject::Group => Some("live_states WHERE revision"),
                _ => None,
            };
            self.inserts.outdate(previous.revision, ["facts WHERE revision"].into_iter().chain(table_of_kind));
        }
        Ok((change_id, etag))
    }
}

/// Makes an ETag from a change's ID and the body. The ID makes it new even for an old body. The body keeps it true
/// after a restore from backup, when IDs are used again.
pub(crate) fn etag_of(change_id: i64, body_digest: &str) -> ETag {
    ETag::trusted(String::from_iter(digest(&format!("{change_id} {body_digest}")).chars().take(ETAG_LENGTH)))
}
