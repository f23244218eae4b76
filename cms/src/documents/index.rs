//! The facts and handset coverage that are kept beside each document's current revision.

use std::collections::HashSet;

use common::address::Address;
use common::handset::matching::Audience;
use common::ids::{Domain, GroupId, McpttId};
use common::model::Item;
use common::usage::{Fact, Subject, Topic, Usage};
use common::xml::Document;
use sqlx::{AnyConnection, AssertSqlSafe, Executor, Row};

use super::{SELECT_WITH_BODIES, parse, read_info, usage_of};
use crate::error::Result;
use crate::store::inserts::{InsertInto, Inserts};
use crate::store::rebuild::begin_rebuild;
use crate::store::statements::{SqlValue, number, text};

/// Goes up whenever a document gives other facts or coverage than before.
const VERSION: &str = "2";
const SETTING: &str = "index_version";
const DOCUMENTS_AT_ONCE: i64 = 200;

/// In bytes, and more than any ID that can sign in. PostgreSQL indexes at most about 2,700 bytes a row.
const LONGEST_VALUE: usize = 1200;

/// As the `topic` column has it.
pub(crate) fn topic_name(topic: Topic) -> &'static str {
    match topic {
        Topic::Finding => "finding",
        Topic::Alias => "alias",
        Topic::CallTarget => "target",
        Topic::Recipient => "recipient",
        Topic::ListedGroup => "listed",
        Topic::EmergencyGroup => "emergency",
        Topic::OtherGroup => "other-group",
        Topic::Group => "group",
        Topic::DisabledGroup => "disabled",
        Topic::Member => "member",
        Topic::Layer2Id => "layer-2",
        Topic::UserInfoId => "user-info",
        Topic::HandsetUser => "handset-user",
        Topic::DefaultProfile => "default-profile",
        Topic::WantedDefaultProfile => "wanted-profile",
        Topic::PreSelected => "pre-selected",
    }
}

/// A value as the indexes have it.
pub(crate) fn truncate_for_index(value: &str) -> &str {
    value.get(..value.floor_char_boundary(LONGEST_VALUE)).unwrap_or_default()
}

/// One version's rows in `facts` and `coverage`, each without its first column, the revision.
pub(super) struct IndexRows(Vec<(InsertInto, Vec<SqlValue>)>);

impl IndexRows {
    /// `facts` are those of the document's summary.
    pub fn of(
        usage: &'static Usage,
        address: &Address,
        domain: &Domain,
        document: &Document,
        mut facts: Vec<Fact>,
    ) -> Self {
        let mut rows = Vec::new();
        if let Some(root) = Item::root(usage, document).filter(|_| usage.subject == Subject::Handset) {
            let Audience { handsets, users } = Audience::of(address, &root);
            for covered in handsets {
                let row = vec![
                    text(domain.as_str()),
                    text(usage.kind),
                    text(truncate_for_index(&covered.key)),
                    text(covered.pattern),
                    number(i64::from(covered.low)),
                    number(i64::from(covered.high)),
                    number(i64::from(covered.closeness.rank())),
                    number(i64::from(users.is_empty())),
                    text(covered.path.as_str()),
                ];
                rows.push((InsertInto::Coverage, row));
            }
            facts.extend(users);
        }
        for Fact { topic, value, path, about } in &facts {
            let owner = truncate_for_index(about.as_deref().unwrap_or(address.owner()));
            let row = vec![
                text(domain.as_str()),
                text(owner),
                text(topic_name(*topic)),
                text(truncate_for_index(value)),
                text(path.as_str()),
            ];
            rows.push((InsertInto::Facts, row));
        }
        Self(rows)
    }

    pub fn add_to(&self, inserts: &mut Inserts, revision: i64) {
        for (table, row) in &self.0 {
            inserts.add(*table, Vec::from_iter([number(revision)].into_iter().chain(row.iter().cloned())));
        }
    }
}

/// Indexes every document again if an earlier version did it last.
pub(crate) async fn bring_up_to_date(connection: &mut AnyConnection) -> Result<()> {
    let Some(mut transaction) = begin_rebuild(connection, SETTING, VERSION).await? else { return Ok(()) };
    transaction.execute("DELETE FROM facts; DELETE FROM coverage").await?;
    let mut inserts = Inserts::default();
    let mut done = 0;
    loop {
        let select = sqlx::query(AssertSqlSafe(format!(
            "{SELECT_WITH_BODIES} WHERE d.revision > $1 ORDER BY d.revision LIMIT $2"
        )));
        let rows = select.bind(done).bind(DOCUMENTS_AT_ONCE).fetch_all(&mut *transaction).await?;
        if rows.is_empty() {
            break;
        }
        for row in rows {
            let info = read_info(&row)?;
            let document = parse(&row.try_get::<String, _>("body")?)?;
            let usage = usage_of(&info.kind)?;
            let address = &info.address;
            let facts = usage.summary(address, &document).facts;
            IndexRows::of(usage, address, &info.domain(), &document, facts).add_to(&mut inserts, info.revision);
            done = info.revision;
        }
        inserts.send(&mut transaction).await?;
    }
    Ok(transaction.commit().await?)
}

pub(crate) async fn has_member(
    connection: &mut AnyConnection,
    domain: &Domain,
    group: &GroupId,
    user: &McpttId,
) -> Result<bool> {
    let select = sqlx::query(
        "SELECT revision FROM facts WHERE organisation = $1 AND topic = 'member' AND value = $2 AND xui = $3",
    );
    Ok(select
        .bind(domain.as_str())
        .bind(user.as_str())
        .bind(group.as_str())
        .fetch_optional(connection)
        .await?
        .is_some())
}

/// There are none once the revision has been replaced.
pub(crate) async fn members_in(connection: &mut AnyConnection, revision: i64) -> Result<HashSet<String>> {
    let select = sqlx::query_scalar("SELECT value FROM facts WHERE revision = $1 AND (topic || '') = 'member'");
    Ok(select.bind(revision).fetch_all(connection).await?.into_iter().collect())
}
