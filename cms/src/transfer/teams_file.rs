//! Writes and reads an archive's teams. Like the archive's documents, they are taken as they stand.

use std::collections::{BTreeMap, BTreeSet};

use common::ids::{Domain, McpttId};
use common::text::counted;
use serde::{Deserialize, Serialize};

use crate::Access;
use crate::access::require;
use crate::directory::entities::{self, Wanted};
use crate::directory::teams::{self, Gifts, Placement, Team};
use crate::error::{Error, Result, one_line};
use crate::fleet::plan::planner::Planner;
use crate::fleet::teams::placing::Destination;

pub const TEAMS_FILE: &str = "teams.json";

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ArchivedTeam {
    name: String,
    #[serde(default)]
    groups: Vec<String>,
    emergency_group: Option<String>,
    template: Option<String>,
    /// Each user comes with what they have from the team.
    #[serde(default)]
    users: BTreeMap<String, Gifts>,
}

impl Access {
    /// Returns `None` if the principal has no team in the organisation.
    pub(super) async fn export_teams(&self, domain: &Domain) -> Result<Option<Vec<u8>>> {
        let mut archived = Vec::new();
        for Team { id, name, groups, emergency_group, template, .. } in self.stored_teams(domain).await? {
            if !self.principal.has_team(&id) {
                continue;
            }
            let present =
                BTreeSet::from_iter(teams::users_in(&mut *self.cms.pool.acquire().await?, domain, &id).await?);
            let in_team = Wanted::With { column: "team", value: &id };
            let placements = entities::read::<Placement>(&self.cms.pool, domain, in_team).await?.into_iter();
            let users = placements.filter(|own| present.contains(&own.user)).map(|own| (own.user, own.gifts)).collect();
            archived.push(ArchivedTeam { name, groups, emergency_group, template, users });
        }
        (!archived.is_empty()).then(|| serde_json::to_vec_pretty(&archived)).transpose().map_err(Error::internal)
    }
}

impl Planner<'_> {
    /// The archive's documents have been planned by now.
    pub(super) async fn import_teams(&mut self, domain: &Domain, file: &str, bytes: &[u8]) -> Result<()> {
        let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let archived = match serde_json::from_slice::<Vec<ArchivedTeam>>(text) {
            Ok(archived) => archived,
            Err(error) => {
                self.add_obstacle_at(file, format!("The teams cannot be read: {error}."));
                return Ok(());
            }
        };
        let mut placed = BTreeSet::new();
        for team in archived {
            let place = format!("{file}, {}", tables::quoted(&team.name));
            match self.import_team(domain, team, &mut placed).await {
                Err(Error::Refused(reason)) => self.add_obstacle_at(place, reason),
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// `placed` has the users whom the file has put in a team so far.
    async fn import_team(
        &mut self,
        domain: &Domain,
        archived: ArchivedTeam,
        placed: &mut BTreeSet<String>,
    ) -> Result<()> {
        let ArchivedTeam { name, groups, emergency_group, template, users } = archived;
        let (old, is_new) = match self.find_team(domain, &name).await {
            Err(Error::NotFound(_)) => (self.create_team(domain, &name).await?, true),
            found => (found?, false),
        };
        require(self.asker.principal.has_team(&old.id))?;
        let template = template.map(|name| one_line("template's name", &name)).transpose()?;
        let team = Team { groups, emergency_group, template, ..old.clone() };
        if is_new || team != old {
            self.tell(format!("The team {} is {}.", team.name, if is_new { "added" } else { "changed" }));
        }
        self.put_entity(domain, &team).await?;
        let mut others =
            BTreeSet::from_iter(teams::users_in(&mut *self.access.cms.pool.acquire().await?, domain, &team.id).await?);
        let mut moved = BTreeMap::new();
        let mut unknown = 0;
        for (typed, gifts) in users {
            let id: McpttId = typed.parse()?;
            let user = id.to_string();
            if !placed.insert(user.clone()) {
                return Err(Error::Refused(format!("{user} is in another team too.")));
            }
            let is_known = others.remove(&user)
                || !self.profiles_of(domain, &user).await?.is_empty()
                || self.access.without_team_limit().find_user(domain, &user).await.is_ok();
            if !is_known {
                unknown += 1;
                continue;
            }
            if self.placement(domain, &user).await?.is_none_or(|own| own.team != team.id) {
                moved.insert(user.clone(), Default::default());
            }
            self.pending.placed_new_users.insert(user.clone());
            self.put_entity(domain, &Placement { user, team: team.id.clone(), gifts }).await?;
        }
        if unknown > 0 {
            let users = counted(unknown, "user");
            self.preview.notes.push(format!("{}: left out, for want of a profile: {users}.", team.name));
        }
        self.take_over_returns(domain, &Some(team.id.clone()), None, &mut moved).await?;
        // The team's other users have no documents in the archive, so a change has yet to reach them.
        let mut destinations = BTreeMap::new();
        for user in others {
            if self.placement(domain, &user).await?.is_some_and(|own| own.team == team.id) {
                destinations.insert(user, Destination::team(Some(team.id.clone())));
            }
        }
        self.place(domain, destinations).await
    }
}
