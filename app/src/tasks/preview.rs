//! Shows what a task would change, or the obstacles that stop it.

use common::change::diff::Diff;
use common::wire::task::{Obstacle, Preview, Sample};
use leptos::prelude::*;

use super::OnMend;
use crate::widgets::{button, changes_table, counted};

pub fn preview_view(preview: Preview, on_mend: Option<OnMend>) -> AnyView {
    let is_stopped = !preview.obstacles.is_empty();
    let headline = headline(&preview);
    let unlisted = (preview.created + preview.changed + preview.deleted).saturating_sub(preview.samples.len());
    let obstacle = |Obstacle { place, message, mendable }| {
        let mend = mendable
            .zip(on_mend)
            .map(|(file, OnMend(open))| button("link", "Open in the form", move || open.run(file.clone())));
        view! {
            <li class="problem error">
                <strong>{place}</strong>
                ": "
                {message}
                " "
                {mend}
            </li>
        }
        .into_any()
    };
    let sample = |(index, Sample { title, action, changes }): (usize, Sample)| {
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
    };
    let notes = preview.notes.into_iter().map(|note| view! { <li>{note}</li> }.into_any());
    let mut items: Vec<_> = preview.obstacles.into_iter().map(obstacle).chain(notes).collect();
    if !is_stopped {
        items.extend(preview.samples.into_iter().enumerate().map(sample));
        if unlisted > 0 {
            items.push(view! { <li class="subtle">{format!("And {unlisted} more.")}</li> }.into_any());
        }
    }
    view! {
        <p role="status">
            <strong>{headline}</strong>
        </p>
        <ul class="preview" tabindex="0" aria-label="Preview">
            {items}
        </ul>
    }
    .into_any()
}

fn headline(preview: &Preview) -> String {
    if !preview.obstacles.is_empty() {
        format!("Nothing can be changed until this is mended: {}.", counted(preview.obstacles.len(), "problem"))
    } else if !preview.can_apply {
        format!("There is nothing to change. Documents: {}.", preview.counts())
    } else if preview.samples.is_empty() {
        "No document changes.".to_owned()
    } else {
        format!("Documents: {}.", preview.counts())
    }
}
