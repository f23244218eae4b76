//! Opens the database, and holds what all later layers need in order to use it.
//!
//! One SQL text serves SQLite and PostgreSQL, through `sqlx::Any`. For that, every column is `TEXT` or `BIGINT`, and
//! the program makes every key. A new migration is listed in `migrations.rs` and gets a fixture in
//! `cms/tests/fixtures`. A new table also goes into the list of those that a backup copies.
//!
//! - This file connects and keeps the pools. `sqlite` and `postgres` hold what is particular to each system.
//! - `migrations`, `rebuild` and `search_index` bring an older database up to this version.
//! - `write_lock` makes writers take turns, and `lanes` keeps one caller from crowding out the others.
//! - `change_log` and `commit_probe` tell what has been committed.
//! - `statements`, `inserts` and `columns` build statements and read rows.
//! - `settings`, `search` and `hashes` make and keep small values: named settings, search texts and secrets.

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
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AnyConnection, AnyPool, ConnectOptions, Connection, Executor};
use tokio::sync::{Mutex, Notify, RwLock};

use self::commit_probe::CommitProbe;
use self::lanes::Lanes;
use crate::Cms;
use crate::error::{Error, Result};

/// Gives the time, in seconds since 1970.
pub type Clock = Arc<dyn Fn() -> i64 + Send + Sync>;

/// A day has this many seconds.
pub const DAY: i64 = 24 * 60 * 60;

const CONNECTIONS: u32 = 8;
const LOW_MEMORY_CONNECTIONS: u32 = 4;

/// Says which database system is in use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SqlDialect {
    Sqlite,
    Postgres,
}

impl SqlDialect {
    fn of_location(location: &str) -> Self {
        let is_url = location.starts_with("postgres://") || location.starts_with("postgresql://");
        if is_url { Self::Postgres } else { Self::Sqlite }
    }

    /// Returns the statements that set up a connection of the main pool.
    fn main_settings(self) -> &'static str {
        match self {
            Self::Sqlite => sqlite::SETTINGS_FOR_SCANS,
            Self::Postgres => postgres::SETTINGS,
        }
    }

    /// Returns the statements that set up a connection which is to take little memory.
    fn low_memory_settings(self) -> &'static str {
        match self {
            Self::Sqlite => sqlite::SETTINGS,
            Self::Postgres => postgres::SETTINGS,
        }
    }

    pub fn is_postgres(self) -> bool {
        self == Self::Postgres
    }
}

/// Holds what all users of the open database in one process share.
pub(crate) struct Database {
    pub dialect: SqlDialect,
    pub main_pool: AnyPool,
    low_memory_pool: AnyPool,
    writers_pool: AnyPool,
    was_created: bool,
    /// A caller passes their lane here before they may queue for a core.
    pub computing: Lanes,
    /// Writers of this process queue here, in order, rather than poll the database's lock.
    write_turn: Mutex<()>,
    /// This wakes the feed when a change has been committed.
    pub committed: Notify,
    /// The feed signals here when it has failed to reach the database.
    pub unreachable: Notify,
    /// A writer signals here when it has waited for another process as long as any may.
    gave_up: Notify,
    /// Each task that has a connection outside the pools holds a read lock, so that closing can wait for it.
    pub followers: Arc<RwLock<()>>,
}

impl Database {
    /// Connects, and creates or migrates the tables. `after_migrating` runs before anyone else gets a connection.
    pub async fn open(
        location: &str,
        after_migrating: fn(&mut AnyConnection) -> BoxFuture<'_, Result<()>>,
    ) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let dialect = SqlDialect::of_location(location);
        let mut options = match dialect {
            SqlDialect::Sqlite => sqlite::options(location)?,
            SqlDialect::Postgres => postgres::options(location)?,
        };
        // The first connection is not from a pool, which would try again until it timed out, and hide the cause.
        let mut connection = match dialect {
            SqlDialect::Sqlite => options.connect().await?,
            SqlDialect::Postgres => postgres::connect(&mut options).await?,
        };
        connection.execute(dialect.main_settings()).await?;
        if dialect.is_postgres() {
            postgres::check_encoding(&mut connection).await?;
        }
        let was_created = migrations::is_blank(&mut connection, dialect).await?;
        let upgraded = async {
            migrations::run(&mut connection, dialect).await?;
            after_migrating(&mut connection).await?;
            search_index::bring_up_to_date(&mut connection, dialect).await
        }
        .await;
        // The connection is closed even if the upgrade has failed, whose error is the one that matters.
        let closed = connection.close().await;
        upgraded?;
        closed?;

        let new_pool = |connections: u32, settings: &'static str| {
            let mut pool = AnyPoolOptions::new().max_connections(connections).test_before_acquire(false);
            if dialect.is_postgres() {
                pool = postgres::drop_silent_connections(pool);
            }
            pool.after_connect(move |connection, _| {
                Box::pin(async move { connection.execute(settings).await.map(drop) })
            })
            .connect_lazy_with(options.clone())
        };
        let main_pool = new_pool(CONNECTIONS, dialect.main_settings());
        let writers_pool = match dialect {
            SqlDialect::Sqlite => new_pool(1, sqlite::SETTINGS_FOR_WRITES),
            SqlDialect::Postgres => main_pool.clone(),
        };
        Ok(Self {
            dialect,
            was_created,
            computing: Lanes::new(1),
            writers_pool,
            main_pool,
            low_memory_pool: new_pool(LOW_MEMORY_CONNECTIONS, dialect.low_memory_settings()),
            write_turn: Mutex::default(),
            committed: Notify::new(),
            unreachable: Notify::new(),
            gave_up: Notify::new(),
            followers: Arc::default(),
        })
    }
}

impl Cms {
    /// Tells whether [`Self::open`] found no tables, and made them.
    pub fn was_created(&self) -> bool {
        self.database.was_created
    }

    pub fn with_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub fn now(&self) -> i64 {
        (self.clock)()
    }

    /// Gives `work` up as soon as a [`crate::Feed`] fails to reach the database. Left alone, the work would wait for a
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
        self.database.low_memory_pool.close().await;
        self.database.writers_pool.close().await;
        drop(self.database.followers.write().await);
    }

    /// Returns a handle that reads over connections which take little memory, and which no search in the console holds
    /// up.
    pub(crate) fn with_low_memory_pool(&self) -> Self {
        Self { pool: self.database.low_memory_pool.clone(), ..self.clone() }
    }

    /// Opens a connection that belongs to no pool.
    pub(crate) async fn connect_alone(&self) -> Result<AnyConnection> {
        let mut connection = self.pool.connect_options().connect().await?;
        connection.execute(self.database.dialect.low_memory_settings()).await?;
        Ok(connection)
    }

    pub(crate) fn commit_probe(&self) -> CommitProbe {
        match SqliteConnectOptions::try_from(&*self.pool.connect_options()) {
            Ok(options) if !self.database.dialect.is_postgres() => CommitProbe::on(options.get_filename()),
            _ => CommitProbe::default(),
        }
    }
}

pub(crate) fn system_time() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_secs().cast_signed())
}
