//! Remembers what a change set has changed outside the documents, for undo, and so that history can follow an ID.

use common::ids::{ChangeSetId, Domain};
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use crate::Batch;
use crate::error::{Error, Result};

/// History follows this many changes of one ID, so that its query stays short.
const MOST_EARLIER_IDS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueTopic {
    UserId,
    GroupId,
    EmergencyGroup,
    Dispatcher,
}

impl ValueTopic {
    const ALL: [Self; 4] = [Self::UserId, Self::GroupId, Self::EmergencyGroup, Self::Dispatcher];

    pub fn name(self) -> &'static str {
        match self {
            Self::UserId => "user-id",
            Self::GroupId => "group-id",
            Self::EmergencyGroup => "emergency-group",
            Self::Dispatcher => "dispatcher",
        }
    }
}

/// A default that is not set has an empty value.
#[derive(Clone)]
pub(crate) struct ValueChange {
    pub domain: Domain,
    pub topic: ValueTopic,
    pub old: String,
    pub new: String,
}

/// Holds an ID that a user or group had before a change set.
pub(crate) struct EarlierId {
    pub id: String,
    pub until: ChangeSetId,
}

fn read(row: &AnyRow) -> Result<ValueChange> {
    let name: &str = row.try_get("topic")?;
    let topic = ValueTopic::ALL.into_iter().find(|topic| topic.name() == name);
    Ok(ValueChange {
        domain: Domain::trusted(row.try_get::<&str, _>("organisation")?),
        topic: topic.ok_or_else(|| Error::Internal(format!("This version does not know the value {name}.")))?,
        old: row.try_get("old_value")?,
        new: row.try_get("new_value")?,
    })
}

pub(crate) async fn made_by(connection: &mut AnyConnection, change_set: ChangeSetId) -> Result<Vec<ValueChange>> {
    let select = sqlx::query("SELECT * FROM value_changes WHERE change_set = $1 ORDER BY topic");
    select.bind(change_set.number()).fetch_all(connection).await?.iter().map(read).collect()
}

/// Returns the IDs that the user or group with this one had before, the latest first.
pub(crate) async fn earlier_ids(connection: &mut AnyConnection, topic: ValueTopic, id: &str) -> Result<Vec<EarlierId>> {
    let mut earlier: Vec<EarlierId> = Vec::new();
    // PostgreSQL refuses a NUL, and no stored ID has one.
    while earlier.len() < MOST_EARLIER_IDS && !id.contains('\0') {
        let (later_id, before) = earlier.last().map_or((id, i64::MAX), |last| (&last.id, last.until.number()));
        let select = sqlx::query_as(
            "SELECT old_value, change_set FROM value_changes WHERE new_value = $1 AND change_set < $2 AND topic = $3
             ORDER BY change_set DESC LIMIT 1",
        );
        let select = select.bind(later_id).bind(before).bind(topic.name());
        let Some((id, change_set)) = select.fetch_optional(&mut *connection).await? else { break };
        earlier.push(EarlierId { id, until: ChangeSetId::new(change_set) });
    }
    Ok(earlier)
}

impl Batch<'_> {
    pub(crate) async fn remember(&mut self, change: &ValueChange) -> Result<()> {
        let insert = sqlx::query(
            "INSERT INTO value_changes (change_set, organisation, topic, old_value, new_value)
             VALUES ($1, $2, $3, $4, $5)",
        );
        let insert = insert.bind(self.change_set()).bind(change.domain.as_str()).bind(change.topic.name());
        insert.bind(&change.old).bind(&change.new).execute(&mut *self.transaction).await?;
        Ok(())
    }
}
