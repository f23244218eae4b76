//! What is particular to PostgreSQL.

use std::time::Duration;

use futures_util::future::BoxFuture;
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use sqlx::{AnyConnection, ConnectOptions, Connection};

use crate::Cms;
use crate::error::{Result, refuse};

/// A node that vanishes in the middle of a write must not keep the writers' lock, and no write waits for it longer than
/// on SQLite. A commit is on disk when it is acknowledged, whatever the server's default. Compiling a query takes longer
/// than running any of ours. Documents are compressed under the writers' lock, so with LZ4 where the server has it.
/// A standby is refused, as its answers may be stale. No server turns into one without closing its connections.
pub const SETTINGS: &str = "DO $$ BEGIN IF pg_is_in_recovery() THEN
         RAISE 'it is a standby, whose answers may be stale. Promote it, or connect to the primary.'; END IF; END $$;
     SET idle_in_transaction_session_timeout = '20s'; SET lock_timeout = '30s';
     SET default_transaction_isolation = 'read committed'; SET client_min_messages = warning; SET jit = off;
     DO $$ BEGIN IF current_setting('synchronous_commit') = 'off' THEN SET synchronous_commit = on; END IF; END $$;
     DO $$ BEGIN SET default_toast_compression = lz4; EXCEPTION WHEN OTHERS THEN NULL; END $$;";

pub const CHANNEL: &str = "mcptt_changes";
/// Silence may mean that the connection is dead, so it is then made anew.
const LONGEST_SILENCE: Duration = Duration::from_secs(300);
const PING_PATIENCE: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

const PARAMETERS: &str = "sslmode ssl-mode sslrootcert ssl-root-cert ssl-ca sslcert ssl-cert sslkey ssl-key host hostaddr \
     port dbname user password application_name options statement-cache-capacity";

pub fn options(url: &str) -> Result<AnyConnectOptions> {
    let mut options: AnyConnectOptions = url
        .parse()
        .or_else(|_| refuse("The URL cannot be read. In a password, write / ? # and @ as %2F %3F %23 and %40."))?;
    // The driver would log an unknown parameter with its value, which may be a password.
    let (known, unknown): (Vec<_>, Vec<_>) = options
        .database_url
        .query_pairs()
        .into_owned()
        .partition(|(name, _)| PARAMETERS.split_whitespace().any(|known| Some(known) == name.split('[').next()));
    // After a password with a bare `&` in it, even the name may be a part of one.
    let may_name = known.iter().all(|(name, _)| name != "password");
    for (name, _) in unknown {
        let name = if may_name { &name } else { "after the password" };
        tracing::warn!("The database URL's parameter {name} is not known, and is ignored.");
    }
    for (name, file) in known.iter().filter(|(name, _)| name.starts_with("ssl") && !name.ends_with("mode")) {
        if !file.trim_start().starts_with("-----")
            && let Err(error) = std::fs::File::open(file)
        {
            return refuse(format!("The file that {name} names cannot be read: {error}"));
        }
    }
    options.database_url.query_pairs_mut().clear().extend_pairs(known);
    Ok(options)
}

/// Connects, and adapts `options` for all later connections if there is a PgBouncer in between.
///
/// The driver always sends the start-up parameter `extra_float_digits`, which PgBouncer refuses, and through `sqlx::Any`
/// that cannot be turned off. Parameters are a list of texts that each end in a NUL, and an empty one ends the list.
/// So the database's name, which comes before the driver's parameters, is followed by those that we need and that end.
pub async fn connect(options: &mut AnyConnectOptions) -> Result<AnyConnection> {
    match options.connect().await {
        Err(sqlx::Error::Database(refusal)) if refusal.message().contains("extra_float_digits") => {}
        outcome => return Ok(outcome?),
    }
    let given = PgConnectOptions::try_from(&*options)?;
    let database = given.get_database().unwrap_or(given.get_username());
    let application = given.get_application_name().unwrap_or("mcptt-console");
    // A password file is searched by the database's name, so what it gave for the true one is kept.
    if options.database_url.password().is_none() {
        let _ = options.database_url.set_password(given.to_url_lossy().password());
    }
    let name = format!("{database}\0client_encoding\0UTF8\0application_name\0{application}\0");
    options.database_url.query_pairs_mut().append_pair("dbname", &name);
    Ok(options.connect().await?)
}

/// Only a warning, as all that such a database holds can still be read.
pub async fn check_encoding(connection: &mut AnyConnection) -> Result<()> {
    let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(connection).await?;
    if encoding != "UTF8" {
        tracing::warn!(
            "The database's encoding is {encoding}, so some names cannot be stored or found. Move to one in UTF8."
        );
    }
    Ok(())
}

/// The pool's own checks wait without end, so a connection whose peer has vanished would keep its place for good.
pub fn weed_out_silent(pool: AnyPoolOptions) -> AnyPoolOptions {
    fn answers(connection: &mut AnyConnection) -> BoxFuture<'_, sqlx::Result<bool>> {
        Box::pin(async {
            let answer = tokio::time::timeout(PING_PATIENCE, connection.ping()).await;
            // An error makes the pool drop it without a goodbye, which could hang too.
            Ok(answer.map_err(std::io::Error::from)?.is_ok())
        })
    }
    pool.before_acquire(|connection, _| answers(connection)).after_release(|connection, _| answers(connection))
}

/// Wakes the feed whenever any node announces a change. The feed also polls, so a lost announcement only delays it.
pub async fn listen(cms: &Cms) {
    loop {
        if let Err(error) = listen_once(cms).await {
            tracing::debug!("cannot listen for changes: {error}");
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
    }
}

async fn listen_once(cms: &Cms) -> Result<()> {
    let options = PgConnectOptions::try_from(&*cms.pool.connect_options())?;
    let pool = PgPoolOptions::new().max_connections(1).acquire_timeout(Duration::from_secs(5));
    let mut listener = PgListener::connect_with(&pool.connect_lazy_with(options)).await?;
    listener.listen(CHANNEL).await?;
    while let Ok(announced) = tokio::time::timeout(LONGEST_SILENCE, listener.try_recv()).await {
        announced?;
        cms.database.committed.notify_one();
    }
    Ok(())
}
