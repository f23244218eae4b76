//! Previews a task, then applies it and shows its progress.

use common::wire::import::{Import, Layout};
use common::wire::task::{Mendable, Obstacle, Preview, Sample, Task};
use futures_util::StreamExt;
use leptos::prelude::*;

use super::api;
use super::layout::{Answer, layouts_view};
use crate::calls::{Failure, Reply};
use crate::tasks::api::Step;
use crate::widgets::{Dialog, Request, TextInput, button, changes_table, counted};

/// Provided by a page that can open an invalid file in the form.
#[derive(Clone, Copy)]
pub struct OnMend(pub Callback<Mendable>);

/// An import has calls of its own, as the user has a say in how its files are read.
type Work = Result<Import, Box<Task>>;

async fn preview_of(work: Work) -> Reply<(Preview, Vec<Layout>)> {
    match work {
        Ok(import) => api::preview_import(import).await,
        Err(task) => Ok((api::preview_task(*task).await?, Vec::new())),
    }
}

/// `on_done` gets what was done. `on_close` gets the failure that the dialog was showing, if any.
pub fn task_dialog(
    title: String,
    task: Task,
    on_done: Callback<Preview>,
    on_close: Callback<Option<Failure>>,
) -> AnyView {
    let request = Request::new();
    let task = StoredValue::new(Import::of_task(task));
    let reason = RwSignal::new(String::new());
    let preview = RwSignal::new(None::<Preview>);
    let progress = RwSignal::new(None::<(usize, usize)>);
    let layouts = RwSignal::new(Vec::new());
    // Set when the user has said something that the latest request for a preview does not have.
    let is_stale = RwSignal::new(false);
    let look = move || {
        request.send(preview_of(task.get_value()), move |(seen, understood)| {
            if !is_stale.get_untracked() {
                preview.set(Some(seen));
                layouts.set(understood);
            }
        });
    };
    Effect::new(move || {
        if is_stale.get() && !request.pending.get() {
            is_stale.set(false);
            look();
        }
    });
    let look_again_with = move |change: &dyn Fn(&mut Import)| {
        task.update_value(|work| work.iter_mut().for_each(change));
        preview.set(None);
        is_stale.set(true);
    };
    let confirm = move || match preview.get_untracked() {
        Some(seen) => {
            let call = apply(task.get_value(), seen.fingerprint.clone(), reason.get_untracked(), progress);
            // After a failure the preview may be out of date, so the button asks for a new one.
            let call = async move { call.await.inspect_err(|_| drop(preview.try_set(None))) };
            request.send(call, move |()| on_done.run(seen));
        }
        None => look(),
    };
    let put_in_order = move || look_again_with(&|import| import.put_in_order = true);
    let on_answer =
        Callback::new(move |answer: Answer| look_again_with(&|import| answer.put_into(&mut import.reading)));
    let questions = move || {
        let encoding = task.read_value().as_ref().ok().and_then(|import| import.reading.encoding.clone());
        layouts_view(layouts.get(), encoding, on_answer)
    };
    let offer = move || {
        let has_misordered = preview.read().as_ref().is_some_and(|seen| seen.has_misordered);
        has_misordered.then(|| view! { <p>{button("", "Put the elements in order", put_in_order)}</p> })
    };
    let on_mend = use_context::<OnMend>();
    let can_apply = Memo::new(move |_| preview.read().as_ref().is_some_and(|seen| seen.can_apply));
    let busy = move || {
        let (done, total) = progress.get().filter(|_| preview.read().is_some()).unzip();
        let doing = done
            .zip(total)
            .map_or_else(|| "Checking…".to_owned(), |(done, total)| format!("Writing {done} of {total}…"));
        request
            .pending
            .get()
            .then(|| view! { <label class="progress">{doing} <progress max=total value=done></progress></label> })
    };
    let dialog = view! {
        <Dialog
            title
            confirm=Signal::derive(move || {
                if preview.read().is_none() && !request.pending.get() { "Preview again" } else { "Apply" }
            })
            blocked=Signal::derive(move || preview.read().is_some() && !can_apply.get())
            request
            on_confirm=confirm
            on_close=move || on_close.run(request.failure.get_untracked())
        >
            {questions}
            {move || preview.get().map(|seen| summary(seen, on_mend))}
            {offer}
            {move || {
                can_apply
                    .get()
                    .then(|| {
                        view! {
                            <TextInput
                                name="reason"
                                label="Reason (optional)"
                                help="Kept in the history."
                                value=reason
                                optional=true
                            />
                        }
                    })
            }}
            {busy}
        </Dialog>
    };
    look();
    dialog.into_any()
}

async fn apply(
    work: Work,
    fingerprint: String,
    reason: String,
    progress: RwSignal<Option<(usize, usize)>>,
) -> Reply<()> {
    let steps = match work {
        Ok(import) => api::apply_import(import, fingerprint, reason).await?,
        Err(task) => api::apply_task(*task, fingerprint, reason).await?,
    };
    let mut stream = std::pin::pin!(steps.into_inner());
    let mut text = String::new();
    while let Some(Ok(chunk)) = stream.next().await {
        text += &chunk;
        while let Some((line, rest)) = text.split_once('\n') {
            match crate::calls::from_json(line) {
                Ok(Step::Writing(done, total)) => drop(progress.try_set(Some((done, total)))),
                Ok(Step::Ended(outcome)) => return outcome,
                Err(_) => {}
            }
            text = rest.to_owned();
        }
    }
    Err(Failure::Refused(
        "The connection broke, but the server carries on. The history shows whether it has finished.".into(),
    ))
}

fn summary(preview: Preview, on_mend: Option<OnMend>) -> AnyView {
    let is_stopped = !preview.obstacles.is_empty();
    let headline = match is_stopped {
        true => {
            format!("Nothing can be changed until this is mended: {}.", counted(preview.obstacles.len(), "problem"))
        }
        false if !preview.can_apply => format!("There is nothing to change. Documents: {}.", preview.counts()),
        false if preview.samples.is_empty() => "No document changes.".to_owned(),
        false => format!("Documents: {}.", preview.counts()),
    };
    let unlisted = (preview.created + preview.changed + preview.deleted).saturating_sub(preview.samples.len());
    let obstacle = |Obstacle { place, message, mendable }| {
        let mend = mendable
            .zip(on_mend)
            .map(|(file, OnMend(open))| button("link", "Open in the form", move || open.run(file.clone())));
        view! {
            <li class="problem error">
                <strong>{place}</strong>
                ": "
                {message}
                " "
                {mend}
            </li>
        }
        .into_any()
    };
    let sample = |(index, Sample { title, action, changes }): (usize, Sample)| {
        let line = view! {
            {title}
            <span class="badge">{action}</span>
        };
        match changes.is_empty() {
            true => view! { <li>{line}</li> }.into_any(),
            false => view! {
                <li>
                    <details open=index == 0>
                        <summary>{line}</summary>
                        {changes_table(changes, false)}
                    </details>
                </li>
            }
            .into_any(),
        }
    };
    let notes = preview.notes.into_iter().map(|note| view! { <li>{note}</li> }.into_any());
    let mut items: Vec<_> = preview.obstacles.into_iter().map(obstacle).chain(notes).collect();
    if !is_stopped {
        items.extend(preview.samples.into_iter().enumerate().map(sample));
        items.extend(
            (unlisted > 0).then(|| view! { <li class="subtle">{format!("And {unlisted} more.")}</li> }.into_any()),
        );
    }
    view! {
        <p role="status">
            <strong>{headline}</strong>
        </p>
        <ul class="preview" tabindex="0" aria-label="Preview">
            {items}
        </ul>
    }
    .into_any()
}
