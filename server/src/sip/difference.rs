//! Builds the body of a notification (RFC 5874), which says how the current state differs from what the subscriber has
//! acknowledged.

use std::collections::{BTreeMap, BTreeSet};

use cms::subscriptions::{Acknowledged, Source, Version};
use cms::{Access, Lanes};
use common::usage::{GROUP, Naming};
use common::xcap::node::{self, Target};
use common::xml::{Document, escape_attribute, escape_text};
use tokio::sync::OwnedSemaphorePermit;

use super::delivery::DiffProcessing;
use super::document_cache::DocumentCache;
use super::read_permits::ReadPermit;
use super::resources::{NodeState, ResourceState, StatesBySel, WatchedResource};

/// Beyond this many versions since the last notification, fetching the document is the cheaper way.
const MOST_STEPS: i64 = 20;
/// One round sends this much content and patches at most. Later items are sent in their brief form.
const MOST_BYTES: usize = 8 * 1024 * 1024;
/// Limits the content and patches in all the notifications that await one user's responses.
pub const MOST_BYTES_OF_A_USER: u32 = 16 * 1024 * 1024;
/// Stands for the version of a node that a document lacks.
const ABSENT: &str = "absent";

/// Maps each `sel`, which is a resource's path in a notification, to what the subscriber has acknowledged of it.
pub type KnownBySel = BTreeMap<String, Acknowledged>;

/// Holds what a notification says of one document or node.
pub struct DiffItem {
    pub sel: String,
    /// This is empty if there is nothing to send, and only our record changes.
    pub xml: String,
    /// This is sent instead where `xml` is too long. It says the same without patches or content.
    pub brief: Option<String>,
    /// The subscriber knows this once they have accepted the NOTIFY.
    pub outcome: Option<Acknowledged>,
    /// Holds the share of the user's content budget that `xml` takes.
    budget_permit: Option<OwnedSemaphorePermit>,
}

pub struct DiffBuilder<'c> {
    pub access: &'c Access,
    pub document_cache: &'c DocumentCache,
    /// Limits each user to [`MOST_BYTES_OF_A_USER`].
    pub content_budget: &'c Lanes,
    pub mode: DiffProcessing,
    /// Every resource is reported, changed or not.
    pub is_full: bool,
    /// A SUBSCRIBE has asked for the full state, so the chain of ETags starts anew.
    pub starts_anew: bool,
}

/// Wraps the XML of some items in an `xcap-diff` document.
pub fn document(xcap_root: &str, items: &str) -> String {
    let root = escape_attribute(xcap_root);
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <xcap-diff xmlns=\"urn:ietf:params:xml:ns:xcap-diff\" xcap-root=\"{root}\">\n{items}</xcap-diff>\n"
    )
}

fn tag(name: &str, sel: &str, attributes: &str, content: &str) -> String {
    let start = format!("<{name} sel=\"{}\"{attributes}", escape_attribute(sel));
    if content.is_empty() { start + "/>\n" } else { format!("{start}>{content}</{name}>\n") }
}

fn etags(previous: Option<&str>, new: Option<&str>) -> String {
    let mut attributes = String::new();
    if let Some(etag) = previous {
        attributes += &format!(" previous-etag=\"{etag}\"");
    }
    if let Some(etag) = new {
        attributes += &format!(" new-etag=\"{etag}\"");
    }
    attributes
}

fn name_of(target: Target) -> &'static str {
    if target == Target::Attribute { "attribute" } else { "element" }
}

impl DiffBuilder<'_> {
    /// Returns an item for each resource that differs from `known`. `states` has one entry for each of `watches`.
    pub async fn items(
        &self,
        watches: &[WatchedResource],
        states: &[StatesBySel],
        known: &KnownBySel,
        permit: &mut ReadPermit<'_>,
    ) -> cms::Result<Vec<DiffItem>> {
        // A document that is listed by itself is not reported again as part of a collection.
        let listed: BTreeSet<_> = watches.iter().filter_map(WatchedResource::whole_document).collect();
        let mut current = BTreeMap::new();
        for (watch, state) in watches.iter().zip(states) {
            let is_collection = matches!(watch, WatchedResource::Collection(_));
            for (sel, entry) in state {
                if !(is_collection && listed.contains(&entry.version.address)) {
                    current.insert(sel, entry);
                }
            }
        }
        let mut items = Vec::new();
        let mut bytes = 0;
        for (sel, entry) in &current {
            permit.renew().await?;
            let Some(mut item) = self.item_for(sel, entry, known.get(*sel)).await? else { continue };
            let mut fits = bytes + item.xml.len() <= MOST_BYTES;
            if fits
                && item.brief.is_some()
                && let Some(user) = &self.access.principal().user
            {
                item.budget_permit = self.content_budget.try_enter_taking(user, item.xml.len());
                fits = item.budget_permit.is_some();
            }
            if !fits && let Some(brief) = item.brief.take() {
                item.xml = brief;
            }
            bytes += item.xml.len();
            items.push(item);
        }
        for (sel, known) in known.iter().filter(|(sel, _)| !current.contains_key(sel)) {
            permit.renew().await?;
            let is_watched = watches.iter().any(|watch| watch.covers(sel));
            let xml = if is_watched { self.removal(sel, known).await? } else { String::new() };
            items.push(DiffItem { sel: sel.clone(), xml, brief: None, outcome: None, budget_permit: None });
        }
        Ok(items)
    }

    /// Returns the item for a resource whose document exists, or `None` if the subscriber knows its state already.
    async fn item_for(
        &self,
        sel: &str,
        ResourceState { version, node }: &ResourceState,
        known: Option<&Acknowledged>,
    ) -> cms::Result<Option<DiffItem>> {
        let outcome = Acknowledged {
            document: version.address.to_string(),
            revision: version.revision,
            etag: version.etag.clone(),
            version: match node {
                None => version.etag.clone(),
                Some(node) => node.hash.clone().unwrap_or_else(|| ABSENT.into()),
            },
        };
        if known == Some(&outcome) && !self.is_full {
            return Ok(None);
        }
        let known = known.filter(|known| !known.version.is_empty());
        let is_same = known.is_some_and(|known| known.version == outcome.version);
        let (xml, brief) = match node {
            _ if is_same && !self.is_full => (String::new(), None),
            Some(NodeState { hash: None, .. }) if known.is_none() || is_same => (String::new(), None),
            Some(NodeState { target, hash: None }) => (tag(name_of(*target), sel, " exists=\"false\"", ""), None),
            Some(NodeState { target: Target::Attribute, .. }) => {
                // Without its content an attribute would seem empty, so the document is named instead.
                let whole = tag("document", &outcome.document, &etags(None, Some(&version.etag)), "");
                let value = self.content(sel, version).await?;
                (tag("attribute", sel, "", &escape_text(&value)), Some(whole))
            }
            Some(_) => {
                let content = self.content(sel, version).await?;
                (tag("element", sel, "", &content), Some(tag("element", sel, "", "")))
            }
            None => {
                let known = known.filter(|_| !is_same && !self.starts_anew);
                let previous = known.map(|known| known.version.as_str());
                let plain = tag("document", sel, &etags(previous, Some(&version.etag)), "");
                match self.patches(sel, version, known).await? {
                    Some(patches) => (patches, Some(plain)),
                    None => (plain, None),
                }
            }
        };
        Ok(Some(DiffItem { sel: sel.to_owned(), xml, brief, outcome: Some(outcome), budget_permit: None }))
    }

    async fn content(&self, sel: &str, version: &Version) -> cms::Result<String> {
        let namespace = version.usage.namespace.uri;
        let content = match WatchedResource::parse(sel) {
            Some(WatchedResource::Document { selector: Some(selector), .. }) => {
                let content = move |document: &Document| node::content(document, &selector, namespace);
                self.document_cache.inspect(self.access, version, content).await?.flatten()
            }
            _ => None,
        };
        content.ok_or_else(|| cms::Error::Internal(format!("{} changed while it was read", version.address)))
    }

    /// Returns the patches from the known version to this one, or `None` where the subscriber is to fetch the document.
    async fn patches(&self, sel: &str, version: &Version, known: Option<&Acknowledged>) -> cms::Result<Option<String>> {
        if self.mode == DiffProcessing::Aggregate && *version.usage == GROUP {
            // The store keeps only the latest live state, and the next patch will start from this one.
            self.document_cache.document(self.access, &version.source()).await?;
        }
        let Some(known) = known.map(|known| Source { revision: known.revision, etag: known.version.clone() }) else {
            return Ok(None);
        };
        let steps = match self.mode {
            // The subscriber may have the master filled in, which a patch for the master would not fit.
            _ if version.usage.naming == Naming::Master => None,
            DiffProcessing::NoPatching => None,
            // A member may have been out of the group while a version in between was written.
            DiffProcessing::XcapPatching if *version.usage == GROUP && self.access.principal().user.is_some() => {
                self.access.steps_to(version, &known, 1).await?
            }
            DiffProcessing::XcapPatching => self.access.steps_to(version, &known, MOST_STEPS).await?,
            DiffProcessing::Aggregate => Some(vec![known, version.source()]),
        };
        let mut xml = String::new();
        for [from, to] in steps.iter().flat_map(|steps| steps.array_windows()) {
            let Some(patch) = self.document_cache.patch(self.access, from, to).await? else { return Ok(None) };
            let content = if patch.is_empty() { "<body-not-changed/>" } else { patch.as_str() };
            xml += &tag("document", sel, &etags(Some(&from.etag), Some(&to.etag)), content);
        }
        Ok(Some(xml).filter(|xml| !xml.is_empty()))
    }

    /// Returns the XML that reports a resource as gone. It is empty where the subscriber is not to be told.
    async fn removal(&self, sel: &str, known: &Acknowledged) -> cms::Result<String> {
        let was_told = !["", ABSENT].contains(&known.version.as_str());
        Ok(match WatchedResource::parse(sel).filter(|_| was_told) {
            Some(WatchedResource::Document { address, .. }) if self.access.is_shut_out_of(&address).await? => {
                String::new()
            }
            // The document is still there, but a refresh has listed it differently or brought a narrower token.
            Some(WatchedResource::Document { address, .. }) if self.access.version(&address).await?.is_some() => {
                String::new()
            }
            Some(WatchedResource::Document { selector: Some(selector), .. }) => {
                tag(name_of(selector.target()), sel, " exists=\"false\"", "")
            }
            Some(WatchedResource::Document { selector: None, .. }) => {
                tag("document", sel, &etags(Some(&known.version), None), "")
            }
            _ => String::new(),
        })
    }
}
