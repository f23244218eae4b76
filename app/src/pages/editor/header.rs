//! Shows the editor's title, and the links and actions for the saved document.

use leptos::prelude::*;

use super::state::{Editor, Saved};
use crate::links;
use crate::pages::documents::view::delete_dialog;
use crate::widgets::button;

/// Shows the header. It sets `deleted` before it leaves a deleted document, so that the browser does not ask first.
pub fn header(editor: Editor, title: String, lead: String, deleted: StoredValue<bool>) -> AnyView {
    let usage = editor.usage;
    let deleting = RwSignal::new(false);
    let title = Memo::new(move |_| {
        let summary = |saved: &Saved| usage.summary(&editor.address.read_value(), &saved.document).title;
        editor.saved.read().as_ref().map_or_else(|| title.clone(), summary)
    });
    let address = editor.address.get_value();
    let history = links::history(usage, &address);
    let copy = links::copy(usage, &address);
    let related = match address.group_id() {
        Some(group) => Some((links::members(group), "Members")),
        None => address.is_of_a_user().then(|| (links::user(address.owner()), "User")),
    };
    let actions = move || {
        let link = |href: &String, label: &'static str| {
            view! {
                <a class="button" href=href.clone()>
                    {label}
                </a>
            }
        };
        let changes = editor.writable.then(|| (link(&copy, "Copy"), button("", "Delete", move || deleting.set(true))));
        let related = related.as_ref().map(|(href, label)| link(href, label));
        editor.saved.read().is_some().then(|| (related, link(&history, "History"), changes))
    };
    let dialog = move || {
        let saved = deleting.get().then(|| editor.saved.get_untracked())??;
        let list = links::documents(usage);
        let leave = Callback::new(move |_| {
            deleted.set_value(true);
            links::go_to(&list);
        });
        let close = Callback::new(move |()| deleting.set(false));
        Some(untrack(|| delete_dialog(&title.get(), editor.address.get_value(), saved.etag, leave, close)))
    };
    view! {
        <div class="page-header">
            <div>
                <h1>{title}</h1>
                <p class="lead">{lead}</p>
            </div>
            <div class="actions">{actions}</div>
        </div>
        {dialog}
    }
    .into_any()
}
