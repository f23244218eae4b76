//! Serves XCAP (RFC 4825).
//!
//! [`handle`] parses a request's URI, finds out who sent it, and passes it on by its method. Reads of stored documents
//! go through the cache. Writes go through the one write path of `cms`, which checks the access rules and validates.
//!
//! | Job | Files |
//! |---|---|
//! | Read the request | `uri`, `conditions` |
//! | Find out who sent it | `identity`, `handset` |
//! | Verify access tokens | `identity_server`, `key_set`, `public_key` |
//! | Carry it out | `read`, `generated`, `write` |
//! | Refuse it | `refusal`, `conflict` |

mod conditions;
mod conflict;
mod generated;
mod handset;
mod identity;
mod identity_server;
mod key_set;
mod public_key;
mod read;
mod refusal;
mod uri;
mod write;

use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, header};
use axum::response::Response;
use common::xcap::node::Target;

pub use identity::{bearer_token, by_token};
pub use identity_server::{IdentityServer, Scope};
pub use refusal::XcapRefusal;
pub use uri::Resource;

use self::handset::NamedHandset;
use crate::web::{Client, RequestBody, Server, header_text};

/// Holds a request without its body, and where it came from.
#[derive(Clone, Copy)]
pub struct Exchange<'e> {
    pub server: &'e Server,
    pub client: &'e Client,
    pub request: &'e Parts,
}

impl<'e> Exchange<'e> {
    /// Returns the name that the client asked at.
    fn host(self) -> &'e str {
        self.request.uri.host().or(header_text(&self.request.headers, header::HOST)).unwrap_or_default()
    }
}

/// Answers one request. `path` is what follows the XCAP root, still percent-encoded.
pub async fn handle(exchange: Exchange<'_>, path: &str, body: RequestBody) -> Response {
    let resource = Resource::parse(path, exchange.request.uri.query().unwrap_or_default());
    // Only the refusal of a write names the document.
    let address = match &resource {
        Ok(resource) if !exchange.request.method.is_safe() => Some(resource.address.clone()),
        _ => None,
    };
    let mut response = answer(exchange, resource, body).await.unwrap_or_else(|refusal| {
        let root = exchange.server.xcap_root(exchange.client);
        let document_url = address.map(|address| format!("{root}/{address}")).unwrap_or_default();
        refusal.into_response(&document_url)
    });
    for (name, value) in [
        // A node's change alters other resources too, so a cache must always ask (section 9).
        (header::CACHE_CONTROL, "private, no-cache"),
        // Documents share the console's origin, and XML can carry scripts.
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn answer(
    exchange: Exchange<'_>,
    resource: Result<Resource, XcapRefusal>,
    body: RequestBody,
) -> Result<Response, XcapRefusal> {
    let scope = Scope::for_auid(resource.as_ref().map_or("", |resource| &resource.address.auid));
    let method = &exchange.request.method;
    let cache = exchange.server.cache.fresh().await?;
    let access = identity::authenticate(exchange, cache, scope).await?;
    let is_read = matches!(*method, Method::GET | Method::HEAD);
    let Some(access) = access else {
        return match resource {
            Ok(resource) if is_read => read::anonymously(exchange, cache, &resource).await,
            _ => Err(XcapRefusal::NoToken),
        };
    };

    let resource = resource?;
    let named = NamedHandset::at(&resource.address);
    named.admit(exchange, cache, Some(&access), &resource.address).await?;
    let is_generated = generated::has_auid(&resource.address.auid);
    if is_generated || !is_read {
        exchange.server.sightings.saw(&access, None);
    }
    let is_known = uri::is_served(&resource.address.auid);
    let is_read_only =
        is_generated || resource.selector.as_ref().is_some_and(|selector| selector.target() == Target::Namespaces);
    match *method {
        Method::PUT if write::is_mcptt_document(exchange, &resource) => {
            Box::pin(write::put(exchange, access, resource, body)).await
        }
        _ if !is_known => Err(XcapRefusal::not_found("No application usage has this AUID.")),
        _ if is_read => read::get(exchange, cache, &access, &resource, &named).await,
        _ if is_read_only => Err(XcapRefusal::Method { allowed: "GET, HEAD" }),
        Method::PUT => Box::pin(write::put(exchange, access, resource, body)).await,
        Method::DELETE => Box::pin(write::delete(exchange, access, resource)).await,
        _ => Err(XcapRefusal::Method { allowed: "GET, HEAD, PUT, DELETE" }),
    }
}
