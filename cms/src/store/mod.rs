//! The database: connections, dialects, migrations, the writers' lock and the change log.
//!
//! One SQL text serves SQLite and PostgreSQL, through `sqlx::Any`. For that, every column is `TEXT` or `BIGINT`, and the
//! program makes every key. A new migration is listed in `migrations.rs` and gets a fixture in `cms/tests/fixtures`. A
//! new table also goes into the list of those that a backup copies.

pub mod change_log;
pub mod columns;
pub mod commit_probe;
pub mod hashes;
pub mod inserts;
pub mod lanes;
mod migrations;
pub mod postgres;
pub mod rebuild;
pub mod search;
mod search_index;
pub mod settings;
mod sqlite;
pub mod statements;
pub mod write_lock;

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use futures_util::future::BoxFuture;
use sqlx::any::AnyPoolOptions;
use sqlx::{AnyConnection, AnyPool, ConnectOptions, Connection, Executor};
use tokio::sync::{Mutex, Notify, RwLock};

use crate::Cms;
use crate::error::{Error, Result};
use crate::store::commit_probe::CommitProbe;
use crate::store::lanes::Lanes;

/// Gives the time, in seconds since 1970.
pub type Clock = Arc<dyn Fn() -> i64 + Send + Sync>;

/// One day, in seconds.
pub const DAY: i64 = 24 * 60 * 60;

const CONNECTIONS: u32 = 8;
const LEAN_CONNECTIONS: u32 = 4;

/// Says which database system is in use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SqlDialect {
    Sqlite,
    Postgres,
}

impl SqlDialect {
    pub fn is_postgres(self) -> bool {
        self == Self::Postgres
    }
}

/// What all users of the open database in one process share.
pub(crate) struct Database {
    pub dialect: SqlDialect,
    pub main_pool: AnyPool,
    lean_pool: AnyPool,
    writers_pool: AnyPool,
    was_created: bool,
    /// Each caller's turn for a core.
    pub computing: Lanes,
    /// Writers of this process queue here, in order, rather than poll the database's lock.
    write_turn: Mutex<()>,
    /// Wakes the feed: a change has been committed.
    pub committed: Notify,
    /// The feed has failed to reach the database.
    pub unreachable: Notify,
    /// A writer has waited for another process as long as any may.
    gave_up: Notify,
    /// Read-locked by each task that has a connection outside the pools.
    pub followers: Arc<RwLock<()>>,
}

impl Database {
    /// Connects, and creates or migrates the tables. `after_migrating` runs before anyone else gets a connection.
    pub async fn open(
        location: &str,
        after_migrating: fn(&mut AnyConnection) -> BoxFuture<'_, Result<()>>,
    ) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let is_postgres = ["postgres://", "postgresql://"].iter().any(|scheme| location.starts_with(scheme));
        let (mut options, main_settings, lean_settings) = match is_postgres {
            true => (postgres::options(location)?, postgres::SETTINGS, postgres::SETTINGS),
            false => (sqlite::options(location)?, sqlite::SETTINGS_FOR_SCANS, sqlite::SETTINGS),
        };
        // Not from a pool, which would try again until it timed out, and hide the cause.
        let mut connection =
            if is_postgres { postgres::connect(&mut options).await? } else { options.connect().await? };
        connection.execute(main_settings).await?;
        if is_postgres {
            postgres::check_encoding(&mut connection).await?;
        }
        let was_created = migrations::is_blank(&mut connection, is_postgres).await?;
        let prepared = async {
            migrations::run(&mut connection, is_postgres).await?;
            after_migrating(&mut connection).await?;
            search_index::bring_up_to_date(&mut connection, is_postgres).await
        }
        .await;
        let closed = connection.close().await;
        prepared.and(Ok(closed?))?;

        let pool = |connections: u32, settings: &'static str| {
            let pool = AnyPoolOptions::new().max_connections(connections).test_before_acquire(false);
            if is_postgres { postgres::weed_out_silent(pool) } else { pool }
                .after_connect(move |connection, _| {
                    Box::pin(async move { connection.execute(settings).await.map(drop) })
                })
                .connect_lazy_with(options.clone())
        };
        let main_pool = pool(CONNECTIONS, main_settings);
        Ok(Self {
            dialect: if is_postgres { SqlDialect::Postgres } else { SqlDialect::Sqlite },
            was_created,
            computing: Lanes::new(1),
            writers_pool: if is_postgres { main_pool.clone() } else { pool(1, sqlite::SETTINGS_FOR_WRITES) },
            main_pool,
            lean_pool: pool(LEAN_CONNECTIONS, lean_settings),
            write_turn: Mutex::default(),
            committed: Notify::new(),
            unreachable: Notify::new(),
            gave_up: Notify::new(),
            followers: Arc::default(),
        })
    }
}

impl Cms {
    /// Whether [`Self::open`] found no tables, and made them.
    pub fn was_created(&self) -> bool {
        self.database.was_created
    }

    pub fn with_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub fn now(&self) -> i64 {
        (self.clock)()
    }

    /// Gives `work` up as soon as a [`crate::serving::feed::Feed`] fails to reach the database. Left alone, it would wait for a
    /// connection for half a minute, or for ever on one whose other end has vanished.
    pub async fn while_reachable<T>(&self, work: impl Future<Output = T>) -> Result<T> {
        tokio::select! {
            biased;
            outcome = work => Ok(outcome),
            () = self.database.unreachable.notified() => Err(Error::unreachable()),
        }
    }

    /// Waits for the connections to close, which folds SQLite's write-ahead log into its file.
    pub async fn close(&self) {
        self.database.main_pool.close().await;
        self.database.lean_pool.close().await;
        self.database.writers_pool.close().await;
        drop(self.database.followers.write().await);
    }

    /// The same database over connections that take little memory, and that no search in the console holds up.
    pub(crate) fn with_low_memory_pool(&self) -> Self {
        Self { pool: self.database.lean_pool.clone(), ..self.clone() }
    }

    pub(crate) async fn connect_alone(&self) -> Result<AnyConnection> {
        let mut connection = self.pool.connect_options().connect().await?;
        connection
            .execute(if self.database.dialect.is_postgres() { postgres::SETTINGS } else { sqlite::SETTINGS })
            .await?;
        Ok(connection)
    }

    pub(crate) fn commit_probe(&self) -> CommitProbe {
        let sqlite = sqlx::sqlite::SqliteConnectOptions::try_from(&*self.pool.connect_options()).ok();
        sqlite
            .filter(|_| !self.database.dialect.is_postgres())
            .map(|options| CommitProbe::on(options.get_filename()))
            .unwrap_or_default()
    }
}

pub(crate) fn system_time() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_secs().cast_signed())
}
