//! All that is stored under one AUID, in memory, so that each handset's first request needs no trip to the database.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use common::address::Address;
use common::handset::matching::{Audience, Coverage, Handset};
use common::ids::Domain;
use common::model::Item;
use common::usage::{self, Subject, Usage};
use common::wire::records::{Organisation, StoredDocument};
use sqlx::{AnyConnection, AssertSqlSafe};

use super::{SELECT_WITH_BODIES, parse, read_stored_and_live, truncate_for_index, usage_of};
use crate::directory::organisations;
use crate::documents::matching::Match;
use crate::error::{Error, Result};
use crate::store::statements::select_where_in;

/// In bytes, beside twice its text.
const DOCUMENT_OVERHEAD: usize = 1024;
const COVERED_WEIGHT: usize = 512;

/// What a row of `coverage` says, with the users that `facts` has for it. With none, it is for everyone.
struct Covered {
    address: Address,
    handsets: Coverage,
    users: Arc<BTreeSet<String>>,
}

#[derive(Default)]
pub(crate) struct Catalogue {
    pub organisations: Vec<Organisation>,
    documents: HashMap<Address, StoredDocument>,
    /// By organisation, kind and [`Coverage::key`].
    coverage: HashMap<(Domain, &'static str, String), Vec<Covered>>,
    /// An estimate of its memory, in bytes.
    pub weight: usize,
}

impl Catalogue {
    /// Those whose documents are few, and are asked for at many addresses. They repeat.
    pub fn auids() -> impl Iterator<Item = &'static str> + Send {
        let shared = usage::served().filter(|usage| matches!(usage.subject, Subject::Handset | Subject::Service));
        shared.map(|usage| usage.auid)
    }

    /// `None` if it would weigh more than `limit`.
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
        // One statement, so that the documents are of one moment.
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
            self.weight += handsets.len() * COVERED_WEIGHT;
            if self.weight > limit {
                return Ok(false);
            }
            let users = Arc::new(users.iter().map(|user| truncate_for_index(&user.value).to_owned()).collect());
            for handsets in handsets {
                let key = (stored.info.domain(), usage.kind, truncate_for_index(&handsets.key).to_owned());
                let covered = Covered { address: address.clone(), handsets, users: Arc::clone(&users) };
                self.coverage.entry(key).or_default().push(covered);
            }
        }
        self.documents.insert(address.clone(), stored);
        Ok(true)
    }

    pub fn document(&self, address: &Address) -> Option<&StoredDocument> {
        self.documents.get(address)
    }

    /// As [`crate::documents::matching::fitting`].
    pub fn fitting(&self, domain: &Domain, usage: &Usage, handset: &Handset, user: Option<&str>) -> Vec<Match> {
        let keys = handset.keys(user);
        let user = truncate_for_index(user.unwrap_or_default());
        let under = |key: &String| self.coverage.get(&(domain.clone(), usage.kind, truncate_for_index(key).to_owned()));
        let fits = |covered: &&Covered| {
            covered.handsets.admits(handset) && (covered.users.is_empty() || covered.users.contains(user))
        };
        let as_match = |Covered { address, handsets, users }: &Covered| {
            let document = self.document(address)?.info.clone();
            let path = handsets.path.clone();
            Some(Match { document, closeness: handsets.closeness, names_user: !users.is_empty(), path })
        };
        keys.iter().filter_map(under).flatten().filter(fits).filter_map(as_match).collect()
    }
}
