//! Plans bulk edits, moves profiles to a template, and carries a template's changes into its profiles.

use common::address::{Address, Holder};
use common::change::bulk::Operation;
use common::change::edit::EditError;
use common::change::template;
use common::ids::ETag;
use common::usage::{TEMPLATE, USER_PROFILE, Usage};
use common::validate::unreadable;
use common::wire::records::{DocumentInfo, ListQuery, StoredDocument};
use common::wire::task::Selection;
use common::xml::Document;

use super::planner::Planner;
use super::slot::DocumentSlot;
use crate::access::require;
use crate::directory::organisations::visible_domain;
use crate::documents::parse;
use crate::error::{Error, Result};
use crate::fleet::operations::pointing::Addresses;

/// Holds an edited document, or the reason why the edit cannot be made. That is an obstacle, and stops no planning.
pub type EditOutcome = std::result::Result<Document, EditError>;

/// Says what becomes of a profile's departures from its template when it moves to another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeparturePolicy {
    Keep,
    Reset,
}

impl Planner<'_> {
    pub async fn edit(&mut self, kind: &str, selection: Selection, operation: &Operation) -> Result<()> {
        // A template's change has to reach its profiles, which only saving it does.
        let usage = Usage::by_kind(kind)
            .filter(|usage| !usage.is(&TEMPLATE))
            .ok_or_else(|| Error::NotFound("such kind".into()))?;
        let selected = self.select(usage, selection).await?;
        for (done, info) in selected.iter().enumerate() {
            (self.progress)(done, selected.len());
            let (slot, document) = self.load(usage, info).await?;
            if slot.usage != usage {
                let release = slot.organisation.release.label();
                self.add_obstacle_at(
                    slot.title(),
                    format!("It follows {release}, whose fields differ. Show one organisation at a time."),
                );
                continue;
            }
            self.propose_edited(&slot, operation.apply(usage, &document, &slot.seed()), slot.template()).await?;
        }
        Ok(())
    }

    pub async fn use_template(&mut self, selection: Selection, name: &str, departures: DeparturePolicy) -> Result<()> {
        let selected = self.select(&USER_PROFILE, selection).await?;
        for (done, info) in selected.iter().enumerate() {
            (self.progress)(done, selected.len());
            let (slot, profile) = self.load(&USER_PROFILE, info).await?;
            match self.template(&info.domain(), name).await? {
                Some(new) if departures == DeparturePolicy::Reset => {
                    let reset = template::conform(&profile, &new, &slot.seed());
                    let reset = self.with_team_gifts(&slot, &profile, reset).await?;
                    self.propose_edited(&slot, reset, Some(name.into())).await?
                }
                Some(new) => {
                    let moved = self.moved_to(&slot, profile, &new).await?;
                    self.propose_edited(&slot, moved, Some(name.into())).await?;
                }
                None => self.add_obstacle_at(slot.title(), format!("{} has no template “{name}”.", info.organisation)),
            }
        }
        Ok(())
    }

    /// Returns the profile under another template, with its departures kept. A profile that had no template stays as it
    /// is.
    pub async fn moved_to(&mut self, slot: &DocumentSlot, profile: Document, new: &Document) -> Result<EditOutcome> {
        let old = match slot.template() {
            Some(old) => self.template(&slot.organisation.id(), &old).await?,
            None => None,
        };
        let Some(old) = old else { return Ok(Ok(profile)) };
        self.with_team_gifts(slot, &profile, template::follow(&profile, &old, new, &slot.seed())).await
    }

    pub async fn save_template(&mut self, address: &Address, etag: Option<ETag>, body: String) -> Result<()> {
        let Some(Holder::Organisation(domain)) = address.holder() else {
            return Err(Error::Forbidden);
        };
        let domain = visible_domain(&self.access.principal, &domain)?;
        require(!self.access.principal.is_limited_to_teams())?;
        let name = TEMPLATE.naming.short(&address.name);
        let release = self.organisation(&domain).await?.release;
        let slot = self.slot_at(release.template(), &domain, release.template_address(&domain, name)).await?;
        if slot.stored.as_ref().map(|stored| stored.info.version()) != etag {
            return Err(Error::PreconditionFailed);
        }
        let new = Document::parse(body).map_err(|error| unreadable(TEMPLATE.on_repeat, &error))?;
        self.propose_edited(&slot, Ok(new), None).await?;
        let versions = slot.document()?.zip(self.current(&slot)?);
        let Some((old, new)) = versions.filter(|_| self.preview.obstacles.is_empty()) else { return Ok(()) };

        let query =
            ListQuery { organisation: Some(domain.into()), template: Some(name.to_owned()), ..ListQuery::default() };
        let profiles = self.select(&USER_PROFILE, Selection::Matching(query)).await?;
        for (done, info) in profiles.iter().enumerate() {
            (self.progress)(done, profiles.len());
            let (slot, profile) = self.load(&USER_PROFILE, info).await?;
            let followed =
                self.with_team_gifts(&slot, &profile, template::follow(&profile, &old, &new, &slot.seed())).await?;
            self.propose_edited(&slot, followed, slot.template()).await?;
        }
        self.preview
            .notes
            .push(format!("Profiles that follow this template: {}. Each keeps its own departures.", profiles.len()));
        Ok(())
    }

    async fn select(&self, usage: &'static Usage, selection: Selection) -> Result<Vec<DocumentInfo>> {
        require(self.access.principal.role.writes(usage))?;
        let addresses = match selection {
            Selection::Matching(query) => return self.access.all_documents(usage, &query).await,
            Selection::These(addresses) => addresses,
        };
        let mut selected = Vec::new();
        for address in &addresses {
            selected.push(self.access.document(address).await?.info);
        }
        require(selected.iter().all(|info| info.is(usage)))?;
        Ok(selected)
    }

    /// Reads a stored document. The slot has the document's own kind, and `usage` only if that kind is unknown.
    pub async fn load(&mut self, usage: &'static Usage, info: &DocumentInfo) -> Result<(DocumentSlot, Document)> {
        let organisation = self.organisation(&info.domain()).await?;
        let body = self.access.body_of(info).await?;
        let document = parse(&body)?;
        let slot = DocumentSlot {
            usage: info.usage().unwrap_or(usage),
            address: info.address.clone(),
            organisation,
            stored: Some(StoredDocument { info: info.clone(), body }),
        };
        Ok((slot, document))
    }

    /// Plans to store a document as a person has edited it, with all that follows from that.
    pub async fn propose_edited(
        &mut self,
        slot: &DocumentSlot,
        edited: EditOutcome,
        template: Option<String>,
    ) -> Result<()> {
        match edited {
            Ok(document) => {
                let problems = self.propose_meant(slot, document, template, Addresses::AsTyped).await?;
                self.add_problems(slot, problems);
            }
            Err(error) => self.add_obstacle_at(slot.title(), error.to_string()),
        }
        Ok(())
    }
}
