//! Records the subscriptions that ended although their subscribers did not ask for that. Those no longer hear of
//! changes.

use common::wire::records::{ListQuery, Listing, Sort};
use sqlx::Row;
use sqlx::any::AnyRow;

use super::Subscription;
use super::store::renew_mark;
use crate::access::paging::{About, Conditions, ListSql};
use crate::error::Result;
use crate::store::DAY;
use crate::store::inserts::{InsertInto, Inserts};
use crate::store::search::search_text;
use crate::store::statements::{number, optional_text, text};
use crate::{Access, Cms};

const KEPT_SECONDS: i64 = 7 * DAY;

const TABLE: ListSql<Ending> = ListSql {
    name: "ended_subscriptions",
    columns: "*",
    read,
    organisation: "organisation",
    search: "search",
    sort_name: "subscriber",
    time: "ended_at",
    key: "subscriber",
    about: About::User("subscriber"),
};

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ending {
    pub subscriber: String,
    pub organisation: Option<String>,
    pub flow: String,
    pub user_agent: String,
    /// This is a whole sentence.
    pub cause: String,
    pub ended_at: i64,
}

impl Ending {
    pub fn new(subscription: &Subscription, cause: String, ended_at: i64) -> Self {
        let Subscription { subscriber, organisation, flow, user_agent, .. } = subscription.clone();
        Self { subscriber, organisation, flow, user_agent, cause, ended_at }
    }
}

fn read(row: &AnyRow) -> Result<Ending> {
    Ok(Ending {
        subscriber: row.try_get("subscriber")?,
        organisation: row.try_get("organisation")?,
        flow: row.try_get("flow")?,
        user_agent: row.try_get("user_agent")?,
        cause: row.try_get("cause")?,
        ended_at: row.try_get("ended_at")?,
    })
}

impl Cms {
    /// Stores the endings. Each replaces its subscriber's earlier one, so no two of them may have the same subscriber.
    pub async fn store_endings(&self, endings: &[Ending]) -> Result<()> {
        let mut inserts = Inserts::default();
        for Ending { subscriber, organisation, flow, user_agent, cause, ended_at } in endings {
            let row = [
                text(subscriber),
                optional_text(organisation.as_deref()),
                text(flow),
                text(user_agent),
                text(cause),
                text(search_text(&[subscriber, flow, user_agent, cause])),
                number(*ended_at),
            ];
            inserts.add(InsertInto::EndedSubscriptions, row);
        }
        let _turn = self.turn_for_unlogged_write().await?;
        let mut transaction = self.pool.begin().await?;
        renew_mark(&mut transaction).await?;
        let delete = sqlx::query("DELETE FROM ended_subscriptions WHERE ended_at <= $1");
        delete.bind(self.now() - KEPT_SECONDS).execute(&mut *transaction).await?;
        inserts.send(&mut transaction).await?;
        Ok(transaction.commit().await?)
    }
}

impl Access {
    /// Lists each subscriber's latest ending in the last seven days, the newest first.
    pub async fn endings(&self, query: &ListQuery) -> Result<Listing<Ending>> {
        let filter = Conditions::default().and(&format!("ended_at > {}", self.cms.now() - KEPT_SECONDS), &[]);
        self.list(&TABLE, filter, &ListQuery { sort: Sort::Time, descending: true, ..query.clone() }).await
    }
}
