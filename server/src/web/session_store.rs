//! Keeps the sessions of `tower_sessions` in the database.

use std::fmt::{self, Debug, Display, Formatter};

use async_trait::async_trait;
use cms::Cms;
use time::OffsetDateTime;
use tower_sessions::session::{Id, Record};
use tower_sessions::{SessionStore, session_store};

#[derive(Clone)]
pub struct DatabaseSessions(pub Cms);

impl Debug for DatabaseSessions {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.write_str("Store")
    }
}

fn backend(error: impl Display) -> session_store::Error {
    session_store::Error::Backend(error.to_string())
}

#[async_trait]
impl SessionStore for DatabaseSessions {
    async fn create(&self, record: &mut Record) -> session_store::Result<()> {
        let data = serde_json::to_string(&record.data).map_err(backend)?;
        let expires_at = record.expiry_date.unix_timestamp();
        self.0.create_session(&record.id.to_string(), &data, expires_at).await.map_err(backend)
    }

    async fn save(&self, record: &Record) -> session_store::Result<()> {
        let data = serde_json::to_string(&record.data).map_err(backend)?;
        let expires_at = record.expiry_date.unix_timestamp();
        // Saving only ever renews a session, and on a full disk the page can be shown without that.
        if let Err(error) = self.0.update_session(&record.id.to_string(), &data, expires_at).await {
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
