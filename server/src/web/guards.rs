//! Keeps other sites from acting through a signed-in browser, or running anything in our pages.

use axum::Extension;
use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::{Client, header_text};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; \
     img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

const WRONG_ORIGIN: &str = "This request came from another site. If the console is behind a proxy, start it with \
     --public-url set to the address in the browser.\n";

pub async fn protect(Extension(client): Extension<Client>, request: Request, next: Next) -> Response {
    let mut response = match request.method().is_safe() || is_same_origin(&client, request.headers()) {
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
    // Decided for each request, as a Secure cookie would break signing in over plain HTTP.
    if client.origin.starts_with("https:")
        && let Some(cookie) = response.headers_mut().get_mut(header::SET_COOKIE)
        && let Ok(secure) = HeaderValue::from_bytes(&[cookie.as_bytes(), b"; Secure"].concat())
    {
        *cookie = secure;
    }
    response
}

/// Browsers send `Origin` with every POST. A client that sends neither header is no browser, and has no cookie to abuse.
fn is_same_origin(client: &Client, headers: &HeaderMap) -> bool {
    let Some(origin) = headers.get(header::ORIGIN) else {
        return matches!(header_text(headers, "sec-fetch-site"), None | Some("same-origin" | "none"));
    };
    origin.as_bytes().eq_ignore_ascii_case(client.origin.as_bytes())
}
