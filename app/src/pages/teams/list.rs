//! Lists an organisation's teams.

use cms::Access;
use common::change::rewrite::Named;
use common::text::fold;
use common::wire::teams::TeamRecord;

use super::forms::TeamForms;
use super::page::users_of;
use crate::calls::{Parameters, Reply};
use crate::context::Rights;
use crate::links;
use crate::pages::schedule::incidents::new_incident_group;
use crate::report::board::{Board, Part, Row};
use crate::report::controls::{chosen_organisation, page_of, pager};
use crate::report::{Block, Cell, Filter, Report};
use crate::tasks::Next;
use crate::widgets::counted;

pub async fn teams(access: &Access, parameters: &Parameters) -> Reply<Board> {
    let (domain, choice) = chosen_organisation(access, parameters).await?;
    let rights = Rights::of(access);
    let may_add = rights.supervises() && !rights.is_limited_to_teams;
    let forms = TeamForms::load(access, &domain).await?;
    let mut teams = access.teams(&domain).await?;
    teams.retain(|team| team.user_count.is_some());
    let has_teams = !teams.is_empty();
    let words = fold(parameters.get("q"));
    teams.retain(|team| words.split_whitespace().all(|word| fold(&team.name).contains(word)));
    let shown = page_of(teams, parameters);

    let mut rows = Vec::new();
    for team in &shown.rows {
        let change = if rights.supervises() { Some(forms.change(team, Next::Reload).await) } else { None };
        rows.push(row(&domain, team).offering(change));
    }
    let search = has_teams.then(|| Filter::text("q", "Find a team", parameters.get("q")));
    let filters: Vec<_> = choice.into_iter().chain(search).collect();
    let mut parts =
        Vec::from_iter((!filters.is_empty()).then_some(Part::Block(Block::Question(filters, "Show".into()))));
    if rows.is_empty() {
        let hint = match (has_teams, may_add) {
            (true, _) => "Nothing matches. Try fewer words.",
            (false, true) => "None yet. Start with “New team”, or import a roster that has a column Team.",
            (false, false) => "There is no team to show.",
        };
        parts.push(Part::Block(Block::Empty(Cell::text(hint))));
    } else {
        parts.push(Part::table(&["Team", "Users", "Groups", "Emergency group", "Template"], rows));
        parts.push(Part::Block(pager("/teams", parameters, &shown)));
    }

    let mut commands = Vec::from_iter(new_incident_group(access, Some(&domain)).await?);
    if may_add {
        commands.push(forms.add().await);
    }
    let lead = "Stations, shifts and depots. A team gives its users their groups and their emergency group.".into();
    Ok(Board {
        report: Report { title: "Teams".into(), lead, section: "/teams".into(), ..Report::default() },
        commands,
        parts,
    })
}

fn row(domain: &str, team: &TeamRecord) -> Row {
    let groups: Vec<_> = team.groups.iter().chain(&team.incident_groups).map(Named::title).collect();
    let emergency_group =
        team.emergency_group.as_ref().map(|group| Cell::link(group.title(), links::members(&group.id)));
    Row::new([
        Cell::link(&team.name, links::team(domain, &team.name)),
        Cell::link(counted(team.user_count.unwrap_or_default(), "user"), users_of(domain, &team.name)),
        Cell::text(groups.join(", ")),
        emergency_group.unwrap_or_default(),
        Cell::text(team.template.clone().unwrap_or_default()),
    ])
}
