//! Provides the small pieces of markup and wording that several pages use.

mod changes;
mod dialog;
mod findings;
mod inputs;
mod list;
mod local_time;
mod period;
mod picker;
mod request;
mod teams;

#[cfg(feature = "ssr")]
pub use changes::MOST_CHANGES;
pub use changes::{changes_table, shown_value};
pub use common::text::counted;
pub use dialog::Dialog;
pub use findings::finding_item;
pub use inputs::{
    RoleAndScope, TextInput, Ticks, checkbox, labelled, options, organisation_options, reason_input, takes_a_limit,
    tick_list,
};
#[cfg(feature = "ssr")]
pub use list::team_choices;
pub use list::{List, PagedTable, SelectFilter, TableColumn};
pub use local_time::{for_a_sentence, timestamp, with_local_times};
pub use period::{Period, period_inputs};
pub use picker::{Picker, ReferentInput, Requirement, SeveralReferents};
pub use request::RequestState;
pub use teams::{Limited, limit_in_words, limit_input, own_teams};

use common::role::Role;
use leptos::ev;
use leptos::prelude::*;
use leptos::task::spawn_local;
use wasm_bindgen_futures::JsFuture;

use crate::context::{Rights, Viewer};
use crate::links;

/// Says whether the page has hydrated. Until then, controls that need WASM are disabled, so that no input is lost.
#[derive(Clone, Copy)]
pub struct Ready(pub Signal<bool>);

pub fn not_ready() -> Signal<bool> {
    let ready = use_context::<Ready>();
    Signal::derive(move || !ready.is_some_and(|ready| ready.0.get()))
}

pub fn viewer() -> Option<Viewer> {
    use_context::<Option<Viewer>>().flatten()
}

pub fn role() -> Role {
    viewer().map_or(Role::Viewer, |viewer| viewer.role)
}

pub fn rights() -> Rights {
    use_context().unwrap_or(Rights { role: Role::Viewer, is_limited_to_teams: false })
}

/// Returns a label as it reads inside a sentence: "user profile", but "UE configuration".
pub fn in_sentence(label: &str) -> String {
    match label.split_at_checked(1) {
        Some((first, rest)) if !rest.starts_with(|c: char| c.is_ascii_uppercase()) => first.to_ascii_lowercase() + rest,
        _ => label.to_owned(),
    }
}

/// Shows a button that is disabled until WASM runs.
pub fn button(class: &'static str, label: impl Into<String>, on_click: impl Fn() + 'static) -> AnyView {
    view! {
        <button type="button" class=class disabled=not_ready() on:click=move |_| on_click()>
            {label.into()}
        </button>
    }
    .into_any()
}

pub fn page_header(title: impl Into<String>, lead: impl Into<String>, actions: Option<AnyView>) -> AnyView {
    view! {
        <div class="page-header">
            <div>
                <h1>{title.into()}</h1>
                <p class="lead">{with_local_times(lead.into())}</p>
            </div>
            <div class="actions">{actions}</div>
        </div>
    }
    .into_any()
}

pub fn success_notice(message: Option<String>) -> AnyView {
    message
        .map(|message| {
            view! {
                <p class="notice success" role="status">
                    {with_local_times(message)}
                </p>
            }
        })
        .into_any()
}

pub fn error_notice(message: Option<String>) -> AnyView {
    message
        .map(|message| {
            view! {
                <p class="notice error" role="alert">
                    {message}
                </p>
            }
        })
        .into_any()
}

/// Shows a text, such as a token or a command, with a button that copies it.
pub fn copyable(label: &'static str, text: String) -> AnyView {
    let copied = RwSignal::new(None);
    let to_copy = text.clone();
    let copy = move |_| {
        let clipboard = window().navigator().clipboard();
        // Browsers offer the clipboard only over HTTPS and on localhost.
        if clipboard.is_undefined() {
            return copied.set(Some(false));
        }
        let written = JsFuture::from(clipboard.write_text(&to_copy));
        spawn_local(async move {
            copied.try_set(Some(written.await.is_ok()));
        });
    };
    let state = move || match copied.get() {
        None => "Copy",
        Some(true) => "Copied",
        Some(false) => "Select it to copy",
    };
    view! {
        <div class="copyable" role="group" aria-label=label>
            <code>{text}</code>
            <button type="button" disabled=not_ready() on:click=copy>
                {state}
            </button>
        </div>
    }
    .into_any()
}

/// Makes the browser ask before the page is left, whenever `has_unsaved_work` returns true.
pub fn guard_leaving(has_unsaved_work: impl Fn() -> bool + Copy + 'static) {
    Effect::new(move || {
        let guard = window_event_listener(ev::beforeunload, move |event| {
            if untrack(has_unsaved_work) {
                event.prevent_default();
            }
        });
        on_cleanup(move || guard.remove());
    });
}

/// Returns the storage that lasts as long as the browser's tab.
pub fn tab_storage() -> Option<web_sys::Storage> {
    window().session_storage().ok().flatten()
}

pub fn failure_card(title: String, message: String) -> AnyView {
    view! {
        <div class="card narrow">
            <h1>{title}</h1>
            <p>{message}</p>
            <p>
                <a href=links::to("/")>"Go to the overview"</a>
            </p>
        </div>
    }
    .into_any()
}
