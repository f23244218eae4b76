//! Shows what has changed in a document, as a table of old and new values.

use common::change::diff::{Change, Diff};
use leptos::prelude::*;

use super::counted;

/// A table lists at most this many changes, and then says how many more there are.
pub const MOST_CHANGES: usize = 200;

/// Shows a value, and tells an absent one from an empty one.
pub fn shown_value(value: Option<String>) -> AnyView {
    match value {
        Some(value) if !value.is_empty() => value.into_any(),
        other => view! { <span class="subtle">{if other.is_some() { "Empty" } else { "Not set" }}</span> }.into_any(),
    }
}

pub fn changes_table(Diff { changes, outside_fields }: Diff) -> AnyView {
    let row = |Change { label, before, after, .. }| {
        view! {
            <tr>
                <th scope="row">{label}</th>
                <td>{shown_value(before)}</td>
                <td>{shown_value(after)}</td>
            </tr>
        }
    };
    let more = changes.len().saturating_sub(MOST_CHANGES);
    let table = (!changes.is_empty()).then(|| {
        view! {
            <div class="changes" tabindex="0" role="group" aria-label="Changes">
                <table>
                    <thead>
                        <tr>{["Field", "Before", "After"].map(|label| view! { <th scope="col">{label}</th> })}</tr>
                    </thead>
                    <tbody>{changes.into_iter().take(MOST_CHANGES).map(row).collect_view()}</tbody>
                </table>
            </div>
        }
    });
    view! {
        {table}
        {(more > 0).then(|| view! { <p>{format!("And {}.", counted(more, "more change"))}</p> })}
        {outside_fields
            .then(|| view! { <p>"The XML differs outside the fields: in comments, extensions or layout."</p> })}
    }
    .into_any()
}
