//! Shows the bar that offers to save, and opens the review or the merge.

use leptos::ev;
use leptos::prelude::*;

use super::merge_dialog::{MergeOutcome, merge_dialog};
use super::review::review_dialog;
use super::state::{Editor, Saved};
use crate::calls::Reply;
use crate::widgets::{button, counted, not_ready};

#[derive(Clone, Copy)]
pub struct Saving {
    pub editor: Editor,
    /// A new profile follows the template of this name.
    pub template: StoredValue<Option<String>>,
    pub reason: RwSignal<String>,
    /// This is true while the dialog is open. If someone else has saved meanwhile, it first asks to merge.
    pub reviewing: RwSignal<bool>,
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
    on_save_shortcut(review);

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
    let after_merge = Callback::new(move |outcome: MergeOutcome| {
        let merged = outcome == MergeOutcome::Merged;
        merging.set(false);
        reviewing.set(reviewing.get_untracked() && merged && untrack(can_save));
    });
    let dialog = move || saving.dialog(merging, after_merge);
    let refusal = move || {
        let refusal = editor.refusal.get()?;
        Some(view! {
            <p class="error" role="alert">
                {refusal}
            </p>
        })
    };
    view! {
        <div class="save-bar">
            <p role="status" class:error=move || errors.get() != 0>
                {status}
            </p>
            {move || (errors.get() != 0).then(|| button("link", "Show me", show_error))}
            {refusal}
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

/// Runs `review` on Ctrl+S or Cmd+S, in place of the browser's own saving of the page.
fn on_save_shortcut(review: impl Fn() + Copy + 'static) {
    Effect::new(move || {
        let save_key = window_event_listener(ev::keydown, move |event| {
            if (event.ctrl_key() || event.meta_key()) && event.key() == "s" {
                event.prevent_default();
                review();
            }
        });
        on_cleanup(move || save_key.remove());
    });
}

impl Saving {
    /// Shows the merge or the review, whichever is due, and tracks the signals that open and close them.
    fn dialog(self, merging: RwSignal<bool>, after_merge: Callback<MergeOutcome>) -> AnyView {
        let Self { editor, reviewing, .. } = self;
        // News of our own save can arrive before its answer, and must not turn the review into a merge.
        match (editor.their_change.get_untracked(), merging.get(), reviewing.get()) {
            (_, false, false) | (None, true, false) => ().into_any(),
            (Some(their_change), ..) => untrack(|| merge_dialog(editor, their_change, after_merge)),
            (None, ..) => untrack(|| review_dialog(self)),
        }
    }

    pub fn finish(self, saved: Option<Saved>) {
        self.editor.saved.set(saved);
        self.editor.their_change.set(None);
        self.reason.set(String::new());
        self.just_saved.set(true);
        self.reviewing.set(false);
    }

    /// Fetches the version that someone else saved first, and opens the dialog again to merge with it.
    pub async fn reopen_as_merge(self) -> Reply<()> {
        self.editor.fetch_latest().await?;
        self.reviewing.set(true);
        Ok(())
    }
}
