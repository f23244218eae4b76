//! Shows where a profile departs from its template, and resets such a field to the template's value.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::change::merge::Clash;
use common::change::template;
use common::model::Path;
use common::usage::TEMPLATE;
use common::xml::Document;
use leptos::prelude::*;

use super::notes::MOST_SHOWN;
use super::state::Editor;
use crate::links;
use crate::widgets::{button, counted, shown_value};

/// The form of a profile that follows a template gets this as context.
#[derive(Clone, Copy)]
struct Departures {
    /// The template would give the user this profile.
    instance: StoredValue<Document>,
    found: RwSignal<Vec<Clash>>,
}

/// Provides the departures to the form, so it must run before the form is laid out. Returns the outline's summary.
pub fn provide(editor: Editor, name: String, template: String) -> Option<AnyView> {
    let instance =
        StoredValue::new(template::instance(&Document::parse(template).ok()?, &editor.seed.read_value()).ok()?);
    // Watchers are asked in the order of their making, so this comes before the notes that read it.
    let found = editor.watchers.add(move || {
        let compared = template::departures(
            &editor.document.read(),
            &instance.read_value(),
            &editor.seed.read_value(),
            &BTreeSet::new(),
        );
        compared.map(|(_, departures)| departures).unwrap_or_default()
    });
    provide_context(Departures { instance, found });
    // This leaves out the values, so that typing does not draw the list anew.
    let listed = editor.watchers.add(move || {
        Vec::from_iter(found.read().iter().take(MOST_SHOWN).map(|clash| (clash.path.clone(), clash.label.clone())))
    });
    let item = move |(path, label): (Path, String)| {
        let link = button("link", label, move || editor.go_to(path.clone()));
        view! { <li>{link}</li> }
    };
    let address = editor.usage.release.unwrap_or_default().template_address(&editor.domain.read_value(), &name);
    let href = links::document(&TEMPLATE, &address);
    let summary = view! {
        <section class="problems departures" aria-label="Template">
            <h2>"Template: " <a href=href>{name}</a></h2>
            <p class="help">{move || counted(found.read().len(), "departure")}</p>
            <ul>{move || listed.get().into_iter().map(item).collect_view()}</ul>
        </section>
    };
    Some(summary.into_any())
}

/// Shows what the template has at `path`, if that differs from the profile.
pub fn note(editor: Editor, path: Path) -> Option<AnyView> {
    let Departures { instance, found } = use_context()?;
    let here = editor.watchers.add(move || found.read().iter().find(|departure| departure.path == path).cloned());
    let note = move || {
        here.get().map(|Clash { path, label, theirs, .. }| {
            let reset = move |_| {
                let reset = template::departures(
                    &editor.begin_undo_step(),
                    &instance.read_value(),
                    &editor.seed.read_value(),
                    &BTreeSet::from([path.clone()]),
                );
                if let Ok((document, _)) = reset {
                    editor.show(Arc::new(document));
                }
            };
            let reset = editor.writable.then(|| {
                view! {
                    <button
                        type="button"
                        class="link"
                        aria-label=format!("Reset {label}")
                        disabled=editor.locked
                        on:click=reset
                    >
                        "Reset"
                    </button>
                }
            });
            view! { <p class="departure">"Template: " {shown_value(theirs)} " " {reset}</p> }
        })
    };
    Some(note.into_any())
}
