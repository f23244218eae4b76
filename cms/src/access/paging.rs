//! Paged, sorted and searched lists, limited to what the principal may see.

use common::text::fold;
use common::wire::records::{ListQuery, Listing, PAGE_SIZE, Sort};
use sqlx::AssertSqlSafe;
use sqlx::any::AnyRow;

use crate::Access;
use crate::error::{Result, refuse};

/// Each is a condition in the query.
const MAX_WORDS: usize = 50;

/// The SQL of one list. All of it is constant: what users type is only ever bound.
pub(crate) struct ListSql<T> {
    pub name: &'static str,
    pub columns: &'static str,
    pub read: fn(&AnyRow) -> Result<T>,
    pub organisation: &'static str,
    /// Made by [`crate::store::search::search_text`].
    pub search: &'static str,
    pub sort_name: &'static str,
    pub time: &'static str,
    /// Breaks ties, so that no row shows on two pages.
    pub key: &'static str,
}

/// Conditions on a list's rows, besides the search and the organisation.
#[derive(Clone, Default)]
pub(crate) struct Conditions {
    sql: String,
    values: Vec<String>,
    /// Most rows of the table must be looked at, which is far quicker in the table's order than in an index's.
    pub scans: bool,
    /// The condition is costly for one row at a time, which is how PostgreSQL would test it to fill a page in order.
    pub filters_before_sorting: bool,
}

impl Conditions {
    /// Each `?` in `condition` takes the next of `values`.
    pub fn and(mut self, condition: &str, values: &[&str]) -> Self {
        let mut parts = condition.split('?');
        self.sql += &format!(" AND {}", parts.next().unwrap_or_default());
        for (part, value) in parts.zip(values) {
            // PostgreSQL refuses a NUL, and no stored text has one.
            self.values.push(value.replace('\0', " "));
            self.sql += &format!("${}{part}", self.values.len());
        }
        self
    }

    pub fn contains(self, column: &str, text: &str) -> Self {
        let literal =
            text.chars().take(200).collect::<String>().replace('!', "!!").replace('%', "!%").replace('_', "!_");
        self.and(&format!("{column} LIKE ? ESCAPE '!'"), &[&format!("%{literal}%")])
    }

    /// The column as an expression that no index fits, if the table is to be scanned.
    pub fn column(&self, name: &str) -> String {
        if self.scans { format!("({name} || '')") } else { name.to_owned() }
    }
}

/// One page of rows that are all at hand.
pub(crate) fn page_of<T>(rows: Vec<T>, page: u32) -> Listing<T> {
    let total = u32::try_from(rows.len()).unwrap_or(u32::MAX);
    let page = page.min(total.saturating_sub(1) / PAGE_SIZE);
    Listing { rows: rows.into_iter().skip((page * PAGE_SIZE) as usize).take(PAGE_SIZE as usize).collect(), total, page }
}

impl Access {
    pub(crate) async fn list<T>(
        &self,
        table: &ListSql<T>,
        filter: Conditions,
        query: &ListQuery,
    ) -> Result<Listing<T>> {
        let filter = self.narrowed(table, filter, query)?;
        let count =
            sqlx::query_scalar(AssertSqlSafe(format!("SELECT COUNT(*) FROM {} WHERE 1 = 1{}", table.name, filter.sql)));
        let count = filter.values.iter().fold(count, |count, value| count.bind(value)).fetch_one(&self.cms.pool);
        let (total, rows): (std::result::Result<i64, _>, _) =
            tokio::join!(count, self.select(table, &filter, query, Some(query.page)));

        let total = u32::try_from(total?).unwrap_or(u32::MAX);
        let page = query.page.min(total.saturating_sub(1) / PAGE_SIZE);
        let rows = if page == query.page { rows? } else { self.select(table, &filter, query, Some(page)).await? };
        Ok(Listing { rows: rows.iter().map(table.read).collect::<Result<_>>()?, total, page })
    }

    /// Every row, of all pages.
    pub(crate) async fn list_all<T>(
        &self,
        table: &ListSql<T>,
        filter: Conditions,
        query: &ListQuery,
    ) -> Result<Vec<T>> {
        self.select(table, &self.narrowed(table, filter, query)?, query, None).await?.iter().map(table.read).collect()
    }

    fn narrowed<T>(&self, table: &ListSql<T>, mut filter: Conditions, query: &ListQuery) -> Result<Conditions> {
        if let Some(scope) = self.principal.list_scope(query.organisation.as_deref())? {
            let condition = format!("{} = ?", filter.column(table.organisation));
            filter = filter.and(&condition, &[&scope]);
        }
        let search = fold(&query.search).replace('\0', " ");
        if search.split_whitespace().count() > MAX_WORDS {
            return refuse(format!("A search may have up to the limit of {MAX_WORDS} words."));
        }
        Ok(search.split_whitespace().fold(filter, |filter, word| filter.contains(table.search, word)))
    }

    async fn select<T>(
        &self,
        table: &ListSql<T>,
        filter: &Conditions,
        query: &ListQuery,
        page: Option<u32>,
    ) -> Result<Vec<AnyRow>> {
        let ListSql { name, columns, key, .. } = table;
        // SQLite orders text by its bytes, and PostgreSQL by its locale unless it is told otherwise.
        let collation = if self.cms.database.dialect.is_postgres() { " COLLATE \"C\"" } else { "" };
        let as_text = |column: &str| match column == table.time {
            true => column.to_owned(),
            false => format!("{}{collation}", filter.column(column)),
        };
        let mut order = match query.sort {
            Sort::Name => Vec::from_iter(table.sort_name.split(", ").map(as_text)),
            Sort::Organisation => {
                [table.organisation].into_iter().chain(table.sort_name.split(", ")).map(as_text).collect()
            }
            Sort::Time => vec![table.time.to_owned()],
        };
        order.push(as_text(key));
        order.dedup();
        let direction = if query.descending { " DESC" } else { "" };
        let order = order.join(&format!("{direction}, ")) + direction;
        let limit = page.map(|page| format!(" LIMIT {PAGE_SIZE} OFFSET {}", u64::from(page) * u64::from(PAGE_SIZE)));
        let rows = match filter.filters_before_sorting && self.cms.database.dialect.is_postgres() {
            true => format!("(SELECT * FROM {name} WHERE 1 = 1{} OFFSET 0) {name}", filter.sql),
            false => format!("{name} WHERE 1 = 1{}", filter.sql),
        };
        let sql = format!("SELECT {columns} FROM {rows} ORDER BY {order}{}", limit.unwrap_or_default());
        let select = filter.values.iter().fold(sqlx::query(AssertSqlSafe(sql)), |select, value| select.bind(value));
        Ok(select.fetch_all(&self.cms.pool).await?)
    }
}
