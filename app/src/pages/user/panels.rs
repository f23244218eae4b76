//! Lays out the boxes of a user's page: their team, groups, emergency settings, handsets and schedule.

use std::collections::BTreeSet;

use cms::Access;
use common::value::Referent;
use common::wire::fleet::Operation;
use common::wire::handsets::HandsetRecord;
use common::wire::schedule::ScheduleRecord;
use common::wire::teams::{Origins, SettingOrigin, Source};

use crate::calls::Reply;
use crate::context::Rights;
use crate::links;
use crate::pages::handsets::forms::{block_or_unblock, report_unlisted};
use crate::pages::handsets::{handset_cell, state_badge};
use crate::pages::teams::forms::move_users;
use crate::report::Cell;
use crate::report::board::{Badge, Panel, Part, Row, Tone};
use crate::tasks::{Command, Control, Form, Input, Slot};
use crate::widgets::{Period, for_a_sentence};

pub struct UserPanels<'a> {
    pub access: &'a Access,
    pub domain: &'a str,
    pub user: &'a str,
    pub name: &'a str,
}

impl UserPanels<'_> {
    pub async fn load(&self) -> Reply<Part> {
        let origins = or_default(self.access.origins(self.domain, self.user).await)?;
        let mut left = Vec::from_iter(self.team(&origins).await?);
        left.push(self.groups(&origins).await?);
        left.extend(self.coming_up().await?);
        Ok(Part::Columns(vec![left, vec![self.handsets().await?, emergency_settings(&origins)]]))
    }

    fn supervises(&self) -> bool {
        Rights::of(self.access).supervises()
    }

    async fn coming_up(&self) -> Reply<Option<Part>> {
        let entries = or_default(self.access.schedule_of(self.domain, self.user).await)?;
        let row = |entry: &ScheduleRecord| {
            let state = if entry.held.is_some() { "Held since " } else { "" };
            Row::new([Cell::text(&entry.sentence).with(format!("{state}{}", for_a_sentence(entry.due_at)))])
        };
        let rows = Vec::from_iter(entries.iter().map(row));
        let link = Some(Cell::link("Schedule", links::within("/schedule", self.domain)));
        Ok((!rows.is_empty())
            .then(|| Part::Panel(Panel { title: "Coming up".into(), link, commands: Vec::new(), rows })))
    }

    /// An organisation without teams gets no box.
    async fn team(&self, origins: &Origins) -> Reply<Option<Part>> {
        let teams = self.access.teams(self.domain).await?;
        if teams.is_empty() {
            return Ok(None);
        }
        let team = match &origins.team {
            Some(team) => Cell::link(team, links::team(self.domain, team)),
            None => Cell::text("No team"),
        };
        let loan = origins.team_until.map(|until| {
            let then = origins.home_team.as_ref().map_or("in no team".into(), |home| format!("back to {home}"));
            format!("until {}, then {then}", for_a_sentence(until))
        });
        let form = move_users(self.domain, self.name, vec![self.user.into()], &teams, origins.team.as_deref());
        let label = if origins.team.is_some() { "Move to another team" } else { "Move to a team" };
        let commands = Vec::from_iter(self.supervises().then(|| form.button(label)));
        let rows = vec![Row::new([team.with(loan.unwrap_or_default())])];
        Ok(Some(Part::Panel(Panel { title: "Team".into(), link: None, commands, rows })))
    }

    /// Lists the groups that have the user or get their emergency calls: the emergency groups first, the rest by name.
    async fn groups(&self, origins: &Origins) -> Reply<Part> {
        let record = or_default(self.access.user_record(self.domain, self.user).await)?;
        let mut rows = Vec::new();
        for id in BTreeSet::from_iter(record.groups.iter().chain(&record.emergency_groups).filter(|id| !id.is_empty()))
        {
            let name = match self.access.find_group(self.domain, id).await {
                Err(cms::Error::NotFound(_) | cms::Error::Refused(_)) => None,
                found => Some(found?).filter(|group| group.id == *id).and_then(|group| group.name),
            };
            let is_member = record.groups.contains(id);
            let is_for_emergencies = record.emergency_groups.contains(id);
            let origin = origins.groups.iter().find(|origin| origin.group.id == *id);
            let until = origin.and_then(|origin| origin.until).map(|until| format!("Until {}", for_a_sentence(until)));
            let fault =
                if name.is_none() { Some("No such group here") } else { (!is_member).then_some("Not a member") };
            let cell = name.as_ref().map_or_else(|| Cell::text(id), |name| Cell::link(name, links::members(id)));
            let row = Row::new([cell])
                .badged(is_for_emergencies.then(|| Badge::new(Tone::Good, "Emergency group")))
                .badged(fault.map(str::to_owned).into_iter().chain(until).map(|text| Badge::new(Tone::Warning, text)))
                .badged(origin.map(|origin| source_badge(origin.source)))
                .offering(name.as_ref().filter(|_| is_member && self.supervises()).map(|name| self.leave(id, name)));
            rows.push(((!is_for_emergencies, name.as_deref().map(common::text::fold)), row));
        }
        rows.sort_by(|one, other| one.0.cmp(&other.0));
        let rows = rows.into_iter().map(|(_, row)| row).collect();
        let matrix = links::with_query(&links::within("/membership", self.domain), &[("q", self.user)]);
        Ok(Part::Panel(Panel {
            link: Some(Cell::link("All groups", matrix)),
            commands: Vec::from_iter(self.supervises().then(|| self.join())),
            ..Panel::new("Groups", rows, "No group has this user as a member.")
        }))
    }

    fn join(&self) -> Command {
        let operation = Operation::Join { group: String::new(), users: vec![self.user.into()] };
        Form::new(format!("Add {} to a group", self.name), self.domain, operation)
            .asking([
                Input::new(Slot::Groups, Control::Pick(Referent::Group), "Group", "Its name or its ID.").required()
            ])
            .timed(Period::StartAndEnd)
            .button("Join a group")
    }

    fn leave(&self, group: &str, group_name: &str) -> Command {
        let operation = Operation::Leave { group: group.into(), users: vec![self.user.into()] };
        Form::new(format!("Take {} out of {group_name}?", self.name), self.domain, operation).button("Leave")
    }

    async fn handsets(&self) -> Reply<Part> {
        let row = |handset: &HandsetRecord| {
            let cell = handset_cell(handset);
            let seen = handset.last_seen.map(|time| format!("Seen {}", for_a_sentence(time)));
            let details = [Some(cell.detail.clone()).filter(|number| !number.is_empty()), seen];
            Row::new([cell.with(Vec::from_iter(details.into_iter().flatten()).join(" · "))])
                .badged([state_badge(handset.state)])
                .offering(self.supervises().then(|| block_or_unblock(handset)))
        };
        let handsets = or_default(self.access.handsets_of(self.domain, self.user).await)?;
        let offers_report = handsets.is_empty() && self.supervises();
        Ok(Part::Panel(Panel {
            commands: Vec::from_iter(offers_report.then(|| report_unlisted(self.domain, Some(self.user)))),
            ..Panel::new("Handsets", handsets.iter().map(row).collect(), "No handset is known to be theirs.")
        }))
    }
}

fn emergency_settings(origins: &Origins) -> Part {
    let row = |SettingOrigin { setting, target, source, .. }: &SettingOrigin| {
        Row::new([Cell::text(target.title()).with(setting)]).badged([source_badge(*source)])
    };
    let rows = origins.emergency_settings.iter().map(row).collect();
    Part::Panel(Panel::new("Emergency", rows, "Their emergency calls and alerts go to nobody."))
}

fn source_badge(source: Source) -> Badge {
    let text = match source {
        Source::Team => "From the team",
        Source::Template => "From the template",
        Source::Default => "By default",
        _ => "Their own",
    };
    Badge::new(Tone::Plain, text)
}

/// A user who has only a token or an address book is unknown to the reads that start from a profile.
fn or_default<T: Default>(found: cms::Result<T>) -> Reply<T> {
    match found {
        Err(cms::Error::NotFound(_)) => Ok(T::default()),
        found => Ok(found?),
    }
}
