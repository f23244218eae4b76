//! Says what a plan would mean for people, and what the checks would newly find.
//!
//! Both come from the facts that the plan adds and removes, so they are the same whichever door the plan came through.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use common::ids::Domain;
use common::text::{counted, some_of};
use common::usage::Subject;
use common::value::Referent;

use super::directory_change::DirectoryChange;
use super::planner::Planner;
use crate::directory::value_changes::ValueTopic;
use crate::documents::facts::FactTopic;
use crate::error::Result;
use crate::fleet::checks::catalogue::{CHECKS, Method};
use crate::fleet::checks::finding_of_ties;
use crate::fleet::checks::forecast::Forecast;
use crate::fleet::checks::ties::PlannedCoverage;

/// The preview has this many sentences of one kind, and then counts the rest.
const MOST_GROUPS_NAMED: usize = 12;
/// A sentence names up to this many users, and otherwise counts them.
const MOST_USERS_NAMED: usize = 3;

#[derive(Clone, Copy)]
enum Effect {
    Joins,
    Leaves,
    CallsInEmergency,
}

/// Holds the users whom an effect links with one group.
#[derive(Default)]
struct Users {
    count: usize,
    first_ids: Vec<String>,
}

impl Planner<'_> {
    /// With a limit to teams, `reach` has the users who may be named.
    pub(super) async fn foresee(&mut self, reach: Option<&HashSet<String>>) -> Result<()> {
        let domains = BTreeSet::from_iter(self.drafts().map(|(_, draft)| draft.domain().clone()));
        for domain in &domains {
            self.foresee_facts(domain, reach).await?;
            self.foresee_ties(domain).await?;
        }
        self.consequences.findings.sort_by_key(|finding| finding.severity);
        Ok(())
    }

    async fn foresee_facts(&mut self, domain: &Domain, reach: Option<&HashSet<String>>) -> Result<()> {
        let own = || self.drafts().map(|(_, draft)| draft).filter(|draft| draft.domain() == domain);
        let added = own().flat_map(|draft| &draft.facts).copied().collect();
        let replaced = Vec::from_iter(own().filter_map(|draft| Some(draft.write.stored.as_ref()?.revision)));
        let pool = &self.access.cms.pool;
        let mut forecast = Forecast::new(pool, domain, &mut self.texts, added, &replaced).await?;
        for change in &self.directory_changes {
            if let DirectoryChange::Value(change) = change
                && matches!(change.topic, ValueTopic::UserId | ValueTopic::GroupId)
            {
                forecast.overlook(&[&change.old, &change.new]);
            }
        }
        let effects = [Effect::Joins, Effect::Leaves, Effect::CallsInEmergency];
        let effects = effects.map(|effect| (effect, effect.users_by_group(&forecast, reach)));
        let mut tallies = forecast.tallies(pool).await?;
        if let Some(reach) = reach {
            tallies.name_only(reach);
        }

        for (effect, groups) in effects {
            self.describe(domain, effect, groups).await?;
        }
        let mut names = HashMap::new();
        for id in tallies.ids() {
            let name = match self.name(domain, Referent::Group, &id).await? {
                Some(name) => Some(name),
                None => self.name(domain, Referent::User, &id).await?,
            };
            names.extend(name.map(|name| (id, name)));
        }
        self.consequences.findings.extend(tallies.into_findings(&names));
        Ok(())
    }

    async fn foresee_ties(&mut self, domain: &Domain) -> Result<()> {
        let mut planned = Vec::new();
        for (_, draft) in self.drafts().filter(|(_, draft)| draft.domain() == domain) {
            if draft.write.usage.subject == Subject::Handset {
                planned.push(PlannedCoverage {
                    replaces: draft.write.stored.as_ref().map(|stored| stored.revision),
                    kind: draft.write.usage.kind,
                    title: draft.title.as_deref().unwrap_or_default(),
                    audience: draft.audience.as_ref(),
                });
            }
        }
        if let Some(check) = CHECKS.iter().find(|check| matches!(check.method, Method::Ties) && !planned.is_empty()) {
            let ties = self.access.new_ties(domain, &planned).await?;
            self.consequences.findings.extend(finding_of_ties(check, &ties));
        }
        Ok(())
    }

    async fn describe(&mut self, domain: &Domain, effect: Effect, groups: BTreeMap<String, Users>) -> Result<()> {
        let unnamed = groups.len().saturating_sub(MOST_GROUPS_NAMED);
        for (group, Users { count, first_ids }) in groups.into_iter().take(MOST_GROUPS_NAMED) {
            let mut names = Vec::new();
            for id in first_ids.iter().filter(|_| count <= MOST_USERS_NAMED) {
                names.push(self.title(domain, Referent::User, id).await?);
            }
            let users = if names.is_empty() { counted(count, "user") } else { some_of(&names, count) };
            let group = self.title(domain, Referent::Group, &group).await?;
            let s = if count == 1 { "s" } else { "" };
            self.tell(match effect {
                Effect::Joins => format!("{users} join{s} {group}."),
                Effect::Leaves => format!("{users} leave{s} {group}."),
                Effect::CallsInEmergency => format!("{group} becomes an emergency group of {users}."),
            });
        }
        if unnamed > 0 {
            let groups = counted(unnamed, "more group");
            self.tell(match effect {
                Effect::Joins => format!("Users join {groups}."),
                Effect::Leaves => format!("Users leave {groups}."),
                Effect::CallsInEmergency => format!("Emergency calls go to {groups}."),
            });
        }
        Ok(())
    }

    /// Adds a sentence to the consequences.
    pub fn tell(&mut self, sentence: String) {
        self.consequences.sentences.push(sentence);
    }
}

impl Effect {
    fn users_by_group(self, forecast: &Forecast<'_>, reach: Option<&HashSet<String>>) -> BTreeMap<String, Users> {
        let (topic, is_added) = match self {
            Self::Joins => (FactTopic::Member, true),
            Self::Leaves => (FactTopic::Member, false),
            Self::CallsInEmergency => (FactTopic::EmergencyGroup, true),
        };
        let mut groups = BTreeMap::<String, Users>::new();
        for (value, owner) in forecast.changes(topic, is_added).filter(|(value, _)| !value.is_empty()) {
            let (group, user) = if topic == FactTopic::Member { (owner, value) } else { (value, owner) };
            let users = groups.entry(group.to_owned()).or_default();
            users.count += 1;
            if users.count <= MOST_USERS_NAMED && reach.is_none_or(|reach| reach.contains(user)) {
                users.first_ids.push(user.to_owned());
            }
        }
        groups
    }
}
