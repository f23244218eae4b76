//! Merges someone else's save with the user's own changes, and asks which to keep where both changed a field.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::change::diff::diff;
use common::change::merge::{Clash, Merge};
use common::model::Path;
use common::xml::Document;
use leptos::prelude::*;

use super::state::{Editor, Saved, TheirChange};
use crate::calls::Failure;
use crate::widgets::{Dialog, RequestState, changes_table, shown_value, timestamp};

#[derive(Clone, Copy, PartialEq)]
pub enum MergeOutcome {
    Merged,
    Cancelled,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Mine,
    Theirs,
}

pub fn merge_dialog(editor: Editor, their_change: TheirChange, on_close: Callback<MergeOutcome>) -> AnyView {
    let request = RequestState::new();
    let take = RwSignal::new(BTreeSet::new());
    let base = editor.saved.get().map(|saved| saved.document);
    let mine = editor.document.get();
    let TheirChange::Saved(info, stored) = their_change else {
        return deleted_dialog(editor, mine, request, on_close);
    };

    // A merge keeps the comments and extensions of one side only, so it starts from the side that changed them.
    let their_diff = diff(editor.usage, base.as_deref(), &stored);
    let i_changed_xml = diff(editor.usage, base.as_deref(), &mine).outside_fields;
    let kept_side = if i_changed_xml && !their_diff.outside_fields { Side::Mine } else { Side::Theirs };
    let loses_my_xml = i_changed_xml && their_diff.outside_fields;
    let saved = Saved { etag: info.etag.clone(), document: stored.clone() };
    let merge = move || {
        let (ours, theirs) = if kept_side == Side::Mine { (&mine, &stored) } else { (&stored, &mine) };
        Merge { usage: editor.usage, seed: &editor.seed.read_value(), base: base.as_deref(), ours, theirs }
            .run(&take.read_untracked())
    };
    let choice = |(index, clash)| clash_choice(index, clash, kept_side, take);
    let clashes = merge().map(|(_, clashes)| clashes).unwrap_or_default();
    let choices: Vec<_> = clashes.into_iter().enumerate().map(choice).collect();
    let advice = if choices.is_empty() {
        "They fit together with yours."
    } else {
        "You both changed the following. Choose what to keep."
    };
    let confirm = move || match merge() {
        Ok((merged, _)) => {
            editor.adopt(Some(saved.clone()), Arc::new(merged));
            on_close.run(MergeOutcome::Merged);
        }
        Err(error) => request.failure.set(Some(Failure::Refused(error.to_string()))),
    };
    view! {
        <Dialog
            title="Someone else has saved this document"
            confirm="Merge"
            request
            on_confirm=confirm
            on_close=move || on_close.run(MergeOutcome::Cancelled)
        >
            <p>{info.updated_by} " saved these changes at " {timestamp(info.updated_at)} "."</p>
            {changes_table(their_diff)}
            <p>{advice}</p>
            {choices}
            {loses_my_xml.then(lost_xml_warning)}
        </Dialog>
    }
    .into_any()
}

fn deleted_dialog(
    editor: Editor,
    mine: Arc<Document>,
    request: RequestState,
    on_close: Callback<MergeOutcome>,
) -> AnyView {
    let keep = move || {
        editor.adopt(None, mine.clone());
        on_close.run(MergeOutcome::Merged);
    };
    view! {
        <Dialog
            title="Someone has deleted this document"
            confirm="Keep mine"
            request
            on_confirm=keep
            on_close=move || on_close.run(MergeOutcome::Cancelled)
        >
            <p>"What you typed is still here, and you can save it anew."</p>
        </Dialog>
    }
    .into_any()
}

/// Asks which side's value to keep for one field. The merge starts from the text of `kept_side`, and `take` lists the
/// fields for which it takes the other side's value.
fn clash_choice(index: usize, clash: Clash, kept_side: Side, take: RwSignal<BTreeSet<Path>>) -> impl IntoView {
    let Clash { path, label, ours, theirs } = clash;
    let option = |side: Side, value: Option<String>| {
        let path = path.clone();
        let choose = move |_| {
            take.update(|take| {
                if side == kept_side {
                    take.remove(&path);
                } else {
                    take.insert(path.clone());
                }
            })
        };
        view! {
            <label>
                <input type="radio" name=format!("clash-{index}") required on:change=choose />
                {if side == Side::Mine { "Mine: " } else { "Theirs: " }}
                {shown_value(value)}
            </label>
        }
    };
    let (my_value, their_value) = if kept_side == Side::Mine { (ours, theirs) } else { (theirs, ours) };
    view! {
        <fieldset class="clash">
            <legend>{label}</legend>
            {option(Side::Mine, my_value)}
            {option(Side::Theirs, their_value)}
        </fieldset>
    }
}

fn lost_xml_warning() -> impl IntoView {
    view! {
        <p class="problem warning">
            "You both changed comments, extensions or layout, and only theirs are kept. \
            Cancel to copy yours from the XML tab first."
        </p>
    }
}
