//! The reads by which the document for an address is found. A catalogue answers those that it can, so that the rules
//! above them are the same for the cache and the database.

use common::address::{Address, Holder};
use common::handset::matching::Handset;
use common::ids::Domain;
use common::usage::Usage;
use common::value::uri::Identity;
use common::wire::records::{DocumentInfo, Organisation};
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyConnection};

use super::{Catalogue, Slot, info_at};
use crate::Cms;
use crate::directory::{organisations, owners};
use crate::documents::matching::{self, Match};
use crate::error::Result;

pub(crate) struct Finder<'f> {
    cms: &'f Cms,
    connection: Option<PoolConnection<Any>>,
    /// That of the AUID which is asked for.
    catalogue: Option<&'f Catalogue>,
}

impl Cms {
    pub(crate) fn finder<'f>(&'f self, catalogue: Option<&'f Catalogue>) -> Finder<'f> {
        Finder { cms: self, connection: None, catalogue }
    }
}

impl Finder<'_> {
    pub async fn connection(&mut self) -> Result<&mut AnyConnection> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.cms.pool.acquire().await?,
        };
        Ok(self.connection.insert(connection))
    }

    pub fn has_asked_the_database(&self) -> bool {
        self.connection.is_some()
    }

    pub async fn organisations(&mut self) -> Result<Vec<Organisation>> {
        match self.catalogue {
            Some(catalogue) => Ok(catalogue.organisations.clone()),
            None => organisations::all(self.connection().await?).await,
        }
    }

    pub async fn organisation(&mut self, host: &str) -> Result<Option<Organisation>> {
        let is_it = |known: &&Organisation| known.domain.eq_ignore_ascii_case(host);
        match self.catalogue {
            Some(catalogue) => Ok(catalogue.organisations.iter().find(is_it).cloned()),
            None => organisations::find_by_host(self.connection().await?, host).await,
        }
    }

    pub async fn owner(&mut self, address: &Address) -> Result<Option<Organisation>> {
        match address.holder() {
            Some(Holder::Organisation(domain) | Holder::User(Identity { host: Some(domain), .. })) => {
                self.organisation(&domain).await
            }
            None if address.group_id().is_none() => Ok(None),
            _ => owners::organisation_at(self.connection().await?, address).await,
        }
    }

    pub async fn slot(&mut self, address: &Address) -> Result<Slot> {
        let organisation = self.owner(address).await?;
        match self.catalogue {
            Some(catalogue) => {
                let stored = organisation.as_ref().and(catalogue.document(address)).cloned();
                Slot::new(address, organisation, (stored, None))
            }
            None => Slot::load_in(self.connection().await?, address, organisation).await,
        }
    }

    pub async fn info_at(&mut self, address: &Address) -> Result<Option<DocumentInfo>> {
        match self.catalogue {
            Some(catalogue) => Ok(catalogue.document(address).map(|stored| stored.info.clone())),
            None => info_at(self.connection().await?, address).await,
        }
    }

    /// As it was when `info` was read.
    pub async fn body_of(&mut self, info: &DocumentInfo) -> Result<String> {
        if let Some(stored) = self.catalogue.and_then(|catalogue| catalogue.document(&info.address)) {
            return Ok(stored.body.clone());
        }
        let select = sqlx::query_scalar("SELECT body FROM revisions WHERE change_id = $1").bind(info.revision);
        Ok(select.fetch_one(self.connection().await?).await?)
    }

    /// Every document of the kind that fits, the best first.
    pub async fn matches(
        &mut self,
        domain: &Domain,
        usage: &Usage,
        handset: &Handset,
        user: Option<&str>,
    ) -> Result<Vec<Match>> {
        Ok(matching::ranked(match self.catalogue {
            Some(catalogue) => catalogue.fitting(domain, usage, handset, user),
            None => matching::fitting(self.connection().await?, domain, usage, handset, user).await?,
        }))
    }
}
