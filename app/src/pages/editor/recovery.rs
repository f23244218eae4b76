//! Keeps unsaved changes in the tab's storage, so that they outlast a reload or having to sign in again.

use std::sync::Arc;

use common::xml::Document;
use leptos::prelude::*;
use leptos::task::spawn_local;

use super::state::{Editor, Saved};
use crate::calls::from_json;
use crate::widgets::{button, tab_storage, viewer};

/// Holds the unsaved text and the version that it started from. It is stored as a JSON array, which a tab that was
/// open during an upgrade must still be able to read.
type Kept = (String, Option<EtagAndText>);
type EtagAndText = (String, String);

/// Keeps the editor's unsaved text in storage, and offers to bring back what an earlier visit left there.
pub fn offer(editor: Editor) -> AnyView {
    let viewer_name = viewer().map(|viewer| viewer.name).unwrap_or_default();
    let key = StoredValue::new(format!("draft {viewer_name} {}", *editor.address.read_value()));
    let found = RwSignal::new(None::<Kept>);
    let is_too_large = RwSignal::new(false);
    Effect::new(move |has_run: Option<()>| {
        let is_touched = editor.is_changed() && editor.can_undo();
        let text = editor.text();
        let Some(storage) = tab_storage() else { return };
        if has_run.is_none() {
            let json = storage.get_item(&key.read_value()).ok().flatten();
            let kept = json.and_then(|json| from_json::<Kept>(&json).ok());
            found.set(kept.filter(|(kept, _)| *kept != text));
        }
        // An earlier draft stays until it is taken up, discarded or typed over.
        let is_offering = found.read().is_some();
        if is_offering && (has_run.is_none() || !is_touched) {
            return;
        }
        if is_touched {
            let base = editor.saved.get_untracked().map(|saved| (saved.etag, saved.document.text().to_owned()));
            let json = serde_json::to_string(&(text, base)).unwrap_or_default();
            let is_kept = storage.set_item(&key.read_value(), &json).is_ok();
            is_too_large.set(!is_kept);
            if is_kept {
                return;
            }
        }
        // Either nothing is unsaved or the text did not fit, and an earlier state must not pass for the latest.
        let _ = storage.remove_item(&key.read_value());
    });
    let restore = move || {
        let Some((text, base)) = found.try_update(Option::take).flatten() else { return };
        editor.begin_undo_step();
        editor.set_text(text);
        // The editor goes back to the version that the text started from, so that later saves are merged as usual.
        let saved = base.and_then(|(etag, text)| Some(Saved { etag, document: Arc::new(Document::parse(text).ok()?) }));
        editor.saved.set(saved);
        spawn_local(async move { drop(editor.fetch_latest().await) });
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
