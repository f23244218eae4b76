//! Runs the checks on the state that a plan would leave, and keeps what does not fail already.
//!
//! Only a fact that the plan adds, or one that depends on a fact which it adds or removes, can newly fail. So the work
//! starts from those, and reads from the database only what their rules ask about.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use common::address::organisation_xui;
use common::ids::Domain;
use indexmap::IndexSet;
use sqlx::any::AnyRow;
use sqlx::{AnyPool, AssertSqlSafe, Row};

use super::catalogue::{CHECKS, Cause, Check};
use super::rule::{Rule, is_local};
use super::tally::{Tallies, Tally};
use crate::documents::facts::{FactTopic, IndexedFact};
use crate::error::Result;
use crate::store::statements::select_where_in;

const KEYS_AT_ONCE: usize = 256;

/// Stands for a text in [`Texts`]. A large import has nearly a million facts, which share most of their texts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Symbol(u32);

#[derive(Default)]
pub(crate) struct Texts(IndexSet<Box<str>>);

impl Texts {
    pub fn symbol(&mut self, text: &str) -> Symbol {
        let index = self.0.get_index_of(text).unwrap_or_else(|| self.0.insert_full(text.into()).0);
        Symbol(u32::try_from(index).unwrap_or(u32::MAX))
    }

    pub fn text(&self, Symbol(index): Symbol) -> &str {
        self.0.get_index(index as usize).map_or("", AsRef::as_ref)
    }

    pub fn key_of(&mut self, fact: &IndexedFact) -> FactKey {
        FactKey { topic: fact.topic, value: self.symbol(&fact.value), owner: self.symbol(&fact.owner) }
    }

    fn key_in(&mut self, row: &AnyRow) -> Result<Option<FactKey>> {
        let Some(topic) = FactTopic::by_name(row.try_get("topic")?) else { return Ok(None) };
        Ok(Some(FactKey { topic, value: self.symbol(row.try_get("value")?), owner: self.symbol(row.try_get("xui")?) }))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FactKey {
    pub topic: FactTopic,
    pub value: Symbol,
    pub owner: Symbol,
}

/// Asks for the facts with a topic and a value, of one owner or of all.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Question {
    topic: FactTopic,
    value: Symbol,
    owner: Option<Symbol>,
}

impl Question {
    fn any(topic: FactTopic, value: Symbol) -> Self {
        Self { topic, value, owner: None }
    }

    fn just(FactKey { topic, value, owner }: FactKey) -> Self {
        Self { topic, value, owner: Some(owner) }
    }
}

/// Holds an answer, or else the question that the database must be asked first.
type Answer<T> = std::result::Result<T, Question>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum When {
    Before,
    After,
}

/// Counts the rows that have one key.
#[derive(Clone, Copy, Default)]
struct Count {
    stored: i32,
    change: i32,
}

impl Count {
    fn at(self, when: When) -> i32 {
        if when == When::After { self.stored + self.change } else { self.stored }
    }
}

/// Holds the part of one organisation's facts that a plan changes, or that its changes bear on.
pub(crate) struct Forecast<'f> {
    domain: &'f Domain,
    texts: &'f mut Texts,
    organisation: Symbol,
    counts: BTreeMap<FactKey, Count>,
    answered: HashSet<Question>,
}

impl<'f> Forecast<'f> {
    /// `added` are the facts of the planned versions, and `replaced` the revisions that those take the place of.
    pub async fn new(
        pool: &AnyPool,
        domain: &'f Domain,
        texts: &'f mut Texts,
        added: Vec<FactKey>,
        replaced: &[i64],
    ) -> Result<Self> {
        let mut counts = BTreeMap::<FactKey, Count>::new();
        for key in added {
            counts.entry(key).or_default().change += 1;
        }
        for revisions in replaced.chunks(KEYS_AT_ONCE) {
            let list = Vec::from_iter(revisions.iter().map(i64::to_string)).join(", ");
            let sql = format!("SELECT topic, value, xui FROM facts WHERE revision IN ({list})");
            for row in sqlx::query(AssertSqlSafe(sql)).persistent(false).fetch_all(pool).await? {
                if let Some(key) = texts.key_in(&row)? {
                    counts.entry(key).or_default().change -= 1;
                }
            }
        }
        counts.retain(|_, count| count.change != 0);
        let organisation = texts.symbol(&organisation_xui(domain));
        Ok(Self { domain, texts, organisation, counts, answered: HashSet::new() })
    }

    /// Forgets the changes that only carry a fact over from one ID to another.
    pub fn overlook(&mut self, ids: &[&str]) {
        let symbols = Vec::from_iter(ids.iter().map(|id| self.texts.symbol(id)));
        self.counts.retain(|key, _| !symbols.contains(&key.value) && !symbols.contains(&key.owner));
    }

    /// Returns the value and the owner of each fact with this topic that the plan adds, or else removes.
    pub fn changes(&self, topic: FactTopic, is_added: bool) -> impl Iterator<Item = (&str, &str)> {
        let is_wanted = move |(key, count): &(&FactKey, &Count)| {
            key.topic == topic && count.change != 0 && (count.change > 0) == is_added && key.owner != self.organisation
        };
        self.counts.iter().filter(is_wanted).map(|(key, _)| (self.texts.text(key.value), self.texts.text(key.owner)))
    }

    /// Returns what would newly fail.
    pub async fn tallies(&mut self, pool: &AnyPool) -> Result<Tallies> {
        let changed = Vec::from_iter(self.counts.iter().map(|(key, count)| (*key, count.change > 0)));
        let mut tallies = Tallies::default();
        for check in CHECKS {
            let Some(rule) = check.rule() else { continue };
            let mut suspects = self.suspects(pool, rule, &changed).await?;
            let mut failing = Vec::new();
            while !suspects.is_empty() {
                let mut questions = BTreeSet::new();
                suspects.retain(|key| match self.newly_fails(rule, *key) {
                    Ok(fails) => {
                        failing.extend(fails.then_some(*key));
                        false
                    }
                    Err(question) => {
                        questions.insert(question);
                        true
                    }
                });
                self.ask(pool, &questions).await?;
            }
            tallies.add(self.tallies_of(check, &failing));
        }
        Ok(tallies)
    }

    /// Returns the facts that the changes could make break the rule.
    async fn suspects(&mut self, pool: &AnyPool, rule: Rule, changed: &[(FactKey, bool)]) -> Result<BTreeSet<FactKey>> {
        let mut suspects = BTreeSet::new();
        let mut questions = BTreeSet::new();
        for &(key, is_added) in changed {
            if is_added && rule.topics().contains(&key.topic) {
                suspects.insert(key);
            }
            let bears_on_its_value = match rule {
                Rule::Missing { wanted, .. } => !is_added && key.topic == wanted,
                Rule::Marked { mark: topic, .. } | Rule::Shared(topic) => is_added && key.topic == topic,
                Rule::Unanswered { exists, .. } => is_added && key.topic == exists,
                Rule::Present { .. } | Rule::Repeated(_) => false,
            };
            if bears_on_its_value {
                questions.extend(rule.topics().iter().map(|topic| Question::any(*topic, key.value)));
            }
            if matches!(rule, Rule::Unanswered { answer, .. } if !is_added && key.topic == answer) {
                let mirrored = |topic: &FactTopic| FactKey { topic: *topic, value: key.owner, owner: key.value };
                suspects.extend(rule.topics().iter().map(mirrored));
            }
        }
        self.ask(pool, &questions).await?;
        suspects.extend(questions.iter().flat_map(|question| self.known(*question)).map(|(key, _)| *key));
        Ok(suspects)
    }

    fn newly_fails(&self, rule: Rule, key: FactKey) -> Answer<bool> {
        let fails = |when| Ok(self.would_break(rule, key, when)? && self.has(Question::just(key), when)?);
        Ok(fails(When::After)? && !fails(When::Before)?)
    }

    /// Judges a fact as [`Rule::condition`] does, without asking whether the fact is there.
    fn would_break(&self, rule: Rule, key: FactKey, when: When) -> Answer<bool> {
        let value = self.texts.text(key.value);
        let has_any = |topic| self.has(Question::any(topic, key.value), when);
        Ok(match rule {
            Rule::Present { values, .. } => values.is_empty() || values.contains(&value),
            Rule::Missing { wanted, .. } => is_local(wanted, value, self.domain) && !has_any(wanted)?,
            Rule::Marked { mark, .. } => has_any(mark)?,
            Rule::Unanswered { exists, answer, .. } => {
                let answer = Question::just(FactKey { topic: answer, value: key.owner, owner: key.value });
                key.owner != self.organisation && !self.has(answer, when)? && has_any(exists)?
            }
            Rule::Shared(topic) => {
                let holders = self.all(Question::any(topic, key.value))?;
                let mut holders =
                    holders.filter(|(other, count)| other.owner != self.organisation && count.at(when) > 0);
                key.owner != self.organisation && holders.nth(1).is_some()
            }
            Rule::Repeated(topic) => {
                self.all(Question::any(topic, key.value))?.map(|(_, count)| count.at(when)).sum::<i32>() > 1
            }
        })
    }

    fn has(&self, question: Question, when: When) -> Answer<bool> {
        // What the plan adds is there afterwards, whatever is stored.
        if when == When::After && self.known(question).any(|(_, count)| count.change > 0) {
            return Ok(true);
        }
        Ok(self.all(question)?.any(|(_, count)| count.at(when) > 0))
    }

    fn all(&self, question: Question) -> Answer<impl Iterator<Item = (&FactKey, &Count)>> {
        if self.is_answered(question) { Ok(self.known(question)) } else { Err(question) }
    }

    fn is_answered(&self, question: Question) -> bool {
        self.answered.contains(&question) || self.answered.contains(&Question { owner: None, ..question })
    }

    fn known(&self, Question { topic, value, owner }: Question) -> impl Iterator<Item = (&FactKey, &Count)> {
        let key = |owner| FactKey { topic, value, owner };
        self.counts.range(key(owner.unwrap_or(Symbol(0)))..=key(owner.unwrap_or(Symbol(u32::MAX))))
    }

    async fn ask(&mut self, pool: &AnyPool, questions: &BTreeSet<Question>) -> Result<()> {
        let open = questions.iter().copied().filter(|question| !self.is_answered(*question));
        let (of_one, of_all): (Vec<_>, Vec<_>) = open.partition(|question| question.owner.is_some());
        for (questions, columns) in
            [(of_one, "organisation, topic, value, xui"), (of_all, "organisation, topic, value")]
        {
            for chunk in questions.chunks(KEYS_AT_ONCE) {
                let key_of = |Question { topic, value, owner }: &Question| {
                    let parts = [self.domain.as_str(), topic.name(), self.texts.text(*value)];
                    Vec::from_iter(parts.into_iter().chain(owner.map(|owner| self.texts.text(owner))))
                };
                let select = format!("SELECT topic, value, xui FROM facts WHERE ({columns})");
                let keys = chunk.iter().map(key_of).collect();
                let rows = select_where_in(&mut *pool.acquire().await?, &select, keys).await?;
                let mut stored = HashMap::<FactKey, i32>::new();
                for row in rows {
                    if let Some(key) = self.texts.key_in(&row)? {
                        *stored.entry(key).or_default() += 1;
                    }
                }
                for (key, rows) in stored {
                    self.counts.entry(key).or_default().stored = rows;
                }
                self.answered.extend(chunk);
            }
        }
        Ok(())
    }

    fn tallies_of(&self, check: &'static Check, failing: &[FactKey]) -> Vec<Tally> {
        let mut causes = BTreeMap::<&str, (bool, BTreeSet<&str>)>::new();
        for key in failing {
            let [value, owner] = [key.value, key.owner].map(|symbol| self.texts.text(symbol));
            let (subject, affected) = match check.cause {
                Cause::Common => ("", owner),
                Cause::Value => (value, owner),
                Cause::Owner => (owner, value),
            };
            let (is_vital, all_affected) = causes.entry(subject).or_default();
            *is_vital |= check.vital_topics.contains(&key.topic);
            all_affected.insert(affected);
        }
        let tally = |(subject, (is_vital, affected)): (&str, (bool, BTreeSet<&str>))| Tally {
            check,
            subject: subject.to_owned(),
            is_vital,
            affected: affected.len(),
            examples: [affected.first(), affected.last()].into_iter().flatten().map(|id| (*id).to_owned()).collect(),
        };
        causes.into_iter().map(tally).collect()
    }
}
