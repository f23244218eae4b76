//! Reads the body of a request (RFC 3261 section 8.2.3).

use std::borrow::Cow;

use common::xcap::multipart::{self, Part, essence, header, parameter};
use common::xml::{Document, Element};

use super::Notifier;
use super::message::{Message, Refusal};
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
pub struct Body {
    pub token: Option<String>,
    /// Paths under the XCAP root.
    pub paths: Option<Vec<String>>,
}

impl Notifier {
    pub(super) async fn read_body(&self, request: &Message, flow: &Flow) -> Result<Body, Refusal> {
        if request.body.trim_ascii().is_empty() {
            return Ok(Body::default());
        }
        let read = match request.list("Content-Encoding").all(|encoding| encoding.eq_ignore_ascii_case(ENCODING)) {
            true => {
                let media_type = request.header("Content-Type").unwrap_or_default().to_owned();
                let bytes = request.body.clone();
                // The credential is in the body, so until that is read the sender's address has to stand for it.
                let sender = flow.peer.ip().to_string();
                self.server.cms.compute(&sender, bytes.len(), move || Body::parse(&media_type, &bytes)).await?
            }
            false => Err(Refusal::new(415, "The body must not be compressed.").with("Accept-Encoding", ENCODING)),
        };
        let handling = request.header("Content-Disposition").and_then(|disposition| parameter(disposition, "handling"));
        match read {
            Err(Refusal { status: 415, .. })
                if handling.is_some_and(|given| given.eq_ignore_ascii_case("optional")) =>
            {
                Ok(Body::default())
            }
            read => read,
        }
    }
}

impl Body {
    fn parse(media_type: &str, bytes: &[u8]) -> Result<Self, Refusal> {
        // A part that we have no use for may be binary.
        let text = String::from_utf8_lossy(bytes);
        let mut parts = Vec::new();
        for (head, part) in
            multipart::parts_with_heads(media_type, &text).map_err(|reason| Refusal::new(400, reason))?
        {
            if is_for_us(head, &part)? {
                parts.push(part);
            }
        }
        if parts.is_empty() {
            return Err(Refusal::new(415, "The body must be a resource list.").with("Accept", accepted_types()));
        }
        let mut body = Self::default();
        for part in parts {
            if matches!(text, Cow::Owned(_)) && part.body.contains(char::REPLACEMENT_CHARACTER) {
                return Err(Refusal::new(400, "The body must be UTF-8."));
            }
            let document = Document::parse(part.body.trim())
                .map_err(|error| Refusal::new(400, format!("{}: {error}", part.media_type)))?;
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
            Some([]) => Err(Refusal::new(400, "The resource list has no entry.")),
            Some(paths) if paths.len() > MOST_RESOURCES => {
                Err(Refusal::new(413, format!("The list is longer than the limit of {MOST_RESOURCES} entries.")))
            }
            Some(paths) if paths.iter().any(|path| path.contains(char::is_control)) => {
                Err(Refusal::new(400, "An entry has a control character."))
            }
            _ => Ok(body),
        }
    }
}

/// A client may add parts for others without marking them optional, so only one that says it is required is refused.
fn is_for_us(head: &str, part: &Part<'_>) -> Result<bool, Refusal> {
    if ![LIST_TYPE, INFO_TYPE].contains(&part.media_type.as_str()) {
        let handling = header(head, "Content-Disposition").and_then(|disposition| parameter(disposition, "handling"));
        return match handling.is_some_and(|given| given.eq_ignore_ascii_case("required")) {
            true => Err(Refusal::new(415, "A required part is of another type.").with("Accept", accepted_types())),
            false => Ok(false),
        };
    }
    let mut encodings =
        ["Content-Transfer-Encoding", "Content-Encoding"].into_iter().filter_map(|name| header(head, name));
    match encodings.all(|given| ["7bit", "8bit", "binary", ENCODING].contains(&essence(given).as_str())) {
        true => Ok(true),
        false => Err(Refusal::new(415, "A part must not be encoded or compressed.").with("Accept-Encoding", ENCODING)),
    }
}

/// Clients fetch the root plus what we call a resource, so that is relative however they named it.
fn relative(uri: &str) -> String {
    let is_absolute = ["http://", "https://", "/"].iter().any(|start| uri.starts_with(start));
    let below_root = uri.split_once(&format!("{XCAP_ROOT}/")).filter(|_| is_absolute).map_or(uri, |(_, below)| below);
    below_root.trim_start_matches('/').to_owned()
}
