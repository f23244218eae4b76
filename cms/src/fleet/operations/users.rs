//! Plans to add, rename, disable, enable and remove users.

use std::collections::BTreeSet;

use common::address::typed_xui;
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::change::{membership, targets, template};
use common::ids::{Domain, McpttId};
use common::text::counted;
use common::usage::references::{Purpose, Reference};
use common::value::Referent;
use common::wire::fleet::NewUser;
use common::xml::Document;

use super::new_profiles::ChosenGroups;
use super::pointing::Addresses;
use super::settle::{ProfileGroups, Settled, problem};
use crate::directory::users::{action, deleted_while_disabled, is_disabled, is_registered};
use crate::error::{Error, Result, one_line, refuse};
use crate::fleet::plan::directory_change::{DirectoryChange, UserAction};
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;
use crate::fleet::teams::placing::Destination;

impl Planner<'_> {
    pub async fn add_user(&mut self, domain: &Domain, new: NewUser) -> Result<()> {
        let user: McpttId = typed_xui(&new.id, domain).map_err(Error::Refused)?.parse()?;
        let present_team = self.present_team(domain, &user).await?;
        let team = match &present_team {
            Some(team) if new.team.is_none() => Some(team.clone()),
            _ => self.team_for_new_user(domain, new.team.as_deref()).await?,
        };
        if let Some(present) = present_team.filter(|present| team.as_ref() != Some(present)) {
            self.access.require_reach(&user).await?;
            return refuse(format!(
                "{user} is in {} already. Leave the team out, and move them afterwards.",
                present.name
            ));
        }
        if let Some(name) = self.name(domain, Referent::User, &user).await? {
            if !self.access.is_in_reach(&user).await? {
                return refuse(format!("{user} is taken by another user. Choose another ID."));
            }
            return refuse(format!("{user} exists already, as {name}."));
        }
        let usage = self.organisation(domain).await?.release.profile();
        let slot = self.slot_at(usage, domain, usage.address(domain, Some(&user), "")).await?;
        let chosen_template = new.template.as_ref().or(team.as_ref().and_then(|team| team.template.as_ref()));
        let template_name = chosen_template.map_or(template::DEFAULT, String::as_str);
        let template = self.template(domain, template_name).await?;
        if template.is_none() && chosen_template.is_some() {
            return Err(Error::NotFound(format!("template “{template_name}” in {domain}")));
        }
        let mut groups = Vec::new();
        for typed in &new.groups {
            groups.push(self.access.find_group(domain, typed).await?);
        }
        let emergency_group = match &new.emergency_group {
            Some(typed) => Some(self.access.find_group(domain, typed).await?),
            None => None,
        };
        let name = one_line("name", &new.name.unwrap_or_default())?;

        let mut listed = Vec::from_iter(groups.iter().map(|group| group.id.clone()));
        listed.extend(template.iter().flat_map(|template| ProfileGroups::of(usage, template).listed));
        let own_emergency_groups = Vec::from_iter(emergency_group.iter().map(|group| group.id.clone()));
        let chosen = ChosenGroups {
            emergency_group: own_emergency_groups.first().map(String::as_str),
            listed: Some(&listed),
            team: team.as_ref(),
        };
        let template_name = template.map(|_| template_name.to_owned());
        let start = self.new_profile(&slot, template_name.as_deref(), chosen).await?.map_err(problem);
        let problems = match start.and_then(|start| with_choices(&slot, start, &name, &groups, emergency_group)) {
            Ok(profile) => self.propose_meant(&slot, profile, template_name, Addresses::LookedUp).await?,
            Err(problem) => vec![problem],
        };
        self.add_problems(&slot, problems);
        let title = self.title(domain, Referent::User, &user).await?;
        let Some(team) = team.filter(|_| self.preview.obstacles.is_empty()) else {
            self.tell(format!("{title} is added."));
            return Ok(());
        };
        self.tell(format!("{title} is added to {}.", team.name));
        let own_groups = [listed, own_emergency_groups.clone()].concat();
        let destination =
            Destination { is_new_user: true, own_groups, own_emergency_groups, ..Destination::team(Some(team.id)) };
        self.place(domain, [(user.into(), destination)].into()).await
    }

    pub async fn rename_user(
        &mut self,
        domain: &Domain,
        user: &str,
        name: Option<&str>,
        id: Option<&str>,
    ) -> Result<()> {
        let user = self.access.find_user(domain, user).await?;
        if let Some(name) = name {
            self.rename(domain, Referent::User, &user, name).await?;
        }
        if let Some(id) = id {
            self.change_id(domain, Referent::User, &user, id).await?;
        }
        Ok(())
    }

    pub async fn set_users_enabled(&mut self, domain: &Domain, users: &[String], is_enabled: bool) -> Result<()> {
        let users = self.find_users(domain, users).await?;
        let has_status = targets::has_status(self.organisation(domain).await?.release);
        let mut changed = BTreeSet::new();
        for user in users {
            let was_disabled = is_disabled(&mut *self.access.cms.pool.acquire().await?, &user).await?;
            if has_status && (was_disabled || !is_enabled) {
                self.set_status(domain, &user, is_enabled).await?;
            }
            if was_disabled == is_enabled {
                let action = if is_enabled { UserAction::Enable } else { UserAction::Disable };
                self.change_user(domain, &user, action);
                changed.insert(user);
            }
        }
        self.tell_of_users(domain, &changed, if is_enabled { "enabled" } else { "disabled" }).await?;
        if is_enabled {
            self.preview.notes.push("Their handsets get documents again.".into());
            return Ok(());
        }
        self.preview
            .notes
            .push("Their handsets get no documents until they are enabled again. Nothing is deleted.".into());
        self.preview.notes.push(if has_status {
            "An MCPTT server sees that their profiles are not enabled, and still sees them in their groups.".into()
        } else {
            "An MCPTT server sees no change, as TS 24.384 has no field for it. A radio that is signed in can go on \
             talking, so bar it there too."
                .into()
        });
        self.note_recipients(domain, &changed).await
    }

    async fn set_status(&mut self, domain: &Domain, user: &McpttId, is_enabled: bool) -> Result<()> {
        let mut profiles = Vec::from_iter(self.profiles_of(domain, user).await?.into_keys());
        // One of several profiles may have been off before the user was disabled, and then it stays off.
        if is_enabled && profiles.len() > 1 {
            let select = sqlx::query_scalar(
                "SELECT subject FROM changes WHERE topic = 'document' AND change_set = (
                     SELECT change_set FROM changes WHERE organisation = $1 AND topic = 'user' AND action = $2
                     AND subject = $3 ORDER BY id DESC LIMIT 1)",
            );
            let select = select.bind(domain.as_str()).bind(action::DISABLED).bind(user.as_str());
            let turned_off: Vec<String> = select.fetch_all(&self.access.cms.pool).await?;
            // The record is gone after a change of ID, or once the history has been pruned.
            if !turned_off.is_empty() {
                profiles.retain(|address| turned_off.contains(&address.to_string()));
            }
        }
        for slot in self.open(&profiles).await? {
            let Some(profile) = self.current(&slot)? else { continue };
            self.amend_settled(&slot, targets::with_status(&profile, is_enabled, &slot.seed()).map_err(problem));
        }
        Ok(())
    }

    /// Says so if others' emergency calls go to any of these users.
    async fn note_recipients(&mut self, domain: &Domain, users: &BTreeSet<McpttId>) -> Result<()> {
        for user in users {
            let count = sqlx::query_scalar(
                "SELECT COUNT(DISTINCT xui) FROM facts
                 WHERE organisation = $1 AND topic = 'recipient' AND value = $2 AND xui <> $2 AND xui <> 'sip:' || $1",
            );
            let count: i64 = count.bind(domain.as_str()).bind(user.as_str()).fetch_one(&self.access.cms.pool).await?;
            if let Ok(count @ 1..) = usize::try_from(count) {
                let title = self.title(domain, Referent::User, user).await?;
                self.tell(format!("Emergency calls or alerts of {} still go to {title}.", counted(count, "user")));
            }
        }
        Ok(())
    }

    pub async fn remove_users(&mut self, domain: &Domain, users: &[String]) -> Result<()> {
        let users = self.find_users(domain, users).await?;
        let ids = BTreeSet::from_iter(users.iter().map(McpttId::to_string));
        let replacement = match self.choices.replacement_user.clone() {
            Some(typed) => Some(self.possible_recipient(domain, &typed).await?),
            None => None,
        };
        if let Some(user) = replacement.as_ref().filter(|user| ids.contains(&user.id)) {
            return refuse(format!("{} is being removed, and cannot be the replacement.", user.title()));
        }
        self.tell_of_users(domain, &users, "removed").await?;
        self.free_handsets(domain, &users).await?;
        for user in &users {
            let own = self.documents_under(user).await?;
            for slot in self.open(&own).await? {
                self.amend(&slot, None);
            }
            self.replace_default(domain, Referent::User, user, replacement.as_ref().map(|user| &*user.id)).await?;
            self.change_user(domain, user, UserAction::Delete);
        }
        self.unschedule_users(domain, &ids).await?;
        let naming = self.documents_naming(Referent::User, &Vec::from_iter(ids.iter().map(String::as_str))).await?;
        self.remove_users_from(naming, &ids, replacement).await?;
        let note = "Their tokens are revoked, and no handset can sign in as them. Undoing this brings them back.";
        self.preview.notes.push(note.into());
        Ok(())
    }

    async fn find_users(&self, domain: &Domain, typed: &[String]) -> Result<BTreeSet<McpttId>> {
        let mut users = BTreeSet::new();
        for typed in typed {
            users.insert(self.access.find_user(domain, typed).await?);
        }
        Ok(users)
    }

    pub fn change_user(&mut self, domain: &Domain, user: &McpttId, action: UserAction) {
        self.directory_changes.push(DirectoryChange::User { domain: domain.clone(), user: user.clone(), action });
    }

    pub async fn tell_of_users(&mut self, domain: &Domain, users: &BTreeSet<McpttId>, participle: &str) -> Result<()> {
        if !users.is_empty() {
            let verb = if users.len() == 1 { "is" } else { "are" };
            let names = self.some_users(domain, &users.iter().map(McpttId::to_string).collect()).await?;
            self.tell(format!("{names} {verb} {participle}."));
        }
        Ok(())
    }

    pub async fn is_registered(&self, user: &McpttId) -> Result<bool> {
        is_registered(&mut *self.access.cms.pool.acquire().await?, user).await
    }

    /// A user who was disabled and then deleted comes back disabled, which nobody would guess.
    pub async fn note_disabled_users(&mut self) -> Result<()> {
        let created = || self.drafts().filter(|(_, draft)| draft.is_creation()).map(|(address, _)| address);
        if created().next().is_none() {
            return Ok(());
        }
        let mut disabled = deleted_while_disabled(&mut *self.access.cms.pool.acquire().await?).await?;
        if disabled.is_empty() {
            return Ok(());
        }
        let notes = Vec::from_iter(created().filter_map(|address| disabled.take(&address.user()?)).map(|user| {
            format!("{user} was disabled before they were deleted, and still is. Enable them to let them in.")
        }));
        notes.iter().for_each(|note| self.note_once(note));
        Ok(())
    }
}

/// Returns a new profile with the name and the groups that were chosen for it. An empty name is no choice.
fn with_choices(
    slot: &DocumentSlot,
    start: Document,
    name: &str,
    groups: &[Named],
    emergency_group: Option<Named>,
) -> Settled {
    let decide = |reference: &Reference<'_>| match reference.purpose {
        Purpose::EmergencyGroup => emergency_group.clone().map(Rewrite::PointAt),
        _ => (reference.is_called_id() && !name.is_empty()).then(|| Rewrite::Name(Some(name.to_owned()))),
    };
    let named = rewritten(slot.usage, &start, &slot.seed(), decide).map_err(problem)?.unwrap_or(start);
    let join = |profile, group: &Named| membership::joined(&profile, &group.id, group.title(), &slot.seed());
    groups.iter().try_fold(named, join).map_err(problem)
}
