//! The costly step of the write path: parse, apply and validate. It reads no database, so it needs no lock.

use common::address::{Address, check_id_length};
use common::change::live_state;
use common::change::own_rows::only_own_rows_differ;
use common::model::Item;
use common::usage::{Subject, USER_PROFILE, Usage};
use common::validate::{self, Context, Fault, Home, Problem, phrase};
use common::wire::records::{DocumentInfo, Organisation, StoredDocument};
use common::xcap::node;
use common::xml::Document;

use super::persist::NewVersion;
use super::situation::Right;
use super::{Link, Mutation, Situation, Slot, WriteRequest, check_storable, not_found, parse};
use crate::access::{Channel, require};
use crate::directory::owners;
use crate::error::{Error, Result, one_line};

/// Each alias is a row in the index, and all are written under the writers' lock.
const MOST_OWN_ALIASES: usize = 5000;

/// A write that is allowed and valid, and has only to be stored.
pub(crate) struct Prepared {
    /// Whether the document or node is new.
    pub(super) created: bool,
    pub(super) effect: Effect,
    /// What XCAP is to serve in place of the configuration: a group with its live state.
    pub(super) served: Option<String>,
}

pub(super) enum Effect {
    Nothing,
    Deletion,
    /// The configuration stays, and only what is served changes.
    LiveState,
    Version(Box<NewVersion>),
}

impl Situation {
    /// `known_domains` are those of all organisations.
    pub fn prepare(&self, request: WriteRequest<'_>, known_domains: &[String]) -> Result<Prepared> {
        let slot = &self.slot;
        let channel = request.principal.channel;
        let check_precondition = || request.precondition.check(slot.etag(channel));
        let (usage, before, document, created) = match request.change {
            Mutation::Document(usage, body) => {
                let usage = self.usage.unwrap_or(usage);
                let document = self.whole_document(request, usage, body)?;
                let before = if self.right == Right::Whole { None } else { slot.parsed(channel)? };
                (usage, before.map(|(_, before)| before), document, slot.stored.is_none())
            }
            Mutation::Node(selector, body) => {
                slot.domain().ok_or_else(|| no_such_user(request.address))?;
                check_precondition()?;
                let no_parent = || Problem::of_document(Fault::NoParent, "There is no such document.");
                let (usage, before) = slot.parsed(channel)?.ok_or_else(no_parent)?;
                let (document, created) = node::put(&before, selector, usage.namespace.uri, usage.on_repeat, body)?;
                (usage, Some(before), document, created)
            }
            Mutation::DeleteNode(selector) => {
                let (usage, before) = slot.parsed(channel)?.ok_or_else(not_found)?;
                let document = node::delete(&before, selector, usage.namespace.uri);
                let document = document.ok_or_else(|| Error::NotFound("such node".into()))?;
                check_precondition()?;
                (usage, Some(before), document?, false)
            }
            Mutation::Delete => {
                slot.stored.as_ref().ok_or_else(not_found)?;
                check_precondition()?;
                return Ok(Prepared { created: false, effect: Effect::Deletion, served: None });
            }
        };
        self.check_right(usage, before, &document)?;
        self.validate(usage, request.address, &document, known_domains)?;
        let (effect, served) = self.effect(request, usage, &document)?;
        Ok(Prepared { created, effect, served })
    }

    /// The slot as it will be once `prepared` is stored. A new ETag is not known yet, so it is one that nobody can send.
    pub fn slot_after(&self, address: &Address, prepared: &Prepared) -> Slot {
        let with_body = |info: &DocumentInfo, body: &str| StoredDocument {
            info: DocumentInfo { etag: "\0".into(), ..info.clone() },
            body: body.to_owned(),
        };
        let stored = match &prepared.effect {
            Effect::Nothing => return self.slot.clone(),
            Effect::Deletion => {
                let organisation = self.slot.organisation.clone().filter(|_| !owners::has_no_host(address));
                return Slot { organisation, stored: None, live: None, usage: Usage::at(address) };
            }
            Effect::LiveState => self.slot.stored.clone(),
            Effect::Version(version) => Some(with_body(&version.info, &version.body)),
        };
        let live = stored.as_ref().zip(prepared.served.as_ref()).map(|(stored, body)| with_body(&stored.info, body));
        Slot { organisation: self.slot.organisation.clone(), stored, live, usage: self.usage }
    }

    fn whole_document(&self, request: WriteRequest<'_>, usage: &'static Usage, body: &[u8]) -> Result<Document> {
        let slot = &self.slot;
        let channel = request.principal.channel;
        if request.address.auid != usage.auid {
            let message = format!("A document of this media type belongs under {}.", usage.auid);
            return Err(invalid(phrase::INVALID_AUID, message));
        }
        if slot.domain().is_none() && usage.subject == Subject::Personal {
            return Err(no_such_user(request.address));
        }
        request.precondition.check(slot.etag(channel))?;
        if let Some(stored) = slot.usage.filter(|stored| slot.stored.is_some() && *stored != usage) {
            let message = format!("A document of the kind {} is stored here. Delete it first.", stored.kind);
            return Err(invalid("a stored document cannot turn into another kind", message));
        }
        let document = Document::from_bytes(body).map_err(|error| validate::unreadable(usage.on_repeat, &error))?;
        // A script that puts a group's configuration must not call off its emergency.
        let live = slot.live.as_ref().filter(|_| self.right == Right::Whole && channel == Channel::Xcap);
        Ok(live.map(|live| with_live_state_of(live, &document)).transpose()?.flatten().unwrap_or(document))
    }

    fn check_right(&self, usage: &'static Usage, before: Option<Document>, after: &Document) -> Result<()> {
        let before = match self.right {
            Right::Whole => return Ok(()),
            _ => before.ok_or(Error::Forbidden)?,
        };
        if self.right == Right::LiveState {
            return require(live_state::is_all_that_differs(&before, after));
        }
        require(only_own_rows_differ(usage, &before, after))?;
        let count = |document| Some(Item::root(usage, document)?.all(usage.own_rows?).len());
        if count(after) > Some(MOST_OWN_ALIASES) && count(after) > count(&before) {
            let message = format!("A user may give themselves up to the limit of {MOST_OWN_ALIASES} aliases.");
            return Err(invalid("too many aliases", message));
        }
        Ok(())
    }

    fn validate(
        &self,
        usage: &'static Usage,
        address: &Address,
        document: &Document,
        domains: &[String],
    ) -> Result<()> {
        let organisation = self.slot.organisation.as_ref();
        let home = Home {
            address: address.clone(),
            organisation: self.slot.domain().map(str::to_owned),
            known_domains: domains.to_vec(),
        };
        let allow_all_sections = organisation.is_some_and(|organisation| organisation.allow_all_sections);
        let mut errors =
            validate::errors(usage, document, &Context { home: Some(home), allow_all_sections, ..Context::default() });
        if !errors.is_empty() {
            let too_long = check_id_length(address.owner()).err();
            errors.extend(too_long.map(|limit| Problem::of_document(Fault::Constraint(phrase::INVALID_XUI), limit)));
            return Err(Error::Invalid(errors));
        }
        organisation.ok_or_else(|| invalid(phrase::INVALID_XUI, "The XUI belongs to no organisation."))?;
        Ok(check_storable(usage, address, document)?)
    }

    /// There is a new version only if the configuration has changed. A group's live state is kept beside it.
    fn effect(
        &self,
        request: WriteRequest<'_>,
        usage: &'static Usage,
        document: &Document,
    ) -> Result<(Effect, Option<String>)> {
        let slot = &self.slot;
        let channel = request.principal.channel;
        let is_xcap = channel == Channel::Xcap;
        let template = match request.link {
            Link::To(Some(name)) if usage.is(&USER_PROFILE) => {
                one_line("template's name", name).map(|_| Some(name.clone()))?
            }
            Link::To(None) if usage.is(&USER_PROFILE) => None,
            _ => slot.stored.as_ref().and_then(|stored| stored.info.template.clone()),
        };
        let stripped = live_state::configuration(document).map_err(Error::internal)?;
        let configuration = stripped.as_ref().unwrap_or(document);
        // A server may have laid the text out anew, which is no change of ours to record.
        let as_served = match slot.live.as_ref().filter(|_| is_xcap && self.right != Right::LiveState) {
            Some(live) => live_state::configuration(&parse(&live.body)?).map_err(Error::internal)?,
            None => None,
        };
        let unchanged = slot.stored.as_ref().filter(|stored| {
            self.right == Right::LiveState
                || as_served.is_some_and(|served| served.text() == configuration.text())
                || (stored.body == configuration.text() && stored.info.template == template)
        });
        if let Some(stored) = unchanged {
            if !is_xcap || slot.seen_over(channel).unwrap_or(stored).body == document.text() {
                return Ok((Effect::Nothing, None));
            }
            return Ok((Effect::LiveState, (document.text() != stored.body).then(|| document.text().to_owned())));
        }

        let served = match &slot.live {
            _ if is_xcap => stripped.is_some().then(|| document.text().to_owned()),
            Some(live) => with_live_state_of(live, configuration)?.map(|served| served.text().to_owned()),
            None => None,
        };
        let domain = &slot.organisation.as_ref().map(Organisation::id).ok_or_else(|| no_such_user(request.address))?;
        Ok((Effect::Version(Box::new(NewVersion::of(usage, request.address, domain, template, configuration))), served))
    }
}

/// `None` if there is none to carry over, or the document has one of its own.
fn with_live_state_of(served: &StoredDocument, document: &Document) -> Result<Option<Document>> {
    live_state::carried_over(&parse(&served.body)?, document).map_err(|error| Error::Refused(error.to_string()))
}

fn no_such_user(address: &Address) -> Error {
    let limit = check_id_length(address.owner()).err().map(|limit| format!(". {}", limit.trim_end_matches('.')));
    Error::NotFound(format!("such user{}", limit.unwrap_or_default()))
}

pub(super) fn invalid(phrase: &'static str, message: impl Into<String>) -> Error {
    Problem::of_document(Fault::Constraint(phrase), message).into()
}
