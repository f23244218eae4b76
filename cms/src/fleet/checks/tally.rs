//! Turns the facts that break a check into findings, one for each cause.

use std::collections::{BTreeSet, HashMap, HashSet};

use common::address::Holder;
use common::text::{counted, some_of};
use common::wire::checks::{Finding, Severity};

use super::catalogue::Check;
use super::rule::Rule;

/// A check lists this many causes, and one more finding stands for the rest.
const MOST_CAUSES: usize = 20;

/// Sums up the facts at fault that have one cause.
pub(crate) struct Tally {
    pub check: &'static Check,
    pub subject: String,
    pub is_vital: bool,
    pub affected: usize,
    /// These are the first and the last ID of those who are affected.
    pub examples: BTreeSet<String>,
}

impl Tally {
    fn severity(&self) -> Severity {
        if self.is_vital { Severity::Danger } else { self.check.severity }
    }

    /// Tells whether the subject is a group that exists, so that it is better shown by its name.
    fn is_about_a_group(&self) -> bool {
        self.check.rule().is_some_and(|rule| matches!(rule, Rule::Marked { .. } | Rule::Unanswered { .. }))
    }

    fn finding(&self, names: &HashMap<String, String>) -> Finding {
        let name_of = |id: &String| match names.get(id) {
            Some(name) => name.clone(),
            None if matches!(Holder::parse(id), Some(Holder::Organisation(_))) || id.is_empty() => {
                "the organisation's own documents".to_owned()
            }
            None => id.clone(),
        };
        let subject = if self.is_about_a_group() { name_of(&self.subject) } else { self.subject.clone() };
        let pattern = self.check.danger_sentence.filter(|_| self.is_vital).unwrap_or(self.check.sentence);
        let examples = Vec::from_iter(self.examples.iter().map(name_of));
        let affected = if examples.is_empty() {
            format!("{} outside your teams", self.affected)
        } else {
            some_of(&examples, self.affected)
        };
        let sentence = format!("{} This affects {affected}.", pattern.replace("{}", &subject));
        let mut finding = Finding::new(self.check.id, self.severity(), sentence);
        finding.subject = self.subject.clone();
        finding.affected = self.affected;
        finding.repairs = self.check.repairs.into();
        finding
    }
}

/// Collects tallies, check by check.
#[derive(Default)]
pub(crate) struct Tallies {
    listed: Vec<Tally>,
    summed_up: Vec<Finding>,
}

impl Tallies {
    /// Takes all tallies of one check.
    pub fn add(&mut self, mut tallies: Vec<Tally>) {
        tallies.sort_by(|a, b| (a.severity(), b.affected, &a.subject).cmp(&(b.severity(), a.affected, &b.subject)));
        let rest = tallies.split_off(tallies.len().min(MOST_CAUSES));
        self.listed.extend(tallies);
        if let Some(worst) = rest.first() {
            let sentence = format!("The check {} has {}.", worst.check.id, counted(rest.len(), "more finding"));
            let mut finding = Finding::new(worst.check.id, worst.severity(), sentence);
            finding.affected = rest.iter().map(|tally| tally.affected).sum();
            finding.repairs = worst.check.repairs.into();
            self.summed_up.push(finding);
        }
    }

    /// Leaves all other users to be only counted.
    pub fn name_only(&mut self, users: &HashSet<String>) {
        self.listed.iter_mut().for_each(|tally| tally.examples.retain(|id| users.contains(id)));
    }

    /// Returns the IDs whose names the findings would show.
    pub fn ids(&self) -> BTreeSet<String> {
        let subjects = self.listed.iter().filter(|tally| tally.is_about_a_group()).map(|tally| &tally.subject);
        self.listed.iter().flat_map(|tally| &tally.examples).chain(subjects).cloned().collect()
    }

    pub fn into_findings(self, names: &HashMap<String, String>) -> Vec<Finding> {
        self.listed.iter().map(|tally| tally.finding(names)).chain(self.summed_up).collect()
    }
}
