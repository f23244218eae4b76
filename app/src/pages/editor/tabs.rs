//! Shows the tabs that switch between the form and the XML text.

use leptos::prelude::*;

use super::focus::focus_first_of;
use super::state::Editor;
use crate::widgets::not_ready;

#[derive(Clone, Copy, PartialEq)]
enum Tab {
    Form,
    Xml,
}

impl Tab {
    /// Returns the name that the IDs of the tab and its panel begin with.
    fn name(self) -> &'static str {
        match self {
            Self::Form => "form",
            Self::Xml => "xml",
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Form => Self::Xml,
            Self::Xml => Self::Form,
        }
    }
}

pub fn tabs(editor: Editor) -> AnyView {
    let select = move |tab: Tab| editor.show_xml.set(tab == Tab::Xml);
    let tab = move |tab: Tab, label: &'static str| {
        let selected = move || editor.show_xml.get() == (tab == Tab::Xml);
        let on_key = move |event: web_sys::KeyboardEvent| {
            if matches!(event.key().as_str(), "ArrowLeft" | "ArrowRight") {
                select(tab.other());
                focus_first_of(vec![format!("{}-tab", tab.other().name())]);
            }
        };
        view! {
            <button
                type="button"
                role="tab"
                id=format!("{}-tab", tab.name())
                aria-controls=format!("{}-panel", tab.name())
                aria-selected=move || if selected() { "true" } else { "false" }
                tabindex=move || if selected() { "0" } else { "-1" }
                disabled=not_ready()
                on:click=move |_| select(tab)
                on:keydown=on_key
            >
                {label}
            </button>
        }
    };
    view! {
        <div class="tabs" role="tablist" aria-label="View">
            {tab(Tab::Form, "Form")}
            {tab(Tab::Xml, "XML")}
        </div>
    }
    .into_any()
}
