//! Reads paged, sorted and searched lists, limited to what the principal may see.

use common::text::{fold, name_key};
use common::wire::records::{ListQuery, Listing, PAGE_SIZE, Sort};
use common::wire::teams::NO_TEAM;
use sqlx::any::AnyRow;
use sqlx::{Any, AssertSqlSafe};

use super::Principal;
use crate::Access;
use crate::error::{Result, refuse};
use crate::store::SqlDialect;

/// A search is limited because each of its words becomes a condition in the query.
const MAX_WORDS: usize = 50;
/// A text to search for is cut to this many characters.
const LONGEST_SEARCH_TEXT: usize = 200;

const USERS_OF_TEAM: &str = "SELECT p.mcptt_id FROM teams t
    JOIN placements p ON p.organisation = t.organisation AND p.team = t.id WHERE t.name_key = ?";
const USERS_WITHOUT_TEAM: &str = "SELECT u.mcptt_id FROM users u WHERE NOT EXISTS (
    SELECT 1 FROM placements p WHERE p.organisation = u.organisation AND p.mcptt_id = u.mcptt_id)";

/// Names the table and columns of one list. All of it is constant: what users type is only ever bound.
pub(crate) struct ListSql<T> {
    pub name: &'static str,
    pub columns: &'static str,
    pub read: fn(&AnyRow) -> Result<T>,
    pub organisation: &'static str,
    /// This column holds the text that [`crate::store::search::search_text`] makes.
    pub search: &'static str,
    pub sort_name: &'static str,
    pub time: &'static str,
    /// This column breaks ties in the order, so that no row shows on two pages.
    pub key: &'static str,
    pub about: About,
}

/// Says which user each row of a list is about, for a principal's limit and for the filter by team.
#[derive(Clone, Copy)]
pub(crate) enum About {
    /// The rows belong to the organisation as a whole.
    Nobody,
    /// This column has the user's ID.
    User(&'static str),
    /// The function makes the condition from a query for users' IDs. The condition has that query once.
    Users {
        rows_of: fn(&str) -> String,
        /// The rows that meet this condition belong to no user, and a limit lets them through.
        shared: fn(&Principal) -> String,
    },
}

impl<T> ListSql<T> {
    /// Returns the condition that keeps the rows within the principal's teams.
    pub fn limit_for(&self, principal: &Principal) -> String {
        principal
            .users_in_reach()
            .and_then(|users| self.about.condition(&users, Some(principal)))
            .unwrap_or("1 = 1".into())
    }
}

impl About {
    /// For a principal's limit, the condition also lets the shared rows through.
    fn condition(self, users: &str, limited: Option<&Principal>) -> Option<String> {
        match self {
            Self::Nobody => None,
            Self::User(column) => Some(format!("{column} IN ({users})")),
            Self::Users { rows_of, shared } => Some(match limited {
                Some(principal) => format!("({} OR {})", shared(principal), rows_of(users)),
                None => rows_of(users),
            }),
        }
    }
}

/// Collects the conditions that a list's rows must meet. The list itself adds the search and the organisation.
#[derive(Clone, Default)]
pub(crate) struct Conditions {
    sql: String,
    values: Vec<String>,
    /// Set this if most rows must be looked at, which is far quicker in the table's order than in an index's.
    pub scans_table: bool,
    /// Set this if the condition is costly for one row at a time, which is how PostgreSQL would test it to fill a page
    /// in order.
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
        let text: String = text.chars().take(LONGEST_SEARCH_TEXT).collect();
        let escaped = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
        self.and(&format!("{column} LIKE ? ESCAPE '!'"), &[&format!("%{escaped}%")])
    }

    /// Returns the column's name. If the table is to be scanned, it returns an expression that no index fits.
    pub fn column(&self, name: &str) -> String {
        if self.scans_table { format!("({name} || '')") } else { name.to_owned() }
    }
}

/// Cuts one page out of rows that are all in memory. A page beyond the end gives the last one.
pub(crate) fn page_of<T>(rows: Vec<T>, page: u32) -> Listing<T> {
    let total = u32::try_from(rows.len()).unwrap_or(u32::MAX);
    let page = page.min(total.saturating_sub(1) / PAGE_SIZE);
    let rows = rows.into_iter().skip((page * PAGE_SIZE) as usize).take(PAGE_SIZE as usize).collect();
    Listing { rows, total, page }
}

impl Access {
    pub(crate) async fn list<T>(
        &self,
        list: &ListSql<T>,
        conditions: Conditions,
        query: &ListQuery,
    ) -> Result<Listing<T>> {
        let conditions = self.add_scope_and_search(list, conditions, query)?;
        let count_sql = format!("SELECT COUNT(*) FROM {} WHERE 1 = 1{}", list.name, conditions.sql);
        let mut count = sqlx::query_scalar::<Any, i64>(AssertSqlSafe(count_sql));
        for value in &conditions.values {
            count = count.bind(value);
        }
        let (total, rows) =
            tokio::join!(count.fetch_one(&self.cms.pool), self.select_rows(list, &conditions, query, Some(query.page)));

        let total = u32::try_from(total?).unwrap_or(u32::MAX);
        // A page beyond the end gives the last one.
        let page = query.page.min(total.saturating_sub(1) / PAGE_SIZE);
        let rows =
            if page == query.page { rows? } else { self.select_rows(list, &conditions, query, Some(page)).await? };
        Ok(Listing { rows: rows.iter().map(list.read).collect::<Result<_>>()?, total, page })
    }

    /// Returns the rows of all pages.
    pub(crate) async fn list_all<T>(
        &self,
        list: &ListSql<T>,
        conditions: Conditions,
        query: &ListQuery,
    ) -> Result<Vec<T>> {
        let conditions = self.add_scope_and_search(list, conditions, query)?;
        let rows = self.select_rows(list, &conditions, query, None).await?;
        rows.iter().map(list.read).collect()
    }

    fn add_scope_and_search<T>(
        &self,
        list: &ListSql<T>,
        mut conditions: Conditions,
        query: &ListQuery,
    ) -> Result<Conditions> {
        if let Some(scope) = self.principal.list_scope(query.organisation.as_deref())? {
            let in_scope = format!("{} = ?", conditions.column(list.organisation));
            conditions = conditions.and(&in_scope, &[&scope]);
        }
        conditions = conditions.and(&list.limit_for(&self.principal), &[]);
        let (mut words, team) = query.words_and_team();
        if let Some(team) = team {
            let users = if team == NO_TEAM { USERS_WITHOUT_TEAM } else { USERS_OF_TEAM };
            match list.about.condition(users, None) {
                Some(in_team) => conditions = conditions.and(&in_team, &[&name_key(&team)]),
                None => words.clone_from(&query.search),
            }
        }
        let search = fold(&words).replace('\0', " ");
        if search.split_whitespace().count() > MAX_WORDS {
            return refuse(format!("A search may have up to the limit of {MAX_WORDS} words."));
        }
        for word in search.split_whitespace() {
            conditions = conditions.contains(list.search, word);
        }
        Ok(conditions)
    }

    /// Reads one page, or all rows if `page` is `None`.
    async fn select_rows<T>(
        &self,
        list: &ListSql<T>,
        conditions: &Conditions,
        query: &ListQuery,
        page: Option<u32>,
    ) -> Result<Vec<AnyRow>> {
        let ListSql { name, columns, .. } = list;
        let dialect = self.cms.database.dialect;
        let source = if conditions.filters_before_sorting && dialect.is_postgres() {
            // `OFFSET 0` keeps PostgreSQL from merging the subquery into the outer query.
            format!("(SELECT * FROM {name} WHERE 1 = 1{} OFFSET 0) {name}", conditions.sql)
        } else {
            format!("{name} WHERE 1 = 1{}", conditions.sql)
        };
        let order = order_by(list, conditions, query, dialect);
        let limit = match page {
            Some(page) => format!(" LIMIT {PAGE_SIZE} OFFSET {}", u64::from(page) * u64::from(PAGE_SIZE)),
            None => String::new(),
        };
        let mut select = sqlx::query(AssertSqlSafe(format!("SELECT {columns} FROM {source} ORDER BY {order}{limit}")));
        for value in &conditions.values {
            select = select.bind(value);
        }
        Ok(select.fetch_all(&self.cms.pool).await?)
    }
}

/// Returns the text that follows `ORDER BY`.
fn order_by<T>(list: &ListSql<T>, conditions: &Conditions, query: &ListQuery, dialect: SqlDialect) -> String {
    // SQLite orders text by its bytes, and PostgreSQL by its locale unless it is told otherwise.
    let collation = if dialect.is_postgres() { " COLLATE \"C\"" } else { "" };
    let sort_term = |column: &str| {
        if column == list.time { column.to_owned() } else { format!("{}{collation}", conditions.column(column)) }
    };
    let name_columns = list.sort_name.split(", ");
    let mut terms: Vec<String> = match query.sort {
        Sort::Name => name_columns.map(sort_term).collect(),
        Sort::Organisation => [list.organisation].into_iter().chain(name_columns).map(sort_term).collect(),
        Sort::Time => vec![list.time.to_owned()],
    };
    terms.push(sort_term(list.key));
    terms.dedup();
    let direction = if query.descending { " DESC" } else { "" };
    terms.join(&format!("{direction}, ")) + direction
}
