//! Brings the text that lists are searched and ordered by up to this version's folding.

use common::text::fold;
use sqlx::{AnyConnection, AssertSqlSafe, Executor};

use super::rebuild::begin_rebuild;
use crate::error::Result;
use crate::store::search::sort_name;

/// Goes up whenever [`fold`] gives another text than before. Format 4 only lowered the case, and has no such setting.
const VERSION: &str = "1";
const SETTING: &str = "search_version";
const ROWS_AT_ONCE: i64 = 1000;

/// Each table with a `search` column, and its key.
const TABLES_BY_TEXT: [(&str, &str); 4] =
    [("organisations", "domain"), ("tokens", "id"), ("subscriptions", "id"), ("ended_subscriptions", "subscriber")];

pub async fn bring_up_to_date(connection: &mut AnyConnection, is_postgres: bool) -> Result<()> {
    let Some(mut transaction) = begin_rebuild(connection, SETTING, VERSION).await? else { return Ok(()) };
    // Folding changes nothing in ASCII that is in lower case already.
    let is_beyond_ascii =
        if is_postgres { r"search ~ '[^\x01-\x7f]'" } else { "length(CAST(search AS BLOB)) <> length(search)" };
    for (table, key) in TABLES_BY_TEXT {
        let select = format!("SELECT {key}, search FROM {table} WHERE {is_beyond_ascii}");
        let rows: Vec<(String, String)> = sqlx::query_as(AssertSqlSafe(select)).fetch_all(&mut *transaction).await?;
        for (id, search) in rows {
            let update = sqlx::query(AssertSqlSafe(format!("UPDATE {table} SET search = $1 WHERE {key} = $2")));
            update.bind(fold(&search)).bind(id).execute(&mut *transaction).await?;
        }
    }
    fold_changes(&mut transaction, is_beyond_ascii).await?;
    fold_documents(&mut transaction, is_beyond_ascii).await?;
    if is_postgres {
        // Lists are ordered by bytes, and the indexes can give that order only if the column has it.
        transaction.execute(r#"ALTER TABLE documents ALTER COLUMN sort_name TYPE TEXT COLLATE "C""#).await?;
    }
    Ok(transaction.commit().await?)
}

async fn fold_changes(connection: &mut AnyConnection, is_beyond_ascii: &str) -> Result<()> {
    let select = format!("SELECT id, search FROM changes WHERE id > $1 AND {is_beyond_ascii} ORDER BY id LIMIT $2");
    let mut done = 0;
    loop {
        let page = sqlx::query_as(AssertSqlSafe(select.clone())).bind(done).bind(ROWS_AT_ONCE);
        let rows: Vec<(i64, String)> = page.fetch_all(&mut *connection).await?;
        if rows.is_empty() {
            return Ok(());
        }
        for (id, search) in rows {
            let update = sqlx::query("UPDATE changes SET search = $1 WHERE id = $2");
            update.bind(fold(&search)).bind(id).execute(&mut *connection).await?;
            done = id;
        }
    }
}

/// The title is part of `search`, so one beyond ASCII is never missed.
async fn fold_documents(connection: &mut AnyConnection, is_beyond_ascii: &str) -> Result<()> {
    let select = format!(
        "SELECT revision, search, title FROM documents WHERE revision > $1 AND {is_beyond_ascii} ORDER BY revision LIMIT $2"
    );
    let mut done = 0;
    loop {
        let page = sqlx::query_as(AssertSqlSafe(select.clone())).bind(done).bind(ROWS_AT_ONCE);
        let rows: Vec<(i64, String, String)> = page.fetch_all(&mut *connection).await?;
        if rows.is_empty() {
            return Ok(());
        }
        for (revision, search, title) in rows {
            let update = sqlx::query("UPDATE documents SET search = $1, sort_name = $2 WHERE revision = $3");
            update.bind(fold(&search)).bind(sort_name(&title)).bind(revision).execute(&mut *connection).await?;
            done = revision;
        }
    }
}
