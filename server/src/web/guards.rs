//! Keeps other sites from acting through a signed-in browser, or running anything in our pages.

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::server::ServerState;
use super::{Client, header_text, origin};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; \
     img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub async fn protect(
    State(server): ServerState,
    Extension(client): Extension<Client>,
    request: Request,
    next: Next,
) -> Response {
    let origins = [Some(client.origin.as_str()), header_text(request.headers(), header::ORIGIN)];
    let is_https = origins.into_iter().flatten().any(|origin| origin.starts_with("https:"));
    let verdict = if request.method().is_safe() { Ok(()) } else { origin::check(&server, &client, request.headers()) };
    let mut response = match verdict {
        Ok(()) => next.run(request).await,
        Err(reason) => (StatusCode::FORBIDDEN, reason + "\n").into_response(),
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    // This is decided for each request, as a Secure cookie would break signing in over plain HTTP.
    if is_https
        && let Some(cookie) = response.headers_mut().get_mut(header::SET_COOKIE)
        && let Ok(secure) = HeaderValue::from_bytes(&[cookie.as_bytes(), b"; Secure"].concat())
    {
        *cookie = secure;
    }
    response
}
