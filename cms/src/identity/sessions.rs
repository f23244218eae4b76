//! Stores the browsers' sessions. IDs are stored hashed, so a copy of the database signs nobody in.

use crate::Cms;
use crate::error::Result;
use crate::store::hashes::digest;

impl Cms {
    pub async fn create_session(&self, id: &str, data: &str, expires_at: i64) -> Result<()> {
        let _turn = self.turn_for_unlogged_write().await?;
        sqlx::query("DELETE FROM sessions WHERE expires_at <= $1").bind(self.now()).execute(&self.pool).await?;
        let insert = sqlx::query("INSERT INTO sessions (id_hash, data, expires_at) VALUES ($1, $2, $3)");
        insert.bind(digest(id)).bind(data).bind(expires_at).execute(&self.pool).await?;
        Ok(())
    }

    /// Changes a session that exists. It never brings back one that was ended meanwhile.
    pub async fn update_session(&self, id: &str, data: &str, expires_at: i64) -> Result<()> {
        let _turn = self.turn_for_unlogged_write().await?;
        let update = sqlx::query("UPDATE sessions SET data = $2, expires_at = $3 WHERE id_hash = $1");
        update.bind(digest(id)).bind(data).bind(expires_at).execute(&self.pool).await?;
        Ok(())
    }

    /// Returns the session's data and the time at which it expires.
    pub async fn load_session(&self, id: &str) -> Result<Option<(String, i64)>> {
        let select = sqlx::query_as("SELECT data, expires_at FROM sessions WHERE id_hash = $1 AND expires_at > $2");
        Ok(select.bind(digest(id)).bind(self.now()).fetch_optional(&self.pool).await?)
    }

    pub async fn delete_session(&self, id: &str) -> Result<()> {
        let _turn = self.turn_for_unlogged_write().await?;
        sqlx::query("DELETE FROM sessions WHERE id_hash = $1").bind(digest(id)).execute(&self.pool).await?;
        Ok(())
    }
}
