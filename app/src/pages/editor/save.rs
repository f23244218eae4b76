//! Saving: the bar that offers it, and the review of what will change.

use common::change::diff::diff;
use common::usage::TEMPLATE;
use common::wire::task::Task;
use leptos::ev;
use leptos::prelude::*;

use super::api;
use super::concurrent_saves::merge_dialog;
use super::state::{Editor, Saved};
use crate::calls::{Failure, Reply};
use crate::links;
use crate::pages::documents::Kind;
use crate::tasks::task_dialog;
use crate::widgets::{Dialog, Request, TextInput, button, changes_table, counted, not_ready};

#[derive(Clone, Copy)]
struct Saving {
    editor: Editor,
    /// For a new profile.
    template: StoredValue<Option<String>>,
    reason: RwSignal<String>,
    /// While someone else's version waits, it is merged first.
    reviewing: RwSignal<bool>,
    just_saved: RwSignal<bool>,
}

pub fn save_bar(editor: Editor, template: Option<String>, reason: String, merging: RwSignal<bool>) -> AnyView {
    let reviewing = RwSignal::new(false);
    let just_saved = RwSignal::new(false);
    let not_ready = not_ready();
    let saving =
        Saving { editor, template: StoredValue::new(template), reason: RwSignal::new(reason), reviewing, just_saved };
    let errors = Memo::new(move |_| editor.problems.read().iter().filter(|problem| problem.is_error()).count());
    let changed = Memo::new(move |_| editor.is_changed());
    let can_save = move || changed.get() && errors.get() == 0 && !not_ready.get();
    let review = move || {
        if untrack(can_save) && !reviewing.get_untracked() {
            reviewing.set(true);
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
    let after_merge = Callback::new(move |merged: bool| {
        merging.set(false);
        reviewing.set(reviewing.get_untracked() && merged && untrack(can_save));
    });
    // News of our own save can arrive before its answer, and must not turn the review into a merge.
    let dialog = move || match (editor.latest.get_untracked(), merging.get(), reviewing.get()) {
        (_, false, false) | (None, true, false) => ().into_any(),
        (Some(latest), ..) => untrack(|| merge_dialog(editor, latest, after_merge)),
        (None, ..) if editor.usage.is(&TEMPLATE) && editor.saved.read_untracked().is_some() => {
            untrack(|| saving.review_template())
        }
        (None, ..) => untrack(|| saving.review()),
    };
    view! {
        <div class="save-bar">
            <p role="status" class:error=move || errors.get() != 0>
                {status}
            </p>
            {move || (errors.get() != 0).then(|| button("link", "Show me", show_error))}
            {move || {
                editor
                    .refusal
                    .get()
                    .map(|refusal| {
                        view! {
                            <p class="error" role="alert">
                                {refusal}
                            </p>
                        }
                    })
            }}
            <div class="actions">
                <button type="button" disabled=move || !editor.can_undo() on:click=move |_| editor.undo()>
                    "Undo"
                </button>
                <button type="button" class="primary" disabled=move || !can_save() on:click=move |_| review()>
                    "Review and save"
                </button>
            </div>
        </div>
        {dialog}
    }
    .into_any()
}

impl Saving {
    fn finish(self, saved: Option<Saved>) {
        self.editor.saved.set(saved);
        self.editor.latest.set(None);
        self.reason.set(String::new());
        self.just_saved.set(true);
        self.reviewing.set(false);
    }

    /// Opens the dialog anew, now as the merge with the version that got there first.
    async fn overtaken(self) -> Reply<()> {
        self.editor.fetch_latest().await?;
        self.reviewing.set(true);
        Ok(())
    }

    fn review(self) -> AnyView {
        let Self { editor, reason, reviewing, .. } = self;
        let request = Request::new();
        let saved = editor.saved.get();
        let document = editor.document.get();
        let changes = diff(editor.usage, saved.as_ref().map(|saved| &*saved.document), &document);
        let warnings = editor.problems.read().len();
        let url = links::document(editor.usage, &editor.address.read_value());

        let save = move || {
            let etag = saved.as_ref().map(|saved| saved.etag.clone());
            let document = document.clone();
            let url = url.clone();
            let domain = editor.domain.get_value();
            let address = editor.address.get_value();
            let body = document.text().to_owned();
            let call = api::save_document(
                Kind(editor.usage),
                domain,
                address,
                etag,
                body,
                reason.get_untracked(),
                self.template.get_value(),
            );
            // All of it happens in the call, so that closing the dialog meanwhile cannot hide that the save went through.
            let call = async move {
                match call.await {
                    Err(Failure::Stale) => return self.overtaken().await,
                    etag => self.finish(Some(Saved { etag: etag?, document })),
                }
                links::replace_url(&url);
                Ok(())
            };
            request.send(call, drop);
        };
        view! {
            <Dialog
                title="Save these changes?"
                confirm="Save"
                request
                on_confirm=save
                on_close=move || reviewing.set(false)
            >
                {changes_table(changes.changes, changes.outside_fields)}
                {(warnings > 0)
                    .then(|| {
                        view! {
                            <p class="problem warning">
                                {format!(
                                    "The document has {}. That does not stop it being saved.",
                                    counted(warnings, "warning"),
                                )}
                            </p>
                        }
                    })}
                <TextInput
                    name="reason"
                    label="Reason (optional)"
                    help="Kept in the history."
                    value=reason
                    optional=true
                />
            </Dialog>
        }
        .into_any()
    }

    fn review_template(self) -> AnyView {
        let Self { editor, reviewing, .. } = self;
        let address = editor.address.get_value();
        let document = editor.document.get();
        let task = Task::SaveTemplate {
            address,
            etag: editor.saved.get().map(|saved| saved.etag),
            body: document.text().to_owned(),
        };
        let done = Callback::new(move |_| {
            let document = document.clone();
            leptos::task::spawn_local(async move {
                let stored = api::read_document(editor.address.get_value()).await.ok().flatten();
                // Unless what is stored is ours, the next save finds no version to match and merges.
                let etag = stored.filter(|stored| stored.body == document.text()).map(|stored| stored.info.etag);
                self.finish(Some(Saved { etag: etag.unwrap_or_default(), document }));
            });
        });
        let closed = Callback::new(move |failure| {
            reviewing.set(false);
            if failure == Some(Failure::Stale) {
                leptos::task::spawn_local(async move { drop(self.overtaken().await) });
            }
        });
        task_dialog("Save the template, and change its profiles?".into(), task, done, closed)
    }
}
