//! Browser sessions, kept in the database.

use std::fmt::Display;

use app::api::{Failure, Reply};
use async_trait::async_trait;
use cms::{Access, Cms, SignedIn};
use time::{Duration, OffsetDateTime};
use tower_sessions::cookie::SameSite;
use tower_sessions::session::{Id, Record};
use tower_sessions::{Expiry, Session, SessionManagerLayer, SessionStore, session_store};

use super::Server;

const ACCOUNT: &str = "account";
const RENEWED_AT: &str = "renewed_at";
const IDLE_LIMIT: Duration = Duration::hours(12);
/// Renewing is a write, so not every request does it.
const RENEW_AFTER_SECONDS: i64 = 300;
/// The stream of events, and what pages fetch when it brings news.
const UNATTENDED: [&str; 4] = ["/events", "/api/read-document", "/api/read-abridged-group", "/api/list-members"];

pub fn layer(server: &Server) -> SessionManagerLayer<Store> {
    SessionManagerLayer::new(Store(server.cms.clone()))
        .with_name("mcptt_session")
        .with_path(if server.base().is_empty() { "/" } else { server.base() }.to_owned())
        .with_same_site(SameSite::Lax)
        // `guards::protect` adds it where the client uses HTTPS.
        .with_secure(false)
        .with_expiry(Expiry::OnInactivity(IDLE_LIMIT))
}

/// `None` unless the session belongs to an account that may still use it.
pub async fn access(cms: &Cms, session: &Session) -> Reply<Option<Access>> {
    let Some((name, session_key)) = session.get(ACCOUNT).await.map_err(failed)? else { return Ok(None) };
    Ok(cms.by_session(&SignedIn { name, session_key }).await?)
}

/// For a request that has been open for a while. `false` also if the database cannot tell.
pub async fn goes_on(cms: &Cms, session: &Session) -> bool {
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

/// Under a new ID, so that an ID planted before the sign-in is worth nothing.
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

#[derive(Clone)]
pub struct Store(Cms);

impl std::fmt::Debug for Store {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Store")
    }
}

fn backend(error: impl Display) -> session_store::Error {
    session_store::Error::Backend(error.to_string())
}

#[async_trait]
impl SessionStore for Store {
    async fn create(&self, record: &mut Record) -> session_store::Result<()> {
        let data = serde_json::to_string(&record.data).map_err(backend)?;
        self.0.create_session(&record.id.to_string(), &data, record.expiry_date.unix_timestamp()).await.map_err(backend)
    }

    async fn save(&self, record: &Record) -> session_store::Result<()> {
        let data = serde_json::to_string(&record.data).map_err(backend)?;
        // This only ever renews a session, and on a full disk the page can be shown without that.
        if let Err(error) =
            self.0.update_session(&record.id.to_string(), &data, record.expiry_date.unix_timestamp()).await
        {
            tracing::warn!("cannot renew a session: {error}");
        }
        Ok(())
    }

    async fn load(&self, id: &Id) -> session_store::Result<Option<Record>> {
        let Some((data, expires_at)) = self.0.load_session(&id.to_string()).await.map_err(backend)? else {
            return Ok(None);
        };
        let expiry_date = OffsetDateTime::from_unix_timestamp(expires_at).map_err(backend)?;
        Ok(Some(Record { id: *id, data: serde_json::from_str(&data).map_err(backend)?, expiry_date }))
    }

    async fn delete(&self, id: &Id) -> session_store::Result<()> {
        self.0.delete_session(&id.to_string()).await.map_err(backend)
    }
}
