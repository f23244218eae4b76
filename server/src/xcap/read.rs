//! Answers GET and HEAD.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use cms::{Access, Fresh, LIGHT_WORK, Served};
use common::xcap::node::{self, Selector};
use common::xml::Document;
use tokio::sync::OwnedSemaphorePermit;

use super::handset::NamedHandset;
use super::{Exchange, Resource, Scope, XcapRefusal, conditions, generated, identity};

/// Holds a document that is made for the request.
pub struct Representation {
    pub media_type: &'static str,
    /// Unprefixed names in a node selector are in this namespace.
    pub namespace: &'static str,
    pub etag: String,
    pub body: String,
}

pub async fn get(
    exchange: Exchange<'_>,
    cache: Fresh<'_>,
    access: &Access,
    resource: &Resource,
    named: &NamedHandset,
) -> Result<Response, XcapRefusal> {
    let address = &resource.address;
    if !generated::has_auid(&address.auid) {
        let served = cache.served(access, address).await;
        let served = served.inspect_err(|error| named.note_failure(exchange, access, error))?;
        let find_again = async |cache: Fresh<'_>| {
            let access = identity::authenticate(exchange, cache, Scope::for_auid(&address.auid)).await?;
            let access = access.ok_or(XcapRefusal::NoToken)?;
            named.admit(exchange, cache, Some(&access), address).await?;
            Ok(cache.served(&access, address).await?)
        };
        let caller = access.principal().caller();
        let (served, answer) = respond_with_stored(exchange, cache, caller, resource, served, find_again).await?;
        named.note_read(exchange, access, resource, &served, answer.as_ref().ok().map(Response::status));
        return answer;
    }
    let Representation { media_type, namespace, etag, body } =
        Box::pin(generated::document(exchange, access, &resource.address)).await?;
    let (media_type, body) = match &resource.selector {
        None => (media_type, body.into()),
        Some(selector) => {
            let document = Document::parse(body).map_err(|error| cms::Error::Internal(error.to_string()))?;
            node_of(&document, selector, namespace)?
        }
    };
    respond(exchange, &etag, media_type, body)
}

pub async fn anonymously(
    exchange: Exchange<'_>,
    cache: Fresh<'_>,
    resource: &Resource,
) -> Result<Response, XcapRefusal> {
    let named = NamedHandset::at(&resource.address);
    let find = async |cache: Fresh<'_>| {
        named.admit(exchange, cache, None, &resource.address).await?;
        match cache.public_document_at(&resource.address, exchange.host()).await {
            Err(cms::Error::Forbidden) => Err(XcapRefusal::NoToken),
            served => Ok(served?),
        }
    };
    let served = find(cache).await?;
    respond_with_stored(exchange, cache, &exchange.client.address.to_string(), resource, served, find).await?.1
}

/// Lets all answers share the cache's copy of a large document, however slowly they are read.
struct SharedBody(Arc<Served>);

impl AsRef<[u8]> for SharedBody {
    fn as_ref(&self) -> &[u8] {
        self.0.plain_body().unwrap_or_default()
    }
}

/// Counts a body among its caller's bytes in transit until it has been sent.
struct InTransit {
    bytes: Bytes,
    _room: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for InTransit {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Answers with a stored document or a node of it. If the caller has to wait for room for a large document,
/// `find_again` looks it up afresh after the wait. So the answer comes with the version that it is about.
async fn respond_with_stored(
    exchange: Exchange<'_>,
    cache: Fresh<'_>,
    caller: &str,
    resource: &Resource,
    mut served: Arc<Served>,
    find_again: impl AsyncFnOnce(Fresh<'_>) -> Result<Arc<Served>, XcapRefusal>,
) -> Result<(Arc<Served>, Result<Response, XcapRefusal>), XcapRefusal> {
    // The node is picked before the conditions are tested, because a missing node is 404 whatever they say.
    let size = served.size();
    if size <= LIGHT_WORK {
        let (media_type, body) = match &resource.selector {
            None => (served.usage.media_type, whole(&served)?),
            Some(selector) => node_of(&*cache.parsed(&served)?, selector, served.usage.namespace.uri)?,
        };
        let answer = respond(exchange, &served.etag, media_type, body);
        return Ok((served, answer));
    }
    let transit = &exchange.server.transit;
    let room = match transit.try_enter_taking(caller, size) {
        Some(room) => room,
        None => {
            // Whoever waits keeps no version in memory, and may have lost their access by the end of it.
            drop(served);
            let room = transit.enter_taking(caller, size).await?;
            served = Box::pin(async { find_again(exchange.server.cache.fresh().await?).await }).await?;
            room
        }
    };
    let (media_type, bytes) = match resource.selector.clone() {
        None => (served.usage.media_type, whole(&served)?),
        Some(selector) => {
            let namespace = served.usage.namespace.uri;
            Box::pin(cache.inspect(caller, &served, move |document| node_of(document, &selector, namespace))).await??
        }
    };
    let body = if bytes.len() > LIGHT_WORK { Bytes::from_owner(InTransit { bytes, _room: room }) } else { bytes };
    let answer = respond(exchange, &served.etag, media_type, body);
    Ok((served, answer))
}

fn whole(served: &Arc<Served>) -> Result<Bytes, XcapRefusal> {
    Ok(match served.plain_body() {
        Some(_) => Bytes::from_owner(SharedBody(served.clone())),
        None => served.body()?.into(),
    })
}

/// Returns the media type and the content of the node that the selector picks.
fn node_of(document: &Document, selector: &Selector, namespace: &str) -> Result<(&'static str, Bytes), XcapRefusal> {
    let node = node::get(document, selector, namespace);
    let node = node.ok_or_else(|| XcapRefusal::not_found("The node selector does not pick exactly one node."))?;
    Ok((selector.target().media_type(), node.into()))
}

fn respond(
    exchange: Exchange<'_>,
    etag: &str,
    media_type: &'static str,
    body: impl Into<Body>,
) -> Result<Response, XcapRefusal> {
    let precondition = conditions::parse(&exchange.request.headers);
    if !precondition.if_match_holds(Some(etag)) {
        return Err(cms::Error::PreconditionFailed.into());
    }
    let content_type = [(header::CONTENT_TYPE, HeaderValue::from_static(media_type))];
    if precondition.if_none_match_holds(Some(etag)) {
        Ok((conditions::etag_header(etag), content_type, body.into()).into_response())
    } else {
        Ok((StatusCode::NOT_MODIFIED, conditions::etag_header(etag)).into_response())
    }
}
