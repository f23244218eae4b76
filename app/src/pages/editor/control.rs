//! Shows the control for one value: a text box, a switch or a list of choices.

use std::sync::Arc;

use common::model::{Field, Need, Path, Start};
use common::validate::Problem;
use common::value::{self, ValueType};
use common::xml::Document;
use leptos::prelude::*;

use super::addresses::finish_address;
use super::departures;
use super::focus::{element_id, focus_first_of};
use super::notes::{extensions, problem_lines, spec_reference};
use super::state::Editor;
use crate::widgets::Picker;

#[derive(Clone, Copy)]
struct Control {
    editor: Editor,
    field: &'static Field,
    value_type: ValueType,
    path: StoredValue<Path>,
    /// This is the field's text in the document, or `None` if the field is absent.
    stored: RwSignal<Option<String>>,
    problems: RwSignal<Vec<Problem>>,
}

pub fn control(editor: Editor, path: Path, field: &'static Field, value_type: ValueType) -> AnyView {
    let index = path.steps().next_back().map_or(0, |step| step.index);
    let id = element_id(&path);
    let label = field.row_label(index);
    let spec_reference = spec_reference(editor, &path, field);
    let extensions = extensions(editor, path.clone());
    let path = StoredValue::new(path);
    let stored = editor.watchers.add(move || editor.with_item(&path.read_value(), |item| item.text().into_owned()));
    let problems = editor.watchers.add(move || editor.problems_where(|at| *at == *path.read_value()));
    let control = Control { editor, field, value_type, path, stored, problems };

    let input = match value_type {
        ValueType::Boolean | ValueType::Flag => control.switch(),
        ValueType::Choice(choices) => control.select(choices),
        _ => control.text_box(),
    };
    let bounds: Vec<_> =
        value_type.range().into_iter().chain((!field.unit.is_empty()).then(|| field.unit.into())).collect();
    let bounds = (!bounds.is_empty()).then(|| view! { <span class="bounds">{bounds.join(" ")}</span> });
    let is_optional = field.need != Need::Required || index > 0;
    let can_clear = editor.writable && is_optional && !field.is_list() && !matches!(value_type, ValueType::Flag);
    let clear = can_clear.then(|| control.clear_button());
    let notes_id = format!("{id}:notes");
    view! {
        <div class="field">
            <label for=id.clone()>{label}</label>
            <div class="control">{input} {bounds} {clear}</div>
            <div id=notes_id>
                {problem_lines(problems.into())}
                {(!field.help.is_empty()).then(|| view! { <p class="help">{field.help}</p> })}
            </div>
            {departures::note(editor, path.get_value())}
            {spec_reference}
            {extensions}
        </div>
    }
    .into_any()
}

impl Control {
    fn id(self) -> String {
        element_id(&self.path.read_value())
    }

    fn aria_invalid(self) -> Option<&'static str> {
        self.problems.read().iter().any(Problem::is_error).then_some("true")
    }

    fn set(self, value: Option<String>) {
        self.editor.set(&self.editor.begin_undo_step(), &self.path.read_value(), value);
    }

    fn absent_text(self) -> String {
        match self.field.absent_means {
            "" => "Not set".to_owned(),
            assumed => format!("Not set, so {}", self.value_type.display(assumed).to_lowercase()),
        }
    }

    fn text_box(self) -> AnyView {
        let Self { editor, field, value_type, path, stored, .. } = self;
        // While the box has the focus, these hold the document before the first keystroke and the text exactly as
        // typed.
        let base = StoredValue::new(None::<Arc<Document>>);
        let typed = RwSignal::new(None::<String>);
        let shown =
            move || typed.get().or_else(|| stored.get().map(|text| value_type.display(&text))).unwrap_or_default();

        let list = Picker::list_for(field);
        let suggest = move |text: String| {
            if list.is_some() {
                editor.picker.suggest(field, text);
            }
        };
        let on_input = move |event| {
            let text = event_target_value(&event);
            let start = base.get_value().unwrap_or_else(|| editor.begin_undo_step());
            let value = value_type.store(&text);
            let path = path.get_value();
            let stays_as_empty = field.is_list()
                || field.need == Need::Required
                || (value_type.may_be_empty() && editor.find(&start, &path).is_some());
            editor.set(&start, &path, Some(value).filter(|value| stays_as_empty || !value.is_empty()));
            base.set_value(Some(start));
            suggest(text.clone());
            typed.set(Some(text));
        };
        let given_name = StoredValue::new(None);
        let on_blur = move |_| {
            if let Some(before) = base.try_get_value().flatten().filter(|_| value_type.referent().is_some()) {
                finish_address(editor, &path.get_value(), &before, given_name);
            }
            base.try_set_value(None);
            typed.try_set(None);
            editor.picker.clear();
        };
        let example = matches!(field.start, Start::Example(_)).then(|| editor.seed.read_value().fill(field));
        let placeholder = move || match (stored.read().is_some(), &example) {
            (false, _) => self.absent_text(),
            (true, Some(example)) if !value_type.may_be_empty() || field.has_example_address() => {
                format!("Empty, e.g. {example}")
            }
            (true, _) => "Empty".to_owned(),
        };
        view! {
            <input
                type="text"
                id=self.id()
                value=untrack(shown)
                prop:value=shown
                placeholder=placeholder
                class:absent=move || stored.read().is_none()
                inputmode=matches!(value_type, ValueType::Integer { .. }).then_some("numeric")
                list=list
                autocomplete="off"
                autocapitalize="none"
                spellcheck="false"
                disabled=editor.locked
                aria-invalid=move || self.aria_invalid()
                aria-describedby=format!("{}:notes", self.id())
                on:focus=move |_| suggest(untrack(shown))
                on:input=on_input
                on:blur=on_blur
            />
        }
        .into_any()
    }

    fn switch(self) -> AnyView {
        let Self { editor, field, value_type, stored, .. } = self;
        let is_flag = matches!(value_type, ValueType::Flag);
        let is_on = move || {
            if is_flag {
                stored.read().is_some()
            } else {
                value::boolean(value_type.trim(stored.read().as_deref().unwrap_or(field.absent_means))) == Some(true)
            }
        };
        let turn = move |on: bool| self.set(if is_flag { on.then(String::new) } else { Some(on.to_string()) });
        let state = move || match stored.get().map(|text| value_type.display(&text)) {
            None if is_flag => "No".to_owned(),
            None => self.absent_text(),
            Some(shown) if shown.is_empty() => "Empty".to_owned(),
            Some(shown) => shown,
        };
        view! {
            <input
                type="checkbox"
                role="switch"
                id=self.id()
                checked=untrack(is_on)
                prop:checked=is_on
                class:absent=move || !is_flag && stored.read().is_none()
                disabled=editor.locked
                aria-invalid=move || self.aria_invalid()
                aria-describedby=format!("{0}:state {0}:notes", self.id())
                on:change=move |event| turn(event_target_checked(&event))
            />
            <span class="state" id=format!("{}:state", self.id())>
                {state}
            </span>
        }
        .into_any()
    }

    fn select(self, choices: &'static [(u32, &'static str)]) -> AnyView {
        let Self { editor, value_type, stored, .. } = self;
        let chosen = move || {
            stored.get().and_then(|text| value::choice(choices, value_type.trim(&text))).map(|(number, _)| number)
        };
        let option = move |&(number, label): &(u32, &'static str)| {
            view! {
                <option value=number selected=untrack(chosen) == Some(number)>
                    {label}
                </option>
            }
        };
        // The first option stands for whatever the document holds when that is none of the choices.
        let other = move || stored.get().map_or_else(|| self.absent_text(), |text| format!("“{text}”"));
        view! {
            <select
                id=self.id()
                prop:value=move || chosen().map(|number| number.to_string()).unwrap_or_default()
                disabled=editor.locked
                aria-invalid=move || self.aria_invalid()
                aria-describedby=format!("{}:notes", self.id())
                on:change=move |event| self.set(Some(event_target_value(&event)).filter(|value| !value.is_empty()))
            >
                <option value="" hidden=move || chosen().is_some()>
                    {other}
                </option>
                {choices.iter().map(option).collect_view()}
            </select>
        }
        .into_any()
    }

    fn clear_button(self) -> AnyView {
        let clear = move |_| {
            focus_first_of(vec![self.id()]);
            self.set(None);
        };
        view! {
            <button
                type="button"
                class="icon"
                title="Unset"
                aria-label=format!("Unset {}", self.field.label)
                hidden=move || self.stored.read().is_none()
                disabled=self.editor.locked
                on:click=clear
            >
                "×"
            </button>
        }
        .into_any()
    }
}
