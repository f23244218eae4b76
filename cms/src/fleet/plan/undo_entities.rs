//! Takes back what a change set has done to teams, handsets and the schedule.

use std::collections::{BTreeMap, BTreeSet};

use common::ids::Domain;
use common::value::Referent;
use common::wire::records::Event;

use super::planner::Planner;
use super::undo_directory::DirectoryRecords;
use crate::directory::entities::{EntityChange, EntityKind, Wanted};
use crate::directory::schedule::{Entry, Hold, Step};
use crate::directory::teams::{self, Placement, Team};
use crate::error::Result;
use crate::fleet::teams::placing::Destination;

/// Lists what may be out of step once the entities have their old values, because of what has happened since.
#[derive(Default)]
struct Aftermath {
    teams: BTreeSet<(Domain, String)>,
    users: BTreeSet<(Domain, String)>,
    /// The change set made these incident groups.
    incident_groups: Vec<(Domain, String)>,
    /// These users are moved back by their teams' rules, as their profiles could not simply be restored.
    moves_back: BTreeMap<Domain, BTreeMap<String, Destination>>,
}

fn entry_changes(changes: &[EntityChange]) -> impl Iterator<Item = &EntityChange> {
    changes.iter().filter(|change| change.kind == EntityKind::Entry)
}

/// Returns the old entry with only those users whom the new one has lost, if there are any.
fn taken_out(old: &Option<Entry>, new: &Option<Entry>) -> Option<Entry> {
    let (mut part, new) = old.clone().zip(new.as_ref()).filter(|(old, _)| !old.step.is_of_an_incident())?;
    let kept = BTreeSet::from_iter(new.step.users());
    part.step.map_users(|user| (!kept.contains(user)).then(|| user.clone()));
    (part.step.kind() == new.step.kind() && !part.step.is_idle()).then_some(part)
}

impl Planner<'_> {
    /// The undoing of the change set's documents has been planned by now.
    pub(super) async fn undo_entity_changes(&mut self, changes: &[EntityChange]) -> Result<()> {
        let mut aftermath = Aftermath::default();
        for change in changes {
            match change.kind {
                EntityKind::Team => self.undo_team(change, &mut aftermath).await?,
                EntityKind::Placement => self.undo_placement(change, &mut aftermath).await?,
                EntityKind::Entry => self.undo_entry(change, &mut aftermath).await?,
                // `fleet/handsets/undo.rs` takes these back together.
                EntityKind::Handset => {}
            }
        }
        for (domain, group) in &aftermath.incident_groups {
            // Others may have joined since, and then restoring the documents leaves the group standing.
            if self.name(domain, Referent::Group, group).await?.is_some()
                && !self.incident_groups(domain).await?.contains(group)
            {
                self.end_incident(domain, group).await?;
            }
        }
        for (domain, destinations) in aftermath.moves_back {
            self.place(&domain, destinations).await?;
        }
        for (domain, team) in &aftermath.teams {
            let users = teams::users_in(&mut *self.access.cms.pool.acquire().await?, domain, team).await?;
            self.read_entities(EntityKind::Placement, domain, Wanted::With { column: "team", value: team }).await?;
            aftermath.users.extend(users.into_iter().map(|user| (domain.clone(), user)));
        }
        self.catch_up_with_teams(aftermath.users).await
    }

    /// A user who comes back gets what their team gives now.
    pub(super) async fn bring_back_into_teams(&mut self, records: &DirectoryRecords) -> Result<()> {
        self.catch_up_with_teams(records.removed_users().map(|(domain, user)| (domain, user.clone())).collect()).await
    }

    async fn catch_up_with_teams(&mut self, users: BTreeSet<(Domain, String)>) -> Result<()> {
        let mut offers = BTreeMap::new();
        let mut destinations = BTreeMap::<Domain, BTreeMap<String, Destination>>::new();
        for (domain, user) in users {
            let Some(placement) = self.placement(&domain, &user).await? else { continue };
            let key = (domain.clone(), placement.team.clone());
            if !offers.contains_key(&key) {
                let Some(team) = self.entity::<Team>(&domain, &placement.team).await? else {
                    let message = "Their team would be one that does not exist. Undo the later change first.";
                    self.add_obstacle_at(user, message);
                    continue;
                };
                offers.insert(key.clone(), self.offer_of(&domain, &team).await?);
            }
            if offers.get(&key) != Some(&placement.gifts.offer) && !self.profiles_of(&domain, &user).await?.is_empty() {
                destinations.entry(domain).or_default().insert(user, Destination::team(Some(placement.team)));
            }
        }
        for (domain, destinations) in destinations {
            self.place(&domain, destinations).await?;
        }
        Ok(())
    }

    async fn undo_team(&mut self, change: &EntityChange, aftermath: &mut Aftermath) -> Result<()> {
        let [old, new] = change.versions::<Team>()?;
        let name = new.as_ref().or(old.as_ref()).map(|team| team.name.clone()).unwrap_or_default();
        if !self.restore_entity::<Team>(change).await? {
            self.add_obstacle_at(name, "The team has changed since. Undo that first, or change it by hand.");
            return Ok(());
        }
        aftermath.teams.insert((change.domain.clone(), change.key.clone()));
        self.tell(match (&old, &new) {
            (None, _) => format!("The team {name} is removed."),
            (Some(_), None) => format!("The team {name} is brought back."),
            (Some(_), Some(_)) => format!("The team {name} gets its earlier settings back."),
        });
        match &old {
            Some(team) => self.require_free_name(&change.domain, team).await,
            None => self.forget_team_in_schedule(&change.domain, &change.key).await.map(drop),
        }
    }

    async fn undo_placement(&mut self, change: &EntityChange, aftermath: &mut Aftermath) -> Result<()> {
        let EntityChange { domain, key: user, .. } = change;
        aftermath.users.insert((domain.clone(), user.clone()));
        let [old, made] = change.versions::<Placement>()?;
        let now = self.entity::<Placement>(domain, user).await?;
        let team = |placement: &Option<Placement>| placement.as_ref().map(|own| own.team.clone());
        if team(&now) != team(&made) {
            let title = self.title(domain, Referent::User, user).await?;
            self.add_obstacle_at(title, "They have moved since. Undo that first, or move them by hand.");
            return Ok(());
        }
        let offer = |placement: &Option<Placement>| placement.as_ref().map(|own| own.gifts.offer.clone());
        let is_as_left = now == made && !self.pending.changed_since.contains(user);
        let has_same_offer = team(&old) == team(&made) && offer(&old) == offer(&made);
        let is_team_gone = match team(&old) {
            Some(id) => self.entity::<Team>(domain, &id).await?.is_none(),
            None => false,
        };
        if has_same_offer && now != made {
            return Ok(());
        }
        if is_as_left || has_same_offer || is_team_gone || self.profiles_of(domain, user).await?.is_empty() {
            return self.set_entity(domain, user, old.as_ref()).await;
        }
        let mut destination = Destination::team(team(&old));
        if let Some(Placement { gifts, .. }) = old {
            destination.declined.extend(gifts.offer.groups.into_iter().filter(|group| !gifts.groups.contains(group)));
            destination.given_groups = gifts.groups;
        }
        aftermath.moves_back.entry(domain.clone()).or_default().insert(user.clone(), destination);
        Ok(())
    }

    async fn undo_entry(&mut self, change: &EntityChange, aftermath: &mut Aftermath) -> Result<()> {
        let EntityChange { domain, key, .. } = change;
        let [mut old, made] = change.versions::<Entry>()?;
        let now = self.entity::<Entry>(domain, key).await?;
        let kind = |entry: &Option<Entry>| entry.as_ref().map(|entry| entry.step.kind());
        let has_made_it = kind(&old) != kind(&made);
        let mut key = key.clone();
        let is_outdated = now != made && !(has_made_it && kind(&now) == kind(&made));
        if is_outdated && let Some(part) = taken_out(&old, &made) {
            // The users whom the change set took out of the entry get one of their own.
            let id = self.next_number(EntityKind::Entry, domain).await?;
            key = id.to_string();
            old = Some(Entry { id, ..part });
        } else if is_outdated {
            self.preview
                .notes
                .push(format!("Entry {key} of the schedule has run or changed since, and is left alone."));
            return Ok(());
        }
        for step in old.iter().chain(&made).map(|entry| &entry.step) {
            if let Step::EndIncident { teams, .. } = step {
                aftermath.teams.extend(teams.iter().map(|team| (domain.clone(), team.clone())));
            }
        }
        if let Some(group) = made.as_ref().and_then(|entry| entry.step.incident_group()).filter(|_| has_made_it) {
            aftermath.incident_groups.push((domain.clone(), group.clone()));
        }
        // An entry whose time has passed would run again at once. So a start is dropped, and an ending waits.
        let has_passed = |entry: &Entry| entry.due_at <= self.access.cms.now();
        old.take_if(|entry| has_passed(entry) && entry.hold.is_none() && !entry.step.is_an_ending());
        if let Some(entry) = old.as_mut().filter(|entry| has_passed(entry) && entry.step.is_an_ending()) {
            let cause = "Its time has passed, and it was undone. Run it, cancel it, or give it a new end.".into();
            entry.hold = Some(Hold { cause, is_for_emergency: false });
        }
        self.tell(match &old {
            Some(Entry { hold: Some(_), .. }) => format!("Entry {key} of the schedule is held until someone decides."),
            Some(_) => format!("Entry {key} of the schedule is as it was before."),
            None => format!("Entry {key} is taken off the schedule."),
        });
        self.set_entity(domain, &key, old.as_ref()).await
    }

    /// Entries that only lost or renamed a user have followed from another change, and need no right of their own.
    pub(super) async fn require_right_to_entries(&mut self, changes: &[EntityChange]) -> Result<()> {
        for change in entry_changes(changes) {
            let [old, new] = change.versions::<Entry>()?;
            let is_follow_on =
                old.as_ref().zip(new.as_ref()).is_some_and(|(old, new)| old.step.users() != new.step.users());
            if let Some(entry) = new.or(old).filter(|_| !is_follow_on) {
                self.require_right_to_entry(&entry).await?;
            }
        }
        Ok(())
    }

    /// Returns the incident groups whose documents a supervisor may take back: those that the change set started or
    /// ended, and any in a change set of their own.
    pub(super) async fn incident_groups_to_undo(
        &mut self,
        changes: &[EntityChange],
        events: &[Event],
    ) -> Result<BTreeSet<String>> {
        let mut groups = BTreeSet::new();
        for change in entry_changes(changes) {
            let versions = change.versions::<Entry>()?.map(|entry| entry?.step.incident_group().cloned());
            if let [Some(group), None] | [None, Some(group)] = versions {
                groups.insert(group);
            }
        }
        if let Some(Event { actor, organisation: Some(domain), .. }) = events.first()
            && *actor == self.asker.principal.name
        {
            groups.extend(self.incident_groups(&Domain::trusted(domain)).await?);
        }
        Ok(groups)
    }
}
