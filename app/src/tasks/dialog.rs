//! Previews a task, then applies it and shows its progress.

use common::wire::import::{Import, Layout};
use common::wire::task::{Mendable, Preview, Task};
use futures_util::StreamExt;
use leptos::prelude::*;

use super::api::{self, Step};
use super::layout::{LayoutAnswer, layouts_view};
use super::preview::preview_view;
use crate::calls::{Failure, Reply, from_json};
use crate::widgets::{Dialog, RequestState, button, reason_input};

/// A page that can open an invalid file in the form provides this as context.
#[derive(Clone, Copy)]
pub struct OnMend(pub Callback<Mendable>);

/// An import has calls of its own, as the user has a say in how its files are read.
#[derive(Clone)]
enum Work {
    Import(Import),
    Other(Box<Task>),
}

impl Work {
    fn new(task: Task) -> Self {
        Import::of_task(task).map_or_else(Self::Other, Self::Import)
    }
}

async fn preview_of(work: Work) -> Reply<(Preview, Vec<Layout>)> {
    match work {
        Work::Import(import) => api::preview_import(import).await,
        Work::Other(task) => Ok((api::preview_task(*task).await?, Vec::new())),
    }
}

#[derive(Clone, Copy)]
struct TaskState {
    request: RequestState,
    work: StoredValue<Work>,
    reason: RwSignal<String>,
    preview: RwSignal<Option<Preview>>,
    /// This holds how many documents have been written, and how many there are in all.
    progress: RwSignal<Option<(usize, usize)>>,
    layouts: RwSignal<Vec<Layout>>,
    /// This is true when the user has given an answer since the latest preview was requested.
    is_stale: RwSignal<bool>,
}

impl TaskState {
    fn new(task: Task) -> Self {
        Self {
            request: RequestState::new(),
            work: StoredValue::new(Work::new(task)),
            reason: RwSignal::new(String::new()),
            preview: RwSignal::new(None),
            progress: RwSignal::new(None),
            layouts: RwSignal::new(Vec::new()),
            is_stale: RwSignal::new(false),
        }
    }

    fn request_preview(self) {
        let Self { request, work, preview, layouts, is_stale, .. } = self;
        request.send(preview_of(work.get_value()), move |(previewed, understood)| {
            if !is_stale.get_untracked() {
                preview.set(Some(previewed));
                layouts.set(understood);
            }
        });
    }

    /// Changes how an import is read, which calls for a new preview.
    fn change_import(self, change: &dyn Fn(&mut Import)) {
        let Self { work, preview, is_stale, .. } = self;
        work.update_value(|work| {
            if let Work::Import(import) = work {
                change(import);
            }
        });
        preview.set(None);
        is_stale.set(true);
    }

    /// Applies what the preview shows, or asks for a preview if there is none.
    fn confirm(self, on_done: Callback<Preview>) {
        let Self { request, work, reason, preview, progress, .. } = self;
        match preview.get_untracked() {
            Some(previewed) => {
                let call = apply(work.get_value(), previewed.fingerprint.clone(), reason.get_untracked(), progress);
                // After a failure the preview may be out of date, so the button asks for a new one.
                let call = async move { call.await.inspect_err(|_| drop(preview.try_set(None))) };
                request.send(call, move |()| on_done.run(previewed));
            }
            None => self.request_preview(),
        }
    }

    fn progress_bar(self) -> Option<impl IntoView> {
        let Self { request, preview, progress, .. } = self;
        let (done, total) = progress.get().filter(|_| preview.read().is_some()).unzip();
        let doing = match done.zip(total) {
            Some((done, total)) => format!("Writing {done} of {total}…"),
            None => "Checking…".to_owned(),
        };
        let is_busy = request.pending.get();
        is_busy.then(|| view! { <label class="progress">{doing} <progress max=total value=done></progress></label> })
    }
}

/// Shows the dialog for a task. `on_done` gets the preview of what was done, and `on_close` gets the failure that the
/// dialog was showing, if any.
pub fn task_dialog(
    title: String,
    task: Task,
    on_done: Callback<Preview>,
    on_close: Callback<Option<Failure>>,
) -> AnyView {
    let state = TaskState::new(task);
    let TaskState { request, work, reason, preview, layouts, is_stale, .. } = state;
    Effect::new(move || {
        if is_stale.get() && !request.pending.get() {
            is_stale.set(false);
            state.request_preview();
        }
    });

    let put_in_order = move || state.change_import(&|import| import.put_in_order = true);
    let on_answer =
        Callback::new(move |answer: LayoutAnswer| state.change_import(&|import| answer.put_into(&mut import.reading)));
    let questions = move || {
        let encoding = match &*work.read_value() {
            Work::Import(import) => import.reading.encoding.clone(),
            Work::Other(_) => None,
        };
        layouts_view(layouts.get(), encoding, on_answer)
    };
    let offer_to_reorder = move || {
        let has_misordered = preview.read().as_ref().is_some_and(|previewed| previewed.has_misordered);
        has_misordered.then(|| view! { <p>{button("", "Put the elements in order", put_in_order)}</p> })
    };
    let on_mend = use_context::<OnMend>();
    let can_apply = Memo::new(move |_| preview.read().as_ref().is_some_and(|previewed| previewed.can_apply));

    let dialog = view! {
        <Dialog
            title
            confirm=Signal::derive(move || {
                if preview.read().is_none() && !request.pending.get() { "Preview again" } else { "Apply" }
            })
            blocked=Signal::derive(move || preview.read().is_some() && !can_apply.get())
            request
            on_confirm=move || state.confirm(on_done)
            on_close=move || on_close.run(request.failure.get_untracked())
        >
            {questions}
            {move || preview.get().map(|previewed| preview_view(previewed, on_mend))}
            {offer_to_reorder}
            {move || can_apply.get().then(|| reason_input(reason))}
            {move || state.progress_bar()}
        </Dialog>
    };
    state.request_preview();
    dialog.into_any()
}

/// Applies the work, and keeps `progress` at the number of documents written and the number in all.
async fn apply(
    work: Work,
    fingerprint: String,
    reason: String,
    progress: RwSignal<Option<(usize, usize)>>,
) -> Reply<()> {
    let steps = match work {
        Work::Import(import) => api::apply_import(import, fingerprint, reason).await?,
        Work::Other(task) => api::apply_task(*task, fingerprint, reason).await?,
    };
    let mut stream = std::pin::pin!(steps.into_inner());
    let mut text = String::new();
    while let Some(Ok(chunk)) = stream.next().await {
        text += &chunk;
        while let Some((line, rest)) = text.split_once('\n') {
            match from_json(line) {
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
