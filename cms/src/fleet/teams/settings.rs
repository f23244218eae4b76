//! Plans to add, change and remove teams.

use std::collections::BTreeMap;

use common::address::complete_id;
use common::ids::Domain;
use common::text::{counted, name_key};
use common::usage::TEMPLATE;
use common::value::Referent;
use common::wire::records::ListQuery;
use common::wire::teams::TeamSettings;

use super::placing::Destination;
use crate::access::require;
use crate::directory::entities::{EntityKind, Wanted};
use crate::directory::schedule::{Home, Incident, Move, Step};
use crate::directory::teams::{self, Placement, Team};
use crate::error::{Error, Result, refuse};
use crate::fleet::plan::planner::Planner;

/// Every page that offers a choice of teams lists them all.
const MOST_TEAMS: usize = 2000;

impl Planner<'_> {
    pub async fn add_team(&mut self, domain: &Domain, settings: TeamSettings) -> Result<()> {
        let team = self.create_team(domain, settings.name.as_deref().unwrap_or_default()).await?;
        self.tell(format!("The team {} is added.", team.name));
        self.change_team(domain, team, settings).await
    }

    /// Plans a team that gives nothing yet.
    pub async fn create_team(&mut self, domain: &Domain, name: &str) -> Result<Team> {
        require(!self.asker.principal.is_limited_to_teams())?;
        if self.teams(domain).await?.len() >= MOST_TEAMS {
            return refuse(format!("An organisation may have up to the limit of {MOST_TEAMS} teams."));
        }
        let mut team = Team { id: self.next_number(EntityKind::Team, domain).await?.to_string(), ..Team::default() };
        team.rename(name)?;
        self.require_free_name(domain, &team).await?;
        self.put_entity(domain, &team).await?;
        Ok(team)
    }

    pub async fn require_free_name(&mut self, domain: &Domain, team: &Team) -> Result<()> {
        match self.teams(domain).await?.iter().find(|other| other.name_key == team.name_key && other.id != team.id) {
            Some(other) => refuse(format!("The team {} exists already.", other.name)),
            None => Ok(()),
        }
    }

    pub async fn set_team(&mut self, domain: &Domain, typed: &str, settings: TeamSettings) -> Result<()> {
        let team = self.find_team(domain, typed).await?;
        require(self.asker.principal.has_team(&team.id))?;
        self.change_team(domain, team, settings).await
    }

    async fn change_team(&mut self, domain: &Domain, old: Team, settings: TeamSettings) -> Result<()> {
        let mut team = old.clone();
        if let Some(name) = &settings.name {
            team.rename(name)?;
            self.require_free_name(domain, &team).await?;
        }
        if settings.groups.is_some() {
            team.groups.clear();
        }
        for typed in settings.groups.iter().flatten().chain(&settings.add_groups) {
            let id = self.access.find_group(domain, typed).await?.id;
            team.groups.extend((!team.groups.contains(&id)).then_some(id));
        }
        for typed in &settings.remove_groups {
            // A raw deletion may have left the team with a group that cannot be looked up.
            let id = match complete_id(typed, domain) {
                id if team.groups.contains(&id) => id,
                _ => self.access.find_group(domain, typed).await?.id,
            };
            team.groups.retain(|group| *group != id);
        }
        match settings.emergency_group.as_deref().map(str::trim) {
            Some("") => team.emergency_group = None,
            Some(typed) => team.emergency_group = Some(self.access.find_group(domain, typed).await?.id),
            None => {}
        }
        match settings.template.as_deref().map(str::trim) {
            Some("") => team.template = None,
            Some(typed) => team.template = Some(self.find_template(domain, typed).await?),
            None => {}
        }
        self.tell_of_team(domain, &old, &team).await?;
        self.put_entity(domain, &team).await?;
        self.reach_users_of(domain, &team.id).await
    }

    /// Returns the name under which a template is stored.
    async fn find_template(&mut self, domain: &Domain, typed: &str) -> Result<String> {
        let query = ListQuery { organisation: Some(domain.to_string()), ..ListQuery::default() };
        let stored = self.access.all_documents(&TEMPLATE, &query).await?;
        let names = || stored.iter().map(|info| TEMPLATE.naming.short(&info.address.name));
        let found =
            names().find(|name| *name == typed).or_else(|| names().find(|name| name_key(name) == name_key(typed)));
        found.map(str::to_owned).ok_or_else(|| Error::NotFound(format!("template “{typed}” in {domain}")))
    }

    async fn tell_of_team(&mut self, domain: &Domain, old: &Team, new: &Team) -> Result<()> {
        let name = &new.name;
        if old.name != *name {
            self.tell(format!("The team {} is renamed {name}.", old.name));
        }
        if old.groups != new.groups {
            let mut titles = Vec::new();
            for group in &new.groups {
                titles.push(self.title(domain, Referent::Group, group).await?);
            }
            self.tell(match titles.as_slice() {
                [] => format!("{name} will have no groups of its own."),
                titles => format!("The groups of {name} will be: {}.", titles.join(", ")),
            });
        }
        if old.emergency_group != new.emergency_group {
            let sentence = match &new.emergency_group {
                Some(id) => {
                    format!("The emergency group of {name} will be {}.", self.title(domain, Referent::Group, id).await?)
                }
                None => format!("{name} will have no emergency group."),
            };
            self.tell(sentence);
        }
        if old.template != new.template {
            self.tell(match &new.template {
                Some(template) => format!("New users in {name} will get the template {template}. Others keep theirs."),
                None => format!("{name} will suggest no template."),
            });
        }
        Ok(())
    }

    pub async fn remove_team(&mut self, domain: &Domain, typed: &str) -> Result<()> {
        require(!self.asker.principal.is_limited_to_teams())?;
        let Team { id, name, .. } = self.find_team(domain, typed).await?;
        let users = teams::users_in(&mut *self.access.cms.pool.acquire().await?, domain, &id).await?;
        self.tell(format!("The team {name} is removed."));
        if !users.is_empty() {
            self.tell(format!("What it gave is taken back from {}.", counted(users.len(), "user")));
        }
        let mut destinations = BTreeMap::from_iter(users.into_iter().map(|user| (user, Destination::default())));
        for (user, home) in self.forget_team_in_schedule(domain, &id).await? {
            destinations.entry(user).and_modify(|destination| *destination = home.into());
        }
        self.place(domain, destinations).await?;
        // Removed users still have their rows.
        for placement in self.entities::<Placement>(domain, Wanted::With { column: "team", value: &id }).await? {
            if placement.team == id {
                self.set_entity::<Placement>(domain, &placement.user, None).await?;
            }
        }
        self.note_limited_credentials(domain, &id).await?;
        self.set_entity::<Team>(domain, &id, None).await
    }

    /// Takes a team that is being removed out of the schedule. Returns whoever is lent to it, as they go home now.
    pub async fn forget_team_in_schedule(&mut self, domain: &Domain, id: &str) -> Result<BTreeMap<String, Home>> {
        let mut lent = BTreeMap::new();
        let is_this = |team: &Option<String>| team.as_deref() == Some(id);
        for mut entry in self.entries(domain).await? {
            match &mut entry.step {
                Step::Move(Move { team, .. }) if is_this(team) => {
                    self.cancel_with(domain, &entry).await?;
                    continue;
                }
                Step::EndMove { team, homes } if is_this(team) => lent.append(homes),
                Step::StartIncident(Incident { teams, .. }) | Step::EndIncident { teams, .. } => {
                    teams.remove(id);
                }
                _ => {}
            }
            self.keep_unless_idle(domain, &entry).await?;
        }
        // Whoever has been lent on from the team skips it on their way back.
        let host = Some(id.to_owned());
        for entry in self.entries(domain).await? {
            let Step::EndMove { homes, .. } = entry.step else { continue };
            for user in homes.iter().filter(|(_, home)| home.team == host).map(|(user, _)| user) {
                self.pass_home_on(domain, user, &host, &lent.get(user).cloned().unwrap_or_default()).await?;
            }
        }
        Ok(lent)
    }

    async fn note_limited_credentials(&mut self, domain: &Domain, team: &str) -> Result<()> {
        let select = sqlx::query(
            "SELECT 1 FROM accounts WHERE organisation = $1 AND ' ' || teams || ' ' LIKE $2 UNION ALL
             SELECT 1 FROM tokens WHERE organisation = $1 AND revoked_at IS NULL AND ' ' || teams || ' ' LIKE $2",
        );
        let select = select.bind(domain.as_str()).bind(format!("% {team} %"));
        if select.fetch_optional(&self.access.cms.pool).await?.is_some() {
            self.note_once("Accounts or tokens that are limited to this team lose its users, and gain no others.");
        }
        Ok(())
    }
}
