//! Caches parsed documents and patches, so that each is made once for all the subscribers that need it.
//!
//! An ETag never stands for two texts, so nothing here can be stale.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use cms::Access;
use cms::subscriptions::{Source, Version};
use common::xcap::patch;
use common::xml::Document;
use tokio::sync::OnceCell;

use super::lock;

/// Each of the two caches holds this much text at most. A parsed document takes several times its text's size.
const MOST_BYTES: usize = 16 * 1024 * 1024;
/// An entry counts for this many bytes besides its text.
const OVERHEAD: usize = 256;

#[derive(Default)]
pub struct DocumentCache {
    documents: Mutex<BoundedCache<Document>>,
    patches: Mutex<BoundedCache<String>>,
}

type CacheEntry<T> = Arc<OnceCell<Option<Arc<T>>>>;

struct BoundedCache<T> {
    cells: HashMap<String, CacheEntry<T>>,
    oldest_first: VecDeque<(String, usize)>,
    bytes: usize,
}

impl<T> Default for BoundedCache<T> {
    fn default() -> Self {
        Self { cells: HashMap::new(), oldest_first: VecDeque::new(), bytes: 0 }
    }
}

/// Returns the cached value, or makes it. Callers that ask for one key at the same time share the work.
async fn get_or_make<T>(
    recent: &Mutex<BoundedCache<T>>,
    key: String,
    size: fn(&T) -> usize,
    make: impl Future<Output = cms::Result<Option<T>>>,
) -> cms::Result<Option<Arc<T>>> {
    let cell = lock(recent).cells.entry(key.clone()).or_default().clone();
    let make = async || {
        let made = make.await?;
        let recent = &mut *lock(recent);
        let bytes = made.as_ref().map_or(0, size) + OVERHEAD;
        recent.bytes += bytes;
        recent.oldest_first.push_back((key, bytes));
        while let Some((old, bytes)) = recent.oldest_first.pop_front_if(|_| recent.bytes > MOST_BYTES) {
            recent.cells.remove(&old);
            recent.bytes -= bytes;
        }
        Ok(made.map(Arc::new))
    };
    cell.get_or_try_init(make).await.cloned()
}

impl DocumentCache {
    /// Returns `None` for a live state that was overwritten before anyone asked for it.
    pub async fn document(&self, access: &Access, source: &Source) -> cms::Result<Option<Arc<Document>>> {
        let load = async {
            let Some(text) = access.text_of(source).await? else { return Ok(None) };
            access.compute(text.len(), || Document::parse(text).ok()).await
        };
        get_or_make(&self.documents, source.etag.clone(), |document| document.text().len(), load).await
    }

    /// Calls `read` with the document as XCAP serves it. For a handset, that is its master filled in.
    pub async fn inspect<T: Send + 'static>(
        &self,
        access: &Access,
        version: &Version,
        read: impl FnOnce(&Document) -> T + Send + 'static,
    ) -> cms::Result<Option<T>> {
        let Some(document) = self.document(access, &version.source()).await? else { return Ok(None) };
        let usage = version.usage;
        let made_for = version.made_for.clone();
        let bytes = document.text().len();
        let work = move || match made_for {
            Some(made_for) => made_for.fill_in(usage, &document).ok().map(|filled_in| read(&filled_in)),
            None => Some(read(&document)),
        };
        access.compute(bytes, work).await
    }

    /// Returns `None` where there can be no patch.
    pub async fn patch(&self, access: &Access, from: &Source, to: &Source) -> cms::Result<Option<Arc<String>>> {
        let compare = async {
            let both = self.document(access, from).await?.zip(self.document(access, to).await?);
            let Some((old, new)) = both else { return Ok(None) };
            let bytes = old.text().len().max(new.text().len());
            access.compute(bytes, move || patch::between(&old, &new)).await
        };
        get_or_make(&self.patches, format!("{} {}", from.etag, to.etag), String::len, compare).await
    }
}
