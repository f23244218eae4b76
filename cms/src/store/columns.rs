//! Reads the types that are stored as `BIGINT` for want of a column type of their own.

use sqlx::Row;
use sqlx::any::AnyRow;

use crate::error::{Error, Result};

pub(crate) fn read_flag(row: &AnyRow, column: &str) -> Result<bool> {
    Ok(row.try_get::<i64, _>(column)? != 0)
}

pub(crate) fn read_u32(row: &AnyRow, column: &str) -> Result<u32> {
    u32::try_from(row.try_get::<i64, _>(column)?).map_err(Error::internal)
}
