//! The one write path: authorise, check the precondition, apply, validate, store.

use std::borrow::Cow;

use common::address::Address;
use common::live_state;
use common::model::Item;
use common::node::{self, Selector};
use common::own_rows::only_own_rows_differ;
use common::records::StoredDocument;
use common::role::Role;
use common::usage::{GROUP, Subject, TEMPLATE, USER_PROFILE, Usage};
use common::validate::{self, Context, Fault, Home, Problem, phrase};
use common::xml::Document;

use super::store::Version;
use super::{Precondition, Slot, check_storable, not_found};
use crate::access::require;
use crate::error::{Error, Result};
use crate::{Batch, Channel, groups, organisations, users};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Written {
    /// Without quotes.
    pub etag: String,
    /// Whether the document or node is new.
    pub created: bool,
}

/// What a write does to a profile's link with its template.
#[derive(Clone, Debug)]
pub enum Link {
    Keep,
    To(Option<String>),
}

/// How much of a document the principal may change.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Right {
    Whole,
    OwnRows,
    LiveState,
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
        self.put_linked(usage, address, body, precondition, Link::Keep).await
    }

    /// Like [`Self::put_document`], and also says which template a profile follows.
    pub async fn put_linked(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        body: &[u8],
        precondition: &Precondition,
        link: Link,
    ) -> Result<Written> {
        self.put_parsed(usage, address, (body, None), precondition, link).await
    }

    /// The body comes with what it parses to, if the caller has that.
    pub(crate) async fn put_parsed(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        (body, parsed): (&[u8], Option<&Document>),
        precondition: &Precondition,
        link: Link,
    ) -> Result<Written> {
        let mut slot = self.slot(address).await?;
        if slot.organisation.is_none() && groups::has_no_host(address) {
            let home =
                self.home_of_new_groups.clone().or(self.principal.organisation.clone()).or_else(|| owner_of(body));
            slot.organisation = organisations::find(&mut self.transaction, &home.unwrap_or_default()).await?;
        }
        // The releases share their media types, so the organisation says which is meant.
        let usage = slot.organisation.as_ref().map_or(usage, |organisation| usage.in_release(organisation.release));
        // An address of no organisation can hold nothing. For an MCPTT document, validation says why in 3GPP's words.
        let has_phrases = usage.subject != Subject::Personal;
        let domain = slot.domain().or(self.principal.organisation.as_deref().filter(|_| has_phrases));
        let right = self.right(Some(usage), address, &slot, domain).await?;
        if address.auid != usage.auid {
            let message = format!("A document of this media type belongs under {}.", usage.auid);
            return Err(invalid(phrase::INVALID_AUID, message));
        }
        if slot.domain().is_none() && !has_phrases {
            return Err(Error::NotFound("such user".into()));
        }
        precondition.check(slot.etag(self.principal.channel))?;
        if let Some(stored) = slot.usage.filter(|stored| slot.stored.is_some() && *stored != usage) {
            let message = format!("A document of the kind {} is stored here. Delete it first.", stored.kind);
            return Err(invalid("a stored document cannot turn into another kind", message));
        }
        let document =
            parsed.map_or_else(|| Document::from_bytes(body).map(Cow::Owned), |parsed| Ok(Cow::Borrowed(parsed)));
        let document = document.map_err(|error| validate::unreadable(usage.on_repeat, &error))?;
        // A script that puts a group's configuration must not call off its emergency.
        let live = slot.live.as_ref().filter(|_| right == Right::Whole && self.principal.channel == Channel::Xcap);
        let document =
            live.map(|live| with_live_state_of(live, &document)).transpose()?.flatten().map_or(document, Cow::Owned);
        let etag = self.validate_and_store(usage, address, &slot, right, &document, link).await?;
        Ok(Written { etag, created: slot.stored.is_none() })
    }

    pub async fn delete_document(&mut self, address: &Address, precondition: &Precondition) -> Result<()> {
        let slot = self.slot(address).await?;
        require(self.principal.writes(slot.usage, address, slot.domain()))?;
        let stored = slot.stored.as_ref().ok_or_else(not_found)?;
        precondition.check(slot.etag(self.principal.channel))?;
        // In a conversion, the profiles go on to follow the other release's template of that name.
        if slot.usage == slot.organisation.as_ref().map(|organisation| organisation.release.template()) {
            let count = sqlx::query_scalar("SELECT COUNT(*) FROM documents WHERE organisation = $1 AND template = $2");
            let count = count.bind(&stored.info.organisation).bind(TEMPLATE.naming.short(&address.name));
            let profiles: i64 = count.fetch_one(&mut *self.transaction).await?;
            if profiles > 0 {
                return crate::error::refuse(format!(
                    "Profiles still follow this template ({profiles}). Move them to another first."
                ));
            }
        }
        self.erase(&stored.info).await
    }

    /// Creates or replaces an element or attribute. The precondition is on the whole document.
    pub async fn put_node(
        &mut self,
        address: &Address,
        selector: &Selector,
        body: &[u8],
        precondition: &Precondition,
    ) -> Result<Written> {
        let slot = self.slot(address).await?;
        let right = self.right(slot.usage, address, &slot, slot.domain()).await?;
        slot.domain().ok_or_else(|| Error::NotFound("such user".into()))?;
        precondition.check(slot.etag(self.principal.channel))?;
        let (usage, stored) = slot
            .parsed(self.principal.channel)?
            .ok_or_else(|| Problem::of_document(Fault::NoParent, "There is no such document."))?;
        let (document, created) = node::put(&stored, selector, usage.namespace.uri, usage.on_repeat, body)?;
        Ok(Written {
            etag: self.validate_and_store(usage, address, &slot, right, &document, Link::Keep).await?,
            created,
        })
    }

    /// Returns the document's new ETag.
    pub async fn delete_node(
        &mut self,
        address: &Address,
        selector: &Selector,
        precondition: &Precondition,
    ) -> Result<String> {
        let slot = self.slot(address).await?;
        let right = self.right(slot.usage, address, &slot, slot.domain()).await?;
        let (usage, stored) = slot.parsed(self.principal.channel)?.ok_or_else(not_found)?;
        let document =
            node::delete(&stored, selector, usage.namespace.uri).ok_or_else(|| Error::NotFound("such node".into()))?;
        precondition.check(slot.etag(self.principal.channel))?;
        self.validate_and_store(usage, address, &slot, right, &document?, Link::Keep).await
    }

    async fn slot(&mut self, address: &Address) -> Result<Slot> {
        if let Some(slot) = self.written().and_then(|written| written.get(address)) {
            return Ok(slot.clone());
        }
        match &mut self.gathering {
            Some(gathering) => gathering.lookups.load(&mut self.transaction, address).await,
            None => Slot::load(&mut self.transaction, address).await,
        }
    }

    async fn right(
        &mut self,
        usage: Option<&Usage>,
        address: &Address,
        slot: &Slot,
        domain: Option<&str>,
    ) -> Result<Right> {
        if self.principal.writes(usage, address, domain) {
            return Ok(Right::Whole);
        }
        if self.principal.role == Role::Server
            && usage == Some(&GROUP)
            && slot.stored.is_some()
            && self.principal.sees(slot.domain())
        {
            return Ok(Right::LiveState);
        }
        let has_own_rows = usage.is_some_and(|usage| usage.own_rows.is_some()) && slot.stored.is_some();
        require(has_own_rows && self.principal.owns(address) && self.principal.sees(slot.domain()))?;
        let for_everyone = slot.organisation.as_ref().is_some_and(|organisation| organisation.own_aliases);
        require(for_everyone || users::has_alias_grant(&mut self.transaction, super::stored_xui(address)).await?)?;
        Ok(Right::OwnRows)
    }

    /// Returns the ETag.
    async fn validate_and_store(
        &mut self,
        usage: &'static Usage,
        address: &Address,
        slot: &Slot,
        right: Right,
        document: &Document,
        link: Link,
    ) -> Result<String> {
        if right != Right::Whole {
            let (_, before) = slot.parsed(self.principal.channel)?.ok_or(Error::Forbidden)?;
            require(match right {
                Right::LiveState => live_state::is_all_that_differs(&before, document),
                _ => only_own_rows_differ(usage, &before, document),
            })?;
        }
        let home = Home {
            address: address.clone(),
            organisation: slot.domain().map(str::to_owned),
            known_domains: match &self.gathering {
                Some(gathering) => gathering.domains.clone(),
                None => organisations::all_domains(&mut self.transaction).await?,
            },
        };
        let allow_all_sections = slot.organisation.as_ref().is_some_and(|organisation| organisation.allow_all_sections);
        let errors =
            validate::errors(usage, document, &Context { home: Some(home), allow_all_sections, ..Context::default() });
        if !errors.is_empty() {
            return Err(Error::Invalid(errors));
        }
        let domain =
            slot.domain().ok_or_else(|| invalid(phrase::INVALID_XUI, "The XUI belongs to no organisation."))?;
        check_storable(usage, address, document)?;

        let previous = slot.stored.as_ref().map(|stored| &stored.info);
        let template = match link {
            Link::To(template) if usage.is(&USER_PROFILE) => template
                .map(|name| crate::error::one_line("template's name", &name).map(|_| name.clone()))
                .transpose()?,
            _ => previous.and_then(|previous| previous.template.clone()),
        };
        let version = Version { address, kind: usage.kind, domain, template: template.as_deref(), previous };
        self.store_changes(usage, version, slot, right, document).await
    }

    /// Makes a revision if the configuration has changed, and keeps a group's live state beside it. Returns the ETag.
    async fn store_changes(
        &mut self,
        usage: &'static Usage,
        version: Version<'_>,
        slot: &Slot,
        right: Right,
        document: &Document,
    ) -> Result<String> {
        let is_xcap = self.principal.channel == Channel::Xcap;
        let stripped = live_state::configuration(document).map_err(Error::internal)?;
        let configuration = stripped.as_ref().unwrap_or(document);
        // A server may have laid the text out anew, which is no change of ours to record.
        let as_served = match slot.live.as_ref().filter(|_| is_xcap && right != Right::LiveState) {
            Some(live) => live_state::configuration(&super::parse(&live.body)?).map_err(Error::internal)?,
            None => None,
        };
        let unchanged = slot.stored.as_ref().filter(|stored| {
            right == Right::LiveState
                || as_served.is_some_and(|served| served.text() == configuration.text())
                || (stored.body == configuration.text() && stored.info.template.as_deref() == version.template)
        });
        if let Some(stored) = unchanged {
            let seen = slot.seen_over(self.principal.channel).unwrap_or(stored);
            if !is_xcap || seen.body == document.text() {
                return Ok(seen.info.etag.clone());
            }
            let (change, served) = (
                self.record_live_state(&stored.info).await?,
                Some(document.text()).filter(|text| *text != stored.body),
            );
            return Ok(self
                .serve_instead(stored.info.revision, change, served)
                .await?
                .unwrap_or_else(|| stored.info.etag.clone()));
        }

        let info = self.store(usage, version, configuration).await?;
        let (revision, etag) = (info.revision, info.etag.clone());
        if let Some(written) = self.written() {
            let (address, body) = (info.address.clone(), configuration.text().to_owned());
            let (organisation, stored) = (slot.organisation.clone(), Some(StoredDocument { info, body }));
            written.insert(address, Slot { organisation, stored, live: None, usage: Some(usage) });
        }
        let served = match &slot.live {
            _ if is_xcap => stripped.is_some().then(|| document.clone()),
            Some(live) => with_live_state_of(live, configuration)?,
            None => None,
        };
        let Some(served) = served else { return Ok(etag) };
        Ok(self.serve_instead(revision, revision, Some(served.text())).await?.filter(|_| is_xcap).unwrap_or(etag))
    }
}

/// `None` if there is none to carry over, or the document has one of its own.
fn with_live_state_of(served: &StoredDocument, document: &Document) -> Result<Option<Document>> {
    live_state::carried_over(&super::parse(&served.body)?, document).map_err(|error| Error::Refused(error.to_string()))
}

/// The `owner` in a group's text.
fn owner_of(body: &[u8]) -> Option<String> {
    Some(Item::root(&GROUP, &Document::from_bytes(body).ok()?)?.first("list-service/owner")?.value())
}

fn invalid(phrase: &'static str, message: impl Into<String>) -> Error {
    Problem::of_document(Fault::Constraint(phrase), message).into()
}
