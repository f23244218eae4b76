//! GET and HEAD.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use cms::{Access, Fresh, LIGHT_WORK, Served};
use common::node::{self, Selector};
use common::xml::Document;
use tokio::sync::OwnedSemaphorePermit;

use super::{Exchange, Refusal, Resource, conditions, generated};

/// A document that is made for the request.
pub struct Representation {
    pub media_type: &'static str,
    /// The one that unprefixed names in a node selector are in.
    pub namespace: &'static str,
    pub etag: String,
    pub body: String,
}

pub async fn get(
    exchange: Exchange<'_>,
    cache: Fresh<'_>,
    access: &Access,
    resource: &Resource,
) -> Result<Response, Refusal> {
    if !generated::has_auid(&resource.address.auid) {
        let served = cache.served(access, &resource.address).await?;
        return stored(exchange, cache, access.principal().caller(), resource, served).await;
    }
    let Representation { media_type, namespace, etag, body } =
        Box::pin(generated::document(exchange, access, &resource.address)).await?;
    let (media_type, body) = match &resource.selector {
        None => (media_type, body),
        Some(selector) => {
            let document = Document::parse(body).map_err(|error| cms::Error::Internal(error.to_string()))?;
            node_of(&document, selector, namespace)?
        }
    };
    respond(exchange, &etag, media_type, body)
}

pub async fn anonymously(exchange: Exchange<'_>, cache: Fresh<'_>, resource: &Resource) -> Result<Response, Refusal> {
    let request = exchange.request;
    let host = request.uri.host().or(crate::web::header_text(&request.headers, header::HOST)).unwrap_or_default();
    match cache.public_document_at(&resource.address, host).await {
        Err(cms::Error::Forbidden) => Err(Refusal::NoToken),
        served => stored(exchange, cache, &exchange.client.address.to_string(), resource, served?).await,
    }
}

/// Lets all answers share the cache's copy of a large document, however slowly they are read.
struct SharedBody(Arc<Served>);

impl AsRef<[u8]> for SharedBody {
    fn as_ref(&self) -> &[u8] {
        self.0.plain_body().unwrap_or_default()
    }
}

/// A node's text, which counts among its caller's bytes in transit until it has been sent.
struct NodeBody {
    text: String,
    _room: Option<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for NodeBody {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

async fn stored(
    exchange: Exchange<'_>,
    cache: Fresh<'_>,
    caller: &str,
    resource: &Resource,
    served: Arc<Served>,
) -> Result<Response, Refusal> {
    let Some(selector) = &resource.selector else {
        let body = match served.plain_body() {
            Some(_) => Bytes::from_owner(SharedBody(served.clone())),
            None => served.body()?.into(),
        };
        return respond(exchange, &served.etag, served.usage.media_type, body);
    };
    // Before the conditions: a node that is not there is 404 whatever they say.
    let namespace = served.usage.namespace.uri;
    if served.size() <= LIGHT_WORK {
        let (media_type, text) = node_of(&*cache.parsed(&served)?, selector, namespace)?;
        return respond(exchange, &served.etag, media_type, text);
    }
    let room = exchange.server.transit.enter_taking(caller, served.size()).await?;
    let selector = selector.clone();
    let node = cache.inspect(caller, &served, move |document| node_of(document, &selector, namespace));
    let (media_type, text) = Box::pin(node).await??;
    let room = (text.len() > LIGHT_WORK).then_some(room);
    respond(exchange, &served.etag, media_type, Bytes::from_owner(NodeBody { text, _room: room }))
}

/// With its media type.
fn node_of(document: &Document, selector: &Selector, namespace: &str) -> Result<(&'static str, String), Refusal> {
    let node = node::get(document, selector, namespace);
    let node = node.ok_or_else(|| Refusal::not_found("The node selector does not pick exactly one node."))?;
    Ok((selector.target().media_type(), node))
}

fn respond(
    exchange: Exchange<'_>,
    etag: &str,
    media_type: &'static str,
    body: impl Into<Body>,
) -> Result<Response, Refusal> {
    let precondition = conditions::parse(&exchange.request.headers);
    if !precondition.if_match_holds(Some(etag)) {
        return Err(cms::Error::PreconditionFailed.into());
    }
    let content_type = [(header::CONTENT_TYPE, HeaderValue::from_static(media_type))];
    Ok(match precondition.if_none_match_holds(Some(etag)) {
        true => (conditions::etag_header(etag), content_type, body.into()).into_response(),
        false => (StatusCode::NOT_MODIFIED, conditions::etag_header(etag)).into_response(),
    })
}
