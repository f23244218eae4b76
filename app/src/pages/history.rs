//! Shows a document's revisions, and the revisions in a change set.

use cms::{Access, EventFilter, Revision};
use common::address::Address;
use common::change::diff::{Change, Diff, diff};
use common::ids::ChangeSetId;
use common::text::capitalised;
use common::usage::{Subject, USER_PROFILE, Usage};
use common::wire::handsets::ReachQuery;
use common::wire::records::{Event, FLEET_TOPICS, ListQuery, Listing, PAGE_SIZE};
use common::wire::task::Task;
use common::xml::Document;

use super::handsets::reach::reach_cell;
use super::status;
use crate::calls::{Failure, Parameters, Reply};
use crate::context::Rights;
use crate::links;
use crate::report::controls::pager;
use crate::report::{Action, Block, Cell, Report};
use crate::widgets::{MOST_CHANGES, counted};

fn parsed(revision: Option<&Revision>) -> Option<Document> {
    Document::parse(revision?.body.as_deref()?).ok()
}

pub(crate) fn title_of(revision: &Revision) -> String {
    // An address book is titled by its address and is not parsed, as a handset can make it very large.
    let title = parsed(Some(revision).filter(|revision| revision.usage.subject != Subject::Personal))
        .map(|document| revision.usage.summary(&revision.address, &document).title);
    title.unwrap_or_else(|| revision.usage.title_at(&revision.address))
}

pub(crate) fn who(event: &Event) -> Cell {
    Cell::text(&event.actor).with(match event.channel.as_str() {
        "xcap" => "over XCAP",
        "cli" => "on the command line",
        "schedule" => "by the schedule",
        _ => "in the console",
    })
}

/// Says what a record of something other than a document tells of.
pub(crate) fn what_happened(event: &Event) -> String {
    match (event.topic.as_str(), event.action.as_str()) {
        ("schedule", "scheduled") => "Change scheduled".to_owned(),
        ("schedule", action) => format!("Scheduled change {action}"),
        (topic, action) => format!("{} {action}", capitalised(topic)),
    }
}

/// Tells whether undo can take back this record of something other than a document.
pub(crate) fn is_undoable(event: &Event) -> bool {
    match event.topic.as_str() {
        "user" => !matches!(event.action.as_str(), "created" | "unregistered"),
        "organisation" => event.action == "defaults changed",
        "schedule" => event.action != "held",
        topic => FLEET_TOPICS.contains(&topic),
    }
}

/// Returns the revisions of a page of a document's history, then the next few, which tell where the last one came from.
async fn revisions(access: &Access, filter: &EventFilter, events: &Listing<Event>) -> Reply<Vec<(Event, Revision)>> {
    let mut listed = events.rows.clone();
    if events.total > (events.page + 1) * PAGE_SIZE {
        let next = access.events(filter, &ListQuery { page: events.page + 1, ..ListQuery::default() }).await?;
        listed.extend(next.rows.into_iter().take(2));
    }
    let mut revisions = Vec::new();
    for event in listed {
        revisions.extend(access.revision_if_kept(event.id).await?.map(|revision| (event, revision)));
    }
    Ok(revisions)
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
    let revisions = revisions(access, &filter, &events).await?;
    for (event, revision) in revisions.iter().filter(|(event, _)| events.rows.iter().any(|row| row.id == event.id)) {
        // A change of ID deletes the document under one ID and creates it under another, and reads as one entry.
        let is_its_arrival =
            |(other, made): &(Event, Revision)| other.change_set == event.change_set && made.body.is_some();
        if revision.body.is_none() && revisions.iter().any(is_its_arrival) {
            continue;
        }
        let earlier = revisions.iter().find(|(other, _)| other.change_set < event.change_set).map(|(_, made)| made);
        let moved_from = earlier.filter(|earlier| earlier.address != revision.address && earlier.body.is_some());
        let is_current = current.as_ref().is_some_and(|info| info.revision == event.id);
        // Restoring a version under an earlier ID would make a second user or group.
        let is_here = revision.address == address;
        let mut actions = Vec::new();
        if is_here && revision.body.is_some() && !is_current && Rights::of(access).writes_at(revision.usage, &address) {
            let href = links::restore(revision.usage, &address, event.id);
            actions.push(Action::Link(Cell::link("Restore this version", href)));
        }
        actions.push(Action::Link(Cell::link("Change set", links::change_set(event.change_set_id()))));
        let remark = if is_current { " (current version)" } else { "" };
        let owner = revision.address.owner();
        let what = match moved_from {
            Some(old) => {
                Cell::text(format!("ID changed{remark}")).with(format!("from {} to {owner}", old.address.owner()))
            }
            None => Cell::text(format!("{} {}{remark}", revision.usage.label, event.action)).with(if is_here {
                String::new()
            } else {
                format!("under the ID {owner}")
            }),
        };
        let previous = moved_from.map(|old| old.id).or(revision.previous);
        blocks.push(entry(access, event, &Revision { previous, ..revision.clone() }, what, actions).await?);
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

pub(crate) async fn change_set(access: &Access, id: ChangeSetId, parameters: &Parameters) -> Reply<Report> {
    let filter =
        EventFilter { change_set: Some(id.number()), topic: Some("document".into()), ..EventFilter::default() };
    let events =
        access.events(&filter, &ListQuery { page: parameters.list_query().page, ..ListQuery::default() }).await?;
    let mut others = Vec::new();
    for &topic in ["user", "organisation"].iter().chain(FLEET_TOPICS) {
        let filter = EventFilter { topic: Some(topic.into()), ..filter.clone() };
        others.extend(access.events(&filter, &ListQuery::default()).await?.rows.into_iter().filter(is_undoable));
    }
    let first = events.rows.first().or(others.first());
    let first = first.ok_or_else(|| Failure::NotFound("There is no such change set.".into()))?;
    let mut blocks = vec![Block::Live(format!("/events?set={id}"), status::of_change_set(access, id.number()).await?)];
    if let Some(domain) = first.organisation.as_deref().filter(|_| events.total > 0) {
        let mut radios = ReachQuery::default();
        radios.change_set = Some(id.number());
        match reach_cell(access, domain, radios).await {
            // The history of an organisation outlasts it.
            Err(Failure::NotFound(_)) => {}
            reach => blocks.extend(reach?.map(|reach| Block::Facts(vec![reach]))),
        }
    }
    if !others.is_empty() {
        let row = |event: &Event| {
            let what = Cell::text(what_happened(event)).with(&event.subject);
            vec![what, Cell::text(&event.reason), who(event), Cell::time(event.at)]
        };
        let headings = ["What", "Reason", "By", "When"].map(String::from).into();
        blocks.push(Block::Table(headings, others.iter().map(row).collect()));
    }
    for event in &events.rows {
        let Some(revision) = access.revision_if_kept(event.id).await? else { continue };
        let what = Cell::link(title_of(&revision), links::history(revision.usage, &revision.address))
            .with(format!("{} {}", revision.usage.label, event.action));
        blocks.push(entry(access, event, &revision, what, Vec::new()).await?);
    }
    blocks.extend((events.total > 0).then(|| pager(&links::change_set(id), parameters, &events)));
    let undo = Action::Task {
        link: Cell::link("Undo this change set", "/".into()),
        question: "Undo this change set?".into(),
        task: Box::new(Task::Undo { change_set: id.number() }),
    };
    let actions = Vec::from_iter(access.principal().role.writes(&USER_PROFILE).then_some(undo));
    let lead = match events.total {
        0 => format!("Made by {}", first.actor),
        total => format!("{} written by {}", counted(total as usize, "document"), first.actor),
    };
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
    let unlisted = changes.split_off(changes.len().min(MOST_CHANGES)).len();
    let more = if is_pruned {
        " · the version before is no longer kept".into()
    } else if unlisted > 0 {
        format!(" · {} not shown", counted(unlisted, "more change"))
    } else {
        String::new()
    };
    let by = who(event);
    let who = Cell { text: format!(" · {} {}{more}", by.text, by.detail), ..Cell::time(event.at) }.with(&event.reason);
    Ok(Block::Entry { what, who, changes, outside_fields, actions })
}
