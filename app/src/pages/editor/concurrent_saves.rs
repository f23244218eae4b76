//! Hears when someone else saves or deletes the document that is being edited, and tells the user.

use std::sync::Arc;

use common::wire::records::StoredDocument;
use common::xml::Document;
use leptos::prelude::*;
use leptos::task::spawn_local;

use super::api;
use super::state::{Editor, Saved, TheirChange};
use crate::calls::Reply;
use crate::links;
use crate::report::{Status, live};
use crate::widgets::button;

pub fn listen(editor: Editor, status: RwSignal<Status>) {
    let on_version = move |etag: Option<String>| {
        if etag != editor.saved.get_untracked().map(|saved| saved.etag) {
            spawn_local(async move { drop(editor.fetch_latest().await) });
        }
    };
    live::listen(links::events(&editor.address.read_value()), status, Callback::new(on_version));
}

impl Editor {
    /// Reads the stored document, with or without a group's members as the editor has it.
    pub async fn read_stored(self) -> Reply<Option<StoredDocument>> {
        let address = self.address.get_value();
        if self.is_abridged { api::read_abridged_group(address).await } else { api::read_document(address).await }
    }

    pub async fn fetch_latest(self) -> Reply<()> {
        let asked_from = self.saved.get_untracked().map(|saved| saved.etag);
        let stored = self.read_stored().await?;
        // If we have saved meanwhile, the answer is out of date.
        if self.saved.try_get_untracked().map(|saved| saved.map(|saved| saved.etag)) == Some(asked_from) {
            self.note_their_change(stored);
        }
        Ok(())
    }

    fn note_their_change(self, stored: Option<StoredDocument>) {
        let is_news = stored.as_ref().map(|stored| &stored.info.etag)
            != self.saved.read_untracked().as_ref().map(|saved| &saved.etag);
        let read = |StoredDocument { info, body }| {
            Some(TheirChange::Saved(Box::new(info), Arc::new(Document::parse(body).ok()?)))
        };
        self.their_change.set(stored.map_or(Some(TheirChange::Deleted), read).filter(|_| is_news));
    }

    /// Shows `document`, and takes `saved` as the version that the next save goes over.
    pub fn adopt(self, saved: Option<Saved>, document: Arc<Document>) {
        self.begin_undo_step();
        self.show(document);
        self.saved.set(saved);
        self.their_change.set(None);
    }
}

pub fn notice(editor: Editor, merging: RwSignal<bool>) -> AnyView {
    let notice = move || {
        let (text, action) = match editor.their_change.get()? {
            TheirChange::Deleted => ("Someone has deleted this document.".to_owned(), None),
            TheirChange::Saved(info, document) if !editor.is_changed() => {
                let saved = Saved { etag: info.etag.clone(), document };
                let show_theirs = move || editor.adopt(Some(saved.clone()), saved.document.clone());
                (
                    format!("{} has saved this document.", info.updated_by),
                    Some(button("link", "Show their version", show_theirs)),
                )
            }
            TheirChange::Saved(info, _) => {
                let can_merge = editor.unreadable.read().is_none();
                let merge = can_merge.then(|| button("link", "Merge their changes", move || merging.set(true)));
                (format!("{} has saved this document.", info.updated_by), merge)
            }
        };
        Some(view! {
            <p class="notice warning live" role="alert">
                {text}
                " "
                {action}
            </p>
        })
    };
    notice.into_any()
}
