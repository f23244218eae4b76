//! Finds the current versions of documents, without their text, under the same rules as reading them.
//!
//! A principal who is limited to some teams gets none, and so cannot subscribe: a notification is made once for all who
//! get it, and would tell of other teams' users.

use std::collections::HashSet;

use common::address::{Address, organisation_xui};
use common::handset::per_handset::MadeFor;
use common::role::Role;
use common::usage::{self, GROUP, Usage, ts24484};
use common::wire::records::{DocumentInfo, Organisation};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::collection::{Collection, is_global};
use crate::Access;
use crate::directory::owners;
use crate::documents::resolution::{self, Asker};
use crate::documents::{index, matching, read_address, stored_xui, usage_of};
use crate::error::{Error, Result};
use crate::store::columns::read_flag;

/// `$1` is the user who asks. This is one statement, so that the version and the membership are of the same moment.
const SELECT: &str = "
    SELECT d.auid, d.xui, d.name, d.kind, d.organisation, d.revision, COALESCE(l.etag, d.etag) AS etag,
           (SELECT COUNT(*) FROM facts f WHERE d.xui = '' AND f.organisation = d.organisation AND f.topic = 'member'
                AND f.value = $1 AND f.xui = SUBSTR(d.name, LENGTH('byGroupID/') + 1)) AS is_member
    FROM documents d LEFT JOIN live_states l ON l.revision = d.revision";

/// Describes a document as XCAP serves it at one moment. Only an [`Access`] that may read it makes one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Version {
    /// The document is stored at this address.
    pub address: Address,
    pub usage: &'static Usage,
    pub revision: i64,
    pub etag: String,
    /// This is set if the stored text is a master, which is to be filled in.
    pub made_for: Option<MadeFor>,
}

/// Holds a version of a group together with its members, so that one read serves all who subscribe to it.
pub struct Readership {
    version: Version,
    members: HashSet<String>,
}

impl Readership {
    pub fn version_for(&self, access: &Access) -> Option<Version> {
        access.principal.user.as_ref().filter(|user| self.members.contains(*user)).map(|_| self.version.clone())
    }
}

/// Says where the text of a version can be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub revision: i64,
    pub etag: String,
}

impl Access {
    /// Returns the version that [`Self::served`] would give, or `None` if there is no such document or it is forbidden.
    pub async fn version(&self, address: &Address) -> Result<Option<Version>> {
        if !address.has_usable_name()
            || address.owner().contains('\0')
            || Usage::by_auid(&address.auid).next().is_none()
        {
            return Ok(None);
        }
        if self.principal.is_limited_to_teams() {
            return Ok(None);
        }
        let values = [address.auid.as_str(), stored_xui(address), &address.name];
        if let Some(row) = self.version_rows("d.auid = $2 AND d.xui = $3 AND d.name = $4", &values).await?.first() {
            return self.readable_version(row);
        }
        let finder = &mut self.cms.finder(None);
        let organisation = finder.owner(address).await?;
        match resolution::resolve(finder, address, organisation.as_ref(), Asker::Known(&self.principal)).await {
            Ok(None) => {}
            Ok(Some(resolved)) if resolved.is_readable_by(&self.principal) => {
                return Ok(resolved.document.map(|info| Version::of(info, resolved.usage, resolved.made_for)));
            }
            Ok(Some(_)) | Err(Error::NotFound(_)) => return Ok(None),
            Err(error) => return Err(error),
        }
        let is_readable =
            |(usage, own): &(&Usage, Organisation)| self.principal.reads(Some(usage), address, Some(&own.domain));
        let Some((usage, organisation)) = Usage::at(address).zip(organisation).filter(is_readable) else {
            return Ok(None);
        };
        let best = matching::best_match(finder, &organisation.id(), address).await?;
        Ok(best.map(|info| Version::of(info, usage, None)))
    }

    /// Returns `None` where [`Self::version`] does. The result has no members if the group changes while they are read.
    pub async fn readership(&self, group: &Address) -> Result<Option<Readership>> {
        let Some(version) = self.version(group).await? else { return Ok(None) };
        let members = index::members_in(&mut *self.cms.pool.acquire().await?, version.revision).await?;
        Ok(Some(Readership { version, members }))
    }

    /// Returns the versions of those documents in a collection that the principal may read.
    pub async fn versions(&self, collection: &Collection) -> Result<Vec<Version>> {
        if self.principal.is_limited_to_teams() {
            return Ok(Vec::new());
        }
        let path = collection.path();
        let mut versions = Vec::new();
        for row in self.candidate_rows(collection).await? {
            if let Some(version) = self.readable_version(&row)?
                && version.address.to_string().starts_with(&path)
            {
                versions.push(version);
            }
        }
        Ok(versions)
    }

    /// Reads the documents that may be in the collection and readable. The caller checks both.
    async fn candidate_rows(&self, collection: &Collection) -> Result<Vec<AnyRow>> {
        if let Some(xui) = collection.xui() {
            return self.version_rows("d.xui = $2", &[&xui.replace('\0', " ")]).await;
        }
        let domain = self.principal.organisation.as_deref().unwrap_or_default();
        let mut rows = Vec::new();
        let Some(user) = &self.principal.user else {
            for usage in collection.usages() {
                rows.extend(
                    self.version_rows("d.kind = $2 AND $3 IN ('', d.organisation)", &[usage.kind, domain]).await?,
                );
            }
            return Ok(rows);
        };
        if collection.usages().any(|usage| *usage != GROUP) {
            rows = self.version_rows("d.xui IN ($2, $3)", &[user, &organisation_xui(domain)]).await?;
            let service = ts24484::SERVICE_CONFIG.address(domain, None, "");
            let is_service = "d.xui = '' AND d.auid = $2 AND d.name = $3";
            rows.extend(self.version_rows(is_service, &[&service.auid, &service.name]).await?);
        }
        if collection.usages().any(|usage| *usage == GROUP) {
            let has_the_user = "d.revision IN (SELECT revision FROM facts
                WHERE organisation IN (SELECT domain FROM organisations) AND topic = 'member' AND value = $1)";
            rows.extend(self.version_rows(has_the_user, &[]).await?);
        }
        Ok(rows)
    }

    /// Tells whether a GET would be anything but forbidden.
    pub async fn may_read(&self, address: &Address) -> Result<bool> {
        if self.principal.is_limited_to_teams() {
            return Ok(false);
        }
        if self.version(address).await?.is_some() {
            return Ok(true);
        }
        match self.served(address).await {
            Err(Error::Forbidden) => Ok(false),
            Ok(_) | Err(Error::NotFound(_)) => Ok(Usage::by_auid(&address.auid).next().is_some()),
            Err(error) => Err(error),
        }
    }

    /// Tells whether the collection can ever hold a document that the principal may read.
    pub async fn may_read_in(&self, collection: &Collection) -> Result<bool> {
        let own = self.principal.user.clone().or(self.principal.organisation.as_deref().map(organisation_xui));
        let home = Address::new("", collection.xui().or(own.as_deref()), "");
        let organisation = match collection.xui() {
            Some(_) => {
                owners::organisation_at(&mut *self.cms.pool.acquire().await?, &home).await?.map(|own| own.domain)
            }
            None => self.principal.organisation.clone(),
        };
        let is_readable = |usage: &Usage| {
            (self.principal.role == Role::User && is_global(usage))
                || self.principal.reads(Some(usage), &home, organisation.as_deref())
        };
        Ok(!self.principal.is_limited_to_teams() && collection.usages().any(is_readable))
    }

    /// Tells whether there is a group at the address that has been closed to the principal.
    pub async fn is_shut_out_of(&self, address: &Address) -> Result<bool> {
        if address.group_id().is_none() {
            return Ok(false);
        }
        let rows =
            self.version_rows("d.auid = $2 AND d.xui = '' AND d.name = $3", &[&address.auid, &address.name]).await?;
        let Some(row) = rows.first() else { return Ok(false) };
        Ok(self.readable_version(row)?.is_none())
    }

    /// Returns the versions of one document that lead from `known` to `current`, including both. It returns `None` if
    /// there are more than `most` steps, or if some are not kept. Those of a live state never are.
    pub async fn steps_to(&self, current: &Version, known: &Source, most: i64) -> Result<Option<Vec<Source>>> {
        let select = sqlx::query(
            "SELECT change_id, COALESCE(etag, '') AS etag FROM revisions
             WHERE auid = $1 AND xui = $2 AND name = $3 AND change_id BETWEEN $4 AND $5 ORDER BY change_id LIMIT $6",
        );
        let Version { address, revision, etag, .. } = current;
        let select = select
            .bind(&address.auid)
            .bind(stored_xui(address))
            .bind(&address.name)
            .bind(known.revision)
            .bind(revision);
        let rows = select.bind(most + 1).fetch_all(&self.cms.pool).await?;
        let steps = rows.iter().map(read_source).collect::<Result<Vec<_>>>()?;
        let is_whole = steps.first() == Some(known)
            && steps.last().is_some_and(|last| last.etag == *etag)
            && steps.iter().all(|step| !step.etag.is_empty());
        Ok(is_whole.then_some(steps))
    }

    /// Returns the text of a version that the principal was shown, or `None` if it was a live state that has been
    /// overwritten.
    pub async fn text_of(&self, Source { revision, etag }: &Source) -> Result<Option<String>> {
        let select = sqlx::query_scalar(
            "SELECT body FROM revisions WHERE change_id = $1 AND etag = $2
             UNION ALL SELECT body FROM live_states WHERE revision = $1 AND etag = $2",
        );
        Ok(select.bind(revision).bind(etag).fetch_optional(&self.cms.pool).await?)
    }

    /// `condition` takes `values` from `$2` on.
    async fn version_rows(&self, condition: &'static str, values: &[&str]) -> Result<Vec<AnyRow>> {
        let select = sqlx::query(AssertSqlSafe(format!("{SELECT} WHERE {condition}")))
            .bind(self.principal.user.as_deref().unwrap_or_default());
        Ok(values.iter().fold(select, |select, value| select.bind(*value)).fetch_all(&self.cms.pool).await?)
    }

    fn readable_version(&self, row: &AnyRow) -> Result<Option<Version>> {
        let address = read_address(row)?;
        let usage = usage_of(row.try_get("kind")?)?;
        let is_readable = read_flag(row, "is_member")?
            || self.principal.reads(Some(usage), &address, Some(row.try_get("organisation")?));
        let version =
            Version { address, usage, revision: row.try_get("revision")?, etag: row.try_get("etag")?, made_for: None };
        Ok((is_readable && !usage.is(&usage::TEMPLATE)).then_some(version))
    }
}

impl Version {
    fn of(info: DocumentInfo, usage: &'static Usage, made_for: Option<MadeFor>) -> Self {
        Self { address: info.address, usage, revision: info.revision, etag: info.etag, made_for }
    }

    pub fn source(&self) -> Source {
        Source { revision: self.revision, etag: self.etag.clone() }
    }
}

fn read_source(row: &AnyRow) -> Result<Source> {
    Ok(Source { revision: row.try_get("change_id")?, etag: row.try_get("etag")? })
}
