//! XCAP (RFC 4825) over the backend's one write path.

mod conditions;
mod identity;
mod refusal;
mod target;

use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use cms::{Access, Written};
use common::address::Address;
use common::usage::Usage;
use common::validate::{Fault, Problem};
use common::xml::MAX_BYTES;

use crate::web::{RequestBody, Server, header_text};
use refusal::Refusal;

/// `selector` is the path after the XCAP root, still percent-encoded.
pub async fn handle(server: &Server, selector: &str, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let body = RequestBody::new(body, &parts.headers);
    let mut response = answer(server, selector, &parts, body).await.into_response();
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

async fn answer(server: &Server, selector: &str, request: &Parts, body: RequestBody) -> Result<Response, Refusal> {
    let access = identity::authenticate(server, request).await?;
    let address = target::parse(selector)?;
    let sent_usage = header_text(&request.headers, header::CONTENT_TYPE).and_then(Usage::by_media_type);
    let known_auid = Usage::by_auid(&address.auid).next().is_some();
    match request.method {
        // The kinds that share an AUID have a phrase for being put under another.
        Method::PUT => {
            match sent_usage.filter(|usage| usage.auid == address.auid || usage.auid == common::usage::MCPTT_AUID) {
                Some(usage) => put(&access, usage, &address, request, body).await,
                None if known_auid => {
                    Err(Refusal::MediaType(Usage::by_auid(&address.auid).map(|usage| usage.media_type).collect()))
                }
                None => Err(Refusal::NotFound("No application usage has this AUID.")),
            }
        }
        _ if !known_auid => Err(Refusal::NotFound("No application usage has this AUID.")),
        Method::GET | Method::HEAD => get(&access, &address, request).await,
        Method::DELETE => delete(&access, &address, request).await,
        _ => Err(Refusal::Method("GET, HEAD, PUT, DELETE")),
    }
}

async fn get(access: &Access, address: &Address, request: &Parts) -> Result<Response, Refusal> {
    let document = access.document(address).await?;
    let (precondition, etag) = (conditions::parse(&request.headers), Some(document.info.etag.as_str()));
    if !precondition.if_match_holds(etag) {
        return Err(cms::Error::PreconditionFailed.into());
    }
    let etag_header = conditions::etag_header(&document.info.etag);
    if !precondition.if_none_match_holds(etag) {
        return Ok((StatusCode::NOT_MODIFIED, etag_header).into_response());
    }
    let media_type = Usage::by_kind(&document.info.kind).map_or("application/xml", |usage| usage.media_type);
    Ok((etag_header, [(header::CONTENT_TYPE, media_type)], document.body).into_response())
}

async fn put(
    access: &Access,
    usage: &'static Usage,
    address: &Address,
    request: &Parts,
    body: RequestBody,
) -> Result<Response, Refusal> {
    let body = body.read(MAX_BYTES).await?;
    check_charset(request, &body)?;
    let mut batch = access.batch().await?;
    let Written { etag, created } =
        batch.put_document(usage, address, &body, &conditions::parse(&request.headers)).await?;
    batch.commit().await?;
    Ok((if created { StatusCode::CREATED } else { StatusCode::OK }, conditions::etag_header(&etag)).into_response())
}

async fn delete(access: &Access, address: &Address, request: &Parts) -> Result<Response, Refusal> {
    let mut batch = access.batch().await?;
    batch.delete_document(address, &conditions::parse(&request.headers)).await?;
    batch.commit().await?;
    Ok(StatusCode::OK.into_response())
}

/// Bytes that are said to be in another encoding would be garbled if they happened to read as UTF-8.
fn check_charset(request: &Parts, body: &[u8]) -> Result<(), Refusal> {
    let content_type = header_text(&request.headers, header::CONTENT_TYPE).unwrap_or_default().to_ascii_lowercase();
    let charset = content_type.split(';').find_map(|parameter| parameter.trim().strip_prefix("charset="));
    match charset.map(|charset| charset.trim_matches('"')) {
        Some(charset) if !matches!(charset, "utf-8" | "utf8") && !body.is_ascii() => {
            let problem = Problem::of_document(Fault::NotUtf8, format!("The body must be in UTF-8, not {charset}."));
            Err(cms::Error::Invalid(vec![problem]).into())
        }
        _ => Ok(()),
    }
}
