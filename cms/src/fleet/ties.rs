//! Finds configurations that fit some handset equally well.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use common::handset::matching::{ANY_MODEL, Closeness, Coverage};
use common::ids::Domain;
use sqlx::Row;

use crate::Access;
use crate::error::Result;
use crate::fleet::checks::FaultyField;
use crate::store::columns::{read_flag, read_u32};

/// Patterns, and of the rows that their key alone decides, those that share it.
const CONTENDERS: &str = "
    SELECT c.*, d.title
    FROM (SELECT * FROM coverage WHERE organisation = $1 AND pattern <> '%'
          UNION ALL
          SELECT c.* FROM (SELECT kind, lookup FROM coverage WHERE organisation = $1
                           GROUP BY kind, lookup HAVING MIN(revision) <> MAX(revision)) shared
          CROSS JOIN coverage c
          WHERE c.organisation = $1 AND c.kind = shared.kind AND c.lookup = shared.lookup AND c.pattern = '%') c
    JOIN documents d ON d.revision = c.revision";

/// Every load of the overview searches, so the search stops here. No fleet that people could oversee comes near it.
const MOST_STEPS: usize = 3_000_000;

struct Contender {
    revision: i64,
    kind: String,
    title: String,
    covered: Coverage,
}

struct Search {
    /// By the revision that ties with an earlier one.
    found: BTreeMap<i64, FaultyField>,
    steps: usize,
}

impl Access {
    /// Each document that ties with an earlier one, which the value names.
    pub(crate) async fn ties(&self, domain: &Domain) -> Result<Vec<FaultyField>> {
        let scope = self.principal.list_scope(Some(domain))?;
        let mut documents = BTreeMap::<i64, Vec<Contender>>::new();
        let mut for_everyone = BTreeSet::new();
        for row in sqlx::query(CONTENDERS).bind(&scope).fetch_all(&self.cms.pool).await? {
            let covered = Coverage {
                key: row.try_get("lookup")?,
                pattern: row.try_get("pattern")?,
                low: read_u32(&row, "low")?,
                high: read_u32(&row, "high")?,
                closeness: Closeness::from_rank(read_u32(&row, "closeness")?),
                path: row.try_get::<String, _>("path")?.as_str().into(),
            };
            let revision = row.try_get("revision")?;
            let kind = row.try_get("kind")?;
            let title = row.try_get("title")?;
            for_everyone.extend(read_flag(&row, "for_everyone")?.then_some(revision));
            documents.entry(revision).or_default().push(Contender { revision, kind, title, covered });
        }

        // Only documents that are all for everyone, or all name one user, can tie.
        let mut by_user = BTreeMap::<String, BTreeSet<i64>>::new();
        if documents.len() - for_everyone.len() > 1 {
            let select =
                sqlx::query_as("SELECT value, revision FROM facts WHERE organisation = $1 AND topic = 'handset-user'");
            for (user, revision) in select.bind(&scope).fetch_all(&self.cms.pool).await? {
                by_user.entry(user).or_default().insert(revision);
            }
        }
        let circles: BTreeSet<_> = by_user.into_values().filter(|circle| circle.len() > 1).collect();
        let mut search = Search { found: BTreeMap::new(), steps: 0 };
        for circle in [&for_everyone].into_iter().chain(&circles) {
            if search.steps < MOST_STEPS {
                search.sweep(circle.iter().filter_map(|revision| documents.get(revision)).flatten().collect());
            }
        }
        Ok(search.found.into_values().collect())
    }
}

impl Search {
    /// Goes through the serial numbers upwards, with the rows that are still open at each.
    fn sweep(&mut self, mut rows: Vec<&Contender>) {
        self.steps += rows.len();
        rows.sort_by_key(|row| (&row.kind, row.covered.closeness, row.covered.low, row.revision));
        for equals in rows.chunk_by(|a, b| (&a.kind, a.covered.closeness) == (&b.kind, b.covered.closeness)) {
            let mut open = BTreeMap::<&str, VecDeque<&Contender>>::new();
            for next in equals {
                let key = next.covered.key.as_str();
                let own = open.entry(key).or_default();
                while own.pop_front_if(|earlier| earlier.covered.high < next.covered.low).is_some() {}
                let lists: Vec<_> = if key == ANY_MODEL {
                    open.values().collect()
                } else {
                    [key, ANY_MODEL].iter().filter_map(|key| open.get(key)).collect()
                };
                let mut rivals = lists.into_iter().flatten().inspect(|_| self.steps += 1);
                if let Some(rival) =
                    rivals.find(|earlier| earlier.revision != next.revision && earlier.covered.overlaps(&next.covered))
                {
                    self.found.entry(next.revision).or_insert(FaultyField {
                        revision: next.revision,
                        value: format!("and {}", rival.title),
                        path: next.covered.path.clone(),
                    });
                }
                if self.steps >= MOST_STEPS {
                    return;
                }
                open.entry(key).or_default().push_back(next);
            }
        }
    }
}
