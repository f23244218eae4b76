//! Removes history that is older than the operator wants to keep.

use common::usage::RESOURCE_LISTS;

use crate::Cms;
use crate::error::Result;
use crate::store::change_log::{PRUNED_TO, delete_records, pruned_to};
use crate::store::settings::set_setting;

/// Other writers wait for one step.
const RECORDS_IN_A_STEP: i64 = 500;

impl Cms {
    /// Removes the records from before `time`, and the versions that had been replaced by then. So each document keeps
    /// the version that it had at that time, and every later change can still be shown and undone. Returns the number
    /// of records removed.
    pub async fn prune_history(&self, time: i64) -> Result<usize> {
        let mut removed = 0;
        while let Some(count) = self.prune_step(time).await? {
            removed += count;
            // Another process's writer polls for SQLite's lock, and needs a gap to get it.
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
        Ok(removed + self.prune_stranded_versions().await?)
    }

    /// A version goes when the record that replaced it is looked at, but a user's quota may have taken that record.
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

    /// `None` if there was nothing left to look at.
    async fn prune_step(&self, time: i64) -> Result<Option<usize>> {
        let _turn = self.write_turn().await?;
        let (mut transaction, _) = self.begin_writing().await?;
        let select = sqlx::query_as(
            "SELECT c.id, c.made_at, r.previous, r.etag FROM changes c LEFT JOIN revisions r ON r.change_id = c.id
             WHERE c.id > $1 ORDER BY c.id LIMIT $2",
        );
        let select = select.bind(pruned_to(&mut transaction).await?).bind(RECORDS_IN_A_STEP);
        let records: Vec<(i64, i64, Option<i64>, Option<String>)> = select.fetch_all(&mut *transaction).await?;
        let mut last = None;
        let mut doomed = Vec::new();
        for (id, _, previous, etag) in records.into_iter().take_while(|(_, made_at, ..)| *made_at < time) {
            // A record that made a version goes when the one that replaced it is looked at.
            doomed.extend(previous.into_iter().chain(etag.is_none().then_some(id)));
            last = Some(id);
        }
        let Some(last) = last else { return Ok(None) };
        delete_records(&mut transaction, &doomed).await?;
        set_setting(&mut transaction, PRUNED_TO, &last.to_string()).await?;
        transaction.commit().await?;
        Ok(Some(doomed.len()))
    }
}
