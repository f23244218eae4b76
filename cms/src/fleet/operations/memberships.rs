//! Changes who is in groups, in the groups and in the users' profiles together.

use std::collections::{BTreeMap, BTreeSet};

use common::address::{Address, Holder, complete_id};
use common::change::membership::{self, MemberChange};
use common::change::rewrite::Named;
use common::ids::Domain;
use common::text::some_of;
use common::value::Referent;
use common::xml::Document;

use super::removal::GroupRemoval;
use super::settle::{Settled, only_in, problem};
use crate::documents::facts::FactTopic;
use crate::error::{Error, Result, refuse};
use crate::fleet::checks::rule::is_local;
use crate::fleet::plan::planner::{OPENED_AT_ONCE, Planner};
use crate::fleet::plan::slot::DocumentSlot;

/// A note names this many users, and only counts the rest.
const USERS_NAMED: usize = 5;

/// Says which groups one user joins and leaves.
#[derive(Default)]
pub(super) struct UserMoves {
    pub joins: Vec<Named>,
    pub leaves: BTreeSet<String>,
    /// This group takes the place of the ones that they leave, in emergency calls and automatic affiliations.
    pub successor: Option<Named>,
}

impl Planner<'_> {
    pub async fn join(&mut self, domain: &Domain, group: &str, users: &[String]) -> Result<()> {
        let group = self.access.find_group(domain, group).await?;
        self.join_known(domain, &group, users).await?;
        let ids = BTreeSet::from_iter(users.iter().filter_map(|typed| full_id(typed, domain)));
        self.keep_for_good(domain, &group, &ids).await
    }

    /// Whoever is joined to a group that they have only through their team, or for a time, has it as their own.
    async fn keep_for_good(&mut self, domain: &Domain, group: &Named, users: &BTreeSet<String>) -> Result<()> {
        let released = self.release_from_group(domain, &group.id, users).await?;
        if !released.is_empty() {
            let users = self.some_users(domain, &released).await?;
            let span =
                if self.incident_groups(domain).await?.contains(&group.id) { "until it ends" } else { "for good" };
            self.tell(format!("{users} will stay in {} {span}, whatever their team.", group.title()));
        }
        Ok(())
    }

    pub async fn join_known(&mut self, domain: &Domain, group: &Named, users: &[String]) -> Result<()> {
        let mut moves = BTreeMap::new();
        for typed in users {
            let user = self.possible_member(domain, typed).await?;
            moves.insert(user, UserMoves { joins: vec![group.clone()], ..UserMoves::default() });
        }
        self.move_users(domain, moves).await
    }

    pub async fn leave(&mut self, domain: &Domain, group: &str, users: &[String]) -> Result<()> {
        let group = self.access.find_group(domain, group).await?;
        let mut moves = BTreeMap::new();
        for typed in users {
            let user = self.leaving_member(domain, &group, typed).await?;
            moves.insert(user, UserMoves { leaves: [group.id.clone()].into(), ..UserMoves::default() });
        }
        self.move_users(domain, moves).await
    }

    pub async fn move_members(&mut self, domain: &Domain, from: &str, to: &str, users: &[String]) -> Result<()> {
        let from = self.access.find_group(domain, from).await?;
        let to = self.access.find_group(domain, to).await?;
        if from == to {
            return refuse(format!("They would move from {0} to {0}. Choose another group.", to.title()));
        }
        let mut moves = BTreeMap::new();
        for typed in users {
            let user = self.leaving_member(domain, &from, typed).await?;
            let leaves = [from.id.clone()].into();
            moves.insert(user, UserMoves { joins: vec![to.clone()], leaves, successor: Some(to.clone()) });
        }
        self.keep_for_good(domain, &to, &moves.keys().cloned().collect()).await?;
        self.move_users(domain, moves).await
    }

    /// Returns the full ID of someone who can be a member: a user of the organisation, or anyone from outside it.
    pub async fn possible_member(&self, domain: &Domain, typed: &str) -> Result<String> {
        let id = full_id(typed, domain).ok_or_else(|| Error::Refused(format!("“{typed}”: {}", id_advice(domain))))?;
        self.access.require_reach(&id).await?;
        if is_local(FactTopic::User, &id, domain) {
            self.access.find_user(domain, &id).await?;
        }
        Ok(id)
    }

    /// Whoever a group has can be taken out of it, even if they are no user.
    pub async fn leaving_member(&mut self, domain: &Domain, group: &Named, typed: &str) -> Result<String> {
        let id = full_id(typed, domain).unwrap_or_else(|| complete_id(typed, domain));
        let memberships = self.access.memberships(domain, &id.replace('\0', " ")).await?;
        if memberships.member_of.contains(&group.id) {
            return Ok(id);
        }
        let id = self.possible_member(domain, typed).await?;
        let user = self.title(domain, Referent::User, &id).await?;
        self.preview.notes.push(format!("{user} is no member of {}.", group.title()));
        Ok(id)
    }

    /// Plans the changes of the member pages, which may also set a member's details.
    pub async fn set_members(&mut self, changes: Vec<MemberChange>) -> Result<()> {
        let mut groups = BTreeMap::<Address, (Domain, Named)>::new();
        let mut moves = BTreeMap::<Domain, BTreeMap<String, UserMoves>>::new();
        for MemberChange { group, user: typed, details } in changes {
            let address = Address::of_group(&group);
            if !groups.contains_key(&address) {
                let info = self.access.document(&address).await?.info;
                groups.insert(address.clone(), (info.domain(), Named::new(address.owner(), Some(info.title))));
            }
            let Some((domain, group)) = groups.get(&address) else { continue };
            // Whatever a group has can be taken out of it, even if it is no valid ID.
            let Some(user) = full_id(&typed, domain).or_else(|| details.is_none().then(|| complete_id(&typed, domain)))
            else {
                self.add_obstacle_at(typed, id_advice(domain));
                continue;
            };
            self.access.require_reach(&user).await?;
            let own = moves.entry(domain.clone()).or_default().entry(user.clone()).or_default();
            own.joins.retain(|joined| joined != group);
            own.leaves.remove(&group.id);
            if details.is_some() {
                own.joins.push(group.clone());
            } else {
                own.leaves.insert(group.id.clone());
            }
            self.members_of(domain, &group.id).insert(user, details);
        }
        for (domain, moves) in moves {
            self.move_users(&domain, moves).await?;
        }
        Ok(())
    }

    /// Brings the members' profiles into line with a group that a person has edited.
    pub(super) async fn follow_members(
        &mut self,
        slot: &DocumentSlot,
        before: Option<&Document>,
        after: &Document,
    ) -> Result<()> {
        let ids =
            |group: &Document| Vec::from_iter(membership::members(group).into_iter().map(|member| member.mcptt_id));
        let old = before.map(ids).unwrap_or_default();
        let new = ids(after);
        let group = self.named(&slot.domain(), Referent::Group, slot.address.owner()).await?;
        let mut moves = BTreeMap::<String, UserMoves>::new();
        for user in only_in(&new, &old) {
            moves.entry(user.clone()).or_default().joins.push(group.clone());
        }
        for user in only_in(&old, &new) {
            moves.entry(user.clone()).or_default().leaves.insert(group.id.clone());
        }
        self.move_users(&slot.domain(), moves).await
    }

    /// Changes each user's profiles, and queues the changes of the groups.
    pub(super) async fn move_users(&mut self, domain: &Domain, moves: BTreeMap<String, UserMoves>) -> Result<()> {
        let mut without_profile = Vec::new();
        let mut profiles = Vec::new();
        for (user, own) in &moves {
            let known = profiles.len();
            profiles.extend(self.profiles_of(domain, user).await?.into_keys().filter(Address::is_of_a_user));
            if profiles.len() == known && !own.joins.is_empty() {
                without_profile.push(user.clone());
            }
        }
        for (chunk_number, chunk) in profiles.chunks(OPENED_AT_ONCE).enumerate() {
            (self.progress)(chunk_number * OPENED_AT_ONCE, profiles.len());
            for slot in self.open(chunk).await? {
                let Some((before, own)) = self.current(&slot)?.zip(moves.get(slot.address.owner())) else { continue };
                let moved = self.moved(&slot, before.clone(), own).await?;
                self.amend_profile(&slot, &before, moved).await?;
            }
        }
        for (user, own) in &moves {
            for group in &own.joins {
                self.add_member(domain, &group.id, user).await?;
            }
            for group in &own.leaves {
                self.members_of(domain, group).insert(user.clone(), None);
            }
        }
        if !without_profile.is_empty() {
            let total = without_profile.len();
            without_profile.truncate(USERS_NAMED);
            self.preview.notes.push(format!(
                "The organisation has no profile for {}, so only the group changes. Check the spelling.",
                some_of(&without_profile, total)
            ));
        }
        Ok(())
    }

    async fn moved(&mut self, slot: &DocumentSlot, profile: Document, moves: &UserMoves) -> Result<Settled> {
        let join = |profile, group: &Named| membership::joined(&profile, &group.id, group.title(), &slot.seed());
        let joined = moves.joins.iter().try_fold(profile, join).map_err(problem);
        if moves.leaves.is_empty() {
            return Ok(joined);
        }
        let replacement = self.replacement_group(&slot.domain()).await?.or_else(|| moves.successor.clone());
        if let Some(group) = replacement.as_ref().filter(|group| moves.leaves.contains(&group.id)) {
            return refuse(format!("{} is the group that they leave. Choose another emergency group.", group.title()));
        }
        let mut removal = GroupRemoval::leaving(&moves.leaves, replacement);
        removal.successor = moves.successor.clone();
        Ok(joined.and_then(|joined| self.without_groups(slot, joined, &removal)))
    }

    /// Plans a follow-on change of a profile or a template, and has its user join and leave accordingly.
    pub async fn amend_profile(&mut self, slot: &DocumentSlot, before: &Document, edited: Settled) -> Result<()> {
        let settled = match edited {
            Ok(profile) if profile.text() == before.text() => return Ok(()),
            Ok(profile) => self.with_groups_settled(slot, Some(before), profile).await?,
            unsettled => unsettled,
        };
        self.amend_settled(slot, settled);
        Ok(())
    }

    pub(super) fn amend_settled(&mut self, slot: &DocumentSlot, settled: Settled) {
        match settled {
            Ok(document) => self.amend(slot, Some(&document)),
            Err(problem) => self.add_problems(slot, vec![problem]),
        }
    }
}

fn full_id(typed: &str, domain: &Domain) -> Option<String> {
    match Holder::parse(&complete_id(typed, domain))? {
        Holder::User(user) => Some(user.canonical),
        Holder::Organisation(_) => None,
    }
}

fn id_advice(domain: &Domain) -> String {
    format!("An MCPTT ID looks like unit-11, sip:unit-11@{domain} or tel:+15555550100.")
}
