//! Listens to the server's events while a page is open.

use std::time::Duration;

use leptos::prelude::*;
use leptos::wasm_bindgen::JsCast;
use leptos::wasm_bindgen::closure::Closure;
use web_sys::{EventSource, MessageEvent};

use super::view::blocks;
use super::{Block, Cell, Status};
use crate::calls::from_json;

/// The stream of a document's versions sends this while there is no such document.
pub const NO_VERSION: &str = "none";

/// The stream's events of this name hold a [`Status`].
pub const STATUS_EVENT: &str = "status";

const NOT_LIVE: &str = "This page no longer updates: your sign-in has ended, or the server cannot be reached.";
const RETRY: Duration = Duration::from_secs(5);

/// Calls `on_version` with each ETag of the page's document, and keeps `status` current.
///
/// Listens only while the tab is in view, as a browser allows a site just six connections.
pub fn listen(url: String, status: RwSignal<Status>, on_version: Callback<Option<String>>) {
    Effect::new(move || {
        let source = StoredValue::new_local(None::<EventSource>);
        let url = url.clone();
        let on_event = Closure::<dyn Fn(MessageEvent)>::new(move |event: MessageEvent| {
            let data = event.data().as_string().unwrap_or_default();
            if event.type_() == STATUS_EVENT {
                if let Ok(news) = from_json::<Status>(&data)
                    && news.version != status.read_untracked().version
                {
                    status.set(news);
                }
            } else {
                on_version.run(Some(data).filter(|etag| etag != NO_VERSION));
            }
        })
        .into_js_value();
        let connect = move || {
            source.get_value().iter().for_each(EventSource::close);
            let opened = (!document().hidden()).then(|| EventSource::new(&url).ok()).flatten();
            if let Some(opened) = &opened {
                for name in ["message", STATUS_EVENT] {
                    let _ = opened.add_event_listener_with_callback(name, on_event.unchecked_ref());
                }
            }
            source.set_value(opened);
        };
        connect();
        // After an error status, as in an outage or from a proxy, the browser does not try again by itself.
        let reconnect = connect.clone();
        let has_given_up = move || source.get_value().is_some_and(|source| source.ready_state() == EventSource::CLOSED);
        let retries = set_interval_with_handle(
            move || {
                if has_given_up() {
                    // What the page shows, such as that there is no emergency, may be long out of date.
                    if !status.read_untracked().version.is_empty() {
                        status.set(Status { version: String::new(), blocks: vec![Block::Alarm(Cell::text(NOT_LIVE))] });
                    }
                    reconnect()
                }
            },
            RETRY,
        )
        .ok();
        let listener = window_event_listener_untyped("visibilitychange", move |_| connect());
        on_cleanup(move || {
            listener.remove();
            retries.into_iter().for_each(|retries| retries.clear());
        });
    });
}

pub fn status_view(status: RwSignal<Status>) -> AnyView {
    view! {
        <div class="live-status" role="group" aria-label="Just now" aria-live="polite">
            {move || blocks(status.get().blocks)}
        </div>
    }
    .into_any()
}
