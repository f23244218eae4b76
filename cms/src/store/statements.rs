//! Statements whose length depends on the number of their values.

use futures_util::future::BoxFuture;
use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{AnyConnection, AssertSqlSafe};

use crate::error::Result;

const IDS_IN_A_STATEMENT: usize = 64;

/// PostgreSQL wants to know the type even of a null.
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

/// `column` names a table and a column, as in `facts WHERE revision`.
pub(crate) async fn delete_where_in(connection: &mut AnyConnection, column: &'static str, ids: &[i64]) -> Result<()> {
    for ids in ids.chunks(IDS_IN_A_STATEMENT) {
        let ids = [padded(Vec::from_iter(ids.iter().map(|id| number(*id))))];
        execute(connection, format!("DELETE FROM {column} IN {}", placeholders(connection, &ids)), &ids[0]).await?;
    }
    Ok(())
}

/// `select` ends in the columns that each of `keys` has the values of.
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
    let keys = padded(Vec::from_iter(keys.into_iter().map(|key| Vec::from_iter(key.into_iter().map(text)))));
    // With a bare VALUES, SQLite would use no index for a key of several columns.
    let sql = format!("{select} IN (SELECT * FROM (VALUES {}) wanted)", placeholders(connection, &keys));
    let select = bound(sql, keys.iter().flatten());
    Ok(select.fetch_all(connection).await?)
}

pub(crate) fn execute<'v, 'c>(
    connection: &'c mut AnyConnection,
    sql: String,
    values: impl IntoIterator<Item = &'v SqlValue>,
) -> BoxFuture<'c, Result<()>> {
    let statement = bound(sql, values);
    Box::pin(async move { Ok(statement.execute(connection).await.map(drop)?) })
}

/// `($1, $2), ($3, $4)`, or `(?, ?), (?, ?)` for SQLite, which finds numbered parameters by searching.
pub(crate) fn placeholders(connection: &AnyConnection, rows: &[Vec<SqlValue>]) -> String {
    let is_sqlite = connection.backend_name() == "SQLite";
    let mut names = (1_usize..).map(|place| if is_sqlite { "?".into() } else { format!("${place}") });
    let rows = rows.iter().map(|row| format!("({})", Vec::from_iter(names.by_ref().take(row.len())).join(", ")));
    Vec::from_iter(rows).join(", ")
}

fn bound<'v>(sql: String, values: impl IntoIterator<Item = &'v SqlValue>) -> Query<'static, sqlx::Any, AnyArguments> {
    values.into_iter().fold(sqlx::query(AssertSqlSafe(sql)), |statement, value| match value {
        SqlValue::Number(number) => statement.bind(*number),
        SqlValue::Text(text) => statement.bind(text.as_deref()),
    })
}

/// Repeats some, so that few statements have to be prepared.
fn padded<T: Clone>(mut keys: Vec<T>) -> Vec<T> {
    keys.extend_from_within(..(keys.len().next_power_of_two() - keys.len()).min(keys.len()));
    keys
}
