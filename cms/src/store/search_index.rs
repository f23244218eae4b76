//! Brings the text that lists are searched and ordered by up to this version's folding.

use common::text::fold;
use sqlx::{AnyConnection, AssertSqlSafe, Executor, Row};

use super::SqlDialect;
use super::rebuild::begin_rebuild;
use super::search::sort_name;
use crate::error::Result;

/// Raise this whenever [`fold`] gives another text than before. A database of format 4 only lowered the case, and has
/// no such setting.
const VERSION: &str = "1";
const SETTING: &str = "search_version";
const ROWS_AT_ONCE: i64 = 1000;

/// These tables have a `search` column and a text key. Each pair names a table and its key.
const TABLES_WITH_TEXT_KEYS: [(&str, &str); 4] =
    [("organisations", "domain"), ("tokens", "id"), ("subscriptions", "id"), ("ended_subscriptions", "subscriber")];

pub async fn bring_up_to_date(connection: &mut AnyConnection, dialect: SqlDialect) -> Result<()> {
    let Some(mut transaction) = begin_rebuild(connection, SETTING, VERSION).await? else { return Ok(()) };
    // Folding changes nothing in ASCII that is in lower case already.
    let is_beyond_ascii = match dialect {
        SqlDialect::Postgres => r"search ~ '[^\x01-\x7f]'",
        SqlDialect::Sqlite => "length(CAST(search AS BLOB)) <> length(search)",
    };
    for (table, key) in TABLES_WITH_TEXT_KEYS {
        let select = format!("SELECT {key}, search FROM {table} WHERE {is_beyond_ascii}");
        for row in sqlx::query(AssertSqlSafe(select)).fetch_all(&mut *transaction).await? {
            let id: String = row.try_get(key)?;
            let search: String = row.try_get("search")?;
            let update = sqlx::query(AssertSqlSafe(format!("UPDATE {table} SET search = $1 WHERE {key} = $2")));
            update.bind(fold(&search)).bind(id).execute(&mut *transaction).await?;
        }
    }
    fold_changes(&mut transaction, is_beyond_ascii).await?;
    fold_documents(&mut transaction, is_beyond_ascii).await?;
    if dialect.is_postgres() {
        // Lists are ordered by bytes, and the indexes can give that order only if the column has it.
        transaction.execute(r#"ALTER TABLE documents ALTER COLUMN sort_name TYPE TEXT COLLATE "C""#).await?;
    }
    Ok(transaction.commit().await?)
}

async fn fold_changes(connection: &mut AnyConnection, is_beyond_ascii: &str) -> Result<()> {
    let select = format!("SELECT id, search FROM changes WHERE id > $1 AND {is_beyond_ascii} ORDER BY id LIMIT $2");
    let mut last_done = 0;
    loop {
        let page = sqlx::query(AssertSqlSafe(select.clone())).bind(last_done).bind(ROWS_AT_ONCE);
        let rows = page.fetch_all(&mut *connection).await?;
        if rows.is_empty() {
            return Ok(());
        }
        for row in rows {
            let id: i64 = row.try_get("id")?;
            let search: String = row.try_get("search")?;
            let update = sqlx::query("UPDATE changes SET search = $1 WHERE id = $2");
            update.bind(fold(&search)).bind(id).execute(&mut *connection).await?;
            last_done = id;
        }
    }
}

/// Also makes `sort_name` anew. The title is part of `search`, so no title beyond ASCII is missed.
async fn fold_documents(connection: &mut AnyConnection, is_beyond_ascii: &str) -> Result<()> {
    let select = format!(
        "SELECT revision, search, title FROM documents WHERE revision > $1 AND {is_beyond_ascii}
         ORDER BY revision LIMIT $2"
    );
    let mut last_done = 0;
    loop {
        let page = sqlx::query(AssertSqlSafe(select.clone())).bind(last_done).bind(ROWS_AT_ONCE);
        let rows = page.fetch_all(&mut *connection).await?;
        if rows.is_empty() {
            return Ok(());
        }
        for row in rows {
            let revision: i64 = row.try_get("revision")?;
            let search: String = row.try_get("search")?;
            let title: String = row.try_get("title")?;
            let update = sqlx::query("UPDATE documents SET search = $1, sort_name = $2 WHERE revision = $3");
            update.bind(fold(&search)).bind(sort_name(&title)).bind(revision).execute(&mut *connection).await?;
            last_done = revision;
        }
    }
}
