//! The change log, as far as following and pruning it go. A [`crate::Batch`] writes it.

use sqlx::AnyConnection;

use super::settings::number_setting;
use super::statements::delete_where_in;
use crate::Cms;
use crate::error::Result;

pub(crate) const RECORDS_AT_ONCE: i64 = 5000;

/// The setting with the ID of the last change that has been looked at.
pub(crate) const PRUNED_TO: &str = "history_pruned_to";

/// A record of the change log, as much of it as says who needs to look again.
#[derive(Clone)]
pub struct Signal {
    pub id: i64,
    pub topic: String,
    pub subject: String,
    pub organisation: Option<String>,
}

impl Cms {
    /// The next records after the one with this ID, whichever process wrote them.
    pub async fn signals_after(&self, id: i64) -> Result<Vec<Signal>> {
        signals_after(&mut *self.pool.acquire().await?, id).await
    }

    /// The ID of the newest record in the change log.
    pub async fn last_change(&self) -> Result<i64> {
        last_change(&mut *self.pool.acquire().await?).await
    }
}

pub(crate) async fn last_change(connection: &mut AnyConnection) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT last_id FROM change_counter").fetch_one(connection).await?)
}

pub(crate) async fn signals_after(connection: &mut AnyConnection, id: i64) -> Result<Vec<Signal>> {
    let select =
        sqlx::query_as("SELECT id, topic, subject, organisation FROM changes WHERE id > $1 ORDER BY id LIMIT $2");
    let rows: Vec<(i64, String, String, Option<String>)> =
        select.bind(id).bind(RECORDS_AT_ONCE).fetch_all(connection).await?;
    Ok(rows.into_iter().map(|(id, topic, subject, organisation)| Signal { id, topic, subject, organisation }).collect())
}

/// Changes up to the one with this ID lack what came before them. 0 if nothing was ever pruned.
pub(crate) async fn pruned_to(connection: &mut AnyConnection) -> Result<i64> {
    number_setting(connection, PRUNED_TO).await
}

/// Removes records from the change log, with the versions that they made.
pub(crate) async fn delete_records(transaction: &mut AnyConnection, ids: &[i64]) -> Result<()> {
    for column in ["charges WHERE revision", "revisions WHERE change_id", "changes WHERE id"] {
        delete_where_in(transaction, column, ids).await?;
    }
    Ok(())
}
