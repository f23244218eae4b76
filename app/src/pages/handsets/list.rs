//! Lists an organisation's handsets.

use cms::Access;
use common::wire::handsets::{HandsetFilter, HandsetRecord};
use common::wire::records::ListQuery;

use super::{forms, handset_cell, state_badge, user_cell};
use crate::calls::{Parameters, Reply};
use crate::context::Rights;
use crate::links;
use crate::report::board::{Board, Part, Row};
use crate::report::controls::{chosen_organisation, pager, team_filter};
use crate::report::{Block, Cell, Filter, Report};
use crate::widgets::for_a_sentence;

/// Each filter has its value in the URL and its label.
const FILTERS: [(HandsetFilter, &str, &str); 4] = [
    (HandsetFilter::All, "", "All"),
    (HandsetFilter::Lost, "lost", "Lost"),
    (HandsetFilter::NeverSeen, "never-seen", "Never seen"),
    (HandsetFilter::WithoutUser, "without-user", "Without a user"),
];

/// Reads from the URL which handsets are wanted.
pub fn handset_filter(parameters: &Parameters) -> HandsetFilter {
    FILTERS.into_iter().find(|(_, value, _)| *value == parameters.get("show")).unwrap_or_default().0
}

pub(crate) async fn handsets(access: &Access, parameters: &Parameters) -> Reply<Board> {
    let (domain, choice) = chosen_organisation(access, parameters).await?;
    let supervises = Rights::of(access).supervises();
    let query = ListQuery { organisation: Some(domain.clone()), ..parameters.list_query() };
    let filter = handset_filter(parameters);
    let found = access.handsets(filter, &query).await?;

    let options = FILTERS.map(|(_, value, label)| (value.to_owned(), label.to_owned())).into();
    let mut filters = vec![Filter::text("q", "Label, IMEI, model or user", parameters.get("q"))];
    filters.extend(choice);
    filters.extend(team_filter(access, Some(&domain), parameters).await?);
    filters.push(Filter { options, ..Filter::text("show", "Show", parameters.get("show")) });
    let mut parts = vec![Part::Block(Block::Question(filters, "Search".into()))];

    let export = links::with_query(&links::list("/export/handsets.csv", &query), &[("show", parameters.get("show"))]);
    let mut others = vec![
        Cell::link("Which radios are behind?", links::within("/handsets/waiting", &domain)),
        Cell::link("What does a handset get?", links::within("/handset", &domain)),
    ];
    others.extend((found.total > 0).then(|| Cell::link("Export CSV", export)));
    parts.insert(0, Part::Block(Block::Facts(others)));
    if found.rows.is_empty() {
        let hint = if query.search.is_empty() && filter == HandsetFilter::All {
            Cell::text("None yet.")
                .with("A handset shows here once it fetches its documents, or is imported in a list.")
        } else {
            Cell::text("Nothing matches. Try fewer words or filters.")
        };
        parts.push(Part::Block(Block::Empty(hint)));
    } else {
        let row = |handset| row(handset).offering(supervises.then(|| forms::block_or_unblock(handset)));
        let headings = ["Handset", "User", "Model", "Last seen"];
        parts.push(Part::table(&headings, found.rows.iter().map(row).collect()));
        parts.push(Part::Block(pager("/handsets", parameters, &found)));
    }

    let commands = if supervises {
        vec![forms::report_unlisted(&domain, None), forms::add(&domain), forms::import(&domain).primary()]
    } else {
        Vec::new()
    };
    let lead = "The radios that fetch from here, and those that are expected to.".into();
    let report = Report { title: "Handsets".into(), lead, section: "/handsets".into(), ..Report::default() };
    Ok(Board { report, commands, parts })
}

fn row(handset: &HandsetRecord) -> Row {
    let first_seen = handset.first_seen.map(|time| format!("First seen {}", for_a_sentence(time)));
    Row::new([
        handset_cell(handset),
        user_cell(handset.user.as_deref(), handset.user_name.as_deref()),
        Cell::text(handset.model.clone().unwrap_or_default()),
        Cell { time: handset.last_seen, ..Cell::default() }.with(first_seen.unwrap_or_default()),
    ])
    .badged([state_badge(handset.state)])
}
