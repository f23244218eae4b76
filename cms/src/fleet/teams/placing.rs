//! Brings users' groups and profiles into line with a team. That is the same work whether the user or the team changed.

use std::collections::{BTreeMap, BTreeSet};

use common::address::Address;
use common::change::membership;
use common::change::rewrite::Named;
use common::ids::Domain;
use common::usage::USER_PROFILE;
use common::value::Referent;
use common::xml::Document;

use crate::directory::entities::{EntityKind, Wanted};
use crate::directory::schedule::LoanEffects;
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
    /// An earlier step of the plan may have put these groups of the team in the profile. They are still the team's.
    pub given_groups: BTreeSet<String>,
    /// The user will come back, so [`Planner::place`] is to tell what that must undo.
    pub is_loan: bool,
    /// The user is coming back from the loan that did this.
    pub loan_effects: LoanEffects,
}

impl Destination {
    pub fn team(team: Option<String>) -> Self {
        Self { team, ..Self::default() }
    }
}

/// Holds one user's way from what they have to what the team gives.
pub(super) struct Swap<'s> {
    pub destination: &'s Destination,
    /// The user stays in their team, which has changed.
    pub stays: bool,
    pub old: Gifts,
    /// This has the team's offer.
    pub new: Gifts,
    /// The user's profiles listed these groups.
    pub had: BTreeSet<String>,
    /// The team's emergency group is new to the user, so it is given to all settings that are not their own.
    pub has_new_emergency_group: bool,
    pub joins: Vec<Named>,
    pub leaves: BTreeSet<String>,
    /// Holds the user's own emergency groups that were replaced on request, by the paths of their fields.
    pub replaced_own: BTreeMap<String, String>,
}

/// Holds one of the user's profiles.
pub(super) struct OpenProfile {
    pub slot: DocumentSlot,
    pub document: Document,
    pub groups: ProfileGroups,
    pub template: ProfileGroups,
    /// These of its emergency groups are to be replaced.
    pub replaced: BTreeSet<String>,
}

/// Lists the users of whom a preview has something to say.
#[derive(Default)]
pub(super) struct Remarks {
    pub keeping_their_own: BTreeSet<String>,
    pub staying_in_a_group: BTreeSet<String>,
}

impl<'s> Swap<'s> {
    /// Starts with the user losing each group that the old team gave and the new offer lacks.
    fn new(destination: &'s Destination, stays: bool, mut old: Gifts, offer: &Offer, had: BTreeSet<String>) -> Self {
        let has_new_emergency_group = !stays || old.offer.emergency_group != offer.emergency_group;
        let stand_in = old.stand_in.clone().filter(|_| !has_new_emergency_group);
        let is_kept = |group: &String| offer.groups.contains(group) || stand_in.as_ref() == Some(group);
        let (groups, leaves) = old.groups.iter().cloned().partition(is_kept);
        let emergency_group_before = old.emergency_group_before.clone();
        let new = Gifts { offer: offer.clone(), groups, stand_in, emergency_group_before, ..Gifts::default() };

        // An export states every user's emergency group, so only one that differs from the team's counts as a choice.
        let differs = |group: &&String| offer.emergency_group.as_ref().is_some_and(|teams| teams != *group);
        old.own_emergency_groups.extend(destination.own_emergency_groups.iter().filter(differs).cloned());
        if destination.is_new_user {
            old.groups.extend(offer.groups.iter().cloned());
        }
        let replaced_own = BTreeMap::new();
        Self { destination, stays, old, new, had, has_new_emergency_group, joins: Vec::new(), leaves, replaced_own }
    }

    /// Tells whether this team has offered the user the group before. Whether they are still in it is up to them.
    fn was_offered(&self, group: &String) -> bool {
        if self.stays { self.old.offer.groups.contains(group) } else { self.destination.declined.contains(group) }
    }

    fn is_own(&self, group: &String) -> bool {
        if self.destination.is_new_user {
            return self.destination.own_groups.contains(group);
        }
        self.had.contains(group) && !self.destination.given_groups.contains(group)
    }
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
        self.place_and_note_loans(domain, destinations).await.map(drop)
    }

    /// Works like [`Self::place`], and returns what the way back of each lent user must undo besides the team's gifts.
    pub(super) async fn place_and_note_loans(
        &mut self,
        domain: &Domain,
        destinations: BTreeMap<String, Destination>,
    ) -> Result<BTreeMap<String, LoanEffects>> {
        let mut all_effects = BTreeMap::new();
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
            let effects = self.place_user(domain, user, destination, offer, &loans, &mut remarks).await?;
            all_effects.extend(destination.is_loan.then(|| (user.clone(), effects)));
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
        Ok(all_effects)
    }

    async fn place_user(
        &mut self,
        domain: &Domain,
        user: &str,
        destination: &Destination,
        offer: &Offer,
        loans: &Loans,
        remarks: &mut Remarks,
    ) -> Result<LoanEffects> {
        if destination.is_new_user {
            self.pending.placed_new_users.insert(user.to_owned());
        }
        let placement = self.placement(domain, user).await?.filter(|_| !destination.is_new_user);
        let stays = placement.as_ref().map(|placement| &placement.team) == destination.team.as_ref();
        let old = placement.map_or_else(|| destination.loan_effects.gifts_without_team.clone(), |own| own.gifts);
        let replaces_own = self.choices.replace_own_emergency_group;
        if stays && old.offer == *offer && !replaces_own {
            return Ok(LoanEffects::default());
        }
        let mut profiles = self.open_profiles(domain, user, destination.is_new_user).await?;
        let mut had = BTreeSet::from_iter(profiles.iter().flat_map(|profile| profile.groups.listed.clone()));
        if profiles.is_empty() {
            had = self.access.without_team_limit().memberships(domain, user).await?.member_of;
        }
        let mut swap = Swap::new(destination, stays, old, offer, had);
        swap.has_new_emergency_group |= replaces_own;
        swap.leaves.retain(|group| {
            !loans.has(group, user) && profiles.iter().all(|profile| !profile.template.listed.contains(group))
        });
        for profile in &mut profiles {
            self.sort_emergency_groups(&mut swap, profile, remarks).await?;
        }
        let takes_emergency_group =
            profiles.iter().any(|own| !own.replaced.is_empty() || own.groups.emergency.is_empty());
        for group in &offer.groups {
            let is_needed = takes_emergency_group && offer.emergency_group.as_ref() == Some(group);
            if is_needed || !swap.was_offered(group) {
                let is_own = swap.is_own(group) && !loans.has(group, user);
                swap.new.groups.extend((!is_own).then(|| group.clone()));
                swap.joins.push(self.named(domain, Referent::Group, group).await?);
            }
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
        let Swap { new: gifts, replaced_own, .. } = swap;
        let gifts_without_team = if destination.team.is_none() { gifts.clone() } else { Gifts::default() };
        let placement = destination.team.clone().map(|team| Placement { user: user.to_owned(), team, gifts });
        self.set_entity(domain, user, placement.as_ref()).await?;
        Ok(LoanEffects { replaced_own, gifts_without_team })
    }

    /// Returns the profile with the swap made in it.
    async fn swapped(&mut self, swap: &mut Swap<'_>, profile: &OpenProfile) -> Result<Settled> {
        let OpenProfile { slot, document, replaced, .. } = profile;
        let heir = self.heir_of_emergency_calls(swap, profile).await?;
        let join = |profile, group: &Named| membership::joined(&profile, &group.id, group.title(), &slot.seed());
        let swapped = match swap.joins.iter().try_fold(document.clone(), join) {
            Ok(joined) => self.with_emergency_calls(swap, profile, joined, heir.as_ref()).await?,
            Err(error) => Err(problem(error)),
        };
        if swap.leaves.is_empty() {
            return Ok(swapped);
        }
        let mut removal = GroupRemoval::leaving(&swap.leaves, heir.clone());
        removal.successor = heir.filter(|_| !replaced.is_empty()).or_else(|| swap.joins.first().cloned());
        Ok(swapped.and_then(|own| self.without_groups(slot, own, &removal)))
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
}
