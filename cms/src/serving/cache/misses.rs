//! Reads what requests miss at the same time in one trip, as a fleet does not wait for the cache to fill.

use std::time::Duration;

use common::address::Address;
use sqlx::AnyConnection;
use tokio::sync::{mpsc, oneshot};

use super::keys::CacheKey;
use super::rows::CredentialKind;
use super::stamps::Moment;
use super::{Cache, CachedValue};
use crate::documents::index::members_in;
use crate::documents::small_documents_at;
use crate::error::Result;
use crate::store::statements::select_where_in;

const MOST_AT_ONCE: usize = 128;
/// After this each request asks for itself, so that one stuck connection does not hold them all up.
const PATIENCE: Duration = Duration::from_secs(2);

pub enum WantedEntry {
    Token { secret_hash: String },
    User(String),
    Document(Address),
    Members { key: CacheKey, revision: i64 },
}

pub struct Miss {
    wanted: WantedEntry,
    /// This is dropped once the read has ended, well or not, which wakes the request.
    done: oneshot::Sender<()>,
}

impl Cache {
    /// Has the entry read together with other requests' misses. After `None`, the caller must ask the database itself.
    pub(super) async fn read_with_others(&self, wanted: WantedEntry, key: &CacheKey) -> Option<CachedValue> {
        let (done, is_done) = oneshot::channel();
        let _ = self.miss_queue.send(Miss { wanted, done });
        let _ = tokio::time::timeout(PATIENCE, is_done).await;
        self.get(key).inspect(|_| self.count_miss())
    }

    pub(super) async fn read_misses(&self, mut queue: mpsc::UnboundedReceiver<Miss>) {
        let mut misses = Vec::new();
        while queue.recv_many(&mut misses, MOST_AT_ONCE).await > 0 {
            // If this fails, each request asks the database itself, and reports the failure that it meets there.
            let _ = self.cms.while_reachable(tokio::time::timeout(PATIENCE, self.read_together(&misses))).await;
            misses.clear();
        }
    }

    async fn read_together(&self, misses: &[Miss]) -> Result<()> {
        let mut tokens = Vec::new();
        let mut users = Vec::new();
        let mut addresses = Vec::new();
        let mut groups = Vec::new();
        for miss in misses.iter().filter(|miss| !miss.done.is_closed()) {
            match &miss.wanted {
                WantedEntry::Token { secret_hash } => tokens.push(vec![secret_hash.as_str()]),
                WantedEntry::User(mcptt_id) => users.push(vec![mcptt_id.as_str()]),
                WantedEntry::Document(address) => addresses.push(address),
                WantedEntry::Members { key, revision } => groups.push((*key, *revision)),
            }
        }
        let read_at = self.feed.stamps.now();
        let connection = &mut *self.cms.pool.acquire().await?;
        self.read_credentials(connection, read_at, CredentialKind::Tokens, "secret_hash", tokens).await?;
        self.read_credentials(connection, read_at, CredentialKind::Users, "mcptt_id", users).await?;
        for (key, revision) in groups {
            if self.kept_members(&key, revision).is_none() {
                let members = members_in(connection, revision).await?.into();
                // The members are tied to their revision, so no change has to outdate them.
                self.keep(key, read_at, [""; 2], CachedValue::Members { revision, members });
            }
        }
        for row in small_documents_at(connection, &addresses).await? {
            let _ = self.keep_document(read_at, &row);
        }
        Ok(())
    }

    async fn read_credentials(
        &self,
        connection: &mut AnyConnection,
        read_at: Moment,
        kind: CredentialKind,
        column: &str,
        keys: Vec<Vec<&str>>,
    ) -> Result<()> {
        for row in select_where_in(connection, &format!("{} WHERE {column}", kind.select()), keys).await? {
            let _ = self.keep_credential(read_at, kind, &row);
        }
        Ok(())
    }
}
