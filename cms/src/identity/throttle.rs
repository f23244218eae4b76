//! Slows down the guessing of passwords. The counts are in the database, so all processes share them.

use sqlx::AnyConnection;

use crate::Cms;
use crate::error::{Error, Result, THROTTLE_SECONDS};

/// The tightest limit is on a name from one address, so that a stranger cannot easily lock its owner out.
const MOST_BY_NAME_AND_ADDRESS: i64 = 5;
const MOST_BY_ADDRESS: i64 = 50;
const MOST_BY_NAME: i64 = 100;

/// Holds the three values of the `source` column that one attempt counts against.
struct AttemptSources {
    name_and_address: String,
    address: String,
    name: String,
}

impl AttemptSources {
    fn new(name: &str, address: &str) -> Self {
        Self { name_and_address: format!("{name} {address}"), address: format!(" {address}"), name: format!("{name} ") }
    }
}

impl Cms {
    /// Counts an attempt before the password is checked, so that attempts made at once cannot pass the limit.
    pub(crate) async fn begin_attempt(&self, name: &str, address: &str) -> Result<()> {
        let _turn = self.turn_for_unlogged_write().await?;
        sqlx::query("DELETE FROM sign_in_attempts WHERE expires_at <= $1").bind(self.now()).execute(&self.pool).await?;
        let sources = AttemptSources::new(name, address);
        let limits = [
            (sources.name_and_address, MOST_BY_NAME_AND_ADDRESS),
            (sources.address, MOST_BY_ADDRESS),
            (sources.name, MOST_BY_NAME),
        ];
        for (source, limit) in limits {
            let count = sqlx::query(
                "INSERT INTO sign_in_attempts (source, attempts, expires_at) VALUES ($1, 1, $2)
                 ON CONFLICT (source) DO UPDATE SET attempts = sign_in_attempts.attempts + 1
                 WHERE sign_in_attempts.attempts < $3",
            );
            let counted =
                count.bind(source).bind(self.now() + THROTTLE_SECONDS).bind(limit).execute(&self.pool).await?;
            if counted.rows_affected() == 0 {
                return Err(Error::Throttled);
            }
        }
        Ok(())
    }

    /// Forgets this person's failures, and takes the attempt back from the wider counts.
    pub(crate) async fn attempt_succeeded(&self, name: &str, address: &str) -> Result<()> {
        let _turn = self.turn_for_unlogged_write().await?;
        let sources = AttemptSources::new(name, address);
        let sql = "UPDATE sign_in_attempts SET attempts = CASE WHEN source = $1 THEN 0 ELSE attempts - 1 END
                   WHERE source IN ($1, $2, $3)";
        let update = sqlx::query(sql).bind(sources.name_and_address).bind(sources.address).bind(sources.name);
        update.execute(&self.pool).await?;
        Ok(())
    }
}

/// Lifts a lock-out by forgetting the attempts on this name, from whichever address they came.
pub(crate) async fn forget_account(connection: &mut AnyConnection, name: &str) -> Result<()> {
    let pattern = format!("{} %", name.replace('_', "!_"));
    sqlx::query("DELETE FROM sign_in_attempts WHERE source LIKE $1 ESCAPE '!'")
        .bind(pattern)
        .execute(connection)
        .await?;
    Ok(())
}
