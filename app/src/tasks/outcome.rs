//! Carries the message about an applied request over a page load, and offers to undo it there.

use common::wire::task::Task;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::api::Outlook;
use super::buttons::request_button;
use super::preview::done_message;
use crate::calls::from_json;
use crate::links;
use crate::widgets::{button, tab_storage, with_local_times};

const STORAGE_KEY: &str = "outcome";

#[derive(Clone, Serialize, Deserialize)]
struct Outcome {
    message: String,
    change_set: Option<i64>,
    /// The request was made on the page with this URL. Undoing it goes back there, as the next page may be gone then.
    made_at: String,
}

/// Goes on to the URL `next`, or loads this page again, and says there what has been done.
pub fn announce_on_next_page(outlook: &Outlook, next: Option<&str>) {
    let made_at = window().location().href().unwrap_or_default();
    let outcome = Outcome { message: done_message(outlook), change_set: outlook.change_set, made_at };
    if let (Some(storage), Ok(json)) = (tab_storage(), serde_json::to_string(&outcome)) {
        let _ = storage.set_item(STORAGE_KEY, &json);
    }
    match next {
        Some(url) => links::go_to(url),
        None => drop(window().location().reload()),
    }
}

/// Shows what the page before has announced, once.
pub fn outcome_notice() -> AnyView {
    let shown = RwSignal::new(None::<Outcome>);
    Effect::new(move || {
        let Some(storage) = tab_storage() else { return };
        shown.set(storage.get_item(STORAGE_KEY).ok().flatten().and_then(|json| from_json(&json).ok()));
        let _ = storage.remove_item(STORAGE_KEY);
    });
    let notice = move |Outcome { message, change_set, made_at }| {
        let undo = change_set.map(|change_set| {
            let go_back = Callback::new(move |_| links::go_to(&made_at));
            request_button("", "Undo".into(), "Undo this change?".into(), Task::Undo { change_set }.into(), go_back)
        });
        view! {
            <div class="notice success finding outcome">
                <p role="status">{with_local_times(message)}</p>
                <div class="actions">{undo} {button("quiet", "Close", move || shown.set(None))}</div>
            </div>
        }
    };
    (move || shown.get().map(notice)).into_any()
}
