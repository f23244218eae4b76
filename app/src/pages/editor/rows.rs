//! Shows a list in the form as compact rows to add, remove and reorder. A long list shows a page at a time.

use std::ops::Range;

use common::change::edit::Edit;
use common::model::{Field, Path};
use leptos::prelude::*;

use super::departures;
use super::focus::{element_id, focus_first_of};
use super::form::{FormLocation, add_button_id, contents};
use super::notes::{extensions, problems_at, spec_reference};
use crate::widgets::{in_sentence, not_ready};

const ROWS_PER_PAGE: usize = 25;

pub fn rows(parent: &FormLocation, field: &'static Field) -> AnyView {
    let editor = parent.editor;
    let path = StoredValue::new(parent.path.clone());
    let count = editor.watchers.add(move || editor.count(&path.read_value(), field));
    let turned_to = RwSignal::new(0);
    Effect::new(move || {
        let wanted = editor.wanted_field.get();
        if let Some(step) = path.read_value().next_towards(&wanted)
            && step.key == field.key
        {
            turned_to.set(step.index / ROWS_PER_PAGE);
        }
    });
    let page = Memo::new(move |_| turned_to.get().min(count.get().saturating_sub(1) / ROWS_PER_PAGE));
    let shown = move || shown_rows(page, count);
    let pager = pager(page, count, turned_to);

    let first = parent.child(field, 0);
    let is_empty = Memo::new(move |_| count.get() == 0);
    let first_path = first.path.clone();
    let none = move || {
        is_empty.get().then(|| {
            view! {
                <div id=element_id(&first_path) tabindex="-1">
                    {field.value.map(|_| view! { <p class="help">{field.help}</p> })}
                    <p class="help">"None."</p>
                    {problems_at(editor, first_path.clone())}
                </div>
            }
        })
    };

    // A list that is all there is in its group goes under the group's heading.
    let siblings = editor.usage.field(&parent.path).map_or(&[][..], |parent| parent.children);
    let is_shown = |sibling: &&Field| !sibling.is_attribute() && !sibling.is_rare && !sibling.label.is_empty();
    let is_unwrapped = editor.usage.field(&parent.path).is_some_and(|parent| parent.label.is_empty());
    let needs_heading = field.is_rare || is_unwrapped || siblings.iter().filter(is_shown).count() > 1;
    let header = needs_heading.then(|| {
        view! {
            <div class="group-header">
                {first.heading(plural(field.label))} {spec_reference(editor, &first.path, field)}
            </div>
            {(field.value.is_none() && !field.help.is_empty()).then(|| view! { <p class="help">{field.help}</p> })}
        }
    });
    let location = parent.clone();
    view! {
        <div class="list" class:group=needs_heading class:card=first.depth == 1>
            {header}
            {departures::note(editor, first.path.clone())}
            {none}
            <For each=shown key=|index| *index let:index>
                {row(&location, field, index, count)}
            </For>
            <div class="list-footer">
                {parent.add_button(field, "", format!("Add {}", in_sentence(field.label)))} {pager}
            </div>
        </div>
    }
    .into_any()
}

/// Returns the indexes of the rows on the page.
fn shown_rows(page: Memo<usize>, count: RwSignal<usize>) -> Range<usize> {
    page.get() * ROWS_PER_PAGE..count.get().min((page.get() + 1) * ROWS_PER_PAGE)
}

/// Shows the buttons that turn the pages, while the list has more than one.
fn pager(page: Memo<usize>, count: RwSignal<usize>, turned_to: RwSignal<usize>) -> impl IntoView {
    let shown = move || shown_rows(page, count);
    let not_ready = not_ready();
    let is_long = Memo::new(move |_| count.get() > ROWS_PER_PAGE);
    move || {
        is_long.get().then(|| {
            view! {
                <span class="pager">
                    {move || format!("{} to {} of {}", shown().start + 1, shown().end, count.get())}
                    <button
                        type="button"
                        disabled=move || not_ready.get() || page.get() == 0
                        on:click=move |_| turned_to.set(page.get() - 1)
                    >
                        "Previous"
                    </button>
                    <button
                        type="button"
                        disabled=move || not_ready.get() || shown().end == count.get()
                        on:click=move |_| turned_to.set(page.get() + 1)
                    >
                        "Next"
                    </button>
                </span>
            }
        })
    }
}

pub fn plural(label: &str) -> String {
    match label.split_once(" of ") {
        Some((head, rest)) => format!("{} of {rest}", plural(head)),
        None if label.ends_with('s') => format!("{label}es"),
        None => label.strip_suffix('y').map_or_else(|| format!("{label}s"), |stem| format!("{stem}ies")),
    }
}

fn row(parent: &FormLocation, field: &'static Field, index: usize, count: RwSignal<usize>) -> AnyView {
    let location = parent.child(field, index);
    let label = field.row_label(index);
    let editor = location.editor;
    let tools = row_tools(parent, field, index, count);
    // A row that is just a value is its control, which has the ID, the label and the notes.
    let is_group = field.value.is_none();
    let notes =
        is_group.then(|| (problems_at(editor, location.path.clone()), extensions(editor, location.path.clone())));
    view! {
        <div
            class="row"
            role=is_group.then_some("group")
            aria-label=is_group.then(|| label.clone())
            id=is_group.then(|| element_id(&location.path))
            tabindex="-1"
        >
            <div class="row-body">
                <div class="fields">{contents(&location, field)}</div>
                {notes}
            </div>
            {tools}
        </div>
    }
    .into_any()
}

/// Shows the buttons that move and remove a row, to those who may change the document.
fn row_tools(
    parent: &FormLocation,
    field: &'static Field,
    index: usize,
    count: RwSignal<usize>,
) -> Option<impl IntoView + use<>> {
    let editor = parent.editor;
    let label = field.row_label(index);
    let list = StoredValue::new(parent.path.clone());
    let path_of = move |index: usize| list.read_value().child(field, index);
    let button_id = |name: &str, path: Path| format!("{name}:{path}");

    let move_button = |name: &'static str, symbol: &'static str, to: Option<usize>| {
        let target = move || to.filter(|&to| to < count.get());
        let click = move |_| {
            let Some(to) = untrack(target) else { return };
            editor.edit(&Edit::Move { path: path_of(index), to });
            editor.wanted_field.set(path_of(to));
            focus_first_of([name, "up", "down"].map(|name| button_id(name, path_of(to))).into());
        };
        view! {
            <button
                type="button"
                class="icon"
                id=button_id(name, path_of(index))
                aria-label=format!("Move {label} {name}")
                title=format!("Move {name}")
                disabled=move || editor.locked.get() || target().is_none()
                on:click=click
            >
                {symbol}
            </button>
        }
    };
    let remove = move |_| {
        focus_first_of(vec![button_id("remove", path_of(index)), add_button_id(&list.read_value(), field)]);
        editor.edit(&Edit::Remove { path: path_of(index) });
    };
    editor.writable.then(|| {
        view! {
            <div class="row-tools">
                {move_button("up", "↑", index.checked_sub(1))} {move_button("down", "↓", Some(index + 1))}
                <button
                    type="button"
                    class="quiet"
                    id=button_id("remove", path_of(index))
                    aria-label=format!("Remove {label}")
                    disabled=editor.locked
                    on:click=remove
                >
                    "Remove"
                </button>
            </div>
        }
    })
}
