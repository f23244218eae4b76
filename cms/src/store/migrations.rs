//! Brings a database's tables and indexes up to this version, while other processes may be doing the same.

use std::time::Duration;

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, Executor, SqlSafeStr};

use super::SqlDialect;
use crate::error::{Error, Result, refuse};

/// These are listed by hand, as `sqlx::migrate!` would have the drivers and the TLS library compiled a second time.
const MIGRATIONS: [(&str, &str); 8] = [
    ("initial", include_str!("../../../migrations/0001_initial.sql")),
    ("groups and handsets", include_str!("../../../migrations/0002_groups_and_handsets.sql")),
    ("subscriptions", include_str!("../../../migrations/0003_subscriptions.sql")),
    ("nodes", include_str!("../../../migrations/0004_nodes.sql")),
    ("quotas and endings", include_str!("../../../migrations/0005_quotas_and_endings.sql")),
    ("defaults and id changes", include_str!("../../../migrations/0006_defaults_and_id_changes.sql")),
    ("teams and schedule", include_str!("../../../migrations/0007_teams_and_schedule.sql")),
    ("handsets", include_str!("../../../migrations/0008_handsets.sql")),
];

/// Tells whether no version has made its tables here yet.
pub async fn is_blank(connection: &mut AnyConnection, dialect: SqlDialect) -> Result<bool> {
    let sql = match dialect {
        SqlDialect::Postgres => "SELECT 1 WHERE to_regclass('change_counter') IS NOT NULL",
        SqlDialect::Sqlite => "SELECT 1 FROM sqlite_schema WHERE name = 'change_counter'",
    };
    Ok(connection.fetch_optional(sql).await?.is_none())
}

pub async fn run(connection: &mut AnyConnection, dialect: SqlDialect) -> Result<()> {
    let mut migrations = Vec::new();
    for (version, (name, sql)) in (1..).zip(MIGRATIONS) {
        migrations.push(Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false));
    }
    let migrator = Migrator::with_migrations(migrations);
    // SQLite has no lock for migrations. Of two processes that start together, one fails, tries again and finds the
    // work done. On PostgreSQL the second waits, however long the first one needs.
    let mut attempts_left = if dialect.is_postgres() { 0 } else { 20 };
    let preamble = if dialect.is_postgres() { "SET lock_timeout = 0" } else { "PRAGMA journal_mode = WAL" };
    loop {
        let attempt = match connection.execute(preamble).await {
            Ok(_) => migrator.run_direct(None, connection, false).await,
            Err(error) => Err(error.into()),
        };
        match attempt {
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
