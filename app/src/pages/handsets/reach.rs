//! Answers "has the change reached the radios?" for an organisation, a team or a change set.

use cms::Access;
use common::text::some_of;
use common::wire::handsets::{ReachCounts, ReachQuery, WaitingRadio};

use super::{handset_cell, state_badge, user_cell};
use crate::calls::{Parameters, Reply};
use crate::links;
use crate::report::board::{Board, Part, Row};
use crate::report::controls::{chosen_organisation, pager, team_filter};
use crate::report::{Block, Cell, Filter, Report};

const PATH: &str = "/handsets/waiting";
const DOCUMENTS_NAMED: usize = 3;

/// Says how many radios have fetched what the query is about, and links to those that have not. It returns `None` if
/// no radio gets any of that.
pub async fn reach_cell(access: &Access, domain: &str, mut query: ReachQuery) -> Reply<Option<Cell>> {
    query.page = Some(0);
    let counts = access.reach(domain, &query).await?.counts;
    let change_set = query.change_set.map(|id| id.to_string()).unwrap_or_default();
    let filters = [("team", query.team.as_deref().unwrap_or_default()), ("set", &change_set)];
    let href = links::with_query(&links::within(PATH, domain), &filters);
    Ok((counts.radios() > 0).then(|| Cell::link(sentence(&query, counts), href)))
}

/// Stands in for [`reach_cell`] where counting would hold a page up.
pub fn uncounted_cell(domain: &str) -> Cell {
    Cell::link("Count the radios that have fetched their latest settings", links::within(PATH, domain))
}

fn sentence(query: &ReachQuery, counts: ReachCounts) -> String {
    let subject = if query.change_set.is_some() { "This change" } else { "Latest settings" };
    match counts.sentence().strip_prefix("Fetched") {
        Some(rest) => format!("{subject} fetched{rest}"),
        None => counts.sentence(),
    }
}

pub async fn waiting(access: &Access, parameters: &Parameters) -> Reply<Board> {
    let (domain, choice) = chosen_organisation(access, parameters).await?;
    let mut query = ReachQuery::default();
    query.team = Some(parameters.get("team").to_owned()).filter(|team| !team.is_empty());
    query.change_set = parameters.get("set").parse().ok();
    query.page = Some(parameters.page("page"));
    let reach = access.reach(&domain, &query).await?;

    let mut filters = Vec::from_iter(choice.into_iter().chain(team_filter(access, Some(&domain), parameters).await?));
    let mut parts = Vec::new();
    if !filters.is_empty() {
        filters.push(Filter::hidden("set", parameters.get("set")));
        parts.push(Part::Block(Block::Question(filters, "Show".into())));
    }
    if reach.waiting.rows.is_empty() {
        parts.push(Part::Block(Block::Empty(Cell::text("No radio has anything left to fetch."))));
    } else {
        let rows = reach.waiting.rows.iter().map(row).collect();
        parts.push(Part::table(&["User", "Handset", "Still to fetch", "Last seen"], rows));
        parts.push(Part::Block(pager(PATH, parameters, &reach.waiting)));
    }
    let title = match query.change_set {
        Some(id) => format!("Radios that have not fetched change set {id}"),
        None => "Radios that are behind".to_owned(),
    };
    let lead =
        format!("{} Whether a radio has applied what it fetched cannot be known.", sentence(&query, reach.counts));
    Ok(Board {
        report: Report { title, lead, section: "/handsets".into(), ..Report::default() },
        commands: Vec::new(),
        parts,
    })
}

fn row(radio: &WaitingRadio) -> Row {
    let named: Vec<_> = radio.documents.iter().take(DOCUMENTS_NAMED).cloned().collect();
    Row::new([
        user_cell(Some(&radio.user), radio.user_name.as_deref()),
        radio.handset.as_ref().map_or_else(|| Cell::default().with("None is known"), handset_cell),
        Cell::text(some_of(&named, radio.documents.len())),
        Cell { time: radio.last_seen, ..Cell::default() },
    ])
    .badged([state_badge(radio.state)])
}
