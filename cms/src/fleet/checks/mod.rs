//! Runs the checks across an organisation's documents. They read the facts that each write stores beside its document.
//!
//! - `catalogue` lists the checks, and `rule` has the shapes that they take. `ties` is the one check of another shape.
//! - This file runs them on what is stored, and `forecast` on what a plan would leave.
//! - `tally` words the findings, and `offences` lists the fields behind one.

pub mod catalogue;
pub mod forecast;
pub mod offences;
pub mod rule;
pub mod tally;
pub mod ties;

use std::collections::HashMap;

use common::address::Address;
use common::ids::Domain;
use common::text::some_of;
use common::usage::USER_PROFILE;
use common::wire::checks::Finding;
use futures_util::{StreamExt, stream};
use sqlx::{AssertSqlSafe, Row};

use self::catalogue::{CHECKS, Cause, Check, Method};
use self::rule::{DOMAIN, Rule, is_local};
use self::tally::{Tallies, Tally};
use crate::Access;
use crate::documents::facts::FactTopic;
use crate::documents::{documents_of, info_at};
use crate::error::Result;

/// In a large organisation a check keeps a core busy. Further connections are left to the handsets' reads.
const QUERIES_AT_ONCE: usize = 3;

impl Access {
    /// Returns all that the checks find in the organisation. Dangers come first, and notes last.
    pub async fn findings(&self, domain: &str) -> Result<Vec<Finding>> {
        let domain = &self.organisation(domain).await?.id();
        let defaults = self.defaults(domain).await?;
        let mut tallies = Tallies::default();
        let queries = CHECKS.iter().filter_map(|check| Some(self.tallies(domain, check, check.rule()?)));
        let mut answers = stream::iter(Vec::from_iter(queries)).buffered(QUERIES_AT_ONCE);
        while let Some(answer) = answers.next().await {
            tallies.add(answer?);
        }
        let mut others = Vec::new();
        for check in CHECKS {
            match check.method {
                Method::Facts(_) => {}
                // The other checks are about what all teams share.
                _ if self.principal.is_limited_to_teams() => {}
                Method::Ties => others.extend(finding_of_ties(check, &self.ties(domain).await?)),
                Method::NoDefaultEmergencyGroup => others
                    .extend(self.missing_default(domain, check, FactTopic::Group, &defaults.emergency_group).await?),
                Method::NoDispatcher => {
                    others.extend(self.missing_default(domain, check, FactTopic::User, &defaults.dispatcher).await?)
                }
            }
        }
        let mut names = HashMap::new();
        for id in tallies.ids() {
            names.extend(self.name_of(domain, &id).await?.map(|name| (id, name)));
        }
        let mut findings = tallies.into_findings(&names);
        findings.extend(others);
        findings.sort_by_key(|finding| finding.severity);
        Ok(findings)
    }

    async fn tallies(&self, domain: &Domain, check: &'static Check, rule: Rule) -> Result<Vec<Tally>> {
        let (subject, affected) = match check.cause {
            Cause::Common => ("organisation", "xui"),
            Cause::Value => ("value", "xui"),
            Cause::Owner => ("xui", "value"),
        };
        let in_reach = self.principal.reach_condition(offences::USER_OF_FACT);
        let collation = if self.cms.database.dialect.is_postgres() { "COLLATE \"C\"" } else { "" };
        let sql = format!(
            "SELECT {subject} AS subject, COUNT(DISTINCT {affected}) AS affected,
                 MIN({affected} {collation}) AS first, MAX({affected} {collation}) AS last,
                 COUNT(CASE WHEN topic IN {} THEN 1 END) AS vital
             FROM facts WHERE organisation = $1 AND {in_reach} AND {} GROUP BY {subject}",
            FactTopic::sql_list(check.vital_topics),
            rule.condition(None).replace(DOMAIN, "$1")
        );
        let mut tallies = Vec::new();
        for row in sqlx::query(AssertSqlSafe(sql)).bind(domain.as_str()).fetch_all(&self.cms.pool).await? {
            tallies.push(Tally {
                check,
                subject: if check.cause == Cause::Common { String::new() } else { row.try_get("subject")? },
                is_vital: row.try_get::<i64, _>("vital")? > 0,
                affected: usize::try_from(row.try_get::<i64, _>("affected")?).unwrap_or_default(),
                examples: [row.try_get("first")?, row.try_get("last")?].into(),
            });
        }
        Ok(tallies)
    }

    /// Finds that a default is not set, or names nobody. An organisation without users has no need of one yet.
    async fn missing_default(
        &self,
        domain: &Domain,
        check: &Check,
        wanted: FactTopic,
        default: &Option<String>,
    ) -> Result<Option<Finding>> {
        let is_set = match default {
            Some(id) => !is_local(wanted, id, domain) || self.name_of(domain, id).await?.is_some(),
            None => false,
        };
        let select = sqlx::query("SELECT 1 FROM facts WHERE organisation = $1 AND topic = 'user' LIMIT 1");
        let is_missed = !is_set && select.bind(domain.as_str()).fetch_optional(&self.cms.pool).await?.is_some();
        Ok(is_missed.then(|| Finding::new(check.id, check.severity, check.sentence.into())))
    }

    /// Returns the name of the organisation's group or user with this ID.
    pub(crate) async fn name_of(&self, domain: &Domain, id: &str) -> Result<Option<String>> {
        let group = info_at(&mut *self.cms.pool.acquire().await?, &Address::of_group(id)).await?;
        if let Some(group) = group.filter(|group| group.domain() == *domain) {
            return Ok(Some(group.title));
        }
        let profiles = documents_of(&self.cms.pool, domain, id, &USER_PROFILE).await?;
        Ok(profiles.into_iter().find(|profile| profile.address.is_of_a_user()).map(|profile| profile.title))
    }
}

pub(crate) fn finding_of_ties(check: &Check, ties: &[ties::Tie]) -> Option<Finding> {
    let first = ties.first()?;
    let pair = format!("{} with {}", first.title, first.rival);
    let sentence = format!("{} This affects {}.", check.sentence, some_of(&[pair], ties.len()));
    let mut finding = Finding::new(check.id, check.severity, sentence);
    finding.affected = ties.len();
    Some(finding)
}
