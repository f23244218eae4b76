//! Holds what is particular to PostgreSQL: its settings, its URL, and listening for other nodes' commits.

use std::time::Duration;

use futures_util::future::BoxFuture;
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use sqlx::{AnyConnection, ConnectOptions, Connection};

use crate::Cms;
use crate::error::{Result, refuse};

/// Each connection runs these statements first, for these reasons:
///
/// - A standby is refused, as its answers may be stale. No server turns into one without closing its connections.
/// - A node that vanishes in the middle of a write must not keep the writers' lock.
/// - No write waits for that lock longer than on SQLite.
/// - Compiling a query takes longer than running any of ours.
/// - A commit must be on disk when it is acknowledged, whatever the server's default.
/// - Documents are compressed under the writers' lock, so they use the quick LZ4 where the server has it.
pub const SETTINGS: &str = "DO $$ BEGIN IF pg_is_in_recovery() THEN
         RAISE 'it is a standby, whose answers may be stale. Promote it, or connect to the primary.'; END IF; END $$;
     SET idle_in_transaction_session_timeout = '20s'; SET lock_timeout = '30s';
     SET default_transaction_isolation = 'read committed'; SET client_min_messages = warning; SET jit = off;
     DO $$ BEGIN IF current_setting('synchronous_commit') = 'off' THEN SET synchronous_commit = on; END IF; END $$;
     DO $$ BEGIN SET default_toast_compression = lz4; EXCEPTION WHEN OTHERS THEN NULL; END $$;";

pub const CHANNEL: &str = "mcptt_changes";
/// A listener that hears nothing for this long connects anew, because its connection may be dead.
const LONGEST_SILENCE: Duration = Duration::from_secs(300);
const PING_TIMEOUT: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

const KNOWN_PARAMETERS: &str = "sslmode ssl-mode sslrootcert ssl-root-cert ssl-ca sslcert ssl-cert sslkey ssl-key host \
     hostaddr port dbname user password application_name options statement-cache-capacity";

/// Tells whether the driver knows a parameter of the URL. The name may have a key in brackets, as `options[jit]` does.
fn is_known_parameter(name: &str) -> bool {
    let without_key = name.split('[').next();
    KNOWN_PARAMETERS.split_whitespace().any(|known| Some(known) == without_key)
}

pub fn options(url: &str) -> Result<AnyConnectOptions> {
    let mut options: AnyConnectOptions = url
        .parse()
        .or_else(|_| refuse("The URL cannot be read. In a password, write / ? # and @ as %2F %3F %23 and %40."))?;
    // The driver would log an unknown parameter with its value, which may be a password.
    let (known, unknown): (Vec<_>, Vec<_>) =
        options.database_url.query_pairs().into_owned().partition(|(name, _)| is_known_parameter(name));
    // After a password with a bare `&` in it, even the name may be a part of one.
    let may_name = known.iter().all(|(name, _)| name != "password");
    for (name, _) in unknown {
        let name = if may_name { &name } else { "after the password" };
        tracing::warn!("The database URL's parameter {name} is not known, and is ignored.");
    }
    for (name, file) in known.iter().filter(|(name, _)| name.starts_with("ssl") && !name.ends_with("mode")) {
        let is_inline_pem = file.trim_start().starts_with("-----");
        if !is_inline_pem && let Err(error) = std::fs::File::open(file) {
            return refuse(format!("The file that {name} names cannot be read: {error}"));
        }
    }
    options.database_url.query_pairs_mut().clear().extend_pairs(known);
    Ok(options)
}

/// Connects, and adapts `options` for all later connections if there is a PgBouncer in between.
///
/// The driver always sends the start-up parameter `extra_float_digits`, which PgBouncer refuses, and through
/// `sqlx::Any` that cannot be turned off. But start-up parameters are a list of texts that each end in a NUL, and an
/// empty text ends the list. The database's name comes before the driver's own parameters. So we append the parameters
/// that we need to that name, and then end the list.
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

/// Warns of an encoding other than UTF-8. It does not refuse one, as all that such a database holds can still be read.
pub async fn check_encoding(connection: &mut AnyConnection) -> Result<()> {
    let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(connection).await?;
    if encoding != "UTF8" {
        tracing::warn!(
            "The database's encoding is {encoding}, so some names cannot be stored or found. Move to one in UTF8."
        );
    }
    Ok(())
}

/// Makes the pool drop connections that do not answer a ping in time. Its own checks wait without end, so a connection
/// whose peer has vanished would keep its place for good.
pub fn drop_silent_connections(pool: AnyPoolOptions) -> AnyPoolOptions {
    fn answers(connection: &mut AnyConnection) -> BoxFuture<'_, sqlx::Result<bool>> {
        Box::pin(async {
            let answer = tokio::time::timeout(PING_TIMEOUT, connection.ping()).await;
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
