//! Opens and migrates the database.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::any::AnyPoolOptions;
use sqlx::migrate::{MigrateError, Migrator};
use sqlx::{AnyConnection, AnyPool, Executor};
use tokio::sync::Mutex;

use crate::error::{Error, Result, refuse};

static MIGRATOR: Migrator = sqlx::migrate!("../migrations");

const SQLITE_SETTINGS: &str = "PRAGMA busy_timeout = 30000; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; \
     PRAGMA mmap_size = 2147418112; PRAGMA journal_size_limit = 67108864; PRAGMA cache_size = -32768;";

/// Gives the time, in seconds since 1970.
pub type Clock = Arc<dyn Fn() -> i64 + Send + Sync>;

#[derive(Clone)]
pub struct Cms {
    pub(crate) pool: AnyPool,
    /// Writers of this process queue here, in order, rather than poll the database's lock.
    pub(crate) write_turn: Arc<Mutex<()>>,
    clock: Clock,
}

impl Cms {
    /// Opens a SQLite file or a `postgres://` URL, creating and migrating the tables as needed.
    pub async fn open(location: &str) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let is_postgres = ["postgres://", "postgresql://"].iter().any(|scheme| location.starts_with(scheme));
        let pool = if is_postgres { pool_options().connect(location).await? } else { open_sqlite(location).await? };
        prepare(&pool, is_postgres).await?;
        crate::documents::bring_index_up_to_date(&pool).await?;
        Ok(Self { pool, write_turn: Arc::default(), clock: Arc::new(system_time) })
    }

    pub fn with_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub fn now(&self) -> i64 {
        (self.clock)()
    }

    /// Whether a write by this process is under way, so that another would have to wait.
    pub fn is_writing(&self) -> bool {
        self.write_turn.try_lock().is_err()
    }

    /// The ID of the newest record in the change log.
    pub async fn last_change(&self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT last_id FROM change_counter").fetch_one(&self.pool).await?)
    }

    /// Waits for the connections to close, which folds SQLite's write-ahead log into its file.
    pub async fn close(&self) {
        self.pool.close().await;
    }
}

fn system_time() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_secs().cast_signed())
}

fn pool_options() -> AnyPoolOptions {
    AnyPoolOptions::new().max_connections(8)
}

async fn open_sqlite(path: &str) -> Result<AnyPool> {
    if path.contains("://") {
        return refuse("The database must be a file's path or a postgres:// URL.");
    }
    // Made absolute so that no name, such as `:memory:`, means anything but a file.
    let path = std::path::absolute(path).map_err(Error::internal)?;
    let mut file = std::fs::OpenOptions::new();
    // It holds password hashes, so only its owner may read it.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
    // Only ever a new file: closing a second handle to an open database would drop SQLite's locks on it.
    match file.write(true).create_new(true).open(&path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => return Err(Error::internal(error)),
        _ => {}
    }

    let url = format!("sqlite:{}", utf8_percent_encode(&path.to_string_lossy(), NON_ALPHANUMERIC));
    let options = pool_options().test_before_acquire(false).after_connect(|connection: &mut AnyConnection, _| {
        Box::pin(async move { connection.execute(SQLITE_SETTINGS).await.map(drop) })
    });
    // The pool would retry a failing `after_connect` until it timed out, and hide the cause.
    let mut probe = <AnyConnection as sqlx::Connection>::connect(&url).await?;
    probe.execute(SQLITE_SETTINGS).await?;
    sqlx::Connection::close(probe).await?;
    Ok(options.connect(&url).await?)
}

/// SQLite has no lock for migrations: of two processes that start together, one fails and finds the work done later.
async fn prepare(pool: &AnyPool, is_postgres: bool) -> Result<()> {
    let mut attempts_left = if is_postgres { 0 } else { 20 };
    loop {
        let attempt = async {
            if !is_postgres {
                pool.execute("PRAGMA journal_mode = WAL").await?;
            }
            MIGRATOR.run(pool).await
        };
        match attempt.await {
            Ok(()) => return Ok(()),
            Err(MigrateError::VersionMissing(_)) => {
                return refuse("The database was written by a newer version. Upgrade mcptt-console to open it.");
            }
            Err(MigrateError::Execute(_) | MigrateError::ExecuteMigration(..)) if attempts_left > 0 => {
                attempts_left -= 1
            }
            Err(error) => return Err(Error::internal(error)),
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

pub(crate) async fn setting(connection: &mut AnyConnection, name: &str) -> Result<Option<String>> {
    Ok(sqlx::query_scalar("SELECT value FROM settings WHERE name = $1").bind(name).fetch_optional(connection).await?)
}

pub(crate) async fn set_setting(connection: &mut AnyConnection, name: &str, value: &str) -> Result<()> {
    let sql = "INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2";
    sqlx::query(sql).bind(name).bind(value).execute(connection).await?;
    Ok(())
}

pub(crate) fn flag(row: &sqlx::any::AnyRow, column: &str) -> Result<bool> {
    Ok(sqlx::Row::try_get::<i64, _>(row, column)? != 0)
}
