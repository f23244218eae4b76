//! The one write path: authorise, check the precondition, validate, then store document, revision and change record.

use common::address::{Address, Holder, MAX_PART};
use common::usage::{Naming, Usage};
use common::validate::{self, Context, Fault, Home, Problem, phrase};
use common::xml::Document;

use super::{Precondition, Slot, not_found, stored_xui};
use crate::access::require;
use crate::batch::Record;
use crate::error::{Error, Result};
use crate::listing::{search_text, sort_name};
use crate::secrets::digest;
use crate::{Batch, organisations};

const ETAG_LENGTH: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Written {
    /// Without quotes.
    pub etag: String,
    pub created: bool,
}

impl Batch<'_> {
    /// Stores `body` byte for byte. Storing what is there already changes nothing, not even the ETag.
    pub async fn put_document(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        body: &[u8],
        precondition: &Precondition,
    ) -> Result<Written> {
        let slot = Slot::load(&mut self.transaction, address).await?;
        // An address of no organisation can hold nothing. Validation says why, in the specification's words.
        let domain = slot.domain().or(self.principal.organisation.as_deref());
        require(self.principal.writes(Some(usage), domain))?;
        if address.auid != usage.auid {
            let message = format!("A document of this media type belongs under {}.", usage.auid);
            return Err(invalid(phrase::INVALID_AUID, message));
        }
        precondition.check(slot.etag())?;
        if let Some(stored) = slot.usage.filter(|stored| slot.stored.is_some() && *stored != usage) {
            let message = format!("A document of the kind {} is stored here. Delete it first.", stored.kind);
            return Err(invalid("a stored document cannot turn into another kind", message));
        }
        let document = Document::from_bytes(body)
            .map_err(|error| Error::Invalid(vec![validate::unreadable(Some(usage), &error)]))?;
        self.validate_and_store(usage, address, &slot, &document).await
    }

    pub async fn delete_document(&mut self, address: &Address, precondition: &Precondition) -> Result<()> {
        let slot = Slot::load(&mut self.transaction, address).await?;
        require(self.principal.writes(slot.usage, slot.domain()))?;
        let info = &slot.stored.as_ref().ok_or_else(not_found)?.info;
        precondition.check(slot.etag())?;

        let change = self.record_document("deleted", address, &info.organisation).await?;
        self.add_revision(change, address, &info.kind, None).await?;
        let delete = sqlx::query("DELETE FROM documents WHERE auid = $1 AND xui = $2 AND name = $3");
        delete
            .bind(&address.auid)
            .bind(stored_xui(address))
            .bind(&address.name)
            .execute(&mut *self.transaction)
            .await?;
        Ok(())
    }

    async fn validate_and_store(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        slot: &Slot,
        document: &Document,
    ) -> Result<Written> {
        let home = Home {
            address: address.clone(),
            organisation: slot.domain().map(str::to_owned),
            known_domains: organisations::all_domains(&mut self.transaction).await?,
        };
        let allow_all_sections = slot.organisation.as_ref().is_some_and(|organisation| organisation.allow_all_sections);
        let errors = validate::errors(usage, document, &Context { home: Some(home), allow_all_sections });
        if !errors.is_empty() {
            return Err(Error::Invalid(errors));
        }
        let domain =
            slot.domain().ok_or_else(|| invalid(phrase::INVALID_XUI, "The XUI belongs to no organisation."))?;
        check_name(usage, address)?;

        let created = slot.stored.is_none();
        let etag = match &slot.stored {
            Some(stored) if stored.body == document.text() => stored.info.etag.clone(),
            _ => self.store(usage, address, domain, document, created).await?,
        };
        Ok(Written { etag, created })
    }

    /// Returns the new ETag.
    async fn store(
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
                  sort_name)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)
             ON CONFLICT (auid, xui, name) DO UPDATE
             SET revision = $6, etag = $7, title = $8, detail = $9, search = $10, updated_at = $11, updated_by = $12,
                 sort_name = $13",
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
        .execute(&mut *self.transaction)
        .await?;
        Ok(etag)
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

fn check_name(usage: &Usage, address: &Address) -> Result<()> {
    let message = match usage.naming {
        _ if !address.has_usable_name() => {
            format!(
                "A name has at most {MAX_PART} bytes, no control character, and no part that is empty, “.” or “..”."
            )
        }
        Naming::Indexed(name) if !usage.naming.gave(&address.name) => {
            format!("The name must be {name} or {name}-<index>.")
        }
        _ => return Ok(()),
    };
    Err(invalid("invalid document name", message))
}

fn invalid(phrase: &'static str, message: impl Into<String>) -> Error {
    Error::Invalid(vec![Problem::of_document(Fault::Constraint(phrase), message)])
}
