//! Puts a roster's users in the teams that their rows name.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use common::change::membership;
use common::ids::Domain;
use common::text::{counted, some_of};
use common::usage::USER_PROFILE;
use common::usage::references::Purpose;
use common::value::Referent;
use common::xml::Document;
use tables::{Report, Value, quoted};

use crate::directory::schedule::Home;
use crate::directory::teams::Team;
use crate::error::{Error, Result, refuse};
use crate::fleet::operations::ProfileGroups;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;
use crate::fleet::teams::placing::Destination;
use crate::transfer::roster::{NamedGroup, RosterRow};

const TEAMS_NAMED: usize = 8;

/// Holds what the rows of an import have said about teams.
#[derive(Default)]
pub struct RosterTeams {
    destinations: BTreeMap<String, Destination>,
    /// Holds what each cell's text has been found to mean.
    by_cell: HashMap<String, Option<Team>>,
    created: Vec<String>,
    /// These users have a stored profile. They are read when they are first needed.
    stored_users: Option<HashSet<String>>,
}

impl Planner<'_> {
    /// Returns the team that the row's user is to be in. A refusal is about this row alone.
    pub(super) async fn team_of_row(
        &mut self,
        slot: &DocumentSlot,
        row: &RosterRow<'_>,
        teams: &mut RosterTeams,
        report: &mut Report,
    ) -> Result<Option<Team>> {
        let domain = &slot.domain();
        let user = slot.address.owner();
        let is_limited = self.asker.principal.is_limited_to_teams();
        if !slot.address.is_of_a_user() {
            return if is_limited {
                refuse("The default profile is for all teams, and not yours to change.")
            } else {
                Ok(None)
            };
        }
        if row.team().is_none() && !is_limited && (slot.stored.is_some() || !self.has_ever_had_teams(domain).await?) {
            return Ok(None);
        }
        let is_new_user = slot.stored.is_none() && !self.has_stored_profile(domain, user, teams).await?;
        let present = if is_new_user {
            self.present_team(domain, user).await?.map(|team| team.id)
        } else {
            self.placement(domain, user).await?.map(|placement| placement.team)
        };
        let team = match (row.team(), &present) {
            (Some(cell), _) => self.team_in_cell(domain, cell, teams, report).await?,
            (None, Some(id)) => self.entity(domain, id).await?,
            (None, None) if is_new_user && is_limited => self.team_for_new_user(domain, None).await?,
            (None, None) if !is_limited => return Ok(None),
            (None, None) => None,
        };
        let id = team.as_ref().map(|team| team.id.clone());
        if is_limited && !present.as_ref().or(id.as_ref()).is_some_and(|team| self.asker.principal.has_team(team)) {
            return refuse("The user is in none of your teams. Name one of them in the column “team” to take them in.");
        }
        if teams.destinations.get(user).is_some_and(|earlier| earlier.team != id) {
            return refuse("An earlier row puts this user in another team.");
        }
        let stated = Vec::from_iter(row.named_groups.iter().filter(|group| !group.repeats_stored));
        if let Some(team) = &team {
            self.note_other_teams_emergency_group(domain, team, &stated, report).await?;
        }
        if id != present || (is_new_user && id.is_some()) {
            let stored =
                slot.document()?.map(|profile| ProfileGroups::of(slot.usage, &profile).listed).unwrap_or_default();
            let mut destination = Destination { is_new_user, ..Destination::team(id) };
            for group in stated {
                destination
                    .own_emergency_groups
                    .extend((group.purpose == Some(Purpose::EmergencyGroup)).then(|| group.id.clone()));
                destination.given_groups.extend((!stored.contains(&group.id)).then(|| group.id.clone()));
            }
            // A user who had no profile and changes team has been a member of the old team's groups all the same.
            destination.is_new_user &= present.is_none() || present == destination.team;
            teams.destinations.insert(user.to_owned(), destination);
        }
        Ok(team)
    }

    /// Returns the team that a cell names, and makes it if the organisation lacks it.
    async fn team_in_cell(
        &mut self,
        domain: &Domain,
        value: &Value,
        teams: &mut RosterTeams,
        report: &mut Report,
    ) -> Result<Option<Team>> {
        let typed = &value.cell.text;
        if let Some(known) = teams.by_cell.get(typed) {
            return Ok(known.clone());
        }
        let found = match self.find_team_or_none(domain, typed).await {
            Err(unknown @ Error::NotFound(_)) if self.asker.principal.is_limited_to_teams() => {
                return refuse(unknown.to_string());
            }
            Err(Error::NotFound(_)) => {
                // Beside teams that someone has set up, a new name may well be a slip.
                if self.teams(domain).await?.len() > teams.created.len() {
                    report.note(value.place, format!("{} is no team yet, and becomes one.", quoted(typed)));
                }
                let team = self.create_team(domain, typed).await?;
                teams.created.push(team.name.clone());
                Some(team)
            }
            found => found?,
        };
        teams.by_cell.insert(typed.clone(), found.clone());
        Ok(found)
    }

    /// An old export has the emergency group of the team that the user was in then.
    async fn note_other_teams_emergency_group(
        &mut self,
        domain: &Domain,
        team: &Team,
        stated: &[&NamedGroup],
        report: &mut Report,
    ) -> Result<()> {
        let differs = |group: &&&NamedGroup| {
            group.purpose == Some(Purpose::EmergencyGroup)
                && team.emergency_group.as_ref().is_some_and(|own| *own != group.id)
        };
        let Some(group) = stated.iter().find(differs) else { return Ok(()) };
        if let Some(other) =
            self.teams(domain).await?.iter().find(|other| other.emergency_group.as_ref() == Some(&group.id))
        {
            let [other, own] = [&other.name, &team.name].map(|name| quoted(name));
            let advice = "It becomes the user's own. Empty the cell to keep their team's.";
            report.note(
                group.place,
                format!("This is the emergency group of {other}, and the user is in {own}. {advice}"),
            );
        }
        Ok(())
    }

    async fn has_stored_profile(&self, domain: &Domain, user: &str, teams: &mut RosterTeams) -> Result<bool> {
        if teams.stored_users.is_none() {
            let select = sqlx::query_scalar("SELECT xui FROM documents WHERE organisation = $1 AND auid = $2");
            let users = select.bind(domain.as_str()).bind(USER_PROFILE.auid).fetch_all(&self.access.cms.pool).await?;
            teams.stored_users = Some(users.into_iter().collect());
        }
        Ok(teams.stored_users.as_ref().is_some_and(|users| users.contains(user)))
    }

    /// A row's list of groups speaks of the user's own. Those that they have from their team, or for a time, stay.
    pub(super) async fn keep_given_groups(
        &mut self,
        slot: &DocumentSlot,
        row: &mut RosterRow<'_>,
        listed_now: &[String],
    ) -> Result<()> {
        let Some(listed) = row.listed_groups() else { return Ok(()) };
        let domain = &slot.domain();
        let user = slot.address.owner();
        let dropped = BTreeSet::from_iter(listed_now.iter().filter(|group| !listed.contains(group)));
        if dropped.is_empty() {
            return Ok(());
        }
        let loans = self.loans(domain).await?;
        let mut placement = self.placement(domain, user).await?;
        for group in listed_now.iter().filter(|group| dropped.contains(group)) {
            let gifts = placement.as_mut().map(|own| &mut own.gifts).filter(|gifts| gifts.offer.groups.contains(group));
            if gifts.is_some() || loans.will_lose(group, user) {
                row.keep_group(group);
            }
            gifts.into_iter().for_each(|gifts| gifts.groups.extend([group.clone()]));
        }
        match &placement {
            Some(placement) => self.put_entity(domain, placement).await,
            None => Ok(()),
        }
    }

    /// Lists the team's groups in a new profile before it is validated, which saves doing that twice.
    pub(super) async fn with_groups_of(
        &mut self,
        slot: &DocumentSlot,
        mut profile: Document,
        team: &Team,
    ) -> Result<Document> {
        let domain = &slot.domain();
        for group in self.offer_of(domain, team).await?.groups {
            let name = self.title(domain, Referent::Group, &group).await?;
            profile = membership::joined(&profile, &group, &name, &slot.seed()).unwrap_or(profile);
        }
        Ok(profile)
    }

    pub(super) async fn place_roster_users(&mut self, domain: &Domain, teams: RosterTeams) -> Result<()> {
        let RosterTeams { destinations, mut created, .. } = teams;
        if !created.is_empty() {
            let total = created.len();
            created.truncate(TEAMS_NAMED);
            self.tell(format!("New teams, which have no groups yet: {}.", some_of(&created, total)));
        }
        if destinations.is_empty() || !self.preview.obstacles.is_empty() {
            return Ok(());
        }
        let moving = destinations.iter().filter(|(_, destination)| !destination.is_new_user);
        let mut homes = BTreeMap::from_iter(moving.map(|(user, _)| (user.clone(), Home::default())));
        if !homes.is_empty() {
            self.tell(format!("The team changes for {}.", counted(homes.len(), "user")));
            self.take_over_returns(domain, &None, None, &mut homes).await?;
        }
        self.place(domain, destinations).await
    }
}
