//! Fills the cache ahead of the requests: after an outage or a bulk change, a whole fleet asks at once, each handset once.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{AnyConnection, Connection, Row};

use super::stamps::Moment;
use super::{Cache, key};
use crate::documents::{SELECT_WITH_BODIES, read_documents};
use crate::error::Result;

/// Lets a run of changes end.
const PAUSE: Duration = Duration::from_millis(200);

// Rows are skipped here and not by these queries: a PostgreSQL that has no statistics yet would expect so few to
// remain that it read the whole table for each page.
const TOKENS: &str = "SELECT t.*, t.id AS place,
         COALESCE(t.revoked_at, (SELECT disabled FROM users WHERE mcptt_id = t.mcptt_id AND disabled = 1)) AS barred
     FROM tokens t WHERE t.id > $1 ORDER BY t.id LIMIT 500";
const USERS: &str = "SELECT mcptt_id AS place, organisation, NULLIF(disabled, 0) AS barred
     FROM users WHERE mcptt_id > $1 ORDER BY mcptt_id LIMIT 500";
/// Larger ones are few, and a page of them would take too much memory.
const DOCUMENTS: &str = "WHERE d.revision > $1 AND d.size < 65536 ORDER BY d.revision LIMIT 200";

pub async fn keep_warm(cache: Arc<Cache>) {
    let work = async {
        loop {
            match cache.cms.while_reachable(cache.warm()).await.flatten() {
                Ok(()) => cache.is_warm.store(true, Ordering::Relaxed),
                Err(error) => tracing::debug!("cannot fill the cache: {error}"),
            }
            cache.feed.stamps.emptied.notified().await;
            cache.is_warm.store(false, Ordering::Relaxed);
            tokio::time::sleep(PAUSE).await;
            cache.entries.clear();
            cache.packer.forget_models();
        }
    };
    let _ = cache.cms.pool.close_event().do_until(work).await;
}

impl Cache {
    async fn warm(&self) -> Result<()> {
        // In the pool it would queue behind the very misses that it is there to end.
        let mut connection = self.cms.connect_alone().await?;
        self.fill(&mut connection, TOKENS, |read_at, row| {
            let secret_hash: String = row.try_get("secret_hash")?;
            self.keep_access(key(&["token", &secret_hash]), read_at, self.cms.token_access(row)?);
            Ok(())
        })
        .await?;
        let (select, mut place) = (format!("{SELECT_WITH_BODIES} {DOCUMENTS}"), 0_i64);
        while let Some((read_at, rows)) =
            self.page(&mut connection, sqlx::query(sqlx::AssertSqlSafe(select.as_str())).bind(place)).await?
        {
            for row in &rows {
                let (stored, live) = read_documents(row)?;
                place = stored.info.revision;
                self.keep_stored(read_at, live.unwrap_or(stored))?;
            }
        }
        self.fill(&mut connection, USERS, |read_at, row| {
            let access = self.cms.user_access(row.try_get("place")?, row.try_get("organisation")?);
            self.keep_access(key(&["user", &access.principal.name]), read_at, access);
            Ok(())
        })
        .await?;
        Ok(connection.close().await?)
    }

    /// `select` gives the rows whose `place` comes after `$1`. Those with a value in `barred` let nobody in.
    async fn fill(
        &self,
        connection: &mut AnyConnection,
        select: &'static str,
        keep: impl Fn(Moment, &AnyRow) -> Result<()>,
    ) -> Result<()> {
        let mut place = String::new();
        while let Some((read_at, rows)) = self.page(connection, sqlx::query(select).bind(place.clone())).await? {
            for row in &rows {
                place = row.try_get("place")?;
                if row.try_get::<Option<i64>, _>("barred")?.is_none() {
                    keep(read_at, row)?;
                }
            }
        }
        Ok(())
    }

    /// `None` at the end, or once the cache is nearly full.
    async fn page(
        &self,
        connection: &mut AnyConnection,
        select: Query<'_, sqlx::Any, AnyArguments>,
    ) -> Result<Option<(Moment, Vec<AnyRow>)>> {
        if self.bytes() >= self.entries.capacity() / 10 * 9 {
            return Ok(None);
        }
        let (read_at, rows) = (self.feed.stamps.now(), select.fetch_all(connection).await?);
        Ok((!rows.is_empty()).then_some((read_at, rows)))
    }
}
