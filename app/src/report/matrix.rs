//! Shows users by groups, with a checkbox for each pair. Ticks are gathered, then applied as one change set.

use common::change::membership::{Details, MemberChange};
use common::usage::USER_PROFILE;
use common::wire::task::Task;
use leptos::prelude::*;

use super::ticks::{WantedMemberships, kept_ticks};
use super::view::cell;
use super::{Cell, Matrix, Pair};
use crate::tasks::task_dialog;
use crate::widgets::{button, counted, not_ready, role};

pub fn matrix(Matrix { groups, users }: Matrix) -> AnyView {
    let wanted = kept_ticks();
    let reviewing = RwSignal::new(false);
    let writes = role().writes(&USER_PROFILE);
    let not_ready = not_ready();

    let is_disabled = move || !writes || not_ready.get();
    let row = |(user, name, pairs): (String, Cell, Vec<Pair>)| {
        let mut boxes = Vec::new();
        for ((group, heading), pair) in groups.iter().zip(pairs) {
            let label = format!("{} in {}", name.text, heading.text);
            boxes.push(checkbox(wanted, (group.clone(), user.clone()), label, pair, is_disabled));
        }
        view! {
            <tr>
                <th scope="row">{cell(name)}</th>
                {boxes}
            </tr>
        }
        .into_any()
    };
    let rows: Vec<_> = users.into_iter().map(row).collect();
    let headings: Vec<_> =
        groups.into_iter().map(|(_, name)| view! { <th scope="col">{cell(name)}</th> }.into_any()).collect();

    let dialog = move || reviewing.get().then(|| untrack(|| review_dialog(wanted, reviewing)));
    let bar = writes.then(|| save_bar(wanted, reviewing));
    view! {
        <div class="matrix" role="region" aria-label="Users by groups" tabindex="0">
            <table>
                <thead>
                    <tr>
                        <th scope="col">"User"</th>
                        {headings}
                    </tr>
                </thead>
                <tbody>{rows}</tbody>
            </table>
        </div>
        {bar}
        {dialog}
    }
    .into_any()
}

/// Shows the cell for one user in one group. `key` is the pair's key in `wanted`.
fn checkbox(
    wanted: RwSignal<WantedMemberships>,
    key: (String, String),
    label: String,
    Pair { is_member, is_listed }: Pair,
    is_disabled: impl Fn() -> bool + Send + 'static,
) -> AnyView {
    let key = StoredValue::new(key);
    let toggle = move |event| {
        let is_in = event_target_checked(&event);
        wanted.update(|wanted| {
            if is_in == is_member && is_in == is_listed {
                wanted.remove(&key.read_value());
            } else {
                wanted.insert(key.get_value(), is_in);
            }
        });
    };
    let mismatch =
        (is_member != is_listed).then_some(if is_member { "not in the profile" } else { "in the profile only" });
    view! {
        <td class:changed=move || wanted.read().contains_key(&key.read_value())>
            <label>
                <input
                    type="checkbox"
                    autocomplete="off"
                    aria-label=label
                    checked=is_member
                    prop:checked=move || wanted.read().get(&key.read_value()).copied().unwrap_or(is_member)
                    disabled=is_disabled
                    on:change=toggle
                />
                {mismatch.map(|mismatch| view! { <span class="problem">{mismatch}</span> })}
            </label>
        </td>
    }
    .into_any()
}

fn save_bar(wanted: RwSignal<WantedMemberships>, reviewing: RwSignal<bool>) -> impl IntoView {
    let count = Memo::new(move |_| wanted.read().len());
    let has_any = Memo::new(move |_| count.get() > 0);
    let discard = move || button("", "Discard", move || wanted.set(WantedMemberships::new()));
    let review = move || button("primary", "Review and save", move || reviewing.set(true));
    view! {
        <div class="save-bar">
            <p role="status">
                {move || {
                    if count.get() == 0 { "No changes".into() } else { counted(count.get(), "unsaved change") }
                }}
            </p>
            <div class="actions">{move || has_any.get().then(|| (discard(), review()))}</div>
        </div>
    }
}

fn review_dialog(wanted: RwSignal<WantedMemberships>, reviewing: RwSignal<bool>) -> AnyView {
    let change = |((group, user), is_in): (_, bool)| MemberChange { group, user, details: is_in.then(Details::new) };
    let task = Task::SetMembers { changes: wanted.get().into_iter().map(change).collect() };
    let done = Callback::new(move |_| {
        wanted.set(WantedMemberships::new());
        let _ = window().location().reload();
    });
    let close = Callback::new(move |_| reviewing.set(false));
    task_dialog("Change these memberships?".into(), task.into(), done, close)
}
