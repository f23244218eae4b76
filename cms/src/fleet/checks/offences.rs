//! Lists the fields that fail a check, or that name a user or a group.

use common::ids::Domain;
use common::model::Path;
use common::usage::Usage;
use common::value::Referent;
use common::wire::records::{DocumentInfo, ListQuery, Listing};
use sqlx::Row;
use sqlx::any::AnyRow;

use super::catalogue::{Cause, Check, Method};
use super::rule::{DOMAIN, Rule, SUBJECT};
use crate::Access;
use crate::access::paging::{About, Conditions, ListSql, page_of};
use crate::documents::facts::FactTopic;
use crate::documents::{read_info, truncate_for_index};
use crate::error::{Error, Result};

/// Points to a field of a stored revision, and holds the value that is at fault.
pub(crate) struct FaultyField {
    pub revision: i64,
    pub owner: String,
    pub value: String,
    pub path: Path,
}

fn read(row: &AnyRow) -> Result<FaultyField> {
    Ok(FaultyField {
        revision: row.try_get("revision")?,
        owner: row.try_get("xui")?,
        value: row.try_get("value")?,
        path: row.try_get::<&str, _>("path")?.into(),
    })
}

/// This expression gives the user whom a fact is about.
pub(super) const USER_OF_FACT: &str = "(CASE WHEN topic = 'member' THEN value ELSE xui END)";

const TABLE: ListSql<FaultyField> = ListSql {
    name: "facts",
    columns: "revision, xui, value, path",
    read,
    organisation: "organisation",
    search: "value",
    sort_name: "topic, value, xui",
    time: "revision",
    key: "revision",
    about: About::User(USER_OF_FACT),
};

/// Describes a field that fails a check, or that names a user or group.
pub struct Offence {
    pub document: DocumentInfo,
    pub path: Path,
    /// This is the alias or address at fault, if the check is about one.
    pub value: Option<String>,
}

impl Offence {
    /// Names the document and the field, in words.
    pub fn describe(&self) -> String {
        match Usage::by_kind(&self.document.kind) {
            Some(usage) => format!("{} ({}): {}", self.document.title, usage.label, usage.label_of(&self.path)),
            None => self.document.title.clone(),
        }
    }
}

impl Access {
    /// Returns a page of the fields behind a finding. With an empty subject, they are those of the whole check.
    pub async fn fields_failing(
        &self,
        domain: &str,
        check: &str,
        subject: &str,
        page: u32,
    ) -> Result<Listing<Offence>> {
        let domain = &self.organisation(domain).await?.id();
        let check = Check::by_id(check).ok_or_else(|| Error::NotFound(format!("check “{check}”")))?;
        self.offences_by(domain, check.method, check.cause, subject, page).await
    }

    pub(crate) async fn offences_by(
        &self,
        domain: &Domain,
        method: Method,
        cause: Cause,
        subject: &str,
        page: u32,
    ) -> Result<Listing<Offence>> {
        let fields = match method {
            Method::Facts(rule) => {
                self.list(&TABLE, breaking(rule, cause, domain, subject), &query_in(domain, page)).await?
            }
            Method::Ties if self.principal.is_limited_to_teams() => page_of(Vec::new(), page),
            Method::Ties => page_of(self.ties(domain).await?.into_iter().map(|tie| tie.into_field()).collect(), page),
            Method::NoDefaultEmergencyGroup | Method::NoDispatcher => page_of(Vec::new(), page),
        };
        let repeats_the_check = matches!(method, Method::Facts(Rule::Present { values: [_, ..], .. }));
        self.with_documents(fields, |value| repeats_the_check || value.is_empty()).await
    }

    /// Returns every field behind a check's findings, or behind the one with this subject.
    pub(crate) async fn all_failing(&self, domain: &Domain, check: &Check, subject: &str) -> Result<Vec<FaultyField>> {
        // A check with one common finding has none about a subject.
        let Some(rule) = check.rule().filter(|_| subject.is_empty() || check.cause != Cause::Common) else {
            return Ok(Vec::new());
        };
        self.list_all(&TABLE, breaking(rule, check.cause, domain, subject), &query_in(domain, 0)).await
    }

    /// Returns a page of the fields in the organisation's other documents that name a user or a group.
    pub async fn references(&self, domain: &str, id: &str, page: u32) -> Result<Listing<Offence>> {
        let topics = [Referent::User, Referent::Group].map(FactTopic::naming).concat();
        let condition = format!("topic IN {} AND value = ? AND xui <> ?", FactTopic::sql_list(&topics));
        let mut conditions = Conditions::default().and(&condition, &[truncate_for_index(id); 2]);
        conditions.filters_before_sorting = true;
        let fields = self.list(&TABLE, conditions, &query_in(domain, page)).await?;
        self.with_documents(fields, |value| value == id).await
    }

    /// Looks up the document of each field. A value is left out if it would tell the caller nothing new.
    async fn with_documents(
        &self,
        fields: Listing<FaultyField>,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Listing<Offence>> {
        let mut rows = Vec::new();
        for FaultyField { revision, value, path, .. } in fields.rows {
            let select = sqlx::query("SELECT * FROM documents WHERE revision = $1").bind(revision);
            if let Some(row) = select.fetch_optional(&self.cms.pool).await? {
                let value = (!is_known(&value)).then_some(value);
                rows.push(Offence { document: read_info(&row)?, path, value });
            }
        }
        Ok(Listing { rows, total: fields.total, page: fields.page })
    }
}

fn query_in(domain: &str, page: u32) -> ListQuery {
    ListQuery { organisation: Some(domain.to_owned()), page, ..ListQuery::default() }
}

fn breaking(rule: Rule, cause: Cause, domain: &Domain, subject: &str) -> Conditions {
    let subject_column = match cause {
        Cause::Value if !subject.is_empty() => Some("value"),
        Cause::Owner if !subject.is_empty() => Some("xui"),
        _ => None,
    };
    let condition = rule.condition(subject_column);
    let value_at = |(start, _)| match condition.get(start..) {
        Some(rest) if rest.starts_with(SUBJECT) => subject,
        _ => domain.as_str(),
    };
    let values: Vec<&str> = condition.match_indices('{').map(value_at).collect();
    let mut conditions = Conditions::default().and(&condition.replace(DOMAIN, "?").replace(SUBJECT, "?"), &values);
    conditions.filters_before_sorting = true;
    conditions
}
