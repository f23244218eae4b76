//! Finds configurations that fit some handset equally well.

use std::collections::{BTreeMap, BTreeSet};

use common::matching::{Closeness, Coverage};
use sqlx::Row;

use super::small;
use crate::Access;
use crate::checks::Place;
use crate::error::Result;

/// Patterns, and of the rows that their key alone decides, those that share it.
const CONTENDERS: &str = "
    SELECT c.*, d.title, COALESCE(f.value, '') AS mcptt_id
    FROM (SELECT * FROM coverage WHERE organisation = $1 AND pattern <> '%'
          UNION ALL
          SELECT c.* FROM (SELECT kind, lookup FROM coverage WHERE organisation = $1
                           GROUP BY kind, lookup HAVING MIN(revision) <> MAX(revision)) shared
          CROSS JOIN coverage c
          WHERE c.organisation = $1 AND c.kind = shared.kind AND c.lookup = shared.lookup AND c.pattern = '%') c
    JOIN documents d ON d.revision = c.revision
    LEFT JOIN facts f ON c.for_everyone = 0 AND f.revision = c.revision AND (f.topic || '') = 'handset-user'
    ORDER BY c.low, c.revision";

struct Contender {
    revision: i64,
    title: String,
    covered: Coverage,
}

impl Access {
    /// Each document that ties with an earlier one, which the value names.
    pub(crate) async fn ties(&self, domain: &str) -> Result<Vec<Place>> {
        let scope = self.principal.list_scope(Some(domain))?;
        // Only those of one kind, closeness and user can tie.
        let mut fields: BTreeMap<(String, Closeness, String, String), Vec<Contender>> = BTreeMap::new();
        for row in sqlx::query(CONTENDERS).bind(scope).fetch_all(&self.cms.pool).await? {
            let covered = Coverage {
                key: row.try_get("lookup")?,
                pattern: row.try_get("pattern")?,
                low: small(&row, "low")?,
                high: small(&row, "high")?,
                closeness: Closeness::from_rank(small(&row, "closeness")?),
                path: row.try_get::<String, _>("path")?.as_str().into(),
            };
            let key = if covered.pattern == "%" { covered.key.clone() } else { String::new() };
            let field =
                fields.entry((row.try_get("kind")?, covered.closeness, row.try_get("mcptt_id")?, key)).or_default();
            field.push(Contender { revision: row.try_get("revision")?, title: row.try_get("title")?, covered });
        }

        let (mut ties, mut seen) = (Vec::new(), BTreeSet::new());
        for field in fields.values() {
            let mut open: Vec<&Contender> = Vec::new();
            for next in field {
                let passed = open.iter().take_while(|earlier| earlier.covered.high < next.covered.low).count();
                open.drain(..passed);
                let rival = open
                    .iter()
                    .find(|earlier| earlier.revision != next.revision && earlier.covered.overlaps(&next.covered));
                if let Some(rival) = rival.filter(|_| seen.insert(next.revision)) {
                    ties.push((next.revision, format!("and {}", rival.title), next.covered.path.to_string()));
                }
                open.push(next);
            }
        }
        Ok(ties)
    }
}
