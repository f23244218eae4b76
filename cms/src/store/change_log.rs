//! Follows and prunes the change log. A [`crate::Batch`] writes it.

use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use super::settings::number_setting;
use super::statements::delete_where_in;
use crate::Cms;
use crate::error::Result;

pub(crate) const RECORDS_AT_ONCE: i64 = 5000;

/// This setting holds the ID of the last change that pruning has looked at.
pub(crate) const PRUNED_TO: &str = "history_pruned_to";

/// Holds the part of a change record that tells who needs to look again.
#[derive(Clone)]
pub struct Signal {
    pub id: i64,
    pub topic: String,
    pub subject: String,
    pub organisation: Option<String>,
}

impl Cms {
    /// Returns the next records after the one with this ID, whichever process wrote them.
    pub async fn signals_after(&self, id: i64) -> Result<Vec<Signal>> {
        signals_after(&mut *self.pool.acquire().await?, id).await
    }

    /// Returns the ID of the newest record in the change log.
    pub async fn last_change(&self) -> Result<i64> {
        last_change(&mut *self.pool.acquire().await?).await
    }
}

pub(crate) async fn last_change(connection: &mut AnyConnection) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT last_id FROM change_counter").fetch_one(connection).await?)
}

pub(crate) async fn signals_after(connection: &mut AnyConnection, id: i64) -> Result<Vec<Signal>> {
    let select = sqlx::query("SELECT id, topic, subject, organisation FROM changes WHERE id > $1 ORDER BY id LIMIT $2");
    let rows = select.bind(id).bind(RECORDS_AT_ONCE).fetch_all(connection).await?;
    rows.iter().map(read_signal).collect()
}

fn read_signal(row: &AnyRow) -> Result<Signal> {
    Ok(Signal {
        id: row.try_get("id")?,
        topic: row.try_get("topic")?,
        subject: row.try_get("subject")?,
        organisation: row.try_get("organisation")?,
    })
}

/// Returns the ID up to which changes lack the versions that came before them, or 0 if nothing was ever pruned.
pub(crate) async fn pruned_to(connection: &mut AnyConnection) -> Result<i64> {
    number_setting(connection, PRUNED_TO).await
}

/// Removes records from the change log, with the versions that they made.
pub(crate) async fn delete_records(transaction: &mut AnyConnection, ids: &[i64]) -> Result<()> {
    for table_and_column in ["charges WHERE revision", "revisions WHERE change_id", "changes WHERE id"] {
        delete_where_in(transaction, table_and_column, ids).await?;
    }
    Ok(())
}
