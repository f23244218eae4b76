//! Edits a document through one generic form and an XML tab over the same text, which the browser validates at each
//! keystroke.
//!
//! A field of the form does not subscribe to the document. It registers with the `watchers` module instead, which keeps
//! the cost of a keystroke in proportion to the size of the form.

mod addresses;
pub mod api;
mod client_access;
mod concurrent_saves;
mod control;
mod departures;
mod draft;
mod focus;
mod form;
mod header;
#[cfg(feature = "ssr")]
pub(crate) mod load;
mod merge_dialog;
mod notes;
mod outline;
mod recovery;
mod review;
mod rows;
mod save;
mod state;
mod tabs;
#[cfg(test)]
mod tests;
mod watchers;
mod xml_tab;

pub use draft::Draft;

use common::usage::RESOURCE_LISTS;
use common::xml::Document;
use leptos::prelude::*;

use crate::links;
use crate::pages::documents::Kind;
use crate::report::live::status_view;
use crate::widgets::{failure_card, guard_leaving};
use state::Editor;

pub(crate) fn page(draft: Draft) -> AnyView {
    let Kind(usage) = draft.kind;
    let Draft { title, address, organisation, stored, body, template, .. } = draft;
    let document = match Document::parse(body) {
        Ok(document) => document,
        Err(error) => return failure_card(title, format!("The stored document cannot be read. {error}")),
    };
    let lead = format!("{} · {}", usage.label, organisation.name);
    let editor = Editor::new(usage, address, organisation.clone(), document, stored.map(|stored| stored.etag));
    if let Some(text) = draft.proposed {
        editor.begin_undo_step();
        editor.set_text(text);
        editor.show_xml.set(editor.unreadable.read_untracked().is_some());
    }
    let field = draft.field;
    Effect::new(move || field.iter().for_each(|path| untrack(|| editor.go_to(path.clone()))));
    let status = RwSignal::new(draft.status);
    concurrent_saves::listen(editor, status);
    let template_name = template.as_ref().map(|(name, _)| name.clone());
    let departures = template.and_then(|(name, text)| departures::provide(editor, name, text));
    let merging = RwSignal::new(false);
    let access = client_access::panel(editor, &organisation, draft.alias_grant);
    let deleted = StoredValue::new(false);
    guard_leaving(move || editor.is_changed() && editor.can_undo() && !deleted.get_value());

    let read_only = (!editor.writable)
        .then(|| view! { <p class="notice">"Your role lets you read this document, but not change it."</p> });
    let members = editor.is_abridged.then(|| members_notice(editor));
    let unreadable = move || {
        editor.unreadable.read().is_some().then(|| {
            view! { <p class="notice error">"The form cannot show what is in the XML tab. Mend it there, or undo."</p> }
        })
    };
    // An address book's lists may be nested until they overflow their boxes, and the class `sealed` would cut them off.
    let form_class = if usage.is(&RESOURCE_LISTS) { "stack" } else { "stack sealed" };
    view! {
        {header::header(editor, title, lead, deleted)}
        {status_view(status)}
        {read_only}
        {members}
        {concurrent_saves::notice(editor, merging)}
        {editor.writable.then(|| recovery::offer(editor))}
        {access}
        <div class="editor">
            {outline::outline(editor, departures)}
            <div class="editor-main">
                {tabs::tabs(editor)}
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
        {editor.writable.then(|| save::save_bar(editor, template_name, draft.reason, merging))}
    }
    .into_any()
}

fn members_notice(editor: Editor) -> impl IntoView {
    let href = links::members(editor.address.read_value().owner());
    let link = view! { <a href=href>"a page of their own"</a> };
    view! { <p class="notice">"This group is large, so its members have " {link} "."</p> }
}
