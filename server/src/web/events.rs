//! Tells an open page each new version of its document and of its status, as server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use app::calls::Parameters;
use app::pages::status;
use app::report::{NO_VERSION, STATUS_EVENT};
use axum::http::{StatusCode, Uri};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use cms::Access;
use futures_util::{StreamExt, stream};
use tower_sessions::Session;

use super::visit::Visit;
use super::{Server, session};

const POLL: Duration = Duration::from_millis(500);
/// A stream ends after this many polls, so that none outlives its reader for long. An open page then connects again.
const POLLS_IN_A_STREAM: u32 = 120;

pub async fn versions(visit: Visit, uri: Uri) -> Response {
    // Unlike a refusal, this status leaves no error in the browser's console.
    let Some(access) = visit.access else { return StatusCode::NO_CONTENT.into_response() };
    let parameters = Parameters::parse(uri.query().unwrap_or_default());
    let poller = PagePoller {
        server: visit.server,
        session: visit.session,
        access,
        parameters,
        position: None,
        status_version: None,
        polls_left: POLLS_IN_A_STREAM,
    };
    let news = stream::unfold(poller, |mut poller| async move { Some((poller.poll().await?, poller)) });
    let events = news.flat_map(stream::iter).map(Ok::<_, Infallible>);
    ([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response()
}

/// Moves with a write by any process, so the document and the status are read only when it has moved.
#[derive(Clone, PartialEq, Eq)]
struct WritePosition {
    change_log: i64,
    subscriptions: String,
}

struct PagePoller {
    server: Arc<Server>,
    session: Session,
    access: Access,
    parameters: Parameters,
    /// This is `None` before the first poll.
    position: Option<WritePosition>,
    /// Holds the version of the status that was sent last.
    status_version: Option<String>,
    polls_left: u32,
}

impl PagePoller {
    /// Returns the events that one poll finds, or `None` to end the stream.
    async fn poll(&mut self) -> Option<Vec<Event>> {
        if self.polls_left == 0 || *self.server.stopping.borrow() {
            return None;
        }
        self.polls_left -= 1;
        tokio::time::sleep(if self.position.is_some() { POLL } else { Duration::ZERO }).await;
        let position = WritePosition {
            change_log: self.server.feed.position()?,
            subscriptions: self.server.cms.subscriptions_mark().await.ok()?,
        };
        let before = self.position.replace(position.clone());
        let mut events = Vec::new();
        let has_log_moved = before.as_ref().is_none_or(|before| before.change_log != position.change_log);
        if has_log_moved && let Some(address) = self.parameters.address() {
            let stored = self.access.document_if_any(&address).await.ok()?;
            events.push(Event::default().data(stored.as_ref().map_or(NO_VERSION, |stored| &stored.info.etag)));
        }
        if before != Some(position) {
            let status = status::named_by(&self.access, &self.parameters).await.ok()?;
            if self.status_version.as_ref() != Some(&status.version) {
                self.status_version = Some(status.version.clone());
                events.push(Event::default().event(STATUS_EVENT).data(serde_json::to_string(&status).ok()?));
            }
        }
        // The session is checked last, so that nothing is sent which happened after the sign-in ended.
        session::is_still_valid(&self.server.cms, &self.session).await.then_some(events)
    }
}
