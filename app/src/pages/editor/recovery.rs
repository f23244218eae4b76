//! Keeps unsaved changes in the tab's storage, so that they outlast a reload or having to sign in again.

use std::sync::Arc;

use common::xml::Document;
use leptos::prelude::*;

use super::state::{Editor, Saved};
use crate::widgets::{button, viewer};

/// The text, and the ETag and text of the version that it started from.
type Kept = (String, Option<(String, String)>);

fn storage() -> Option<web_sys::Storage> {
    window().session_storage().ok().flatten()
}

pub fn offer(editor: Editor) -> AnyView {
    let key = StoredValue::new(format!(
        "draft {} {}",
        viewer().map(|viewer| viewer.name).unwrap_or_default(),
        *editor.address.read_value()
    ));
    let found = RwSignal::new(None::<Kept>);
    let is_too_large = RwSignal::new(false);
    Effect::new(move |has_run: Option<()>| {
        let is_touched = editor.is_changed() && editor.can_undo();
        let text = editor.text();
        let Some(storage) = storage() else { return };
        if has_run.is_none() {
            let kept = storage
                .get_item(&key.read_value())
                .ok()
                .flatten()
                .and_then(|json| crate::calls::from_json::<Kept>(&json).ok());
            found.set(kept.filter(|(kept, _)| *kept != text));
        }
        // An earlier draft stays until it is taken up, discarded or typed over.
        let _ = match (found.read().is_some() && has_run.is_none(), is_touched) {
            (true, _) => Ok(()),
            (false, true) => {
                let base = editor.saved.get_untracked().map(|saved| (saved.etag, saved.document.text().to_owned()));
                let kept =
                    storage.set_item(&key.read_value(), &serde_json::to_string(&(text, base)).unwrap_or_default());
                is_too_large.set(kept.is_err());
                // An earlier state must not pass for the latest.
                kept.or_else(|_| storage.remove_item(&key.read_value()))
            }
            (false, false) if found.read().is_some() => Ok(()),
            (false, false) => storage.remove_item(&key.read_value()),
        };
    });
    let restore = move || {
        let Some((text, base)) = found.try_update(Option::take).flatten() else { return };
        editor.begin_step();
        editor.set_text(text);
        // Back on the version that it started from, it merges with what has been saved since like any other edit.
        editor
            .saved
            .set(base.and_then(|(etag, text)| Some(Saved { etag, document: Arc::new(Document::parse(text).ok()?) })));
        leptos::task::spawn_local(async move { drop(editor.fetch_latest().await) });
    };
    let notice = move || {
        found.read().is_some().then(|| {
            view! {
                <p class="notice warning">
                    "You left changes here without saving. " {button("link", "Bring them back", restore)} " or "
                    {button("link", "discard them", move || found.set(None))} "."
                </p>
            }
        })
    };
    let warning = move || {
        (is_too_large.get() && editor.is_changed()).then(|| {
            view! {
                <p class="notice warning">
                    "This document is too large for the tab to keep, so a reload would lose your changes."
                </p>
            }
        })
    };
    (notice, warning).into_any()
}
