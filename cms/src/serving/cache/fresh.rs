//! What a request asks of the cache, and where each answer is looked for in turn.

use std::sync::Arc;

use common::address::Address;
use common::usage::Subject;
use common::wire::records::StoredDocument;
use common::xml::Document;

use super::misses::Wanted;
use super::stamps::Moment;
use super::{Cache, Key, STORED, Served, Value, key, key_at, token_key, user_key};
use crate::Access;
use crate::documents::{Finder, XcapDocument};
use crate::error::{Error, Result};
use crate::store::lanes::LIGHT_WORK;

/// The cache, at a moment when it has heard of every write that was acknowledged before.
#[derive(Clone, Copy)]
pub struct Fresh<'c>(&'c Cache);

impl Cache {
    /// Call it for each request.
    pub async fn fresh(&self) -> Result<Fresh<'_>> {
        self.feed.catch_up().await.map(|()| Fresh(self))
    }

    async fn get_or_read(&self, key: &Key, wanted: impl FnOnce() -> Wanted) -> Option<Value> {
        match self.get(key) {
            None => Box::pin(self.read_with_others(wanted(), key)).await,
            found => found,
        }
    }

    fn begin_read(&self) -> Moment {
        self.count_miss();
        self.feed.stamps.now()
    }

    /// Brings a group's members into the cache, if it can.
    async fn read_members(&self, address: &Address, group: &Served) {
        let key = members_key(address);
        if self.members(&key, group.revision).is_none() {
            self.read_with_others(Wanted::Members(key, group.revision), &key).await;
        }
    }

    /// `false` says nothing of the database: the caller is to ask there.
    fn has_member(&self, address: &Address, group: &Served, user: &str) -> bool {
        matches!(self.members(&members_key(address), group.revision), Some(Value::Members(_, members)) if members.contains(user))
    }

    fn kept_parsed(&self, served: &Served) -> Option<Arc<Document>> {
        if let Some(Value::Parsed(document)) = self.get(&parsed_key(served)) { Some(document) } else { None }
    }

    fn keep_parsed(&self, served: &Served, document: Arc<Document>) -> Arc<Document> {
        self.keep(parsed_key(served), self.feed.stamps.now(), [&served.etag; 2], Value::Parsed(document.clone()));
        document
    }

    /// Any document under the AUID may come to fit better, and a telephone number may pass to another organisation.
    fn keep_match(&self, key: Key, read_at: Moment, asked: &Address, document: StoredDocument) -> Result<Arc<Served>> {
        let served = self.packer.pack(document)?;
        self.keep(key, read_at, [&asked.auid, asked.owner()], Value::Document(served.clone()));
        Ok(served)
    }
}

impl Fresh<'_> {
    /// As [`Cms::by_token`].
    pub async fn by_token(self, secret: &str) -> Result<Option<Arc<Access>>> {
        let Self(cache) = self;
        let hash = crate::store::hashes::digest(secret);
        let key = token_key(&hash);
        if let Some(Value::Access(access)) = cache.get_or_read(&key, || Wanted::Token(hash)).await {
            return Ok(Some(access));
        }
        let read_at = cache.begin_read();
        Ok(Box::pin(cache.cms.by_token(secret)).await?.map(|access| cache.keep_access(key, read_at, access)))
    }

    /// As [`Cms::by_identity`].
    pub async fn by_identity(self, mcptt_id: &str) -> Result<Arc<Access>> {
        let Self(cache) = self;
        let key = user_key(mcptt_id);
        if let Some(Value::Access(access)) = cache.get_or_read(&key, || Wanted::User(mcptt_id.into())).await {
            return Ok(access);
        }
        let read_at = cache.begin_read();
        Ok(cache.keep_access(key, read_at, Box::pin(cache.cms.by_identity(mcptt_id)).await?))
    }

    /// As [`Access::served`].
    pub async fn served(self, access: &Access, address: &Address) -> Result<Arc<Served>> {
        let Self(cache) = self;
        let principal = &access.principal;
        let key = key_at(address, STORED);
        let own = || {
            let [organisation, user] =
                [&principal.organisation, &principal.user].map(|part| part.as_deref().unwrap_or_default());
            key_at(address, [principal.role.name(), &format!("{organisation} {user}")])
        };
        let keep = |read_at, found| match found {
            XcapDocument::Stored(document) => cache.keep_stored(read_at, document),
            XcapDocument::Matched(document) => cache.keep_match(own(), read_at, address, document),
        };
        let is_readable = |served: &Served| match address.group_id().and(principal.user.as_deref()) {
            Some(user) => cache.has_member(address, served, user),
            None => principal.reads(Some(served.usage), address, Some(&served.organisation)),
        };
        if let Some(Value::Document(served)) = cache.get(&key)
            && is_readable(&served)
        {
            return Ok(served);
        }
        // However much a handset asks for at once, it has one read of the database in the others' way.
        let _turn = match &principal.user {
            Some(user) => Some(Box::pin(cache.readers.enter(user)).await?),
            None => None,
        };
        let mut stored = cache.get(&key);
        if stored.is_none() {
            if let Some(Value::Document(matched)) = cache.get(&own()) {
                return Ok(matched);
            }
            let find = async |finder: &mut Finder<'_>| finder.served(principal, address).await;
            if let Some((read_at, found)) = Box::pin(cache.find_in_catalogue(address, find)).await {
                return keep(read_at, found);
            }
            stored = Box::pin(cache.read_with_others(Wanted::Document(address.clone()), &key)).await;
        }
        if let Some(Value::Document(served)) = stored {
            if address.group_id().is_some() && principal.user.is_some() {
                Box::pin(cache.read_members(address, &served)).await;
            }
            if is_readable(&served) {
                return Ok(served);
            }
        }

        let read_at = cache.begin_read();
        keep(read_at, Box::pin(access.cms.finder(None).served(principal, address)).await?)
    }

    /// As [`Cms::public_document_at`].
    pub async fn public_document_at(self, address: &Address, host: &str) -> Result<Arc<Served>> {
        let Self(cache) = self;
        let key = key_at(address, ["anonymous", host]);
        if let Some(Value::Document(served)) = cache.get(&key) {
            return Ok(served);
        }
        let find = async |finder: &mut Finder<'_>| finder.public_document_at(address, host).await;
        if let Some((read_at, document)) = Box::pin(cache.find_in_catalogue(address, find)).await {
            return cache.keep_match(key, read_at, address, document);
        }
        let read_at = cache.begin_read();
        cache.keep_match(key, read_at, address, Box::pin(cache.cms.public_document_at(address, host)).await?)
    }

    pub fn parsed(self, served: &Served) -> Result<Arc<Document>> {
        self.0.kept_parsed(served).map_or_else(|| Ok(self.0.keep_parsed(served, parse(served)?)), Ok)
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
        let own = served.clone();
        // A user's large address books would push many other handsets' documents out.
        let is_worth_keeping = kept.is_none() && served.usage.subject != Subject::Personal;
        let work = move || {
            let document = kept.map_or_else(|| parse(&own), Ok)?;
            Ok::<_, Error>((look(&document), is_worth_keeping.then_some(document)))
        };
        let (seen, document) = cache.cms.compute(caller, served.size(), work).await??;
        if let Some(document) = document {
            cache.keep_parsed(served, document);
        }
        Ok(seen)
    }
}

fn members_key(group: &Address) -> Key {
    key_at(group, ["members", ""])
}

fn parsed_key(served: &Served) -> Key {
    key(&["parsed", &served.serial.to_string()])
}

fn parse(served: &Served) -> Result<Arc<Document>> {
    Document::from_bytes(&served.body()?).map(Arc::new).map_err(Error::internal)
}
