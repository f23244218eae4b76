//! Stores what the fleet has besides documents, such as teams and the schedule.
//!
//! An entity is one row, with its whole value as JSON. A plan changes entities as it does documents, and each change is
//! remembered with the old and the new value. So every kind of entity has previews, history and undo in the same way.

use common::ids::{ChangeSetId, Domain};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AnyPool, AssertSqlSafe, Row};

use crate::Batch;
use crate::access::batch::ChangeRecord;
use crate::error::{Error, Result};
use crate::store::statements::{SqlValue, execute, number, optional_text, placeholders, select_where_in, text};

const ROWS_AT_ONCE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EntityKind {
    Team,
    Placement,
    Entry,
    Handset,
}

/// Says how one kind of entity is stored and logged.
struct Layout {
    /// The table also has the columns `organisation` and `details`.
    table: &'static str,
    key_column: &'static str,
    /// Each of these repeats the JSON field of the same name.
    columns: &'static [&'static str],
    /// For a kind whose keys are numbers, this column of `organisations` has the last one that was given out.
    counter: Option<&'static str>,
    /// The change log tells of the entity under this topic.
    topic: &'static str,
}

impl EntityKind {
    const ALL: &[Self] = &[Self::Team, Self::Placement, Self::Entry, Self::Handset];

    fn layout(self) -> Layout {
        match self {
            Self::Team => Layout {
                table: "teams",
                key_column: "id",
                columns: &["name_key"],
                counter: Some("last_team"),
                topic: "team",
            },
            Self::Placement => {
                Layout { table: "placements", key_column: "mcptt_id", columns: &["team"], counter: None, topic: "user" }
            }
            Self::Entry => Layout {
                table: "schedule",
                key_column: "id",
                columns: &["due_at"],
                counter: Some("last_entry"),
                topic: "schedule",
            },
            Self::Handset => Layout {
                table: "handsets",
                key_column: "id",
                columns: &["mcptt_id", "status", "label_key", "sort_name", "search"],
                counter: None,
                topic: "handset",
            },
        }
    }

    pub fn name(self) -> &'static str {
        self.layout().table
    }
}

pub(crate) trait Entity: Serialize + DeserializeOwned {
    const KIND: EntityKind;

    /// Identifies the entity within its organisation.
    fn key(&self) -> String;

    /// Returns what the change log says of a change, or `None` if the documents that change with it say enough.
    fn log_line(old: Option<&Self>, new: Option<&Self>) -> Option<LogLine>;
}

#[derive(Clone)]
pub(crate) struct LogLine {
    pub action: &'static str,
    pub subject: String,
}

/// Holds one entity before and after a change, as JSON. It is `None` where the entity does not exist.
#[derive(Clone)]
pub(crate) struct EntityChange {
    pub kind: EntityKind,
    pub domain: Domain,
    pub key: String,
    pub old: Option<String>,
    pub new: Option<String>,
    pub log_line: Option<LogLine>,
}

impl EntityChange {
    /// Returns the old and the new value. The caller has checked the kind.
    pub fn versions<E: Entity>(&self) -> Result<[Option<E>; 2]> {
        Ok([self.old.as_deref().map(decode).transpose()?, self.new.as_deref().map(decode).transpose()?])
    }
}

pub(crate) fn decode<E: Entity>(details: &str) -> Result<E> {
    serde_json::from_str(details).map_err(Error::internal)
}

/// Says which of an organisation's entities to read.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'w> {
    All,
    Keys(&'w [&'w str]),
    /// One of the layout's columns has this text.
    With {
        column: &'static str,
        value: &'w str,
    },
}

/// Returns each entity's key and JSON. The caller checks access.
pub(crate) async fn read_details(
    pool: &AnyPool,
    kind: EntityKind,
    domain: &Domain,
    wanted: Wanted<'_>,
) -> Result<Vec<(String, String)>> {
    let Layout { table, key_column, .. } = kind.layout();
    let (columns, keys) = match wanted {
        Wanted::All => ("organisation".to_owned(), vec![vec![domain.as_str()]]),
        Wanted::Keys(keys) => {
            (format!("(organisation, {key_column})"), keys.iter().map(|key| vec![domain.as_str(), key]).collect())
        }
        Wanted::With { column, value } => (format!("(organisation, {column})"), vec![vec![domain.as_str(), value]]),
    };
    let select = format!("SELECT {key_column}, details FROM {table} WHERE {columns}");
    let mut found = Vec::new();
    for chunk in keys.chunks(ROWS_AT_ONCE) {
        for row in select_where_in(&mut *pool.acquire().await?, &select, chunk.into()).await? {
            found.push((row.try_get(0)?, row.try_get(1)?));
        }
    }
    Ok(found)
}

/// Returns the entities as they are stored, in no order. The caller checks access.
pub(crate) async fn read<E: Entity>(pool: &AnyPool, domain: &Domain, wanted: Wanted<'_>) -> Result<Vec<E>> {
    read_details(pool, E::KIND, domain, wanted).await?.iter().map(|(_, details)| decode(details)).collect()
}

/// Returns the highest number that an entity of this kind has ever had in the organisation.
pub(crate) async fn last_number(pool: &AnyPool, kind: EntityKind, domain: &Domain) -> Result<i64> {
    let Some(counter) = kind.layout().counter else { return Ok(0) };
    let select = sqlx::query_scalar(AssertSqlSafe(format!("SELECT {counter} FROM organisations WHERE domain = $1")));
    Ok(select.bind(domain.as_str()).fetch_one(pool).await?)
}

pub(crate) async fn changed_by(connection: &mut AnyConnection, change_set: ChangeSetId) -> Result<Vec<EntityChange>> {
    let select = sqlx::query("SELECT * FROM entity_changes WHERE change_set = $1");
    select.bind(change_set.number()).fetch_all(connection).await?.iter().map(read_change).collect()
}

fn read_change(row: &AnyRow) -> Result<EntityChange> {
    let name: &str = row.try_get("kind")?;
    let kind = EntityKind::ALL.iter().find(|kind| kind.name() == name);
    Ok(EntityChange {
        kind: *kind.ok_or_else(|| Error::Internal(format!("This version does not know the table {name}.")))?,
        domain: Domain::trusted(row.try_get::<&str, _>("organisation")?),
        key: row.try_get("entity")?,
        old: row.try_get("old_details")?,
        new: row.try_get("new_details")?,
        log_line: None,
    })
}

impl Batch<'_> {
    /// Refuses if any of the organisation's entities has changed after the record of the change log with this ID.
    ///
    /// What a plan does to one entity depends on others, as a move does on the team. One test for all is simple, and it
    /// is what makes a scheduled entry run only once.
    pub(crate) async fn require_entities_unchanged(&mut self, domain: &Domain, since: i64) -> Result<()> {
        let select =
            sqlx::query("SELECT 1 FROM entity_changes WHERE change_set > $1 AND organisation = $2 LIMIT 1").bind(since);
        match select.bind(domain.as_str()).fetch_optional(&mut *self.transaction).await? {
            Some(_) => Err(Error::overtaken("changed a team, a handset or the schedule")),
            None => Ok(()),
        }
    }

    /// Stores, remembers and logs the changes. The caller has checked access.
    pub(crate) async fn change_entities(&mut self, changes: &[EntityChange]) -> Result<()> {
        let are_alike = |one: &EntityChange, next: &EntityChange| one.kind == next.kind && one.domain == next.domain;
        for chunk in changes.chunk_by(are_alike).flat_map(|run| run.chunks(ROWS_AT_ONCE)) {
            self.write_entities(chunk).await?;
            for change in chunk {
                change.log_line.iter().for_each(|line| self.log_entity(change, line));
            }
            self.send_all_inserts().await?;
        }
        // A batch without a record would be rolled back.
        if let Some(change) = changes.first().filter(|_| !self.has_written_in_change_set()) {
            self.log_entity(change, &LogLine { action: "changed", subject: change.key.clone() });
        }
        self.send_all_inserts().await
    }

    fn log_entity(&mut self, change: &EntityChange, LogLine { action, subject }: &LogLine) {
        let topic = change.kind.layout().topic;
        self.queue_record(ChangeRecord { topic, action, subject, organisation: Some(&change.domain) });
    }

    /// All of the changes are of one kind and one organisation.
    async fn write_entities(&mut self, changes: &[EntityChange]) -> Result<()> {
        let Some(EntityChange { kind, domain, .. }) = changes.first() else { return Ok(()) };
        let Layout { table, key_column, columns, counter, .. } = kind.layout();
        let mut replaced = Vec::new();
        let mut rows = Vec::new();
        let mut history = Vec::new();
        for EntityChange { key, old, new, .. } in changes {
            let identity = vec![text(domain.as_str()), text(key)];
            replaced.extend(old.as_ref().map(|_| identity.clone()));
            if let Some(details) = new {
                rows.push([identity.clone(), vec![text(details)], column_values(details, columns)?].concat());
            }
            let versions = vec![optional_text(old.as_deref()), optional_text(new.as_deref())];
            history.push([identity, vec![number(self.change_set()), text(table)], versions].concat());
        }
        let names = [&["organisation", key_column, "details"], columns].concat().join(", ");
        let history_names = "organisation, entity, change_set, kind, old_details, new_details";
        for (start, rows, end) in [
            (
                format!("DELETE FROM {table} WHERE (organisation, {key_column}) IN (SELECT * FROM (VALUES"),
                replaced,
                ") old)",
            ),
            (format!("INSERT INTO {table} ({names}) VALUES"), rows, ""),
            (format!("INSERT INTO entity_changes ({history_names}) VALUES"), history, ""),
        ] {
            if !rows.is_empty() {
                let sql = format!("{start} {}{end}", placeholders(&self.transaction, &rows));
                execute(&mut self.transaction, sql, rows.iter().flatten()).await?;
            }
        }
        let highest = changes.iter().filter_map(|change| change.key.parse::<i64>().ok()).max();
        if let Some((counter, highest)) = counter.zip(highest) {
            let sql = format!("UPDATE organisations SET {counter} = $1 WHERE domain = $2 AND {counter} < $1");
            execute(&mut self.transaction, sql, &[number(highest), text(domain.as_str())]).await?;
        }
        Ok(())
    }
}

/// A missing value stands for a text, as only a column of texts may be null.
fn column_values(details: &str, columns: &[&str]) -> Result<Vec<SqlValue>> {
    let fields: Value = serde_json::from_str(details).map_err(Error::internal)?;
    let value_of = |column: &&str| match fields.get(column) {
        Some(Value::Number(value)) => number(value.as_i64()),
        Some(Value::Bool(flag)) => number(i64::from(*flag)),
        other => optional_text(other.and_then(Value::as_str)),
    };
    Ok(columns.iter().map(value_of).collect())
}
