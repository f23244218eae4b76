//! Shows the audit log, with its filters.

use cms::{Access, DAY, EventFilter};
use common::text::capitalised;
use common::wire::records::{FLEET_TOPICS, LIVE_STATE, TOPICS};
use time::{Date, Month};

use super::history::{is_undoable, title_of, what_happened, who};
use crate::calls::{Failure, Parameters, Reply};
use crate::links;
use crate::report::controls::{pager, team_filter};
use crate::report::{Action, Block, Cell, Filter, Report};

/// Reads the log's filters from the URL. The dates are days in UTC, and both are included.
pub fn audit_filter(parameters: &Parameters) -> Reply<EventFilter> {
    let start_of = |name: &str| match parameters.get(name) {
        "" => Ok(None),
        text => match parse_date(text) {
            Some(date) => Ok(Some(date.midnight().assume_utc().unix_timestamp())),
            None => Err(Failure::Refused("A date must look like 2030-12-31.".into())),
        },
    };
    let topic = Some(parameters.get("topic").to_owned()).filter(|topic| !topic.is_empty());
    Ok(EventFilter {
        topic,
        from: start_of("from")?,
        until: start_of("until")?.map(|start| start + DAY),
        ..EventFilter::default()
    })
}

fn parse_date(text: &str) -> Option<Date> {
    let [year, month, day] = text.split('-').collect::<Vec<_>>()[..] else { return None };
    let month = Month::try_from(month.parse::<u8>().ok()?).ok()?;
    Date::from_calendar_date(year.parse().ok()?, month, day.parse().ok()?).ok()
}

pub(crate) async fn page(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let events = access.events(&audit_filter(parameters)?, &parameters.list_query()).await?;
    let mut rows = Vec::new();
    for event in &events.rows {
        let what = match event.topic.as_str() {
            "document" => {
                let Some(revision) = access.revision_if_kept(event.id).await? else { continue };
                Cell::link(
                    format!("{} {}", revision.usage.label, event.action),
                    links::change_set(event.change_set_id()),
                )
                .with(title_of(&revision))
            }
            "organisation" if event.action.starts_with("converted") => {
                Cell::link(format!("Organisation {}", event.action), links::change_set(event.change_set_id()))
                    .with(&event.subject)
            }
            _ if is_undoable(event) => {
                Cell::link(what_happened(event), links::change_set(event.change_set_id())).with(&event.subject)
            }
            "sign-in" => Cell::text(capitalised(&event.action)).with(format!("from {}", event.subject)),
            LIVE_STATE => Cell::text("Live state reported").with(event.subject.rsplit('/').next().unwrap_or_default()),
            _ => Cell::text(what_happened(event)).with(&event.subject),
        };
        rows.push(vec![
            what,
            Cell::text(&event.reason),
            who(event),
            Cell::text(event.organisation.clone().unwrap_or_default()),
            Cell::time(event.at),
        ]);
    }

    let mut blocks = vec![Block::Filters(filters(access, parameters).await?)];
    if rows.is_empty() {
        blocks.push(Block::Empty(Cell::text("Nothing matches. Try fewer filters.")));
    } else {
        blocks.push(Block::Table(["What", "Reason", "By", "Organisation", "When"].map(String::from).into(), rows));
        blocks.push(pager("/audit", parameters, &events));
    }
    let actions = vec![Action::Link(Cell::link("Export CSV", parameters.link("/export/audit.csv", "page", "")))];
    Ok(Report {
        title: "Audit log".into(),
        lead: "Who did what, and when.".into(),
        section: "/audit".into(),
        actions,
        blocks,
    })
}

async fn filters(access: &Access, parameters: &Parameters) -> Reply<Vec<Filter>> {
    let input = |name: &str, label: &str| Filter::text(name, label, parameters.get(name));
    let all = (String::new(), "All".to_owned());

    // Only administrators are offered the topics after the first two.
    let topic_count = if access.principal().role.administers() { TOPICS.len() } else { 2 };
    let mut topics = vec![all.clone()];
    let label = |topic: &str| if topic == "schedule" { capitalised(topic) } else { capitalised(topic) + "s" };
    topics.extend(TOPICS.iter().take(topic_count).chain(FLEET_TOPICS).map(|&topic| (topic.into(), label(topic))));
    topics.push((LIVE_STATE.into(), "Live state (not in All)".into()));

    let mut organisations = vec![all];
    for organisation in access.all_organisations().await? {
        organisations.push((organisation.domain, organisation.name));
    }
    let mut filters = vec![
        input("q", "Who, what or why"),
        Filter { options: topics, ..input("topic", "About") },
        Filter { options: organisations, ..input("organisation", "Organisation") },
    ];
    filters.extend(team_filter(access, None, parameters).await?);
    filters.extend([
        Filter { is_date: true, ..input("from", "From (UTC)") },
        Filter { is_date: true, ..input("until", "Until (UTC)") },
    ]);
    Ok(filters)
}
