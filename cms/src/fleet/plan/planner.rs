//! Collects what a task would write, and what stands in its way.

use std::collections::BTreeMap;
use std::sync::Arc;

use common::address::Address;
use common::change::convert::Findings;
use common::handset::matching::Audience;
use common::ids::Domain;
use common::model::Item;
use common::release::Release;
use common::usage::{Subject, Usage};
use common::validate::{self, Context, Fault, Home, Problem};
use common::wire::fleet::{Choices, Consequences};
use common::wire::import::Layout;
use common::wire::records::Organisation;
use common::wire::task::{Obstacle, Preview};
use common::xml::Document;
use sha2::{Digest, Sha256};

use super::compressed::Compressor;
use super::directory_change::DirectoryChange;
use super::slot::DocumentSlot;
use super::{PlannedWrite, Progress, ReleaseChange};
use crate::Access;
use crate::documents::facts::facts_of;
use crate::documents::{Lookups, check_storable, parse, read_stored_and_live, small_documents_at};
use crate::error::{Error, Result, refuse};
use crate::fleet::checks::forecast::{FactKey, Texts};
use crate::fleet::operations::Pending;

/// A file of a few megabytes can hold millions of obstacles. Those after this many are only counted.
pub(super) const MOST_OBSTACLES: usize = 1000;

/// [`Planner::open`] takes this many addresses at a time.
pub(crate) const OPENED_AT_ONCE: usize = 64;

pub(crate) struct Planner<'p> {
    pub access: &'p Access,
    pub progress: Progress<'p>,
    pub choices: Choices,
    pub preview: Preview,
    pub consequences: Consequences,
    pub findings: Findings,
    pub layouts: Vec<Layout>,
    pub pending: Pending,
    pub directory_changes: Vec<DirectoryChange>,
    pub(super) release_change: Option<ReleaseChange>,
    pub(super) proposals: BTreeMap<Address, Proposal>,
    pub(super) unlisted_obstacles: usize,
    pub texts: Texts,
    compressor: Compressor,
    lookups: Lookups,
    organisations: BTreeMap<Domain, Arc<Organisation>>,
    templates: BTreeMap<Address, Option<Arc<Document>>>,
}

/// Says what has come of the latest proposal for an address.
pub(super) enum Proposal {
    Unchanged,
    Rejected,
    Write(Box<Draft>),
}

/// Holds a write, with what is known of its document while the plan is being made.
pub(crate) struct Draft {
    pub(super) write: PlannedWrite,
    /// Writes are made in the order in which their addresses first came up.
    pub(super) position: usize,
    /// A deletion has no title.
    pub title: Option<String>,
    pub facts: Box<[FactKey]>,
    pub(super) audience: Option<Audience>,
    pub(super) digest: [u8; 32],
}

impl<'p> Planner<'p> {
    pub fn new(access: &'p Access, progress: Progress<'p>, choices: Choices) -> Self {
        Self {
            access,
            progress,
            choices,
            preview: Preview::default(),
            consequences: Consequences::default(),
            findings: Findings::default(),
            layouts: Vec::new(),
            pending: Pending::default(),
            directory_changes: Vec::new(),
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

    pub fn has_proposal_for(&self, address: &Address) -> bool {
        self.proposals.contains_key(address)
    }

    /// Counts the addresses for which something has been proposed.
    pub fn proposal_count(&self) -> usize {
        self.proposals.len()
    }

    /// Returns what the plan writes at the address so far.
    pub fn draft(&self, address: &Address) -> Option<&Draft> {
        self.proposals.get(address).and_then(Proposal::draft)
    }

    pub fn drafts(&self) -> impl Iterator<Item = (&Address, &Draft)> {
        self.proposals.iter().filter_map(|(address, proposal)| Some((address, proposal.draft()?)))
    }

    /// Returns what the plan writes under one AUID for one user.
    pub fn drafts_of(&self, auid: &str, xui: &str) -> impl Iterator<Item = (&Address, &Draft)> {
        let first = Address { auid: auid.to_owned(), xui: Some(xui.to_owned()), name: String::new() };
        let own = self.proposals.range(first.clone()..);
        let own = own.take_while(move |(address, _)| address.auid == first.auid && address.xui == first.xui);
        own.filter_map(|(address, proposal)| Some((address, proposal.draft()?)))
    }

    /// Returns the document in the slot as the plan leaves it so far.
    pub fn current(&self, slot: &DocumentSlot) -> Result<Option<Document>> {
        match self.draft(&slot.address) {
            Some(draft) => draft.write.document(),
            None => slot.document(),
        }
    }

    /// Returns the name of the template that the profile follows as the plan leaves it so far.
    pub fn current_template(&self, slot: &DocumentSlot) -> Option<String> {
        self.draft(&slot.address).map_or_else(|| slot.template(), |draft| draft.write.template.clone())
    }

    /// Returns the slots of those addresses at which a document is stored or planned.
    pub async fn open(&mut self, addresses: &[Address]) -> Result<Vec<DocumentSlot>> {
        let mut small = BTreeMap::new();
        let wanted = Vec::from_iter(addresses);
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
        let organisation = self.organisation(domain).await?;
        let (owner, stored) = self.lookups.owner_and_document(&self.access.cms, &address).await?;
        if owner.is_some_and(|owner| owner != organisation.domain) {
            return refuse(format!("{} belongs to another organisation.", address.owner()));
        }
        Ok(DocumentSlot { usage, address, organisation, stored })
    }

    /// Plans to store `document` in the slot, or with `None` to delete what is there. Returns the problems that prevent
    /// it.
    pub fn propose(
        &mut self,
        slot: &DocumentSlot,
        document: Option<&Document>,
        template: Option<String>,
    ) -> Result<Vec<Problem>> {
        if self.has_proposal_for(&slot.address) {
            return Ok(rejection(format!("{} is given more than once.", slot.title())));
        }
        Ok(self.record(slot, document, template, false))
    }

    /// Plans a write that follows from an operation. It takes the place of whatever was planned for the slot before.
    pub fn amend(&mut self, slot: &DocumentSlot, document: Option<&Document>) {
        self.amend_linked(slot, document, self.current_template(slot));
    }

    /// Works like [`Self::amend`], and also says which template a profile follows.
    pub fn amend_linked(&mut self, slot: &DocumentSlot, document: Option<&Document>, template: Option<String>) {
        let is_untouched = self.draft(&slot.address).is_none() && slot.holds(document, template.as_ref());
        // A document that was rejected has its obstacle already.
        if !is_untouched && !matches!(self.proposals.get(&slot.address), Some(Proposal::Rejected)) {
            let problems = self.record(slot, document, template, true);
            self.add_problems(slot, problems);
        }
    }

    fn record(
        &mut self,
        slot: &DocumentSlot,
        document: Option<&Document>,
        template: Option<String>,
        is_follow_on: bool,
    ) -> Vec<Problem> {
        let DocumentSlot { usage, address, stored, .. } = slot;
        let is_unchanged = slot.holds(document, template.as_ref());
        let problems = if is_unchanged {
            Vec::new()
        } else if !is_follow_on && !self.access.principal.role.writes(usage) {
            rejection(format!("Your role does not allow changing {}.", usage.plural))
        } else if stored.as_ref().is_some_and(|stored| stored.info.kind != usage.kind) {
            rejection(format!("A document of another kind is stored at {address}."))
        } else {
            document.map(|document| errors_in(slot, document)).unwrap_or_default()
        };
        let proposal = if is_unchanged {
            Proposal::Unchanged
        } else if problems.is_empty() {
            Proposal::Write(Box::new(self.new_draft(slot, document, template, is_follow_on)))
        } else {
            Proposal::Rejected
        };
        self.proposals.insert(address.clone(), proposal);
        problems
    }

    fn new_draft(
        &mut self,
        slot: &DocumentSlot,
        document: Option<&Document>,
        template: Option<String>,
        is_follow_on: bool,
    ) -> Draft {
        let DocumentSlot { usage, address, organisation, stored } = slot;
        // An amendment rests on the version that the first proposal was made from.
        let (position, stored) = match self.draft(address) {
            Some(earlier) => (earlier.position, earlier.write.stored.clone()),
            None => (self.proposals.len(), stored.as_ref().map(|stored| Box::new(stored.info.clone()))),
        };
        let body = document.map(|document| self.compressor.compress(document.text()));
        let write = PlannedWrite {
            usage,
            address: address.clone(),
            domain: organisation.id(),
            stored,
            body,
            template,
            is_follow_on,
        };
        let digest = Sha256::digest(document.map(Document::text).unwrap_or_default()).into();
        let mut draft = Draft { write, position, title: None, facts: Box::default(), audience: None, digest };
        if let Some(document) = document {
            let summary = usage.summary(address, document);
            let root = Item::root(usage, document).filter(|_| usage.subject == Subject::Handset);
            draft.audience = root.map(|root| Audience::of(address, &root));
            let users = draft.audience.iter().flat_map(|audience| audience.users.iter().cloned());
            let facts = facts_of(usage, address, document, summary.facts.into_iter().chain(users).collect());
            draft.facts = facts.iter().map(|fact| self.texts.key_of(fact)).collect();
            draft.title = Some(summary.title);
        }
        draft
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

impl Proposal {
    fn draft(&self) -> Option<&Draft> {
        if let Self::Write(draft) = self { Some(draft) } else { None }
    }
}

impl Draft {
    pub fn domain(&self) -> &Domain {
        &self.write.domain
    }

    pub fn is_creation(&self) -> bool {
        self.write.stored.is_none()
    }
}

impl PlannedWrite {
    /// Returns `None` for a deletion.
    pub(super) fn document(&self) -> Result<Option<Document>> {
        self.body.as_ref().map(|body| Document::from_bytes(&body.bytes()?).map_err(Error::internal)).transpose()
    }
}

fn rejection(message: String) -> Vec<Problem> {
    vec![Problem::of_document(Fault::Schema, message)]
}

/// Returns the reasons why the document may not be stored in the slot.
fn errors_in(slot: &DocumentSlot, document: &Document) -> Vec<Problem> {
    let DocumentSlot { usage, address, organisation, .. } = slot;
    let domain = &organisation.domain;
    if let Some(other) = usage.release.filter(|release| *release != organisation.release) {
        let own = organisation.release.label();
        let message = format!("This is a document of {}, and {domain} follows {own}.", other.label());
        return vec![Problem::of_document(Fault::Schema, message)];
    }
    let home =
        Home { address: address.clone(), organisation: Some(domain.clone()), known_domains: vec![domain.clone()] };
    let context =
        Context { home: Some(home), allow_all_sections: organisation.allow_all_sections, ..Context::default() };
    let mut errors = Vec::from_iter(validate::errors(usage, document, &context));
    errors.extend(check_storable(usage, address, document).err());
    errors
}
