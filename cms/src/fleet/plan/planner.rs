//! Collects what a task would write, and what stands in its way.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::address::Address;
use common::change::convert::Findings;
use common::ids::Domain;
use common::release::Release;
use common::usage::Usage;
use common::validate::{self, Context, Fault, Home, Problem};
use common::wire::import::Layout;
use common::wire::records::Organisation;
use common::wire::task::{Obstacle, Preview};
use common::xml::Document;
use sha2::{Digest, Sha256};

use super::compressed::CompressedText;
use super::slot::DocumentSlot;
use super::{Plan, PlannedWrite, Progress, ReleaseChange, UserChange, preview};
use crate::Access;
use crate::documents::{Lookups, check_storable, parse};
use crate::error::{Result, refuse};

/// A file of a few megabytes can hold millions of obstacles. Those after this many are only counted.
const MOST_OBSTACLES: usize = 1000;

pub(crate) struct Planner<'p> {
    pub access: &'p Access,
    pub progress: Progress<'p>,
    pub preview: Preview,
    pub findings: Findings,
    pub layouts: Vec<Layout>,
    release_change: Option<ReleaseChange>,
    pub(super) writes: Vec<PlannedWrite>,
    /// This hashes all that is to be written, for the preview's fingerprint.
    hash: Sha256,
    unlisted_obstacles: usize,
    pub(super) user_change: Option<UserChange>,
    /// Something has been proposed for each of these addresses.
    proposed: BTreeSet<Address>,
    lookups: Lookups,
    organisations: BTreeMap<Domain, Arc<Organisation>>,
    templates: BTreeMap<Address, Option<Arc<Document>>>,
}

impl<'p> Planner<'p> {
    pub fn new(access: &'p Access, progress: Progress<'p>) -> Self {
        Self {
            access,
            progress,
            preview: Preview::default(),
            findings: Findings::default(),
            layouts: Vec::new(),
            release_change: None,
            writes: Vec::new(),
            hash: Sha256::new(),
            unlisted_obstacles: 0,
            user_change: None,
            proposed: BTreeSet::new(),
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
        self.proposed.contains(address)
    }

    /// Counts the addresses for which something has been proposed.
    pub fn proposal_count(&self) -> usize {
        self.proposed.len()
    }

    pub fn deletions(&self) -> BTreeSet<Address> {
        self.writes.iter().filter(|write| write.body.is_none()).map(|write| write.address.clone()).collect()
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
        let DocumentSlot { usage, address, organisation, stored } = slot;
        let rejected = |message: String| Ok(vec![Problem::of_document(Fault::Schema, message)]);
        if !self.proposed.insert(address.clone()) {
            return rejected(format!("{} is given more than once.", slot.title()));
        }
        let has_same_text = stored.as_ref().map(|stored| stored.body.as_str()) == document.map(Document::text);
        if has_same_text && (document.is_none() || template == slot.template()) {
            self.preview.unchanged += 1;
            return Ok(Vec::new());
        }
        if !self.access.principal.role.writes(usage) {
            return rejected(format!("Your role does not allow changing {}.", usage.plural));
        }
        if stored.as_ref().is_some_and(|stored| stored.info.kind != usage.kind) {
            return rejected(format!("A document of another kind is stored at {address}."));
        }
        if let Some(document) = document {
            let errors = errors_in(slot, document);
            if !errors.is_empty() {
                return Ok(errors);
            }
        }
        preview::add_write(&mut self.preview, slot, document, template.as_ref())?;
        let etag = stored.as_ref().map(|stored| stored.info.version());
        self.hash.update(format!("\0{address} {:?} {template:?}\0", etag.as_deref()));
        self.hash.update(document.map(Document::text).unwrap_or_default());
        let earlier = self.writes.iter().rev().take(2).find_map(|write| write.body.as_ref());
        let body = document.map(|document| CompressedText::new(document.text(), earlier));
        self.writes.push(PlannedWrite {
            usage,
            address: address.clone(),
            domain: organisation.id(),
            etag,
            body,
            template,
        });
        Ok(Vec::new())
    }

    /// Works like [`Self::propose`], and turns each problem into an obstacle that names the document and its field.
    pub fn propose_or_add_obstacles(
        &mut self,
        slot: &DocumentSlot,
        document: Option<&Document>,
        template: Option<String>,
    ) -> Result<()> {
        for problem in self.propose(slot, document, template)? {
            self.add_obstacle_at(format!("{}: {}", slot.title(), slot.usage.label_of(&problem.path)), problem.message);
        }
        Ok(())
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

    pub fn finish(self) -> Plan {
        let Self {
            mut preview,
            findings,
            layouts,
            release_change,
            mut writes,
            user_change,
            mut hash,
            unlisted_obstacles,
            ..
        } = self;
        if unlisted_obstacles > 0 {
            let message = format!("Only the first {MOST_OBSTACLES} problems are listed.");
            preview.obstacles.push(Obstacle { place: format!("{unlisted_obstacles} more"), message, mendable: None });
        }
        if release_change.is_some() {
            // Writes are sent together, and each deletion between them would cut that short.
            writes.sort_by_key(|write| write.body.is_some());
        }
        hash.update(format!("{user_change:?} {}", preview.deleted));
        preview.fingerprint = hex::encode(hash.finalize());
        let has_work = !writes.is_empty() || user_change.is_some() || release_change.is_some();
        preview.can_apply = has_work && preview.obstacles.is_empty();
        Plan { preview, findings, layouts, release_change, writes, user_change }
    }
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
