//! Shows who is subscribed, and how far a change has got.

use common::address::Address;
use common::wire::records::{ListQuery, Listing};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::{Subscription, store};
use crate::Access;
use crate::access::paging::{About, Conditions, ListSql};
use crate::error::Result;

const TABLE: ListSql<Subscription> = ListSql {
    name: "subscriptions",
    columns: "*",
    read: store::read,
    organisation: "organisation",
    search: "search",
    sort_name: "subscriber",
    time: "expires_at",
    key: "id",
    about: About::User("subscriber"),
};

/// Counts the subscriptions that cover something, and those of them that have not acknowledged it yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Acknowledgements {
    pub total: i64,
    pub behind: i64,
}

fn read_counts(row: &AnyRow) -> Result<Acknowledgements> {
    Ok(Acknowledgements { total: row.try_get("total")?, behind: row.try_get("behind")? })
}

impl Access {
    /// Lists the subscriptions in force, or with `document` those that cover it. Each comes with whether it has
    /// acknowledged the current version of all that it covers.
    pub async fn subscriptions(
        &self,
        document: Option<&Address>,
        query: &ListQuery,
    ) -> Result<Listing<(Subscription, bool)>> {
        let mut filter = Conditions::default().and(&format!("expires_at > {}", self.cms.now()), &[]);
        if let Some(address) = document {
            filter =
                filter.and("id IN (SELECT subscription FROM acknowledged WHERE document = ?)", &[&address.to_string()]);
        }
        let Listing { rows: subscriptions, total, page } = self.list(&TABLE, filter, query).await?;
        let mut rows = Vec::new();
        for subscription in subscriptions {
            let outdated = sqlx::query(
                "SELECT a.sel FROM acknowledged a
                 LEFT JOIN documents d ON d.revision = a.revision LEFT JOIN live_states l ON l.revision = a.revision
                 WHERE a.subscription = $1 AND COALESCE(l.etag, d.etag, 'none') <> a.etag LIMIT 1",
            );
            let is_current = outdated.bind(&subscription.id).fetch_optional(&self.cms.pool).await?.is_none();
            // The ID and the dialog are withheld, as they would let someone refresh the subscription and move it.
            rows.push((Subscription { id: String::new(), dialog: String::new(), ..subscription }, is_current));
        }
        Ok(Listing { rows, total, page })
    }

    /// Counts the acknowledgements of a document's current version.
    pub async fn acknowledgements(&self, address: &Address) -> Result<Acknowledgements> {
        self.principal.list_scope(None)?;
        if address.is_of_a_user() {
            self.require_reach(address.owner()).await?;
        }
        let version = self.without_team_limit().version(address).await?.filter(|version| version.address == *address);
        let Some(version) = version else { return Ok(Acknowledgements::default()) };
        let in_reach = self.principal.reach_condition("s.subscriber");
        let count = sqlx::query(AssertSqlSafe(format!(
            "SELECT COUNT(DISTINCT s.id) AS total, COUNT(DISTINCT CASE WHEN a.etag <> $1 THEN s.id END) AS behind
             FROM acknowledged a JOIN subscriptions s ON s.id = a.subscription
             WHERE a.document = $2 AND s.expires_at > $3
             AND {in_reach}"
        )));
        let row =
            count.bind(version.etag).bind(address.to_string()).bind(self.cms.now()).fetch_one(&self.cms.pool).await?;
        read_counts(&row)
    }

    /// Counts the acknowledgements of the versions that a change set wrote, or of later ones.
    pub async fn acknowledgements_of_set(&self, change_set: i64) -> Result<Acknowledgements> {
        let in_reach = self.principal.reach_condition("s.subscriber");
        let count = sqlx::query(AssertSqlSafe(format!(
            "SELECT COUNT(DISTINCT s.id) AS total, COUNT(DISTINCT CASE WHEN a.revision < c.id THEN s.id END) AS behind
             FROM changes c JOIN acknowledged a ON a.document = c.subject JOIN subscriptions s ON s.id = a.subscription
             WHERE c.change_set = $1 AND c.topic = 'document' AND $2 IN ('', c.organisation) AND s.expires_at > $3
             AND {in_reach}"
        )));
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let row = count.bind(change_set).bind(scope).bind(self.cms.now()).fetch_one(&self.cms.pool).await?;
        read_counts(&row)
    }
}
