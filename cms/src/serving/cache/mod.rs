//! Keeps credentials and documents in memory, for XCAP. The console and SIP read the database itself.
//!
//! The cache never gives an outdated answer. [`Cache::fresh`] is the only way into it, and waits until the [`Feed`] has
//! looked at `change_counter` in a look that began after the call. One look serves all who wait. On SQLite, an
//! unchanged `data_version` makes the look unnecessary.
//!
//! Each new record of the change log stamps its subject, and an entry is good while it is newer than the stamps of what
//! it depends on. So **whatever changes an XCAP answer must leave a record** that `stamps.rs` knows. Refusals are never
//! cached: each comes from the database.
//!
//! - `fresh` answers requests, and `keys` names the entries.
//! - `misses` lets the requests that miss at the same time share one read, and `warm` reads ahead of the requests. Both
//!   make their entries through `rows`.
//! - `served` compresses documents, and `catalogues` keeps what matching a handset needs.
//! - `lost` keeps the handsets that are reported lost.

mod catalogues;
mod fresh;
mod keys;
mod lost;
mod misses;
mod rows;
mod served;
mod stamps;
mod warm;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use common::wire::records::StoredDocument;
use common::xml::Document;
use quick_cache::sync::DefaultLifecycle;
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};
use tokio::sync::{Notify, mpsc};

pub use fresh::Fresh;
use keys::{CacheKey, stored_key};
use lost::LostHandsets;
use misses::Miss;
use served::Compressor;
pub use served::Served;
pub(crate) use stamps::Stamps;
use stamps::{Moment, Validity};

use super::feed::Feed;
use crate::documents::Catalogue;
use crate::error::{Error, Result};
use crate::store::lanes::Lanes;
use crate::{Access, Cms};

/// There are few shards, so that the largest document fits into one.
const SHARDS: usize = 4;
/// An entry's place in the table, and what the allocator adds, take this many bytes.
const ENTRY_OVERHEAD: usize = 192;
/// A parsed document takes about this many times the size of its text.
const PARSED_SIZE: usize = 8;
/// A group's member takes this many bytes beside their ID.
const MEMBER_OVERHEAD: usize = 64;

#[derive(Clone)]
struct StampedValue {
    validity: Validity,
    value: CachedValue,
}

#[derive(Clone)]
enum CachedValue {
    Access(Arc<Access>),
    Document(Arc<Served>),
    Parsed(Arc<Document>),
    /// These are the members that one revision of a group has.
    Members {
        revision: i64,
        members: Arc<HashSet<String>>,
    },
    /// This holds `None` if the catalogue would be too large.
    Catalogue(Option<Arc<Catalogue>>),
}

/// Estimates the bytes that an entry takes.
#[derive(Clone)]
struct EntryWeighter;

impl Weighter<CacheKey, StampedValue> for EntryWeighter {
    fn weight(&self, _: &CacheKey, entry: &StampedValue) -> u64 {
        let bytes = match &entry.value {
            CachedValue::Access(access) => size_of::<Access>() + 4 * access.principal.name.len(),
            CachedValue::Document(served) => served.weight(),
            CachedValue::Parsed(document) => document.text().len() * PARSED_SIZE,
            CachedValue::Members { members, .. } => members.iter().map(|member| MEMBER_OVERHEAD + member.len()).sum(),
            CachedValue::Catalogue(catalogue) => catalogue.as_ref().map_or(0, |catalogue| catalogue.weight),
        };
        (ENTRY_OVERHEAD + bytes) as u64
    }
}

pub struct Cache {
    cms: Cms,
    feed: Feed,
    entries: quick_cache::sync::Cache<CacheKey, StampedValue, EntryWeighter>,
    compressor: Compressor,
    lost: LostHandsets,
    miss_queue: mpsc::UnboundedSender<Miss>,
    catalogue_missed: Notify,
    /// Each caller takes turns here for costly reads.
    readers: Lanes,
    miss_count: AtomicU64,
    is_warm: AtomicBool,
}

impl Cache {
    /// Starts a cache of at most `bytes`. It fills itself in the background, now and after any change that is too large
    /// to follow record by record.
    pub fn start(cms: &Cms, feed: &Feed, bytes: u64) -> Result<Arc<Self>> {
        let mut options = OptionsBuilder::new();
        let options =
            options.shards(SHARDS).weight_capacity(bytes).estimated_items_capacity((bytes / 1024) as usize + 1);
        let entries = quick_cache::sync::Cache::with_options(
            options.build().map_err(Error::internal)?,
            EntryWeighter,
            DefaultHashBuilder::default(),
            DefaultLifecycle::default(),
        );

        let (miss_queue, to_read) = mpsc::unbounded_channel();
        let cache = Arc::new(Self {
            cms: cms.with_low_memory_pool(),
            feed: feed.clone(),
            entries,
            compressor: Compressor::default(),
            lost: LostHandsets::default(),
            miss_queue,
            catalogue_missed: Notify::new(),
            readers: Lanes::new(1),
            miss_count: AtomicU64::new(0),
            is_warm: AtomicBool::new(false),
        });
        let warmer = cache.clone();
        let reader = cache.clone();
        tokio::spawn(async move { warmer.cms.pool.close_event().do_until(warmer.keep_warm()).await });
        tokio::spawn(async move { reader.cms.pool.close_event().do_until(reader.read_misses(to_read)).await });
        Ok(cache)
    }

    /// Estimates the memory that is in use.
    pub fn bytes(&self) -> u64 {
        self.entries.weight()
    }

    /// Tells whether the cache has finished filling itself.
    pub fn is_warm(&self) -> bool {
        self.is_warm.load(Ordering::Relaxed)
    }

    /// Counts how often a credential or a document had to be read from the database for a request.
    pub fn misses(&self) -> u64 {
        self.miss_count.load(Ordering::Relaxed)
    }

    fn get(&self, key: &CacheKey) -> Option<CachedValue> {
        let entry = self.entries.get(key)?;
        self.feed.stamps.holds(entry.validity).then_some(entry.value)
    }

    /// Keeps a value until one of the `subjects` changes. One that depends on a single subject names it twice.
    fn keep(&self, key: CacheKey, read_at: Moment, subjects: [&str; 2], value: CachedValue) {
        let validity = self.feed.stamps.validity(read_at, subjects);
        self.entries.insert(key, StampedValue { validity, value });
    }

    fn count_miss(&self) {
        self.miss_count.fetch_add(1, Ordering::Relaxed);
    }

    fn keep_access(&self, key: CacheKey, read_at: Moment, access: Access) -> Arc<Access> {
        let access = Arc::new(access);
        let token = access.principal.token.as_deref();
        let user = access.principal.user.as_deref();
        let subjects = [token.or(user), user.or(token)].map(Option::unwrap_or_default);
        self.keep(key, read_at, subjects, CachedValue::Access(access.clone()));
        access
    }

    fn keep_stored(&self, read_at: Moment, document: StoredDocument) -> Result<Arc<Served>> {
        let key = stored_key(&document.info.address);
        let path = document.info.address.to_string();
        let served = self.compressor.compress(document, None)?;
        self.keep(key, read_at, [&path, &path], CachedValue::Document(served.clone()));
        Ok(served)
    }

    /// Returns a group's members only if those of this very revision are kept.
    fn kept_members(&self, key: &CacheKey, revision: i64) -> Option<Arc<HashSet<String>>> {
        match self.get(key)? {
            CachedValue::Members { revision: kept, members } if kept == revision => Some(members),
            _ => None,
        }
    }
}
