//! Defines the few shapes that a check can have, and finds the stored facts that break one.
//!
//! `forecast` judges the same shapes in memory, for a state that is only planned.

use crate::documents::facts::FactTopic;

/// A condition holds these in the places of the organisation's domain and of a finding's subject.
pub(super) const DOMAIN: &str = "{domain}";
pub(super) const SUBJECT: &str = "{subject}";

/// Says which facts are at fault.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    /// Every fact with one of the topics is at fault. If there are `values`, it must also have one of them.
    Present { topics: &'static [FactTopic], values: &'static [&'static str] },
    /// The fact names something of this organisation, and no fact says that this exists.
    Missing { topics: &'static [FactTopic], wanted: FactTopic },
    /// The fact names something that another fact marks.
    Marked { topics: &'static [FactTopic], mark: FactTopic },
    /// The fact names a user or group that `exists`, and that does not name the fact's owner in turn.
    Unanswered { topics: &'static [FactTopic], exists: FactTopic, answer: FactTopic },
    /// Several users or groups have the same value.
    Shared(FactTopic),
    /// Several documents have the same fact.
    Repeated(FactTopic),
}

impl Rule {
    /// Returns the topics of the facts that can be at fault.
    pub fn topics(&self) -> &[FactTopic] {
        match self {
            Self::Present { topics, .. }
            | Self::Missing { topics, .. }
            | Self::Marked { topics, .. }
            | Self::Unanswered { topics, .. } => topics,
            Self::Shared(topic) | Self::Repeated(topic) => std::slice::from_ref(topic),
        }
    }

    /// Returns the SQL condition on `facts`. With a column, it holds only where that column has the subject.
    pub fn condition(&self, subject_column: Option<&str>) -> String {
        let narrowed = subject_column.map(|column| format!(" AND {column} = {SUBJECT}")).unwrap_or_default();
        let own = format!("topic IN {}{narrowed}", FactTopic::sql_list(self.topics()));
        let values_of = |topic: &FactTopic| {
            format!("SELECT value FROM facts WHERE organisation = {DOMAIN} AND topic = '{}'", topic.name())
        };
        let rest = match self {
            Self::Present { values: [], .. } => return own,
            Self::Present { values, .. } => format!("value IN ('{}')", values.join("', '")),
            Self::Missing { wanted, .. } => format!(
                "value IN (SELECT value
                     FROM (SELECT DISTINCT value FROM facts WHERE organisation = {DOMAIN} AND {own}) named
                     WHERE {} AND NOT EXISTS ({} AND value = named.value))",
                local_values(*wanted),
                values_of(wanted)
            ),
            Self::Marked { mark, .. } => format!("value IN ({})", values_of(mark)),
            // The answer is looked for first, as it is nearly always there.
            Self::Unanswered { exists, answer, .. } => {
                let other = |topic: &FactTopic| {
                    format!("SELECT 1 FROM facts o WHERE o.organisation = {DOMAIN} AND o.topic = '{}'", topic.name())
                };
                format!(
                    "xui <> 'sip:' || {DOMAIN} AND NOT EXISTS ({} AND o.value = facts.xui AND o.xui = facts.value)
                     AND EXISTS ({} AND o.value = facts.value)",
                    other(answer),
                    other(exists)
                )
            }
            Self::Shared(topic) => format!(
                "xui <> 'sip:' || {DOMAIN} AND value IN (
                     {}{narrowed} AND xui <> 'sip:' || {DOMAIN} GROUP BY value HAVING MIN(xui) <> MAX(xui))",
                values_of(topic)
            ),
            Self::Repeated(topic) => {
                format!("value IN ({} GROUP BY value HAVING MIN(revision) <> MAX(revision))", values_of(topic))
            }
        };
        format!("{own} AND {rest}")
    }
}

/// Nothing tells whether a user or group elsewhere exists. A telephone number may be any outside line, but no group.
fn local_values(wanted: FactTopic) -> String {
    match wanted {
        FactTopic::Group => format!("(value LIKE '%@' || {DOMAIN} OR value LIKE 'tel:%')"),
        FactTopic::User => format!("value LIKE '%@' || {DOMAIN}"),
        _ => "1 = 1".to_owned(),
    }
}

/// Tells whether the organisation would have to hold what the value names. This is [`local_values`] for one value.
pub(crate) fn is_local(wanted: FactTopic, value: &str, domain: &str) -> bool {
    let has_domain = || value.strip_suffix(domain).is_some_and(|rest| rest.ends_with('@'));
    match wanted {
        FactTopic::Group => has_domain() || value.starts_with("tel:"),
        FactTopic::User => has_domain(),
        _ => true,
    }
}
