//! Decides where a user's emergency calls go when their team, or what it gives, changes.

use std::collections::BTreeMap;

use common::change::membership;
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::change::targets::{self, Filling, Targets};
use common::usage::references::{Purpose, references};
use common::value::Referent;
use common::wire::teams::Source;
use common::xml::Document;

use super::placing::{OpenProfile, Remarks, Swap};
use super::sources::Givers;
use crate::error::Result;
use crate::fleet::operations::{Settled, problem};
use crate::fleet::plan::planner::Planner;

impl Planner<'_> {
    /// Decides for each of a profile's emergency groups whether it stays or is replaced.
    pub(super) async fn sort_emergency_groups(
        &mut self,
        swap: &mut Swap<'_>,
        profile: &mut OpenProfile,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let domain = &profile.slot.domain();
        let user = profile.slot.address.owner();
        let default = self.defaults(domain).await?.group;
        let givers = Givers {
            gifts: &swap.old,
            template: &profile.template,
            default_group: default.as_ref().map(|group| group.id.as_str()),
            first_group: profile.groups.listed.first(),
        };
        let teams_group = swap.new.offer.emergency_group.as_ref();
        for group in &profile.groups.emergency {
            let is_given = swap.destination.given_groups.contains(group) && teams_group == Some(group);
            let source = if is_given { Source::Team } else { givers.source_of(group) };
            let is_overruled = teams_group.is_some() && self.choices.replace_own_emergency_group;
            if source == Source::Own && !is_overruled {
                swap.new.own_emergency_groups.insert(group.clone());
                // A group that is being removed cannot stay, and its removal sees to the calls.
                if self.name(domain, Referent::Group, group).await?.is_none() {
                    continue;
                }
                let must_stay = swap.leaves.remove(group);
                if must_stay || (swap.has_new_emergency_group && teams_group.is_some_and(|teams| teams != group)) {
                    remarks.keeping_their_own.insert(user.to_owned());
                }
                remarks.staying_in_a_group.extend(must_stay.then(|| user.to_owned()));
                continue;
            }
            let is_stand_in = swap.old.stand_in.as_ref() == Some(group);
            let is_replaced = match teams_group {
                Some(teams) => teams != group,
                None => source == Source::Team || swap.leaves.contains(group) || (is_stand_in && !swap.stays),
            };
            profile.replaced.extend(is_replaced.then(|| group.clone()));
            if source == Source::Own {
                self.consequences.offers_team_emergency_group = true;
                swap.replaced_own.extend(fields_naming(profile, group).map(|path| (path, group.clone())));
            }
            let is_taken_over = is_replaced || (teams_group.is_some() && !swap.old.groups.contains(group));
            if source == Source::Default && is_taken_over && !is_stand_in {
                swap.new.emergency_group_before.get_or_insert_with(|| group.clone());
            }
        }
        Ok(())
    }

    /// Returns the group for the emergency calls that are replaced: the team's, or else one that stands in for it.
    pub(super) async fn heir_of_emergency_calls(
        &mut self,
        swap: &mut Swap<'_>,
        profile: &OpenProfile,
    ) -> Result<Option<Named>> {
        if let Some(group) = &swap.new.offer.emergency_group {
            return self.named(&profile.slot.domain(), Referent::Group, group).await.map(Some);
        }
        if profile.replaced.is_empty() && swap.leaves.is_empty() {
            return Ok(None);
        }
        let heir = self.stand_in(swap, profile).await?;
        if let Some(Named { id, .. }) = heir.as_ref().filter(|_| !profile.replaced.is_empty()) {
            // A user who is in the group only for these calls leaves it with them.
            if swap.leaves.remove(id) || !swap.had.contains(id) {
                swap.new.groups.insert(id.clone());
            }
            swap.new.stand_in = Some(id.clone()).filter(|id| swap.old.emergency_group_before.as_ref() != Some(id));
        }
        Ok(heir)
    }

    /// Returns the group that was chosen, or else the emergency group that the user would have without a team.
    async fn stand_in(&mut self, swap: &Swap<'_>, profile: &OpenProfile) -> Result<Option<Named>> {
        let domain = &profile.slot.domain();
        if let Some(chosen) = self.replacement_group(domain).await? {
            return Ok(Some(chosen));
        }
        let joined = swap.joins.iter().map(|group| &group.id);
        let remaining = joined.chain(&profile.groups.listed).filter(|group| !swap.leaves.contains(*group));
        let remaining = Vec::from_iter(remaining.cloned());
        let before = swap.old.emergency_group_before.clone().filter(|group| remaining.contains(group));
        let default = self.defaults(domain).await?.group.map(|group| group.id);
        let lasting = self.lasting_groups(domain, profile.slot.address.owner(), remaining).await?;
        for group in profile.template.emergency.iter().chain(&before).chain(&default).chain(&lasting) {
            let candidate = self.named(domain, Referent::Group, group).await?;
            if candidate.name.is_some() {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    /// Returns the document with the calls that are replaced sent to the heir. Those that a loan took from the user's
    /// own group go back there.
    pub(super) async fn with_emergency_calls(
        &mut self,
        swap: &mut Swap<'_>,
        profile: &OpenProfile,
        mut document: Document,
        heir: Option<&Named>,
    ) -> Result<Settled> {
        let OpenProfile { slot, groups, replaced, .. } = profile;
        let mut restored = BTreeMap::new();
        for (path, id) in &swap.destination.loan_effects.replaced_own {
            let group = self.named(&slot.domain(), Referent::Group, id).await?;
            restored.extend(group.name.is_some().then_some((path.as_str(), group)));
        }
        let seed = &slot.seed();
        let edit = || {
            let takes_teams_group = swap.has_new_emergency_group && swap.new.offer.emergency_group.is_some();
            if groups.emergency.is_empty() && takes_teams_group {
                let targets = Targets::new(heir.cloned(), None);
                document = targets::filled(&document, &targets, Filling::Usual, seed).map_err(problem)?;
            }
            let own_since = swap.new.own_emergency_groups.clone();
            let repointed = rewritten(slot.usage, &document, seed, |reference| {
                if reference.purpose != Purpose::EmergencyGroup || own_since.contains(&reference.id) {
                    return None;
                }
                let own = restored.get(reference.item.path().as_str());
                swap.new.own_emergency_groups.extend(own.map(|group| group.id.clone()));
                let target = own.or(heir.filter(|_| replaced.contains(&reference.id)))?;
                (target.id != reference.id).then(|| Rewrite::PointAt(target.clone()))
            });
            let document = repointed.map_err(problem)?.unwrap_or(document);
            // Whoever was affiliated to their emergency group is to hear the new one too.
            let was_affiliated =
                groups.affiliated.iter().any(|old| replaced.contains(old) && !swap.leaves.contains(old));
            match heir.filter(|_| was_affiliated) {
                Some(heir) => membership::affiliated(&document, heir, seed).map_err(problem),
                None => Ok(document),
            }
        };
        Ok(edit())
    }
}

/// Returns the paths of the profile's emergency settings that name this group.
fn fields_naming(profile: &OpenProfile, group: &str) -> impl Iterator<Item = String> {
    let found = references(profile.slot.usage, &profile.document).into_iter();
    let settings = found.filter(move |found| found.purpose == Purpose::EmergencyGroup && found.id == group);
    settings.map(|found| found.item.path().as_str().to_owned())
}
