//! Saving: the bar that offers it, the review of what will change, and what to do when someone else was quicker.

use std::sync::Arc;

use common::diff::{Change, Diff, diff};
use common::records::StoredDocument;
use common::xml::Document;
use leptos::ev;
use leptos::prelude::*;

use super::state::{Editor, Saved};
use crate::api::{self, Failure};
use crate::links;
use crate::view::Kind;
use crate::widgets::{Dialog, Request, button, counted, not_ready, timestamp};

/// A review is for reading. Past this, it says how many more changes there are.
const MOST_CHANGES: usize = 200;

#[derive(Clone)]
enum Stage {
    Editing,
    Reviewing,
    /// With what is stored now, unless the document was deleted.
    Overtaken(Option<Box<StoredDocument>>),
}

pub fn save_bar(editor: Editor) -> AnyView {
    let (stage, just_saved, not_ready) = (RwSignal::new(Stage::Editing), RwSignal::new(false), not_ready());
    let errors = Memo::new(move |_| editor.problems.read().iter().filter(|problem| problem.is_error()).count());
    let changed = Memo::new(move |_| editor.is_changed());
    let can_save = move || changed.get() && errors.get() == 0 && !not_ready.get();
    let review = move || {
        if untrack(can_save) && matches!(stage.get_untracked(), Stage::Editing) {
            stage.set(Stage::Reviewing);
        }
    };
    Effect::new(move || {
        let save_key = window_event_listener(ev::keydown, move |event| {
            if (event.ctrl_key() || event.meta_key()) && event.key() == "s" {
                event.prevent_default();
                review();
            }
        });
        on_cleanup(move || save_key.remove());
    });

    let status = move || match (errors.get(), changed.get()) {
        (0, true) if editor.saved.read().is_none() => "Not saved yet".to_owned(),
        (0, true) => "Unsaved changes".to_owned(),
        (0, false) if just_saved.get() => "Saved".to_owned(),
        (0, false) => "No changes".to_owned(),
        (errors, _) => format!("{} to fix before saving", counted(errors, "error")),
    };
    let show_error = move || {
        if let Some(problem) = editor.problems.get_untracked().iter().find(|problem| problem.is_error()) {
            editor.go_to_problem(problem);
        }
    };
    let dialog = move || match stage.get() {
        Stage::Editing => ().into_any(),
        Stage::Reviewing => untrack(|| review_dialog(editor, stage, just_saved)),
        Stage::Overtaken(theirs) => untrack(|| overtaken_dialog(editor, stage, theirs)),
    };
    view! {
        <div class="save-bar">
            <p role="status" class:error=move || errors.get() != 0>{status}</p>
            {move || (errors.get() != 0).then(|| button("link", "Show me", show_error))}
            {move || editor.refusal.get().map(|refusal| view! { <p class="error" role="alert">{refusal}</p> })}
            <div class="actions">
                <button type="button" disabled=move || !editor.can_undo() on:click=move |_| editor.undo()>"Undo"</button>
                <button type="button" class="primary" disabled=move || !can_save() on:click=move |_| review()>"Review and save"</button>
            </div>
        </div>
        {dialog}
    }
    .into_any()
}

fn review_dialog(editor: Editor, stage: RwSignal<Stage>, just_saved: RwSignal<bool>) -> AnyView {
    let (request, saved, document) = (Request::new(), editor.saved.get(), editor.document.get());
    let changes = changes_table(diff(editor.usage, saved.as_ref().map(|saved| &*saved.document), &document));
    let warnings = editor.problems.read().len();
    let url = links::document(editor.usage, &editor.address.read_value());

    let save = move || {
        let etag = saved.as_ref().map(|saved| saved.etag.clone());
        let (domain, address) = (editor.domain.get_value(), editor.address.get_value());
        let (document, url) = (document.clone(), url.clone());
        // All of it happens in the call, so that closing the dialog meanwhile cannot hide that the save went through.
        let call = async move {
            match api::save_document(Kind(editor.usage), domain, address, etag, document.text().to_owned()).await {
                Ok(etag) => {
                    editor.saved.set(Some(Saved { etag, document }));
                    links::replace_url(&url);
                    just_saved.set(true);
                    stage.set(Stage::Editing);
                }
                Err(Failure::Stale(theirs)) => stage.set(Stage::Overtaken(theirs)),
                Err(other) => return Err(other),
            }
            Ok(())
        };
        request.send(call, drop);
    };
    view! {
        <Dialog title="Save these changes?" confirm="Save" request on_confirm=save on_close=move || stage.set(Stage::Editing)>
            {changes}
            {(warnings > 0).then(|| view! { <p class="problem warning">{format!("The document has {}. That does not stop it being saved.", counted(warnings, "warning"))}</p> })}
        </Dialog>
    }
    .into_any()
}

fn overtaken_dialog(editor: Editor, stage: RwSignal<Stage>, stored: Option<Box<StoredDocument>>) -> AnyView {
    let (info, theirs) = stored
        .and_then(|stored| {
            let saved =
                Saved { etag: stored.info.etag.clone(), document: Arc::new(Document::parse(stored.body).ok()?) };
            Some((stored.info, saved))
        })
        .unzip();
    let explanation = match info.zip(theirs.clone()) {
        None => view! { <p>"It was deleted while you were editing. What you typed is still here, and you can save it anew."</p> }.into_any(),
        Some((info, theirs)) => {
            let mine = editor.saved.get();
            let changes = changes_table(diff(editor.usage, mine.as_ref().map(|saved| &*saved.document), &theirs.document));
            let take_theirs = move || {
                editor.begin_step();
                editor.show(theirs.document.clone());
                editor.saved.set(Some(theirs.clone()));
                stage.set(Stage::Editing);
            };
            view! {
                <p>{info.updated_by} " saved these changes at " {timestamp(info.updated_at)} ". What you typed is still here."</p>
                {changes}
                <p>"Saving yours replaces theirs; you will see exactly how first. Or " {button("link", "load their version", take_theirs)} " and make your changes again."</p>
            }
            .into_any()
        }
    };
    let keep_mine = move || {
        editor.saved.set(theirs.clone());
        stage.set(Stage::Reviewing);
    };
    view! {
        <Dialog title="Not saved: someone else changed this document" confirm="Review saving mine" request=Request::new() on_confirm=keep_mine on_close=move || stage.set(Stage::Editing)>
            {explanation}
        </Dialog>
    }
    .into_any()
}

fn changes_table(Diff { changes, outside_fields }: Diff) -> AnyView {
    let cell = |value: Option<String>| match value {
        None => view! { <td class="subtle">"Not set"</td> }.into_any(),
        Some(value) if value.is_empty() => view! { <td class="subtle">"Empty"</td> }.into_any(),
        Some(value) => view! { <td>{value}</td> }.into_any(),
    };
    let row = |Change { label, before, after, .. }| view! { <tr><th scope="row">{label}</th> {cell(before)} {cell(after)}</tr> };
    let more = changes.len().saturating_sub(MOST_CHANGES);
    let table = (!changes.is_empty()).then(|| {
        view! {
            <div class="changes" tabindex="0" role="region" aria-label="Changes">
                <table>
                    <thead><tr>{["Field", "Before", "After"].map(|label| view! { <th scope="col">{label}</th> })}</tr></thead>
                    <tbody>{changes.into_iter().take(MOST_CHANGES).map(row).collect_view()}</tbody>
                </table>
            </div>
        }
    });
    view! {
        {table}
        {(more > 0).then(|| view! { <p>{format!("And {}.", counted(more, "more change"))}</p> })}
        {outside_fields.then(|| view! { <p>"The XML differs outside the fields: in comments, extensions or layout."</p> })}
    }
    .into_any()
}
