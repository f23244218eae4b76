//! Holds the state of a plan that is being made: what it has read, and what stands in its way.

use std::collections::BTreeMap;
use std::sync::Arc;

use common::address::Address;
use common::change::convert::Findings;
use common::ids::Domain;
use common::release::Release;
use common::usage::Usage;
use common::validate::Problem;
use common::wire::fleet::{Choices, Consequences};
use common::wire::import::Layout;
use common::wire::records::Organisation;
use common::wire::task::{Obstacle, Preview};
use common::xml::Document;

use super::compressed::Compressor;
use super::directory_change::DirectoryChange;
use super::drafts::{Draft, Proposal};
use super::entities::EntityDrafts;
use super::slot::DocumentSlot;
use super::{Progress, ReleaseChange};
use crate::Access;
use crate::documents::{Lookups, parse, read_stored_and_live, small_documents_at};
use crate::error::{Result, refuse};
use crate::fleet::checks::forecast::Texts;
use crate::fleet::operations::Pending;

/// A file of a few megabytes can hold millions of obstacles. Those after this many are only counted.
pub(super) const MOST_OBSTACLES: usize = 1000;

/// [`Planner::open`] takes this many addresses at a time.
pub(crate) const OPENED_AT_ONCE: usize = 64;

pub(crate) struct Planner<'p> {
    /// The plan reads through this. Only an undo has no limit to teams here where its principal has one.
    pub access: &'p Access,
    /// This is whoever asks for the plan.
    pub asker: &'p Access,
    pub progress: Progress<'p>,
    pub choices: Choices,
    pub preview: Preview,
    pub consequences: Consequences,
    pub findings: Findings,
    pub layouts: Vec<Layout>,
    pub pending: Pending,
    pub directory_changes: Vec<DirectoryChange>,
    /// This was the newest record of the change log when the planning began.
    pub planned_after: i64,
    pub(super) entity_drafts: EntityDrafts,
    pub(super) release_change: Option<ReleaseChange>,
    pub(super) proposals: BTreeMap<Address, Proposal>,
    pub(super) unlisted_obstacles: usize,
    pub texts: Texts,
    pub(super) compressor: Compressor,
    lookups: Lookups,
    organisations: BTreeMap<Domain, Arc<Organisation>>,
    templates: BTreeMap<Address, Option<Arc<Document>>>,
}

impl<'p> Planner<'p> {
    pub fn new(access: &'p Access, progress: Progress<'p>, choices: Choices) -> Self {
        Self {
            access,
            asker: access,
            progress,
            choices,
            preview: Preview::default(),
            consequences: Consequences::default(),
            findings: Findings::default(),
            layouts: Vec::new(),
            pending: Pending::default(),
            directory_changes: Vec::new(),
            planned_after: 0,
            entity_drafts: EntityDrafts::default(),
            release_change: None,
            proposals: BTreeMap::new(),
            unlisted_obstacles: 0,
            texts: Texts::default(),
            compressor: Compressor::default(),
            lookups: Lookups::default(),
            organisations: BTreeMap::new(),
            templates: BTreeMap::new(),
        }
    }

    pub async fn organisation(&mut self, domain: &Domain) -> Result<Arc<Organisation>> {
        if let Some(known) = self.organisations.get(domain) {
            return Ok(known.clone());
        }
        let organisation = Arc::new(self.access.organisation(domain).await?);
        self.organisations.insert(domain.clone(), organisation.clone());
        Ok(organisation)
    }

    /// From here on, only documents of this release can be proposed for the organisation.
    pub fn change_release(&mut self, organisation: &Organisation, release: Release) {
        self.organisations.insert(organisation.id(), Arc::new(Organisation { release, ..organisation.clone() }));
        self.release_change = Some(ReleaseChange { domain: organisation.id(), release });
    }

    /// Returns the slots of those addresses at which a document is stored or planned.
    pub async fn open(&mut self, addresses: &[Address]) -> Result<Vec<DocumentSlot>> {
        let mut small = BTreeMap::new();
        let wanted =
            Vec::from_iter(addresses.iter().filter(|address| !self.draft(address).is_some_and(Draft::is_creation)));
        for row in small_documents_at(&mut *self.access.cms.pool.acquire().await?, &wanted).await? {
            let stored = read_stored_and_live(&row)?.stored;
            small.insert(stored.info.address.clone(), stored);
        }
        let mut slots = Vec::new();
        for address in addresses {
            let planned = self.draft(address).map(|draft| &draft.write);
            let is_new = planned.is_some_and(|write| write.stored.is_none());
            let planned = planned.map(|write| (write.usage, write.domain.clone()));
            let stored = match small.remove(address) {
                None if !is_new => self.lookups.owner_and_document(&self.access.cms, address).await?.1,
                found => found,
            };
            let known = stored.as_ref().and_then(|stored| Some((stored.info.usage()?, stored.info.domain())));
            let Some((usage, domain)) = planned.or(known) else { continue };
            let organisation = self.organisation(&domain).await?;
            slots.push(DocumentSlot { usage, address: address.clone(), organisation, stored });
        }
        Ok(slots)
    }

    pub async fn template(&mut self, domain: &Domain, name: &str) -> Result<Option<Arc<Document>>> {
        let address = self.organisation(domain).await?.release.template_address(domain, name);
        if let Some(known) = self.templates.get(&address) {
            return Ok(known.clone());
        }
        let template = match self.access.document_if_any(&address).await? {
            Some(stored) => Some(Arc::new(parse(&stored.body)?)),
            None => None,
        };
        self.templates.insert(address, template.clone());
        Ok(template)
    }

    /// Looks up what is stored at the address. It refuses a telephone number that belongs to another organisation.
    pub async fn slot_at(&mut self, usage: &'static Usage, domain: &Domain, address: Address) -> Result<DocumentSlot> {
        // A long run of new users asks the database nothing, and would keep a thread from serving requests.
        tokio::task::yield_now().await;
        if let Some(user) = address.user().filter(|_| self.access.principal.is_limited_to_teams()) {
            self.require_no_other_team(domain, &user).await?;
        }
        let organisation = self.organisation(domain).await?;
        let (owner, stored) = self.lookups.owner_and_document(&self.access.cms, &address).await?;
        if owner.is_some_and(|owner| owner != organisation.domain) {
            return refuse(format!("{} belongs to another organisation.", address.owner()));
        }
        Ok(DocumentSlot { usage, address, organisation, stored })
    }

    /// Works like [`Self::propose`], and turns each problem into an obstacle that names the document and its field.
    pub fn propose_or_add_obstacles(
        &mut self,
        slot: &DocumentSlot,
        document: Option<&Document>,
        template: Option<String>,
    ) -> Result<()> {
        let problems = self.propose(slot, document, template)?;
        self.add_problems(slot, problems);
        Ok(())
    }

    pub fn add_problems(&mut self, slot: &DocumentSlot, problems: Vec<Problem>) {
        for problem in problems {
            self.add_obstacle_at(format!("{}: {}", slot.title(), slot.usage.label_of(&problem.path)), problem.message);
        }
    }

    pub fn add_obstacle_at(&mut self, place: impl Into<String>, message: impl Into<String>) {
        self.add_obstacle(Obstacle { place: place.into(), message: message.into(), mendable: None });
    }

    pub fn add_obstacle(&mut self, obstacle: Obstacle) {
        if self.preview.obstacles.len() < MOST_OBSTACLES {
            self.preview.obstacles.push(obstacle);
        } else {
            self.unlisted_obstacles += 1;
        }
    }
}
