//! What a subscription is for: reading that from a request, and finding its current state.

use std::collections::{BTreeMap, BTreeSet};

use cms::Access;
use cms::subscriptions::{Collection, Version};
use common::address::{Address, Holder, encode_segment};
use common::release::Release;
use common::usage::{GROUP, Naming, Subject, Usage, ts24484};
use common::value::uri::Identity;
use common::xcap::multipart::parameter;
use common::xcap::node::{self, Selector, Target};
use common::xml::Document;
use percent_encoding::percent_decode_str;
use sha2::{Digest, Sha256};

use super::document_cache::Texts;
use super::group_cache::Members;
use super::message::Refusal;
use super::wake::Cause;
use crate::xcap::Resource;

/// The path that `sip:<XUI>;auid=<AUID>` stands for: a user's documents of that usage, or a group.
pub fn direct_path(request_uri: &str) -> Result<String, Refusal> {
    let auid = parameter(request_uri, "auid")
        .ok_or_else(|| Refusal::new(400, "Send a resource list, or give the request URI an auid parameter."))?;
    let auid = percent_decode_str(auid).decode_utf8_lossy();
    Usage::by_auid(&auid).next().ok_or_else(|| Refusal::new(404, "No application usage has this AUID."))?;
    // The user part of a SIP URI may hold semicolons. What follows the host says how to get here.
    let host_start = request_uri.find('@').unwrap_or(0);
    let end = request_uri
        .match_indices(';')
        .map(|(at, _)| at)
        .find(|at| *at > host_start && !request_uri.get(*at..).is_some_and(|rest| rest.starts_with(";phone-context=")));
    let xui = request_uri
        .get(..end.unwrap_or(request_uri.len()))
        .and_then(Identity::parse)
        .ok_or_else(|| Refusal::new(416, "The request URI must be a SIP or TEL URI."))?;
    Ok(match auid == GROUP.auid {
        true => Address::of_group(&xui.canonical).to_string(),
        false => Collection::new(vec![auid.into_owned(), "users".into(), xui.canonical]).path(),
    })
}

/// A handset's own document is made on request, so it is in no collection. This adds it to those that would hold it.
pub fn with_made_documents(mut paths: Vec<String>, contact: &str) -> Vec<String> {
    let instance = contact.rsplit_once("+sip.instance=").and_then(|(_, value)| value.split('"').nth(1));
    let made = |path: &String| {
        let [auid, "users", xui, ""] = *path.split('/').collect::<Vec<_>>() else { return None };
        let usage =
            Usage::by_auid(auid).find(|usage| usage.subject == Subject::Service || usage.naming == Naming::Master)?;
        let decoded = percent_decode_str(xui).decode_utf8().ok()?;
        let name = match Holder::parse(&decoded) {
            _ if usage.release != Some(Release::Ts24484) => return None,
            _ if usage.subject == Subject::Service => "service-config",
            Some(Holder::User(_)) => instance?.trim_matches(['<', '>']),
            _ => decoded.strip_prefix("sip:").unwrap_or(&decoded),
        };
        Some(format!("{path}{}", encode_segment(name)))
    };
    let made: Vec<_> = paths.iter().filter_map(made).filter(|made| !paths.contains(made)).collect();
    paths.extend(made);
    paths
}

pub enum Watch {
    Collection(Collection),
    /// With the path as the subscriber spelt it, and the node if it is only that.
    Document(String, Address, Option<Selector>),
}

/// The state of a document, or of a node in it.
#[derive(Clone)]
pub struct Current {
    pub version: Version,
    /// With a hash of its content, or `None` if the document has no such node. A list may name one large node many times.
    pub node: Option<(Target, Option<String>)>,
}

/// By `sel`.
pub type State = BTreeMap<String, Current>;

impl Watch {
    /// `None` for a path that nothing can ever be at.
    pub fn parse(path: &str) -> Option<Self> {
        let (before, query) = path.split_once('?').unwrap_or((path, ""));
        if before.is_empty() || (before.ends_with('/') && !before.contains("~~")) {
            let segments = before.split('/').filter(|segment| !segment.is_empty());
            let segments = segments.map(|segment| percent_decode_str(segment).decode_utf8().ok().map(String::from));
            return Some(Self::Collection(Collection::new(segments.collect::<Option<_>>()?)));
        }
        let Resource { address, selector } = Resource::parse(before, query).ok()?;
        selector
            .as_ref()
            .is_none_or(|selector| selector.target() != Target::Namespaces)
            .then(|| Self::Document(path.to_owned(), address, selector))
    }

    /// Those of a list, without the collections that it repeats.
    pub fn all(paths: &[String]) -> Vec<Self> {
        let mut collections = BTreeSet::new();
        let is_new = |watch: &Self| match watch {
            Self::Collection(collection) => collections.insert(collection.path()),
            Self::Document(..) => true,
        };
        paths.iter().filter_map(|path| Self::parse(path)).filter(is_new).collect()
    }

    pub fn covers(&self, sel: &str) -> bool {
        match self {
            Self::Collection(collection) => sel.starts_with(&collection.path()),
            Self::Document(own, ..) => own == sel,
        }
    }

    pub fn whole_document(&self) -> Option<&Address> {
        if let Self::Document(_, address, None) = self { Some(address) } else { None }
    }

    pub fn usages(&self) -> Vec<&'static Usage> {
        match self {
            Self::Collection(collection) => collection.usages().collect(),
            Self::Document(_, address, _) => Usage::by_auid(&address.auid).collect(),
        }
    }

    pub async fn is_allowed(&self, access: &Access) -> cms::Result<bool> {
        match self {
            Self::Collection(collection) => access.may_read_in(collection).await,
            Self::Document(_, address, _) => access.may_read(address).await,
        }
    }

    /// `domain` is the subscriber's organisation. An administrator has none.
    pub fn causes(&self, domain: Option<&str>) -> Vec<Cause> {
        match self {
            Self::Collection(collection) => vec![Cause::Path(collection.path())],
            Self::Document(_, address, _) => {
                let profile = ts24484::profile_asked_for(address)
                    .map(|(xui, index)| ts24484::USER_PROFILE.address("", Some(&xui), &index));
                // What is at such an address may be stored at any other in the organisation.
                let is_matched = profile.as_ref().is_some_and(|profile| profile.holder().is_none())
                    || address.auid == ts24484::SERVICE_CONFIG.auid
                    || Usage::by_auid(&address.auid)
                        .any(|usage| usage.subject == Subject::Handset && usage.naming.gave(&address.name));
                let rivals = domain.map_or_else(
                    || Cause::Path(format!("{}/", address.auid)),
                    |domain| Cause::Rival(address.auid.clone(), domain.to_owned()),
                );
                [address]
                    .into_iter()
                    .chain(&profile)
                    .map(|address| Cause::Path(address.to_string()))
                    .chain(is_matched.then_some(rivals))
                    .collect()
            }
        }
    }

    /// `members` is for a subscriber who has the state already, and was woken by the change log.
    pub async fn state(&self, access: &Access, texts: &Texts, members: Option<&Members>) -> cms::Result<State> {
        let (sel, address, selector) = match self {
            Self::Collection(collection) => {
                let entry = |version: Version| (version.address.to_string(), Current { version, node: None });
                return Ok(access.versions(collection).await?.into_iter().map(entry).collect());
            }
            Self::Document(sel, address, selector) => (sel, address, selector),
        };
        // A live state can be overwritten between finding its ETag and reading its text.
        for _ in 0..8 {
            let version = match members.filter(|_| selector.is_none()) {
                Some(members) => members.version(access, address).await?,
                None => access.version(address).await?,
            };
            let Some(version) = version else { return Ok(State::new()) };
            let Some(selector) = selector else { return Ok([(sel.clone(), Current { version, node: None })].into()) };
            let own = selector.clone();
            let namespace = version.usage.namespace.uri;
            let hash = move |document: &Document| {
                node::content(document, &own, namespace).map(|content| hex::encode(Sha256::digest(content)))
            };
            if let Some(hash) = texts.inspect(access, &version, hash).await? {
                return Ok([(sel.clone(), Current { version, node: Some((selector.target(), hash)) })].into());
            }
        }
        Err(cms::Error::Internal(format!("{address} changes faster than it can be read")))
    }
}
