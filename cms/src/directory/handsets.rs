//! Stores the inventory of handsets, and says whose each one is.
//!
//! The inventory has two sources. What people say of a handset is an entity, with history and undo. What requests say is
//! in `sightings`, with a row for each user who has named the handset. An instance ID is only a claim, so a request
//! never changes whose a handset is: it belongs to the user that people gave it to, or else to the first who named it.

use std::collections::HashSet;

use common::handset::matching::Handset;
use common::ids::{ChangeSetId, Domain};
use common::text::name_key;
use serde::{Deserialize, Serialize};
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Row};

use super::entities::{Entity, EntityKind, LogLine, decode};
use super::users::ManagedUser;
use crate::Batch;
use crate::error::Result;
use crate::store::search::{search_text, sort_name};

/// The change log tells of handsets under this topic.
pub(crate) const HANDSET_TOPIC: &str = "handset";

/// An instance ID in the inventory has at most this many bytes.
pub(crate) const LONGEST_ID: usize = 200;

const VALUES_AT_ONCE: usize = 64;

/// This stands where a table would, and has one row for each handset. A handset never seen has the times 0.
/// Nobody comes to own a lost handset by naming it.
pub(crate) const INVENTORY: &str = "(
    SELECT i.*,
        LOWER(i.id || ' ' || REPLACE(i.id, '-', '') || ' ' || COALESCE(i.mcptt_id, '')) || ' ' || i.words AS search,
        (SELECT COALESCE(MIN(s.first_seen), 0) FROM sightings s WHERE s.organisation = i.organisation
            AND s.handset = i.id AND (i.mcptt_id IS NULL OR s.mcptt_id || '' = i.mcptt_id)) AS first_seen,
        (SELECT COALESCE(MAX(s.last_seen), 0) FROM sightings s WHERE s.organisation = i.organisation
            AND s.handset = i.id AND (i.mcptt_id IS NULL OR s.mcptt_id || '' = i.mcptt_id)) AS last_seen
    FROM (
        SELECT h.organisation, h.id, h.mcptt_id, h.status, h.label_key, h.sort_name, h.search AS words, h.details
        FROM handsets h WHERE h.status <> 'removed' AND (h.mcptt_id IS NOT NULL OR h.status = 'lost' OR NOT EXISTS (
            SELECT 1 FROM sightings c WHERE c.organisation = h.organisation AND c.handset = h.id
            AND c.released_with IS NULL))
        UNION ALL
        SELECT c.organisation, c.handset, c.mcptt_id, COALESCE(h.status, 'listed'), COALESCE(h.label_key, ''),
            COALESCE(h.sort_name, '~' || c.handset), COALESCE(h.search, ''), COALESCE(h.details, '')
        FROM sightings c
        LEFT JOIN handsets h ON h.organisation = c.organisation AND h.id = c.handset AND h.status <> 'removed'
        WHERE c.released_with IS NULL AND h.mcptt_id IS NULL AND COALESCE(h.status, '') <> 'lost' AND NOT EXISTS (
            SELECT 1 FROM sightings e WHERE e.organisation = c.organisation AND e.handset = c.handset
            AND e.released_with IS NULL AND (e.claim_order, e.mcptt_id) < (c.claim_order, c.mcptt_id))
    ) i) inventory";

/// Gives the user of the handset that the change record `c` is about, even if the handset has been removed since.
pub(crate) const USER_OF_RECORD: &str = "CASE WHEN c.topic = 'handset' THEN COALESCE(
    (SELECT h.mcptt_id FROM handsets h WHERE h.organisation = c.organisation AND h.id = c.subject),
    (SELECT s.mcptt_id FROM sightings s WHERE s.organisation = c.organisation AND s.handset = c.subject
     AND s.released_with IS NULL ORDER BY s.claim_order LIMIT 1)) END";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    #[default]
    Listed,
    Lost,
    /// The row stays, so that the removal of a handset that was only seen has something to undo.
    Removed,
}

/// Holds what people have said of a handset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct StoredHandset {
    pub id: String,
    pub label: String,
    pub model: String,
    #[serde(rename = "mcptt_id")]
    pub user: Option<String>,
    pub status: Status,
    /// This goes up with each report and removal, so that undoing an old one cannot take back a later one.
    pub reports: u32,
    label_key: String,
    sort_name: String,
    search: String,
}

impl StoredHandset {
    pub fn new(id: &str, user: Option<String>) -> Self {
        Self { id: id.to_owned(), user, ..Self::default() }
    }

    /// Fills in the fields that lists search and sort by. Handsets without a label come last.
    pub fn indexed(self) -> Self {
        Self {
            label_key: name_key(&self.label),
            sort_name: if self.label.is_empty() { format!("~{}", self.id) } else { sort_name(&self.label) },
            search: search_text(&[&self.label, &self.model]),
            ..self
        }
    }

    pub fn is_lost(&self) -> bool {
        self.status == Status::Lost
    }

    /// Names the handset in a sentence.
    pub fn title(&self) -> String {
        let number = Handset::from_canonical(&self.id).printed_imei().unwrap_or_else(|| self.id.clone());
        if self.label.is_empty() { number } else { format!("{} ({number})", self.label) }
    }
}

impl Entity for StoredHandset {
    const KIND: EntityKind = EntityKind::Handset;

    fn key(&self) -> String {
        self.id.clone()
    }

    fn log_line(old: Option<&Self>, new: Option<&Self>) -> Option<LogLine> {
        let status = |version: Option<&Self>| version.map_or(Status::Removed, |handset| handset.status);
        let is_new_report = old.map(|old| old.reports) < new.map(|new| new.reports);
        let action = match (status(old), status(new)) {
            (Status::Lost, Status::Lost) if !is_new_report => "changed",
            (_, Status::Lost) => "reported lost",
            (Status::Lost, _) => "unblocked",
            (Status::Removed, Status::Removed) if new.is_none() => "added",
            (_, Status::Removed) => "removed",
            (Status::Removed, Status::Listed) => "added",
            (Status::Listed, Status::Listed) => "changed",
        };
        Some(LogLine { action, subject: new.or(old)?.id.clone() })
    }
}

/// Holds one row of [`INVENTORY`].
#[derive(Clone)]
pub(crate) struct InventoryRow {
    pub domain: Domain,
    /// Its user is filled in, even if only a request has told of them.
    pub handset: StoredHandset,
    pub first_seen: Option<i64>,
    pub last_seen: Option<i64>,
}

pub(crate) const INVENTORY_COLUMNS: &str = "organisation, id, mcptt_id, details, first_seen, last_seen";

pub(crate) fn read_inventory_row(row: &AnyRow) -> Result<InventoryRow> {
    let details: &str = row.try_get("details")?;
    let stored = if details.is_empty() { StoredHandset::new(row.try_get("id")?, None) } else { decode(details)? };
    let time = |column| row.try_get(column).map(|time: i64| (time > 0).then_some(time));
    Ok(InventoryRow {
        domain: Domain::trusted(row.try_get::<&str, _>("organisation")?),
        handset: StoredHandset { user: row.try_get("mcptt_id")?, ..stored },
        first_seen: time("first_seen")?,
        last_seen: time("last_seen")?,
    })
}

/// Returns the organisation's handsets that have one of these values in a column. The caller checks access.
pub(crate) async fn inventory_with(
    connection: &mut AnyConnection,
    domain: &Domain,
    column: &'static str,
    values: &[&str],
) -> Result<Vec<InventoryRow>> {
    let select = format!("SELECT {INVENTORY_COLUMNS} FROM {INVENTORY} WHERE organisation = $1 AND {column}");
    select_among(connection, &select, domain, values).await?.iter().map(read_inventory_row).collect()
}

/// Returns the IDs of the organisation's lost handsets. The caller checks access.
pub(crate) async fn lost_in(connection: &mut AnyConnection, domain: &Domain) -> Result<HashSet<String>> {
    let select = sqlx::query_scalar("SELECT id FROM handsets WHERE organisation = $1 AND status = 'lost'");
    Ok(select.bind(domain.as_str()).fetch_all(connection).await?.into_iter().collect())
}

/// Runs a query that has the domain as `$1` and ends in a column, for the rows with any of the values there.
///
/// The values are a plain list, as only such a condition is carried into both halves of [`INVENTORY`].
pub(crate) async fn select_among(
    connection: &mut AnyConnection,
    select: &str,
    domain: &Domain,
    values: &[&str],
) -> Result<Vec<AnyRow>> {
    let mut rows = Vec::new();
    for chunk in values.chunks(VALUES_AT_ONCE) {
        // Values are repeated, so that few statements have to be prepared.
        let length = chunk.len().next_power_of_two();
        let places = Vec::from_iter((2..length + 2).map(|place| format!("${place}"))).join(", ");
        let mut query = sqlx::query(AssertSqlSafe(format!("{select} IN ({places})"))).bind(domain.as_str());
        for position in 0..length {
            // PostgreSQL refuses a NUL, which no stored value has.
            query = query.bind(chunk.get(position % chunk.len()).map(|value| value.replace('\0', " ")));
        }
        rows.extend(query.fetch_all(&mut *connection).await?);
    }
    Ok(rows)
}

impl Batch<'_> {
    /// Takes a handset from all who have named it, except for `keeper`.
    pub(crate) async fn release_handset(&mut self, domain: &Domain, id: &str, keeper: Option<&str>) -> Result<()> {
        let update = sqlx::query(
            "UPDATE sightings SET released_with = $1
             WHERE organisation = $2 AND handset = $3 AND mcptt_id <> $4 AND released_with IS NULL",
        );
        let update = update.bind(self.change_set()).bind(domain.as_str()).bind(id).bind(keeper.unwrap_or_default());
        Ok(update.execute(&mut *self.transaction).await.map(drop)?)
    }

    /// Takes from a deleted user the handsets that they have named, and forgets what those have fetched.
    pub(crate) async fn release_handsets_of(&mut self, user: &ManagedUser) -> Result<()> {
        let update = sqlx::query(
            "UPDATE sightings SET released_with = $1 WHERE organisation = $2 AND mcptt_id = $3 AND released_with IS NULL",
        );
        let update = update.bind(self.change_set()).bind(user.domain.as_str()).bind(user.id.as_str());
        update.execute(&mut *self.transaction).await?;
        for sql in [
            "DELETE FROM fetches WHERE organisation = $1 AND mcptt_id = $2",
            // Undoing a report must not let a deleted user in, or whoever gets their ID.
            "UPDATE tokens SET lost_with = NULL WHERE organisation = $1 AND mcptt_id = $2 AND lost_with IS NOT NULL",
        ] {
            sqlx::query(sql).bind(user.domain.as_str()).bind(user.id.as_str()).execute(&mut *self.transaction).await?;
        }
        Ok(())
    }

    /// Gives back the handsets that a change set has taken from those who had named them, unless they are deleted.
    pub(crate) async fn restore_claims(&mut self, domain: &Domain, released_with: ChangeSetId) -> Result<()> {
        let update = sqlx::query(
            "UPDATE sightings SET released_with = NULL WHERE released_with = $1 AND organisation || '' = $2
             AND NOT EXISTS (SELECT 1 FROM users u WHERE u.mcptt_id = sightings.mcptt_id AND u.deleted = 1)",
        );
        Ok(update.bind(released_with.number()).bind(domain.as_str()).execute(&mut *self.transaction).await.map(drop)?)
    }

    /// Gives what a user's handsets have been seen to do to the user's new ID.
    pub(crate) async fn move_sightings(&mut self, from: &ManagedUser, to: &ManagedUser) -> Result<()> {
        for table in ["sightings", "fetches"] {
            let delete = format!("DELETE FROM {table} WHERE organisation = $1 AND mcptt_id = $2");
            let delete = sqlx::query(AssertSqlSafe(delete)).bind(to.domain.as_str()).bind(to.id.as_str());
            delete.execute(&mut *self.transaction).await?;
            let update = format!("UPDATE {table} SET mcptt_id = $1 WHERE organisation = $2 AND mcptt_id = $3");
            let update = sqlx::query(AssertSqlSafe(update)).bind(to.id.as_str()).bind(to.domain.as_str());
            update.bind(from.id.as_str()).execute(&mut *self.transaction).await?;
        }
        Ok(())
    }
}
