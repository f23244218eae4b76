//! Decides which process serves which subscription.

use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Row};

use super::store::{Stored, renew_mark, stored_where};
use crate::Cms;
use crate::error::Result;
use crate::store::hashes::random_hex;

/// A node that has left has this in place of its count of beats.
const STOPPED: i64 = -1;
const UNSERVED: &str = "node NOT IN (SELECT id FROM nodes)";

/// Stands for one process, as the others know it.
#[derive(Clone)]
pub struct Node {
    cms: Cms,
    pub id: String,
    place: String,
}

/// Holds a node's sign of life. It stays the same for as long as the node is silent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pulse {
    pub node: String,
    beats: i64,
}

fn read_pulse(row: &AnyRow) -> Result<Pulse> {
    Ok(Pulse { node: row.try_get("id")?, beats: row.try_get("beats")? })
}

impl Pulse {
    pub fn has_stopped(&self) -> bool {
        self.beats == STOPPED
    }
}

impl Cms {
    /// No two processes that run at once have the same `place`.
    pub fn node(&self, place: &str) -> Result<Node> {
        Ok(Node { cms: self.clone(), id: random_hex::<8>()?, place: place.to_owned() })
    }
}

impl Node {
    /// Makes the node known, and returns what it is to serve: its predecessor's subscriptions, and any that nobody has.
    pub async fn join(&self) -> Result<Vec<Stored>> {
        self.join_after("DELETE FROM nodes WHERE place = $1", &self.place).await
    }

    /// Joins without removing another node at the same place. Otherwise two that share a host's name would oust each
    /// other for ever.
    pub async fn join_again(&self) -> Result<Vec<Stored>> {
        self.join_after("DELETE FROM nodes WHERE id = $1", &self.id).await
    }

    async fn join_after(&self, delete: &'static str, value: &str) -> Result<Vec<Stored>> {
        self.locked(async |transaction| {
            sqlx::query(delete).bind(value).execute(&mut *transaction).await?;
            let unserved = self.take_unserved(transaction).await?;
            let insert = sqlx::query("INSERT INTO nodes (id, place, beats) VALUES ($1, $2, 0)");
            insert.bind(&self.id).bind(&self.place).execute(transaction).await?;
            Ok(unserved)
        })
        .await
    }

    /// Gives a sign of life, and returns those of the others. It returns `None` if they have taken this node for dead.
    /// The node must then let go of all its subscriptions and join again.
    pub async fn beat(&self) -> Result<Option<Vec<Pulse>>> {
        let rows = sqlx::query("SELECT id, beats FROM nodes").fetch_all(&self.cms.pool).await?;
        let mut others = rows.iter().map(read_pulse).collect::<Result<Vec<_>>>()?;
        let is_known = others.iter().any(|pulse| pulse.node == self.id);
        others.retain(|pulse| pulse.node != self.id);
        // A node on its own need not keep the disk busy.
        if !others.is_empty() {
            self.set_beats("beats + 1").await?;
        }
        Ok(is_known.then_some(others))
    }

    /// Lets the others take over at once.
    pub async fn leave(&self) -> Result<()> {
        self.set_beats(&STOPPED.to_string()).await
    }

    /// Takes a silent node's subscriptions, unless it has been heard since or another has been quicker.
    pub async fn take_over(&self, Pulse { node, beats }: &Pulse) -> Result<Vec<Stored>> {
        self.locked(async |transaction| {
            let delete = sqlx::query("DELETE FROM nodes WHERE id = $1 AND beats = $2 AND $3 IN (SELECT id FROM nodes)");
            let deleted = delete.bind(node).bind(beats).bind(&self.id).execute(&mut *transaction).await?;
            if deleted.rows_affected() == 0 { Ok(Vec::new()) } else { self.take_unserved(transaction).await }
        })
        .await
    }

    /// Takes the subscriptions that no node has.
    pub async fn sweep(&self) -> Result<Vec<Stored>> {
        let select = sqlx::query(AssertSqlSafe(format!("SELECT node FROM subscriptions WHERE {UNSERVED} LIMIT 1")));
        if select.fetch_optional(&self.cms.pool).await?.is_none() {
            return Ok(Vec::new());
        }
        self.locked(async |transaction| self.take_unserved(transaction).await).await
    }

    /// Returns the subscription with this ID, if it is stored as another node's.
    pub async fn foreign(&self, id: &str) -> Result<Option<Stored>> {
        self.foreign_in(&mut *self.cms.pool.acquire().await?, id).await
    }

    /// Takes a subscription from whichever other node has it.
    pub async fn claim(&self, id: &str) -> Result<Option<Stored>> {
        self.locked(async |transaction| {
            let Some(stored) = self.foreign_in(transaction, id).await? else { return Ok(None) };
            for sql in [
                "INSERT INTO handovers (node, subscription)
                 SELECT node, id FROM subscriptions WHERE node <> $1 AND id = $2
                 ON CONFLICT DO NOTHING",
                "DELETE FROM handovers WHERE node = $1 AND subscription = $2",
                "UPDATE subscriptions SET node = $1 WHERE id = $2",
            ] {
                sqlx::query(sql).bind(&self.id).bind(id).execute(&mut *transaction).await?;
            }
            Ok(Some(stored))
        })
        .await
    }

    /// Calls `let_go` with the ID of each subscription that another node has claimed.
    pub async fn hand_over(&self, let_go: impl Fn(&str)) -> Result<()> {
        let select = sqlx::query_scalar("SELECT subscription FROM handovers WHERE node = $1").bind(&self.id);
        let lost: Vec<String> = select.fetch_all(&self.cms.pool).await?;
        if lost.is_empty() {
            return Ok(());
        }
        for id in &lost {
            let_go(id);
        }
        self.locked(async |transaction| {
            for id in &lost {
                let delete = sqlx::query("DELETE FROM handovers WHERE node = $1 AND subscription = $2");
                delete.bind(&self.id).bind(id).execute(&mut *transaction).await?;
            }
            Ok(())
        })
        .await
    }

    async fn foreign_in(&self, connection: &mut AnyConnection, id: &str) -> Result<Option<Stored>> {
        Ok(stored_where(connection, "s.id = $1 AND s.node <> $2", &[&id.replace('\0', " "), &self.id]).await?.pop())
    }

    async fn take_unserved(&self, transaction: &mut AnyConnection) -> Result<Vec<Stored>> {
        let unserved = stored_where(transaction, UNSERVED, &[]).await?;
        let update = sqlx::query(AssertSqlSafe(format!("UPDATE subscriptions SET node = $1 WHERE {UNSERVED}")));
        update.bind(&self.id).execute(&mut *transaction).await?;
        sqlx::query(AssertSqlSafe(format!("DELETE FROM handovers WHERE {UNSERVED}"))).execute(transaction).await?;
        Ok(unserved)
    }

    async fn set_beats(&self, value: &str) -> Result<()> {
        let _turn = self.cms.turn_for_unlogged_write().await?;
        let update = format!("UPDATE nodes SET beats = {value} WHERE id = $1 AND beats <> {STOPPED}");
        Ok(sqlx::query(AssertSqlSafe(update)).bind(&self.id).execute(&self.cms.pool).await.map(drop)?)
    }

    /// Runs `work` in one transaction, with every other writer of subscriptions locked out.
    async fn locked<T>(&self, work: impl AsyncFnOnce(&mut AnyConnection) -> Result<T>) -> Result<T> {
        let _turn = self.cms.turn_for_unlogged_write().await?;
        let mut transaction = self.cms.pool.begin().await?;
        renew_mark(&mut transaction).await?;
        let outcome = work(&mut transaction).await?;
        transaction.commit().await?;
        Ok(outcome)
    }
}
