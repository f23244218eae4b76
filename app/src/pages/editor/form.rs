//! Lays out the one form for every kind of document from the field model.

use common::change::edit::Edit;
use common::model::{Field, Need, Path, Prominence};
use leptos::prelude::*;

use super::control::control;
use super::departures;
use super::focus::{element_id, focus_first_of};
use super::notes::{MOST_SHOWN, extensions, problems_at, spec_reference};
use super::rows::rows;
use super::state::Editor;

/// Says where in the document, and how deep on the page, a part of the form is.
#[derive(Clone)]
pub struct FormLocation {
    pub editor: Editor,
    pub path: Path,
    pub depth: usize,
}

impl FormLocation {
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

    /// Shows a button that adds the field's next occurrence here.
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

/// Returns the path and the field whose children are the form's sections, inside any unlabelled wrappers.
pub fn top(editor: Editor) -> (Path, &'static Field) {
    let mut path = Path::default();
    let mut field = &editor.usage.root;
    let has_something = |child: &&Field| !(child.label.is_empty() && child.children.is_empty());
    while let [wrapper] = field.children.iter().filter(has_something).collect::<Vec<_>>()[..]
        && wrapper.label.is_empty()
    {
        path = path.child(wrapper, 0);
        field = wrapper;
    }
    (path, field)
}

pub fn is_section(field: &Field) -> bool {
    (field.value.is_none() || field.is_list()) && !field.label.is_empty()
}

/// Describes one of the boxes at the top level of the form.
pub enum FormBox {
    /// Gathers the single values that share a heading.
    Values {
        heading: &'static str,
        fields: Vec<&'static Field>,
    },
    Section(&'static Field),
}

pub const GENERAL: &str = "General";

/// Returns the box of general values, then the others in the order in which the usage first mentions them.
pub fn form_boxes(editor: Editor, top: &'static Field) -> Vec<FormBox> {
    let mut boxes = vec![FormBox::Values { heading: GENERAL, fields: Vec::new() }];
    for field in top.children.iter().filter(|field| !editor.never_shows(field)) {
        if is_section(field) {
            boxes.push(FormBox::Section(field));
            continue;
        }
        let heading = if field.heading.is_empty() { GENERAL } else { field.heading };
        let has_heading =
            |other: &FormBox| matches!(other, FormBox::Values { heading: known, .. } if *known == heading);
        match boxes.iter_mut().find(|other| has_heading(other)) {
            Some(FormBox::Values { fields, .. }) => fields.push(field),
            _ => boxes.push(FormBox::Values { heading, fields: vec![field] }),
        }
    }
    boxes
}

/// Returns a path that stands for a box of values, so that the outline can go to the box as it does to a field.
pub fn heading_path(heading: &str) -> Path {
    if heading == GENERAL { Path::default() } else { heading.replace(' ', "-").as_str().into() }
}

pub fn form(editor: Editor) -> AnyView {
    let (path, field) = top(editor);
    let location = FormLocation { editor, path, depth: 0 };
    let form_box = |form_box: FormBox| match form_box {
        FormBox::Section(field) => occurrences(&location, field),
        FormBox::Values { heading, fields } => values_box(&location, heading, fields),
    };
    form_boxes(editor, field).into_iter().map(form_box).collect_view().into_any()
}

fn values_box(location: &FormLocation, heading: &'static str, fields: Vec<&'static Field>) -> AnyView {
    let editor = location.editor;
    // The elements around the whole form have no box, so their problems and extensions go in the general one.
    let wrappers = std::iter::successors((heading == GENERAL).then(|| location.path.clone()), Path::parent);
    let notes = wrappers.map(|path| (problems_at(editor, path.clone()), extensions(editor, path))).collect_view();
    let fields = fields.into_iter().map(|field| occurrences(location, field)).collect_view();
    view! {
        <div class="group card" role="group" aria-label=heading id=element_id(&heading_path(heading)) tabindex="-1">
            <div class="group-header">
                <h2>{heading}</h2>
            </div>
            {notes}
            <div class="fields">{fields}</div>
        </div>
    }
    .into_any()
}

/// Shows what is inside one occurrence of a field: its own control if it has a value, and its children.
pub fn contents(location: &FormLocation, field: &'static Field) -> AnyView {
    let Some(value_type) = field.value else {
        let mut inside = Vec::new();
        for child in field.children {
            flatten_into(&mut inside, location, child);
        }
        // Values come first: below a group, they would seem to belong to it.
        let (groups, values): (Vec<_>, Vec<_>) = inside.into_iter().partition(|field| field.is_section);
        return values.into_iter().chain(groups).map(|field| field.view).collect_view().into_any();
    };
    let own = control(location.editor, location.path.clone(), field, value_type);
    if field.children.is_empty() {
        return own;
    }
    let editor = location.editor;
    let path = location.path.clone();
    let location = location.clone();
    let present = editor.watchers.add(move || editor.with_item(&path, |_| ()).is_some());
    let attributes =
        move || present.get().then(|| field.children.iter().map(|child| occurrences(&location, child)).collect_view());
    (own, attributes).into_any()
}

struct FieldView {
    is_section: bool,
    view: AnyView,
}

/// Adds the field's view to `views`. An element without a label has no box, so its children are added in its place.
fn flatten_into(views: &mut Vec<FieldView>, parent: &FormLocation, field: &'static Field) {
    if !field.label.is_empty() {
        return views.push(FieldView { is_section: is_section(field), view: occurrences(parent, field) });
    }
    let location = FormLocation { depth: parent.depth, ..parent.child(field, 0) };
    let notes =
        (problems_at(location.editor, location.path.clone()), extensions(location.editor, location.path.clone()));
    let view = view! { <div class="wrapper-notes">{notes}</div> }.into_any();
    views.push(FieldView { is_section: false, view });
    for child in field.children {
        flatten_into(views, &location, child);
    }
}

/// Shows all occurrences of a field in `parent`, and the means to add one.
fn occurrences(parent: &FormLocation, field: &'static Field) -> AnyView {
    if parent.editor.never_shows(field) {
        return ().into_any();
    }
    if field.label.is_empty() {
        let mut views = Vec::new();
        flatten_into(&mut views, &FormLocation { depth: parent.depth + 1, ..parent.clone() }, field);
        return views.into_iter().map(|field| field.view).collect_view().into_any();
    }
    if field.is_rare {
        return rare_occurrences(parent, field);
    }
    shown_occurrences(parent, field)
}

/// Shows a rarely used field only when the document has it or the user has asked for such fields.
fn rare_occurrences(parent: &FormLocation, field: &'static Field) -> AnyView {
    let location = parent.clone();
    let FormLocation { editor, path, .. } = parent.clone();
    let hiding = editor.watchers.add(move || (editor.is_hidden_as_rare(&path, field), editor.show_details.get()));
    // A field that is shown stays until "Show rarely used fields" is switched. Otherwise emptying its value would take
    // the control from under the cursor.
    let shown_and_details = Memo::new(move |before: Option<&(bool, bool)>| {
        let (is_hidden, show_details) = hiding.get();
        let stays = before == Some(&(true, show_details));
        (stays || !is_hidden, show_details)
    });
    let is_shown = Memo::new(move |_| shown_and_details.get().0);
    (move || is_shown.get().then(|| untrack(|| shown_occurrences(&location, field)))).into_any()
}

fn shown_occurrences(parent: &FormLocation, field: &'static Field) -> AnyView {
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
    let location = parent.clone();
    let each = view! {
        <For each=move || 0..shown.get().min(MOST_SHOWN) key=|index| *index let:index>
            {match field.value {
                Some(_) => contents(&location.child(field, index), field),
                None => group(&location, field, index),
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
            let text = format!("The form shows the first {MOST_SHOWN} “{}”. The rest are in the XML tab.", field.label);
            view! { <p class="notice another">{text}</p> }
        })
    };
    (each, cut, more).into_any()
}

/// Shows the box of a group, with its heading.
pub fn frame(
    location: &FormLocation,
    field: &'static Field,
    label: String,
    action: Option<AnyView>,
    inside: AnyView,
) -> AnyView {
    view! {
        <div
            class="group"
            class:card=location.depth == 1
            role="group"
            aria-label=label.clone()
            id=element_id(&location.path)
            tabindex="-1"
        >
            <div class="group-header">
                {location.heading(label.clone())} {spec_reference(location.editor, &location.path, field)} {action}
            </div>
            {(!field.help.is_empty()).then(|| view! { <p class="help">{field.help}</p> })}
            {departures::note(location.editor, location.path.clone())}
            {inside}
        </div>
    }
    .into_any()
}

fn group(parent: &FormLocation, field: &'static Field, index: usize) -> AnyView {
    let location = parent.child(field, index);
    let label = field.row_label(index);
    let editor = location.editor;
    let path = location.path.clone();
    let add_button = add_button_id(&parent.path, field);
    let removable = editor.writable && (index > 0 || !(field.need == Need::Required || field.is_wrapper()));
    let remove = move |_| {
        focus_first_of(vec![add_button.clone()]);
        editor.edit(&Edit::Remove { path: path.clone() });
    };
    // Removing an expected group gives a warning, so that is offered only with the rarely used fields.
    let hides_remove = move || index == 0 && field.need == Need::Expected && !editor.show_details.get();
    let remove = removable.then(|| {
        view! {
            <button
                type="button"
                class="quiet"
                aria-label=format!("Remove {label}")
                hidden=hides_remove
                disabled=editor.locked
                on:click=remove
            >
                "Remove"
            </button>
        }
        .into_any()
    });
    let inside = view! {
        {problems_at(editor, location.path.clone())}
        <div class="fields">{contents(&location, field)}</div>
        {extensions(editor, location.path.clone())}
    };
    frame(&location, field, label, remove, inside.into_any())
}

fn absent_group(parent: &FormLocation, field: &'static Field) -> AnyView {
    let location = parent.child(field, 0);
    let inside = view! {
        {problems_at(location.editor, location.path.clone())}
        <p class="absent-group">
            <span>"Not in this document."</span>
            {parent.add_button(field, "", format!("Add “{}”", field.label))}
        </p>
    };
    frame(&location, field, field.label.to_owned(), None, inside.into_any())
}
