//! Checks across an organisation's documents. They read the facts that each write leaves beside its document.

use common::model::Path;
use common::wire::records::{DocumentInfo, ListQuery, Listing};
use sqlx::Row;

use crate::Access;
use crate::access::paging::{Filter, Table, page_of};
use crate::documents::indexed;
use crate::error::Result;

const TIE: &str = "Two configurations fit some handsets equally well, so their names decide.";

/// What is wrong, and the condition on `facts` that finds it. Each `?` is the organisation's domain.
///
/// Whether a user or group elsewhere exists cannot be told, so only addresses in the organisation's domain count.
const CHECKS: [(&str, &str); 12] = [
    (
        "An initial configuration names a default profile that the organisation does not have.",
        "topic = 'wanted-profile' AND value NOT IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'default-profile')",
    ),
    (
        "A user has more than one pre-selected profile.",
        "topic = 'pre-selected' AND xui IN (
             SELECT xui FROM facts WHERE organisation = ? AND topic = 'pre-selected' GROUP BY xui HAVING MIN(revision) <> MAX(revision))",
    ),
    (
        "An emergency call goes to a group that the user is not in.",
        "topic = 'emergency' AND xui <> 'sip:' || ?
         AND value IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'group')
         AND NOT EXISTS (SELECT 1 FROM facts m WHERE m.organisation = ? AND m.topic = 'member' AND m.value = facts.xui AND m.xui = facts.value)",
    ),
    (
        "A document names a group that does not exist.",
        "topic IN ('listed', 'emergency', 'other-group') AND value IN (
             SELECT value FROM (SELECT DISTINCT value FROM facts WHERE organisation = ? AND topic IN ('listed', 'emergency', 'other-group')) named
             WHERE (value LIKE '%@' || ? OR value LIKE 'tel:%')
             AND NOT EXISTS (SELECT 1 FROM facts g WHERE g.organisation = ? AND g.topic = 'group' AND g.value = named.value))",
    ),
    (
        "A document names a group that is disabled.",
        "topic IN ('listed', 'emergency', 'other-group') AND value IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'disabled')",
    ),
    (
        "A profile lists a group that does not have the user as a member.",
        "topic = 'listed' AND xui <> 'sip:' || ?
         AND value IN (SELECT value FROM facts WHERE organisation = ? AND topic = 'group')
         AND NOT EXISTS (SELECT 1 FROM facts m WHERE m.organisation = ? AND m.topic = 'member' AND m.value = facts.xui AND m.xui = facts.value)",
    ),
    (
        "A group has a member whose profile does not list it.",
        "topic = 'member'
         AND NOT EXISTS (SELECT 1 FROM facts p WHERE p.organisation = ? AND p.topic = 'listed' AND p.value = facts.xui AND p.xui = facts.value)
         AND EXISTS (SELECT 1 FROM documents d WHERE d.xui = facts.value AND d.auid = 'org.3gpp.mcptt.user-profile' AND (d.organisation || '') = ?)",
    ),
    (
        "A group has a member who is no user of the organisation.",
        "topic = 'member' AND value LIKE '%@' || ?
         AND NOT EXISTS (SELECT 1 FROM documents d WHERE d.xui = facts.value AND d.auid = 'org.3gpp.mcptt.user-profile')",
    ),
    (
        "A layer-2 group ID is used by more than one group.",
        "topic = 'layer-2' AND value IN (
             SELECT value FROM facts WHERE organisation = ? AND topic = 'layer-2' GROUP BY value HAVING MIN(xui) <> MAX(xui))",
    ),
    (
        "A User Info ID is used by more than one user.",
        "topic = 'user-info' AND value IN (
             SELECT value FROM facts WHERE organisation = ? AND topic = 'user-info' AND xui <> 'sip:' || ?
             GROUP BY value HAVING MIN(xui) <> MAX(xui))",
    ),
    (
        "A private call contact is no user of the organisation.",
        "topic = 'target' AND value IN (
             SELECT value FROM (SELECT DISTINCT value FROM facts WHERE organisation = ? AND topic = 'target') named
             WHERE value LIKE '%@' || ?
             AND NOT EXISTS (SELECT 1 FROM documents WHERE xui = named.value AND auid = 'org.3gpp.mcptt.user-profile'))",
    ),
    (
        "An alias is used by more than one user.",
        "topic = 'alias' AND value IN (
             SELECT value FROM facts WHERE organisation = ? AND topic = 'alias' AND xui <> 'sip:' || ?
             GROUP BY value HAVING MIN(xui) <> MAX(xui))",
    ),
];

/// A revision, the value at fault, and the field's path.
pub(crate) type Place = (i64, String, String);

const TABLE: Table<Place> = Table {
    name: "facts",
    columns: "revision, value, path",
    read: |row| Ok((row.try_get("revision")?, row.try_get("value")?, row.try_get("path")?)),
    organisation: "organisation",
    search: "value",
    sort_name: "topic, value, xui",
    time: "revision",
    key: "revision",
};

/// A field that fails a check, or that names a user or group.
pub struct Offence {
    pub document: DocumentInfo,
    pub path: Path,
    /// The alias or address at fault, if the check is about one.
    pub value: Option<String>,
}

impl Access {
    /// The checks that the organisation may be failing, each as the sentence that says what is wrong.
    pub async fn checks(&self, domain: &str) -> Result<Vec<String>> {
        let select = sqlx::query_scalar(
            "SELECT DISTINCT value FROM facts WHERE organisation = $1 AND topic = 'finding' ORDER BY value",
        );
        let findings: Vec<String> =
            select.bind(self.principal.list_scope(Some(domain))?).fetch_all(&self.cms.pool).await?;
        Ok(findings.into_iter().chain(CHECKS.iter().map(|(check, _)| *check).chain([TIE]).map(str::to_owned)).collect())
    }

    pub async fn offences(&self, domain: &str, check: &str, page: u32) -> Result<Listing<Offence>> {
        let places = match CHECKS.iter().find(|(known, _)| *known == check) {
            Some((_, condition)) => self.places(domain, condition, &[domain; 3], page).await?,
            None if check == TIE => page_of(self.ties(domain).await?, page),
            None => self.places(domain, "topic = 'finding' AND value = ?", &[check], page).await?,
        };
        self.with_documents(places, check).await
    }

    /// The fields in the organisation's other documents that name a user or a group.
    pub async fn references(&self, domain: &str, id: &str, page: u32) -> Result<Listing<Offence>> {
        let condition =
            "topic IN ('emergency', 'handset-user', 'listed', 'member', 'other-group', 'recipient', 'target')
                         AND value = ? AND xui <> ?";
        self.with_documents(self.places(domain, condition, &[indexed(id); 2], page).await?, id).await
    }

    async fn places(&self, domain: &str, condition: &str, values: &[&str], page: u32) -> Result<Listing<Place>> {
        let query = ListQuery { organisation: Some(domain.to_owned()), page, ..ListQuery::default() };
        let mut filter = Filter::default().and(condition, values);
        filter.sorts_last = true;
        self.list(&TABLE, filter, &query).await
    }

    /// A value that is `known` to the caller is left out.
    async fn with_documents(&self, places: Listing<Place>, known: &str) -> Result<Listing<Offence>> {
        let mut rows = Vec::new();
        for (revision, value, path) in places.rows {
            let row = sqlx::query("SELECT * FROM documents WHERE revision = $1")
                .bind(revision)
                .fetch_optional(&self.cms.pool)
                .await?;
            let document = row.as_ref().map(crate::documents::read_info).transpose()?;
            rows.extend(document.map(|document| Offence {
                document,
                path: path.as_str().into(),
                value: Some(value).filter(|value| value != known),
            }));
        }
        Ok(Listing { rows, total: places.total, page: places.page })
    }
}

impl Offence {
    /// The document and the field, in words.
    pub fn describe(&self) -> String {
        match common::usage::Usage::by_kind(&self.document.kind) {
            Some(usage) => format!("{} ({}): {}", self.document.title, usage.label, usage.label_of(&self.path)),
            None => self.document.title.clone(),
        }
    }
}
