//! Runs the checks across an organisation's documents. They read the facts that each write stores beside its document.

use common::ids::{CheckName, Domain};
use common::model::Path;
use common::usage::Usage;
use common::wire::records::{DocumentInfo, ListQuery, Listing};
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::Access;
use crate::access::paging::{Conditions, ListSql, page_of};
use crate::documents::{read_info, truncate_for_index};
use crate::error::Result;

const TIE: &str = "Two configurations fit some handsets equally well, so their names decide.";

struct Check {
    /// The sentence says what is wrong.
    name: &'static str,
    /// The SQL condition on `facts` finds the fields at fault. Each `?` in it takes the organisation's domain.
    condition: &'static str,
}

/// Nothing tells whether a user or group elsewhere exists, so only addresses in the organisation's domain count.
const CHECKS: [Check; 12] = [
    Check {
        name: "An initial configuration names a default profile that the organisation does not have.",
        condition: "topic = 'wanted-profile'
            AND value NOT IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'default-profile')",
    },
    Check {
        name: "A user has more than one pre-selected profile.",
        condition: "topic = 'pre-selected' AND xui IN (
            SELECT xui FROM facts WHERE organisation = ? AND topic = 'pre-selected'
            GROUP BY xui HAVING MIN(revision) <> MAX(revision))",
    },
    Check {
        name: "An emergency call goes to a group that the user is not in.",
        condition: "topic = 'emergency' AND xui <> 'sip:' || ?
            AND value IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'group')
            AND NOT EXISTS (SELECT 1 FROM facts m
                WHERE m.organisation = ? AND m.topic = 'member' AND m.value = facts.xui AND m.xui = facts.value)",
    },
    Check {
        name: "A document names a group that does not exist.",
        condition: "topic IN ('listed', 'emergency', 'other-group') AND value IN (
            SELECT value FROM (SELECT DISTINCT value FROM facts
                WHERE organisation = ? AND topic IN ('listed', 'emergency', 'other-group')) named
            WHERE (value LIKE '%@' || ? OR value LIKE 'tel:%')
            AND NOT EXISTS (SELECT 1 FROM facts g
                WHERE g.organisation = ? AND g.topic = 'group' AND g.value = named.value))",
    },
    Check {
        name: "A document names a group that is disabled.",
        condition: "topic IN ('listed', 'emergency', 'other-group')
            AND value IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'disabled')",
    },
    Check {
        name: "A profile lists a group that does not have the user as a member.",
        condition: "topic = 'listed' AND xui <> 'sip:' || ?
            AND value IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'group')
            AND NOT EXISTS (SELECT 1 FROM facts m
                WHERE m.organisation = ? AND m.topic = 'member' AND m.value = facts.xui AND m.xui = facts.value)",
    },
    Check {
        name: "A group has a member whose profile does not list it.",
        condition: "topic = 'member'
            AND NOT EXISTS (SELECT 1 FROM facts p
                WHERE p.organisation = ? AND p.topic = 'listed' AND p.value = facts.xui AND p.xui = facts.value)
            AND EXISTS (SELECT 1 FROM documents d
                WHERE d.xui = facts.value AND d.auid = 'org.3gpp.mcptt.user-profile' AND (d.organisation || '') = ?)",
    },
    Check {
        name: "A group has a member who is no user of the organisation.",
        condition: "topic = 'member' AND value LIKE '%@' || ?
            AND NOT EXISTS (SELECT 1 FROM documents d
                WHERE d.xui = facts.value AND d.auid = 'org.3gpp.mcptt.user-profile')",
    },
    Check {
        name: "A layer-2 group ID is used by more than one group.",
        condition: "topic = 'layer-2' AND value IN (
            SELECT value FROM facts WHERE organisation = ? AND topic = 'layer-2'
            GROUP BY value HAVING MIN(xui) <> MAX(xui))",
    },
    Check {
        name: "A User Info ID is used by more than one user.",
        condition: "topic = 'user-info' AND value IN (
            SELECT value FROM facts WHERE organisation = ? AND topic = 'user-info' AND xui <> 'sip:' || ?
            GROUP BY value HAVING MIN(xui) <> MAX(xui))",
    },
    Check {
        name: "A private call contact is no user of the organisation.",
        condition: "topic = 'target' AND value IN (
            SELECT value FROM (SELECT DISTINCT value FROM facts WHERE organisation = ? AND topic = 'target') named
            WHERE value LIKE '%@' || ?
            AND NOT EXISTS (SELECT 1 FROM documents WHERE xui = named.value AND auid = 'org.3gpp.mcptt.user-profile'))",
    },
    Check {
        name: "An alias is used by more than one user.",
        condition: "topic = 'alias' AND value IN (
            SELECT value FROM facts WHERE organisation = ? AND topic = 'alias' AND xui <> 'sip:' || ?
            GROUP BY value HAVING MIN(xui) <> MAX(xui))",
    },
];

/// Points to a field of a stored revision, and holds the value that is at fault.
pub(crate) struct FaultyField {
    pub revision: i64,
    pub value: String,
    pub path: Path,
}

fn read(row: &AnyRow) -> Result<FaultyField> {
    let path = row.try_get::<&str, _>("path")?.into();
    Ok(FaultyField { revision: row.try_get("revision")?, value: row.try_get("value")?, path })
}

const TABLE: ListSql<FaultyField> = ListSql {
    name: "facts",
    columns: "revision, value, path",
    read,
    organisation: "organisation",
    search: "value",
    sort_name: "topic, value, xui",
    time: "revision",
    key: "revision",
};

/// Describes a field that fails a check, or that names a user or group.
pub struct Offence {
    pub document: DocumentInfo,
    pub path: Path,
    /// This is the alias or address at fault, if the check is about one.
    pub value: Option<String>,
}

impl Access {
    /// Returns the checks that the organisation may be failing.
    pub async fn check_names(&self, domain: &Domain) -> Result<Vec<CheckName>> {
        let select = sqlx::query_scalar(
            "SELECT DISTINCT value FROM facts WHERE organisation = $1 AND topic = 'finding' ORDER BY value",
        );
        let findings: Vec<String> =
            select.bind(self.principal.list_scope(Some(domain))?).fetch_all(&self.cms.pool).await?;
        let across_documents = CHECKS.iter().map(|check| check.name).chain([TIE]);
        Ok(findings.iter().map(String::as_str).chain(across_documents).map(CheckName::trusted).collect())
    }

    /// Returns a page of the fields that fail a check.
    pub async fn offences_against(&self, domain: &Domain, name: &CheckName, page: u32) -> Result<Listing<Offence>> {
        let fields = match CHECKS.iter().find(|check| check.name == name.as_str()) {
            Some(check) => self.fields_where(domain, check.condition, &[domain.as_str(); 3], page).await?,
            None if name.as_str() == TIE => page_of(self.ties(domain).await?, page),
            None => self.fields_where(domain, "topic = 'finding' AND value = ?", &[name], page).await?,
        };
        self.with_documents(fields, name).await
    }

    /// Returns a page of the fields in the organisation's other documents that name a user or a group.
    pub async fn references(&self, domain: &str, id: &str, page: u32) -> Result<Listing<Offence>> {
        let condition =
            "topic IN ('emergency', 'handset-user', 'listed', 'member', 'other-group', 'recipient', 'target')
                         AND value = ? AND xui <> ?";
        let fields = self.fields_where(domain, condition, &[truncate_for_index(id); 2], page).await?;
        self.with_documents(fields, id).await
    }

    async fn fields_where(
        &self,
        domain: &str,
        condition: &str,
        values: &[&str],
        page: u32,
    ) -> Result<Listing<FaultyField>> {
        let query = ListQuery { organisation: Some(domain.to_string()), page, ..ListQuery::default() };
        let mut filter = Conditions::default().and(condition, values);
        filter.filters_before_sorting = true;
        self.list(&TABLE, filter, &query).await
    }

    /// Looks up the document of each field. A value that equals `known` is left out, as it tells the caller nothing.
    async fn with_documents(&self, fields: Listing<FaultyField>, known: &str) -> Result<Listing<Offence>> {
        let mut rows = Vec::new();
        for FaultyField { revision, value, path } in fields.rows {
            let row = sqlx::query("SELECT * FROM documents WHERE revision = $1")
                .bind(revision)
                .fetch_optional(&self.cms.pool)
                .await?;
            if let Some(row) = row {
                let value = (value != known).then_some(value);
                rows.push(Offence { document: read_info(&row)?, path, value });
            }
        }
        Ok(Listing { rows, total: fields.total, page: fields.page })
    }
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
