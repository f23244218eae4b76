//! Holds what a plan writes at each address so far. A draft is valid, and a later step of the plan may amend it.

use common::address::Address;
use common::handset::matching::Audience;
use common::ids::Domain;
use common::model::Item;
use common::usage::Subject;
use common::validate::{self, Context, Fault, Home, Problem};
use common::xml::Document;
use sha2::{Digest, Sha256};

use super::PlannedWrite;
use super::planner::Planner;
use super::slot::DocumentSlot;
use crate::documents::check_storable;
use crate::documents::facts::facts_of;
use crate::error::{Error, Result};
use crate::fleet::checks::forecast::FactKey;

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

impl Planner<'_> {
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

    pub fn is_follow_on(&self) -> bool {
        self.write.is_follow_on
    }

    /// Tells whether the document is there before and after, under the same title.
    pub fn keeps_its_title(&self) -> bool {
        self.title.is_some() && self.title.as_ref() == self.write.stored.as_ref().map(|stored| &stored.title)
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
