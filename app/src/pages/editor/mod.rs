//! The editor: one generic form and an XML tab over the same text, validated in the browser at each keystroke.

pub mod api;
mod client_access;
mod concurrent_saves;
mod control;
mod departures;
mod draft;
mod focus;
mod form;
#[cfg(feature = "ssr")]
pub(crate) mod load;
mod notes;
mod outline;
mod recovery;
mod rows;
mod save;
mod state;
#[cfg(test)]
mod tests;
mod watchers;
mod xml_tab;

pub use draft::Draft;

use common::xml::Document;
use leptos::prelude::*;

use crate::links;
use crate::pages::documents::Kind;
use crate::pages::documents::view::delete_dialog;
use crate::report::live::status_view;
use crate::widgets::{button, failure_card, guard_leaving, not_ready};
use state::Editor;

pub(crate) fn page(
    Draft {
        kind: Kind(usage),
        title,
        address,
        organisation,
        stored,
        body,
        alias_grant,
        template,
        proposed,
        reason,
        field,
        status,
    }: Draft,
) -> AnyView {
    let document = match Document::parse(body) {
        Ok(document) => document,
        Err(error) => return failure_card(title, format!("The stored document cannot be read. {error}")),
    };
    let lead = format!("{} · {}", usage.label, organisation.name);
    let editor = Editor::new(usage, address, organisation.clone(), document, stored.map(|stored| stored.etag));
    if let Some(text) = proposed {
        editor.begin_step();
        editor.set_text(text);
        editor.show_xml.set(editor.unreadable.read_untracked().is_some());
    }
    Effect::new(move || field.iter().for_each(|path| untrack(|| editor.go_to(path.clone()))));
    let status = RwSignal::new(status);
    concurrent_saves::listen(editor, status);
    let template_name = template.as_ref().map(|(name, _)| name.clone());
    let departures = template.and_then(|(name, text)| departures::provide(editor, name, text));
    let merging = RwSignal::new(false);
    let access = client_access::panel(editor, &organisation, alias_grant);
    let deleted = StoredValue::new(false);
    guard_leaving(move || editor.is_changed() && editor.can_undo() && !deleted.get_value());

    let read_only = (!editor.writable)
        .then(|| view! { <p class="notice">"Your role lets you read this document, but not change it."</p> });
    let members = editor.is_abridged.then(|| {
        let href = links::members(editor.address.read_value().owner());
        view! { <p class="notice">"This group is large, so its members have " <a href=href>"a page of their own"</a> "."</p> }
    });
    let unreadable = move || {
        editor.unreadable.read().is_some().then(|| {
            view! { <p class="notice error">"The form cannot show what is in the XML tab. Mend it there, or undo."</p> }
        })
    };
    // An address book's lists may be nested until they overflow their boxes, and sealed ones would cut them off.
    let form_class = if usage.is(&common::usage::RESOURCE_LISTS) { "stack" } else { "stack sealed" };
    view! {
        {header(editor, title, lead, deleted)}
        {status_view(status)}
        {read_only}
        {members}
        {concurrent_saves::notice(editor, merging)}
        {editor.writable.then(|| recovery::offer(editor))}
        {access}
        <div class="editor">
            {outline::outline(editor, departures)}
            <div class="editor-main">
                {tabs(editor)}
                <div class=form_class id="form-panel" role="tabpanel" aria-labelledby="form-tab" hidden=editor.show_xml>
                    {unreadable}
                    {form::form(editor)}
                    {editor.picker.view()}
                </div>
                <div id="xml-panel" role="tabpanel" aria-labelledby="xml-tab" hidden=move || !editor.show_xml.get()>
                    {move || editor.show_xml.get().then(|| untrack(|| xml_tab::xml_tab(editor)))}
                </div>
            </div>
        </div>
        {editor.writable.then(|| save::save_bar(editor, template_name, reason, merging))}
    }
    .into_any()
}

fn header(editor: Editor, title: String, lead: String, deleted: StoredValue<bool>) -> AnyView {
    let usage = editor.usage;
    let deleting = RwSignal::new(false);
    let title = Memo::new(move |_| {
        let summary = |saved: &state::Saved| usage.summary(&editor.address.read_value(), &saved.document).title;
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
        let leave = move || {
            deleted.set_value(true);
            links::go_to(&list);
        };
        Some(delete_dialog(&title.get_untracked(), editor.address.get_value(), saved.etag, leave, move || {
            deleting.set(false)
        }))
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

fn tabs(editor: Editor) -> AnyView {
    let name = |xml: bool| if xml { "xml" } else { "form" };
    let tab = move |xml: bool, label: &'static str| {
        let selected = move || editor.show_xml.get() == xml;
        let on_key = move |event: web_sys::KeyboardEvent| {
            if matches!(event.key().as_str(), "ArrowLeft" | "ArrowRight") {
                editor.show_xml.set(!xml);
                focus::focus_first_of(vec![format!("{}-tab", name(!xml))]);
            }
        };
        view! {
            <button
                type="button"
                role="tab"
                id=format!("{}-tab", name(xml))
                aria-controls=format!("{}-panel", name(xml))
                aria-selected=move || if selected() { "true" } else { "false" }
                tabindex=move || if selected() { "0" } else { "-1" }
                disabled=not_ready()
                on:click=move |_| editor.show_xml.set(xml)
                on:keydown=on_key
            >
                {label}
            </button>
        }
    };
    view! {
        <div class="tabs" role="tablist" aria-label="View">
            {tab(false, "Form")}
            {tab(true, "XML")}
        </div>
    }
    .into_any()
}
