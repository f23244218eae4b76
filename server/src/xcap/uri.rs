//! Reads an XCAP URI (RFC 4825 section 6).

use common::address::Address;
use common::usage::{GROUP, Naming, Usage};
use common::xcap::node::Selector;
use percent_encoding::percent_decode_str;

use super::{XcapRefusal, generated};

/// Names a document, or a node in it.
pub struct Resource {
    pub address: Address,
    pub selector: Option<Selector>,
}

impl Resource {
    /// Takes the path below the XCAP root and the query, both still percent-encoded.
    pub fn parse(path: &str, query: &str) -> Result<Self, XcapRefusal> {
        let mut segments = Vec::new();
        let mut rest = path;
        let mut selector = None;
        while !rest.is_empty() {
            let (raw, after) = rest.split_once('/').unwrap_or((rest, ""));
            let segment = decode(raw)?;
            // The node selector is decoded whole, as its slashes may be encoded too, and even the one before it.
            if segment == "~~" || segment.starts_with("~~/") {
                selector = Some(decode(rest)?.get("~~/".len()..).unwrap_or_default().to_owned());
                break;
            }
            if !segment.is_empty() {
                segments.push(segment);
            }
            rest = after;
        }
        let address = match segments.as_slice() {
            [auid, tree, xui, name @ ..] if tree == "users" && !name.is_empty() => {
                Address::new(auid, Some(xui), &name.join("/"))
            }
            // Some clients name a handset's document by the XUI alone.
            [auid, tree, xui]
                if tree == "users" && Usage::by_auid(auid).any(|usage| usage.naming == Naming::Master) =>
            {
                Address::new(auid, Some(xui), xui.strip_prefix("sip:").unwrap_or(xui))
            }
            [auid, tree, folder, id @ ..]
                if auid == GROUP.auid && tree == "global" && folder == "byGroup" && !id.is_empty() =>
            {
                Address::of_group(&id.join("/"))
            }
            [auid, tree, name @ ..] if tree == "global" && !name.is_empty() => {
                Address::new(auid, None, &name.join("/"))
            }
            _ => {
                return Err(XcapRefusal::not_found(
                    "A document's path is <AUID>/users/<XUI>/<name> or <AUID>/global/<name>.",
                ));
            }
        };
        let selector = match selector {
            Some(selector) if is_served(&address.auid) => Some(Selector::parse(&selector, &decode(query)?)?),
            _ => None,
        };
        Ok(Self { address, selector })
    }
}

fn decode(text: &str) -> Result<String, XcapRefusal> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map(Into::into).map_err(|_| XcapRefusal::BadRequest("The URI's percent escapes are not UTF-8.".into()))
}

pub fn is_served(auid: &str) -> bool {
    generated::has_auid(auid) || Usage::by_auid(auid).next().is_some()
}
