//! Lists and counts documents.

use common::address::Address;
use common::release::Release;
use common::usage::{self, USER_PROFILE, Usage};
use common::wire::records::{DocumentInfo, ListQuery, Listing, Sort};
use sqlx::AssertSqlSafe;

use super::{not_found, read_info, stored_xui};
use crate::Access;
use crate::access::paging::{About, Conditions, ListSql};
use crate::access::require;
use crate::directory::owners;
use crate::error::Result;

const LIST: ListSql<DocumentInfo> = ListSql {
    name: "documents",
    columns: "*",
    read: read_info,
    organisation: "organisation",
    search: "search",
    sort_name: "sort_name",
    time: "revision",
    key: "revision",
    about: About::Users {
        rows_of: |users| format!("xui IN ({users})"),
        shared: |_| "xui IN ('', 'sip:' || organisation)".into(),
    },
};

impl Access {
    /// Returns one page of the documents in the family of `usage`, from both releases.
    pub async fn documents(&self, usage: &Usage, query: &ListQuery) -> Result<Listing<DocumentInfo>> {
        let mut listing = self.list(&LIST, self.document_conditions(usage, query).await?, query).await?;
        self.count_visible_members(&mut listing.rows).await?;
        Ok(listing)
    }

    /// Returns the documents of all pages.
    pub async fn all_documents(&self, usage: &Usage, query: &ListQuery) -> Result<Vec<DocumentInfo>> {
        let mut documents = self.list_all(&LIST, self.document_conditions(usage, query).await?, query).await?;
        self.count_visible_members(&mut documents).await?;
        Ok(documents)
    }

    /// Returns the documents under the XUI of `home` that the principal may read.
    pub async fn directory(&self, home: &Address) -> Result<Vec<DocumentInfo>> {
        let connection = &mut *self.cms.pool.acquire().await?;
        let domain = owners::organisation_at(connection, home).await?.map(|organisation| organisation.domain);
        // Whoever may read a user's profile may learn what else of theirs they can read.
        require(self.principal.reads(Some(&USER_PROFILE), home, domain.as_deref()))?;
        self.principal.require_reach_at(connection, home).await?;
        domain.as_ref().ok_or_else(not_found)?;
        let select = sqlx::query("SELECT * FROM documents WHERE xui = $1 ORDER BY auid, name").bind(stored_xui(home));
        let mut documents = select.fetch_all(connection).await?.iter().map(read_info).collect::<Result<Vec<_>>>()?;
        documents.retain(|info| self.principal.reads(Usage::by_kind(&info.kind), &info.address, domain.as_deref()));
        Ok(documents)
    }

    /// Returns the first few documents that seem to hold a key, of those that anonymous reads would expose.
    pub async fn exposed_keys(&self, domain: &str) -> Result<Vec<DocumentInfo>> {
        let scope = self.principal.list_scope(Some(domain))?;
        let select = sqlx::query(
            "SELECT * FROM documents WHERE organisation = $1 AND holds_key = 1 ORDER BY sort_name LIMIT 20",
        );
        select.bind(scope).fetch_all(&self.cms.pool).await?.iter().map(read_info).collect()
    }

    /// Counts the documents of each kind in each organisation, as (organisation, kind, number).
    pub async fn document_counts(&self) -> Result<Vec<(String, String, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let in_reach = LIST.limit_for(&self.principal);
        let sql = format!(
            "SELECT organisation, kind, COUNT(*) FROM documents WHERE $1 IN ('', organisation) AND {in_reach}
                   GROUP BY organisation, kind ORDER BY organisation, kind"
        );
        Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(scope).fetch_all(&self.cms.pool).await?)
    }

    /// Counts the profiles that follow each template, as (organisation, template or empty, number).
    pub async fn template_counts(&self) -> Result<Vec<(String, String, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let in_reach = LIST.limit_for(&self.principal);
        let sql = format!(
            "SELECT organisation, template, COUNT(*) FROM documents
                   WHERE (auid || '') = $1 AND $2 IN ('', organisation) AND {in_reach}
                   GROUP BY (organisation || ''), organisation, template ORDER BY 3 DESC, 2"
        );
        Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(USER_PROFILE.auid).bind(scope).fetch_all(&self.cms.pool).await?)
    }

    /// Returns the text of a document from one of the principal's lists, as it was when it was listed.
    pub(crate) async fn body_of(&self, info: &DocumentInfo) -> Result<String> {
        let body = self.cms.finder(None).body_of(info).await?;
        self.visible_text(&info.address, body).await
    }

    /// Returns the releases of the organisations that a list covers.
    pub async fn releases(&self, domain: Option<&str>) -> Result<Vec<Release>> {
        let select =
            sqlx::query_scalar("SELECT DISTINCT release FROM organisations WHERE $1 IN ('', domain) ORDER BY release");
        let names: Vec<String> =
            select.bind(self.principal.list_scope(domain)?.unwrap_or_default()).fetch_all(&self.cms.pool).await?;
        Ok(names.iter().filter_map(|name| Release::by_name(name)).collect())
    }

    async fn document_conditions(&self, usage: &Usage, query: &ListQuery) -> Result<Conditions> {
        let is_narrowed = !query.search.trim().is_empty() || query.template.is_some() || query.permission.is_some();
        let mut conditions = Conditions::default();
        // Profiles are nearly all of the table.
        conditions.scans_table = usage.is(&USER_PROFILE) && (is_narrowed || query.sort == Sort::Time);
        // Only the releases in use are asked for, because with a single kind the index gives the order too.
        let releases = match usage.release {
            Some(_) => self.releases(query.organisation.as_deref()).await?,
            None => Release::ALL.into(),
        };
        let kinds: Vec<&str> = usage::every_kind()
            .filter(|other| other.is(usage) && releases.iter().any(|release| other.is_in(*release)))
            .map(|other| other.kind)
            .collect();
        let column = conditions.column("kind");
        conditions = if kinds.len() == 2 {
            conditions.and(&format!("{column} IN (?, ?)"), &kinds)
        } else {
            conditions.and(&format!("{column} = ?"), &[kinds.first().unwrap_or(&usage.kind)])
        };
        if let Some(template) = &query.template {
            conditions = conditions.and("template = ?", &[template]);
        }
        if let Some(action) = &query.permission {
            conditions = conditions.contains("permissions", &format!(" {action} "));
        }
        Ok(conditions)
    }
}
