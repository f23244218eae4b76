//! Provides the modal dialog in which pages ask for input or confirmation.

use leptos::ev::SubmitEvent;
use leptos::html;
use leptos::prelude::*;

use super::RequestState;

/// Shows a modal form for as long as it is rendered. After a failure it shows the reason, and keeps what was typed.
#[component]
pub fn Dialog(
    #[prop(into)] title: String,
    /// This labels the button that submits.
    #[prop(into)]
    confirm: Signal<&'static str>,
    /// This disables that button, for when there is nothing to confirm.
    #[prop(optional, into)]
    blocked: Signal<bool>,
    #[prop(optional)] danger: bool,
    request: RequestState,
    #[prop(into)] on_confirm: Callback<()>,
    #[prop(into)] on_close: Callback<()>,
    children: Children,
) -> impl IntoView {
    let dialog = NodeRef::<html::Dialog>::new();
    request.failure.set(None);
    dialog.on_load(|dialog| drop(dialog.show_modal()));
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        on_confirm.run(());
    };
    // Closing it, rather than just removing it, gives the focus back to the button that opened it.
    let cancel = move |_| dialog.get_untracked().iter().for_each(|dialog| dialog.close());
    let label = title.clone();
    view! {
        <dialog
            node_ref=dialog
            aria-label=label
            on:close=move |_: web_sys::Event| on_close.try_run(()).unwrap_or_default()
        >
            <form on:submit=submit>
                <h2>{title}</h2>
                <div class="dialog-body">{children()}</div>
                {request.notice()}
                <div class="actions">
                    <button type="button" on:click=cancel>
                        "Cancel"
                    </button>
                    <button
                        class=if danger { "danger" } else { "primary" }
                        disabled=move || request.pending.get() || blocked.get()
                    >
                        {move || confirm.get()}
                    </button>
                </div>
            </form>
        </dialog>
    }
    .into_any()
}
