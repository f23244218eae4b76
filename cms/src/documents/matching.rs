//! Finds which configuration a handset gets.

use std::collections::BTreeSet;

use common::address::Address;
use common::handset::matching::{Closeness, Handset};
use common::ids::Domain;
use common::model::Path;
use common::release::Release;
use common::usage::{Subject, Usage};
use common::wire::records::DocumentInfo;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use super::{Finder, read_info, truncate_for_index};
use crate::error::Result;
use crate::store::columns::{read_flag, read_u32};

/// Holds a document that fits a handset, and says how well it fits.
#[derive(Clone, Debug)]
pub struct Match {
    pub document: DocumentInfo,
    pub closeness: Closeness,
    pub names_user: bool,
    /// This is the path of the `mcptt-UE-id` that fits best.
    pub path: Path,
}

impl Match {
    /// The lowest rank is the best. Among equals, the document's name decides.
    pub fn rank(&self) -> (Closeness, bool) {
        (self.closeness, !self.names_user)
    }
}

/// Returns the document that V13.0.1 gives the handset which `address` names, under its user's XUI or its
/// organisation's. Returns `None` if nothing fits, or if the address names no handset.
pub(crate) async fn best_match(
    finder: &mut Finder<'_>,
    domain: &Domain,
    address: &Address,
) -> Result<Option<DocumentInfo>> {
    let Some(usage) = Usage::at(address) else { return Ok(None) };
    if usage.subject != Subject::Handset || !usage.is_in(Release::Ts24384) {
        return Ok(None);
    }
    let Some(handset) = Handset::from_urn(usage.naming.short(&address.name)) else { return Ok(None) };
    let user = if address.is_of_a_user() { address.xui.as_deref() } else { None };
    let matches = finder.matches(domain, usage, &handset, user).await?;
    Ok(matches.into_iter().next().map(|best| best.document))
}

/// Returns the documents that fit the handset, in no order. A document comes once for each way in which it fits.
pub(crate) async fn fitting(
    connection: &mut AnyConnection,
    domain: &Domain,
    usage: &Usage,
    handset: &Handset,
    user: Option<&str>,
) -> Result<Vec<Match>> {
    let select = sqlx::query(
        "SELECT d.*, c.closeness, c.for_everyone, c.path FROM coverage c CROSS JOIN documents d
         WHERE c.organisation = $1 AND c.kind = $2 AND c.high >= $3 AND c.low <= $3 AND $4 LIKE c.pattern
           AND c.lookup IN ($5, $6, $7, $8, $9) AND d.revision = c.revision
           AND (c.for_everyone = 1 OR c.revision IN (
               SELECT revision FROM facts WHERE organisation = $1 AND topic = 'handset-user' AND value = $9))",
    );
    let mut select =
        select.bind(domain.as_str()).bind(usage.kind).bind(i64::from(handset.serial())).bind(handset.digits());
    for key in &handset.keys(user) {
        select = select.bind(truncate_for_index(key));
    }
    select.fetch_all(connection).await?.iter().map(read_match).collect()
}

fn read_match(row: &AnyRow) -> Result<Match> {
    Ok(Match {
        document: read_info(row)?,
        closeness: Closeness::from_rank(read_u32(row, "closeness")?),
        names_user: !read_flag(row, "for_everyone")?,
        path: row.try_get::<String, _>("path")?.as_str().into(),
    })
}

/// Puts the best match first, and keeps each document once. This is not done in SQL, where the order of names would
/// depend on the database's locale.
pub(crate) fn ranked(mut found: Vec<Match>) -> Vec<Match> {
    found.sort_by_cached_key(|found| {
        (found.rank(), found.document.address.name.clone(), found.document.address.xui.clone())
    });
    let mut seen = BTreeSet::new();
    found.retain(|found| seen.insert(found.document.revision));
    found
}
