//! What a notifier needs of the store: the feed of changes, the versions that a subscriber may see, and its own state.

mod endings;
mod nodes;
mod overview;
mod store;
mod versions;

pub use endings::Ending;
pub use nodes::{Node, Pulse};
pub use overview::Acknowledgements;
pub use store::{Acknowledged, Stored, Subscription, SubscriptionUpdate};
pub use versions::{Collection, Readership, Source, Version};

use crate::Cms;
use crate::error::Result;

pub(crate) const RECORDS_AT_ONCE: i64 = 5000;

/// A record of the change log, as much of it as says who needs to look again.
pub struct Signal {
    pub id: i64,
    pub topic: String,
    pub subject: String,
    pub organisation: Option<String>,
}

impl Cms {
    /// The next records after the one with this ID, whichever process wrote them.
    pub async fn signals_after(&self, id: i64) -> Result<Vec<Signal>> {
        signals_after(&mut *self.pool.acquire().await?, id).await
    }
}

pub(crate) async fn signals_after(connection: &mut sqlx::AnyConnection, id: i64) -> Result<Vec<Signal>> {
    let select =
        sqlx::query_as("SELECT id, topic, subject, organisation FROM changes WHERE id > $1 ORDER BY id LIMIT $2");
    let rows: Vec<(i64, String, String, Option<String>)> =
        select.bind(id).bind(RECORDS_AT_ONCE).fetch_all(connection).await?;
    Ok(rows.into_iter().map(|(id, topic, subject, organisation)| Signal { id, topic, subject, organisation }).collect())
}
