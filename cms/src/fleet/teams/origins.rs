//! Says where each of a user's groups and emergency settings comes from.

use common::change::rewrite::Named;
use common::usage::USER_PROFILE;
use common::usage::references::{Purpose, references};
use common::wire::teams::{GroupOrigin, Origins, SettingOrigin, Source};

use super::sources::Givers;
use crate::Access;
use crate::directory::entities::{self, Wanted};
use crate::directory::schedule::{Entry, Step};
use crate::directory::teams::Placement;
use crate::documents::{documents_of, parse};
use crate::error::Result;
use crate::fleet::operations::ProfileGroups;

impl Access {
    /// The user's ID may be short. Their settings are those of their first profile.
    pub async fn origins(&self, domain: &str, user: &str) -> Result<Origins> {
        let user = &self.find_user(domain, user).await?.to_string();
        let organisation = self.organisation(domain).await?;
        let domain = &organisation.id();
        let usage = organisation.release.profile();
        let pool = &self.cms.pool;
        let placement = entities::read::<Placement>(pool, domain, Wanted::Keys(&[user])).await?.pop();
        let mut entries = entities::read::<Entry>(pool, domain, Wanted::All).await?;
        entries.sort_by_key(|entry| entry.due_at);

        let mut origins = Origins::default();
        let teams = self.stored_teams(domain).await?;
        let name_of =
            |id: Option<&String>| teams.iter().find(|team| Some(&team.id) == id).map(|team| team.name.clone());
        origins.team = name_of(placement.as_ref().map(|placement| &placement.team));
        let next_return = entries.iter().find_map(|entry| match &entry.step {
            Step::EndMove { homes, .. } => Some((entry.due_at, homes.get(user)?)),
            _ => None,
        });
        if let Some((time, home)) = next_return {
            origins.team_until = Some(time);
            origins.home_team = name_of(home.team.as_ref());
        }

        let mut profile = None;
        let mut template = None;
        if let Some(info) = documents_of(pool, domain, user, &USER_PROFILE).await?.first() {
            profile = Some(parse(&self.body_of(info).await?)?);
            if let Some(name) = &info.template {
                let stored = self.document_if_any(&organisation.release.template_address(domain, name)).await?;
                template = stored.map(|stored| parse(&stored.body)).transpose()?;
            }
        }
        let gifts = &placement.map(|placement| placement.gifts).unwrap_or_default();
        let template_groups = &template.as_ref().map(|own| ProfileGroups::of(usage, own)).unwrap_or_default();
        let names = self.group_names(domain).await?;
        for group in self.memberships(domain, user).await?.member_of {
            let source = if gifts.groups.contains(&group) {
                Source::Team
            } else if template_groups.listed.contains(&group) {
                Source::Template
            } else {
                Source::Own
            };
            let ends_it = |entry: &&Entry| match &entry.step {
                Step::EndJoin { group: ending, users } => {
                    *ending == group && source == Source::Own && users.contains(user)
                }
                step => step.incident_group() == Some(&group),
            };
            let until = entries.iter().find(ends_it).map(|entry| entry.due_at);
            origins.groups.push(GroupOrigin::new(Named::new(&group, names.get(&group).cloned()), source, until));
        }

        let Some(profile) = &profile else { return Ok(origins) };
        let defaults = self.defaults(domain).await?;
        let listed = ProfileGroups::of(usage, profile).listed;
        let default_group = defaults.emergency_group.as_deref();
        let givers = Givers { gifts, template: template_groups, default_group, first_group: listed.first() };
        let in_template = template.as_ref().map(|template| references(usage, template)).unwrap_or_default();
        for setting in references(usage, profile).into_iter().filter(|setting| !setting.id.is_empty()) {
            let is_templates = || in_template.iter().any(|own| own.purpose == setting.purpose && own.id == setting.id);
            let source = match setting.purpose {
                Purpose::EmergencyGroup => givers.source_of(&setting.id),
                Purpose::Recipient if is_templates() => Source::Template,
                Purpose::Recipient if defaults.dispatcher.as_ref() == Some(&setting.id) => Source::Default,
                Purpose::Recipient => Source::Own,
                _ => continue,
            };
            let path = setting.item.path();
            let trail = usage.label_of(&path.parent().unwrap_or(path));
            // The last two steps are enough to tell the settings apart.
            let label = trail.rmatch_indices(" › ").nth(1).and_then(|(at, mark)| trail.get(at + mark.len()..));
            let label = label.unwrap_or(&trail).to_owned();
            let target = Named::new(&setting.id, self.name_of(domain, &setting.id).await?.or_else(|| setting.name()));
            origins.emergency_settings.push(SettingOrigin::new(label, target, source));
        }
        Ok(origins)
    }
}
