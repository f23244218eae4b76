//! Answers PUT and DELETE.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::{StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use cms::{Access, LIGHT_WORK, Write};
use common::address::Address;
use common::usage::{MCPTT_AUID, Usage};
use common::validate::{Fault, Problem};
use common::xcap::node::Selector;
use common::xml::MAX_BYTES;

use super::{Exchange, Resource, Scope, XcapRefusal, conditions, identity};
use crate::web::{RequestBody, header_text};

/// A request whose body took longer has its credential checked again.
const SLOW_BODY: Duration = Duration::from_millis(10);

enum PutTarget<'r> {
    Document(&'static Usage),
    Node(&'r Selector),
}

fn content_type(exchange: Exchange<'_>) -> &str {
    header_text(&exchange.request.headers, header::CONTENT_TYPE).unwrap_or_default()
}

/// Returns whether the body is a document of a kind that shares the MCPTT AUID. Those kinds have a phrase of their own
/// for being put under any other AUID, known or not.
pub fn is_mcptt_document(exchange: Exchange<'_>, resource: &Resource) -> bool {
    resource.selector.is_none()
        && Usage::by_media_type(content_type(exchange)).is_some_and(|usage| usage.auid == MCPTT_AUID)
}

pub async fn put(
    exchange: Exchange<'_>,
    access: Arc<Access>,
    resource: Resource,
    body: RequestBody,
) -> Result<Response, XcapRefusal> {
    let target = put_target(exchange, &resource)?;
    let began = Instant::now();
    let size = body.size_within(MAX_BYTES);
    let _room = if size > LIGHT_WORK {
        Some(exchange.server.transit.enter_taking(access.principal().caller(), size).await?)
    } else {
        None
    };
    let body = body.read(MAX_BYTES).await?;
    // An access token may have run out, or have lost its key, while the body was on its way.
    if began.elapsed() > SLOW_BODY {
        let scope = Scope::for_auid(&resource.address.auid);
        identity::authenticate(exchange, exchange.server.cache.fresh().await?, scope).await?;
    }
    check_charset(content_type(exchange), &body)?;
    let write = match target {
        PutTarget::Document(usage) => Write::Document(usage, body),
        PutTarget::Node(selector) => Write::Node(selector.clone(), body),
    };
    commit(exchange, access, resource.address, write).await
}

pub async fn delete(exchange: Exchange<'_>, access: Arc<Access>, resource: Resource) -> Result<Response, XcapRefusal> {
    let write = resource.selector.map_or(Write::Delete, Write::DeleteNode);
    commit(exchange, access, resource.address, write).await
}

async fn commit(
    exchange: Exchange<'_>,
    access: Arc<Access>,
    address: Address,
    write: Write,
) -> Result<Response, XcapRefusal> {
    let written = access.write(address, write, conditions::parse(&exchange.request.headers)).await?;
    let is_created = written.as_ref().is_some_and(|written| written.created);
    let status = if is_created { StatusCode::CREATED } else { StatusCode::OK };
    let etag = written.iter().flat_map(|written| conditions::etag_header(&written.etag));
    Ok((status, AppendHeaders(etag)).into_response())
}

/// Returns what the request puts, if its Content-Type is right for that.
fn put_target<'r>(exchange: Exchange<'_>, resource: &'r Resource) -> Result<PutTarget<'r>, XcapRefusal> {
    let sent = content_type(exchange);
    let auid = resource.address.auid.as_str();
    match &resource.selector {
        Some(selector) => {
            let wanted = selector.target().media_type();
            let is_right = sent.split(';').next().is_some_and(|essence| essence.trim().eq_ignore_ascii_case(wanted));
            if is_right {
                Ok(PutTarget::Node(selector))
            } else {
                Err(XcapRefusal::MediaType { accepted: vec![wanted] })
            }
        }
        None => {
            let wrong_type =
                || XcapRefusal::MediaType { accepted: Usage::by_auid(auid).map(|usage| usage.media_type).collect() };
            let sent_usage = Usage::by_media_type(sent).ok_or_else(wrong_type)?;
            match Usage::by_auid(auid).find(|own| own.is(sent_usage)) {
                Some(own) => Ok(PutTarget::Document(own)),
                None if sent_usage.auid == MCPTT_AUID => Ok(PutTarget::Document(sent_usage)),
                None => Err(wrong_type()),
            }
        }
    }
}

/// Refuses a body that is said to be in another encoding, since it would be garbled if it happened to read as UTF-8.
fn check_charset(content_type: &str, body: &[u8]) -> Result<(), Problem> {
    let content_type = content_type.to_ascii_lowercase();
    let charset = content_type.split(';').find_map(|parameter| parameter.trim().strip_prefix("charset="));
    match charset.map(|charset| charset.trim_matches('"')) {
        Some(charset) if !matches!(charset, "utf-8" | "utf8") && !body.is_ascii() => {
            Err(Problem::of_document(Fault::NotUtf8, format!("The body must be in UTF-8, not {charset}.")))
        }
        _ => Ok(()),
    }
}
