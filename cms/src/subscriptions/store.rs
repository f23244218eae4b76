//! Keeps subscriptions, and what each has acknowledged, across restarts.

use std::collections::BTreeMap;

use common::role::Role;
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::Cms;
use crate::database::{set_setting, setting};
use crate::error::Result;
use crate::inserts::{Inserts, Table, number, optional_text, text};
use crate::listing::search_text;
use crate::secrets::{digest, random_hex};

/// The setting that gets a new value with each write here, for pages that show subscriptions live.
const MARK: &str = "subscriptions_mark";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subscription {
    pub id: String,
    pub subscriber: String,
    pub role: Role,
    pub organisation: Option<String>,
    pub flow: String,
    pub user_agent: String,
    /// Paths under the XCAP root, as the subscriber spelt them.
    pub resources: Vec<String>,
    pub expires_at: i64,
    /// The notifier's own business.
    pub dialog: String,
}

/// The state of one document or node that a subscriber has confirmed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Acknowledged {
    /// The path at which the document is stored.
    pub document: String,
    pub revision: i64,
    pub etag: String,
    /// Equal for two states between which there is nothing to tell. Empty if nothing is confirmed yet.
    pub version: String,
}

/// What has become of one subscription since it was last stored.
#[derive(Debug, Default)]
pub struct SubscriptionUpdate {
    pub has_ended: bool,
    pub subscription: Option<Subscription>,
    /// By `sel`. `None` forgets it.
    pub acknowledged: BTreeMap<String, Option<Acknowledged>>,
}

pub(super) fn read(row: &AnyRow) -> Result<Subscription> {
    Ok(Subscription {
        id: row.try_get("id")?,
        subscriber: row.try_get("subscriber")?,
        role: crate::accounts::read_role(row)?,
        organisation: row.try_get("organisation")?,
        flow: row.try_get("flow")?,
        user_agent: row.try_get("user_agent")?,
        resources: row.try_get::<String, _>("resources")?.lines().map(str::to_owned).collect(),
        expires_at: row.try_get("expires_at")?,
        dialog: row.try_get("dialog")?,
    })
}

impl Subscription {
    /// Nobody can guess it.
    pub fn new_id() -> Result<String> {
        random_hex::<16>()
    }
}

impl Cms {
    /// Those that a node served when it last ran, each with what it has acknowledged, by `sel`.
    pub async fn stored_subscriptions(
        &self,
        node: &str,
    ) -> Result<Vec<(Subscription, BTreeMap<String, Acknowledged>)>> {
        let rows = sqlx::query("SELECT * FROM subscriptions WHERE node = $1").bind(node).fetch_all(&self.pool).await?;
        let entry = |row| read(row).map(|subscription| (subscription.id.clone(), (subscription, BTreeMap::new())));
        let mut stored = rows.iter().map(entry).collect::<Result<BTreeMap<_, _>>>()?;
        let select = sqlx::query_as(
            "SELECT a.subscription, a.sel, a.document, a.revision, a.etag, a.version
             FROM acknowledged a JOIN subscriptions s ON s.id = a.subscription WHERE s.node = $1",
        );
        for (id, sel, document, revision, etag, version) in select.bind(node).fetch_all(&self.pool).await? {
            if let Some((_, acknowledged)) = stored.get_mut::<String>(&id) {
                acknowledged.insert(sel, Acknowledged { document, revision, etag, version });
            }
        }
        Ok(stored.into_values().collect())
    }

    /// Writes them in one transaction.
    pub async fn store_subscriptions(&self, node: &str, updates: &BTreeMap<String, SubscriptionUpdate>) -> Result<()> {
        let _turn = self.write_turn.lock().await;
        let (mut transaction, mut inserts) = (self.pool.begin().await?, Inserts::default());
        set_setting(&mut transaction, MARK, &random_hex::<8>()?).await?;
        for (id, update) in updates {
            if update.has_ended {
                for delete in
                    ["DELETE FROM subscriptions WHERE id = $1", "DELETE FROM acknowledged WHERE subscription = $1"]
                {
                    sqlx::query(delete).bind(id).execute(&mut *transaction).await?;
                }
                continue;
            }
            if let Some(Subscription {
                subscriber,
                role,
                organisation,
                flow,
                user_agent,
                resources,
                expires_at,
                dialog,
                ..
            }) = &update.subscription
            {
                let resources = resources.join("\n");
                let row = [
                    text(id),
                    text(node),
                    text(subscriber),
                    text(role.name()),
                    optional_text(organisation.as_deref()),
                    text(flow),
                    text(user_agent),
                    text(&resources),
                    text(search_text(&[subscriber, flow, user_agent, &resources])),
                    number(*expires_at),
                    text(dialog),
                ];
                inserts.add(Table::Subscriptions, row);
            }
            for (sel, acknowledged) in &update.acknowledged {
                match acknowledged {
                    Some(Acknowledged { document, revision, etag, version }) => inserts.add(
                        Table::Acknowledged,
                        [
                            text(id),
                            text(digest(sel)),
                            text(sel),
                            text(document),
                            number(*revision),
                            text(etag),
                            text(version),
                        ],
                    ),
                    None => {
                        let delete = sqlx::query("DELETE FROM acknowledged WHERE subscription = $1 AND sel_hash = $2");
                        delete.bind(id).bind(digest(sel)).execute(&mut *transaction).await?;
                    }
                }
            }
        }
        inserts.send(&mut transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// The IDs of those that other nodes have left behind, once they are a day past their time.
    pub async fn abandoned_subscriptions(&self, node: &str) -> Result<Vec<String>> {
        let select = sqlx::query_scalar("SELECT id FROM subscriptions WHERE node <> $1 AND expires_at < $2");
        Ok(select.bind(node).bind(self.now() - crate::DAY).fetch_all(&self.pool).await?)
    }

    /// Differs after each write of subscriptions, by any process.
    pub async fn subscriptions_mark(&self) -> Result<String> {
        Ok(setting(&mut *self.pool.acquire().await?, MARK).await?.unwrap_or_default())
    }
}
