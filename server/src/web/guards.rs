//! Keeps other sites from acting through a signed-in browser, or running anything in our pages.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::{Server, Shared, header_text};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; \
     img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

const WRONG_ORIGIN: &str = "This request came from another site. If the console is behind a proxy, start it with \
     --public-url set to the address in the browser.\n";

pub async fn protect(State(server): Shared, request: Request, next: Next) -> Response {
    let mut response = match request.method().is_safe() || is_same_origin(&server, request.headers()) {
        true => next.run(request).await,
        false => (StatusCode::FORBIDDEN, WRONG_ORIGIN).into_response(),
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Browsers send `Origin` with every POST. A client that sends neither header is no browser, and has no cookie to abuse.
fn is_same_origin(server: &Server, headers: &HeaderMap) -> bool {
    let Some(origin) = headers.get(header::ORIGIN) else {
        return matches!(header_text(headers, "sec-fetch-site"), None | Some("same-origin" | "none"));
    };
    let origin = origin.to_str().unwrap_or_default();
    match &server.public_url {
        Some(url) => origin == url.origin,
        None => origin.split_once("://").is_some_and(|(_, host)| Some(host) == header_text(headers, header::HOST)),
    }
}
