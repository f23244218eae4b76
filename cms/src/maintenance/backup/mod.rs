//! Writes and restores backups. Each is a SQLite database of its own, so the migrations open an old one as they do an
//! old database.

mod checksum;
mod inspection;

use std::path::Path;

use futures_util::TryStreamExt;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Column, Executor, Row};

use super::whole_file::ScratchFolder;
use crate::Cms;
use crate::error::{Error, Result, refuse};
use crate::store::settings::set_setting;
use crate::store::statements;
use crate::store::write_lock::lock_out_writers;
use inspection::BackupFault;

/// A backup has these tables, in the order that their foreign keys need. It leaves out sessions, sign-in attempts,
/// subscriptions and nodes, which would mean nothing later.
const TABLES: &[&str] = &[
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
    "charges",
    "value_changes",
    "teams",
    "placements",
    "schedule",
    "entity_changes",
    "handsets",
    "sightings",
    "fetches",
];
/// This setting tells a backup from any other SQLite file.
const MARK: &str = "backup";
const ROWS_IN_A_STATEMENT: usize = 20;

/// Holds a backup that has been checked, and is ready to be restored.
pub struct Backup {
    /// A copy is opened, as opening may migrate it, and the file itself must stay as it is.
    copy: Cms,
    has_checksum: bool,
    _scratch: ScratchFolder,
}

impl Backup {
    /// Refuses a file that is damaged, or is no backup. It needs room for a copy in the folder for temporary files.
    pub async fn open(file: &Path) -> Result<Self> {
        let refusal = |fault: BackupFault| Error::Refused(fault.describe(file));
        let scratch =
            ScratchFolder::within(&std::env::temp_dir()).map_err(|error| refusal(BackupFault::NoRoom(error)))?;
        let original = file.to_owned();
        let copy = scratch.file();
        let inspected = tokio::task::spawn_blocking(move || inspection::copy_and_check(&original, &copy));
        let has_checksum = inspected.await.map_err(Error::internal)?.map_err(refusal)?;
        let copy = Cms::open(&scratch.file().to_string_lossy()).await;
        let copy = copy.map_err(|error| Error::Refused(format!("Cannot read {}: {error}", file.display())))?;
        Ok(Self { copy, has_checksum, _scratch: scratch })
    }

    /// A backup of format 4 or earlier has no checksum. Its structure and its documents' texts are checked all the
    /// same.
    pub fn has_checksum(&self) -> bool {
        self.has_checksum
    }

    pub async fn close(self) {
        self.copy.close().await;
    }
}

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
        let scratch = ScratchFolder::beside(file).map_err(failure)?;
        let backup = Self::open(&scratch.file().to_string_lossy()).await?;
        let copied = async {
            let mut target = backup.with_low_memory_pool().pool.begin().await?;
            self.copy_to(&mut target).await?;
            set_setting(&mut target, MARK, &self.now().to_string()).await?;
            target.commit().await?;
            Ok::<_, Error>(backup.pool.execute("PRAGMA wal_checkpoint(TRUNCATE)").await?)
        }
        .await;
        backup.close().await;
        copied?;
        let partial = scratch.file();
        tokio::task::spawn_blocking(move || checksum::append(&partial))
            .await
            .map_err(Error::internal)?
            .map_err(failure)?;
        scratch.publish_new(file).map_err(failure)
    }

    /// Fills this database, which must be empty, from a backup of this version or an earlier one.
    pub async fn restore(&self, file: &Path) -> Result<()> {
        let backup = Backup::open(file).await?;
        let restored = self.restore_from(&backup).await;
        backup.close().await;
        restored
    }

    /// Works like [`Self::restore`], on a backup that is open already.
    pub async fn restore_from(&self, backup: &Backup) -> Result<()> {
        self.fill_from(&backup.copy).await
    }

    /// Copies all of another database into this one, which must be empty.
    pub(crate) async fn fill_from(&self, source: &Self) -> Result<()> {
        let mut target = self.pool.begin().await?;
        // The lock keeps the database empty until it is filled.
        if lock_out_writers(&mut target).await? > 0 {
            return refuse("The database is not empty. Restore into a new one.");
        }
        source.copy_to(&mut target).await?;
        sqlx::query("DELETE FROM settings WHERE name = $1").bind(MARK).execute(&mut *target).await?;
        Ok(target.commit().await?)
    }

    async fn copy_to(&self, target: &mut AnyConnection) -> Result<()> {
        let mut source = self.with_low_memory_pool().pool.begin().await?;
        // A transaction of SQLite's sees one moment anyway.
        if source.backend_name() == "PostgreSQL" {
            source.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
            // The transaction is idle while the copy is written, and holds up no writer.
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

/// Inserts rows of any table, as every column is `TEXT` or `BIGINT`. A null is written into the SQL, as PostgreSQL
/// wants to know the type of one that is bound.
async fn insert(target: &mut AnyConnection, table: &str, rows: &[AnyRow]) -> Result<()> {
    let names: Vec<_> = rows.iter().take(1).flat_map(Row::columns).map(Column::name).collect();
    let mut values = Vec::new();
    let mut tuples = Vec::new();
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
