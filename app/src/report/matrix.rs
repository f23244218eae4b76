//! Users by groups, with a box for each pair. Ticks are gathered, then applied as one change set.

use std::collections::BTreeMap;

use common::change::membership::{Details, MemberChange};
use common::usage::GROUP;
use common::wire::task::Task;
use leptos::prelude::*;

use super::view::cell;
use crate::report::{Cell, Matrix, Pair};
use crate::tasks::task_dialog;
use crate::widgets::{button, counted, guard_leaving, not_ready, role};

pub fn matrix(Matrix { groups, users }: Matrix) -> AnyView {
    // Whether each user is to be in each group, where that is news to the group or to the profile.
    let wanted = RwSignal::new(BTreeMap::<(String, String), bool>::new());
    let reviewing = RwSignal::new(false);
    let writes = role().writes(&GROUP);
    let not_ready = not_ready();
    guard_leaving(move || !wanted.read().is_empty());

    let pair = |(user, user_cell): (&String, &Cell),
                (group, group_cell): &(String, Cell),
                Pair { is_member, is_listed }| {
        let key = StoredValue::new((group.clone(), user.clone()));
        let toggle = move |event| {
            let is_in = event_target_checked(&event);
            wanted.update(|wanted| {
                let _ = if is_in == is_member && is_in == is_listed {
                    wanted.remove(&key.read_value())
                } else {
                    wanted.insert(key.get_value(), is_in)
                };
            });
        };
        let doubt =
            (is_member != is_listed).then_some(if is_member { "not in the profile" } else { "in the profile only" });
        view! {
            <td class:changed=move || wanted.read().contains_key(&key.read_value())>
                <label>
                    <input
                        type="checkbox"
                        autocomplete="off"
                        aria-label=format!("{} in {}", user_cell.text, group_cell.text)
                        checked=is_member
                        disabled=move || !writes || not_ready.get()
                        on:change=toggle
                    />
                    {doubt.map(|doubt| view! { <span class="problem">{doubt}</span> })}
                </label>
            </td>
        }
        .into_any()
    };
    let row = |(user, name, pairs): (String, Cell, Vec<Pair>)| {
        let boxes: Vec<_> = groups.iter().zip(pairs).map(|(group, state)| pair((&user, &name), group, state)).collect();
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

    let dialog = move || {
        let change =
            |((group, user), is_in): (_, bool)| MemberChange { group, user, details: is_in.then(Details::new) };
        let done = Callback::new(move |_| {
            wanted.set(BTreeMap::new());
            let _ = window().location().reload();
        });
        let task = || Task::SetMembers { changes: wanted.get().into_iter().map(change).collect() };
        reviewing.get().then(|| {
            untrack(|| {
                task_dialog(
                    "Change these memberships?".into(),
                    task(),
                    done,
                    Callback::new(move |_| reviewing.set(false)),
                )
            })
        })
    };
    let count = Memo::new(move |_| wanted.read().len());
    let bar = writes.then(|| {
        view! {
            <div class="save-bar">
                <p role="status">
                    {move || {
                        if count.get() == 0 { "No changes".into() } else { counted(count.get(), "unsaved change") }
                    }}
                </p>
                <div class="actions">
                    {move || {
                        (count.get() > 0).then(|| button("primary", "Review and save", move || reviewing.set(true)))
                    }}
                </div>
            </div>
        }
    });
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
