//! Brings users' groups and profiles into line with a team. That is the same work whether the user or the team changed.

use std::collections::{BTreeMap, BTreeSet};

use common::address::Address;
use common::change::membership;
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::change::targets::{self, Filling, Targets};
use common::ids::Domain;
use common::usage::USER_PROFILE;
use common::usage::references::Purpose;
use common::value::Referent;
use common::wire::teams::Source;
use common::xml::Document;

use super::sources::Givers;
use crate::directory::entities::{EntityKind, Wanted};
use crate::directory::teams::{self, Gifts, Offer, Placement};
use crate::error::Result;
use crate::fleet::operations::{GroupRemoval, ProfileGroups, Settled, problem};
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;
use crate::fleet::schedule::Loans;

/// Says where one user is to be.
#[derive(Clone, Default)]
pub(crate) struct Destination {
    /// This is the team's ID, or `None` for no team.
    pub team: Option<String>,
    /// The plan makes the user, so whatever their profile has of the team's groups is the team's.
    pub is_new_user: bool,
    /// These groups and emergency groups were chosen for the user in the same operation.
    pub own_groups: Vec<String>,
    pub own_emergency_groups: Vec<String>,
    /// The user does not get these groups of the team.
    pub declined: BTreeSet<String>,
}

impl Destination {
    pub fn team(team: Option<String>) -> Self {
        Self { team, ..Self::default() }
    }
}

/// Holds one user's way from what they have to what the team gives.
struct Swap<'s> {
    old: Gifts,
    new: Gifts,
    offer: &'s Offer,
    /// The team's emergency group is new to the user, so it is given to all settings that are not their own.
    has_new_emergency_group: bool,
    joins: Vec<Named>,
    leaves: BTreeSet<String>,
}

/// Holds one of the user's profiles.
struct OpenProfile {
    slot: DocumentSlot,
    document: Document,
    groups: ProfileGroups,
    template: ProfileGroups,
    /// These of its emergency groups are to be replaced.
    replaced: BTreeSet<String>,
}

/// Lists the users of whom a preview has something to say.
#[derive(Default)]
struct Remarks {
    keeping_their_own: BTreeSet<String>,
    staying_in_a_group: BTreeSet<String>,
}

impl Planner<'_> {
    /// Carries what a team gives now to all of its users.
    pub async fn reach_users_of(&mut self, domain: &Domain, team: &str) -> Result<()> {
        let users = teams::users_in(&mut *self.access.cms.pool.acquire().await?, domain, team).await?;
        self.read_entities(EntityKind::Placement, domain, Wanted::With { column: "team", value: team }).await?;
        let mut destinations = BTreeMap::new();
        for user in users {
            if self.placement(domain, &user).await?.is_some_and(|placement| placement.team == team) {
                destinations.insert(user, Destination::team(Some(team.to_owned())));
            }
        }
        self.place(domain, destinations).await
    }

    /// Puts each user where they are to be. The caller has checked access.
    pub async fn place(&mut self, domain: &Domain, destinations: BTreeMap<String, Destination>) -> Result<()> {
        let mut offers = BTreeMap::from([(None, Offer::default())]);
        for id in BTreeSet::from_iter(destinations.values().filter_map(|destination| destination.team.as_ref())) {
            let team = self.team_with_id(domain, id).await?;
            offers.insert(Some(team.id.clone()), self.offer_of(domain, &team).await?);
        }
        let loans = self.loans(domain).await?;
        let mut remarks = Remarks::default();
        for (done, (user, destination)) in destinations.iter().enumerate() {
            (self.progress)(done, destinations.len());
            let Some(offer) = offers.get(&destination.team) else { continue };
            self.place_user(domain, user, destination, offer, &loans, &mut remarks).await?;
        }
        if !remarks.keeping_their_own.is_empty() {
            self.consequences.offers_team_emergency_group = true;
            let users = self.some_users(domain, &remarks.keeping_their_own).await?;
            self.tell(format!("The emergency group of {users} is their own choice, and stays."));
        }
        if !remarks.staying_in_a_group.is_empty() {
            let users = self.some_users(domain, &remarks.staying_in_a_group).await?;
            self.tell(format!("So a group that the team gave stays too, for {users}."));
        }
        Ok(())
    }

    async fn place_user(
        &mut self,
        domain: &Domain,
        user: &str,
        destination: &Destination,
        offer: &Offer,
        loans: &Loans,
        remarks: &mut Remarks,
    ) -> Result<()> {
        if destination.is_new_user {
            self.pending.placed_new_users.insert(user.to_owned());
        }
        let placement = self.placement(domain, user).await?.filter(|_| !destination.is_new_user);
        let stays = placement.as_ref().map(|placement| &placement.team) == destination.team.as_ref();
        let old = placement.map(|placement| placement.gifts).unwrap_or_default();
        if stays && old.offer == *offer && !self.choices.replace_own_emergency_group {
            return Ok(());
        }
        let mut profiles = self.open_profiles(domain, user, destination.is_new_user).await?;
        let mut had = BTreeSet::from_iter(profiles.iter().flat_map(|profile| profile.groups.listed.clone()));
        if profiles.is_empty() {
            had = self.access.without_team_limit().memberships(domain, user).await?.member_of;
        }
        let has_new_emergency_group =
            !stays || old.offer.emergency_group != offer.emergency_group || self.choices.replace_own_emergency_group;
        let mut new = Gifts { offer: offer.clone(), ..old.clone() };
        let (kept, lost) = old.groups.iter().cloned().partition(|group| offer.groups.contains(group));
        new.groups = kept;
        let mut swap = Swap { old, new, offer, has_new_emergency_group, joins: Vec::new(), leaves: lost };
        let is_held_otherwise = |group: &String| {
            loans.has(group, user) || profiles.iter().any(|profile| profile.template.listed.contains(group))
        };
        swap.leaves.retain(|group| !is_held_otherwise(group));

        // An export states every user's emergency group, so only one that differs from the team's counts as a choice.
        let differs = |group: &&String| offer.emergency_group.as_ref().is_some_and(|teams| teams != *group);
        swap.old.own_emergency_groups.extend(destination.own_emergency_groups.iter().filter(differs).cloned());
        if destination.is_new_user {
            swap.old.groups.extend(offer.groups.iter().cloned());
        }
        swap.new.own_emergency_groups.clear();
        let default_group = self.defaults(domain).await?.group.map(|group| group.id);
        for profile in &mut profiles {
            self.sort_emergency_groups(&mut swap, profile, default_group.as_deref(), remarks).await?;
        }

        let takes_emergency_group =
            profiles.iter().any(|own| !own.replaced.is_empty() || own.groups.emergency.is_empty());
        for group in &offer.groups {
            let was_offered =
                if stays { swap.old.offer.groups.contains(group) } else { destination.declined.contains(group) };
            let is_needed = takes_emergency_group && offer.emergency_group.as_ref() == Some(group);
            if was_offered && !is_needed {
                continue;
            }
            let is_own = if destination.is_new_user {
                destination.own_groups.contains(group)
            } else {
                had.contains(group) && !loans.has(group, user)
            };
            swap.new.groups.extend((!is_own).then(|| group.clone()));
            swap.joins.push(self.named(domain, Referent::Group, group).await?);
        }

        for profile in profiles {
            let swapped = self.swapped(&mut swap, &profile).await?;
            self.amend_profile(&profile.slot, &profile.document, swapped).await?;
        }
        for group in &swap.joins {
            self.add_member(domain, &group.id, user).await?;
        }
        for group in &swap.leaves {
            self.members_of(domain, group).insert(user.to_owned(), None);
        }
        let placement = destination.team.clone().map(|team| Placement { user: user.to_owned(), team, gifts: swap.new });
        self.set_entity(domain, user, placement.as_ref()).await
    }

    async fn open_profiles(&mut self, domain: &Domain, user: &str, is_new_user: bool) -> Result<Vec<OpenProfile>> {
        let addresses = if is_new_user {
            Vec::from_iter(self.drafts_of(USER_PROFILE.auid, user).map(|(address, _)| address.clone()))
        } else {
            self.profiles_of(domain, user).await?.into_keys().filter(Address::is_of_a_user).collect()
        };
        let mut profiles = Vec::new();
        for slot in self.open(&addresses).await? {
            let Some(document) = self.current(&slot)? else { continue };
            let template = self.template_groups(&slot).await?;
            let groups = ProfileGroups::of(slot.usage, &document);
            profiles.push(OpenProfile { slot, document, groups, template, replaced: BTreeSet::new() });
        }
        Ok(profiles)
    }

    /// Returns the groups of the template that a profile follows.
    pub async fn template_groups(&mut self, slot: &DocumentSlot) -> Result<ProfileGroups> {
        let Some(name) = self.current_template(slot) else { return Ok(ProfileGroups::default()) };
        let template = self.template(&slot.domain(), &name).await?;
        Ok(template.map(|template| ProfileGroups::of(slot.usage, &template)).unwrap_or_default())
    }

    /// Decides for each of a profile's emergency groups whether it stays or is replaced.
    async fn sort_emergency_groups(
        &mut self,
        swap: &mut Swap<'_>,
        profile: &mut OpenProfile,
        default_group: Option<&str>,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let first_group = profile.groups.listed.first();
        let givers = Givers { gifts: &swap.old, template: &profile.template, default_group, first_group };
        let teams_group = swap.offer.emergency_group.as_ref();
        let user = profile.slot.address.owner();
        for group in &profile.groups.emergency {
            let source = givers.source_of(group);
            let is_overruled = teams_group.is_some() && self.choices.replace_own_emergency_group;
            if source == Source::Own && !is_overruled {
                swap.new.own_emergency_groups.insert(group.clone());
                // A group that is being removed cannot stay, and its removal sees to the calls.
                if self.name(&profile.slot.domain(), Referent::Group, group).await?.is_none() {
                    continue;
                }
                let must_stay = swap.leaves.remove(group);
                if must_stay || (swap.has_new_emergency_group && teams_group.is_some_and(|teams| teams != group)) {
                    remarks.keeping_their_own.insert(user.to_owned());
                }
                remarks.staying_in_a_group.extend(must_stay.then(|| user.to_owned()));
                continue;
            }
            self.consequences.offers_team_emergency_group |= source == Source::Own;
            let is_replaced = match teams_group {
                Some(teams) => teams != group,
                None => source == Source::Team || swap.leaves.contains(group),
            };
            if is_replaced {
                profile.replaced.insert(group.clone());
            }
            if source == Source::Default && (is_replaced || (teams_group.is_some() && !swap.old.groups.contains(group)))
            {
                swap.new.emergency_group_before.get_or_insert_with(|| group.clone());
            }
        }
        Ok(())
    }

    /// Returns the profile with the swap made in it.
    async fn swapped(&mut self, swap: &mut Swap<'_>, profile: &OpenProfile) -> Result<Settled> {
        let OpenProfile { slot, document, groups, replaced, .. } = profile;
        let seed = &slot.seed();
        let heir = self.heir_of_emergency_calls(swap, profile).await?;
        let join = |profile, group: &Named| membership::joined(&profile, &group.id, group.title(), seed);
        let mut swapped = swap.joins.iter().try_fold(document.clone(), join).map_err(problem);
        if let Some(heir) = &heir {
            if groups.emergency.is_empty() && swap.has_new_emergency_group && swap.offer.emergency_group.is_some() {
                let targets = Targets::new(Some(heir.clone()), None);
                swapped =
                    swapped.and_then(|own| targets::filled(&own, &targets, Filling::Usual, seed).map_err(problem));
            }
            swapped = swapped.and_then(|own| {
                let repointed = rewritten(slot.usage, &own, seed, |reference| {
                    let is_replaced = reference.purpose == Purpose::EmergencyGroup && replaced.contains(&reference.id);
                    (is_replaced && reference.id != heir.id).then(|| Rewrite::PointAt(heir.clone()))
                });
                Ok(repointed.map_err(problem)?.unwrap_or(own))
            });
            // Whoever was affiliated to their emergency group is to hear the new one too.
            if groups.affiliated.iter().any(|group| replaced.contains(group) && !swap.leaves.contains(group)) {
                swapped = swapped.and_then(|own| membership::affiliated(&own, heir, seed).map_err(problem));
            }
        }
        if swap.leaves.is_empty() {
            return Ok(swapped);
        }
        let mut removal = GroupRemoval::leaving(&swap.leaves, heir.clone());
        removal.successor = heir.filter(|_| !replaced.is_empty()).or_else(|| swap.joins.first().cloned());
        Ok(swapped.and_then(|own| self.without_groups(slot, own, &removal)))
    }

    /// Returns the group for the emergency calls that are replaced: the team's, or else what the user would have without
    /// a team.
    async fn heir_of_emergency_calls(&mut self, swap: &mut Swap<'_>, profile: &OpenProfile) -> Result<Option<Named>> {
        let domain = &profile.slot.domain();
        if let Some(group) = &swap.offer.emergency_group {
            return self.named(domain, Referent::Group, group).await.map(Some);
        }
        if let Some(chosen) = self.replacement_group(domain).await?.filter(|group| !swap.leaves.contains(&group.id)) {
            return Ok(Some(chosen));
        }
        if profile.replaced.is_empty() && swap.leaves.is_empty() {
            return Ok(None);
        }
        let mut remaining = Vec::from_iter(swap.joins.iter().map(|group| &group.id).chain(&profile.groups.listed));
        remaining.retain(|group| !swap.leaves.contains(*group));
        let before = swap.old.emergency_group_before.iter().filter(|group| remaining.contains(group));
        let default = self.defaults(domain).await?.group.map(|group| group.id);
        let lasting = self
            .lasting_groups(domain, profile.slot.address.owner(), remaining.iter().copied().cloned().collect())
            .await?;
        let candidates =
            Vec::from_iter(profile.template.emergency.iter().chain(before).chain(&default).chain(&lasting));
        for group in candidates {
            let heir = self.named(domain, Referent::Group, group).await?;
            if heir.name.is_some() {
                // Emergency calls that go on to a group keep the user in it.
                if !profile.replaced.is_empty() {
                    swap.leaves.remove(&heir.id);
                }
                return Ok(Some(heir));
            }
        }
        Ok(None)
    }
}
