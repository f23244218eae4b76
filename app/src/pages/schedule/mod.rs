//! Shows the changes that are scheduled or held, on a page of their own and on the overview.

pub(crate) mod incidents;

use cms::Access;
use common::wire::fleet::Operation;
use common::wire::schedule::{EntryKind, ScheduleRecord};

use crate::calls::{Parameters, Reply};
use crate::context::Rights;
use crate::links;
use crate::report::board::{Board, Panel, Part, Row};
use crate::report::controls::{chosen_organisation, page_of, pager};
use crate::report::{Block, Cell, Report};
use crate::tasks::{Command, Form};
use crate::widgets::for_a_sentence;

const ENTRIES_ON_THE_OVERVIEW: usize = 5;

pub(crate) async fn page(access: &Access, parameters: &Parameters) -> Reply<Board> {
    let (domain, choice) = chosen_organisation(access, parameters).await?;
    let entries = access.schedule(&domain).await?;
    let held = held_rows(access, &domain, &entries);
    let shown = page_of(entries.into_iter().filter(|entry| entry.held.is_none()).collect(), parameters);
    let row = |entry: &ScheduleRecord| {
        let cells =
            [what(entry), Cell::text(for_a_sentence(entry.due_at)), Cell::text(&entry.author).with(&entry.reason)];
        Row::new(cells).offering(commands(access, &domain, entry))
    };

    let mut parts = Vec::from_iter(choice.map(|choice| Part::Block(Block::Question(vec![choice], "Show".into()))));
    parts.extend(held_part(held));
    if shown.rows.is_empty() {
        let hint = "Give a move, a membership or an incident group a start or an end, and it shows here.";
        parts.push(Part::Block(Block::Empty(Cell::text("Nothing is waiting for its time.").with(hint))));
    } else {
        parts.push(Part::table(&["What", "When", "By"], shown.rows.iter().map(row).collect()));
        parts.push(Part::Block(pager("/schedule", parameters, &shown)));
    }
    let lead = "Changes that start and end by themselves. One that cannot be made safely is held.".into();
    Ok(Board {
        report: Report { title: "Schedule".into(), lead, section: "/schedule".into(), ..Report::default() },
        commands: Vec::from_iter(incidents::new_incident_group(access, Some(&domain)).await?.map(Command::primary)),
        parts,
    })
}

pub(crate) fn held_rows(access: &Access, domain: &str, entries: &[ScheduleRecord]) -> Vec<Row> {
    let row = |entry: &ScheduleRecord| {
        let cause = entry.held.as_ref()?;
        let detail = format!("{cause}\nDue {}, scheduled by {}.", for_a_sentence(entry.due_at), entry.author);
        let cell = Cell::text(format!("Held: {}", entry.sentence)).with(detail);
        Some(Row::new([cell]).offering(commands(access, domain, entry)))
    };
    entries.iter().filter_map(row).collect()
}

pub(crate) fn held_part(rows: Vec<Row>) -> Option<Part> {
    (!rows.is_empty()).then(|| Part::Alarms("Held changes".into(), rows))
}

/// Lists the next few entries, if there are any.
pub(crate) fn coming_up(domain: &str, entries: &[ScheduleRecord]) -> Option<Part> {
    let waiting: Vec<_> = entries.iter().filter(|entry| entry.held.is_none()).collect();
    let row = |entry: &&ScheduleRecord| Row::new([Cell::text(&entry.sentence).with(for_a_sentence(entry.due_at))]);
    let rows = waiting.iter().take(ENTRIES_ON_THE_OVERVIEW).map(row).collect();
    let link = Some(Cell::link(format!("All {} on the schedule", waiting.len()), links::within("/schedule", domain)));
    (!waiting.is_empty()).then(|| Part::Panel(Panel { title: "Coming up".into(), link, rows, commands: Vec::new() }))
}

fn what(entry: &ScheduleRecord) -> Cell {
    let existing_group = entry.group.as_deref().filter(|_| entry.kind != EntryKind::IncidentStart);
    Cell { href: existing_group.map(links::members), ..Cell::text(&entry.sentence) }
}

fn commands(access: &Access, domain: &str, entry: &ScheduleRecord) -> Vec<Command> {
    let rights = Rights::of(access);
    if !rights.supervises() {
        return Vec::new();
    }
    let id = entry.id;
    let form = |title: &str, operation| Form::new(title, domain, operation);
    let mut commands = vec![form("Make this change now?", Operation::RunEntry { id }).button("Run now")];
    match entry.group.as_ref().filter(|_| entry.kind == EntryKind::IncidentEnd) {
        Some(group) => commands.push(incidents::extend(domain, group, "this incident group", entry.due_at)),
        None => commands.push(form("Take this off the schedule?", Operation::CancelEntry { id }).button("Cancel")),
    }
    if entry.kind == EntryKind::IncidentEnd && rights.role.administers() {
        commands.push(form("Keep this group for good?", Operation::CancelEntry { id }).button("Cancel"));
    }
    commands
}
