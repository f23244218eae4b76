//! Takes the second and costly step of the write path: it checks the precondition, applies the change and validates the
//! result. It reads no database, so it needs no lock.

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

/// Aliases are limited because each is a row in the index, and all are written under the writers' lock.
const MOST_OWN_ALIASES: usize = 5000;

/// Holds a write that is allowed and valid, and has only to be stored.
pub(crate) struct Prepared {
    /// This is set if the document or node is new.
    pub(super) created: bool,
    pub(super) effect: Effect,
}

/// Says what storing a write will do. A `live_body` is a group's text with its live state, which XCAP is to serve in
/// place of the configuration.
pub(super) enum Effect {
    Nothing,
    Deletion,
    /// The configuration stays, and only what is served changes.
    LiveState {
        live_body: Option<String>,
    },
    Version {
        version: Box<NewVersion>,
        live_body: Option<String>,
    },
}

/// Holds the document as a write leaves it, before that is checked.
struct Applied {
    usage: &'static Usage,
    /// This is `None` if there was no document, or if the principal may replace the whole of it anyway.
    before: Option<Document>,
    after: Document,
    created: bool,
}

impl Situation {
    /// `known_domains` are those of all organisations.
    pub fn prepare(&self, request: WriteRequest<'_>, known_domains: &[String]) -> Result<Prepared> {
        let slot = &self.slot;
        let channel = request.principal.channel;
        let check_precondition = || request.precondition.check(slot.etag(channel));
        let Applied { usage, before, after, created } = match request.mutation {
            Mutation::Document(usage, body) => {
                let usage = self.usage.unwrap_or(usage);
                let after = self.whole_document(request, usage, body)?;
                let before = if self.right == Right::Whole { None } else { slot.parsed(channel)? };
                Applied { usage, before: before.map(|(_, before)| before), after, created: slot.stored.is_none() }
            }
            Mutation::Node(selector, body) => {
                slot.domain().ok_or_else(|| no_such_user(request.address))?;
                check_precondition()?;
                let no_parent = || Problem::of_document(Fault::NoParent, "There is no such document.");
                let (usage, before) = slot.parsed(channel)?.ok_or_else(no_parent)?;
                let (after, created) = node::put(&before, selector, usage.namespace.uri, usage.on_repeat, body)?;
                Applied { usage, before: Some(before), after, created }
            }
            Mutation::DeleteNode(selector) => {
                let (usage, before) = slot.parsed(channel)?.ok_or_else(not_found)?;
                let deleted = node::delete(&before, selector, usage.namespace.uri);
                // A missing node is reported before a failed precondition, and any other fault after it.
                let deleted = deleted.ok_or_else(|| Error::NotFound("such node".into()))?;
                check_precondition()?;
                Applied { usage, before: Some(before), after: deleted?, created: false }
            }
            Mutation::Delete => {
                slot.stored.as_ref().ok_or_else(not_found)?;
                check_precondition()?;
                return Ok(Prepared { created: false, effect: Effect::Deletion });
            }
        };
        self.check_right(usage, before, &after)?;
        self.validate(usage, request.address, &after, known_domains)?;
        Ok(Prepared { created, effect: self.effect(request, usage, &after)? })
    }

    /// Returns the slot as it will be once `prepared` is stored. A new ETag is not known yet, so the slot gets one that
    /// nobody can send.
    pub fn slot_after(&self, address: &Address, prepared: &Prepared) -> Slot {
        let with_body = |info: &DocumentInfo, body: &str| StoredDocument {
            info: DocumentInfo { etag: "\0".into(), ..info.clone() },
            body: body.to_owned(),
        };
        let (stored, live_body) = match &prepared.effect {
            Effect::Nothing => return self.slot.clone(),
            Effect::Deletion => {
                // A group whose ID has no host belongs to an organisation only while it is stored.
                let organisation = if owners::has_no_host(address) { None } else { self.slot.organisation.clone() };
                return Slot::empty(address, organisation);
            }
            Effect::LiveState { live_body } => (self.slot.stored.clone(), live_body),
            Effect::Version { version, live_body } => (Some(with_body(&version.info, &version.body)), live_body),
        };
        let live = stored.as_ref().zip(live_body.as_ref()).map(|(stored, body)| with_body(&stored.info, body));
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
        if let Some(stored_usage) = slot.usage
            && slot.stored.is_some()
            && stored_usage != usage
        {
            let message = format!("A document of the kind {} is stored here. Delete it first.", stored_usage.kind);
            return Err(invalid("a stored document cannot turn into another kind", message));
        }
        let document = Document::from_bytes(body).map_err(|error| validate::unreadable(usage.on_repeat, &error))?;
        // A script that puts a group's configuration must not call off its emergency.
        if let Some(live) = &slot.live
            && self.right == Right::Whole
            && channel == Channel::Xcap
        {
            return Ok(with_live_state_of(live, &document)?.unwrap_or(document));
        }
        Ok(document)
    }

    /// Checks that a principal with a limited right has changed nothing beyond it.
    fn check_right(&self, usage: &'static Usage, before: Option<Document>, after: &Document) -> Result<()> {
        if self.right == Right::Whole {
            return Ok(());
        }
        let before = before.ok_or(Error::Forbidden)?;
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
        let context = Context { home: Some(home), allow_all_sections, ..Context::default() };
        let mut errors = validate::errors(usage, document, &context);
        if !errors.is_empty() {
            if let Err(limit) = check_id_length(address.owner()) {
                errors.push(Problem::of_document(Fault::Constraint(phrase::INVALID_XUI), limit));
            }
            return Err(Error::Invalid(errors));
        }
        organisation.ok_or_else(|| invalid(phrase::INVALID_XUI, "The XUI belongs to no organisation."))?;
        Ok(check_storable(usage, address, document)?)
    }

    /// There is a new version only if the configuration has changed. A group's live state is kept beside it.
    fn effect(&self, request: WriteRequest<'_>, usage: &'static Usage, document: &Document) -> Result<Effect> {
        let slot = &self.slot;
        let channel = request.principal.channel;
        let is_xcap = channel == Channel::Xcap;
        let template = match request.link {
            Link::To(Some(name)) if usage.is(&USER_PROFILE) => {
                one_line("template's name", name)?;
                Some(name.clone())
            }
            Link::To(None) if usage.is(&USER_PROFILE) => None,
            _ => slot.stored.as_ref().and_then(|stored| stored.info.template.clone()),
        };
        // This is `None` if the document has no live state to take out.
        let without_live_state = live_state::configuration(document).map_err(Error::internal)?;
        let configuration = without_live_state.as_ref().unwrap_or(document);
        // A server may have laid the text out anew, which is no change of ours to record.
        let served_configuration = match &slot.live {
            Some(live) if is_xcap && self.right != Right::LiveState => {
                live_state::configuration(&parse(&live.body)?).map_err(Error::internal)?
            }
            _ => None,
        };
        let unchanged = slot.stored.as_ref().filter(|stored| {
            self.right == Right::LiveState
                || served_configuration.is_some_and(|served| served.text() == configuration.text())
                || (stored.body == configuration.text() && stored.info.template == template)
        });
        if let Some(stored) = unchanged {
            if !is_xcap || slot.seen_over(channel).unwrap_or(stored).body == document.text() {
                return Ok(Effect::Nothing);
            }
            let live_body = (document.text() != stored.body).then(|| document.text().to_owned());
            return Ok(Effect::LiveState { live_body });
        }

        let live_body = if is_xcap {
            without_live_state.is_some().then(|| document.text().to_owned())
        } else if let Some(live) = &slot.live {
            with_live_state_of(live, configuration)?.map(|served| served.text().to_owned())
        } else {
            None
        };
        let domain = slot.organisation.as_ref().map(Organisation::id).ok_or_else(|| no_such_user(request.address))?;
        let version = Box::new(NewVersion::of(usage, request.address, &domain, template, configuration));
        Ok(Effect::Version { version, live_body })
    }
}

/// Carries the live state of `served` over into `document`. Returns `None` if there is none to carry over, or if the
/// document has one of its own.
fn with_live_state_of(served: &StoredDocument, document: &Document) -> Result<Option<Document>> {
    live_state::carried_over(&parse(&served.body)?, document).map_err(|error| Error::Refused(error.to_string()))
}

fn no_such_user(address: &Address) -> Error {
    match check_id_length(address.owner()) {
        Ok(()) => Error::NotFound("such user".into()),
        Err(limit) => Error::NotFound(format!("such user. {}", limit.trim_end_matches('.'))),
    }
}

pub(super) fn invalid(phrase: &'static str, message: impl Into<String>) -> Error {
    Problem::of_document(Fault::Constraint(phrase), message).into()
}
