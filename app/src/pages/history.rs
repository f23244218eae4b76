//! A document's revisions, a change set, and the audit log.

use cms::{Access, DAY, EventFilter, Revision};
use common::address::Address;
use common::change::diff::{Change, Diff, diff};
use common::usage::{Subject, USER_PROFILE, Usage};
use common::wire::records::{Event, LIVE_STATE, ListQuery, TOPICS};
use common::wire::task::Task;
use common::xml::Document;

use crate::calls::{Failure, Parameters, Reply};
use crate::links;
use crate::report::controls::pager;
use crate::report::{Action, Block, Cell, Filter, Report};
use crate::widgets::{MOST_CHANGES, counted};

fn parsed(revision: Option<&Revision>) -> Option<Document> {
    Document::parse(revision?.body.as_deref()?).ok()
}

pub(crate) fn title_of(revision: &Revision) -> String {
    // An address book goes by its address, and a handset can make it very long to parse.
    let title = parsed(Some(revision).filter(|revision| revision.usage.subject != Subject::Personal))
        .map(|document| revision.usage.summary(&revision.address, &document).title);
    title.unwrap_or_else(|| revision.usage.title_at(&revision.address))
}

pub(crate) fn who(event: &Event) -> Cell {
    Cell::text(&event.actor).with(match event.channel.as_str() {
        "xcap" => "over XCAP",
        "cli" => "on the command line",
        _ => "in the console",
    })
}

pub(crate) async fn of_document(access: &Access, usage: &'static Usage, parameters: &Parameters) -> Reply<Report> {
    let address = Address::new(usage.auid, Some(parameters.get("xui")), parameters.get("name"));
    let filter = EventFilter { document: Some(address.clone()), ..EventFilter::default() };
    let events =
        access.events(&filter, &ListQuery { page: parameters.list_query().page, ..ListQuery::default() }).await?;
    let current = match access.document_if_any(&address).await {
        // A deleted user's telephone number is nobody's any more, but their history is still the organisation's.
        Err(cms::Error::Forbidden) if events.total > 0 => None,
        current => current?.map(|stored| stored.info),
    };
    let mut blocks = Vec::new();
    for event in &events.rows {
        let Some(revision) = access.revision_if_kept(event.id).await? else { continue };
        let is_current = current.as_ref().is_some_and(|info| info.revision == event.id);
        let can_restore = revision.body.is_some() && !is_current && access.principal().role.writes(revision.usage);
        let restore = can_restore.then(|| {
            Action::Link(Cell::link("Restore this version", links::restore(revision.usage, &address, event.id)))
        });
        let actions = restore
            .into_iter()
            .chain([Action::Link(Cell::link("Change set", links::change_set(event.change_set)))])
            .collect();
        let what = Cell::text(format!(
            "{} {}{}",
            revision.usage.label,
            event.action,
            if is_current { " (current version)" } else { "" }
        ));
        blocks.push(entry(access, event, &revision, what, actions).await?);
    }
    if blocks.is_empty() {
        return Err(Failure::NotFound("There is no such document.".into()));
    }
    blocks.push(pager(&format!("{}/history", links::documents(usage)), parameters, &events));
    let title =
        format!("History of {}", current.as_ref().map_or_else(|| usage.title_at(&address), |info| info.title.clone()));
    let actions = Vec::from_iter(current.map(|_| Action::Link(Cell::link("Open", links::document(usage, &address)))));
    Ok(Report { title, lead: address.owner().to_owned(), section: links::documents(usage), actions, blocks })
}

pub(crate) async fn change_set(access: &Access, id: i64, parameters: &Parameters) -> Reply<Report> {
    let filter = EventFilter { change_set: Some(id), topic: Some("document".into()), ..EventFilter::default() };
    let events =
        access.events(&filter, &ListQuery { page: parameters.list_query().page, ..ListQuery::default() }).await?;
    let first = events.rows.first().ok_or_else(|| Failure::NotFound("There is no such change set.".into()))?;
    let mut blocks = vec![Block::Live(format!("/events?set={id}"), super::status::of_change_set(access, id).await?)];
    for event in &events.rows {
        let Some(revision) = access.revision_if_kept(event.id).await? else { continue };
        let what = Cell::link(title_of(&revision), links::history(revision.usage, &revision.address));
        blocks.push(
            entry(
                access,
                event,
                &revision,
                what.with(format!("{} {}", revision.usage.label, event.action)),
                Vec::new(),
            )
            .await?,
        );
    }
    blocks.push(pager(&links::change_set(id), parameters, &events));
    let undo = Action::Task {
        link: Cell::link("Undo this change set", "/".into()),
        question: "Undo this change set?".into(),
        task: Box::new(Task::Undo { change_set: id }),
    };
    let actions = Vec::from_iter(access.principal().role.writes(&USER_PROFILE).then_some(undo));
    let lead = format!("{} written by {}", counted(events.total as usize, "document"), first.actor);
    Ok(Report { title: format!("Change set {id}"), lead, section: "/audit".into(), actions, blocks })
}

async fn entry(access: &Access, event: &Event, revision: &Revision, what: Cell, actions: Vec<Action>) -> Reply<Block> {
    let previous = match revision.previous {
        Some(previous) => access.revision_if_kept(previous).await?,
        None => None,
    };
    let is_pruned = revision.previous.is_some() && previous.is_none();
    let before = previous.as_ref().and_then(|previous| previous.template.clone());
    let bytes = previous.iter().chain([revision]).filter_map(|version| version.body.as_ref()).map(String::len).sum();
    let own = revision.clone();
    let compare = move || Some(diff(own.usage, Some(&parsed(previous.as_ref())?), &parsed(Some(&own))?));
    let Diff { mut changes, outside_fields } = access.compute(bytes, compare).await?.unwrap_or_default();
    if revision.body.is_some() && !is_pruned && before != revision.template {
        changes.insert(
            0,
            Change { path: Default::default(), label: "Template".into(), before, after: revision.template.clone() },
        );
    }
    let more = changes.split_off(changes.len().min(MOST_CHANGES)).len();
    let more = match more {
        _ if is_pruned => " · the version before is no longer kept".into(),
        0 => String::new(),
        _ => format!(" · {} not shown", counted(more, "more change")),
    };
    let by = who(event);
    let who = Cell { text: format!(" · {} {}{more}", by.text, by.detail), ..Cell::time(event.at) }.with(&event.reason);
    Ok(Block::Entry { what, who, changes, outside_fields, actions })
}

/// The dates are days in UTC, both included.
pub fn audit_filter(parameters: &Parameters) -> Reply<EventFilter> {
    let start_of = |name: &str| {
        let given = Some(parameters.get(name)).filter(|date| !date.is_empty());
        let parse = |date: &str| {
            let [year, month, day] = date.split('-').collect::<Vec<_>>()[..] else { return None };
            time::Date::from_calendar_date(
                year.parse().ok()?,
                month.parse::<u8>().ok()?.try_into().ok()?,
                day.parse().ok()?,
            )
            .ok()
        };
        let start =
            given.map(|date| parse(date).ok_or_else(|| Failure::Refused("A date must look like 2030-12-31.".into())));
        start.transpose().map(|date| date.map(|date| date.midnight().assume_utc().unix_timestamp()))
    };
    let topic = Some(parameters.get("topic").to_owned()).filter(|topic| !topic.is_empty());
    Ok(EventFilter {
        topic,
        from: start_of("from")?,
        until: start_of("until")?.map(|start| start + DAY),
        ..EventFilter::default()
    })
}

pub(crate) async fn audit(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let events = access.events(&audit_filter(parameters)?, &parameters.list_query()).await?;
    let mut rows = Vec::new();
    for event in &events.rows {
        let what = match event.topic.as_str() {
            "document" => {
                let Some(revision) = access.revision_if_kept(event.id).await? else { continue };
                Cell::link(format!("{} {}", revision.usage.label, event.action), links::change_set(event.change_set))
                    .with(title_of(&revision))
            }
            "organisation" if event.action.starts_with("converted") => {
                Cell::link(format!("Organisation {}", event.action), links::change_set(event.change_set))
                    .with(&event.subject)
            }
            "sign-in" => Cell::text(capitalised(&event.action)).with(format!("from {}", event.subject)),
            LIVE_STATE => Cell::text("Live state reported").with(event.subject.rsplit('/').next().unwrap_or_default()),
            topic => Cell::text(format!("{} {}", capitalised(topic), event.action)).with(&event.subject),
        };
        rows.push(vec![
            what,
            Cell::text(&event.reason),
            who(event),
            Cell::text(event.organisation.clone().unwrap_or_default()),
            Cell::time(event.at),
        ]);
    }

    let input = |name: &str, label: &str| Filter::text(name, label, parameters.get(name));
    let with_all = |options: Vec<(String, String)>| [vec![(String::new(), "All".into())], options].concat();
    let topics = TOPICS.iter().take(if access.principal().role.administers() { TOPICS.len() } else { 2 });
    let organisations =
        access.all_organisations().await?.into_iter().map(|organisation| (organisation.domain, organisation.name));
    let filters = vec![
        input("q", "Who, what or why"),
        Filter {
            options: with_all(
                topics
                    .map(|&topic| (topic.into(), capitalised(topic) + "s"))
                    .chain([(LIVE_STATE.into(), "Live state (not in All)".into())])
                    .collect(),
            ),
            ..input("topic", "About")
        },
        Filter { options: with_all(organisations.collect()), ..input("organisation", "Organisation") },
        Filter { is_date: true, ..input("from", "From (UTC)") },
        Filter { is_date: true, ..input("until", "Until (UTC)") },
    ];
    let blocks = match rows.is_empty() {
        true => vec![Block::Filters(filters), Block::Empty(Cell::text("Nothing matches. Try fewer filters."))],
        false => vec![
            Block::Filters(filters),
            Block::Table(["What", "Reason", "By", "Organisation", "When"].map(String::from).into(), rows),
            pager("/audit", parameters, &events),
        ],
    };
    let actions = vec![Action::Link(Cell::link("Export CSV", parameters.link("/export/audit.csv", ("page", ""))))];
    Ok(Report {
        title: "Audit log".into(),
        lead: "Who did what, and when.".into(),
        section: "/audit".into(),
        actions,
        blocks,
    })
}

fn capitalised(text: &str) -> String {
    text.split_at_checked(1).map(|(first, rest)| first.to_uppercase() + rest).unwrap_or_default()
}
