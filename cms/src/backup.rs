//! Backups. One is a SQLite database of its own, so the migrations open an old one as they do an old database.

use std::io::Read;
use std::path::Path;

use futures_util::TryStreamExt;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Column, Executor, Row};

use crate::Cms;
use crate::database::{lock_out_writers, set_setting, setting};
use crate::error::{Error, Result, refuse};
use crate::statements;

/// In the order that their foreign keys need. Sessions, sign-in attempts, subscriptions and nodes are of their moment.
const TABLES: [&str; 12] = [
    "settings",
    "change_counter",
    "organisations",
    "users",
    "accounts",
    "tokens",
    "changes",
    "revisions",
    "documents",
    "facts",
    "coverage",
    "live_states",
];
/// The setting that tells a backup from any other SQLite file.
const MARK: &str = "backup";
const SQLITE_FILE: &[u8; 15] = b"SQLite format 3";
const NO_BACKUP: &str = "the backup command did not make it.";
const ROWS_IN_A_STATEMENT: usize = 20;

impl Cms {
    /// Writes the database as it is at one moment to a new file, while others go on writing.
    pub async fn back_up(&self, file: &Path) -> Result<()> {
        if self.last_change().await? == 0 {
            return refuse("The database is empty. Is --database right?");
        }
        if file.exists() {
            return refuse(format!("{} exists already. Choose another name.", file.display()));
        }
        let failure = |error: std::io::Error| Error::Refused(format!("Cannot write {}: {error}", file.display()));
        let file = std::path::absolute(file).map_err(failure)?;
        // Beside the file, so that it appears under its name whole or not at all.
        let folder = tempfile::tempdir_in(file.parent().unwrap_or(&file)).map_err(failure)?;
        let partial = folder.path().join("partial");
        let backup = Self::open(&partial.to_string_lossy()).await?;
        let copied = async {
            let mut target = backup.lean().pool.begin().await?;
            self.copy_to(&mut target).await?;
            set_setting(&mut target, MARK, &self.now().to_string()).await?;
            target.commit().await?;
            Ok::<_, Error>(backup.pool.execute("PRAGMA wal_checkpoint(TRUNCATE)").await?)
        }
        .await;
        backup.close().await;
        copied.and_then(|_| std::fs::rename(partial, &file).map_err(failure))
    }

    /// Fills this database, which must be empty, from a backup of this version or an earlier one.
    pub async fn restore(&self, file: &Path) -> Result<()> {
        let failure =
            |error: &dyn std::fmt::Display| Error::Refused(format!("Cannot read {}: {error}", file.display()));
        // Opening may migrate it, and the backup itself must stay as it is.
        let no_room = |error| Error::Refused(format!("Cannot make a copy in TMPDIR: {error}"));
        let folder = tempfile::tempdir().map_err(no_room)?;
        let copy = folder.path().join("backup");
        let mut source = std::fs::File::open(file).map_err(|error| failure(&error))?;
        let mut start = [0; SQLITE_FILE.len()];
        if source.read_exact(&mut start).is_err() || start != *SQLITE_FILE {
            return Err(failure(&NO_BACKUP));
        }
        let copied = std::fs::File::create(&copy).and_then(|mut own| std::io::copy(&mut start.chain(source), &mut own));
        copied.map_err(no_room)?;
        let backup = Self::open(&copy.to_string_lossy()).await.map_err(|error| failure(&error))?;
        let restored = async {
            if setting(&mut *backup.pool.acquire().await?, MARK).await?.is_none() {
                return Err(failure(&NO_BACKUP));
            }
            let mut target = self.pool.begin().await?;
            // The database stays empty until it is filled.
            if lock_out_writers(&mut target).await? > 0 {
                return refuse("The database is not empty. Restore into a new one.");
            }
            backup.copy_to(&mut target).await?;
            sqlx::query("DELETE FROM settings WHERE name = $1").bind(MARK).execute(&mut *target).await?;
            Ok(target.commit().await?)
        }
        .await;
        backup.close().await;
        restored
    }

    async fn copy_to(&self, target: &mut AnyConnection) -> Result<()> {
        let mut source = self.lean().pool.begin().await?;
        // A transaction of SQLite's sees one moment anyway.
        if source.backend_name() == "PostgreSQL" {
            source.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
            // It waits while the copy is written, and holds up no writer.
            source.execute("SET LOCAL idle_in_transaction_session_timeout = 0").await?;
        }
        target.execute("DELETE FROM settings; DELETE FROM change_counter").await?;
        for table in TABLES {
            let rows = sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))).fetch(&mut *source);
            let mut chunks = rows.try_chunks(ROWS_IN_A_STATEMENT);
            while let Some(rows) = chunks.try_next().await.map_err(|failed| failed.1)? {
                insert(target, table, &rows).await?;
            }
        }
        Ok(())
    }
}

/// Every column is `TEXT` or `BIGINT`. A null is written out, as PostgreSQL wants to know the type of one that is bound.
async fn insert(target: &mut AnyConnection, table: &str, rows: &[AnyRow]) -> Result<()> {
    let names: Vec<_> = rows.iter().take(1).flat_map(Row::columns).map(Column::name).collect();
    let (mut values, mut tuples) = (Vec::new(), Vec::new());
    for row in rows {
        let mut places = Vec::new();
        for column in 0..names.len() {
            match row.try_get::<Option<i64>, _>(column) {
                Ok(None) => {
                    places.push("NULL".to_owned());
                    continue;
                }
                Ok(Some(number)) => values.push(statements::number(number)),
                Err(_) => values.push(statements::text(row.try_get::<String, _>(column)?)),
            }
            places.push(format!("${}", values.len()));
        }
        tuples.push(format!("({})", places.join(", ")));
    }
    let sql = format!("INSERT INTO {table} (\"{}\") VALUES {}", names.join("\", \""), tuples.join(", "));
    statements::execute(target, sql, &values).await
}
