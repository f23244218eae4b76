//! Holds all that is stored under one AUID in memory, so that a handset's first request needs no trip to the database.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use common::address::Address;
use common::handset::matching::{Audience, Coverage, Handset};
use common::ids::Domain;
use common::model::Item;
use common::usage::{self, Subject, Usage};
use common::wire::records::{Organisation, StoredDocument};
use sqlx::{AnyConnection, AssertSqlSafe};

use super::matching::Match;
use super::{SELECT_WITH_BODIES, parse, read_stored_and_live, truncate_for_index, usage_of};
use crate::directory::organisations;
use crate::error::{Error, Result};
use crate::store::statements::select_where_in;

/// A document is taken to need this many bytes, besides twice its text.
const DOCUMENT_OVERHEAD: usize = 1024;
/// A [`CoverageEntry`] is taken to need this many bytes.
const COVERAGE_ENTRY_WEIGHT: usize = 512;

/// Holds what a row of `coverage` says, and the users that `facts` has for it. An entry without users is for everyone.
struct CoverageEntry {
    address: Address,
    handsets: Coverage,
    users: Arc<BTreeSet<String>>,
}

#[derive(PartialEq, Eq, Hash)]
struct CoverageKey {
    domain: Domain,
    kind: &'static str,
    /// This is [`Coverage::key`], cut as the database's index has it.
    lookup: String,
}

impl CoverageKey {
    fn new(domain: Domain, usage: &Usage, lookup: &str) -> Self {
        Self { domain, kind: usage.kind, lookup: truncate_for_index(lookup).to_owned() }
    }
}

#[derive(Default)]
pub(crate) struct Catalogue {
    pub organisations: Vec<Organisation>,
    documents: HashMap<Address, StoredDocument>,
    coverage: HashMap<CoverageKey, Vec<CoverageEntry>>,
    /// The catalogue takes about this many bytes of memory.
    pub weight: usize,
}

impl Catalogue {
    /// Returns the AUIDs whose documents are few, and are asked for at many addresses. An AUID may come more than once.
    pub fn auids() -> impl Iterator<Item = &'static str> + Send {
        let shared = usage::served().filter(|usage| matches!(usage.subject, Subject::Handset | Subject::Service));
        shared.map(|usage| usage.auid)
    }

    /// Returns `None` if the catalogue would weigh more than `limit` bytes.
    pub async fn read(connection: &mut AnyConnection, auid: &str, limit: usize) -> Result<Option<Self>> {
        let kinds = Vec::from_iter(Usage::by_auid(auid).map(|usage| vec![usage.kind]));
        let mut weight = 0;
        for kind in kinds.iter().flatten() {
            let select = format!("SELECT size FROM documents WHERE kind = $1 LIMIT {}", limit / DOCUMENT_OVERHEAD + 1);
            let sizes: Vec<i64> =
                sqlx::query_scalar(AssertSqlSafe(select)).bind(kind).fetch_all(&mut *connection).await?;
            weight += sizes.into_iter().map(|size| DOCUMENT_OVERHEAD + 2 * size as usize).sum::<usize>();
        }
        if weight > limit {
            return Ok(None);
        }
        let mut catalogue = Self { organisations: organisations::all(connection).await?, weight, ..Self::default() };
        // A single statement reads the documents, so that they are all of one moment.
        let rows = select_where_in(connection, &format!("{SELECT_WITH_BODIES} WHERE d.kind"), kinds).await?;
        let fill = move || {
            for row in rows {
                if !catalogue.add(read_stored_and_live(&row)?.stored, limit)? {
                    return Ok(None);
                }
            }
            Ok(Some(catalogue))
        };
        tokio::task::spawn_blocking(fill).await.map_err(Error::internal)?
    }

    /// Returns whether there was room.
    fn add(&mut self, stored: StoredDocument, limit: usize) -> Result<bool> {
        let usage = usage_of(&stored.info.kind)?;
        let address = &stored.info.address;
        let document = parse(&stored.body)?;
        if let Some(root) = Item::root(usage, &document).filter(|_| usage.subject == Subject::Handset) {
            let Audience { handsets, users } = Audience::of(address, &root);
            self.weight += handsets.len() * COVERAGE_ENTRY_WEIGHT;
            if self.weight > limit {
                return Ok(false);
            }
            let users = Arc::new(users.iter().map(|user| truncate_for_index(&user.value).to_owned()).collect());
            for handsets in handsets {
                let key = CoverageKey::new(stored.info.domain(), usage, &handsets.key);
                let entry = CoverageEntry { address: address.clone(), handsets, users: Arc::clone(&users) };
                self.coverage.entry(key).or_default().push(entry);
            }
        }
        self.documents.insert(address.clone(), stored);
        Ok(true)
    }

    pub fn document(&self, address: &Address) -> Option<&StoredDocument> {
        self.documents.get(address)
    }

    /// Gives the same answer as [`super::matching::fitting`], from memory.
    pub fn fitting(&self, domain: &Domain, usage: &Usage, handset: &Handset, user: Option<&str>) -> Vec<Match> {
        let keys = handset.keys(user);
        let user = truncate_for_index(user.unwrap_or_default());
        let mut matches = Vec::new();
        for key in &keys {
            let Some(entries) = self.coverage.get(&CoverageKey::new(domain.clone(), usage, key)) else { continue };
            for CoverageEntry { address, handsets, users } in entries {
                let fits = handsets.admits(handset) && (users.is_empty() || users.contains(user));
                if fits && let Some(stored) = self.document(address) {
                    matches.push(Match {
                        document: stored.info.clone(),
                        closeness: handsets.closeness,
                        names_user: !users.is_empty(),
                        path: handsets.path.clone(),
                    });
                }
            }
        }
        matches
    }
}
