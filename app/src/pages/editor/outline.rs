//! Helps the user around a long form, with its sections and their problem counts, a search for fields, and the list of
//! problems.

use common::model::{Field, Path};
use common::text::fold;
use common::validate::Problem;
use leptos::prelude::*;

use super::form::{FormBox, GENERAL, form_boxes, heading_path, is_section, top};
use super::notes::{MOST_SHOWN, severity_class};
use super::rows::plural;
use super::state::Editor;
use crate::widgets::not_ready;

pub fn outline(editor: Editor, template: Option<AnyView>) -> AnyView {
    let search = RwSignal::new(String::new());
    let found = move || matching_fields(editor, &search.get());
    let on_key = move |event: web_sys::KeyboardEvent| {
        if let Some(first) = untrack(found).into_iter().next().filter(|_| event.key() == "Enter") {
            editor.go_to(first);
        }
    };
    let entries = move || {
        if search.read().trim().is_empty() {
            return sections(editor);
        }
        let results: Vec<_> =
            found().into_iter().map(|path| entry(editor, editor.usage.label_of(&path), path, "", |_| false)).collect();
        if results.is_empty() {
            view! { <li class="help">"No field matches."</li> }.into_any()
        } else {
            results.into_any()
        }
    };
    view! {
        <aside class="outline" aria-label="Find your way">
            <input
                type="search"
                aria-label="Find a field"
                placeholder="Find a field"
                disabled=not_ready()
                on:input=move |event| search.set(event_target_value(&event))
                on:keydown=on_key
            />
            <nav aria-label="Sections">
                <ul class:searching=move || !search.read().trim().is_empty()>{entries}</ul>
            </nav>
            <div class="control">
                <input
                    type="checkbox"
                    role="switch"
                    id="show-details"
                    disabled=not_ready()
                    prop:checked=editor.show_details
                    on:change=move |event| editor.show_details.set(event_target_checked(&event))
                />
                <label for="show-details">"Show rarely used fields"</label>
            </div>
            {problem_list(editor)}
            {template}
        </aside>
    }
    .into_any()
}

fn sections(editor: Editor) -> AnyView {
    let (path, field) = top(editor);
    let form_box = |form_box: FormBox| match form_box {
        FormBox::Values { fields, .. } if fields.is_empty() => ().into_any(),
        FormBox::Values { heading, .. } => {
            let path = path.clone();
            entry(editor, heading.into(), heading_path(heading), "", move |at| {
                let own = if heading == GENERAL { "" } else { heading };
                let child = path.next_towards(at).and_then(|step| field.child(step.key));
                child.map_or(own.is_empty(), |child| !is_section(child) && child.heading == own)
            })
        }
        FormBox::Section(section) => section_entries(editor, path.clone(), section, ""),
    };
    form_boxes(editor, field).into_iter().map(form_box).collect_view().into_any()
}

/// Shows a section's entry and, for a section at the top level, the entries of the groups in it. Only those have a
/// `class`.
fn section_entries(editor: Editor, parent: Path, section: &'static Field, class: &'static str) -> AnyView {
    let inside = parent.child(section, 0);
    let around = parent.clone();
    let state = editor.watchers.add(move || {
        (!editor.is_hidden_as_rare(&around, section), class.is_empty() && editor.count(&around, section) > 0)
    });
    let entries = move || {
        let (is_shown, is_open) = state.get();
        let groups = section.children.iter().filter(|child| {
            is_open && is_section(child) && child.value.is_none() && !child.is_rows() && !editor.never_shows(child)
        });
        let groups = groups.map(|group| section_entries(editor, inside.clone(), group, "inner")).collect_view();
        is_shown.then(|| (section_entry(editor, &parent, section, class), groups))
    };
    entries.into_any()
}

fn section_entry(editor: Editor, parent: &Path, field: &'static Field, class: &'static str) -> AnyView {
    let label = if field.is_rows() { plural(field.label) } else { field.label.to_owned() };
    let around = parent.clone();
    entry(editor, label, parent.child(field, 0), class, move |at| {
        around.next_towards(at).is_some_and(|step| step.key == field.key)
    })
}

/// Shows a link to `path`, with a count of the problems at the paths that it `covers`.
fn entry(
    editor: Editor,
    label: String,
    path: Path,
    class: &'static str,
    covers: impl Fn(&Path) -> bool + Send + Sync + 'static,
) -> AnyView {
    let counts = editor.watchers.add(move || {
        let problems = editor.problems_where(&covers);
        (problems.len(), problems.iter().any(Problem::is_error))
    });
    let badge = move || {
        let (count, has_error) = counts.get();
        let class = if has_error { "count error" } else { "count warning" };
        (count > 0).then(|| view! { <span class=class>{count}</span> })
    };
    view! {
        <li class=class>
            <button type="button" disabled=not_ready() on:click=move |_| editor.go_to(path.clone())>
                <span>{label}</span>
                {badge}
            </button>
        </li>
    }
    .into_any()
}

fn matching_fields(editor: Editor, search: &str) -> Vec<Path> {
    let search = fold(search);
    let mut found = Vec::new();
    let mut pending = vec![(Path::default(), vec![&editor.usage.root])];
    while let Some((path, trail)) = pending.pop().filter(|_| found.len() < MOST_SHOWN) {
        let Some(&field) = trail.last() else { continue };
        let words = format!("{} {}", field.label, field.name()).to_lowercase();
        if trail.len() > 1
            && !field.label.is_empty()
            && !search.trim().is_empty()
            && search.split_whitespace().all(|word| words.contains(word))
        {
            found.push(path.clone());
        }
        // A usage may be recursive, so a field is not entered again from inside itself.
        let unseen = field
            .children
            .iter()
            .rev()
            .filter(|child| !child.is_live && !trail.iter().any(|outer| std::ptr::eq(*outer, *child)));
        pending.extend(unseen.map(|child| (path.child(child, 0), [trail.as_slice(), &[child]].concat())));
    }
    found
}

fn problem_list(editor: Editor) -> AnyView {
    let item = move |problem: Problem| {
        let place = if editor.show_xml.get() || editor.unreadable.read().is_some() {
            format!("Line {}, column {}", problem.position.line, problem.position.column)
        } else {
            editor.usage.label_of(&problem.path)
        };
        let class = severity_class(&problem);
        let message = problem.message.clone();
        view! {
            <li class=class>
                <button
                    type="button"
                    class="link"
                    disabled=not_ready()
                    on:click=move |_| editor.go_to_problem(&problem)
                >
                    {place}
                </button>
                <span>{message}</span>
            </li>
        }
    };
    let list = move || {
        let mut problems = editor.problems.get();
        problems.sort_by_key(|problem| !problem.is_error());
        let more = problems.len().saturating_sub(MOST_SHOWN);
        (!problems.is_empty()).then(|| {
            view! {
                <section class="problems" aria-label="Problems">
                    <h2>"Problems"</h2>
                    <ul>{problems.into_iter().take(MOST_SHOWN).map(item).collect_view()}</ul>
                    {(more > 0).then(|| view! { <p class="help">{format!("And {more} more.")}</p> })}
                </section>
            }
        })
    };
    list.into_any()
}
