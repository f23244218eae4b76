//! Rebuilds what is derived from the stored data, once for each version of the way it is derived.

use sqlx::{Any, AnyConnection, Connection, Transaction};

use super::settings::{set_setting, setting};
use super::write_lock::lock_out_writers;
use crate::error::Result;

/// Begins a transaction that holds the writers' lock, and whose commit records `version` in the setting `name`. Returns
/// `None` if the setting has this version already.
pub async fn begin_rebuild<'c>(
    connection: &'c mut AnyConnection,
    name: &str,
    version: &str,
) -> Result<Option<Transaction<'c, Any>>> {
    if setting(connection, name).await?.as_deref() == Some(version) {
        return Ok(None);
    }
    let mut transaction = connection.begin().await?;
    lock_out_writers(&mut transaction).await?;
    // Another process may have done the work meanwhile.
    if setting(&mut transaction, name).await?.as_deref() == Some(version) {
        return Ok(None);
    }
    set_setting(&mut transaction, name, version).await?;
    Ok(Some(transaction))
}
