//! Reads the body of a request (RFC 3261 section 8.2.3).

use std::borrow::Cow;

use common::xcap::multipart::{self, Part, essence, header, parameter};
use common::xml::{Document, Element};

use super::Notifier;
use super::message::Message;
use super::response::SipRefusal;
use super::transport::Flow;
use crate::web::XCAP_ROOT;

const LIST_TYPE: &str = "application/resource-lists+xml";
const INFO_TYPE: &str = "application/vnd.3gpp.mcptt-info+xml";
const MOST_RESOURCES: usize = 500;
pub const ENCODING: &str = "identity";

pub fn accepted_types() -> String {
    format!("{LIST_TYPE}, {INFO_TYPE}, multipart/mixed")
}

#[derive(Default)]
pub struct SubscribeBody {
    pub token: Option<String>,
    /// Lists the resources by their paths under the XCAP root. It is `None` if the body has no resource list.
    pub paths: Option<Vec<String>>,
}

impl Notifier {
    pub(super) async fn read_body(&self, request: &Message, flow: &Flow) -> Result<SubscribeBody, SipRefusal> {
        if request.body.trim_ascii().is_empty() {
            return Ok(SubscribeBody::default());
        }
        let is_uncompressed = request.list("Content-Encoding").all(|encoding| encoding.eq_ignore_ascii_case(ENCODING));
        let parsed = if is_uncompressed {
            let media_type = request.header("Content-Type").unwrap_or_default().to_owned();
            let bytes = request.body.clone();
            // The credential is in the body, so until that is read the sender's address has to stand for it.
            let sender = flow.peer.ip().to_string();
            self.server.cms.compute(&sender, bytes.len(), move || SubscribeBody::parse(&media_type, &bytes)).await?
        } else {
            Err(SipRefusal::new(415, "The body must not be compressed.").with("Accept-Encoding", ENCODING))
        };
        let handling = request.header("Content-Disposition").and_then(|disposition| parameter(disposition, "handling"));
        let is_optional = handling.is_some_and(|given| given.eq_ignore_ascii_case("optional"));
        match parsed {
            Err(SipRefusal { status: 415, .. }) if is_optional => Ok(SubscribeBody::default()),
            parsed => parsed,
        }
    }
}

impl SubscribeBody {
    fn parse(media_type: &str, bytes: &[u8]) -> Result<Self, SipRefusal> {
        // A part that we have no use for may be binary.
        let text = String::from_utf8_lossy(bytes);
        let all_parts =
            multipart::parts_with_heads(media_type, &text).map_err(|reason| SipRefusal::new(400, reason))?;
        let mut parts = Vec::new();
        for (head, part) in all_parts {
            if is_for_us(head, &part)? {
                parts.push(part);
            }
        }
        if parts.is_empty() {
            return Err(SipRefusal::new(415, "The body must be a resource list.").with("Accept", accepted_types()));
        }
        let has_invalid_utf8 = matches!(text, Cow::Owned(_));
        let mut body = Self::default();
        for part in parts {
            if has_invalid_utf8 && part.body.contains(char::REPLACEMENT_CHARACTER) {
                return Err(SipRefusal::new(400, "The body must be UTF-8."));
            }
            let document = Document::parse(part.body.trim())
                .map_err(|error| SipRefusal::new(400, format!("{}: {error}", part.media_type)))?;
            let named = |name: &'static str| document.elements().filter(move |element| element.local_name() == name);
            if part.media_type == INFO_TYPE {
                let text = |token: Element<'_>| token.children().next().unwrap_or(token).text().trim().to_owned();
                body.token = named("mcptt-access-token").next().map(text);
            } else {
                let uris = named("entry").filter_map(|entry| entry.attribute("uri"));
                body.paths.get_or_insert_default().extend(uris.map(|uri| relative(uri.value().trim())));
            }
        }
        match body.paths.as_deref() {
            Some([]) => Err(SipRefusal::new(400, "The resource list has no entry.")),
            Some(paths) if paths.len() > MOST_RESOURCES => {
                Err(SipRefusal::new(413, format!("The list is longer than the limit of {MOST_RESOURCES} entries.")))
            }
            Some(paths) if paths.iter().any(|path| path.contains(char::is_control)) => {
                Err(SipRefusal::new(400, "An entry has a control character."))
            }
            _ => Ok(body),
        }
    }
}

/// Returns whether we read this part. A client may add parts for others without marking them optional, so a part of
/// another type is refused only if it says that it is required.
fn is_for_us(head: &str, part: &Part<'_>) -> Result<bool, SipRefusal> {
    if ![LIST_TYPE, INFO_TYPE].contains(&part.media_type.as_str()) {
        let handling = header(head, "Content-Disposition").and_then(|disposition| parameter(disposition, "handling"));
        if handling.is_some_and(|given| given.eq_ignore_ascii_case("required")) {
            return Err(SipRefusal::new(415, "A required part is of another type.").with("Accept", accepted_types()));
        }
        return Ok(false);
    }
    let mut encodings =
        ["Content-Transfer-Encoding", "Content-Encoding"].into_iter().filter_map(|name| header(head, name));
    if encodings.all(|given| ["7bit", "8bit", "binary", ENCODING].contains(&essence(given).as_str())) {
        Ok(true)
    } else {
        Err(SipRefusal::new(415, "A part must not be encoded or compressed.").with("Accept-Encoding", ENCODING))
    }
}

/// Makes a URI relative to the XCAP root. Clients append a notification's path to the root, so the path must be
/// relative even if they subscribed with an absolute one.
fn relative(uri: &str) -> String {
    let is_absolute = ["http://", "https://", "/"].iter().any(|start| uri.starts_with(start));
    let below_root = uri.split_once(&format!("{XCAP_ROOT}/")).filter(|_| is_absolute).map_or(uri, |(_, below)| below);
    below_root.trim_start_matches('/').to_owned()
}
