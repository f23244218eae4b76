//! Bulk edits, and the tasks of templates.

use common::address::Address;
use common::change::bulk::Operation;
use common::change::edit::EditError;
use common::change::template;
use common::ids::ETag;
use common::usage::{TEMPLATE, USER_PROFILE, Usage};
use common::validate::unreadable;
use common::wire::records::{DocumentInfo, ListQuery, StoredDocument};
use common::wire::task::Selection;
use common::xml::Document;

use super::planner::{Planner, Target};
use crate::access::require;
use crate::directory::organisations::visible_domain;
use crate::documents::parse;
use crate::error::{Error, Result};

impl Planner<'_> {
    pub async fn edit(&mut self, kind: &str, selection: Selection, operation: &Operation) -> Result<()> {
        // A template's change has to reach its profiles, which only saving it does.
        let usage = Usage::by_kind(kind)
            .filter(|usage| !usage.is(&TEMPLATE))
            .ok_or_else(|| Error::NotFound("such kind".into()))?;
        let selected = self.select(usage, selection).await?;
        for (done, info) in selected.iter().enumerate() {
            let (target, document) = self.load(usage, info, done, selected.len()).await?;
            if target.usage != usage {
                let release = target.organisation.release.label();
                self.object(
                    target.title(),
                    format!("It follows {release}, whose fields differ. Show one organisation at a time."),
                );
                continue;
            }
            self.propose_edited(&target, operation.apply(usage, &document, &target.seed()), target.template())?;
        }
        Ok(())
    }

    pub async fn use_template(&mut self, selection: Selection, name: &str, reset: bool) -> Result<()> {
        let selected = self.select(&USER_PROFILE, selection).await?;
        for (done, info) in selected.iter().enumerate() {
            let (target, profile) = self.load(&USER_PROFILE, info, done, selected.len()).await?;
            match self.template(&info.domain(), name).await? {
                Some(new) if reset => {
                    self.propose_edited(&target, template::conform(&profile, &new, &target.seed()), Some(name.into()))?
                }
                Some(new) => {
                    let moved = self.moved_to(&target, profile, &new).await?;
                    self.propose_edited(&target, moved, Some(name.into()))?;
                }
                None => self.object(target.title(), format!("{} has no template “{name}”.", info.organisation)),
            }
        }
        Ok(())
    }

    /// The profile under another template, with its departures kept. If it had none, all of it counts as its own.
    pub async fn moved_to(
        &mut self,
        target: &Target,
        profile: Document,
        new: &Document,
    ) -> Result<std::result::Result<Document, EditError>> {
        let old = match target.template() {
            Some(old) => self.template(&target.organisation.id(), &old).await?,
            None => None,
        };
        Ok(old.map(|old| template::follow(&profile, &old, new, &target.seed())).unwrap_or(Ok(profile)))
    }

    pub async fn save_template(&mut self, address: &Address, etag: Option<ETag>, body: String) -> Result<()> {
        let Some(common::address::Holder::Organisation(domain)) = address.holder() else {
            return Err(Error::Forbidden);
        };
        let domain = visible_domain(&self.access.principal, &domain)?;
        let name = TEMPLATE.naming.short(&address.name);
        let release = self.organisation(&domain).await?.release;
        let target = self.target(release.template(), &domain, release.template_address(&domain, name)).await?;
        if target.stored.as_ref().map(|stored| stored.info.version()) != etag {
            return Err(Error::PreconditionFailed);
        }
        let new = Document::parse(body).map_err(|error| unreadable(TEMPLATE.on_repeat, &error))?;
        self.propose_or_object(&target, Some(&new), None)?;
        let Some(old) = target.document()?.filter(|_| self.preview.obstacles.is_empty()) else { return Ok(()) };

        let query =
            ListQuery { organisation: Some(domain.into()), template: Some(name.to_owned()), ..ListQuery::default() };
        let profiles = self.select(&USER_PROFILE, Selection::Matching(query)).await?;
        for (done, info) in profiles.iter().enumerate() {
            let (target, profile) = self.load(&USER_PROFILE, info, done, profiles.len()).await?;
            self.propose_edited(&target, template::follow(&profile, &old, &new, &target.seed()), target.template())?;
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

    pub async fn load(
        &mut self,
        usage: &'static Usage,
        info: &DocumentInfo,
        done: usize,
        total: usize,
    ) -> Result<(Target, Document)> {
        (self.progress)(done, total);
        let organisation = self.organisation(&info.domain()).await?;
        let body = self.access.body_of(info).await?;
        let document = parse(&body)?;
        Ok((
            Target {
                usage: info.usage().unwrap_or(usage),
                address: info.address.clone(),
                organisation,
                stored: Some(StoredDocument { info: info.clone(), body }),
            },
            document,
        ))
    }

    pub fn propose_edited(
        &mut self,
        target: &Target,
        edited: std::result::Result<Document, EditError>,
        template: Option<String>,
    ) -> Result<()> {
        match edited {
            Ok(document) => self.propose_or_object(target, Some(&document), template)?,
            Err(error) => self.object(target.title(), error.to_string()),
        }
        Ok(())
    }
}
