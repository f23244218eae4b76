//! Finds configurations that fit some handset equally well.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use common::handset::matching::{ANY_MODEL, Audience, Closeness, Coverage};
use common::ids::Domain;
use common::model::Path;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::offences::FaultyField;
use crate::Access;
use crate::error::Result;
use crate::store::columns::{read_flag, read_u32};

/// Selects the coverage that may tie: every pattern, and each row without one whose key another document shares.
const CONTENDERS: &str = "
    SELECT c.*, d.title
    FROM (SELECT * FROM coverage WHERE organisation = $1 AND pattern <> '%'
          UNION ALL
          SELECT c.* FROM (SELECT kind, lookup FROM coverage WHERE organisation = $1
                           GROUP BY kind, lookup HAVING MIN(revision) <> MAX(revision)) shared
          CROSS JOIN coverage c
          WHERE c.organisation = $1 AND c.kind = shared.kind AND c.lookup = shared.lookup AND c.pattern = '%') c
    JOIN documents d ON d.revision = c.revision";

const ALL_COVERAGE: &str =
    "SELECT c.*, d.title FROM coverage c JOIN documents d ON d.revision = c.revision WHERE c.organisation = $1";

/// The search runs at every load of the overview, so it is limited. No fleet that people could oversee comes near this.
const MOST_STEPS: usize = 3_000_000;

/// Describes one set of handsets that a configuration covers.
struct Contender {
    revision: i64,
    kind: String,
    title: String,
    covered: Coverage,
    is_for_everyone: bool,
}

fn read_contender(row: &AnyRow) -> Result<Contender> {
    let covered = Coverage {
        key: row.try_get("lookup")?,
        pattern: row.try_get("pattern")?,
        low: read_u32(row, "low")?,
        high: read_u32(row, "high")?,
        closeness: Closeness::from_rank(read_u32(row, "closeness")?),
        path: row.try_get::<&str, _>("path")?.into(),
    };
    Ok(Contender {
        revision: row.try_get("revision")?,
        kind: row.try_get("kind")?,
        title: row.try_get("title")?,
        covered,
        is_for_everyone: read_flag(row, "for_everyone")?,
    })
}

/// Describes a configuration that ties with an earlier one, its rival.
pub(crate) struct Tie {
    revision: i64,
    path: Path,
    pub title: String,
    pub rival: String,
}

impl Tie {
    pub(super) fn into_field(self) -> FaultyField {
        let value = format!("and {}", self.rival);
        FaultyField { revision: self.revision, owner: String::new(), value, path: self.path }
    }
}

/// Describes a configuration as a plan would leave it. One that is deleted covers no handset.
pub(crate) struct PlannedCoverage<'p> {
    /// The plan replaces the stored version with this revision.
    pub replaces: Option<i64>,
    pub kind: &'static str,
    pub title: &'p str,
    pub audience: Option<&'p Audience>,
}

struct TieSearch {
    /// The key is the revision that ties with an earlier one.
    found: BTreeMap<i64, Tie>,
    steps: usize,
}

impl Access {
    /// Returns each configuration that ties with an earlier one.
    pub(crate) async fn ties(&self, domain: &Domain) -> Result<Vec<Tie>> {
        self.ties_after(domain, &[]).await
    }

    /// Returns the ties that these changes would newly bring about.
    pub(crate) async fn new_ties(&self, domain: &Domain, planned: &[PlannedCoverage<'_>]) -> Result<Vec<Tie>> {
        let pair = |tie: &Tie| BTreeSet::from([tie.title.clone(), tie.rival.clone()]);
        let mut ties = self.ties_after(domain, planned).await?;
        if !ties.is_empty() {
            let known = BTreeSet::from_iter(self.ties(domain).await?.iter().map(pair));
            ties.retain(|tie| !known.contains(&pair(tie)));
        }
        Ok(ties)
    }

    async fn ties_after(&self, domain: &Domain, planned: &[PlannedCoverage<'_>]) -> Result<Vec<Tie>> {
        let scope = self.principal.list_scope(Some(domain))?;
        // A planned configuration may share its key with any row.
        let sql = if planned.is_empty() { CONTENDERS } else { ALL_COVERAGE };
        let rows = sqlx::query(sql).bind(&scope).fetch_all(&self.cms.pool).await?;
        let mut contenders = rows.iter().map(read_contender).collect::<Result<Vec<_>>>()?;
        let replaced = BTreeSet::from_iter(planned.iter().filter_map(|planned| planned.replaces));
        contenders.retain(|contender| !replaced.contains(&contender.revision));
        let mut by_user = BTreeMap::<String, BTreeSet<i64>>::new();
        // A planned version has no revision yet, so it gets a number that no stored one has.
        for (revision, PlannedCoverage { kind, title, audience, .. }) in (i64::MAX / 2..).zip(planned) {
            let Some(audience) = audience else { continue };
            contenders.extend(audience.handsets.iter().map(|covered| Contender {
                revision,
                kind: (*kind).to_owned(),
                title: (*title).to_owned(),
                covered: covered.clone(),
                is_for_everyone: audience.users.is_empty(),
            }));
            for user in &audience.users {
                by_user.entry(user.value.clone()).or_default().insert(revision);
            }
        }
        let mut documents = BTreeMap::<i64, Vec<Contender>>::new();
        let mut for_everyone = BTreeSet::new();
        for contender in contenders {
            if contender.is_for_everyone {
                for_everyone.insert(contender.revision);
            }
            documents.entry(contender.revision).or_default().push(contender);
        }

        // Only documents that are all for everyone, or all name one user, can tie.
        if documents.len() - for_everyone.len() > 1 {
            let select =
                sqlx::query("SELECT value, revision FROM facts WHERE organisation = $1 AND topic = 'handset-user'");
            for row in select.bind(&scope).fetch_all(&self.cms.pool).await? {
                by_user.entry(row.try_get("value")?).or_default().insert(row.try_get("revision")?);
            }
        }
        let sets_for_one_user: BTreeSet<_> = by_user.into_values().filter(|revisions| revisions.len() > 1).collect();
        let mut search = TieSearch { found: BTreeMap::new(), steps: 0 };
        for revisions in [&for_everyone].into_iter().chain(&sets_for_one_user) {
            if search.steps < MOST_STEPS {
                search.sweep(revisions.iter().filter_map(|revision| documents.get(revision)).flatten().collect());
            }
        }
        Ok(search.found.into_values().collect())
    }
}

impl TieSearch {
    /// Goes through the serial numbers upwards, and compares each range with those that have not ended yet.
    fn sweep(&mut self, mut rows: Vec<&Contender>) {
        self.steps += rows.len();
        rows.sort_by_key(|row| (&row.kind, row.covered.closeness, row.covered.low, row.revision));
        for equals in rows.chunk_by(|a, b| (&a.kind, a.covered.closeness) == (&b.kind, b.covered.closeness)) {
            let mut open = BTreeMap::<&str, VecDeque<&Contender>>::new();
            for next in equals {
                let key = next.covered.key.as_str();
                let same_key = open.entry(key).or_default();
                while same_key.pop_front_if(|earlier| earlier.covered.high < next.covered.low).is_some() {}
                let lists: Vec<_> = if key == ANY_MODEL {
                    open.values().collect()
                } else {
                    [key, ANY_MODEL].iter().filter_map(|key| open.get(key)).collect()
                };
                let mut rivals = lists.into_iter().flatten().inspect(|_| self.steps += 1);
                if let Some(rival) =
                    rivals.find(|earlier| earlier.revision != next.revision && earlier.covered.overlaps(&next.covered))
                {
                    self.found.entry(next.revision).or_insert(Tie {
                        revision: next.revision,
                        path: next.covered.path.clone(),
                        title: next.title.clone(),
                        rival: rival.title.clone(),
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
