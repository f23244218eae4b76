//! Shows one team: what it gives its users, who they are, and whether their radios have fetched it.

use cms::Access;
use common::change::rewrite::Named;
use common::usage::USER_PROFILE;
use common::wire::handsets::ReachQuery;
use common::wire::records::ListQuery;
use common::wire::teams::TeamRecord;

use super::forms::{TeamForms, move_users_in, take_in};
use crate::calls::{Failure, Parameters, Reply};
use crate::context::Rights;
use crate::links;
use crate::pages::handsets::reach::reach_cell;
use crate::pages::schedule::incidents::incident_ends;
use crate::report::board::{Badge, Board, Panel, Part, Row, Tone};
use crate::report::{Block, Cell, Filter, Report};
use crate::tasks::Next;
use crate::widgets::{counted, for_a_sentence};

/// Returns the URL of the list of a team's users.
pub fn users_of(domain: &str, team: &str) -> String {
    links::with_query(&links::documents_of(&USER_PROFILE, domain), &[("team", team)])
}

pub async fn team(access: &Access, parameters: &Parameters) -> Reply<Board> {
    let organisation = access.organisation(parameters.get("organisation")).await?;
    let domain = &organisation.domain;
    let team = access.team(domain, parameters.get("name")).await?;
    let user_count = team.user_count.ok_or(Failure::Forbidden)?;
    let rights = Rights::of(access);

    let mut radios = ReachQuery::default();
    radios.team = Some(team.name.clone());
    let mut parts =
        Vec::from_iter(reach_cell(access, domain, radios).await?.map(|reach| Part::Block(Block::Facts(vec![reach]))));
    let mut people = vec![users(access, domain, &team).await?];
    // Such a supervisor's lists and pickers leave out the users whom they may take in.
    if rights.supervises() && rights.is_limited_to_teams {
        people.extend(users_without_team(access, domain, &team.name, parameters.get("q")).await?);
    }
    parts.push(Part::Columns(vec![vec![groups(access, domain, &team).await?, template(domain, &team)], people]));

    let mut commands = Vec::new();
    if rights.supervises() {
        let forms = TeamForms::load(access, domain).await?;
        commands.push(forms.change(&team, Next::PageByName(links::within("/team", domain))).await);
        commands.extend((!rights.is_limited_to_teams).then(|| forms.remove(&team)));
        commands.push(move_users_in(domain, &team.name).primary());
    }
    let lead = format!("{} · {}", counted(user_count, "user"), organisation.name);
    Ok(Board {
        report: Report { title: team.name, lead, section: "/teams".into(), ..Report::default() },
        commands,
        parts,
    })
}

async fn groups(access: &Access, domain: &str, team: &TeamRecord) -> Reply<Part> {
    let ends = incident_ends(access, domain).await?;
    let row = |group: &Named| {
        let is_for_emergencies = team.emergency_group.as_ref().is_some_and(|other| other.id == group.id);
        Row::new([Cell::link(group.title(), links::members(&group.id))])
            .badged(is_for_emergencies.then(|| Badge::new(Tone::Good, "Emergency group")))
            .badged(ends.get(&group.id).map(|end| Badge::new(Tone::Warning, format!("Until {}", for_a_sentence(*end)))))
    };
    let is_other = |group: &&Named| team.emergency_group.as_ref().is_none_or(|other| other.id != group.id);
    let others = team.groups.iter().chain(&team.incident_groups).filter(is_other);
    let mut rows: Vec<_> = team.emergency_group.iter().chain(others).map(row).collect();
    if team.emergency_group.is_none() && !rows.is_empty() {
        rows.push(Row::new([Cell::default().with("It has no emergency group, so its users keep the one they have.")]));
    }
    Ok(Part::Panel(Panel::new("Groups", rows, "It gives its users no group and no emergency group.")))
}

fn template(domain: &str, team: &TeamRecord) -> Part {
    let row = |name: &String| {
        let href = links::with_query(&links::documents_of(&common::usage::TEMPLATE, domain), &[("q", name)]);
        Row::new([Cell::link(name, href).with("It is suggested for a new user of the team.")])
    };
    Part::Panel(Panel::new("Template", team.template.iter().map(row).collect(), "It suggests none."))
}

async fn users(access: &Access, domain: &str, team: &TeamRecord) -> Reply<Part> {
    let query = ListQuery { organisation: Some(domain.into()), ..ListQuery::default() }.with_team(Some(&team.name));
    let mut profiles = access.documents(&USER_PROFILE, &query).await?.rows;
    profiles.dedup_by(|later, earlier| later.address.xui == earlier.address.xui);
    let rows = profiles.iter().map(|info| Row::new([Cell::link(&info.title, links::user(info.address.owner()))]));
    let count = team.user_count.unwrap_or_default();
    let link = (count > 0).then(|| Cell::link(format!("All {count} in the list"), users_of(domain, &team.name)));
    Ok(Part::Panel(Panel { link, ..Panel::new("Users", rows.collect(), "Nobody is in this team yet.") }))
}

async fn users_without_team(access: &Access, domain: &str, team: &str, search: &str) -> Reply<Vec<Part>> {
    let found = access.users_without_team(domain, search).await?;
    if found.is_empty() && search.is_empty() {
        return Ok(Vec::new());
    }
    let row =
        |user: &Named| Row::new([Cell::text(user.title()).with(&user.id)]).offering([take_in(domain, team, user)]);
    let inputs = vec![
        Filter::hidden("organisation", domain),
        Filter::hidden("name", team),
        Filter::text("q", "Find a user without a team", search),
    ];
    Ok(vec![
        Part::Block(Block::Question(inputs, "Find".into())),
        Part::Panel(Panel::new("Without a team", found.iter().map(row).collect(), "Nobody matches.")),
    ])
}
