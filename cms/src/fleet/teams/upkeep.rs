//! Keeps teams and the schedule in step with what other operations do to users, groups and templates.

use std::collections::{BTreeMap, BTreeSet};

use common::change::membership;
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::ids::{Domain, McpttId};
use common::usage::USER_PROFILE;
use common::usage::references::{Purpose, references};
use common::value::Referent;
use common::xml::Document;

use super::placing::Destination;
use crate::directory::entities::Wanted;
use crate::directory::schedule::Step;
use crate::directory::teams::{Gifts, Placement};
use crate::documents::documents_of;
use crate::error::{Error, Result};
use crate::fleet::operations::ProfileGroups;
use crate::fleet::plan::edit::EditOutcome;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;

impl Planner<'_> {
    /// Forgets that these users are in the group through a team or for a time, as they have left it or joined it for
    /// good. Returns the users of whom that was so.
    pub async fn release_from_group(
        &mut self,
        domain: &Domain,
        group: &str,
        users: &BTreeSet<String>,
    ) -> Result<BTreeSet<String>> {
        let mut released = self.end_loans(domain, group, users, None).await?;
        for user in users {
            if let Some(mut placement) = self.placement(domain, user).await?
                && placement.gifts.groups.remove(group)
            {
                self.put_entity(domain, &placement).await?;
                released.insert(user.clone());
            }
        }
        Ok(released)
    }

    /// Returns a profile that has followed a template, with what its user has from their team put back.
    pub async fn with_team_gifts(
        &mut self,
        slot: &DocumentSlot,
        before: &Document,
        followed: EditOutcome,
    ) -> Result<EditOutcome> {
        let domain = &slot.domain();
        let (Some(mut placement), Ok(profile)) = (self.placement(domain, slot.address.owner()).await?, &followed)
        else {
            return Ok(followed);
        };
        let Gifts { offer, groups: given, .. } = &mut placement.gifts;
        let had = ProfileGroups::of(slot.usage, before).listed;
        let has = ProfileGroups::of(slot.usage, profile).listed;
        let mut profile = profile.clone();
        for group in offer.groups.iter().filter(|group| had.contains(group) && !has.contains(group)) {
            let name = self.title(domain, Referent::Group, group).await?;
            profile = match membership::joined(&profile, group, &name, &slot.seed()) {
                Ok(joined) => joined,
                Err(error) => return Ok(Err(error)),
            };
            given.insert(group.clone());
        }
        if let Some(id) = &offer.emergency_group {
            let group = self.named(domain, Referent::Group, id).await?;
            let teams = references(slot.usage, before).into_iter().filter(|old| old.id == *id);
            let paths =
                Vec::from_iter(teams.filter(|old| old.purpose == Purpose::EmergencyGroup).map(|old| old.item.path()));
            let repointed = rewritten(slot.usage, &profile, &slot.seed(), |reference| {
                (reference.id != *id && paths.contains(&reference.item.path())).then(|| Rewrite::PointAt(group.clone()))
            });
            profile = repointed.map_err(Error::internal)?.unwrap_or(profile);
        }
        self.put_entity(domain, &placement).await?;
        Ok(Ok(profile))
    }

    /// Takes a group that is being removed out of the teams and the schedule.
    pub async fn forget_group(&mut self, domain: &Domain, group: &Named, replacement: Option<&Named>) -> Result<()> {
        let mut touched = BTreeSet::new();
        for entry in self.entries(domain).await?.iter().filter(|entry| entry.step.group() == Some(&group.id)) {
            match &entry.step {
                // This will be another group, which only has the same ID.
                Step::StartIncident(_) => continue,
                Step::EndIncident { teams, .. } => touched.extend(teams.iter().cloned()),
                _ => {}
            }
            self.cancel_with(domain, entry).await?;
        }
        for mut team in self.teams(domain).await? {
            let is_emergency_group = team.emergency_group.as_ref() == Some(&group.id);
            self.consequences.asks_for_group |= is_emergency_group;
            if is_emergency_group {
                team.emergency_group = replacement.map(|group| group.id.clone());
            }
            if is_emergency_group || team.groups.contains(&group.id) {
                team.groups.retain(|id| *id != group.id);
                self.put_entity(domain, &team).await?;
                touched.insert(team.id);
            }
        }
        for team in touched {
            self.reach_users_of(domain, &team).await?;
        }
        Ok(())
    }

    /// Takes users who are being removed off the schedule.
    pub async fn unschedule_users(&mut self, domain: &Domain, users: &BTreeSet<String>) -> Result<()> {
        for mut entry in self.entries(domain).await? {
            entry.step.map_users(|user| (!users.contains(user)).then(|| user.clone()));
            self.keep_unless_idle(domain, &entry).await?;
        }
        Ok(())
    }

    pub async fn change_id_in_teams(
        &mut self,
        domain: &Domain,
        referent: Referent,
        old: &str,
        new: &str,
    ) -> Result<()> {
        let renamed = |id: &String| if id == old { new.to_owned() } else { id.clone() };
        for mut entry in self.entries(domain).await? {
            match referent {
                Referent::User => entry.step.map_users(|user| Some(renamed(user))),
                Referent::Group => entry.step.change_group_id(old, new),
            }
            self.put_entity(domain, &entry).await?;
        }
        if referent == Referent::User {
            self.pending.placed_new_users.insert(new.to_owned());
            // The old row stays, so that the history under the old ID stays within the team's reach.
            let moved = self.placement(domain, old).await?.map(|own| Placement { user: new.to_owned(), ..own });
            return self.set_entity(domain, new, moved.as_ref()).await;
        }
        for mut team in self.teams(domain).await? {
            team.groups.iter_mut().chain(&mut team.emergency_group).for_each(|id| *id = renamed(id));
            self.put_entity(domain, &team).await?;
        }
        for mut placement in self.entities::<Placement>(domain, Wanted::All).await? {
            placement.gifts.change_group_id(old, new);
            self.put_entity(domain, &placement).await?;
        }
        Ok(())
    }

    /// Sees to the team of each user whom the plan makes without saying which. A removed user's row must not pass to
    /// whoever gets the ID next, and a limited principal must not make a user whom they then cannot see.
    pub async fn settle_teams_of_new_users(&mut self) -> Result<()> {
        let mut created = BTreeMap::<Domain, BTreeSet<McpttId>>::new();
        for (address, draft) in self.drafts().filter(|(address, _)| address.auid == USER_PROFILE.auid) {
            let user = address.user().filter(|_| draft.is_creation());
            created.entry(draft.domain().clone()).or_default().extend(user);
        }
        let principal = &self.asker.principal;
        for (domain, users) in created {
            if !self.has_ever_had_teams(&domain).await? {
                continue;
            }
            let mut destinations = BTreeMap::new();
            for user in users {
                if self.pending.placed_new_users.contains(user.as_str()) {
                    continue;
                }
                let row = self.placement(&domain, &user).await?;
                if row.is_none() && !principal.is_limited_to_teams() {
                    continue;
                }
                if self.is_registered(&user).await? {
                    // Someone who was put in a team before they had a profile gets the team's settings now.
                    if row.is_some()
                        && documents_of(&self.access.cms.pool, &domain, &user, &USER_PROFILE).await?.is_empty()
                    {
                        let team = row.map(|placement| placement.team);
                        destinations.insert(user.into(), Destination { is_new_user: true, ..Destination::team(team) });
                    }
                    continue;
                }
                let team = self.team_for_new_user(&domain, None).await?.map(|team| team.id);
                self.set_entity::<Placement>(&domain, &user, None).await?;
                destinations.insert(user.into(), Destination { team, is_new_user: true, ..Destination::default() });
            }
            self.place(&domain, destinations).await?;
        }
        Ok(())
    }
}
