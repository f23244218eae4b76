//! Hands requests to the console's server functions.

use app::calls::Failure;
use app::tasks::api::{MAX_UPLOAD, upload_too_large};
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use common::usage::USER_PROFILE;
use common::xml::{MAX_BYTES, XmlErrorKind};
use leptos::prelude::{FromServerFnError, provide_context};

use super::visit::Visit;
use super::{RequestBody, session};

/// A request may be twice as large as a document, because in JSON a quote or a line break takes two bytes.
const MAX_REQUEST: usize = 2 * MAX_BYTES + 64 * 1024;
/// A task or an operation may also carry files, which travel as Base64.
const MAX_TASK: usize = MAX_UPLOAD / 3 * 4 + MAX_REQUEST;

pub async fn call(visit: Visit, request: Request) -> Response {
    let (mut parts, body) = request.into_parts();
    let body = RequestBody::new(&visit.server, body, &parts.headers);
    let Some(access) = visit.access else { return refusal(StatusCode::UNAUTHORIZED, &Failure::SignedOut) };
    let carries_files = ["-task", "-request"].iter().any(|ending| parts.uri.path().ends_with(ending));
    let may_upload = carries_files && access.principal().role.writes(&USER_PROFILE);
    let body = match body.read(if may_upload { MAX_TASK } else { MAX_REQUEST }).await {
        Ok(body) => body,
        Err(error) => {
            let too_large =
                if may_upload { upload_too_large().to_string() } else { XmlErrorKind::TooLarge.to_string() };
            return refusal(error.status(), &Failure::Refused(error.message_or(too_large)));
        }
    };
    // The sign-in may have ended while the body was on its way.
    if !session::is_still_valid(&visit.server.cms, &visit.session).await {
        return refusal(StatusCode::UNAUTHORIZED, &Failure::SignedOut);
    }
    // With this header Leptos would take the call for a plain form's, and answer with a redirect.
    parts.headers.remove(header::ACCEPT);
    let request = Request::from_parts(parts, body.into());
    let mut response = leptos_axum::handle_server_fns_with_context(move || provide_context(access.clone()), request)
        .await
        .into_response();
    // Our own failures set their status, so this one is Leptos failing to read the arguments.
    if response.status() == StatusCode::INTERNAL_SERVER_ERROR {
        *response.status_mut() = StatusCode::BAD_REQUEST;
    }
    response
}

fn refusal(status: StatusCode, failure: &Failure) -> Response {
    (status, [(header::CONTENT_TYPE, "application/json")], failure.ser()).into_response()
}
