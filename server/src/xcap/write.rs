//! PUT and DELETE.

use axum::http::{StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use cms::{Access, Written};
use common::node::Selector;
use common::usage::{MCPTT_AUID, Usage};
use common::validate::{Fault, Problem};
use common::xml::MAX_BYTES;

use super::{Exchange, Refusal, Resource, conditions};
use crate::web::{RequestBody, header_text};

enum Content<'r> {
    Document(&'static Usage),
    Node(&'r Selector),
}

fn content_type(exchange: Exchange<'_>) -> &str {
    header_text(&exchange.request.headers, header::CONTENT_TYPE).unwrap_or_default()
}

/// The kinds that share an AUID have a phrase for being put under any other, known or not.
pub fn is_mcptt_document(exchange: Exchange<'_>, resource: &Resource) -> bool {
    resource.selector.is_none()
        && Usage::by_media_type(content_type(exchange)).is_some_and(|usage| usage.auid == MCPTT_AUID)
}

pub async fn put(
    exchange: Exchange<'_>,
    access: &Access,
    resource: &Resource,
    body: RequestBody,
) -> Result<Response, Refusal> {
    let content = content(exchange, resource)?;
    let body = body.read(MAX_BYTES).await?;
    check_charset(content_type(exchange), &body)?;

    let (address, precondition) = (&resource.address, conditions::parse(&exchange.request.headers));
    let mut batch = access.batch().await?;
    let Written { etag, created } = match content {
        Content::Document(usage) => batch.put_document(usage, address, &body, &precondition).await?,
        Content::Node(selector) => batch.put_node(address, selector, &body, &precondition).await?,
    };
    batch.commit().await?;
    Ok((if created { StatusCode::CREATED } else { StatusCode::OK }, conditions::etag_header(&etag)).into_response())
}

pub async fn delete(exchange: Exchange<'_>, access: &Access, resource: &Resource) -> Result<Response, Refusal> {
    let (address, precondition) = (&resource.address, conditions::parse(&exchange.request.headers));
    let mut batch = access.batch().await?;
    let etag = match &resource.selector {
        Some(selector) => Some(batch.delete_node(address, selector, &precondition).await?),
        None => batch.delete_document(address, &precondition).await.map(|()| None)?,
    };
    batch.commit().await?;
    Ok(AppendHeaders(etag.iter().flat_map(|etag| conditions::etag_header(etag))).into_response())
}

fn content<'r>(exchange: Exchange<'_>, resource: &'r Resource) -> Result<Content<'r>, Refusal> {
    let (sent, auid) = (content_type(exchange), resource.address.auid.as_str());
    match &resource.selector {
        Some(selector) => {
            let wanted = selector.target().media_type();
            let is_right = sent.split(';').next().is_some_and(|essence| essence.trim().eq_ignore_ascii_case(wanted));
            is_right.then_some(Content::Node(selector)).ok_or(Refusal::MediaType(vec![wanted]))
        }
        None => Usage::by_media_type(sent)
            .and_then(|usage| {
                Usage::by_auid(auid).find(|own| own.is(usage)).or((usage.auid == MCPTT_AUID).then_some(usage))
            })
            .map(Content::Document)
            .ok_or_else(|| Refusal::MediaType(Usage::by_auid(auid).map(|usage| usage.media_type).collect())),
    }
}

/// Bytes that are said to be in another encoding would be garbled if they happened to read as UTF-8.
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
