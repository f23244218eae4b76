//! How clients get at the document: its XCAP address, and who besides the usual roles may read or change it.

use common::wire::records::Organisation;
use leptos::prelude::*;

use super::api;
use super::state::Editor;
use crate::links;
use crate::widgets::{Request, copyable, not_ready};

pub fn panel(editor: Editor, organisation: &Organisation, alias_grant: Option<bool>) -> AnyView {
    if editor.usage.is(&common::usage::TEMPLATE) {
        return ().into_any();
    }
    let address = editor.address.get_value();
    let is_public = organisation.anonymous_reads && editor.usage.is_open_at(&address);
    let url = format!("{}/{address}", links::site().xcap_root);
    let token = if is_public { "" } else { "-H \"Authorization: Bearer $TOKEN\" " };
    let command = format!("curl {token}'{}'", url.replace('\'', "%27"));
    let file = |name: &'static str, label: &'static str| {
        view! {
            <a class="button" href=links::download(name, &address)>
                {label}
            </a>
        }
    };
    let object = editor.usage.is(&common::usage::UE_CONFIG).then(|| {
        view! {
            <details class="xcap" hidden=move || editor.saved.read().is_none()>
                <summary>"Management object (OMA DM)"</summary>
                <div class="stack">
                    <p class="help">
                        "The saved version, for a device management tool. “Import and export” reads these files back."
                    </p>
                    <div class="control files">
                        {[
                            file("mo.xml", "Tree"),
                            file("syncml.xml", "SyncML message"),
                            file("ddf.xml", "Description (DDF)"),
                        ]}
                    </div>
                </div>
            </details>
        }
    });
    let grant = alias_grant
        .zip(address.xui)
        .map(|(granted, user)| grant_switch(editor, user, granted, organisation.own_aliases));
    view! {
        <details class="xcap">
            <summary>
                "XCAP address" {is_public.then(|| view! { <span class="badge">"Readable without a token"</span> })}
            </summary>
            <div class="stack">{copyable("Address", url)} {copyable("Command", command)}</div>
        </details>
        {object}
        {grant}
    }
    .into_any()
}

/// The grant is the user's rather than part of the document, so it takes effect without a save.
fn grant_switch(editor: Editor, user: String, granted: bool, for_everyone: bool) -> AnyView {
    let request = Request::new();
    let not_ready = not_ready();
    let shown = RwSignal::new(granted || for_everyone);
    let is_stored = RwSignal::new(false);
    let change = move |event| {
        let wanted = event_target_checked(&event);
        let user = user.clone();
        shown.set(wanted);
        is_stored.set(false);
        let call = async move { api::set_alias_grant(user, wanted).await.inspect_err(|_| shown.set(!wanted)) };
        request.send(call, move |()| is_stored.set(true));
    };
    // A second click must wait for the first, without the switch losing the focus as a disabled one would.
    let wait = move |event: web_sys::MouseEvent| {
        if request.pending.get_untracked() {
            event.prevent_default();
        }
    };
    let note = move || match (for_everyone, is_stored.get()) {
        (true, _) => "The organisation allows this for every user.",
        (false, true) => "Stored.",
        (false, false) => "Takes effect at once, for all of their profiles.",
    };
    view! {
        <div class="control grant">
            <input
                type="checkbox"
                role="switch"
                id="alias-grant"
                aria-describedby="alias-grant-note"
                checked=granted || for_everyone
                prop:checked=shown
                disabled=move || not_ready.get() || for_everyone || !editor.writable
                on:click=wait
                on:change=change
            />
            <label for="alias-grant">"The user may change their own aliases"</label>
            <span class="help" id="alias-grant-note" aria-live="polite">
                {note}
            </span>
        </div>
        {request.notice()}
    }
    .into_any()
}
