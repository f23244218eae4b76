//! Keeps the catalogues. No request waits for one: while one is out of date, handsets are matched in the database.

use std::sync::Arc;
use std::time::Duration;

use common::address::Address;
use sqlx::AnyConnection;

use super::keys::catalogue_key;
use super::stamps::Moment;
use super::{Cache, CachedValue};
use crate::documents::{Catalogue, Finder};
use crate::error::Result;

/// A catalogue may take the cache's size divided by this.
const SHARE: u64 = 16;
/// This pause keeps a run of changes from keeping a core busy with reading the catalogues again.
const PAUSE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(30);

impl Cache {
    /// Runs `find` on the catalogue for the address. Returns `None` if there is no such catalogue, or if `find` fails.
    pub(super) async fn find_in_catalogue<T>(
        &self,
        address: &Address,
        find: impl AsyncFnOnce(&mut Finder<'_>) -> Result<T>,
    ) -> Option<(Moment, T)> {
        let auid = Catalogue::auids().find(|auid| *auid == address.auid)?;
        let read_at = self.feed.stamps.now();
        let Some(CachedValue::Catalogue(catalogue)) = self.get(&catalogue_key(auid)) else {
            self.catalogue_missed.notify_one();
            return None;
        };
        let catalogue = catalogue?;
        let mut finder = self.cms.finder(Some(&catalogue));
        let found = find(&mut finder).await.ok()?;
        if finder.has_asked_the_database() {
            self.count_miss();
        }
        Some((read_at, found))
    }

    pub(super) async fn renew_catalogues(&self) {
        loop {
            self.catalogue_missed.notified().await;
            let read = async { self.read_catalogues(&mut *self.cms.pool.acquire().await?).await };
            // The next request asks for another try.
            let _ = self.cms.while_reachable(tokio::time::timeout(PATIENCE, read)).await;
            tokio::time::sleep(PAUSE).await;
        }
    }

    pub(super) async fn read_catalogues(&self, connection: &mut AnyConnection) -> Result<()> {
        for auid in Catalogue::auids() {
            let key = catalogue_key(auid);
            let read_at = self.feed.stamps.now();
            if self.get(&key).is_none() {
                let catalogue = Catalogue::read(connection, auid, (self.entries.capacity() / SHARE) as usize).await?;
                self.keep(key, read_at, [auid; 2], CachedValue::Catalogue(catalogue.map(Arc::new)));
            }
        }
        Ok(())
    }
}
