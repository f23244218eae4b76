//! Paged, sorted and searched lists, limited to what the principal may see.

use common::records::{ListQuery, Listing, PAGE_SIZE, Sort};
use sqlx::AssertSqlSafe;
use sqlx::any::AnyRow;

use crate::Access;
use crate::error::Result;

/// More words than this narrow nothing down, and each is a condition in the query.
const MAX_WORDS: usize = 12;

/// The SQL of one list. All of it is constant: what users type is only ever bound.
pub(crate) struct Table<T> {
    pub name: &'static str,
    pub columns: &'static str,
    pub read: fn(&AnyRow) -> Result<T>,
    pub organisation: &'static str,
    /// Lower-case text.
    pub search: &'static str,
    pub sort_name: &'static str,
    pub time: &'static str,
    /// Breaks ties, so that no row shows on two pages.
    pub key: &'static str,
}

/// Makes the text of a `sort_name` column.
pub(crate) fn sort_name(title: &str) -> String {
    let characters: Vec<char> = title.to_lowercase().chars().collect();
    let runs = characters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(String::from_iter);
    runs.map(|run| if run.starts_with(|c: char| c.is_ascii_digit()) { format!("{run:0>10}") } else { run }).collect()
}

/// Makes the text of a `search` column.
pub(crate) fn search_text(parts: &[&str]) -> String {
    parts.join(" ").trim_start().to_lowercase()
}

impl Access {
    /// `only` is a column, and the value that it must have.
    pub(crate) async fn list<T>(
        &self,
        table: &Table<T>,
        only: Option<(&'static str, &str)>,
        query: &ListQuery,
    ) -> Result<Listing<T>> {
        let scope = self.principal.list_scope(query.organisation.as_deref())?;
        let equal = only.into_iter().chain(scope.as_deref().map(|scope| (table.organisation, scope)));
        let mut tests: Vec<_> = equal.map(|(column, value)| (column, "= {}", value.to_owned())).collect();
        for word in query.search.to_lowercase().replace('\0', " ").split_whitespace().take(MAX_WORDS) {
            let word: String = word.chars().take(200).collect();
            let literal = word.replace('!', "!!").replace('%', "!%").replace('_', "!_");
            tests.push((table.search, "LIKE {} ESCAPE '!'", format!("%{literal}%")));
        }
        let mut from = format!("FROM {} WHERE 1 = 1", table.name);
        for (index, (column, test, _)) in tests.iter().enumerate() {
            from += &format!(" AND {column} {}", test.replace("{}", &format!("${}", index + 1)));
        }

        let count = sqlx::query_scalar(AssertSqlSafe(format!("SELECT COUNT(*) {from}")));
        let total: i64 = tests.iter().fold(count, |count, test| count.bind(&test.2)).fetch_one(&self.cms.pool).await?;
        let total = u32::try_from(total).unwrap_or(u32::MAX);
        let page = query.page.min(total.saturating_sub(1) / PAGE_SIZE);

        let Table { columns, sort_name, key, .. } = table;
        let direction = if query.descending { "DESC" } else { "ASC" };
        let order = match query.sort {
            Sort::Name => format!("{sort_name} {direction}"),
            Sort::Organisation => format!("COALESCE({}, '') {direction}, {sort_name}", table.organisation),
            Sort::Time => format!("{} {direction}", table.time),
        };
        let offset = i64::from(page) * i64::from(PAGE_SIZE);
        let sql =
            format!("SELECT {columns} {from} ORDER BY {order}, {key} LIMIT {PAGE_SIZE} OFFSET ${}", tests.len() + 1);
        let select = tests.iter().fold(sqlx::query(AssertSqlSafe(sql)), |select, test| select.bind(&test.2));
        let rows = select.bind(offset).fetch_all(&self.cms.pool).await?;
        Ok(Listing { rows: rows.iter().map(table.read).collect::<Result<_>>()?, total, page })
    }
}
