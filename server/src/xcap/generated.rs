//! Generates the read-only documents that describe the server: its capabilities (RFC 4825 section 12) and OMA's
//! directory.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use cms::Access;
use common::address::Address;
use common::usage;
use common::wire::records::DocumentInfo;
use common::xml::{Namespace, NewElement};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::read::Representation;
use super::{Exchange, XcapRefusal};

const CAPS_AUID: &str = "xcap-caps";
const DIRECTORY_AUID: &str = "org.openmobilealliance.xcap-directory";

static CAPS: Namespace = Namespace { uri: "urn:ietf:params:xml:ns:xcap-caps", prefix: "" };
static DIRECTORY: Namespace = Namespace { uri: "urn:oma:xml:xdm:xcap-directory", prefix: "" };
const ERROR_NAMESPACE: &str = "urn:ietf:params:xml:ns:xcap-error";

pub fn has_auid(auid: &str) -> bool {
    [CAPS_AUID, DIRECTORY_AUID].contains(&auid)
}

pub async fn document(
    exchange: Exchange<'_>,
    access: &Access,
    address: &Address,
) -> Result<Representation, XcapRefusal> {
    let (media_type, root) = match (address.auid.as_str(), &address.xui, address.name.as_str()) {
        (CAPS_AUID, None, "index") => ("application/xcap-caps+xml", capabilities()),
        (DIRECTORY_AUID, Some(_), "directory.xml") => {
            let root = directory(&access.directory(address).await?, &exchange.server.xcap_root(exchange.client));
            ("application/vnd.oma.xcap-directory+xml", root)
        }
        _ => return Err(XcapRefusal::not_found("There is no such document.")),
    };
    let body = root.to_document();
    let mut hasher = DefaultHasher::new();
    body.hash(&mut hasher);
    Ok(Representation { media_type, namespace: root.namespace.uri, etag: format!("{:016x}", hasher.finish()), body })
}

fn stored_auids() -> BTreeSet<&'static str> {
    usage::served().map(|usage| usage.auid).collect()
}

fn capabilities() -> NewElement {
    let list = |name, item, values: BTreeSet<&str>| {
        let items = values.into_iter().map(|value| NewElement::with_text(&CAPS, item, value));
        NewElement::new(&CAPS, name, items.collect())
    };
    let auids = stored_auids().into_iter().chain([CAPS_AUID, DIRECTORY_AUID]);
    let own = [CAPS.uri, DIRECTORY.uri, ERROR_NAMESPACE, usage::COMMON_POLICY.uri];
    let namespaces = usage::served()
        .flat_map(|usage| usage.other_namespaces.iter().chain([&usage.namespace]))
        .map(|namespace| namespace.uri)
        .chain(own);
    let lists = [
        list("auids", "auid", auids.collect()),
        list("extensions", "extension", BTreeSet::new()),
        list("namespaces", "namespace", namespaces.collect()),
    ];
    NewElement::new(&CAPS, "xcap-caps", lists.into())
}

fn directory(documents: &[DocumentInfo], xcap_root: &str) -> NewElement {
    let entry = |info: &DocumentInfo| {
        let modified =
            OffsetDateTime::from_unix_timestamp(info.updated_at).ok().and_then(|time| time.format(&Rfc3339).ok());
        let mut attributes = vec![
            ("uri", format!("{xcap_root}/{}", info.address)),
            ("etag", info.etag.clone()),
            ("size", info.size.to_string()),
        ];
        if let Some(time) = modified {
            attributes.push(("last-modified", time));
        }
        NewElement { attributes, ..NewElement::new(&DIRECTORY, "entry", Vec::new()) }
    };
    // A folder that only TS 24.484 has is left out while it is empty, as it always is in V13.0.1.
    let has_folder = |auid: &&str| {
        usage::ALL.iter().any(|usage| usage.auid == *auid && **usage != usage::GROUP)
            || documents.iter().any(|info| info.address.auid == *auid)
    };
    let folder = |auid: &str| {
        let entries = documents.iter().filter(|info| info.address.auid == auid).map(entry).collect();
        NewElement::new(&DIRECTORY, "folder", entries).attribute("auid", auid)
    };
    NewElement::new(&DIRECTORY, "xcap-directory", stored_auids().into_iter().filter(has_folder).map(folder).collect())
}
