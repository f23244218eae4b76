//! Shows a [`Board`].

use leptos::prelude::*;

use super::board::{Badge, Board, Panel, Part, Row, Tone};
use super::view::{blocks, buttons, cell, each};
use crate::tasks::{Command, command_button};
use crate::widgets::{page_header, with_local_times};

/// Shows the page. `own_buttons` stand in its header, after its commands.
pub fn board(Board { report, commands, parts: all }: Board, own_buttons: Option<AnyView>) -> AnyView {
    let actions = (command_buttons(commands, ""), own_buttons, buttons(report.actions));
    (page_header(report.title, report.lead, Some(actions.into_any())), blocks(report.blocks), parts(all)).into_any()
}

pub fn command_buttons(commands: Vec<Command>, class: &'static str) -> AnyView {
    each(commands, |command| command_button(command, class))
}

pub fn parts(parts: Vec<Part>) -> AnyView {
    each(parts, part)
}

fn part(part: Part) -> AnyView {
    match part {
        Part::Block(block) => blocks(vec![block]),
        Part::Table(headings, rows) => table(headings, rows),
        Part::Panel(Panel { title, link, commands, rows }) => view! {
            <section class="panel">
                <div class="panel-heading">
                    <h2>{title.clone()}</h2>
                    <div class="actions">{link.map(cell)} {command_buttons(commands, "link")}</div>
                </div>
                {list(title, rows, "", "quiet")}
            </section>
        }
        .into_any(),
        Part::Alarms(title, rows) => {
            view! { <div class="alarms">{list(title, rows, "notice finding grave", "")}</div> }.into_any()
        }
        Part::Columns(columns) => {
            let column = |inside| view! { <div class="column">{parts(inside)}</div> }.into_any();
            view! { <div class="side-by-side">{each(columns, column)}</div> }.into_any()
        }
    }
}

fn list(title: String, rows: Vec<Row>, row_class: &'static str, button_class: &'static str) -> AnyView {
    let row = |Row { cells, badges: marks, commands }| {
        view! {
            <li class=row_class>
                {each(cells, |one| view! { <p>{cell(one)}</p> }.into_any())}
                <div class="actions">{badges(marks)} {command_buttons(commands, button_class)}</div>
            </li>
        }
        .into_any()
    };
    view! { <ul aria-label=title>{each(rows, row)}</ul> }.into_any()
}

fn table(mut headings: Vec<String>, rows: Vec<Row>) -> AnyView {
    let has_badges = rows.iter().any(|row| !row.badges.is_empty());
    let has_commands = rows.iter().any(|row| !row.commands.is_empty());
    headings.extend(has_badges.then(|| "State".to_owned()));
    headings.extend(has_commands.then(|| "Actions".to_owned()));
    let data = |class: &'static str, inside: AnyView| view! { <td class=class>{inside}</td> }.into_any();
    let row = |row: Row| {
        let mut cells: Vec<_> = row.cells.into_iter().map(|one| data("", cell(one))).collect();
        cells.extend(has_badges.then(|| data("badges", badges(row.badges))));
        cells.extend(has_commands.then(|| data("row-actions", command_buttons(row.commands, "quiet"))));
        cells.into_any()
    };
    super::view::table_of(headings, rows.into_iter().map(row).collect())
}

fn badges(badges: Vec<Badge>) -> AnyView {
    each(badges, |Badge { text, tone }| {
        let class = match tone {
            Tone::Plain => "badge plain",
            Tone::Good => "badge calm",
            Tone::Warning => "badge",
            Tone::Grave => "badge grave",
        };
        view! { <span class=class>{with_local_times(text)}</span> }.into_any()
    })
}
