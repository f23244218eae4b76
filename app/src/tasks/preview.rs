//! Shows what a request would bring about, or the obstacles that stop it.

use common::change::diff::Diff;
use common::wire::task::{Mendable, Obstacle, Preview, Sample};
use leptos::prelude::*;

use super::api::Outlook;
use crate::widgets::{button, changes_table, counted, finding_item, with_local_times};

/// A page that can open an invalid file in the form provides this as context.
#[derive(Clone, Copy)]
pub struct OnMend(pub Callback<Mendable>);

/// Shows what would newly fail, then what would happen to people, then the notes.
pub fn summary_view(Outlook { preview, consequences, .. }: Outlook, on_mend: Option<OnMend>) -> AnyView {
    let line = |class: &'static str, text: String| view! { <li class=class>{with_local_times(text)}</li> }.into_any();
    let mut items = Vec::new();
    let mut headline = None;
    if preview.obstacles.is_empty() {
        items.extend(consequences.findings.iter().map(|finding| finding_item(finding, None)));
        items.extend(consequences.sentences.into_iter().map(|sentence| line("consequence", sentence)));
        if !preview.can_apply {
            headline = Some(format!("There is nothing to change.{}", counts_sentence(&preview)));
        }
    } else {
        let problems = counted(preview.obstacles.len(), "problem");
        headline = Some(format!("Nothing can be changed until this is mended: {problems}."));
        items.extend(preview.obstacles.into_iter().map(|obstacle| obstacle_item(obstacle, on_mend)));
    }
    items.extend(preview.notes.into_iter().map(|note| line("note", note)));
    if headline.is_none() && items.is_empty() {
        return ().into_any();
    }
    let list = (!items.is_empty()).then(|| {
        view! {
            <ul class="preview" tabindex="0" aria-label="Preview">
                {items}
            </ul>
        }
    });
    view! {
        <div class="stack" role="status">
            {headline.map(|headline| view! { <strong>{headline}</strong> })}
            {list}
        </div>
    }
    .into_any()
}

fn obstacle_item(Obstacle { place, message, mendable }: Obstacle, on_mend: Option<OnMend>) -> AnyView {
    let mend = mendable
        .zip(on_mend)
        .map(|(file, OnMend(open))| button("link", "Open in the form", move || open.run(file.clone())));
    view! {
        <li class="problem error">
            <strong>{place}</strong>
            ": "
            {with_local_times(message)}
            " "
            {mend}
        </li>
    }
    .into_any()
}

/// Shows the count of the documents that would be written, which opens to their changes.
pub fn documents_view(preview: Preview, is_open: bool) -> AnyView {
    if !preview.can_apply {
        return ().into_any();
    }
    if preview.samples.is_empty() {
        return view! { <p class="subtle">"No document changes now."</p> }.into_any();
    }
    let counts = format!("Documents: {}.", preview.counts());
    let unlisted = (preview.created + preview.changed + preview.deleted).saturating_sub(preview.samples.len());
    let mut items: Vec<_> = preview.samples.into_iter().enumerate().map(sample_item).collect();
    if unlisted > 0 {
        items.push(view! { <li class="subtle">{format!("And {unlisted} more.")}</li> }.into_any());
    }
    view! {
        <details class="documents" open=is_open>
            <summary>{counts}</summary>
            <ul class="preview" tabindex="0" aria-label="Documents">
                {items}
            </ul>
        </details>
    }
    .into_any()
}

fn sample_item((index, Sample { title, action, changes }): (usize, Sample)) -> AnyView {
    let line = view! {
        {title}
        <span class="badge">{action}</span>
    };
    if changes.is_empty() {
        return view! { <li>{line}</li> }.into_any();
    }
    let table = changes_table(Diff { changes, outside_fields: false });
    view! {
        <li>
            <details open=index == 0>
                <summary>{line}</summary>
                {table}
            </details>
        </li>
    }
    .into_any()
}

/// Says what an applied request has done: to people if it tells of any, and otherwise to documents.
pub fn done_message(Outlook { preview, consequences, .. }: &Outlook) -> String {
    if consequences.sentences.is_empty() {
        format!("Done.{}", counts_sentence(preview))
    } else {
        format!("Done. {}", consequences.sentences.join(" "))
    }
}

/// Returns a sentence to add to another, unless the request is about no document at all.
fn counts_sentence(preview: &Preview) -> String {
    let is_about_documents = preview.created + preview.changed + preview.deleted + preview.unchanged > 0;
    if is_about_documents { format!(" Documents: {}.", preview.counts()) } else { String::new() }
}
