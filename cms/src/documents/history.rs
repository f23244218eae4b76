//! Reads the change log as an audit trail, and the revisions of documents.

use std::collections::HashMap;

use common::address::Address;
use common::usage::{GROUP, Usage};
use common::wire::records::{Event, FLEET_TOPICS, LIVE_STATE, ListQuery, Listing, Sort};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::{read_address, read_template, stored_xui, usage_of};
use crate::Access;
use crate::access::paging::{About, Conditions, ListSql};
use crate::access::{Principal, require};
use crate::directory::handsets::USER_OF_RECORD;
use crate::directory::value_changes::{EarlierId, ValueTopic, earlier_ids};
use crate::error::{Error, Result};
use crate::store::DAY;

/// Selects from `revisions` by the XUI that follows. The index begins with the AUID.
const REVISIONS_UNDER: &str =
    "SELECT change_id FROM revisions WHERE auid IN (SELECT DISTINCT auid FROM revisions) AND xui";

/// Selects the records of teams, of the documents that are no user's and no group's, and of the principal's own entries
/// in the schedule.
fn shared_records(principal: &Principal) -> String {
    // A token's name ends in its label, which is free text. An account's name has no character that is special here.
    let is_own = match &principal.token {
        Some(id) => format!("actor LIKE 'token {id}%'"),
        None => format!("actor = '{}'", principal.name.replace(['\'', '?'], "")),
    };
    format!(
        "topic = 'team' OR (topic = 'schedule' AND {is_own}) OR id IN (
         {REVISIONS_UNDER} IN (SELECT 'sip:' || domain FROM organisations UNION SELECT '') AND kind <> 'group')"
    )
}

/// Selects the records of some users, and of their handsets and documents. A record of a group or of the schedule
/// counts if its change set also has one of those, so that nobody reads why another team's users came and went.
fn records_of(users: &str) -> String {
    format!(
        "id IN (WITH wanted (mcptt_id) AS ({users}), own (id) AS (
             {REVISIONS_UNDER} IN (SELECT mcptt_id FROM wanted) UNION ALL
             SELECT c.id FROM changes c WHERE c.topic IN ('user', 'handset')
             AND COALESCE({USER_OF_RECORD}, c.subject) IN (SELECT mcptt_id FROM wanted))
         SELECT id FROM own UNION ALL
         SELECT s.id FROM changes s WHERE (s.topic = 'schedule' OR s.subject LIKE '{}/%')
         AND s.change_set IN (SELECT o.change_set FROM changes o WHERE o.id IN (SELECT id FROM own)))",
        GROUP.auid
    )
}

const LIST: ListSql<Event> = ListSql {
    name: "changes",
    columns: "*",
    read,
    organisation: "organisation",
    search: "search",
    sort_name: "id",
    time: "id",
    key: "id",
    about: About::Users { rows_of: records_of, shared: shared_records },
};

/// Says which records of the change log to list, besides a [`ListQuery`]'s words and organisation.
#[derive(Clone, Debug, Default)]
pub struct EventFilter {
    pub topic: Option<String>,
    pub change_set: Option<i64>,
    pub document: Option<Address>,
    /// A record must have been made at `from` or later, and before `until`.
    pub from: Option<i64>,
    pub until: Option<i64>,
}

/// Holds a document as one write left it.
#[derive(Clone, Debug)]
pub struct Revision {
    pub id: i64,
    pub usage: &'static Usage,
    pub address: Address,
    pub organisation: String,
    /// A deletion has no body.
    pub body: Option<String>,
    pub template: Option<String>,
    /// This revision replaced the one with this ID. A creation replaced none.
    pub previous: Option<i64>,
}

fn read(row: &AnyRow) -> Result<Event> {
    Ok(Event {
        id: row.try_get("id")?,
        change_set: row.try_get("change_set")?,
        at: row.try_get("made_at")?,
        actor: row.try_get("actor")?,
        channel: row.try_get("channel")?,
        topic: row.try_get("topic")?,
        action: row.try_get("action")?,
        subject: row.try_get("subject")?,
        organisation: row.try_get("organisation")?,
        reason: row.try_get("reason")?,
    })
}

fn newest_first(query: &ListQuery) -> ListQuery {
    ListQuery { sort: Sort::Time, descending: true, ..query.clone() }
}

impl Access {
    /// Lists the newest records first. Only those who manage accounts, tokens and sign-ins see the records of them.
    pub async fn events(&self, filter: &EventFilter, query: &ListQuery) -> Result<Listing<Event>> {
        self.list(&LIST, self.event_conditions(filter).await?, &newest_first(query)).await
    }

    pub async fn all_events(&self, filter: &EventFilter, query: &ListQuery) -> Result<Vec<Event>> {
        self.list_all(&LIST, self.event_conditions(filter).await?, &newest_first(query)).await
    }

    /// Returns the latest change sets that wrote documents, each as its last write and the number of its writes.
    pub async fn recent_change_sets(&self, most: usize) -> Result<Vec<(Event, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let in_reach = LIST.limit_for(&self.principal);
        let mut sets = Vec::<(Event, i64)>::new();
        while sets.len() < most {
            let latest = sqlx::query(AssertSqlSafe(format!(
                "SELECT * FROM changes WHERE id < $1 AND topic = 'document' AND $2 IN ('', organisation)
                 AND {in_reach}
                 ORDER BY id DESC LIMIT 1"
            )));
            let before = sets.last().map_or(i64::MAX, |(event, _)| event.change_set);
            let Some(row) = latest.bind(before).bind(&scope).fetch_optional(&self.cms.pool).await? else { break };
            let event = read(&row)?;
            let count = sqlx::query_scalar(AssertSqlSafe(format!(
                "SELECT COUNT(*) FROM changes
                 WHERE id BETWEEN $1 AND $2 AND topic = 'document' AND $3 IN ('', organisation)
                 AND {in_reach}"
            )));
            let count = count.bind(event.change_set).bind(event.id).bind(&scope).fetch_one(&self.cms.pool).await?;
            sets.push((event, count));
        }
        Ok(sets)
    }

    /// Counts the writes of documents on each of the last days in UTC, as (time at which the day begins, number).
    pub async fn writes_by_day(&self, days: i64) -> Result<Vec<(i64, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let in_reach = LIST.limit_for(&self.principal);
        let today = self.cms.now() / DAY;
        let first_day = today + 1 - days;
        let select = sqlx::query(AssertSqlSafe(format!(
            "SELECT made_at / 86400 AS day, COUNT(*) AS writes FROM changes
             WHERE made_at >= $1 AND topic = 'document' AND $2 IN ('', organisation)
                 AND {in_reach} GROUP BY made_at / 86400"
        )));
        let mut writes_on = HashMap::<i64, i64>::new();
        for row in select.bind(first_day * DAY).bind(scope).fetch_all(&self.cms.pool).await? {
            writes_on.insert(row.try_get("day")?, row.try_get("writes")?);
        }
        Ok((first_day..=today).map(|day| (day * DAY, writes_on.get(&day).copied().unwrap_or(0))).collect())
    }

    /// `id` is that of a change record with the topic `document`.
    pub async fn revision(&self, id: i64) -> Result<Revision> {
        let select = sqlx::query(
            "SELECT r.*, c.organisation FROM revisions r JOIN changes c ON c.id = r.change_id WHERE r.change_id = $1",
        );
        let row = select.bind(id).fetch_optional(&self.cms.pool).await?;
        let organisation = row.as_ref().map(|row| row.try_get::<String, _>("organisation")).transpose()?;
        require(self.principal.role.signs_in() && self.principal.sees(organisation.as_deref()))?;
        let (row, organisation) = row.zip(organisation).ok_or_else(|| Error::NotFound("such revision".into()))?;
        let address = read_address(&row)?;
        if address.is_of_a_user() {
            self.require_reach(address.owner()).await?;
        }
        let body = match row.try_get("body")? {
            Some(text) => Some(self.visible_text(&address, text).await?),
            None => None,
        };
        Ok(Revision {
            id,
            usage: usage_of(&row.try_get::<String, _>("kind")?)?,
            address,
            organisation,
            body,
            template: read_template(&row)?,
            previous: row.try_get("previous")?,
        })
    }

    /// Returns `None` if the revision has been pruned. The principal must have the ID from the change log or from
    /// another revision.
    pub async fn revision_if_kept(&self, id: i64) -> Result<Option<Revision>> {
        match self.revision(id).await {
            // A pruned revision belongs to no organisation, so it is forbidden to all but an administrator.
            Err(Error::NotFound(_) | Error::Forbidden) => Ok(None),
            found => found.map(Some),
        }
    }

    /// Selects the records of the document at the address, with those from before its user or group got this ID.
    async fn of_document(&self, conditions: Conditions, address: &Address) -> Result<Conditions> {
        const REVISIONS: &str = "SELECT change_id FROM revisions WHERE auid = ? AND xui = ? AND name = ?";
        let topic = if address.group_id().is_some() { ValueTopic::GroupId } else { ValueTopic::UserId };
        let earlier = earlier_ids(&mut *self.cms.pool.acquire().await?, topic, address.owner()).await?;
        let mut selects = vec![REVISIONS.to_owned()];
        let mut addresses = vec![address.clone()];
        for EarlierId { id, until } in earlier {
            selects.push(format!("{REVISIONS} AND change_id < {until}"));
            addresses.push(address.with_owner(&id));
        }
        let values = addresses.iter().flat_map(|address| [&address.auid, stored_xui(address), &address.name]);
        Ok(conditions.and(&format!("id IN ({})", selects.join(" UNION ")), &Vec::from_iter(values)))
    }

    async fn event_conditions(&self, filter: &EventFilter) -> Result<Conditions> {
        let mut conditions = Conditions::default();
        if !self.principal.role.administers() {
            let topics = FLEET_TOPICS.join("', '");
            conditions = conditions.and(&format!("topic IN ('document', 'user', 'live-state', '{topics}')"), &[]);
        }
        conditions = match &filter.topic {
            Some(topic) => conditions.and("topic = ?", &[topic]),
            None => conditions.and("topic <> ?", &[LIVE_STATE]),
        };
        if let Some(address) = &filter.document {
            conditions = self.of_document(conditions, address).await?;
        }
        if let Some(change_set) = filter.change_set {
            conditions = conditions.and(&format!("change_set = {change_set}"), &[]);
        }
        if let Some(from) = filter.from {
            conditions = conditions.and(&format!("made_at >= {from}"), &[]);
        }
        if let Some(until) = filter.until {
            conditions = conditions.and(&format!("made_at < {until}"), &[]);
        }
        Ok(conditions)
    }
}
