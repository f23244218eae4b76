//! Plans to move users to a team, for good or for a time, and back again.

use std::collections::{BTreeMap, BTreeSet};

use common::ids::Domain;
use common::value::Referent;

use super::placing::Destination;
use crate::access::require;
use crate::directory::schedule::{Author, Home, Move, Step};
use crate::error::{Result, refuse};
use crate::fleet::plan::planner::Planner;
use crate::fleet::schedule::written;

impl From<Home> for Destination {
    fn from(Home { team, declined, effects }: Home) -> Self {
        Self { team, declined, loan_effects: effects, ..Self::default() }
    }
}

impl Planner<'_> {
    /// Returns the full ID of a user whom the principal may move to this team. With a limit, those are their own users,
    /// and users without a team whom they take in.
    pub async fn user_to_move(&mut self, domain: &Domain, typed: &str, team: Option<&str>) -> Result<String> {
        let principal = &self.asker.principal;
        let found = self.access.without_team_limit().find_user(domain, typed).await;
        if !principal.is_limited_to_teams() {
            return found.map(String::from);
        }
        let user = found?.to_string();
        let from = self.placement(domain, &user).await?.map(|placement| placement.team);
        require(from.as_deref().or(team).is_some_and(|team| principal.has_team(team)))?;
        Ok(user)
    }

    /// `entry` is the ID that the ending gets, if the move was scheduled.
    pub async fn move_to_team(&mut self, domain: &Domain, step: &Move, entry: Option<i64>) -> Result<()> {
        let Move { team, users, until, .. } = step;
        let mut homes = BTreeMap::new();
        for user in users {
            self.user_to_move(domain, user, team.as_deref()).await?;
            homes.insert(user.clone(), self.present_home(domain, user, until.is_some()).await?);
        }
        let moving =
            BTreeSet::from_iter(homes.iter().filter(|(_, home)| home.team != *team).map(|(user, _)| user.clone()));
        let lent = self.take_over_returns(domain, team, *until, &mut homes).await?;
        let name = self.team_name(domain, team.as_deref()).await?;
        let span = until.map(|until| format!(" until {}", written(until))).unwrap_or_default();
        if !moving.is_empty() {
            let verb = if moving.len() == 1 { "moves" } else { "move" };
            let users = self.some_users(domain, &moving).await?;
            self.tell(format!("{users} {verb} to {name}{span}."));
        }
        let (staying, settled): (BTreeSet<_>, BTreeSet<_>) =
            users.difference(&moving).cloned().partition(|user| lent.contains(user));
        if !staying.is_empty() {
            let users = self.some_users(domain, &staying).await?;
            self.tell(format!("{users} will stay in {name}{}.", if until.is_some() { &span } else { " for good" }));
        }
        if !settled.is_empty() {
            let users = self.some_users(domain, &settled).await?;
            self.preview.notes.push(format!("In {name} for good already: {users}."));
        }
        if let Some(team) = team {
            self.suggest_template(domain, team, &moving).await?;
        }
        let mut destinations = BTreeMap::new();
        for (user, home) in &homes {
            let mut destination = Destination { is_loan: until.is_some(), ..Destination::team(team.clone()) };
            if home.team == *team {
                // They go home early, and get back what the loan took.
                destination = home.clone().into();
            }
            destination.loan_effects.gifts_without_team.clone_from(&home.effects.gifts_without_team);
            destinations.insert(user.clone(), destination);
        }
        for (user, mut effects) in self.place_and_note_loans(domain, destinations).await? {
            if let Some(home) =
                homes.get_mut(&user).filter(|_| moving.contains(&user) || !effects.replaced_own.is_empty())
            {
                effects.replaced_own.append(&mut home.effects.replaced_own);
                home.effects = effects;
            }
        }
        homes.retain(|_, home| home.team != *team);
        match until {
            Some(until) if !homes.is_empty() => {
                self.add_entry(domain, entry, *until, Step::EndMove { team: team.clone(), homes }).await.map(drop)
            }
            _ => Ok(()),
        }
    }

    async fn present_home(&mut self, domain: &Domain, user: &str, is_needed_in_full: bool) -> Result<Home> {
        let Some(placement) = self.placement(domain, user).await? else { return Ok(Home::default()) };
        let mut declined = BTreeSet::new();
        if is_needed_in_full {
            let member_of = self.access.without_team_limit().memberships(domain, user).await?.member_of;
            declined.extend(placement.gifts.offer.groups.into_iter().filter(|group| !member_of.contains(group)));
        }
        Ok(Home { team: Some(placement.team), declined, ..Home::default() })
    }

    /// Takes the users out of the returns that their new move outlasts, and makes those returns' homes theirs. A return
    /// that comes later stays, so a short loan can lie within a long one. Returns the users who had such a return.
    pub async fn take_over_returns(
        &mut self,
        domain: &Domain,
        destination: &Option<String>,
        until: Option<i64>,
        new_homes: &mut BTreeMap<String, Home>,
    ) -> Result<BTreeSet<String>> {
        let mut lent = BTreeSet::new();
        // The entries come in the order of their times, so the last home that is taken over is the lasting one.
        for mut entry in self.entries(domain).await? {
            let author = entry.author.clone();
            let Step::EndMove { team, homes } = &mut entry.step else { continue };
            if team == destination || until.is_none_or(|until| entry.due_at <= until) {
                for (user, home) in homes.extract_if(.., |user, _| new_homes.contains_key(user)).collect::<Vec<_>>() {
                    self.require_right_to_keep(domain, &user, &home, &author).await?;
                    lent.insert(user.clone());
                    new_homes.insert(user, home);
                }
                self.keep_unless_idle(domain, &entry).await?;
            }
        }
        Ok(lent)
    }

    /// Keeping a borrowed user for longer is taking them from their team, which a limit to other teams does not allow.
    pub async fn require_right_to_keep(
        &mut self,
        domain: &Domain,
        user: &str,
        home: &Home,
        lender: &Author,
    ) -> Result<()> {
        let principal = &self.asker.principal;
        let Some(team) = home.team.as_deref().filter(|team| !principal.has_team(team)) else { return Ok(()) };
        if *lender == Author::of(principal) {
            return Ok(());
        }
        let user = self.title(domain, Referent::User, user).await?;
        let team = self.team_name(domain, Some(team)).await?;
        refuse(format!("{user} is only lent by {team}. Changing that needs a supervisor who has both teams."))
    }

    /// Gives a lent user's way home to the shorter loan that they are away on, which would bring them back to `host`.
    pub async fn pass_home_on(
        &mut self,
        domain: &Domain,
        user: &str,
        host: &Option<String>,
        home: &Home,
    ) -> Result<()> {
        for mut entry in self.entries(domain).await? {
            if let Step::EndMove { homes, .. } = &mut entry.step
                && let Some(inner) = homes.get_mut(user).filter(|inner| inner.team == *host)
            {
                inner.team.clone_from(&home.team);
                inner.declined.clone_from(&home.declined);
                inner.effects.replaced_own.extend(home.effects.replaced_own.clone());
                self.put_entity(domain, &entry).await?;
            }
        }
        Ok(())
    }

    /// Sends the lent users home. `is_by_lender` tells that the principal made the loan.
    pub async fn end_move(
        &mut self,
        domain: &Domain,
        host: &Option<String>,
        homes: &BTreeMap<String, Home>,
        is_by_lender: bool,
    ) -> Result<()> {
        let mut returning = BTreeMap::<Option<String>, BTreeSet<String>>::new();
        let mut destinations = BTreeMap::new();
        for (user, home) in homes {
            let present = self.placement(domain, user).await?.map(|placement| placement.team);
            if present != *host || !self.is_registered(&user.parse()?).await? {
                self.pass_home_on(domain, user, host, home).await?;
                continue;
            }
            // The way back is part of the handing over, so it takes nobody from another team.
            if is_by_lender && home.team.as_ref().is_some_and(|team| self.asker.principal.has_team(team)) {
                self.pending.users_coming_home.insert(user.clone());
            }
            returning.entry(home.team.clone()).or_default().insert(user.clone());
            destinations.insert(user.clone(), Destination::from(home.clone()));
        }
        for (team, users) in returning {
            let verb = if users.len() == 1 { "goes" } else { "go" };
            let name = self.team_name(domain, team.as_deref()).await?;
            let users = self.some_users(domain, &users).await?;
            self.tell(format!("{users} {verb} back to {name}."));
        }
        self.place(domain, destinations).await
    }

    async fn team_name(&mut self, domain: &Domain, team: Option<&str>) -> Result<String> {
        Ok(match team {
            Some(id) => self.team_with_id(domain, id).await?.name,
            None => "no team".to_owned(),
        })
    }

    /// A move changes nobody's template, as that says what they may do and not where they work.
    async fn suggest_template(&mut self, domain: &Domain, team: &str, users: &BTreeSet<String>) -> Result<()> {
        let team = self.team_with_id(domain, team).await?;
        let Some(template) = &team.template else { return Ok(()) };
        let mut others = BTreeSet::new();
        for user in users {
            let select =
                sqlx::query("SELECT 1 FROM documents WHERE xui = $1 AND template = $2").bind(user).bind(template);
            others.extend(select.fetch_optional(&self.access.cms.pool).await?.is_none().then(|| user.clone()));
        }
        if !others.is_empty() {
            let users = self.some_users(domain, &others).await?;
            self.tell(format!(
                "{} suggests the template {template}. The template of {users} stays as it is.",
                team.name
            ));
        }
        Ok(())
    }
}
