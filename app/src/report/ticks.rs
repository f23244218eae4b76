//! Keeps the matrix's unsaved ticks in the tab's storage, as turning its page or searching it loads another page.

use std::collections::BTreeMap;

use leptos::ev;
use leptos::prelude::*;
use leptos::wasm_bindgen::JsCast;

use crate::calls::from_json;
use crate::widgets::{guard_leaving, tab_storage, viewer};

/// Says, by group ID and MCPTT ID, whether the user is to be in the group. It holds only the pairs for which the group
/// or the profile must change.
pub type WantedMemberships = BTreeMap<(String, String), bool>;

/// These controls lead to another page of the same matrix.
const WITHIN_THE_MATRIX: &str = "main .pager a, main .filters button";

/// Returns the ticks, which start with those of earlier pages. The browser asks before the matrix is left with any.
pub fn kept_ticks() -> RwSignal<WantedMemberships> {
    let wanted = RwSignal::new(WantedMemberships::new());
    let key = format!("membership {}", viewer().map(|viewer| viewer.name).unwrap_or_default());
    let is_kept = StoredValue::new(false);
    Effect::new(move |has_run: Option<()>| {
        let Some(storage) = tab_storage() else { return };
        if has_run.is_none() {
            let json = storage.get_item(&key).ok().flatten().unwrap_or_default();
            wanted.set(from_json::<Vec<_>>(&json).unwrap_or_default().into_iter().collect());
        }
        let json = serde_json::to_string(&Vec::from_iter(wanted.get())).unwrap_or_default();
        is_kept.set_value(storage.set_item(&key, &json).is_ok());
    });

    let is_staying = StoredValue::new(false);
    Effect::new(move || {
        // Enter in a search box clicks its form's button too.
        let clicks = window_event_listener(ev::click, move |event| {
            let target = event.target().and_then(|target| target.dyn_into::<web_sys::Element>().ok());
            is_staying.set_value(target.and_then(|target| target.closest(WITHIN_THE_MATRIX).ok()?).is_some());
        });
        on_cleanup(move || clicks.remove());
    });
    guard_leaving(move || !(wanted.read().is_empty() || (is_staying.get_value() && is_kept.get_value())));
    wanted
}
