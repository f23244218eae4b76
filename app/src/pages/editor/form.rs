//! The one form for every kind of document, laid out from the field model.

use common::change::edit::Edit;
use common::model::{Field, Need, Path, Prominence};
use leptos::prelude::*;

use super::control::control;
use super::focus::{element_id, focus_first_of};
use super::notes::{MOST_SHOWN, extensions, problems_at, small_print};
use super::rows::rows;
use super::state::Editor;

/// Where in the document, and how deep on the page, a part of the form is.
#[derive(Clone)]
pub struct Place {
    pub editor: Editor,
    pub path: Path,
    pub depth: usize,
}

impl Place {
    pub fn child(&self, field: &Field, index: usize) -> Self {
        Self { editor: self.editor, path: self.path.child(field, index), depth: self.depth + 1 }
    }

    pub fn heading(&self, text: String) -> AnyView {
        match self.depth {
            0 | 1 => view! { <h2>{text}</h2> }.into_any(),
            2 => view! { <h3>{text}</h3> }.into_any(),
            _ => view! { <h4>{text}</h4> }.into_any(),
        }
    }

    /// A button that adds the field's next occurrence here.
    pub fn add_button(&self, field: &'static Field, class: &'static str, label: String) -> Option<AnyView> {
        let Self { editor, path, .. } = self.clone();
        let id = add_button_id(&path, field);
        let add = move |_| {
            let path = path.child(field, untrack(|| editor.count(&path, field)));
            editor.edit(&Edit::Insert { path: path.clone() });
            editor.go_to(path);
        };
        editor.writable.then(|| {
            view! {
                <button type="button" class=class id=id disabled=editor.locked on:click=add>
                    {label}
                </button>
            }
            .into_any()
        })
    }
}

pub fn add_button_id(parent: &Path, field: &Field) -> String {
    format!("add:{parent}/{}", field.key)
}

/// The path and field whose children are the form's sections, inside any unlabelled wrappers.
pub fn top(editor: Editor) -> (Path, &'static Field) {
    let mut path = Path::default();
    let mut field = &editor.usage.root;
    let has_something = |child: &&Field| !(child.label.is_empty() && child.children.is_empty());
    while let [wrapper] = field.children.iter().filter(has_something).collect::<Vec<_>>()[..]
        && wrapper.label.is_empty()
    {
        (path, field) = (path.child(wrapper, 0), wrapper);
    }
    (path, field)
}

pub fn is_section(field: &Field) -> bool {
    (field.value.is_none() || field.is_list()) && !field.label.is_empty()
}

/// One of the form's boxes.
pub enum Part {
    /// The values with this heading.
    Values(&'static str, Vec<&'static Field>),
    Section(&'static Field),
}

pub const GENERAL: &str = "General";

/// The general values, then the other parts in the order in which the description first has them.
pub fn parts(editor: Editor, top: &'static Field) -> Vec<Part> {
    let mut parts = vec![Part::Values(GENERAL, Vec::new())];
    for field in top.children.iter().filter(|field| !editor.hides(field)) {
        let heading = if field.heading.is_empty() { GENERAL } else { field.heading };
        match parts.iter_mut().find(|part| matches!(part, Part::Values(known, _) if *known == heading)) {
            _ if is_section(field) => parts.push(Part::Section(field)),
            Some(Part::Values(_, fields)) => fields.push(field),
            _ => parts.push(Part::Values(heading, vec![field])),
        }
    }
    parts
}

/// What stands for the box of some values where a field's path is wanted.
pub fn heading_path(heading: &str) -> Path {
    if heading == GENERAL { Path::default() } else { heading.replace(' ', "-").as_str().into() }
}

pub fn form(editor: Editor) -> AnyView {
    let (path, field) = top(editor);
    let place = Place { editor, path, depth: 0 };
    let part = |part: Part| match part {
        Part::Section(field) => occurrences(&place, field),
        Part::Values(heading, fields) => {
            let wrappers = std::iter::successors((heading == GENERAL).then(|| place.path.clone()), Path::parent);
            view! {
                <div
                    class="group card"
                    role="group"
                    aria-label=heading
                    id=element_id(&heading_path(heading))
                    tabindex="-1"
                >
                    <div class="group-header">
                        <h2>{heading}</h2>
                    </div>
                    {wrappers.map(|path| (problems_at(editor, path.clone()), extensions(editor, path))).collect_view()}
                    <div class="fields">
                        {fields.into_iter().map(|field| occurrences(&place, field)).collect_view()}
                    </div>
                </div>
            }
            .into_any()
        }
    };
    parts(editor, field).into_iter().map(part).collect_view().into_any()
}

/// What is inside one occurrence of a field: its own control if it has a value, and its children.
pub fn contents(place: &Place, field: &'static Field) -> AnyView {
    let Some(value_type) = field.value else {
        let mut inside = Vec::new();
        field.children.iter().for_each(|child| unwrap_into(&mut inside, place, child));
        // Values come first: below a group, they would seem to belong to it.
        let (groups, values): (Vec<_>, Vec<_>) = inside.into_iter().partition(|(is_section, _)| *is_section);
        return values.into_iter().chain(groups).map(|(_, view)| view).collect_view().into_any();
    };
    let own = control(place.editor, place.path.clone(), field, value_type);
    if field.children.is_empty() {
        return own;
    }
    let editor = place.editor;
    let path = place.path.clone();
    let place = place.clone();
    let present = editor.watchers.add(move || editor.with_item(&path, |_| ()).is_some());
    let attributes =
        move || present.get().then(|| field.children.iter().map(|child| occurrences(&place, child)).collect_view());
    (own, attributes).into_any()
}

/// An element without a label has no box, so its fields stand among its siblings. Each comes with whether it is a section.
fn unwrap_into(views: &mut Vec<(bool, AnyView)>, parent: &Place, field: &'static Field) {
    if !field.label.is_empty() {
        return views.push((is_section(field), occurrences(parent, field)));
    }
    let place = Place { depth: parent.depth, ..parent.child(field, 0) };
    let notes = (problems_at(place.editor, place.path.clone()), extensions(place.editor, place.path.clone()));
    views.push((false, view! { <div class="wrapper-notes">{notes}</div> }.into_any()));
    field.children.iter().for_each(|child| unwrap_into(views, &place, child));
}

/// All occurrences of a field in `parent`, and the means to add one.
fn occurrences(parent: &Place, field: &'static Field) -> AnyView {
    if parent.editor.hides(field) {
        return ().into_any();
    }
    if field.label.is_empty() {
        let mut views = Vec::new();
        unwrap_into(&mut views, &Place { depth: parent.depth + 1, ..parent.clone() }, field);
        return views.into_iter().map(|(_, view)| view).collect_view().into_any();
    }
    if field.is_rare {
        let place = parent.clone();
        let Place { editor, path, .. } = parent.clone();
        let is_tucked_away = editor.watchers.add(move || (editor.tucks_away(&path, field), editor.show_details.get()));
        // Once shown it stays, so that emptying a value does not take the control from under the cursor.
        let is_shown = Memo::new(move |was: Option<&(bool, bool)>| {
            let (is_tucked_away, details) = is_tucked_away.get();
            (was == Some(&(true, details)) || !is_tucked_away, details)
        });
        let is_shown = Memo::new(move |_| is_shown.get().0);
        return (move || is_shown.get().then(|| untrack(|| shown_occurrences(&place, field)))).into_any();
    }
    shown_occurrences(parent, field)
}

fn shown_occurrences(parent: &Place, field: &'static Field) -> AnyView {
    if field.is_rows() {
        return rows(parent, field);
    }
    let editor = parent.editor;
    let path = parent.path.clone();
    let shown = editor.watchers.add(move || {
        let count = editor.count(&path, field);
        let on_request =
            || editor.show_details.get() || !editor.problems_where(|at| *at == path.child(field, 0)).is_empty();
        match field.prominence {
            Prominence::Detail if !on_request() => 0,
            Prominence::Legacy if !on_request() => count,
            _ if field.value.is_some() || field.is_wrapper() => count.max(1),
            _ => count,
        }
    });
    let place = parent.clone();
    let each = view! {
        <For each=move || 0..shown.get().min(MOST_SHOWN) key=|index| *index let:index>
            {match field.value {
                Some(_) => contents(&place.child(field, index), field),
                None => group(&place, field, index),
            }}
        </For>
    };
    if field.value.is_some() || field.is_wrapper() {
        return each.into_any();
    }
    let parent = parent.clone();
    let any = Memo::new(move |_| shown.get() > 0);
    let is_only_child = editor.usage.field(&parent.path).is_some_and(|parent| parent.children.len() == 1);
    let more = move || match (any.get(), field.is_list()) {
        (false, _) => Some(absent_group(&parent, field)),
        (true, true) if is_only_child || editor.show_details.get() => {
            parent.add_button(field, "another", format!("Add another “{}”", field.label))
        }
        (true, _) => None,
    };
    let is_cut = Memo::new(move |_| shown.get() > MOST_SHOWN);
    let cut = move || {
        is_cut.get().then(|| {
            view! {
                <p class="notice another">
                    {format!(
                        "The form shows the first {MOST_SHOWN} “{}”. The rest are in the XML tab.",
                        field.label,
                    )}
                </p>
            }
        })
    };
    (each, cut, more).into_any()
}

/// The box of a group or a list, with its heading.
pub fn frame(place: &Place, field: &'static Field, label: String, action: Option<AnyView>, inside: AnyView) -> AnyView {
    view! {
        <div
            class="group"
            class:card=place.depth == 1
            role="group"
            aria-label=label.clone()
            id=element_id(&place.path)
            tabindex="-1"
        >
            <div class="group-header">
                {place.heading(label.clone())} {small_print(place.editor, &place.path, field)} {action}
            </div>
            {(!field.help.is_empty()).then(|| view! { <p class="help">{field.help}</p> })}
            {super::departures::note(place.editor, place.path.clone())}
            {inside}
        </div>
    }
    .into_any()
}

fn group(parent: &Place, field: &'static Field, index: usize) -> AnyView {
    let place = parent.child(field, index);
    let label = field.row_label(index);
    let editor = place.editor;
    let path = place.path.clone();
    let add_button = add_button_id(&parent.path, field);
    let removable = editor.writable && (index > 0 || !(field.need == Need::Required || field.is_wrapper()));
    let remove = move |_| {
        focus_first_of(vec![add_button.clone()]);
        editor.edit(&Edit::Remove { path: path.clone() });
    };
    let is_unwise = move || index == 0 && field.need == Need::Expected && !editor.show_details.get();
    let remove = removable.then(|| {
        view! {
            <button
                type="button"
                class="quiet"
                aria-label=format!("Remove {label}")
                hidden=is_unwise
                disabled=editor.locked
                on:click=remove
            >
                "Remove"
            </button>
        }
        .into_any()
    });
    let inside = view! {
        {problems_at(editor, place.path.clone())}
        <div class="fields">{contents(&place, field)}</div>
        {extensions(editor, place.path.clone())}
    };
    frame(&place, field, label, remove, inside.into_any())
}

fn absent_group(parent: &Place, field: &'static Field) -> AnyView {
    let place = parent.child(field, 0);
    let inside = view! {
        {problems_at(place.editor, place.path.clone())}
        <p class="absent-group">
            <span>"Not in this document."</span>
            {parent.add_button(field, "", format!("Add “{}”", field.label))}
        </p>
    };
    frame(&place, field, field.label.to_owned(), None, inside.into_any())
}
