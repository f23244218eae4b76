//! Reading the change log: the audit trail, and the revisions of documents.

use common::address::Address;
use common::usage::Usage;
use common::wire::records::{Event, ListQuery, Listing, Sort};
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::Access;
use crate::access::paging::{Conditions, ListSql};
use crate::access::require;
use crate::documents::{read_address, read_template, stored_xui};
use crate::error::{Error, Result};
use crate::store::DAY;

const TABLE: ListSql<Event> = ListSql {
    name: "changes",
    columns: "*",
    read,
    organisation: "organisation",
    search: "search",
    sort_name: "id",
    time: "id",
    key: "id",
};

/// Which records of the change log to list, besides a [`ListQuery`]'s words and organisation.
#[derive(Clone, Debug, Default)]
pub struct EventFilter {
    pub topic: Option<String>,
    pub change_set: Option<i64>,
    pub document: Option<Address>,
    /// From this time on, and before that one.
    pub from: Option<i64>,
    pub until: Option<i64>,
}

/// A document as one write left it.
#[derive(Clone, Debug)]
pub struct Revision {
    pub id: i64,
    pub usage: &'static Usage,
    pub address: Address,
    pub organisation: String,
    /// `None` for a deletion.
    pub body: Option<String>,
    pub template: Option<String>,
    /// The revision that this one replaced. `None` for a creation.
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
    /// Newest first. Records of accounts, tokens and sign-ins are for those who manage them.
    pub async fn events(&self, filter: &EventFilter, query: &ListQuery) -> Result<Listing<Event>> {
        self.list(&TABLE, self.event_conditions(filter), &newest_first(query)).await
    }

    pub async fn all_events(&self, filter: &EventFilter, query: &ListQuery) -> Result<Vec<Event>> {
        self.list_all(&TABLE, self.event_conditions(filter), &newest_first(query)).await
    }

    /// The last write of each of the latest change sets that wrote documents, with how many that set wrote.
    pub async fn recent_change_sets(&self, most: usize) -> Result<Vec<(Event, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let mut sets = Vec::<(Event, i64)>::new();
        while sets.len() < most {
            let latest = sqlx::query(
                "SELECT * FROM changes WHERE id < $1 AND topic = 'document' AND $2 IN ('', organisation) ORDER BY id DESC LIMIT 1",
            );
            let before = sets.last().map_or(i64::MAX, |(event, _)| event.change_set);
            let Some(event) = latest
                .bind(before)
                .bind(&scope)
                .fetch_optional(&self.cms.pool)
                .await?
                .as_ref()
                .map(read)
                .transpose()?
            else {
                break;
            };
            let count = sqlx::query_scalar(
                "SELECT COUNT(*) FROM changes WHERE id BETWEEN $1 AND $2 AND topic = 'document' AND $3 IN ('', organisation)",
            );
            let count = count.bind(event.change_set).bind(event.id).bind(&scope).fetch_one(&self.cms.pool).await?;
            sets.push((event, count));
        }
        Ok(sets)
    }

    /// The number of document writes on each of the last days in UTC, with the time at which the day begins.
    pub async fn writes_by_day(&self, days: i64) -> Result<Vec<(i64, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let today = self.cms.now() / DAY;
        let select = sqlx::query_as(
            "SELECT made_at / 86400, COUNT(*) FROM changes
             WHERE made_at >= $1 AND topic = 'document' AND $2 IN ('', organisation) GROUP BY made_at / 86400",
        );
        let counts: Vec<(i64, i64)> =
            select.bind((today + 1 - days) * DAY).bind(scope).fetch_all(&self.cms.pool).await?;
        let count_on = |day: i64| counts.iter().find(|(counted, _)| *counted == day).map_or(0, |(_, count)| *count);
        Ok((today + 1 - days..=today).map(|day| (day * DAY, count_on(day))).collect())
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
        Ok(Revision {
            id,
            usage: crate::documents::usage_of(&row.try_get::<String, _>("kind")?)?,
            address: read_address(&row)?,
            organisation,
            body: row.try_get("body")?,
            template: read_template(&row)?,
            previous: row.try_get("previous")?,
        })
    }

    /// For an ID that the principal has from the change log or another revision. `None` if it has been pruned since.
    pub async fn revision_if_kept(&self, id: i64) -> Result<Option<Revision>> {
        match self.revision(id).await {
            // What is gone belongs to no organisation.
            Err(Error::NotFound(_) | Error::Forbidden) => Ok(None),
            found => found.map(Some),
        }
    }

    fn event_conditions(&self, wanted: &EventFilter) -> Conditions {
        let mut filter = Conditions::default();
        if !self.principal.role.administers() {
            filter = filter.and("topic IN ('document', 'user', 'live-state')", &[]);
        }
        filter = match &wanted.topic {
            Some(topic) => filter.and("topic = ?", &[topic]),
            None => filter.and("topic <> ?", &[common::wire::records::LIVE_STATE]),
        };
        if let Some(address) = &wanted.document {
            let condition = "id IN (SELECT change_id FROM revisions WHERE auid = ? AND xui = ? AND name = ?)";
            filter = filter.and(condition, &[&address.auid, stored_xui(address), &address.name]);
        }
        let numbers = [("change_set =", wanted.change_set), ("made_at >=", wanted.from), ("made_at <", wanted.until)];
        numbers
            .into_iter()
            .filter_map(|(test, number)| Some(format!("{test} {}", number?)))
            .fold(filter, |filter, condition| filter.and(&condition, &[]))
    }
}
