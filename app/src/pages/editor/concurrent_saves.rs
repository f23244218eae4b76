//! Working at the same time as someone else: hearing of their save, and merging it with one's own changes.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::change::diff::diff;
use common::change::merge::{Clash, Merge};
use common::wire::records::StoredDocument;
use common::xml::Document;
use leptos::prelude::*;

use super::api;
use super::state::{Editor, Latest, Saved};
use crate::calls::{Failure, Reply};
use crate::links;
use crate::report::Status;
use crate::report::live;
use crate::widgets::{Dialog, Request, button, changes_table, shown_value, timestamp};

pub fn listen(editor: Editor, status: RwSignal<Status>) {
    let on_version = move |etag: Option<String>| {
        if etag != editor.saved.get_untracked().map(|saved| saved.etag) {
            leptos::task::spawn_local(async move { drop(editor.fetch_latest().await) });
        }
    };
    live::listen(links::events(&editor.address.read_value()), status, Callback::new(on_version));
}

impl Editor {
    pub async fn fetch_latest(self) -> Reply<()> {
        let asked_from = self.saved.get_untracked().map(|saved| saved.etag);
        let address = self.address.get_value();
        let stored = if self.is_abridged {
            api::read_abridged_group(address).await?
        } else {
            api::read_document(address).await?
        };
        // A save of our own meanwhile makes the answer old news.
        if self.saved.try_get_untracked().map(|saved| saved.map(|saved| saved.etag)) == Some(asked_from) {
            self.learn(stored);
        }
        Ok(())
    }

    pub fn learn(self, stored: Option<StoredDocument>) {
        let is_news = stored.as_ref().map(|stored| &stored.info.etag)
            != self.saved.read_untracked().as_ref().map(|saved| &saved.etag);
        let read =
            |StoredDocument { info, body }| Some(Latest::Saved(Box::new(info), Arc::new(Document::parse(body).ok()?)));
        self.latest.set(stored.map_or(Some(Latest::Deleted), read).filter(|_| is_news));
    }

    fn take_up(self, saved: Option<Saved>, document: Arc<Document>) {
        self.begin_step();
        self.show(document);
        self.saved.set(saved);
        self.latest.set(None);
    }
}

pub fn notice(editor: Editor, merging: RwSignal<bool>) -> AnyView {
    let notice = move || {
        let (text, action) = match editor.latest.get()? {
            Latest::Deleted => ("Someone has deleted this document.".to_owned(), None),
            Latest::Saved(info, document) if !editor.is_changed() => {
                let saved = Saved { etag: info.etag.clone(), document };
                (
                    format!("{} has saved this document.", info.updated_by),
                    Some(button("link", "Show their version", move || {
                        editor.take_up(Some(saved.clone()), saved.document.clone())
                    })),
                )
            }
            Latest::Saved(info, _) => {
                let merge = editor
                    .unreadable
                    .read()
                    .is_none()
                    .then(|| button("link", "Merge their changes", move || merging.set(true)));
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

/// `on_close` is told whether the versions were merged.
pub fn merge_dialog(editor: Editor, latest: Latest, on_close: Callback<bool>) -> AnyView {
    let request = Request::new();
    let take = RwSignal::new(BTreeSet::new());
    let base = editor.saved.get().map(|saved| saved.document);
    let mine = editor.document.get();
    let Latest::Saved(info, stored) = latest else {
        let keep = move || {
            editor.take_up(None, mine.clone());
            on_close.run(true);
        };
        return view! {
            <Dialog
                title="Someone has deleted this document"
                confirm="Keep mine"
                request
                on_confirm=keep
                on_close=move || on_close.run(false)
            >
                <p>"What you typed is still here, and you can save it anew."</p>
            </Dialog>
        }
        .into_any();
    };

    // A merge keeps one side's comments and extensions whole, so that is the side which changed them.
    let their_diff = diff(editor.usage, base.as_deref(), &stored);
    let i_changed_xml = diff(editor.usage, base.as_deref(), &mine).outside_fields;
    let keeps_my_text = i_changed_xml && !their_diff.outside_fields;
    let loses_my_xml = i_changed_xml && their_diff.outside_fields;
    let saved = Saved { etag: info.etag.clone(), document: stored.clone() };
    let merge = move || {
        let (ours, theirs) = if keeps_my_text { (&mine, &stored) } else { (&stored, &mine) };
        Merge { usage: editor.usage, seed: &editor.seed.read_value(), base: base.as_deref(), ours, theirs }
            .run(&take.read_untracked())
    };
    let choice = |(index, Clash { path, label, ours, theirs }): (usize, Clash)| {
        let option = |is_mine: bool, value: Option<String>| {
            let path = path.clone();
            let choose = move |_| {
                take.update(|take| {
                    let _ = if is_mine == keeps_my_text { take.remove(&path) } else { take.insert(path.clone()) };
                })
            };
            view! {
                <label>
                    <input type="radio" name=format!("clash-{index}") required on:change=choose />
                    {if is_mine { "Mine: " } else { "Theirs: " }}
                    {shown_value(value)}
                </label>
            }
        };
        let (my_value, their_value) = if keeps_my_text { (ours, theirs) } else { (theirs, ours) };
        view! {
            <fieldset class="clash">
                <legend>{label}</legend>
                {option(true, my_value)}
                {option(false, their_value)}
            </fieldset>
        }
    };
    let choices =
        merge().map(|(_, clashes)| clashes).unwrap_or_default().into_iter().enumerate().map(choice).collect::<Vec<_>>();
    let advice = if choices.is_empty() {
        "They fit together with yours."
    } else {
        "You both changed the following. Choose what to keep."
    };
    let confirm = move || match merge() {
        Ok((merged, _)) => {
            editor.take_up(Some(saved.clone()), Arc::new(merged));
            on_close.run(true);
        }
        Err(error) => request.failure.set(Some(Failure::Refused(error.to_string()))),
    };
    view! {
        <Dialog
            title="Someone else has saved this document"
            confirm="Merge"
            request
            on_confirm=confirm
            on_close=move || on_close.run(false)
        >
            <p>{info.updated_by} " saved these changes at " {timestamp(info.updated_at)} "."</p>
            {changes_table(their_diff.changes, their_diff.outside_fields)}
            <p>{advice}</p>
            {choices}
            {loses_my_xml
                .then(|| {
                    view! {
                        <p class="problem warning">
                            "You both changed comments, extensions or layout, and only theirs are kept. Cancel to copy yours from the XML tab first."
                        </p>
                    }
                })}
        </Dialog>
    }
    .into_any()
}
