//! Builds and runs statements whose length depends on the number of their values.

use std::slice;

use futures_util::future::BoxFuture;
use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{AnyConnection, AssertSqlSafe};

use crate::error::Result;

const IDS_IN_A_STATEMENT: usize = 64;

/// Holds a value to bind. Each type has a null of its own, because PostgreSQL wants to know the type even of a null.
#[derive(Clone, PartialEq)]
pub(crate) enum SqlValue {
    Number(Option<i64>),
    Text(Option<String>),
}

pub(crate) fn number(value: impl Into<Option<i64>>) -> SqlValue {
    SqlValue::Number(value.into())
}

pub(crate) fn text(value: impl Into<String>) -> SqlValue {
    SqlValue::Text(Some(value.into()))
}

pub(crate) fn optional_text(value: Option<&str>) -> SqlValue {
    SqlValue::Text(value.map(str::to_owned))
}

/// Deletes the rows with these IDs. `table_and_column` reads like `facts WHERE revision`.
pub(crate) async fn delete_where_in(
    connection: &mut AnyConnection,
    table_and_column: &'static str,
    ids: &[i64],
) -> Result<()> {
    for chunk in ids.chunks(IDS_IN_A_STATEMENT) {
        let values = pad_to_power_of_two(chunk.iter().map(|id| number(*id)).collect());
        let sql = format!("DELETE FROM {table_and_column} IN {}", placeholders(connection, slice::from_ref(&values)));
        execute(connection, sql, &values).await?;
    }
    Ok(())
}

/// Reads the rows with these keys. `select` ends in the key's columns, and each key has a value for each of them.
pub(crate) async fn select_where_in(
    connection: &mut AnyConnection,
    select: &str,
    mut keys: Vec<Vec<&str>>,
) -> Result<Vec<AnyRow>> {
    // PostgreSQL refuses a NUL, which no stored key has.
    keys.retain(|key| !key.iter().any(|part| part.contains('\0')));
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let keys: Vec<Vec<SqlValue>> = keys.into_iter().map(|key| key.into_iter().map(text).collect()).collect();
    let keys = pad_to_power_of_two(keys);
    // With a bare VALUES, SQLite would use no index for a key of several columns.
    let sql = format!("{select} IN (SELECT * FROM (VALUES {}) wanted)", placeholders(connection, &keys));
    let select = bind_all(sql, keys.iter().flatten());
    Ok(select.fetch_all(connection).await?)
}

pub(crate) fn execute<'v, 'c>(
    connection: &'c mut AnyConnection,
    sql: String,
    values: impl IntoIterator<Item = &'v SqlValue>,
) -> BoxFuture<'c, Result<()>> {
    let statement = bind_all(sql, values);
    Box::pin(async move { Ok(statement.execute(connection).await.map(drop)?) })
}

/// Returns `($1, $2), ($3, $4)` for PostgreSQL. SQLite gets `(?, ?), (?, ?)`, because it has to search for each
/// numbered parameter.
pub(crate) fn placeholders(connection: &AnyConnection, rows: &[Vec<SqlValue>]) -> String {
    let is_sqlite = connection.backend_name() == "SQLite";
    let mut names = (1_usize..).map(|position| if is_sqlite { "?".into() } else { format!("${position}") });
    let mut tuples = Vec::with_capacity(rows.len());
    for row in rows {
        let row_names: Vec<String> = names.by_ref().take(row.len()).collect();
        tuples.push(format!("({})", row_names.join(", ")));
    }
    tuples.join(", ")
}

fn bind_all<'v>(
    sql: String,
    values: impl IntoIterator<Item = &'v SqlValue>,
) -> Query<'static, sqlx::Any, AnyArguments> {
    let mut statement = sqlx::query(AssertSqlSafe(sql));
    for value in values {
        statement = match value {
            SqlValue::Number(number) => statement.bind(*number),
            SqlValue::Text(text) => statement.bind(text.as_deref()),
        };
    }
    statement
}

/// Repeats some keys, so that statements come in few lengths and few have to be prepared.
fn pad_to_power_of_two<T: Clone>(mut keys: Vec<T>) -> Vec<T> {
    let missing = keys.len().next_power_of_two() - keys.len();
    keys.extend_from_within(..missing.min(keys.len()));
    keys
}
