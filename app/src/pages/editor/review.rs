//! Shows what a save will change, in this document and in others, and then makes it.

use std::sync::Arc;

use common::change::diff::diff;
use common::usage::{Subject, TEMPLATE};
use common::wire::fleet::{Consequences, Operation, Request};
use common::xml::Document;
use leptos::prelude::*;
use leptos::task::spawn_local;

use super::api;
use super::save::Saving;
use super::state::Saved;
use crate::calls::{Failure, Reply};
use crate::links;
use crate::pages::documents::Kind;
use crate::tasks::api::Outlook;
use crate::tasks::{Planning, plan_view};
use crate::widgets::{Dialog, changes_table, counted, reason_input};

pub fn review_dialog(saving: Saving) -> AnyView {
    let Saving { editor, reason, reviewing, .. } = saving;
    let saved = editor.saved.get();
    let document = editor.document.get();
    let changes = diff(editor.usage, saved.as_ref().map(|saved| &*saved.document), &document);
    let title = if editor.usage.is(&TEMPLATE) && saved.is_some() {
        "Save the template, and change its profiles?"
    } else {
        "Save these changes?"
    };
    let etag = saved.map(|saved| saved.etag);
    let operation = Operation::Save {
        kind: editor.usage.kind.into(),
        address: editor.address.get_value(),
        etag: etag.clone(),
        body: document.text().to_owned(),
        template: saving.template.get_value(),
    };
    let planning = Planning::new(Request::new(editor.domain.get_value(), operation), reason);
    let call = planning.call;
    // An address book affects no other document and no check, and planning a large one takes longer than saving it.
    let needs_preview = editor.usage.subject != Subject::Personal;
    if needs_preview {
        planning.preview_then(|_| ());
    }
    Effect::new(move || {
        if *call.failure.read() == Some(Failure::Stale) {
            spawn_local(async move { drop(saving.reopen_as_merge().await) });
        }
    });

    let review = Review { saving, planning, etag, document };
    let confirm = move || {
        let review = review.clone();
        match untrack(|| planning.current()) {
            Some(outlook) => review.save(outlook),
            None if !needs_preview => call.send(review.store_as_it_is(), drop),
            // The preview has failed or is out of date. A second click is needed only if the new one has news.
            None => planning.preview_then(move |outlook| {
                if has_nothing_to_tell(&outlook) {
                    review.save(outlook);
                }
            }),
        }
    };
    let is_blocked = move || {
        planning.current().is_some_and(|shown| !shown.preview.obstacles.is_empty() || planning.awaits_acceptance())
    };
    let warnings = editor.problems.read().len();
    let warning = (warnings > 0).then(|| {
        let text = format!("The document has {}. That does not stop it being saved.", counted(warnings, "warning"));
        view! { <p class="problem warning">{text}</p> }
    });
    view! {
        <Dialog
            title
            confirm="Save"
            blocked=Signal::derive(is_blocked)
            request=call
            on_confirm=confirm
            on_close=move || reviewing.set(false)
        >
            {changes_table(changes)}
            {warning}
            {plan_view(planning)}
            {reason_input(reason)}
        </Dialog>
    }
    .into_any()
}

fn has_nothing_to_tell(Outlook { preview, consequences, .. }: &Outlook) -> bool {
    let Consequences { is_plain_save, findings, sentences, .. } = consequences;
    *is_plain_save && findings.is_empty() && sentences.is_empty() && preview.obstacles.is_empty()
}

/// Holds the text that is under review, and the version that it is to be saved over.
#[derive(Clone)]
struct Review {
    saving: Saving,
    planning: Planning,
    etag: Option<String>,
    document: Arc<Document>,
}

impl Review {
    /// The outcome is handled inside the call, so that closing the dialog meanwhile cannot hide a save.
    fn save(self, outlook: Outlook) {
        let call = self.planning.call;
        // Only a planned save has its danger's acceptance checked by the server.
        if outlook.consequences.is_plain_save && outlook.consequences.dangers().next().is_none() {
            return call.send(self.store_as_it_is(), drop);
        }
        // The server may have completed an address into what is stored already, which leaves nothing to write.
        let applied = outlook.preview.can_apply.then(|| self.planning.apply(&outlook));
        let saved = async move {
            if let Some(applied) = applied {
                applied.await?;
            }
            self.show_stored(outlook.consequences).await;
            Ok(())
        };
        call.send(saved, drop);
    }

    async fn store_as_it_is(self) -> Reply<()> {
        let Self { saving, etag, document, .. } = self;
        let editor = saving.editor;
        let stored = api::save_document(
            Kind(editor.usage),
            editor.domain.get_value(),
            editor.address.get_value(),
            etag,
            document.text().to_owned(),
            saving.reason.get_untracked(),
            saving.template.get_value(),
        );
        saving.finish(Some(Saved { etag: stored.await?, document }));
        links::replace_url(&links::document(editor.usage, &editor.address.read_value()));
        Ok(())
    }

    /// Shows the text as the server has stored it, with the addresses and names that it has filled in.
    async fn show_stored(self, consequences: Consequences) {
        let Self { saving, document, .. } = self;
        let editor = saving.editor;
        // An empty ETag matches no version, so the next save over this one merges.
        let as_sent = Saved { etag: String::new(), document: document.clone() };
        if let Some(address) = consequences.moved_to {
            saving.finish(Some(as_sent));
            return links::go_to(&links::document(editor.usage, &address));
        }
        let stored = editor.read_stored().await.ok().flatten();
        let stored = stored.and_then(|stored| {
            Some(Saved { etag: stored.info.etag, document: Arc::new(Document::parse(stored.body).ok()?) })
        });
        let has_typed_since = editor.document.read_untracked().text() != document.text();
        match stored.filter(|_| !has_typed_since) {
            Some(stored) => {
                editor.show(stored.document.clone());
                saving.finish(Some(stored));
            }
            None => saving.finish(Some(as_sent)),
        }
        links::replace_url(&links::document(editor.usage, &editor.address.read_value()));
    }
}
