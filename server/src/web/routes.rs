//! Routes each request to XCAP or to the console, and logs and counts it.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Body;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri, header};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use tower::ServiceExt;

use super::server::ServerState;
use super::{
    Client, RequestBody, Server, XCAP_ROOT, api, assets, events, exports, guards, pages, session, sign_in, unavailable,
};
use crate::xcap::{self, Exchange};

const RETRY_AFTER_SECONDS: u16 = 5;

/// The body of a plain form may have this many bytes at most.
const MAX_FORM: usize = 1024 * 1024;

pub fn console(server: &Arc<Server>) -> Router {
    Router::new()
        .route("/sign-in", get(sign_in::sign_in_page).post(sign_in::sign_in))
        .route("/sign-out", post(sign_in::sign_out))
        .route("/setup", get(sign_in::setup_page).post(sign_in::setup))
        .route("/password", get(pages::page).post(sign_in::change_password))
        .route("/api/{name}", post(api::call).layer(DefaultBodyLimit::disable()))
        .route("/events", get(events::versions))
        .route("/export/{file}", get(exports::download).post(exports::download))
        .fallback(get(pages::page))
        .layer(session::layer(server))
        .route("/assets/{version}/{name}", get(assets::get))
        .route("/healthz", get(health))
        .layer(from_fn_with_state(server.clone(), guards::protect))
        .with_state(server.clone())
}

/// Answers one request. XCAP bypasses the router, as it has no use for sessions and parses its paths itself.
pub async fn answer(server: &Server, console: &Router, peer: IpAddr, request: Request) -> Response {
    let arrived = Instant::now();
    let (parts, body) = request.into_parts();
    let client = Client::new(server, peer, &parts.headers);
    let path = local_path(server.base(), parts.uri.path());
    let below_root = path.strip_prefix(XCAP_ROOT).filter(|rest| rest.is_empty() || rest.starts_with('/'));
    let method = parts.method.clone();
    let interface = if below_root.is_some() { "xcap" } else { "console" };
    let work = async {
        let Some(below_root) = below_root else {
            return Box::pin(to_console(server, console.clone(), client.clone(), &path, parts, body)).await;
        };
        let body = RequestBody::new(server, body, &parts.headers);
        xcap::handle(Exchange { server, client: &client, request: &parts }, below_root, body).await
    };
    let mut response =
        server.cms.while_reachable(work).await.unwrap_or_else(|error| unavailable(&error).into_response());

    let status = response.status();
    let took = arrived.elapsed();
    if status == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(header::RETRY_AFTER, RETRY_AFTER_SECONDS.into());
    }
    server.metrics.count_request(interface, &method, status, took);
    // The query is left out, because it holds the set-up link's secret.
    tracing::info!(
        %method,
        path,
        status = status.as_u16(),
        micros = took.as_micros() as u64,
        client = %client.address,
        "request"
    );
    response
}

async fn to_console(
    server: &Server,
    console: Router,
    client: Client,
    path: &str,
    mut parts: Parts,
    mut body: Body,
) -> Response {
    // Server functions read their own bodies, once they know who is calling.
    if !path.starts_with("/api/") {
        match RequestBody::new(server, body, &parts.headers).read(MAX_FORM).await {
            Ok(bytes) => body = bytes.into(),
            Err(error) => {
                let too_large = format!("The form is larger than the limit of {} MiB.", MAX_FORM >> 20);
                return (error.status(), error.message_or(too_large) + "\n").into_response();
            }
        }
    }
    let local_uri = match parts.uri.query() {
        Some(query) => format!("{path}?{query}"),
        None => path.to_owned(),
    };
    match Uri::try_from(local_uri) {
        Ok(uri) => parts.uri = uri,
        Err(_) => return StatusCode::BAD_REQUEST.into_response(),
    }
    parts.extensions.insert(client);
    console.oneshot(Request::from_parts(parts, body)).await.into_response()
}

/// Returns the path below the base. A proxy may pass the base on or strip it, and clients that join URLs double their
/// slashes.
fn local_path(base: &str, path: &str) -> String {
    let path = format!("/{}", path.trim_start_matches('/'));
    let below = path.strip_prefix(base).filter(|rest| rest.is_empty() || rest.starts_with('/')).unwrap_or(&path);
    format!("/{}", below.trim_start_matches('/'))
}

async fn health(State(server): ServerState) -> (StatusCode, String) {
    match server.feed.catch_up().await {
        Ok(()) => (StatusCode::OK, "ok\n".into()),
        Err(error) => unavailable(&error),
    }
}
