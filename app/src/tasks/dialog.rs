//! Shows the dialog that previews a request, then applies it and shows its progress.

use common::wire::fleet::{Operation, Request};
use leptos::prelude::*;

use super::api::Outlook;
use super::planning::Planning;
use super::preview::{OnMend, documents_view, summary_view};
use super::questions::{choices_view, reading_view};
use crate::widgets::{Dialog, checkbox, reason_input, with_local_times};

/// Shows the dialog for a request. `on_done` gets the preview of what was done.
pub fn task_dialog(title: String, request: Request, on_done: Callback<Outlook>, on_close: Callback<()>) -> AnyView {
    let description = match &request.operation {
        Operation::Repair { repairs, .. } => repairs.first().map(|repair| repair.description().to_owned()),
        _ => None,
    };
    introduced_task_dialog(title, description, request, on_done, on_close)
}

/// Works like [`task_dialog`], and shows the introduction above the preview.
pub fn introduced_task_dialog(
    title: String,
    introduction: Option<String>,
    request: Request,
    on_done: Callback<Outlook>,
    on_close: Callback<()>,
) -> AnyView {
    let is_deletion = matches!(request.operation, Operation::Delete { .. });
    let description = introduction.map(|text| view! { <p>{with_local_times(text)}</p> });
    let planning = Planning::new(request, RwSignal::default());
    planning.preview_then(|_| ());
    let call = planning.call;
    let can_apply = Memo::new(move |_| planning.outlook.read().as_ref().is_some_and(|shown| shown.preview.can_apply));
    let is_previewed = Memo::new(move |_| planning.current().is_some());
    let label = move || match (is_previewed.get() || call.pending.get(), is_deletion) {
        (false, _) => "Preview again",
        (true, true) => "Delete",
        (true, false) => "Apply",
    };
    let confirm = move || match untrack(|| planning.current()) {
        Some(outlook) => call.send(planning.apply(&outlook), move |()| {
            on_done.run(Outlook { change_set: planning.change_set.get_untracked(), ..outlook })
        }),
        None => planning.preview_then(|_| ()),
    };
    let way_back = move || {
        (is_deletion && can_apply.get())
            .then(|| view! { <p class="help">"What is deleted can be brought back from the audit log."</p> })
    };
    view! {
        <Dialog
            title
            confirm=Signal::derive(label)
            blocked=Signal::derive(move || is_previewed.get() && (!can_apply.get() || planning.awaits_acceptance()))
            danger=is_deletion
            request=call
            on_confirm=confirm
            on_close
        >
            {description}
            {plan_view(planning)}
            {way_back}
            {move || can_apply.get().then(|| reason_input(planning.reason))}
        </Dialog>
    }
    .into_any()
}

/// Shows what the request would bring about, and asks what there is to decide.
pub fn plan_view(planning: Planning) -> AnyView {
    let Planning { outlook, accepts_danger, .. } = planning;
    let on_mend = use_context::<OnMend>();
    let is_save = matches!(planning.request.read_value().operation, Operation::Save { .. });
    // A form's review has shown the changes to its own document already.
    let documents = move || {
        let shown = outlook.get().filter(|shown| !(is_save && shown.consequences.is_plain_save))?;
        let is_all_there_is = !is_save && shown.consequences.sentences.is_empty();
        Some(documents_view(shown.preview, is_all_there_is))
    };
    let has_danger = Memo::new(move |_| planning.has_danger());
    let acceptance = move || {
        has_danger.get().then(|| {
            let help = "With this change, an emergency call could reach nobody, or a radio could fail to start.";
            let accept = Callback::new(move |is_ticked| accepts_danger.set(is_ticked));
            checkbox("accept-danger", "I accept the danger", help, accepts_danger.into(), accept)
        })
    };
    view! {
        {reading_view(planning)}
        {move || outlook.get().map(|shown| summary_view(shown, on_mend))}
        {choices_view(planning)}
        {documents}
        {acceptance}
        {move || progress_bar(planning)}
    }
    .into_any()
}

fn progress_bar(planning: Planning) -> Option<impl IntoView> {
    let (done, total) = planning.progress.get().unzip();
    let doing = match done.zip(total) {
        Some((done, total)) => format!("Writing {done} of {total}…"),
        None => "Checking…".to_owned(),
    };
    let is_busy = planning.call.pending.get();
    is_busy.then(|| view! { <label class="progress">{doing} <progress max=total value=done></progress></label> })
}
