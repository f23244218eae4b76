//! HTTP: the routes, and what they share.

mod api;
mod assets;
mod body;
mod credentials;
mod guards;
mod listen;
mod pages;
mod public_url;
mod session;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use cms::Cms;
use tower::ServiceExt;

pub use assets::has_bundle;
pub use body::{BodyError, RequestBody};
pub use listen::serve;
pub use public_url::PublicUrl;

pub const XCAP_ROOT: &str = "/xcap-root";

pub struct Server {
    pub cms: Cms,
    pub public_url: Option<PublicUrl>,
    pub demo: bool,
}

type Shared = State<Arc<Server>>;

impl Server {
    /// The path under which the console is hosted, without a trailing slash.
    fn base(&self) -> &str {
        self.public_url.as_ref().map_or("", |url| &url.base)
    }

    fn is_https(&self) -> bool {
        self.public_url.as_ref().is_some_and(|url| url.origin.starts_with("https:"))
    }

    /// The console's absolute URL, without a trailing slash. `host` stands in where no public URL is set.
    pub fn url(&self, host: &str) -> String {
        match &self.public_url {
            Some(PublicUrl { origin, base }) => format!("{origin}{base}"),
            None => format!("http://{host}"),
        }
    }

    pub fn xcap_root(&self, headers: &HeaderMap) -> String {
        format!("{}{XCAP_ROOT}", self.url(header_text(headers, header::HOST).unwrap_or("localhost")))
    }
}

pub fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

fn console(server: &Arc<Server>) -> Router {
    Router::new()
        .route("/sign-in", get(credentials::sign_in_page).post(credentials::sign_in))
        .route("/sign-out", post(credentials::sign_out))
        .route("/setup", get(credentials::setup_page).post(credentials::setup))
        .route("/password", get(pages::page).post(credentials::change_password))
        .route("/api/{name}", post(api::call))
        .fallback(get(pages::page))
        .layer(session::layer(server))
        .route("/assets/{version}/{name}", get(assets::get))
        .route("/healthz", get(health))
        .layer(from_fn_with_state(server.clone(), guards::protect))
        .with_state(server.clone())
}

/// XCAP takes its own way, as it has no use for sessions and reads its paths itself.
async fn route(server: &Server, console: Router, mut request: Request) -> Response {
    let path = local_path(server.base(), request.uri().path());
    if let Some(selector) = path.strip_prefix(XCAP_ROOT).filter(|rest| rest.is_empty() || rest.starts_with('/')) {
        return crate::xcap::handle(server, selector, request).await;
    }
    let target = request.uri().query().map_or_else(|| path.clone(), |query| format!("{path}?{query}"));
    match Uri::try_from(target) {
        Ok(uri) => *request.uri_mut() = uri,
        Err(_) => return StatusCode::BAD_REQUEST.into_response(),
    }
    console.oneshot(request).await.into_response()
}

/// A proxy may pass the base on or strip it, and clients that join URLs double their slashes.
fn local_path(base: &str, path: &str) -> String {
    let path = format!("/{}", path.trim_start_matches('/'));
    let below = path.strip_prefix(base).filter(|rest| rest.is_empty() || rest.starts_with('/')).unwrap_or(&path);
    format!("/{}", below.trim_start_matches('/'))
}

async fn health(State(server): Shared) -> (StatusCode, &'static str) {
    match server.cms.check_health().await {
        Ok(()) => (StatusCode::OK, "ok\n"),
        Err(error) => {
            tracing::error!("{error}");
            (StatusCode::SERVICE_UNAVAILABLE, "the database does not answer\n")
        }
    }
}
