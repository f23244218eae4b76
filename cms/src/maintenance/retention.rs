//! Removes history that is older than the operator wants to keep.

use std::time::Duration;

use common::usage::RESOURCE_LISTS;
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::Cms;
use crate::error::Result;
use crate::store::change_log::{PRUNED_TO, delete_records, pruned_to};
use crate::store::settings::set_setting;

/// Steps are short, as other writers have to wait for each.
const RECORDS_IN_A_STEP: i64 = 500;

/// Holds what pruning needs to know of a record in the change log.
struct LoggedChange {
    id: i64,
    made_at: i64,
    /// The change replaced the version with this ID.
    previous: Option<i64>,
    made_a_version: bool,
}

fn read_change(row: &AnyRow) -> Result<LoggedChange> {
    Ok(LoggedChange {
        id: row.try_get("id")?,
        made_at: row.try_get("made_at")?,
        previous: row.try_get("previous")?,
        made_a_version: row.try_get::<Option<String>, _>("etag")?.is_some(),
    })
}

impl Cms {
    /// Removes the records from before `time`, and the versions that had been replaced by then. So each document keeps
    /// the version that it had at that time, and every later change can still be shown and undone. Returns the number
    /// of records removed.
    pub async fn prune_history(&self, time: i64) -> Result<usize> {
        let mut removed = 0;
        while let Some(count) = self.prune_step(time).await? {
            removed += count;
            // Another process's writer polls for SQLite's lock, and needs a gap to get it.
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        Ok(removed + self.prune_stranded_versions().await?)
    }

    /// Removes the old versions that no step can find. A step finds a version through the record that replaced it, and
    /// a user's quota may have removed that record.
    async fn prune_stranded_versions(&self) -> Result<usize> {
        let horizon = pruned_to(&mut *self.pool.acquire().await?).await?;
        let select = sqlx::query_scalar(
            "SELECT change_id FROM revisions r WHERE auid = $1 AND change_id <= $2
             AND NOT EXISTS (SELECT 1 FROM documents d WHERE d.revision = r.change_id)
             AND NOT EXISTS (SELECT 1 FROM revisions n WHERE n.auid = r.auid AND n.xui = r.xui AND n.name = r.name
                             AND n.change_id > r.change_id AND n.previous = r.change_id)",
        );
        let stranded: Vec<i64> = select.bind(RESOURCE_LISTS.auid).bind(horizon).fetch_all(&self.pool).await?;
        for ids in stranded.chunks(RECORDS_IN_A_STEP as usize) {
            let _turn = self.write_turn().await?;
            let (mut transaction, _) = self.begin_writing().await?;
            delete_records(&mut transaction, ids).await?;
            transaction.commit().await?;
        }
        Ok(stranded.len())
    }

    /// Prunes the next few records. Returns how many it removed, or `None` if there was nothing left to look at.
    async fn prune_step(&self, time: i64) -> Result<Option<usize>> {
        let _turn = self.write_turn().await?;
        let (mut transaction, _) = self.begin_writing().await?;
        let select = sqlx::query(
            "SELECT c.id, c.made_at, r.previous, r.etag FROM changes c LEFT JOIN revisions r ON r.change_id = c.id
             WHERE c.id > $1 ORDER BY c.id LIMIT $2",
        );
        let select = select.bind(pruned_to(&mut transaction).await?).bind(RECORDS_IN_A_STEP);
        let rows = select.fetch_all(&mut *transaction).await?;
        let changes = rows.iter().map(read_change).collect::<Result<Vec<_>>>()?;
        let mut last = None;
        let mut obsolete = Vec::new();
        for change in changes.into_iter().take_while(|change| change.made_at < time) {
            obsolete.extend(change.previous);
            // A record that made a version stays until a step comes to the record that replaced it.
            if !change.made_a_version {
                obsolete.push(change.id);
            }
            last = Some(change.id);
        }
        let Some(last) = last else { return Ok(None) };
        delete_records(&mut transaction, &obsolete).await?;
        let forget = sqlx::query("DELETE FROM entity_changes WHERE change_set <= $1");
        forget.bind(last).execute(&mut *transaction).await?;
        set_setting(&mut transaction, PRUNED_TO, &last.to_string()).await?;
        transaction.commit().await?;
        Ok(Some(obsolete.len()))
    }
}
