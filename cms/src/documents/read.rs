use common::address::Address;
use common::records::{DocumentInfo, ListQuery, Listing, Sort, StoredDocument};
use common::release::Release;
use common::usage::{self, USER_PROFILE, Usage};
use sqlx::AnyConnection;

use super::habits::{self, Asker, Meant};
use super::{Slot, not_found, read_info};
use crate::access::require;
use crate::error::Result;
use crate::listing::{Filter, Table};
use crate::{Access, Cms, groups, handsets};

const TABLE: Table<DocumentInfo> = Table {
    name: "documents",
    columns: "*",
    read: read_info,
    organisation: "organisation",
    search: "search",
    sort_name: "sort_name",
    time: "revision",
    key: "revision",
};

/// What XCAP serves at an address.
pub(crate) enum Found {
    Stored(StoredDocument),
    /// One that is stored elsewhere, and was chosen for this asker.
    Matched(StoredDocument),
}

impl Found {
    fn document(self) -> StoredDocument {
        let (Self::Stored(document) | Self::Matched(document)) = self;
        document
    }
}

impl Slot {
    /// A group comes with its live state. Where nothing is stored for a handset, it gets the best match.
    async fn served(self, connection: &mut AnyConnection, address: &Address) -> Result<Found> {
        if let Some(document) = self.live.or(self.stored) {
            return Ok(Found::Stored(document));
        }
        let organisation = self.organisation.ok_or_else(not_found)?;
        let info = handsets::best_match(connection, &organisation.domain, address).await?.ok_or_else(not_found)?;
        Ok(Found::Matched(StoredDocument { body: body_of(connection, &info).await?, info }))
    }

    async fn meant(
        &self,
        connection: &mut AnyConnection,
        address: &Address,
        asker: Asker<'_>,
    ) -> Result<Option<Meant>> {
        match self.stored {
            Some(_) => Ok(None),
            None => habits::meant(connection, address, self.organisation.as_ref(), asker).await,
        }
    }
}

impl Meant {
    async fn served(self, connection: &mut AnyConnection) -> Result<StoredDocument> {
        let info = self.document.ok_or_else(not_found)?;
        let mut body = body_of(connection, &info).await?;
        if let Some(made_for) = self.made_for {
            body =
                made_for.fill_in(self.usage, &super::parse(&body)?).map_err(crate::Error::internal)?.text().to_owned();
        }
        Ok(StoredDocument { info, body })
    }

    pub(crate) fn is_readable_by(&self, principal: &crate::Principal) -> bool {
        principal.reads(Some(self.usage), &self.address, Some(&self.organisation.domain))
    }
}

async fn body_of(connection: &mut AnyConnection, info: &DocumentInfo) -> Result<String> {
    let select = sqlx::query_scalar("SELECT body FROM revisions WHERE change_id = $1");
    Ok(select.bind(info.revision).fetch_one(connection).await?)
}

impl Cms {
    /// A document that its organisation has opened to those without a token. Any other is forbidden.
    pub async fn public_document(&self, address: &Address) -> Result<StoredDocument> {
        self.public_document_at(address, "").await
    }

    /// `host` is the name that the client asked at. It chooses the organisation if the address names none.
    pub async fn public_document_at(&self, address: &Address, host: &str) -> Result<StoredDocument> {
        let connection = &mut *self.pool.acquire().await?;
        let slot = Slot::load(connection, address).await?;
        if let Some(meant) = slot.meant(connection, address, Asker::Anonymous(host)).await? {
            require(meant.organisation.anonymous_reads && meant.usage.is_open_at(&meant.address))?;
            return meant.served(connection).await;
        }
        let is_open = slot.organisation.as_ref().is_some_and(|organisation| organisation.anonymous_reads);
        require(is_open && slot.usage.is_some_and(|usage| usage.is_open_at(address)))?;
        slot.served(connection, address).await.map(Found::document)
    }
}

impl Access {
    /// What is stored at the address. One that the principal may not read is forbidden whether or not it exists.
    pub async fn document(&self, address: &Address) -> Result<StoredDocument> {
        let connection = &mut *self.cms.pool.acquire().await?;
        let slot = Slot::load(connection, address).await?;
        self.readable(connection, address, slot).await?.stored.ok_or_else(not_found)
    }

    /// What XCAP answers for the address, which may be a document that is stored at another.
    pub async fn served(&self, address: &Address) -> Result<StoredDocument> {
        self.find_served(address).await.map(Found::document)
    }

    pub(crate) async fn find_served(&self, address: &Address) -> Result<Found> {
        let connection = &mut *self.cms.pool.acquire().await?;
        let slot = Slot::load(connection, address).await?;
        if let Some(meant) = slot.meant(connection, address, Asker::Known(&self.principal)).await? {
            require(meant.is_readable_by(&self.principal))?;
            return meant.served(connection).await.map(Found::Matched);
        }
        self.readable(connection, address, slot).await?.served(connection, address).await
    }

    async fn readable(&self, connection: &mut AnyConnection, address: &Address, slot: Slot) -> Result<Slot> {
        // A group may have members from other organisations.
        require(match (&self.principal.user, address.group_id(), &slot.stored) {
            (Some(user), Some(group), Some(stored)) => {
                groups::revision_with_member(connection, &stored.info.organisation, group, user).await?.is_some()
            }
            _ => self.principal.reads(slot.usage, address, slot.domain()),
        })?;
        Ok(slot)
    }

    /// Those of both releases.
    pub async fn documents(&self, usage: &Usage, query: &ListQuery) -> Result<Listing<DocumentInfo>> {
        self.list(&TABLE, self.filter(usage, query).await?, query).await
    }

    /// The documents of all pages.
    pub async fn all_documents(&self, usage: &Usage, query: &ListQuery) -> Result<Vec<DocumentInfo>> {
        self.list_all(&TABLE, self.filter(usage, query).await?, query).await
    }

    pub async fn document_if_any(&self, address: &Address) -> Result<Option<StoredDocument>> {
        match self.document(address).await {
            Err(crate::Error::NotFound(_)) => Ok(None),
            found => found.map(Some),
        }
    }

    /// The documents under the XUI of `home` that the principal may read.
    pub async fn directory(&self, home: &Address) -> Result<Vec<DocumentInfo>> {
        let connection = &mut *self.cms.pool.acquire().await?;
        let domain = crate::users::organisation_at(connection, home).await?.map(|organisation| organisation.domain);
        // Whoever may read a user's profile may learn what else of theirs they can read.
        require(self.principal.reads(Some(&USER_PROFILE), home, domain.as_deref()))?;
        domain.as_ref().ok_or_else(not_found)?;
        let select =
            sqlx::query("SELECT * FROM documents WHERE xui = $1 ORDER BY auid, name").bind(super::stored_xui(home));
        let mut documents = select.fetch_all(connection).await?.iter().map(read_info).collect::<Result<Vec<_>>>()?;
        documents.retain(|info| self.principal.reads(Usage::by_kind(&info.kind), &info.address, domain.as_deref()));
        Ok(documents)
    }

    /// The first few documents that seem to hold a key, of those that anonymous reads would expose.
    pub async fn exposed_keys(&self, domain: &str) -> Result<Vec<DocumentInfo>> {
        let scope = self.principal.list_scope(Some(domain))?;
        let select = sqlx::query(
            "SELECT * FROM documents WHERE organisation = $1 AND holds_key = 1 ORDER BY sort_name LIMIT 20",
        );
        select.bind(scope).fetch_all(&self.cms.pool).await?.iter().map(read_info).collect()
    }

    /// The number of documents of each kind in each organisation, as (organisation, kind, number).
    pub async fn document_counts(&self) -> Result<Vec<(String, String, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let sql = "SELECT organisation, kind, COUNT(*) FROM documents WHERE $1 IN ('', organisation)
                   GROUP BY organisation, kind ORDER BY organisation, kind";
        Ok(sqlx::query_as(sql).bind(scope).fetch_all(&self.cms.pool).await?)
    }

    /// The number of profiles that follow each template, as (organisation, template or empty, number).
    pub async fn template_counts(&self) -> Result<Vec<(String, String, i64)>> {
        let scope = self.principal.list_scope(None)?.unwrap_or_default();
        let sql = "SELECT organisation, template, COUNT(*) FROM documents WHERE (auid || '') = $1 AND $2 IN ('', organisation)
                   GROUP BY (organisation || ''), organisation, template ORDER BY 3 DESC, 2";
        Ok(sqlx::query_as(sql).bind(USER_PROFILE.auid).bind(scope).fetch_all(&self.cms.pool).await?)
    }

    /// The text of a document from one of the principal's lists, as it was when it was listed.
    pub(crate) async fn body_of(&self, info: &DocumentInfo) -> Result<String> {
        body_of(&mut *self.cms.pool.acquire().await?, info).await
    }

    /// The releases of the organisations that a list covers.
    pub async fn releases(&self, domain: Option<&str>) -> Result<Vec<Release>> {
        let select =
            sqlx::query_scalar("SELECT DISTINCT release FROM organisations WHERE $1 IN ('', domain) ORDER BY release");
        let names: Vec<String> =
            select.bind(self.principal.list_scope(domain)?.unwrap_or_default()).fetch_all(&self.cms.pool).await?;
        Ok(names.iter().filter_map(|name| Release::by_name(name)).collect())
    }

    async fn filter(&self, usage: &Usage, query: &ListQuery) -> Result<Filter> {
        let narrows = !query.search.trim().is_empty() || query.template.is_some() || query.permission.is_some();
        let mut filter = Filter::default();
        // Profiles are nearly all of the table.
        filter.scans = usage.is(&USER_PROFILE) && (narrows || query.sort == Sort::Time);
        // With a single kind, the index gives the order too.
        let releases = match usage.release {
            Some(_) => self.releases(query.organisation.as_deref()).await?,
            None => Release::ALL.into(),
        };
        let kinds =
            usage::every_kind().filter(|own| own.is(usage) && releases.iter().any(|release| own.is_in(*release)));
        let kinds: Vec<_> = kinds.map(|own| own.kind).collect();
        let column = filter.column("kind");
        filter = match kinds.as_slice() {
            [_, _] => filter.and(&format!("{column} IN (?, ?)"), &kinds),
            _ => filter.and(&format!("{column} = ?"), &[kinds.first().unwrap_or(&usage.kind)]),
        };
        if let Some(template) = &query.template {
            filter = filter.and("template = ?", &[template]);
        }
        Ok(query
            .permission
            .iter()
            .fold(filter, |filter, action| filter.contains("permissions", &format!(" {action} "))))
    }
}
