//! Makes the reads by which the document for an address is found.
//!
//! Handsets are matched by one set of rules: `served.rs`, `resolution.rs` and `matching.rs` read through a [`Finder`].
//! It asks the cache's [`Catalogue`] of all that is stored under the AUID if it has been given one, and otherwise the
//! database. So no request waits for a catalogue to be read.

use common::address::{Address, Holder};
use common::handset::matching::Handset;
use common::ids::Domain;
use common::usage::Usage;
use common::value::uri::Identity;
use common::wire::records::{DocumentInfo, Organisation};
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyConnection};

use super::matching::{self, Match};
use super::{Catalogue, Slot, StoredAndLive, info_at};
use crate::Cms;
use crate::directory::{organisations, owners};
use crate::error::Result;

pub(crate) struct Finder<'f> {
    cms: &'f Cms,
    /// The connection is taken from the pool when it is first needed, and kept until the finder is dropped.
    connection: Option<PoolConnection<Any>>,
    /// This must be the catalogue of the AUID that is asked for.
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
        let has_domain = |known: &&Organisation| known.domain.eq_ignore_ascii_case(host);
        match self.catalogue {
            Some(catalogue) => Ok(catalogue.organisations.iter().find(has_domain).cloned()),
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
                Slot::new(address, organisation, stored.map(|stored| StoredAndLive { stored, live: None }))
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

    /// Returns the document's text as it was when `info` was read.
    pub async fn body_of(&mut self, info: &DocumentInfo) -> Result<String> {
        if let Some(stored) = self.catalogue.and_then(|catalogue| catalogue.document(&info.address)) {
            return Ok(stored.body.clone());
        }
        let select = sqlx::query_scalar("SELECT body FROM revisions WHERE change_id = $1").bind(info.revision);
        Ok(select.fetch_one(self.connection().await?).await?)
    }

    /// Returns every document of the kind that fits the handset, the best first.
    pub async fn matches(
        &mut self,
        domain: &Domain,
        usage: &Usage,
        handset: &Handset,
        user: Option<&str>,
    ) -> Result<Vec<Match>> {
        let fitting = match self.catalogue {
            Some(catalogue) => catalogue.fitting(domain, usage, handset, user),
            None => matching::fitting(self.connection().await?, domain, usage, handset, user).await?,
        };
        Ok(matching::ranked(fitting))
    }
}
