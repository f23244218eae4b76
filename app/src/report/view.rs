//! Shows a [`Report`].

use common::change::diff::Diff;
use leptos::prelude::*;

use super::live::{listen, status_view};
use super::{Action, Block, Cell, Filter, Paste, Report};
use crate::links;
use crate::tasks::request_button;
use crate::widgets::{self, changes_table, page_header, timestamp, with_local_times};

pub fn report(Report { title, lead, actions, blocks: all, .. }: Report) -> AnyView {
    (page_header(title, lead, Some(buttons(actions))), blocks(all)).into_any()
}

pub fn each<T>(items: Vec<T>, view: impl FnMut(T) -> AnyView) -> AnyView {
    items.into_iter().map(view).collect::<Vec<_>>().into_any()
}

pub fn blocks(blocks: Vec<Block>) -> AnyView {
    each(blocks, block)
}

fn block(block: Block) -> AnyView {
    match block {
        Block::Heading(heading) => view! { <h2>{cell(heading)}</h2> }.into_any(),
        Block::Empty(hint) => view! { <p class="empty">{cell(hint)}</p> }.into_any(),
        Block::Table(headings, rows) => table(headings, rows),
        Block::Tiles(cells) => tiles(cells),
        Block::Card(inside) => boxed("card", blocks(inside)),
        Block::SideBySide(inside) => boxed("side-by-side", blocks(inside)),
        Block::Warning(what, places) => warning(what, places),
        Block::Entry { what, who, changes, outside_fields, actions } => view! {
            <article class="card">
                <div class="page-header">
                    <div>
                        <h2>{cell(what)}</h2>
                        <p class="lead">{cell(who)}</p>
                    </div>
                    <div class="actions">{buttons(actions)}</div>
                </div>
                {changes_table(Diff { changes, outside_fields })}
            </article>
        }
        .into_any(),
        Block::Columns(values) => column_chart(values),
        Block::Bars(values) => bar_chart(values),
        Block::Filters(filters) => question(filters, "Apply".into()),
        Block::Question(filters, button) => question(filters, button),
        Block::Paste(paste) => paste_form(paste),
        Block::Alarm(what) => view! {
            <p class="notice error check" role="alert">
                {cell(what)}
            </p>
        }
        .into_any(),
        Block::Facts(facts) => {
            view! { <ul class="facts check">{each(facts, |fact| view! { <li>{cell(fact)}</li> }.into_any())}</ul> }
                .into_any()
        }
        Block::Live(events, status) => {
            let status = RwSignal::new(status);
            listen(links::to(&events), status, Callback::new(drop));
            status_view(status)
        }
        Block::Matrix(matrix) => super::matrix::matrix(matrix),
        Block::Pager(range, links) => view! {
            <nav class="pager" aria-label="Pages">
                <span>{range}</span>
                {buttons(links.into_iter().map(Action::Link).collect())}
            </nav>
        }
        .into_any(),
    }
}

fn table(headings: Vec<String>, rows: Vec<Vec<Cell>>) -> AnyView {
    let data = |one| view! { <td>{cell(one)}</td> }.into_any();
    table_of(headings, rows.into_iter().map(|cells| each(cells, data)).collect())
}

/// Each of the rows is its `<td>` elements.
pub fn table_of(headings: Vec<String>, rows: Vec<AnyView>) -> AnyView {
    let heading = |label| view! { <th scope="col">{label}</th> }.into_any();
    let row = |cells: AnyView| view! { <tr>{cells}</tr> }.into_any();
    view! {
        <div class="table">
            <table>
                <thead>
                    <tr>{each(headings, heading)}</tr>
                </thead>
                <tbody>{each(rows, row)}</tbody>
            </table>
        </div>
    }
    .into_any()
}

fn tiles(tiles: Vec<Cell>) -> AnyView {
    let tile = |tile: Cell| {
        view! {
            <a class="tile" href=href(&tile)>
                <strong>{tile.text.clone()}</strong>
                <span>{tile.detail.clone()}</span>
            </a>
        }
        .into_any()
    };
    view! { <div class="tiles">{each(tiles, tile)}</div> }.into_any()
}

fn warning(what: Cell, places: Vec<Cell>) -> AnyView {
    let places = each(places, |place| view! { <li>{cell(place)}</li> }.into_any());
    boxed(
        "notice warning check",
        view! {
            <p>{cell(what)}</p>
            <ul>{places}</ul>
        }
        .into_any(),
    )
}

fn bar_chart(values: Vec<(Cell, u32)>) -> AnyView {
    let most = values.iter().map(|(_, value)| *value).max();
    let bar = |(name, value): (Cell, u32)| {
        view! {
            <li>
                <span>{cell(name)}</span>
                <progress aria-hidden="true" max=most value=value></progress>
                <span>{value}</span>
            </li>
        }
        .into_any()
    };
    view! { <ul class="bars">{each(values, bar)}</ul> }.into_any()
}

fn paste_form(Paste { action, name, label, button }: Paste) -> AnyView {
    view! {
        <form class="stack" method="post" action=links::to(&action)>
            <div class="field">
                <label for=name.clone()>{label.text}</label>
                <textarea id=name.clone() name=name rows="4" spellcheck="false" required></textarea>
                <p class="help">{label.detail}</p>
            </div>
            <div class="actions">
                <button>{button}</button>
            </div>
        </form>
    }
    .into_any()
}

fn question(filters: Vec<Filter>, button: String) -> AnyView {
    view! {
        <form class="filters labelled" method="get">
            {each(filters, filter)}
            <button>{button}</button>
        </form>
    }
    .into_any()
}

fn boxed(class: &'static str, inside: AnyView) -> AnyView {
    view! { <div class=class>{inside}</div> }.into_any()
}

fn href(cell: &Cell) -> Option<String> {
    cell.href.as_deref().map(links::to)
}

pub fn cell(cell: Cell) -> AnyView {
    let text = match href(&cell) {
        Some(href) => view! { <a href=href>{with_local_times(cell.text)}</a> }.into_any(),
        // Empty text is rendered as a space, which would keep a table's cell from counting as empty.
        None if cell.text.is_empty() => ().into_any(),
        None => with_local_times(cell.text),
    };
    let detail =
        (!cell.detail.is_empty()).then(|| view! { <span class="detail">{with_local_times(cell.detail)}</span> });
    (cell.time.map(timestamp), text, detail).into_any()
}

pub fn buttons(actions: Vec<Action>) -> AnyView {
    each(actions, |action| match action {
        Action::Link(link) => view! {
            <a class="button" href=href(&link)>
                {link.text.clone()}
            </a>
        }
        .into_any(),
        Action::Task { link, question, task } => {
            let next = href(&link).unwrap_or_default();
            request_button("", link.text, question, (*task).into(), Callback::new(move |_| links::go_to(&next)))
        }
    })
}

fn filter(Filter { name, label, value, is_date, options }: Filter) -> AnyView {
    if label.is_empty() {
        return view! { <input type="hidden" name=name value=value /> }.into_any();
    }
    let input = if options.is_empty() {
        let input_type = if is_date { "date" } else { "search" };
        view! { <input type=input_type id=name.clone() name=name.clone() value=value /> }.into_any()
    } else {
        view! {
            <select id=name.clone() name=name.clone()>
                {widgets::options(options, &value)}
            </select>
        }
        .into_any()
    };
    view! {
        <div class="field">
            <label for=name>{label}</label>
            {input}
        </div>
    }
    .into_any()
}

/// Draws the columns as SVG, because the content security policy allows no inline style to give a box its height.
fn column_chart(values: Vec<(String, u32)>) -> AnyView {
    let most = u64::from(values.iter().map(|(_, value)| *value).max().unwrap_or(0).max(1));
    let column = |(label, value): (String, u32)| {
        let height = (u64::from(value) * 100).div_ceil(most).max(1);
        view! {
            <li aria-label=format!("{label}: {value}")>
                <span>{if value == 0 { String::new() } else { value.to_string() }}</span>
                <svg viewBox="0 0 1 100" preserveAspectRatio="none" aria-hidden="true">
                    <rect width="1" y=100 - height height=height></rect>
                </svg>
                <span>{label.rsplit('-').next().map(str::to_owned)}</span>
            </li>
        }
        .into_any()
    };
    view! { <ul class="columns">{each(values, column)}</ul> }.into_any()
}
