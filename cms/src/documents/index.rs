//! Keeps the facts and the handset coverage of each document's current revision.
//!
//! Each write stores these beside the document, along with its summary, so that lists, checks and matching parse
//! nothing. When a change to the code makes documents give other facts, raise [`VERSION`]: the next start rebuilds the
//! facts and the coverage.

use std::collections::HashSet;
use std::iter;

use common::address::Address;
use common::handset::matching::Audience;
use common::ids::{Domain, GroupId, McpttId};
use common::model::Item;
use common::usage::{Fact, Subject, Usage};
use common::xml::Document;
use sqlx::{AnyConnection, AssertSqlSafe, Executor, Row};

use super::facts::{IndexedFact, facts_of};
use super::{SELECT_WITH_BODIES, parse, read_info, usage_of};
use crate::error::Result;
use crate::store::inserts::{InsertInto, Inserts};
use crate::store::rebuild::begin_rebuild;
use crate::store::statements::{SqlValue, number, text};

/// Raise this whenever a document gives other facts or coverage than before.
const VERSION: &str = "3";
const SETTING: &str = "index_version";
const DOCUMENTS_AT_ONCE: i64 = 200;

/// An indexed value has at most this many bytes, which is more than any ID that can sign in. PostgreSQL indexes at most
/// about 2,700 bytes a row.
const LONGEST_VALUE: usize = 1200;

/// Cuts a value to the length that the indexes hold. A value to look up must be cut in the same way.
pub(crate) fn truncate_for_index(value: &str) -> &str {
    value.get(..value.floor_char_boundary(LONGEST_VALUE)).unwrap_or_default()
}

/// Holds one version's rows for `facts` and `coverage`. Each lacks its first column, the revision, which is not known
/// yet.
pub(super) struct IndexRows {
    coverage: Vec<Vec<SqlValue>>,
    facts: Vec<Vec<SqlValue>>,
}

impl IndexRows {
    /// `facts` are those of the document's summary.
    pub fn of(
        usage: &'static Usage,
        address: &Address,
        domain: &Domain,
        document: &Document,
        mut facts: Vec<Fact>,
    ) -> Self {
        let mut rows = Self { coverage: Vec::new(), facts: Vec::new() };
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
                rows.coverage.push(row);
            }
            facts.extend(users);
        }
        for IndexedFact { topic, value, owner, path } in facts_of(usage, address, document, facts) {
            let row = vec![text(domain.as_str()), text(owner), text(topic.name()), text(value), text(path.as_str())];
            rows.facts.push(row);
        }
        rows
    }

    pub fn add_to(&self, inserts: &mut Inserts, revision: i64) {
        let with_revision = |row: &[SqlValue]| Vec::from_iter(iter::once(number(revision)).chain(row.iter().cloned()));
        for row in &self.coverage {
            inserts.add(InsertInto::Coverage, with_revision(row));
        }
        for row in &self.facts {
            inserts.add(InsertInto::Facts, with_revision(row));
        }
    }
}

/// Indexes every document again if an earlier version did it last.
pub(crate) async fn bring_up_to_date(connection: &mut AnyConnection) -> Result<()> {
    let Some(mut transaction) = begin_rebuild(connection, SETTING, VERSION).await? else { return Ok(()) };
    transaction.execute("DELETE FROM facts; DELETE FROM coverage").await?;
    let mut inserts = Inserts::default();
    let mut last_done = 0;
    loop {
        let select = sqlx::query(AssertSqlSafe(format!(
            "{SELECT_WITH_BODIES} WHERE d.revision > $1 ORDER BY d.revision LIMIT $2"
        )));
        let rows = select.bind(last_done).bind(DOCUMENTS_AT_ONCE).fetch_all(&mut *transaction).await?;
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
            last_done = info.revision;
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
    let select = select.bind(domain.as_str()).bind(user.as_str()).bind(group.as_str());
    Ok(select.fetch_optional(connection).await?.is_some())
}

/// Returns the members of a group's revision. There are none once the revision has been replaced.
pub(crate) async fn members_in(connection: &mut AnyConnection, revision: i64) -> Result<HashSet<String>> {
    let select = sqlx::query_scalar("SELECT value FROM facts WHERE revision = $1 AND (topic || '') = 'member'");
    Ok(select.bind(revision).fetch_all(connection).await?.into_iter().collect())
}
