//! Shows a [`Command`]: its button, its questions, and then its preview.

use common::wire::fleet::Operation;
use common::wire::schedule::Timing;
use common::wire::task::File;
use leptos::prelude::*;

use super::answers::fill;
use super::{Command, Control, Form, Input, Next, Slot};
use crate::links;
use crate::tasks::api::Outlook;
use crate::tasks::dialog::introduced_task_dialog;
use crate::tasks::files::read_files;
use crate::tasks::outcome::announce_on_next_page;
use crate::widgets::{
    Dialog, ReferentInput, RequestState, SeveralReferents, Ticks, button, labelled, options, period_inputs, tick_list,
    with_local_times,
};

/// Shows the button, which has the class `usual_class` unless it is the page's primary one.
pub fn command_button(Command { label, is_primary, forms }: Command, usual_class: &'static str) -> AnyView {
    let is_open = RwSignal::new(false);
    let close = Callback::new(move |()| is_open.set(false));
    let dialog = move || is_open.get().then(|| untrack(|| command_dialog(forms.clone(), close)));
    (button(if is_primary { "primary" } else { usual_class }, label, move || is_open.set(true)), dialog).into_any()
}

/// Holds a form and its answers, which outlast the preview, so that cancelling that loses nothing.
#[derive(Clone)]
struct FilledForm {
    form: Form,
    answers: Vec<RwSignal<Vec<String>>>,
    timing: RwSignal<Timing>,
    file: RwSignal<Option<File>>,
}

pub fn command_dialog(forms: Vec<Form>, on_close: Callback<()>) -> AnyView {
    let has_questions = forms.iter().any(|form| !form.inputs.is_empty() || form.period.is_some());
    let Some(first) = forms.first() else { return ().into_any() };
    let title = first.title.clone();
    let domain = RwSignal::new(first.request.organisation.clone());
    let forms = StoredValue::new(forms.into_iter().map(FilledForm::new).collect::<Vec<_>>());
    let chosen = move || {
        let domain = domain.get();
        forms.read_value().iter().find(|filled| filled.form.request.organisation == domain).cloned()
    };
    let is_asking = RwSignal::new(has_questions);
    let dialog = move || {
        if !is_asking.get() {
            let back = if has_questions { Callback::new(move |()| is_asking.set(true)) } else { on_close };
            return untrack(|| chosen().map(|filled| filled.preview(has_questions, back))).into_any();
        }
        let domains: Vec<_> =
            forms.read_value().iter().map(|filled| filled.form.request.organisation.clone()).collect();
        let organisation = (domains.len() > 1).then(|| {
            let choices = domains.into_iter().map(|domain| (domain.clone(), domain)).collect();
            let on_change = Callback::new(move |chosen| domain.set(chosen));
            labelled("form-organisation", "Organisation", "", {
                select("form-organisation", choices, &domain.get_untracked(), on_change)
            })
        });
        let on_confirm = move || is_asking.set(false);
        let blocked = Signal::derive(move || chosen().is_some_and(|filled| filled.awaits_file()));
        untrack(|| {
            view! {
                <Dialog title=title.clone() confirm="Preview" blocked request=RequestState::new() on_confirm on_close>
                    {organisation}
                    {move || chosen().map(|filled| untrack(|| filled.questions()))}
                </Dialog>
            }
            .into_any()
        })
    };
    dialog.into_any()
}

impl FilledForm {
    fn new(form: Form) -> Self {
        let answers = form.inputs.iter().map(|input| RwSignal::new(input.initial.clone())).collect();
        Self { answers, timing: RwSignal::new(form.request.timing), file: RwSignal::new(None), form }
    }

    /// A file takes a moment to read after it has been chosen.
    fn awaits_file(&self) -> bool {
        self.form.inputs.iter().any(|input| input.slot == Slot::File) && self.file.read().is_none()
    }

    fn questions(self) -> AnyView {
        let Form { introduction, inputs, period, request, .. } = self.form;
        let domain = Signal::stored(Some(request.organisation));
        let mut parts = Vec::new();
        if !introduction.is_empty() {
            parts.push(view! { <p>{with_local_times(introduction)}</p> }.into_any());
        }
        for (index, (input, answers)) in inputs.into_iter().zip(self.answers).enumerate() {
            parts.push(question(format!("answer-{index}"), input, answers, self.file, domain));
        }
        parts.extend(period.map(|period| period_inputs(period, self.timing)));
        parts.into_any()
    }

    fn preview(self, has_asked: bool, on_close: Callback<()>) -> AnyView {
        let Form { title, introduction, inputs, mut request, next, .. } = self.form;
        request.timing = self.timing.get_untracked();
        if let (Operation::ImportHandsets { file, .. }, Some(chosen)) =
            (&mut request.operation, self.file.get_untracked())
        {
            *file = chosen;
        }
        let mut name = String::new();
        for (input, answers) in inputs.iter().zip(self.answers) {
            let mut answers: Vec<_> = answers.read_untracked().iter().map(|typed| typed.trim().to_owned()).collect();
            answers.retain(|answer| !answer.is_empty());
            if answers.is_empty() && !input.initial.is_empty() {
                answers.push(String::new());
            }
            if input.slot == Slot::Name {
                name = answers.concat();
            }
            fill(&mut request.operation, input.slot, answers);
        }
        let next = match next {
            Next::Reload => None,
            Next::Page(path) => Some(links::to(&path)),
            Next::PageByName(path) => Some(links::with_query(&links::to(&path), &[("name", &name)])),
        };
        let on_done = Callback::new(move |outlook: Outlook| announce_on_next_page(&outlook, next.as_deref()));
        let introduction = Some(introduction).filter(|text| !has_asked && !text.is_empty());
        introduced_task_dialog(title, introduction, request, on_done, on_close)
    }
}

fn question(
    id: String,
    input: Input,
    answers: RwSignal<Vec<String>>,
    file: RwSignal<Option<File>>,
    domain: Signal<Option<String>>,
) -> AnyView {
    let Input { control, label, help, is_required, choices, .. } = input;
    let initial = answers.read_untracked().first().cloned().unwrap_or_default();
    let on_input = Callback::new(move |typed: String| answers.set(vec![typed]));
    match control {
        Control::Text => {
            let input = view! {
                <input
                    type="text"
                    id=id.clone()
                    value=initial
                    required=is_required
                    autocomplete="off"
                    aria-describedby=format!("{id}-help")
                    on:input=move |event| on_input.run(event_target_value(&event))
                />
            };
            labelled(&id, &label, help, input.into_any())
        }
        Control::File => labelled(&id, &label, help, file_input(&id, file)),
        Control::Select => labelled(&id, &label, help, select(&id, choices, &initial, on_input)),
        Control::OneOf => tick_list(label, help, choices, answers, Ticks::One),
        Control::AnyOf => tick_list(label, help, choices, answers, Ticks::Any),
        Control::Pick(referent) => {
            view! { <ReferentInput id label help referent domain initial required=is_required on_input /> }.into_any()
        }
        Control::PickSeveral(referent) => {
            view! { <SeveralReferents id label help referent domain required=is_required answers /> }.into_any()
        }
    }
}

fn file_input(id: &str, file: RwSignal<Option<File>>) -> AnyView {
    let reading = RequestState::new();
    file.set(None);
    let read = move |event| {
        file.set(None);
        let chosen = event_target::<web_sys::HtmlInputElement>(&event).files();
        reading.send(read_files(chosen), move |files| file.set(files.into_iter().next()));
    };
    view! {
        <input
            type="file"
            id=id.to_owned()
            accept=".csv,.tsv,.txt,.xlsx,.xls,.ods"
            aria-describedby=format!("{id}-help")
            on:change=read
        />
        {reading.notice()}
    }
    .into_any()
}

fn select(id: &str, choices: Vec<(String, String)>, chosen: &str, on_change: Callback<String>) -> AnyView {
    view! {
        <select
            id=id.to_owned()
            aria-describedby=format!("{id}-help")
            on:change=move |event| on_change.run(event_target_value(&event))
        >
            {options(choices, chosen)}
        </select>
    }
    .into_any()
}
