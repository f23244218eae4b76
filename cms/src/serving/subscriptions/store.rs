//! Keeps subscriptions, and what each has acknowledged, across restarts.

use std::collections::{BTreeMap, BTreeSet};

use common::role::Role;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Row};

use crate::Cms;
use crate::access::read_role;
use crate::error::Result;
use crate::store::DAY;
use crate::store::hashes::{digest, random_hex};
use crate::store::inserts::{InsertInto, Inserts};
use crate::store::search::search_text;
use crate::store::settings::{set_setting, setting};
use crate::store::statements::{number, optional_text, text};

/// This setting gets a new value with each write of subscriptions, so that the pages that show them can update.
const MARK: &str = "subscriptions_mark";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subscription {
    pub id: String,
    pub subscriber: String,
    pub role: Role,
    pub organisation: Option<String>,
    pub flow: String,
    pub user_agent: String,
    /// These are paths under the XCAP root, as the subscriber spelt them.
    pub resources: Vec<String>,
    pub expires_at: i64,
    /// The notifier keeps its SIP dialog here. The store does not look into it.
    pub dialog: String,
}

/// Holds the state of one document or node that a subscriber has confirmed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Acknowledged {
    /// The document is stored at this path.
    pub document: String,
    pub revision: i64,
    pub etag: String,
    /// Two states with the same version have no difference to notify. It is empty if nothing is confirmed yet.
    pub version: String,
}

/// Says what has become of one subscription since it was last stored.
#[derive(Debug, Default)]
pub struct SubscriptionUpdate {
    pub has_ended: bool,
    pub subscription: Option<Subscription>,
    /// The key is the resource's `sel`. A value of `None` forgets what was acknowledged for it.
    pub acknowledged: BTreeMap<String, Option<Acknowledged>>,
}

pub(super) fn read(row: &AnyRow) -> Result<Subscription> {
    Ok(Subscription {
        id: row.try_get("id")?,
        subscriber: row.try_get("subscriber")?,
        role: read_role(row)?,
        organisation: row.try_get("organisation")?,
        flow: row.try_get("flow")?,
        user_agent: row.try_get("user_agent")?,
        resources: row.try_get::<String, _>("resources")?.lines().map(str::to_owned).collect(),
        expires_at: row.try_get("expires_at")?,
        dialog: row.try_get("dialog")?,
    })
}

fn read_acknowledged(row: &AnyRow) -> Result<Acknowledged> {
    Ok(Acknowledged {
        document: row.try_get("document")?,
        revision: row.try_get("revision")?,
        etag: row.try_get("etag")?,
        version: row.try_get("version")?,
    })
}

impl Subscription {
    /// Returns an ID that nobody can guess.
    pub fn new_id() -> Result<String> {
        random_hex::<16>()
    }
}

/// Pairs a subscription with what it has acknowledged, by `sel`.
pub type Stored = (Subscription, BTreeMap<String, Acknowledged>);

/// Reads the subscriptions that meet `condition`, in which their table is called `s`.
pub(super) async fn stored_where(
    connection: &mut AnyConnection,
    condition: &'static str,
    values: &[&str],
) -> Result<Vec<Stored>> {
    let select = |columns_and_tables: &str| {
        let select = sqlx::query(AssertSqlSafe(format!("SELECT {columns_and_tables} WHERE {condition}")));
        values.iter().fold(select, |select, value| select.bind(*value))
    };
    let mut stored = BTreeMap::<String, Stored>::new();
    for row in select("s.* FROM subscriptions s").fetch_all(&mut *connection).await? {
        let subscription = read(&row)?;
        stored.insert(subscription.id.clone(), (subscription, BTreeMap::new()));
    }
    if stored.is_empty() {
        return Ok(Vec::new());
    }
    let select_acknowledged = select("a.* FROM acknowledged a JOIN subscriptions s ON s.id = a.subscription");
    for row in select_acknowledged.fetch_all(connection).await? {
        let state = read_acknowledged(&row)?;
        if let Some((_, acknowledged)) = stored.get_mut(&row.try_get::<String, _>("subscription")?) {
            acknowledged.insert(row.try_get("sel")?, state);
        }
    }
    Ok(stored.into_values().collect())
}

/// Gives [`MARK`] a new value. As a transaction's first statement, this also makes the writers of subscriptions take
/// turns.
pub(super) async fn renew_mark(transaction: &mut AnyConnection) -> Result<()> {
    set_setting(transaction, MARK, &random_hex::<8>()?).await
}

/// Returns those of `ids` that another node serves.
async fn lost_by(transaction: &mut AnyConnection, node: &str, ids: &[&String]) -> Result<BTreeSet<String>> {
    const AT_ONCE: usize = 100;
    let mut lost = BTreeSet::new();
    let others = sqlx::query("SELECT id FROM nodes WHERE id <> $1").bind(node);
    if others.fetch_optional(&mut *transaction).await?.is_none() {
        return Ok(lost);
    }
    let places = Vec::from_iter((2..AT_ONCE + 2).map(|place| format!("${place}"))).join(", ");
    let sql = format!(
        "SELECT s.id FROM subscriptions s JOIN nodes n ON n.id = (s.node || '') WHERE n.id <> $1 AND s.id IN ({places})"
    );
    for ids in ids.chunks(AT_ONCE) {
        let select = sqlx::query_scalar::<_, String>(AssertSqlSafe(sql.as_str())).bind(node);
        // The last chunk repeats its IDs, so that one prepared statement serves all.
        let select = ids.iter().cycle().take(AT_ONCE).fold(select, |select, id| select.bind(id.as_str()));
        lost.extend(select.fetch_all(&mut *transaction).await?);
    }
    Ok(lost)
}

fn add_subscription(inserts: &mut Inserts, id: &str, node: &str, subscription: &Subscription) {
    let Subscription { subscriber, role, organisation, flow, user_agent, expires_at, dialog, .. } = subscription;
    let resources = subscription.resources.join("\n");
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
    inserts.add(InsertInto::Subscriptions, row);
}

fn add_acknowledged(inserts: &mut Inserts, id: &str, sel: &str, acknowledged: &Acknowledged) {
    let Acknowledged { document, revision, etag, version } = acknowledged;
    let row = [text(id), text(digest(sel)), text(sel), text(document), number(*revision), text(etag), text(version)];
    inserts.add(InsertInto::Acknowledged, row);
}

impl Cms {
    /// Returns the subscriptions that are stored as one node's.
    pub async fn stored_subscriptions(&self, node: &str) -> Result<Vec<Stored>> {
        stored_where(&mut *self.pool.acquire().await?, "s.node = $1", &[node]).await
    }

    /// Writes the updates in one transaction. It skips the subscriptions that have passed to another [`super::Node`].
    pub async fn store_subscriptions(&self, node: &str, updates: &BTreeMap<String, SubscriptionUpdate>) -> Result<()> {
        let _turn = self.turn_for_unlogged_write().await?;
        let mut transaction = self.pool.begin().await?;
        let mut inserts = Inserts::default();
        renew_mark(&mut transaction).await?;
        let lost = lost_by(&mut transaction, node, &Vec::from_iter(updates.keys())).await?;
        for (id, update) in updates {
            if lost.contains(id) {
                continue;
            }
            if update.has_ended {
                for delete in
                    ["DELETE FROM subscriptions WHERE id = $1", "DELETE FROM acknowledged WHERE subscription = $1"]
                {
                    sqlx::query(delete).bind(id).execute(&mut *transaction).await?;
                }
                continue;
            }
            if let Some(subscription) = &update.subscription {
                add_subscription(&mut inserts, id, node, subscription);
            }
            for (sel, acknowledged) in &update.acknowledged {
                if let Some(acknowledged) = acknowledged {
                    add_acknowledged(&mut inserts, id, sel, acknowledged);
                } else {
                    let delete = sqlx::query("DELETE FROM acknowledged WHERE subscription = $1 AND sel_hash = $2");
                    delete.bind(id).bind(digest(sel)).execute(&mut *transaction).await?;
                }
            }
        }
        inserts.send(&mut transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Returns the IDs of the subscriptions that other nodes have left behind, once they are a day past their time.
    pub async fn abandoned_subscriptions(&self, node: &str) -> Result<Vec<String>> {
        let select = sqlx::query_scalar("SELECT id FROM subscriptions WHERE node <> $1 AND expires_at < $2");
        Ok(select.bind(node).bind(self.now() - DAY).fetch_all(&self.pool).await?)
    }

    /// Returns a text that differs after each write of subscriptions, by any process.
    pub async fn subscriptions_mark(&self) -> Result<String> {
        Ok(setting(&mut *self.pool.acquire().await?, MARK).await?.unwrap_or_default())
    }
}
