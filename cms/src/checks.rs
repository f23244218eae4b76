//! Checks across an organisation's documents. They read the facts that each write leaves beside its document.

use common::address::organisation_xui;
use common::model::Path;
use common::records::{DocumentInfo, ListQuery, Listing};
use common::usage::{Topic, USER_PROFILE};
use sqlx::Row;

use crate::Access;
use crate::error::Result;
use crate::listing::{Filter, Table};

const ALIAS_USED_TWICE: &str = "An alias is used by more than one user.";
const NO_SUCH_TARGET: &str = "A private call contact is no user of the organisation.";

const TABLE: Table<(i64, String, String)> = Table {
    name: "facts",
    columns: "revision, value, path",
    read: |row| Ok((row.try_get("revision")?, row.try_get("value")?, row.try_get("path")?)),
    organisation: "organisation",
    search: "value",
    sort_name: "value",
    time: "revision",
    key: "revision",
};

/// A field that fails a check.
pub struct Offence {
    pub document: DocumentInfo,
    pub path: Path,
    /// The alias or address at fault, if the check is about one.
    pub value: Option<String>,
}

pub(crate) fn topic_name(topic: Topic) -> &'static str {
    match topic {
        Topic::Finding => "finding",
        Topic::Alias => "alias",
        Topic::CallTarget => "target",
    }
}

impl Access {
    /// The checks that the organisation may be failing, each as the sentence that says what is wrong.
    pub async fn checks(&self, domain: &str) -> Result<Vec<String>> {
        let select = sqlx::query_scalar(
            "SELECT DISTINCT value FROM facts WHERE organisation = $1 AND topic = 'finding' ORDER BY value",
        );
        let findings: Vec<String> =
            select.bind(self.principal.list_scope(Some(domain))?).fetch_all(&self.cms.pool).await?;
        Ok(findings.into_iter().chain([NO_SUCH_TARGET, ALIAS_USED_TWICE].map(str::to_owned)).collect())
    }

    pub async fn offences(&self, domain: &str, check: &str, page: u32) -> Result<Listing<Offence>> {
        let filter = match check {
            ALIAS_USED_TWICE => Filter::default().and(
                "topic = 'alias' AND value IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'alias' AND xui <> ?
                                               GROUP BY value HAVING MIN(xui) <> MAX(xui))",
                &[domain, &organisation_xui(domain)],
            ),
            // Whether someone elsewhere exists cannot be told, so only addresses in the organisation's domain count.
            NO_SUCH_TARGET => Filter::default().and(
                "topic = 'target' AND value IN (
                     SELECT value FROM (SELECT DISTINCT value FROM facts WHERE organisation = ? AND topic = 'target') named
                     WHERE value LIKE ? AND NOT EXISTS (SELECT 1 FROM documents WHERE xui = named.value AND auid = ?))",
                &[domain, &format!("%@{domain}"), USER_PROFILE.auid],
            ),
            finding => Filter::default().and("topic = 'finding' AND value = ?", &[finding]),
        };
        let query = ListQuery { organisation: Some(domain.to_owned()), page, ..ListQuery::default() };
        let Listing { rows: facts, total, page } = self.list(&TABLE, filter, &query).await?;
        let mut rows = Vec::new();
        for (revision, value, path) in facts {
            let row = sqlx::query("SELECT * FROM documents WHERE revision = $1")
                .bind(revision)
                .fetch_optional(&self.cms.pool)
                .await?;
            let document = row.as_ref().map(crate::documents::read_info).transpose()?;
            rows.extend(document.map(|document| Offence {
                document,
                path: path.as_str().into(),
                value: Some(value).filter(|value| value != check),
            }));
        }
        Ok(Listing { rows, total, page })
    }
}
