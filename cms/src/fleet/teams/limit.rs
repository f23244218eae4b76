//! Holds a plan to its principal's teams.
//!
//! Operations refuse a user outside the limit as soon as they look them up. The whole plan is checked here once more,
//! so that no operation can forget to.

use std::collections::{BTreeMap, HashSet};

use common::change::membership;
use common::ids::{Domain, McpttId};
use common::usage::USER_PROFILE;
use common::xml::Document;

use crate::access::require;
use crate::directory::entities::EntityKind;
use crate::directory::teams::{Placement, Team};
use crate::directory::value_changes::ValueTopic;
use crate::error::{Result, refuse};
use crate::fleet::plan::directory_change::DirectoryChange;
use crate::fleet::plan::planner::Planner;

impl Planner<'_> {
    /// Returns the team that a new user gets. A principal who is limited to one team need not name it.
    pub async fn team_for_new_user(&mut self, domain: &Domain, typed: Option<&str>) -> Result<Option<Team>> {
        let principal = &self.asker.principal;
        let named = match typed.filter(|typed| !typed.trim().is_empty()) {
            Some(typed) => self.find_team_or_none(domain, typed).await?,
            None => None,
        };
        if !principal.is_limited_to_teams() || named.as_ref().is_some_and(|team| principal.has_team(&team.id)) {
            return Ok(named);
        }
        let mut own = self.teams(domain).await?;
        own.retain(|team| principal.has_team(&team.id));
        if named.is_none() && own.len() == 1 {
            return Ok(own.pop());
        }
        require(!own.is_empty())?;
        let names = Vec::from_iter(own.into_iter().map(|team| team.name));
        refuse(format!("A new user must be in one of your teams: {}.", names.join(", ")))
    }

    /// Returns the team of a user who is registered. A removed user's row counts for nothing.
    pub async fn present_team(&mut self, domain: &Domain, user: &str) -> Result<Option<Team>> {
        match self.placement(domain, user).await? {
            Some(placement) if self.is_registered(&McpttId::trusted(user)).await? => {
                self.entity(domain, &placement.team).await
            }
            _ => Ok(None),
        }
    }

    /// Fails as forbidden for a user whom the principal can neither see nor take in.
    pub async fn require_no_other_team(&mut self, domain: &Domain, user: &McpttId) -> Result<()> {
        let principal = &self.access.principal;
        if !principal.is_limited_to_teams() {
            return Ok(());
        }
        let is_elsewhere = self.placement(domain, user).await?.is_some_and(|own| !principal.has_team(&own.team));
        require(!is_elsewhere || !self.is_registered(user).await?)
    }

    /// Fails as forbidden if the plan goes beyond the limit. Returns the users within it, or `None` if there is none.
    pub async fn enforce_team_limit(&mut self) -> Result<Option<HashSet<String>>> {
        let Some(mut reach) = self.asker.users_within_limit().await? else { return Ok(None) };
        // An incident group leaves every profile, also those of the users whom other supervisors have added.
        if self.pending.changes_own_incident {
            return Ok(Some(reach));
        }
        reach.extend(self.pending.users_coming_home.iter().cloned());
        self.check_entities(&mut reach).await?;
        for change in &self.directory_changes {
            require(match change {
                // Each handset is held to the limit where its change is planned.
                DirectoryChange::Handset { .. } => true,
                DirectoryChange::User { user, .. } => reach.contains(user.as_str()),
                DirectoryChange::Value(value) if value.topic == ValueTopic::UserId => reach.contains(&value.old),
                DirectoryChange::Value(value) => value.topic == ValueTopic::Dispatcher && reach.contains(&value.old),
            })?;
        }
        let changes_an_own_user = self.drafts().any(|(address, _)| reach.contains(address.owner()));
        let mut groups = Vec::new();
        for (address, draft) in self.drafts().filter(|(address, _)| !reach.contains(address.owner())) {
            require(draft.is_follow_on())?;
            if address.group_id().is_some() {
                groups.push(address.clone());
            } else {
                // Others' documents change only because they name one of the principal's users.
                require(changes_an_own_user && (draft.keeps_its_title() || !address.is_of_a_user()))?;
            }
        }
        for address in groups {
            for slot in self.open(&[address]).await? {
                let others = |group: Option<Document>| {
                    let members = group.iter().flat_map(membership::members);
                    let others = members.filter(|member| !reach.contains(&member.mcptt_id));
                    BTreeMap::from_iter(others.map(|member| (member.mcptt_id, member.details)))
                };
                require(others(slot.document()?) == others(self.current(&slot)?))?;
            }
        }
        Ok(Some(reach))
    }

    /// History goes by the ID, so whoever gave it to a user of their own could read that of its last holder.
    async fn require_no_history(&self, user: &str) -> Result<()> {
        let select = sqlx::query("SELECT 1 FROM revisions WHERE auid = $1 AND xui = $2 LIMIT 1");
        match select.bind(USER_PROFILE.auid).bind(user).fetch_optional(&self.access.cms.pool).await? {
            Some(_) => refuse(format!(
                "{user} was the ID of a user outside your teams. Choose another, or ask an administrator."
            )),
            None => Ok(()),
        }
    }

    /// Checks the changes of teams and places, and adds to `reach` the users whom the plan takes in.
    async fn check_entities(&mut self, reach: &mut HashSet<String>) -> Result<()> {
        let principal = &self.asker.principal;
        for change in self.entity_changes() {
            if change.kind == EntityKind::Team {
                require(principal.has_team(&change.key) && change.old.is_some() && change.new.is_some())?;
            } else if change.kind == EntityKind::Placement && !reach.contains(&change.key) {
                let [old, new] = change.versions::<Placement>()?;
                require(new.is_some_and(|new| principal.has_team(&new.team)))?;
                if self.is_registered(&McpttId::trusted(&change.key)).await? {
                    require(old.is_none())?;
                } else {
                    self.require_no_history(&change.key).await?;
                }
                reach.insert(change.key);
            }
        }
        Ok(())
    }
}
