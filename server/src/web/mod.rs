//! HTTP: the routes, and what they share.

mod api;
mod assets;
mod body;
mod client;
mod events;
mod exports;
mod guards;
mod listen;
mod origin;
mod pages;
mod public_url;
mod session;
mod sign_in;
pub mod tls;

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use cms::{Cache, Cms, Feed, Lanes};
use ipnet::IpNet;
use tokio_rustls::TlsAcceptor;
use tower::ServiceExt;

use crate::metrics::Metrics;
use crate::xcap::IdentityServer;

pub use assets::has_bundle;
pub use body::{BodyError, RequestBody};
pub use client::Client;
pub use listen::{accept, serve};
pub use public_url::PublicUrl;

pub const XCAP_ROOT: &str = "/xcap-root";

const RETRY_AFTER_SECONDS: u16 = 5;

/// The largest body of a plain form.
const MAX_FORM: usize = 1024 * 1024;
/// Of large XCAP bodies that one caller may have on their way at once, in either direction. More wait their turn.
pub const BYTES_IN_TRANSIT: u32 = 32 * 1024 * 1024;

pub struct Server {
    pub cms: Cms,
    pub feed: Feed,
    pub cache: Arc<Cache>,
    pub metrics: Metrics,
    pub demo: bool,
    pub public_url: Option<PublicUrl>,
    pub tls: Option<TlsAcceptor>,
    /// Their forwarding headers are believed.
    pub forwarding_proxies: Vec<IpNet>,
    /// So are theirs, and the identities that they assert.
    pub trusted_proxies: Vec<IpNet>,
    /// Each caller's [`BYTES_IN_TRANSIT`].
    pub transit: Lanes,
    pub identity_server: Option<IdentityServer>,
    pub client_timeout: Duration,
    /// Turns true when the process is told to stop.
    pub stopping: tokio::sync::watch::Sender<bool>,
}

type Shared = State<Arc<Server>>;

impl Server {
    pub fn is_trusted_proxy(&self, address: IpAddr) -> bool {
        self.trusted_proxies.iter().any(|network| network.contains(&address))
    }

    /// Of either kind.
    pub fn is_proxy(&self, address: IpAddr) -> bool {
        self.is_trusted_proxy(address) || self.forwarding_proxies.iter().any(|network| network.contains(&address))
    }

    /// The path under which the console is hosted, without a trailing slash.
    pub fn base(&self) -> &str {
        self.public_url.as_ref().map_or("", |url| &url.base)
    }

    /// The scheme and host of our URLs: the public URL's, or else the ones given.
    pub fn origin(&self, is_https: bool, host: &str) -> String {
        let given = || format!("{}://{host}", if is_https { "https" } else { "http" });
        self.public_url.as_ref().map_or_else(given, |url| url.origin.clone())
    }

    pub fn xcap_root(&self, client: &Client) -> String {
        format!("{}{}{XCAP_ROOT}", client.origin, self.base())
    }
}

/// The answer to a request that failed through no fault of its own.
pub fn unavailable(error: &cms::Error) -> (StatusCode, String) {
    error.log();
    (
        StatusCode::SERVICE_UNAVAILABLE,
        format!("The server cannot answer just now: {}. Try again.\n", error.public_cause()),
    )
}

pub fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

fn console(server: &Arc<Server>) -> Router {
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

/// XCAP takes its own way, as it has no use for sessions and reads its paths itself.
async fn answer(server: &Server, console: &Router, peer: IpAddr, request: Request) -> Response {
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
        crate::xcap::handle(crate::xcap::Exchange { server, client: &client, request: &parts }, below_root, body).await
    };
    let mut response =
        server.cms.while_reachable(work).await.unwrap_or_else(|error| unavailable(&error).into_response());

    let status = response.status();
    let took = arrived.elapsed();
    if status == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(header::RETRY_AFTER, RETRY_AFTER_SECONDS.into());
    }
    server.metrics.count_request(interface, &method, status, took);
    // Without the query, which holds the set-up link's secret.
    tracing::info!(%method, path, status = status.as_u16(), micros = took.as_micros() as u64, client = %client.address, "request");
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
    match Uri::try_from(parts.uri.query().map_or_else(|| path.to_owned(), |query| format!("{path}?{query}"))) {
        Ok(uri) => parts.uri = uri,
        Err(_) => return StatusCode::BAD_REQUEST.into_response(),
    }
    parts.extensions.insert(client);
    console.oneshot(Request::from_parts(parts, body)).await.into_response()
}

/// A proxy may pass the base on or strip it, and clients that join URLs double their slashes.
fn local_path(base: &str, path: &str) -> String {
    let path = format!("/{}", path.trim_start_matches('/'));
    let below = path.strip_prefix(base).filter(|rest| rest.is_empty() || rest.starts_with('/')).unwrap_or(&path);
    format!("/{}", below.trim_start_matches('/'))
}

async fn health(State(server): Shared) -> (StatusCode, String) {
    server.feed.catch_up().await.map_or_else(|error| unavailable(&error), |()| (StatusCode::OK, "ok\n".into()))
}
