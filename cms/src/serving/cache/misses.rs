//! Reads what requests miss at the same time in one trip, as a fleet does not wait for the cache to fill.

use std::time::Duration;

use common::address::Address;
use tokio::sync::{mpsc, oneshot};

use super::rows::Credentials;
use super::{Cache, Key, Value};
use crate::documents::index::members_in;
use crate::documents::small_documents_at;
use crate::error::Result;
use crate::store::statements::select_where_in;

const MOST_AT_ONCE: usize = 128;
/// After this each request asks for itself, so that one stuck connection does not hold them all up.
const PATIENCE: Duration = Duration::from_secs(2);

pub enum Wanted {
    /// By the hash of its secret.
    Token(String),
    User(String),
    Document(Address),
    /// Of this revision of a group.
    Members(Key, i64),
}

/// The sender is dropped once the read has ended, well or not.
pub type Miss = (Wanted, oneshot::Sender<()>);

impl Cache {
    /// `None` says nothing of the database: the caller is to ask there.
    pub(super) async fn read_with_others(&self, wanted: Wanted, key: &Key) -> Option<Value> {
        let (done, is_done) = oneshot::channel();
        let _ = self.missed.send((wanted, done));
        let _ = tokio::time::timeout(PATIENCE, is_done).await;
        self.get(key).inspect(|_| self.count_miss())
    }

    pub(super) async fn read_misses(&self, mut missed: mpsc::UnboundedReceiver<Miss>) {
        let mut misses = Vec::new();
        while missed.recv_many(&mut misses, MOST_AT_ONCE).await > 0 {
            // Each request meets a failure again on its own way, and reports it there.
            let _ = self.cms.while_reachable(tokio::time::timeout(PATIENCE, self.read_together(&misses))).await;
            misses.clear();
        }
    }

    async fn read_together(&self, misses: &[Miss]) -> Result<()> {
        let mut tokens = Vec::new();
        let mut users = Vec::new();
        let mut addresses = Vec::new();
        let mut groups = Vec::new();
        for (wanted, _) in misses.iter().filter(|(_, done)| !done.is_closed()) {
            match wanted {
                Wanted::Token(hash) => tokens.push(vec![hash.as_str()]),
                Wanted::User(mcptt_id) => users.push(vec![mcptt_id.as_str()]),
                Wanted::Document(address) => addresses.push(address),
                Wanted::Members(key, revision) => groups.push((*key, *revision)),
            }
        }
        let read_at = self.feed.stamps.now();
        let connection = &mut *self.cms.pool.acquire().await?;
        for (kind, column, keys) in
            [(Credentials::Tokens, "secret_hash", tokens), (Credentials::Users, "mcptt_id", users)]
        {
            for row in select_where_in(connection, &format!("{} WHERE {column}", kind.select()), keys).await? {
                let _ = self.keep_credential(read_at, kind, &row);
            }
        }
        for (key, revision) in groups.into_iter().filter(|(key, revision)| self.members(key, *revision).is_none()) {
            // They are tied to their revision, so no change has to outdate them.
            let members = Value::Members(revision, members_in(connection, revision).await?.into());
            self.keep(key, read_at, [""; 2], members);
        }
        for row in small_documents_at(connection, &addresses).await? {
            let _ = self.keep_document(read_at, &row);
        }
        Ok(())
    }
}
