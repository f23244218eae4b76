//! Shows the document as text that can be edited.

use common::xml::keep_line_ends;
use leptos::prelude::*;

use super::focus::XML_TEXT;
use super::state::Editor;

/// Shows the text area. Its text is set as a property, as the server would not escape the content of a text area.
pub fn xml_tab(editor: Editor) -> AnyView {
    let text = Memo::new(move |_| editor.text());
    let lines = Memo::new(move |_| text.read().matches('\n').count() + 1);
    let numbers = move || (1..=lines.get()).map(|number| number.to_string()).collect::<Vec<_>>().join("\n");
    let typing = StoredValue::new(false);
    let on_input = move |event| {
        if !typing.get_value() {
            typing.set_value(true);
            editor.begin_undo_step();
        }
        editor.set_text(keep_line_ends(&text.get_untracked(), &event_target_value(&event)));
    };
    view! {
        <div class="xml">
            <pre aria-hidden="true">{numbers}</pre>
            <textarea
                id=XML_TEXT
                aria-label="XML text"
                wrap="off"
                spellcheck="false"
                autocapitalize="none"
                rows=move || lines.get() + 1
                readonly=!editor.writable
                prop:value=text
                on:input=on_input
                on:blur=move |_| {
                    typing.try_set_value(false);
                }
            ></textarea>
        </div>
    }
    .into_any()
}
