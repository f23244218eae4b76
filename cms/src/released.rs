//! The names and signatures that earlier releases offered, where there are new ones. New code uses those.

use common::ids::{CheckName, Domain};
use common::wire::records::Listing;

pub use crate::serving::feed::LogPosition as Place;
use crate::{Access, Offence, Result};

// These have never refused a text that is no domain. It matches nothing.
impl Access {
    /// Works like [`Self::check_names`], on plain text.
    pub async fn checks(&self, domain: &str) -> Result<Vec<String>> {
        let names = self.check_names(&Domain::trusted(domain)).await?;
        Ok(names.into_iter().map(String::from).collect())
    }

    /// Works like [`Self::offences_against`], on plain text.
    pub async fn offences(&self, domain: &str, check: &str, page: u32) -> Result<Listing<Offence>> {
        self.offences_against(&Domain::trusted(domain), &CheckName::trusted(check), page).await
    }
}
