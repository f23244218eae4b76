//! Reads from a request which resources a subscription is for, and finds their current state.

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

use super::document_cache::DocumentCache;
use super::group_cache::GroupCache;
use super::response::SipRefusal;
use super::wake::Trigger;
use crate::xcap::Resource;

/// A live state can be overwritten between finding its ETag and reading its text, so a read is tried this often.
const READ_ATTEMPTS: usize = 8;

/// Returns the path that `sip:<XUI>;auid=<AUID>` stands for: a user's documents of that usage, or a group.
pub fn direct_path(request_uri: &str) -> Result<String, SipRefusal> {
    let auid = parameter(request_uri, "auid")
        .ok_or_else(|| SipRefusal::new(400, "Send a resource list, or give the request URI an auid parameter."))?;
    let auid = percent_decode_str(auid).decode_utf8_lossy();
    Usage::by_auid(&auid).next().ok_or_else(|| SipRefusal::new(404, "No application usage has this AUID."))?;
    // The user part of a SIP URI may hold semicolons. The parameters after the host only route the request.
    let host_start = request_uri.find('@').unwrap_or(0);
    let is_phone_context = |at: usize| request_uri.get(at..).is_some_and(|rest| rest.starts_with(";phone-context="));
    let mut semicolons = request_uri.match_indices(';').map(|(at, _)| at);
    let end = semicolons.find(|&at| at > host_start && !is_phone_context(at));
    let xui = request_uri
        .get(..end.unwrap_or(request_uri.len()))
        .and_then(Identity::parse)
        .ok_or_else(|| SipRefusal::new(416, "The request URI must be a SIP or TEL URI."))?;
    if auid == GROUP.auid {
        Ok(Address::of_group(&xui.canonical).to_string())
    } else {
        Ok(Collection::new(vec![auid.into_owned(), "users".into(), xui.canonical]).path())
    }
}

/// Adds the documents that are made on request, such as a handset's own. They are in no collection, so each is listed
/// beside the collection that would hold it.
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

pub enum WatchedResource {
    Collection(Collection),
    Document {
        /// This is the path as the subscriber spelt it.
        sel: String,
        address: Address,
        /// Picks one node, if the subscriber watches only that.
        selector: Option<Selector>,
    },
}

/// Holds the state of a document, or of a node in it.
#[derive(Clone)]
pub struct ResourceState {
    pub version: Version,
    pub node: Option<NodeState>,
}

#[derive(Clone)]
pub struct NodeState {
    pub target: Target,
    /// This is `None` if the document has no such node. Only a hash of the content is kept, because a list may name one
    /// large node many times.
    pub hash: Option<String>,
}

pub type StatesBySel = BTreeMap<String, ResourceState>;

impl WatchedResource {
    /// Returns `None` for a path that nothing can ever be at.
    pub fn parse(path: &str) -> Option<Self> {
        let (before, query) = path.split_once('?').unwrap_or((path, ""));
        if before.is_empty() || (before.ends_with('/') && !before.contains("~~")) {
            let segments = before.split('/').filter(|segment| !segment.is_empty());
            let segments = segments.map(|segment| percent_decode_str(segment).decode_utf8().ok().map(String::from));
            return Some(Self::Collection(Collection::new(segments.collect::<Option<_>>()?)));
        }
        let Resource { address, selector } = Resource::parse(before, query).ok()?;
        if selector.as_ref().is_some_and(|selector| selector.target() == Target::Namespaces) {
            return None;
        }
        Some(Self::Document { sel: path.to_owned(), address, selector })
    }

    /// Parses a list of paths, and leaves out any collection that it repeats.
    pub fn all(paths: &[String]) -> Vec<Self> {
        let mut collections = BTreeSet::new();
        let is_new = |watch: &Self| match watch {
            Self::Collection(collection) => collections.insert(collection.path()),
            Self::Document { .. } => true,
        };
        paths.iter().filter_map(|path| Self::parse(path)).filter(is_new).collect()
    }

    pub fn covers(&self, sel: &str) -> bool {
        match self {
            Self::Collection(collection) => sel.starts_with(&collection.path()),
            Self::Document { sel: own, .. } => own == sel,
        }
    }

    pub fn whole_document(&self) -> Option<&Address> {
        if let Self::Document { address, selector: None, .. } = self { Some(address) } else { None }
    }

    pub fn usages(&self) -> Vec<&'static Usage> {
        match self {
            Self::Collection(collection) => collection.usages().collect(),
            Self::Document { address, .. } => Usage::by_auid(&address.auid).collect(),
        }
    }

    pub async fn is_allowed(&self, access: &Access) -> cms::Result<bool> {
        match self {
            Self::Collection(collection) => access.may_read_in(collection).await,
            Self::Document { address, .. } => access.may_read(address).await,
        }
    }

    /// Returns the changes that may concern this resource. `domain` is the subscriber's organisation, and an
    /// administrator has none.
    pub fn triggers(&self, domain: Option<&str>) -> Vec<Trigger> {
        let address = match self {
            Self::Collection(collection) => return vec![Trigger::Path(collection.path())],
            Self::Document { address, .. } => address,
        };
        let mut triggers = vec![Trigger::Path(address.to_string())];
        let profile = ts24484::profile_asked_for(address)
            .map(|(xui, index)| ts24484::USER_PROFILE.address("", Some(&xui), &index));
        if let Some(profile) = &profile {
            triggers.push(Trigger::Path(profile.to_string()));
        }
        // A document that is found by matching may be stored at any other address in the organisation.
        let is_matched = profile.as_ref().is_some_and(|profile| profile.holder().is_none())
            || address.auid == ts24484::SERVICE_CONFIG.auid
            || Usage::by_auid(&address.auid)
                .any(|usage| usage.subject == Subject::Handset && usage.naming.gave(&address.name));
        if is_matched {
            triggers.push(match domain {
                Some(domain) => Trigger::AnyInOrganisation { auid: address.auid.clone(), domain: domain.to_owned() },
                None => Trigger::Path(format!("{}/", address.auid)),
            });
        }
        triggers
    }

    /// Reads the current state. Pass `group_cache` only for a subscriber who has the state already and was woken by the
    /// change log.
    pub async fn state(
        &self,
        access: &Access,
        document_cache: &DocumentCache,
        group_cache: Option<&GroupCache>,
    ) -> cms::Result<StatesBySel> {
        match self {
            Self::Collection(collection) => {
                let entry = |version: Version| (version.address.to_string(), ResourceState { version, node: None });
                Ok(access.versions(collection).await?.into_iter().map(entry).collect())
            }
            Self::Document { sel, address, selector } => {
                let state = match selector {
                    Some(selector) => node_state(access, document_cache, address, selector).await?,
                    None => document_state(access, group_cache, address).await?,
                };
                Ok(state.into_iter().map(|state| (sel.clone(), state)).collect())
            }
        }
    }
}

async fn document_state(
    access: &Access,
    group_cache: Option<&GroupCache>,
    address: &Address,
) -> cms::Result<Option<ResourceState>> {
    let version = match group_cache {
        Some(group_cache) => group_cache.version(access, address).await?,
        None => access.version(address).await?,
    };
    Ok(version.map(|version| ResourceState { version, node: None }))
}

/// Returns `None` if the whole document is missing.
async fn node_state(
    access: &Access,
    document_cache: &DocumentCache,
    address: &Address,
    selector: &Selector,
) -> cms::Result<Option<ResourceState>> {
    for _ in 0..READ_ATTEMPTS {
        let Some(version) = access.version(address).await? else { return Ok(None) };
        let target = selector.target();
        let selector = selector.clone();
        let namespace = version.usage.namespace.uri;
        let hash_node = move |document: &Document| {
            node::content(document, &selector, namespace).map(|content| hex::encode(Sha256::digest(content)))
        };
        if let Some(hash) = document_cache.inspect(access, &version, hash_node).await? {
            return Ok(Some(ResourceState { version, node: Some(NodeState { target, hash }) }));
        }
    }
    Err(cms::Error::Internal(format!("{address} changes faster than it can be read")))
}
