//! Fills the cache ahead of the requests. After an outage or a bulk change, a whole fleet asks at once, and each
//! handset asks only once.

use std::sync::atomic::Ordering;
use std::time::Duration;

use sqlx::any::AnyRow;
use sqlx::{Any, AnyConnection, AssertSqlSafe, Connection, Decode, Encode, Row, Type};

use super::Cache;
use super::rows::CredentialKind;
use super::stamps::Moment;
use crate::documents::{IS_SMALL, SELECT_WITH_BODIES};
use crate::error::Result;

/// This pause lets a run of changes end before the cache is filled again.
const PAUSE: Duration = Duration::from_millis(200);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(2);

impl Cache {
    pub(super) async fn keep_warm(&self) {
        loop {
            tokio::select! {
                biased;
                () = self.feed.stamps.emptied.notified() => {}
                () = self.fill_once() => {}
                () = self.renew_catalogues() => {}
            }
            self.is_warm.store(false, Ordering::Relaxed);
            tokio::time::sleep(PAUSE).await;
            self.entries.clear();
            self.compressor.forget_models();
        }
    }

    /// Fills the cache and then waits for ever, so that only an emptying ends the round in [`Self::keep_warm`].
    async fn fill_once(&self) {
        while let Err(error) = self.cms.while_reachable(self.warm()).await.flatten() {
            tracing::debug!("cannot fill the cache, and will try again: {error}");
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
        self.is_warm.store(true, Ordering::Relaxed);
        std::future::pending().await
    }

    async fn warm(&self) -> Result<()> {
        // A connection from the pool would queue behind the very misses that the filling is there to end.
        let mut connection = self.cms.connect_alone().await?;
        self.read_catalogues(&mut connection).await?;
        self.fill_credentials(&mut connection, CredentialKind::Tokens, "id").await?;
        let select = format!("{SELECT_WITH_BODIES} WHERE d.revision > $1 AND {IS_SMALL} ORDER BY d.revision LIMIT 200");
        self.fill::<i64>(&mut connection, &select, "revision", |read_at, row| self.keep_document(read_at, row)).await?;
        self.fill_credentials(&mut connection, CredentialKind::Users, "mcptt_id").await?;
        Ok(connection.close().await?)
    }

    async fn fill_credentials(&self, connection: &mut AnyConnection, kind: CredentialKind, key: &str) -> Result<()> {
        let select = format!("{} WHERE {key} > $1 ORDER BY {key} LIMIT 500", kind.select());
        self.fill::<String>(connection, &select, key, |read_at, row| self.keep_credential(read_at, kind, row)).await
    }

    /// `select` gives a page of the rows whose `key` comes after `$1`. It stops once the cache is nearly full.
    async fn fill<K: Default + Type<Any> + for<'r> Encode<'r, Any> + for<'r> Decode<'r, Any>>(
        &self,
        connection: &mut AnyConnection,
        select: &str,
        key: &str,
        keep: impl Fn(Moment, &AnyRow) -> Result<()>,
    ) -> Result<()> {
        let mut last_key = K::default();
        while self.bytes() < self.entries.capacity() / 10 * 9 {
            let read_at = self.feed.stamps.now();
            let page = sqlx::query(AssertSqlSafe(select)).bind(last_key);
            let rows = page.fetch_all(&mut *connection).await?;
            // Whoever asks for a row that cannot be read will be told why.
            for row in &rows {
                let _ = keep(read_at, row);
            }
            let Some(last) = rows.last() else { break };
            last_key = last.try_get(key)?;
        }
        Ok(())
    }
}
