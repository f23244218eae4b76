//! Provides the buttons that lead to a request's dialog, at once or after a few questions.

use common::wire::fleet::Request;
use leptos::prelude::*;

use super::api::Outlook;
use super::dialog::task_dialog;
use crate::widgets::{Dialog, RequestState, button};

/// Shows a button that previews the request under the title `question`.
pub fn request_button(
    class: &'static str,
    label: String,
    question: String,
    request: Request,
    on_done: Callback<Outlook>,
) -> AnyView {
    let is_open = RwSignal::new(false);
    let close = Callback::new(move |()| is_open.set(false));
    let dialog =
        move || is_open.get().then(|| untrack(|| task_dialog(question.clone(), request.clone(), on_done, close)));
    (button(class, label, move || is_open.set(true)), dialog).into_any()
}

/// Describes a short form whose answers make a request. The answers live outside it, and so outlast the preview.
pub struct Prompt {
    pub title: String,
    /// This gives the answers their starting values.
    pub reset: Callback<()>,
    pub inputs: Callback<(), AnyView>,
    pub request: Callback<(), Request>,
    pub on_done: Callback<Outlook>,
}

#[derive(Clone, Copy)]
enum PromptStage {
    Closed,
    Asking,
    Previewing,
}

/// Shows a button that opens the form. Cancelling the preview goes back to the form.
pub fn prompt_button(class: &'static str, label: &'static str, prompt: Prompt) -> AnyView {
    let Prompt { title, reset, inputs, request, on_done } = prompt;
    let stage = RwSignal::new(PromptStage::Closed);
    let go_to = move |next: PromptStage| Callback::new(move |()| stage.set(next));
    let done = Callback::new(move |outlook| {
        stage.set(PromptStage::Closed);
        on_done.run(outlook);
    });
    let dialog = move || match stage.get() {
        PromptStage::Closed => ().into_any(),
        PromptStage::Asking => untrack(|| {
            view! {
                <Dialog
                    title=title.clone()
                    confirm="Preview"
                    request=RequestState::new()
                    on_confirm=go_to(PromptStage::Previewing)
                    on_close=go_to(PromptStage::Closed)
                >
                    {untrack(|| inputs.run(()))}
                </Dialog>
            }
            .into_any()
        }),
        PromptStage::Previewing => {
            untrack(|| task_dialog(title.clone(), request.run(()), done, go_to(PromptStage::Asking)))
        }
    };
    let open = move || {
        reset.run(());
        stage.set(PromptStage::Asking);
    };
    (button(class, label, open), dialog).into_any()
}
