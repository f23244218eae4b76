//! Plans memberships that end by themselves.
//!
//! Someone may be in a group for several reasons: in their own right, through their team or template, and for a time.
//! They leave when the last reason goes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::ids::Domain;
use common::value::Referent;

use super::written;
use crate::directory::schedule::Step;
use crate::error::Result;
use crate::fleet::plan::planner::Planner;

/// Holds what the schedule says of memberships that end. It is worked out once, as a roster asks for each of its rows.
#[derive(Default)]
pub(crate) struct Loans {
    /// Holds the users who are in each group only for a time.
    members: BTreeMap<String, BTreeSet<String>>,
    /// Holds the teams of each incident group.
    pub incident_groups: BTreeMap<String, BTreeSet<String>>,
}

impl Loans {
    pub fn has(&self, group: &str, user: &str) -> bool {
        self.members.get(group).is_some_and(|users| users.contains(user))
    }

    /// Tells whether the user's membership ends, or else the group itself.
    pub fn will_lose(&self, group: &str, user: &str) -> bool {
        self.has(group, user) || self.incident_groups.contains_key(group)
    }
}

impl Planner<'_> {
    pub async fn loans(&mut self, domain: &Domain) -> Result<Arc<Loans>> {
        if let Some(known) = self.pending.loans.get(domain) {
            return Ok(known.clone());
        }
        let mut loans = Loans::default();
        for entry in self.entries(domain).await? {
            match entry.step {
                Step::EndJoin { group, users } => loans.members.entry(group).or_default().extend(users),
                Step::EndIncident { group, teams } => loans.incident_groups.entry(group).or_default().extend(teams),
                _ => {}
            }
        }
        Ok(self.pending.loans.entry(domain.clone()).or_insert(Arc::new(loans)).clone())
    }

    /// Leaves out incident groups, and the groups that the user is in only for a time.
    pub async fn lasting_groups(
        &mut self,
        domain: &Domain,
        user: &str,
        mut groups: Vec<String>,
    ) -> Result<Vec<String>> {
        let loans = self.loans(domain).await?;
        groups.retain(|group| !loans.will_lose(group, user));
        Ok(groups)
    }

    /// Takes users out of the group's endings, or only out of those that are due before a time. Returns whom it took.
    pub async fn end_loans(
        &mut self,
        domain: &Domain,
        group: &str,
        users: &BTreeSet<String>,
        due_before: Option<i64>,
    ) -> Result<BTreeSet<String>> {
        let mut taken = BTreeSet::new();
        for mut entry in self.entries(domain).await? {
            let is_due = due_before.is_none_or(|time| entry.due_at < time);
            if let Step::EndJoin { group: own, users: lent } = &mut entry.step
                && own == group
                && is_due
            {
                taken.extend(lent.extract_if(.., |user| users.contains(user)));
                self.keep_unless_idle(domain, &entry).await?;
            }
        }
        Ok(taken)
    }

    pub(super) async fn join_until(
        &mut self,
        domain: &Domain,
        group: &str,
        users: &BTreeSet<String>,
        until: i64,
        entry: Option<i64>,
    ) -> Result<()> {
        let group = self.access.find_group(domain, group).await?;
        let mut lent = self.end_loans(domain, &group.id, users, Some(until)).await?;
        let longer_loans = self.loans(domain).await?;
        let mut staying = BTreeSet::new();
        for user in users.difference(&lent.clone()) {
            let is_member = self.access.memberships(domain, user).await?.member_of.contains(&group.id);
            let is_teams = self.placement(domain, user).await?.is_some_and(|own| own.gifts.groups.contains(&group.id));
            // Whoever has the group from their team keeps it until then, even if they move.
            if longer_loans.has(&group.id, user) || (is_member && !is_teams) {
                staying.insert(user.clone());
            } else {
                lent.insert(user.clone());
            }
        }

        let title = group.title();
        if !staying.is_empty() {
            let users = self.some_users(domain, &staying).await?;
            self.preview.notes.push(format!("In {title} for longer already, and staying so: {users}."));
        }
        if !lent.is_empty() {
            let users = self.some_users(domain, &lent).await?;
            self.tell(format!("{users} will be in {title} until {}.", written(until)));
            self.add_entry(domain, entry, until, Step::EndJoin { group: group.id.clone(), users: lent }).await?;
        }
        self.join_known(domain, &group, &Vec::from_iter(users.iter().cloned())).await
    }

    /// Takes those users out of the group who have no other reason to be in it.
    pub(super) async fn end_join(&mut self, domain: &Domain, group: &str, users: &BTreeSet<String>) -> Result<()> {
        // A group that a raw write has deleted has no members to lose.
        if self.name(domain, Referent::Group, group).await?.is_none() {
            return Ok(());
        }
        let mut leaving = Vec::new();
        let mut staying = BTreeSet::new();
        for user in users {
            let mut stays = self.placement(domain, user).await?.is_some_and(|own| own.gifts.groups.contains(group));
            let profiles = Vec::from_iter(self.profiles_of(domain, user).await?.into_keys());
            for slot in self.open(&profiles).await? {
                stays |= self.template_groups(&slot).await?.listed.iter().any(|listed| listed == group);
            }
            if stays {
                staying.insert(user.clone());
            } else if self.access.memberships(domain, user).await?.member_of.contains(group) {
                leaving.push(user.clone());
            }
        }
        if !staying.is_empty() {
            let users = self.some_users(domain, &staying).await?;
            self.tell(format!("{users} will stay in the group, as their team or template has it."));
        }
        self.leave(domain, group, &leaving).await
    }
}
