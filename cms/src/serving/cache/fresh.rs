//! Answers what a request asks of the cache. Each method looks in memory first, and in the database last.

use std::sync::Arc;

use common::address::Address;
use common::usage::Subject;
use common::wire::records::StoredDocument;
use common::xml::Document;

use super::keys::{CacheKey, anonymous_key, matched_key, members_key, parsed_key, stored_key, token_key, user_key};
use super::misses::WantedEntry;
use super::stamps::Moment;
use super::{Cache, CachedValue, Served};
use crate::Access;
use crate::documents::{Finder, XcapDocument};
use crate::error::{Error, Result};
use crate::store::hashes::digest;
use crate::store::lanes::LIGHT_WORK;

/// Stands for the cache at a moment when it has heard of every write that was acknowledged before.
#[derive(Clone, Copy)]
pub struct Fresh<'c>(pub(super) &'c Cache);

impl Cache {
    /// Waits until the cache has heard of every write so far. Call it once for each request.
    pub async fn fresh(&self) -> Result<Fresh<'_>> {
        self.feed.catch_up().await?;
        Ok(Fresh(self))
    }

    async fn get_or_read(&self, key: &CacheKey, wanted: impl FnOnce() -> WantedEntry) -> Option<CachedValue> {
        match self.get(key) {
            None => Box::pin(self.read_with_others(wanted(), key)).await,
            found => found,
        }
    }

    /// Counts a miss, and returns the moment that the entry must be kept with.
    fn begin_read(&self) -> Moment {
        self.count_miss();
        self.feed.stamps.now()
    }

    /// Brings a group's members into the cache, if it can.
    async fn read_members(&self, address: &Address, group: &Served) {
        let key = members_key(address);
        if self.kept_members(&key, group.revision).is_none() {
            self.read_with_others(WantedEntry::Members { key, revision: group.revision }, &key).await;
        }
    }

    /// `false` may only mean that the members are not kept, so the caller must then ask the database.
    fn has_member(&self, address: &Address, group: &Served, user: &str) -> bool {
        self.kept_members(&members_key(address), group.revision).is_some_and(|members| members.contains(user))
    }

    fn kept_parsed(&self, served: &Served) -> Option<Arc<Document>> {
        if let Some(CachedValue::Parsed(document)) = self.get(&parsed_key(served)) { Some(document) } else { None }
    }

    fn keep_parsed(&self, served: &Served, document: Arc<Document>) -> Arc<Document> {
        self.keep(parsed_key(served), self.feed.stamps.now(), [&served.etag; 2], CachedValue::Parsed(document.clone()));
        document
    }

    /// Any document under the AUID may come to fit better, and a telephone number may pass to another organisation.
    fn keep_match(
        &self,
        key: CacheKey,
        read_at: Moment,
        asked: &Address,
        document: StoredDocument,
    ) -> Result<Arc<Served>> {
        let served = self.compressor.compress(document, Some(asked))?;
        self.keep(key, read_at, [&asked.auid, asked.owner()], CachedValue::Document(served.clone()));
        Ok(served)
    }
}

impl Fresh<'_> {
    /// Works like [`crate::Cms::by_token`].
    pub async fn by_token(self, secret: &str) -> Result<Option<Arc<Access>>> {
        let Self(cache) = self;
        let hash = digest(secret);
        let key = token_key(&hash);
        if let Some(CachedValue::Access(access)) =
            cache.get_or_read(&key, || WantedEntry::Token { secret_hash: hash }).await
        {
            return Ok(Some(access));
        }
        let read_at = cache.begin_read();
        let access = Box::pin(cache.cms.by_token(secret)).await?;
        Ok(access.map(|access| cache.keep_access(key, read_at, access)))
    }

    /// Works like [`crate::Cms::by_identity`].
    pub async fn by_identity(self, mcptt_id: &str) -> Result<Arc<Access>> {
        let Self(cache) = self;
        let key = user_key(mcptt_id);
        if let Some(CachedValue::Access(access)) = cache.get_or_read(&key, || WantedEntry::User(mcptt_id.into())).await
        {
            return Ok(access);
        }
        let read_at = cache.begin_read();
        let access = Box::pin(cache.cms.by_identity(mcptt_id)).await?;
        Ok(cache.keep_access(key, read_at, access))
    }

    /// Works like [`Access::served`].
    pub async fn served(self, access: &Access, address: &Address) -> Result<Arc<Served>> {
        let Self(cache) = self;
        let principal = &access.principal;
        if principal.is_limited_to_teams() {
            // What such a principal sees changes with each move, and is theirs alone, so it is not kept.
            return cache.compressor.compress(Box::pin(access.served(address)).await?, Some(address));
        }
        let key = stored_key(address);
        let keep = |read_at, found| match found {
            XcapDocument::Stored(document) => cache.keep_stored(read_at, document),
            XcapDocument::Matched(document) => {
                cache.keep_match(matched_key(address, principal), read_at, address, document)
            }
        };
        let is_readable = |served: &Served| match address.group_id().and(principal.user.as_deref()) {
            Some(user) => cache.has_member(address, served, user),
            None => principal.reads(Some(served.usage), address, Some(&served.organisation)),
        };
        if let Some(CachedValue::Document(served)) = cache.get(&key)
            && is_readable(&served)
        {
            return Ok(served);
        }
        // However much a handset asks for at once, only one of its reads of the database is in the others' way.
        let _turn = match &principal.user {
            Some(user) => Some(Box::pin(cache.readers.enter(user)).await?),
            None => None,
        };
        let mut stored = cache.get(&key);
        if stored.is_none() {
            if let Some(CachedValue::Document(matched)) = cache.get(&matched_key(address, principal)) {
                return Ok(matched);
            }
            let find = async |finder: &mut Finder<'_>| finder.served(principal, address).await;
            if let Some((read_at, found)) = Box::pin(cache.find_in_catalogue(address, find)).await {
                return keep(read_at, found);
            }
            stored = Box::pin(cache.read_with_others(WantedEntry::Document(address.clone()), &key)).await;
        }
        if let Some(CachedValue::Document(served)) = stored {
            if address.group_id().is_some() && principal.user.is_some() {
                Box::pin(cache.read_members(address, &served)).await;
            }
            if is_readable(&served) {
                return Ok(served);
            }
        }

        // Only the database may refuse.
        let read_at = cache.begin_read();
        let found = Box::pin(access.cms.finder(None).served(principal, address)).await?;
        keep(read_at, found)
    }

    /// Works like [`crate::Cms::public_document_at`].
    pub async fn public_document_at(self, address: &Address, host: &str) -> Result<Arc<Served>> {
        let Self(cache) = self;
        let key = anonymous_key(address, host);
        if let Some(CachedValue::Document(served)) = cache.get(&key) {
            return Ok(served);
        }
        let find = async |finder: &mut Finder<'_>| finder.public_document_at(address, host).await;
        if let Some((read_at, document)) = Box::pin(cache.find_in_catalogue(address, find)).await {
            return cache.keep_match(key, read_at, address, document);
        }
        let read_at = cache.begin_read();
        let document = Box::pin(cache.cms.public_document_at(address, host)).await?;
        cache.keep_match(key, read_at, address, document)
    }

    pub fn parsed(self, served: &Served) -> Result<Arc<Document>> {
        let Self(cache) = self;
        match cache.kept_parsed(served) {
            Some(document) => Ok(document),
            None => Ok(cache.keep_parsed(served, parse(served)?)),
        }
    }

    /// Lets `look` see the parsed document. A large one is parsed and looked at in the `caller`'s turn.
    pub async fn inspect<T: Send + 'static>(
        self,
        caller: &str,
        served: &Arc<Served>,
        look: impl FnOnce(&Document) -> T + Send + 'static,
    ) -> Result<T> {
        let Self(cache) = self;
        if served.size() <= LIGHT_WORK {
            return Ok(look(&*self.parsed(served)?));
        }
        let _turn = cache.readers.enter(caller).await?;
        let kept = cache.kept_parsed(served);
        let unparsed = served.clone();
        // A user's large address books would push many other handsets' documents out.
        let is_worth_keeping = kept.is_none() && served.usage.subject != Subject::Personal;
        let work = move || {
            let document = kept.map_or_else(|| parse(&unparsed), Ok)?;
            Ok::<_, Error>((look(&document), is_worth_keeping.then_some(document)))
        };
        let (seen, document) = cache.cms.compute(caller, served.size(), work).await??;
        if let Some(document) = document {
            cache.keep_parsed(served, document);
        }
        Ok(seen)
    }
}

fn parse(served: &Served) -> Result<Arc<Document>> {
    Document::from_bytes(&served.body()?).map(Arc::new).map_err(Error::internal)
}
