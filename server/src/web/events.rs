//! Tells an open form each new version of its document, as server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use app::api::NO_VERSION;
use app::load::Parameters;
use axum::http::{StatusCode, Uri};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use common::address::Address;

use super::pages::Visit;

const POLL: Duration = Duration::from_millis(500);
/// The browser then connects again, which checks its session afresh.
const POLLS_IN_A_STREAM: u32 = 120;

pub async fn versions(visit: Visit, uri: Uri) -> Response {
    // This status tells the browser not to try again.
    let Some(access) = visit.access else { return StatusCode::NO_CONTENT.into_response() };
    let parameters = Parameters::parse(uri.query().unwrap_or_default());
    let address = Address::new(parameters.get("auid"), Some(parameters.get("xui")), parameters.get("name"));
    let state = (visit.server, access, address, None, POLLS_IN_A_STREAM);
    let versions = futures_util::stream::unfold(state, |(server, access, address, seen, mut polls_left)| async move {
        // The change log moves for a write by any process, so the document is read only then.
        let position = loop {
            polls_left = polls_left.checked_sub(1).filter(|_| !*server.stopping.borrow())?;
            tokio::time::sleep(if seen.is_some() { POLL } else { Duration::ZERO }).await;
            let position = server.cms.last_change().await.ok()?;
            if seen != Some(position) {
                break position;
            }
        };
        let etag = access
            .document_if_any(&address)
            .await
            .ok()?
            .map_or_else(|| NO_VERSION.to_owned(), |stored| stored.info.etag);
        Some((Ok::<_, Infallible>(Event::default().data(etag)), (server, access, address, Some(position), polls_left)))
    });
    ([("x-accel-buffering", "no")], Sse::new(versions).keep_alive(KeepAlive::default())).into_response()
}
