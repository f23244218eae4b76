//! Where a profile departs from its template, and resetting that field by field.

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

/// Provided to the form of a profile that follows a template.
#[derive(Clone, Copy)]
struct Departures {
    /// The profile that the template would give this user.
    instance: StoredValue<Document>,
    found: RwSignal<Vec<Clash>>,
}

/// Call it before laying out the form. Returns the summary for the outline.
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
    // Without the values, so that typing does not draw the list anew.
    let listed = editor.watchers.add(move || {
        Vec::from_iter(found.read().iter().take(MOST_SHOWN).map(|clash| (clash.path.clone(), clash.label.clone())))
    });
    let item = move |(path, label): (Path, String)| view! { <li>{button("link", label, move || editor.go_to(path.clone()))}</li> };
    let href = links::document(
        &TEMPLATE,
        &editor.usage.release.unwrap_or_default().template_address(&editor.domain.read_value(), &name),
    );
    let summary = view! {
        <section class="problems departures" aria-label="Template">
            <h2>"Template: " <a href=href>{name}</a></h2>
            <p class="help">{move || counted(found.read().len(), "departure")}</p>
            <ul>{move || listed.get().into_iter().map(item).collect_view()}</ul>
        </section>
    };
    Some(summary.into_any())
}

/// What the template has at `path`, if that differs.
pub fn note(editor: Editor, path: Path) -> Option<AnyView> {
    let Departures { instance, found } = use_context()?;
    let here = editor.watchers.add(move || found.read().iter().find(|departure| departure.path == path).cloned());
    let note = move || {
        here.get().map(|Clash { path, label, theirs, .. }| {
            let reset = move |_| {
                let reset = template::departures(
                    &editor.begin_step(),
                    &instance.read_value(),
                    &editor.seed.read_value(),
                    &BTreeSet::from([path.clone()]),
                );
                reset.into_iter().for_each(|(document, _)| editor.show(Arc::new(document)));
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
