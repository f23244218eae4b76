//! The body of a notification (RFC 5874): how the current state differs from what the subscriber has acknowledged.

use std::collections::{BTreeMap, BTreeSet};

use cms::subscriptions::{Acknowledged, Source, Version};
use cms::{Access, Lanes};
use common::usage::{GROUP, Naming};
use common::xcap::node::{self, Target};
use common::xml::{Document, escape_attribute, escape_text};
use tokio::sync::OwnedSemaphorePermit;

use super::dialog::Mode;
use super::document_cache::Texts;
use super::read_permits::Turn;
use super::resources::{Current, State, Watch};

/// Beyond this many versions since the last notification, fetching the document is the cheaper way.
const MOST_STEPS: i64 = 20;
/// Of content and patches in one round. What comes after that is told briefly.
const MOST_BYTES: usize = 8 * 1024 * 1024;
/// The same, in all the notifications that await one user's answers.
pub const MOST_BYTES_OF_A_USER: u32 = 16 * 1024 * 1024;
/// The version of a node that a document lacks.
const ABSENT: &str = "absent";

/// By `sel`.
pub type Known = BTreeMap<String, Acknowledged>;

/// What to tell of one document or node, and what the subscriber knows once it has answered.
pub struct Item {
    pub sel: String,
    /// Empty if there is nothing to tell, and only our record changes.
    pub xml: String,
    /// What to send where `xml` is too long: the same without patches or content.
    pub brief: Option<String>,
    pub outcome: Option<Acknowledged>,
    /// What `xml` takes of its user's room for content.
    room: Option<OwnedSemaphorePermit>,
}

pub struct Comparison<'c> {
    pub access: &'c Access,
    pub texts: &'c Texts,
    /// Each user's, in bytes.
    pub room_for_content: &'c Lanes,
    pub mode: Mode,
    /// Tell all that there is, changed or not.
    pub is_full: bool,
    /// A SUBSCRIBE has asked for that, so the chain of ETags starts anew.
    pub starts_anew: bool,
}

pub fn document(xcap_root: &str, items: &str) -> String {
    let root = escape_attribute(xcap_root);
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<xcap-diff xmlns=\"urn:ietf:params:xml:ns:xcap-diff\" xcap-root=\"{root}\">\n{items}</xcap-diff>\n"
    )
}

fn tag(name: &str, sel: &str, attributes: &str, content: &str) -> String {
    let start = format!("<{name} sel=\"{}\"{attributes}", escape_attribute(sel));
    if content.is_empty() { start + "/>\n" } else { format!("{start}>{content}</{name}>\n") }
}

fn etags(previous: Option<&str>, new: Option<&str>) -> String {
    [("previous", previous), ("new", new)]
        .iter()
        .filter_map(|(name, etag)| Some(format!(" {name}-etag=\"{}\"", (*etag)?)))
        .collect()
}

fn name_of(target: Target) -> &'static str {
    if target == Target::Attribute { "attribute" } else { "element" }
}

impl Comparison<'_> {
    /// `states` are those of `watches`, in their order.
    pub async fn items(
        &self,
        watches: &[Watch],
        states: &[State],
        known: &Known,
        turn: &mut Turn<'_>,
    ) -> cms::Result<Vec<Item>> {
        // A document that is listed by itself is not told again as part of a collection.
        let listed: BTreeSet<_> = watches.iter().filter_map(Watch::whole_document).collect();
        let mut current = BTreeMap::new();
        for (watch, state) in watches.iter().zip(states) {
            let is_collection = matches!(watch, Watch::Collection(_));
            current
                .extend(state.iter().filter(|(_, entry)| !(is_collection && listed.contains(&entry.version.address))));
        }
        let mut items = Vec::new();
        let mut bytes = 0;
        for (sel, entry) in &current {
            turn.take().await?;
            let Some(mut item) = self.present(sel, entry, known.get(*sel)).await? else { continue };
            let mut fits = bytes + item.xml.len() <= MOST_BYTES;
            if let Some(user) = self.access.principal().user.as_ref().filter(|_| fits && item.brief.is_some()) {
                item.room = self.room_for_content.try_enter_taking(user, item.xml.len());
                fits = item.room.is_some();
            }
            if let Some(brief) = item.brief.take_if(|_| !fits) {
                item.xml = brief;
            }
            bytes += item.xml.len();
            items.push(item);
        }
        for (sel, known) in known.iter().filter(|(sel, _)| !current.contains_key(sel)) {
            turn.take().await?;
            let is_watched = watches.iter().any(|watch| watch.covers(sel));
            let xml = if is_watched { self.removal(sel, known).await? } else { String::new() };
            items.push(Item { sel: sel.clone(), xml, brief: None, outcome: None, room: None });
        }
        Ok(items)
    }

    async fn present(
        &self,
        sel: &str,
        Current { version, node }: &Current,
        known: Option<&Acknowledged>,
    ) -> cms::Result<Option<Item>> {
        let outcome = Acknowledged {
            document: version.address.to_string(),
            revision: version.revision,
            etag: version.etag.clone(),
            version: match node {
                None => version.etag.clone(),
                Some((_, hash)) => hash.clone().unwrap_or_else(|| ABSENT.into()),
            },
        };
        if known == Some(&outcome) && !self.is_full {
            return Ok(None);
        }
        let known = known.filter(|known| !known.version.is_empty());
        let is_same = known.is_some_and(|known| known.version == outcome.version);
        let (xml, brief) = match node {
            _ if is_same && !self.is_full => (String::new(), None),
            Some((_, None)) if known.is_none() || is_same => (String::new(), None),
            Some((target, None)) => (tag(name_of(*target), sel, " exists=\"false\"", ""), None),
            Some((Target::Attribute, Some(_))) => {
                // Without its content an attribute would seem empty, so the document is named instead.
                let whole = tag("document", &outcome.document, &etags(None, Some(&version.etag)), "");
                (tag("attribute", sel, "", &escape_text(&self.content(sel, version).await?)), Some(whole))
            }
            Some((_, Some(_))) => {
                (tag("element", sel, "", &self.content(sel, version).await?), Some(tag("element", sel, "", "")))
            }
            None => {
                let known = known.filter(|_| !is_same && !self.starts_anew);
                let plain =
                    tag("document", sel, &etags(known.map(|known| known.version.as_str()), Some(&version.etag)), "");
                match self.patches(sel, version, known).await? {
                    Some(patches) => (patches, Some(plain)),
                    None => (plain, None),
                }
            }
        };
        Ok(Some(Item { sel: sel.to_owned(), xml, brief, outcome: Some(outcome), room: None }))
    }

    async fn content(&self, sel: &str, version: &Version) -> cms::Result<String> {
        let namespace = version.usage.namespace.uri;
        let content = match Watch::parse(sel) {
            Some(Watch::Document(_, _, Some(selector))) => {
                let content = move |document: &Document| node::content(document, &selector, namespace);
                self.texts.inspect(self.access, version, content).await?.flatten()
            }
            _ => None,
        };
        content.ok_or_else(|| cms::Error::Internal(format!("{} changed while it was read", version.address)))
    }

    /// `None` where the subscriber is to fetch the document.
    async fn patches(&self, sel: &str, version: &Version, known: Option<&Acknowledged>) -> cms::Result<Option<String>> {
        if self.mode == Mode::Aggregate && *version.usage == GROUP {
            // The store keeps only the latest live state, and the next patch will start from this one.
            self.texts.document(self.access, &version.source()).await?;
        }
        let Some(known) = known.map(|known| Source { revision: known.revision, etag: known.version.clone() }) else {
            return Ok(None);
        };
        let steps = match self.mode {
            // The subscriber may have the master filled in, which a patch for the master would not fit.
            _ if version.usage.naming == Naming::Master => None,
            Mode::NoPatching => None,
            // A member may have been out of the group while a version in between was written.
            Mode::XcapPatching if *version.usage == GROUP && self.access.principal().user.is_some() => {
                self.access.steps_to(version, &known, 1).await?
            }
            Mode::XcapPatching => self.access.steps_to(version, &known, MOST_STEPS).await?,
            Mode::Aggregate => Some(vec![known, version.source()]),
        };
        let mut xml = String::new();
        for [from, to] in steps.iter().flat_map(|steps| steps.array_windows()) {
            let Some(patch) = self.texts.patch(self.access, from, to).await? else { return Ok(None) };
            let content = if patch.is_empty() { "<body-not-changed/>" } else { patch.as_str() };
            xml += &tag("document", sel, &etags(Some(&from.etag), Some(&to.etag)), content);
        }
        Ok(Some(xml).filter(|xml| !xml.is_empty()))
    }

    /// Empty where the subscriber is not to be told.
    async fn removal(&self, sel: &str, known: &Acknowledged) -> cms::Result<String> {
        let was_told = !["", ABSENT].contains(&known.version.as_str());
        Ok(match Watch::parse(sel).filter(|_| was_told) {
            Some(Watch::Document(_, address, _)) if self.access.is_shut_out_of(&address).await? => String::new(),
            // It is still there, and a refresh has listed it otherwise or brought a narrower token.
            Some(Watch::Document(_, address, _)) if self.access.version(&address).await?.is_some() => String::new(),
            Some(Watch::Document(_, _, Some(selector))) => {
                tag(name_of(selector.target()), sel, " exists=\"false\"", "")
            }
            Some(Watch::Document(_, _, None)) => tag("document", sel, &etags(Some(&known.version), None), ""),
            _ => String::new(),
        })
    }
}
