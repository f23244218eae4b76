//! Changes who is in groups, in the groups and in the users' profiles together.

use std::collections::BTreeMap;

use common::address::{Address, Holder, complete_id};
use common::change::membership::{self, Details, MemberChange};
use common::ids::{Domain, GroupId};
use common::usage::{GROUP, Topic, USER_PROFILE};
use common::wire::records::StoredDocument;
use common::xml::Document;

use super::planner::{Planner, Target};
use crate::access::require;
use crate::documents::{documents_of, parse};
use crate::error::Result;

/// So many users are named in a note before the rest are only counted.
const USERS_NAMED: usize = 5;

/// What happens to one user in one group.
struct Move {
    group: GroupId,
    name: String,
    joins: bool,
}

impl Planner<'_> {
    pub async fn set_members(&mut self, changes: Vec<MemberChange>) -> Result<()> {
        require(self.access.principal.role.writes(&GROUP))?;
        let mut by_group: BTreeMap<Address, Vec<MemberChange>> = BTreeMap::new();
        for change in changes {
            by_group.entry(Address::of_group(&change.group)).or_default().push(change);
        }
        // By the group's organisation and the user.
        let mut moves: BTreeMap<(Domain, String), Vec<Move>> = BTreeMap::new();
        for (address, changes) in by_group {
            let stored = self.access.document(&address).await?;
            let domain = stored.info.domain();
            let name = stored.info.title.clone();
            let changes = self.by_user(&domain, changes);
            for (user, details) in &changes {
                let one =
                    Move { group: GroupId::trusted(address.owner()), name: name.clone(), joins: details.is_some() };
                moves.entry((domain.clone(), user.clone())).or_default().push(one);
            }
            self.change_group(stored, &changes).await?;
        }

        let mut without_profile = Vec::new();
        let total = moves.len();
        for (done, ((domain, user), moves)) in moves.into_iter().enumerate() {
            let profiles = documents_of(&self.access.cms.pool, &domain, &user, &USER_PROFILE).await?;
            if profiles.is_empty() && moves.iter().any(|one| one.joins) {
                without_profile.push(user);
            }
            for info in &profiles {
                let (target, profile) = self.load(&USER_PROFILE, info, done, total).await?;
                self.change_profile(&target, profile, &moves)?;
            }
        }
        if !without_profile.is_empty() {
            let more = without_profile.split_off(without_profile.len().min(USERS_NAMED)).len();
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            self.preview.notes.push(format!(
                "The organisation has no profile for {}{more}, so only the group changes. Check the spelling.",
                without_profile.join(", ")
            ));
        }
        Ok(())
    }

    fn by_user(&mut self, domain: &Domain, changes: Vec<MemberChange>) -> BTreeMap<String, Option<Details>> {
        let mut by_user = BTreeMap::new();
        for MemberChange { user, details, .. } in changes {
            let id = complete_id(&user, domain);
            match Holder::parse(&id) {
                Some(Holder::User(user)) => drop(by_user.insert(user.canonical, details)),
                // Whatever a group has can be taken out of it.
                _ if details.is_none() => drop(by_user.insert(id, None)),
                _ => self
                    .object(user, format!("An MCPTT ID looks like unit-11, sip:unit-11@{domain} or tel:+15555550100.")),
            }
        }
        by_user
    }

    async fn change_group(
        &mut self,
        stored: StoredDocument,
        changes: &BTreeMap<String, Option<Details>>,
    ) -> Result<()> {
        let organisation = self.organisation(&stored.info.domain()).await?;
        let mut names = BTreeMap::new();
        for user in changes.iter().filter(|(_, details)| details.is_some()).map(|(user, _)| user) {
            let profiles = documents_of(&self.access.cms.pool, &organisation.id(), user, &USER_PROFILE).await?;
            names.extend(profiles.into_iter().next().map(|profile| (user.clone(), profile.title)));
        }
        let edited = membership::with_members(&parse(&stored.body)?, changes, &names);
        let target = Target { usage: &GROUP, address: stored.info.address.clone(), organisation, stored: Some(stored) };
        self.propose_edited(&target, edited, None)
    }

    fn change_profile(&mut self, target: &Target, profile: Document, moves: &[Move]) -> Result<()> {
        let facts = target.usage.summary(&target.address, &profile).facts;
        for Move { group, name, .. } in moves.iter().filter(|one| !one.joins) {
            if facts.iter().any(|fact| fact.topic == Topic::EmergencyGroup && fact.value == group.as_str()) {
                self.preview.notes.push(format!("The emergency or imminent peril calls of {} still go to {name}. Choose another group in the profile.", target.title()));
            }
        }
        let edited = moves.iter().try_fold(profile, |profile, Move { group, name, joins }| match joins {
            true => membership::joined(&profile, group, name, &target.seed()),
            false => membership::left(&profile, group),
        });
        self.propose_edited(target, edited, target.template())
    }
}
