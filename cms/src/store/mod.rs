//! The open database, and what all its users in one process share.

mod gauge;
mod migrations;
mod postgres;
mod rebuild;
mod search_index;
mod sqlite;

pub(crate) use rebuild::begin_rebuild;

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use sqlx::any::AnyPoolOptions;
use sqlx::{Any, AnyConnection, AnyPool, ConnectOptions, Connection, Executor, Transaction};
use tokio::sync::{Mutex, MutexGuard, Notify, RwLock};

use crate::error::{Error, Result};
use crate::store::lanes::Lanes;
use crate::documents::queue::Queue;
pub(crate) use gauge::Gauge;
pub(crate) use postgres::{CHANNEL, listen};

/// Gives the time, in seconds since 1970.
pub type Clock = Arc<dyn Fn() -> i64 + Send + Sync>;

const CONNECTIONS: u32 = 8;
const LEAN_CONNECTIONS: u32 = 4;
/// For the writers' lock, while another process has it.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Cms {
    pub(crate) pool: AnyPool,
    pub(crate) shared: Arc<Shared>,
    pub(crate) user_quota: u64,
    clock: Clock,
}

pub(crate) struct Shared {
    pub is_postgres: bool,
    main_pool: AnyPool,
    lean_pool: AnyPool,
    writers_pool: AnyPool,
    was_created: bool,
    /// Each caller's turn for a core.
    pub computing: Lanes,
    /// Writers of this process queue here, in order, rather than poll the database's lock.
    write_turn: Mutex<()>,
    pub queue: Queue,
    /// Wakes the feed: a change has been committed.
    pub committed: Notify,
    /// The feed has failed to reach the database.
    pub unreachable: Notify,
    /// A writer has waited for another process as long as any may.
    gave_up: Notify,
    /// Read-locked by each task that has a connection outside the pools.
    pub followers: Arc<RwLock<()>>,
}

impl Cms {
    /// Opens a SQLite file or a `postgres://` URL, creating and migrating the tables as needed.
    pub async fn open(location: &str) -> Result<Self> {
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
        let prepared = migrations::run(&mut connection, is_postgres).await;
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
        let shared = Shared {
            is_postgres,
            was_created,
            computing: Lanes::new(1),
            writers_pool: if is_postgres { main_pool.clone() } else { pool(1, sqlite::SETTINGS_FOR_WRITES) },
            main_pool,
            lean_pool: pool(LEAN_CONNECTIONS, lean_settings),
            write_turn: Mutex::default(),
            queue: Queue::default(),
            committed: Notify::new(),
            unreachable: Notify::new(),
            gave_up: Notify::new(),
            followers: Arc::default(),
        };
        Ok(Self {
            pool: shared.main_pool.clone(),
            shared: Arc::new(shared),
            user_quota: crate::DEFAULT_USER_QUOTA,
            clock: Arc::new(system_time),
        })
    }

    /// Whether [`Self::open`] found no tables, and made them.
    pub fn was_created(&self) -> bool {
        self.shared.was_created
    }

    /// Sets how many bytes each user may store with their own credentials, history included.
    pub fn with_user_quota(self, bytes: u64) -> Self {
        Self { user_quota: bytes, ..self }
    }

    pub fn with_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub fn now(&self) -> i64 {
        (self.clock)()
    }

    /// Whether a write by this process is under way, so that another would have to wait.
    pub fn is_writing(&self) -> bool {
        self.shared.write_turn.try_lock().is_err()
    }

    /// The ID of the newest record in the change log.
    pub async fn last_change(&self) -> Result<i64> {
        last_change(&mut *self.pool.acquire().await?).await
    }

    /// Gives `work` up as soon as a [`crate::serving::feed::Feed`] fails to reach the database. Left alone, it would wait for a
    /// connection for half a minute, or for ever on one whose other end has vanished.
    pub async fn while_reachable<T>(&self, work: impl Future<Output = T>) -> Result<T> {
        tokio::select! {
            biased;
            outcome = work => Ok(outcome),
            () = self.shared.unreachable.notified() => Err(Error::unreachable()),
        }
    }

    /// Waits for the connections to close, which folds SQLite's write-ahead log into its file.
    pub async fn close(&self) {
        self.shared.main_pool.close().await;
        self.shared.lean_pool.close().await;
        self.shared.writers_pool.close().await;
        drop(self.shared.followers.write().await);
    }

    /// The same database over connections that take little memory, and that no search in the console holds up.
    pub(crate) fn lean(&self) -> Self {
        Self { pool: self.shared.lean_pool.clone(), ..self.clone() }
    }

    pub(crate) async fn connect_alone(&self) -> Result<AnyConnection> {
        let mut connection = self.pool.connect_options().connect().await?;
        connection.execute(if self.shared.is_postgres { postgres::SETTINGS } else { sqlite::SETTINGS }).await?;
        Ok(connection)
    }

    pub(crate) fn gauge(&self) -> Gauge {
        let sqlite = sqlx::sqlite::SqliteConnectOptions::try_from(&*self.pool.connect_options()).ok();
        sqlite.filter(|_| !self.shared.is_postgres).map(|options| Gauge::on(options.get_filename())).unwrap_or_default()
    }

    pub(crate) async fn write_turn(&self) -> Result<MutexGuard<'_, ()>> {
        self.unless_given_up(self.shared.write_turn.lock()).await
    }

    /// Writers who queue behind one that gives up fail with it. Otherwise each would wait its own time in turn.
    pub(crate) async fn unless_given_up<T>(&self, queueing: impl Future<Output = T>) -> Result<T> {
        tokio::select! {
            biased;
            () = self.shared.gave_up.notified() => Err(Error::busy()),
            outcome = queueing => Ok(outcome),
        }
    }

    /// Begins a transaction that holds the writers' lock, and returns it with the ID of the newest change. The caller has
    /// the write turn.
    pub(crate) async fn begin_writing(&self) -> Result<(Transaction<'static, Any>, i64)> {
        let began = Instant::now();
        loop {
            let mut transaction = self.shared.writers_pool.begin().await?;
            match lock_out_writers(&mut transaction).await {
                Ok(last_id) => return Ok((transaction, last_id)),
                Err(error) if !error.is_busy() => return Err(error),
                Err(_) if began.elapsed() >= LONGEST_WAIT => {
                    self.shared.gave_up.notify_waiters();
                    return Err(Error::busy());
                }
                Err(_) => transaction.rollback().await?,
            }
        }
    }

    /// For a write that leaves no record in the change log. On PostgreSQL it need not wait for one that does.
    pub(crate) async fn side_turn(&self) -> Result<Option<MutexGuard<'_, ()>>> {
        if self.shared.is_postgres {
            return Ok(None);
        }
        let turn = self.write_turn().await?;
        // Waits for another process in the way that all writers do.
        self.begin_writing().await?.0.rollback().await?;
        Ok(Some(turn))
    }
}

fn system_time() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_secs().cast_signed())
}

pub(crate) async fn last_change(connection: &mut AnyConnection) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT last_id FROM change_counter").fetch_one(connection).await?)
}

/// Keeps all other writers waiting until the transaction ends, and returns the ID of the newest change.
pub(crate) async fn lock_out_writers(transaction: &mut AnyConnection) -> Result<i64> {
    let update = sqlx::query_scalar("UPDATE change_counter SET last_id = last_id RETURNING last_id");
    Ok(update.fetch_one(transaction).await?)
}

pub(crate) async fn setting(connection: &mut AnyConnection, name: &str) -> Result<Option<String>> {
    Ok(sqlx::query_scalar("SELECT value FROM settings WHERE name = $1").bind(name).fetch_optional(connection).await?)
}

/// 0 if it has never been set.
pub(crate) async fn number_setting(connection: &mut AnyConnection, name: &str) -> Result<i64> {
    setting(connection, name).await?.map_or(Ok(0), |number| number.parse().map_err(Error::internal))
}

pub(crate) async fn set_setting(connection: &mut AnyConnection, name: &str, value: &str) -> Result<()> {
    let sql = "INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2";
    sqlx::query(sql).bind(name).bind(value).execute(connection).await?;
    Ok(())
}

pub(crate) fn flag(row: &sqlx::any::AnyRow, column: &str) -> Result<bool> {
    Ok(sqlx::Row::try_get::<i64, _>(row, column)? != 0)
}
