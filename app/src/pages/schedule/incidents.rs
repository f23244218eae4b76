//! Lays out the forms that make, extend, rename and end an incident group.

use std::collections::BTreeMap;

use cms::Access;
use common::usage::GROUP;
use common::value::Referent;
use common::wire::fleet::Operation;
use common::wire::records::DocumentInfo;
use common::wire::schedule::{EntryKind, IncidentGroup};

use crate::calls::Reply;
use crate::context::Rights;
use crate::links;
use crate::report::Cell;
use crate::report::board::{Panel, Part, Row};
use crate::tasks::{Command, Control, Form, Input, Next, Slot};
use crate::widgets::{Period, for_a_sentence};

/// Returns when each incident group ends, by its ID.
pub async fn incident_ends(access: &Access, domain: &str) -> Reply<BTreeMap<String, i64>> {
    let endings = access.schedule(domain).await?.into_iter().filter(|entry| entry.kind == EntryKind::IncidentEnd);
    Ok(endings.filter_map(|entry| Some((entry.group?, entry.due_at))).collect())
}

/// Returns the button for one organisation or for a choice of all, if the viewer may use it.
pub async fn new_incident_group(access: &Access, domain: Option<&str>) -> Reply<Option<Command>> {
    if !Rights::of(access).supervises() {
        return Ok(None);
    }
    let mut forms = Vec::new();
    for organisation in access.all_organisations().await? {
        if domain.is_none_or(|domain| domain == organisation.domain) {
            forms.push(new_form(access, &organisation.domain).await?);
        }
    }
    Ok((!forms.is_empty()).then(|| Command::for_each_organisation("New incident group", forms)))
}

async fn new_form(access: &Access, domain: &str) -> Reply<Form> {
    let teams = access.teams(domain).await?.into_iter().filter(|team| team.user_count.is_some());
    let teams: Vec<_> = teams.map(|team| (team.name.clone(), team.name)).collect();
    let teams_help = "Whoever is in these teams is a member, also if they move in later.";
    let users_help = if teams.is_empty() { "Pick one, or give their ID." } else { "Anyone else who is needed." };
    let like_help = "A group. Without one, it is the first team's emergency group, or else the organisation's.";
    let teams =
        (!teams.is_empty()).then(|| Input::new(Slot::Teams, Control::AnyOf, "Teams", teams_help).offering(teams));
    Ok(Form::new("New incident group", domain, Operation::AddIncidentGroup(IncidentGroup::default()))
        .asking([Input::new(Slot::Name, Control::Text, "Name", "What radios show, such as Mill fire.").required()])
        .asking(teams)
        .asking([
            Input::new(Slot::Users, Control::PickSeveral(Referent::User), "User", users_help),
            Input::new(Slot::Groups, Control::Pick(Referent::Group), "Copy the settings of (optional)", like_help),
        ])
        .timed(Period::StartAndRequiredEnd))
}

pub fn extend(domain: &str, group: &str, name: &str, until: i64) -> Command {
    Form::new(format!("Extend {name}"), domain, Operation::ExtendIncidentGroup { group: group.into() })
        .introduced_by(format!("It is due to end {}. The quick choices count from then.", for_a_sentence(until)))
        .moving_the_end(until)
        .button("Extend")
}

/// Says on a group's page when it ends, if it is an incident group.
pub async fn ending_of(access: &Access, group: &DocumentInfo) -> Reply<Option<Part>> {
    let domain = &group.organisation;
    let id = group.address.owner();
    let entries = access.schedule(domain).await?;
    let ending =
        entries.iter().find(|entry| entry.kind == EntryKind::IncidentEnd && entry.group.as_deref() == Some(id));
    let Some(ending) = ending else { return Ok(None) };
    let time = for_a_sentence(ending.due_at);
    let cell = match &ending.held {
        Some(cause) => Cell::text(format!("It was due to end {time}, and is held.")).with(cause),
        None => {
            Cell::text(format!("It ends {time}.")).with("It then leaves every profile, unless it is in an emergency.")
        }
    };

    let rights = Rights::of(access);
    let mut commands = Vec::new();
    if rights.supervises() {
        commands.push(extend(domain, id, &group.title, ending.due_at));
        // An administrator has the page's own button, which changes the ID too.
        commands.extend((!rights.writes(&GROUP)).then(|| rename(domain, id, &group.title)));
        let end = Form::new(format!("End {} now?", group.title), domain, Operation::RemoveGroup { group: id.into() });
        commands.push(end.then(Next::Page(links::documents_of(&GROUP, domain))).button("End now"));
    }
    Ok(Some(Part::Panel(Panel { title: "Incident group".into(), link: None, commands, rows: vec![Row::new([cell])] })))
}

fn rename(domain: &str, group: &str, name: &str) -> Command {
    let input = Input::new(Slot::Name, Control::Text, "Name", "It changes wherever the old name stands.");
    Form::new(format!("Rename {name}"), domain, Operation::RenameGroup { group: group.into(), name: None, id: None })
        .asking([input.required().holding([name.to_owned()])])
        .button("Rename")
}
