//! Tells an open page each new version of its document and of its status, as server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use app::api::{NO_VERSION, STATUS_EVENT};
use app::load::{self, Parameters};
use axum::http::{StatusCode, Uri};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use cms::Access;
use futures_util::{StreamExt, stream};
use tower_sessions::Session;

use super::pages::Visit;
use super::{Server, session};

const POLL: Duration = Duration::from_millis(500);
/// The browser then connects again, so that a stream whose reader has vanished comes to an end.
const POLLS_IN_A_STREAM: u32 = 120;

pub async fn versions(visit: Visit, uri: Uri) -> Response {
    // Unlike a refusal, this status leaves no error in the browser's console.
    let Some(access) = visit.access else { return StatusCode::NO_CONTENT.into_response() };
    let parameters = Parameters::parse(uri.query().unwrap_or_default());
    let watch = Watch {
        server: visit.server,
        session: visit.session,
        access,
        parameters,
        position: None,
        status: None,
        polls_left: POLLS_IN_A_STREAM,
    };
    let news = stream::unfold(watch, |mut watch| async move { Some((watch.next().await?, watch)) });
    let events = news.flat_map(stream::iter).map(Ok::<_, Infallible>);
    ([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response()
}

struct Watch {
    server: Arc<Server>,
    session: Session,
    access: Access,
    parameters: Parameters,
    /// In the change log, and in the writes of subscriptions.
    position: Option<(i64, String)>,
    /// The version that was sent last.
    status: Option<String>,
    polls_left: u32,
}

impl Watch {
    /// What one poll finds. `None` ends the stream.
    async fn next(&mut self) -> Option<Vec<Event>> {
        self.polls_left = self.polls_left.checked_sub(1).filter(|_| !*self.server.stopping.borrow())?;
        tokio::time::sleep(if self.position.is_some() { POLL } else { Duration::ZERO }).await;
        // These move for a write by any process, so the rest is read only then.
        let position = (self.server.feed.position()?, self.server.cms.subscriptions_mark().await.ok()?);
        let before = self.position.replace(position.clone());
        let mut events = Vec::new();
        if let Some(address) =
            self.parameters.address().filter(|_| before.as_ref().is_none_or(|before| before.0 != position.0))
        {
            let stored = self.access.document_if_any(&address).await.ok()?;
            events.push(Event::default().data(stored.as_ref().map_or(NO_VERSION, |stored| &stored.info.etag)));
        }
        if before != Some(position) {
            let status = load::status::named_by(&self.access, &self.parameters).await.ok()?;
            if self.status.replace(status.version.clone()).as_ref() != Some(&status.version) {
                events.push(Event::default().event(STATUS_EVENT).data(serde_json::to_string(&status).ok()?));
            }
        }
        // Last, so that nothing is told which happened after the sign-in ended.
        session::goes_on(&self.server.cms, &self.session).await.then_some(events)
    }
}
