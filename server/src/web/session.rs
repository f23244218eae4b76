//! Begins, renews and ends browser sessions.

use std::fmt::Display;

use app::calls::{Failure, Reply};
use cms::{Access, Cms, SignedIn};
use time::Duration;
use tower_sessions::cookie::SameSite;
use tower_sessions::{Expiry, Session, SessionManagerLayer};

use super::Server;
use super::session_store::DatabaseSessions;

const ACCOUNT: &str = "account";
const RENEWED_AT: &str = "renewed_at";
const IDLE_LIMIT: Duration = Duration::hours(12);
/// Renewing is a write, so not every request does it.
const RENEW_AFTER_SECONDS: i64 = 300;
/// An open page requests these paths by itself: the stream of events, and what it fetches when that brings news.
const UNATTENDED: [&str; 4] = ["/events", "/api/read-document", "/api/read-abridged-group", "/api/list-members"];

pub fn layer(server: &Server) -> SessionManagerLayer<DatabaseSessions> {
    SessionManagerLayer::new(DatabaseSessions(server.cms.clone()))
        .with_name("mcptt_session")
        .with_path(if server.base().is_empty() { "/" } else { server.base() }.to_owned())
        .with_same_site(SameSite::Lax)
        // `guards::protect` adds the Secure attribute where the client uses HTTPS.
        .with_secure(false)
        .with_expiry(Expiry::OnInactivity(IDLE_LIMIT))
}

/// Returns `None` unless the session belongs to an account that may still use it.
pub async fn access(cms: &Cms, session: &Session) -> Reply<Option<Access>> {
    let Some((name, session_key)) = session.get(ACCOUNT).await.map_err(failed)? else { return Ok(None) };
    Ok(cms.by_session(&SignedIn { name, session_key }).await?)
}

/// Checks the session again, for a request that has been open for a while. Returns `false` also if the database cannot
/// tell.
pub async fn is_still_valid(cms: &Cms, session: &Session) -> bool {
    let Some(id) = session.id() else { return false };
    matches!(cms.load_session(&id.to_string()).await, Ok(Some(_))) && matches!(access(cms, session).await, Ok(Some(_)))
}

/// Counts a request for `path` as use of the session, unless an open page makes it with nobody there.
pub async fn note_use(cms: &Cms, session: &Session, path: &str) -> Reply<()> {
    let renewed_at = session.get::<i64>(RENEWED_AT).await.map_err(failed)?.unwrap_or(0);
    if !UNATTENDED.contains(&path) && cms.now() - renewed_at > RENEW_AFTER_SECONDS && !cms.is_writing() {
        session.insert(RENEWED_AT, cms.now()).await.map_err(failed)?;
    }
    Ok(())
}

/// Begins a session under a new ID, so that an ID planted before the sign-in is worth nothing.
pub async fn begin(cms: &Cms, session: &Session, SignedIn { name, session_key }: SignedIn) -> Reply<()> {
    session.cycle_id().await.map_err(failed)?;
    session.insert(ACCOUNT, (name, session_key)).await.map_err(failed)?;
    session.insert(RENEWED_AT, cms.now()).await.map_err(failed)
}

pub async fn end(session: &Session) -> Reply<()> {
    session.flush().await.map_err(failed)
}

fn failed(error: impl Display) -> Failure {
    cms::Error::Internal(format!("The session store failed: {error}")).into()
}
