//! Reads and writes the named values that the program keeps for itself, in the table `settings`.

use sqlx::AnyConnection;

use crate::error::{Error, Result};

pub(crate) async fn setting(connection: &mut AnyConnection, name: &str) -> Result<Option<String>> {
    Ok(sqlx::query_scalar("SELECT value FROM settings WHERE name = $1").bind(name).fetch_optional(connection).await?)
}

/// Returns 0 for a setting that has never been set.
pub(crate) async fn number_setting(connection: &mut AnyConnection, name: &str) -> Result<i64> {
    setting(connection, name).await?.map_or(Ok(0), |number| number.parse().map_err(Error::internal))
}

pub(crate) async fn set_setting(connection: &mut AnyConnection, name: &str, value: &str) -> Result<()> {
    let sql = "INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2";
    sqlx::query(sql).bind(name).bind(value).execute(connection).await?;
    Ok(())
}
