//! Credentials and documents in memory, for XCAP. Only answers are kept: every refusal comes from the database.

mod catalogues;
mod fresh;
mod misses;
mod rows;
mod served;
mod stamps;
mod warm;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use common::address::Address;
use common::wire::records::StoredDocument;
use common::xml::Document;
use quick_cache::sync::DefaultLifecycle;
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};
use sha2::{Digest, Sha256};
use tokio::sync::{Notify, mpsc};

pub use fresh::Fresh;
use misses::Miss;
pub use served::Served;
pub(crate) use stamps::Stamps;
use stamps::{Moment, Validity};

use crate::documents::Catalogue;
use crate::error::{Error, Result};
use crate::serving::feed::Feed;
use crate::store::lanes::Lanes;
use crate::{Access, Cms};

/// Few, so that the largest document fits into one.
const SHARDS: usize = 4;
/// In bytes: an entry's place in the table, and what the allocator adds.
const ENTRY_OVERHEAD: usize = 192;
/// A parsed document, as a multiple of its text.
const PARSED_SIZE: usize = 8;
/// In bytes, beside the ID.
const MEMBER_OVERHEAD: usize = 64;

/// A hash, so that no secret stays in memory.
type Key = [u8; 32];

fn key(parts: &[&str]) -> Key {
    let add = |hash: Sha256, part: &&str| hash.chain_update((part.len() as u32).to_le_bytes()).chain_update(part);
    parts.iter().fold(Sha256::new(), add).finalize().into()
}

fn token_key(secret_hash: &str) -> Key {
    key(&["token", secret_hash])
}

fn user_key(mcptt_id: &str) -> Key {
    key(&["user", mcptt_id])
}

/// `view` is empty for the document that is stored at the address. Otherwise it says what is known there, and to whom.
fn key_at(address: &Address, view: [&str; 2]) -> Key {
    key(&[view[0], view[1], &address.auid, address.xui.as_deref().unwrap_or_default(), &address.name])
}

const STORED: [&str; 2] = ["", ""];

#[derive(Clone)]
enum Value {
    Access(Arc<Access>),
    Document(Arc<Served>),
    Parsed(Arc<Document>),
    /// Of this revision of a group.
    Members(i64, Arc<HashSet<String>>),
    /// `None` if it would be too large.
    Catalogue(Option<Arc<Catalogue>>),
}

#[derive(Clone)]
struct Scales;

impl Weighter<Key, (Validity, Value)> for Scales {
    fn weight(&self, _: &Key, (_, value): &(Validity, Value)) -> u64 {
        let own = match value {
            Value::Access(access) => size_of::<Access>() + 4 * access.principal.name.len(),
            Value::Document(served) => served.weight(),
            Value::Parsed(document) => document.text().len() * PARSED_SIZE,
            Value::Members(_, members) => members.iter().map(|member| MEMBER_OVERHEAD + member.len()).sum(),
            Value::Catalogue(catalogue) => catalogue.as_ref().map_or(0, |catalogue| catalogue.weight),
        };
        (ENTRY_OVERHEAD + own) as u64
    }
}

pub struct Cache {
    cms: Cms,
    feed: Feed,
    entries: quick_cache::sync::Cache<Key, (Validity, Value), Scales>,
    packer: served::Packer,
    missed: mpsc::UnboundedSender<Miss>,
    catalogue_missed: Notify,
    /// For costly reads, by their caller.
    readers: Lanes,
    misses: AtomicU64,
    is_warm: AtomicBool,
}

impl Cache {
    /// It fills itself in the background, now and after any change too large to follow record by record.
    pub fn start(cms: &Cms, feed: &Feed, bytes: u64) -> Result<Arc<Self>> {
        let mut options = OptionsBuilder::new();
        let options =
            options.shards(SHARDS).weight_capacity(bytes).estimated_items_capacity((bytes / 1024) as usize + 1);
        let entries = quick_cache::sync::Cache::with_options(
            options.build().map_err(Error::internal)?,
            Scales,
            DefaultHashBuilder::default(),
            DefaultLifecycle::default(),
        );
        let (packer, catalogue_missed, misses, is_warm) = Default::default();
        let (missed, to_read) = mpsc::unbounded_channel();
        let cms = cms.with_low_memory_pool();
        let feed = feed.clone();
        let readers = Lanes::new(1);
        let cache = Arc::new(Self { cms, feed, entries, packer, missed, catalogue_missed, readers, misses, is_warm });
        let warmer = cache.clone();
        let reader = cache.clone();
        tokio::spawn(async move { warmer.cms.pool.close_event().do_until(warmer.keep_warm()).await });
        tokio::spawn(async move { reader.cms.pool.close_event().do_until(reader.read_misses(to_read)).await });
        Ok(cache)
    }

    /// An estimate of the memory in use.
    pub fn bytes(&self) -> u64 {
        self.entries.weight()
    }

    /// Whether it has finished filling itself.
    pub fn is_warm(&self) -> bool {
        self.is_warm.load(Ordering::Relaxed)
    }

    /// How often a credential or a document had to be read from the database for a request.
    pub fn misses(&self) -> u64 {
        self.misses.load(Ordering::Relaxed)
    }

    fn get(&self, key: &Key) -> Option<Value> {
        self.entries.get(key).filter(|(validity, _)| self.feed.stamps.holds(*validity)).map(|(_, value)| value)
    }

    fn keep(&self, key: Key, read_at: Moment, subjects: [&str; 2], value: Value) {
        self.entries.insert(key, (self.feed.stamps.validity(read_at, subjects), value));
    }

    fn count_miss(&self) {
        self.misses.fetch_add(1, Ordering::Relaxed);
    }

    fn keep_access(&self, key: Key, read_at: Moment, access: Access) -> Arc<Access> {
        let access = Arc::new(access);
        let token = access.principal.token.as_deref();
        let user = access.principal.user.as_deref();
        let subjects = [token.or(user), user.or(token)].map(Option::unwrap_or_default);
        self.keep(key, read_at, subjects, Value::Access(access.clone()));
        access
    }

    fn keep_stored(&self, read_at: Moment, document: StoredDocument) -> Result<Arc<Served>> {
        let key = key_at(&document.info.address, STORED);
        let path = document.info.address.to_string();
        let served = self.packer.pack(document)?;
        self.keep(key, read_at, [&path, &path], Value::Document(served.clone()));
        Ok(served)
    }

    fn members(&self, key: &Key, revision: i64) -> Option<Value> {
        self.get(key).filter(|value| matches!(value, Value::Members(own, _) if *own == revision))
    }
}
