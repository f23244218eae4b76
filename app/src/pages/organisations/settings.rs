//! Shows one organisation's settings.

use common::release::Release;
use common::role::Role;
use common::usage::Usage;
use common::wire::fleet::Defaults;
use common::wire::records::{DocumentInfo, Organisation};
use leptos::ev::SubmitEvent;
use leptos::prelude::*;

use super::api;
use super::defaults::defaults_form;
use crate::links;
use crate::widgets::{Dialog, RequestState, TextInput, button, not_ready, role};

pub fn organisation(stored: Organisation, with_keys: Vec<DocumentInfo>, defaults: Option<Defaults>) -> AnyView {
    let request = RequestState::new();
    let saved = RwSignal::new(false);
    let deleting = RwSignal::new(false);
    let name = RwSignal::new(stored.name.clone());
    let heading = RwSignal::new(stored.name.clone());
    let settings = RwSignal::new(stored.clone());
    let save = move |event: SubmitEvent| {
        event.prevent_default();
        let organisation = Organisation { name: name.get_untracked(), ..settings.get_untracked() };
        let new_name = organisation.name.trim().to_owned();
        request.send(api::update_organisation(organisation), move |()| {
            document().set_title(&format!("{new_name} · MCPTT Console"));
            heading.set(new_name);
            saved.set(true);
        });
    };
    let not_ready = not_ready();
    let administers = role().administers();
    let delete = (role() == Role::Admin).then(|| button("", "Delete", move || deleting.set(true)));
    let is_ts24384 = stored.release == Release::Ts24384;
    let convert_url = links::to(&format!("/organisations/{}/convert", stored.domain));
    let convert = (administers && is_ts24384).then(|| {
        view! {
            <a class="button" href=convert_url>
                "Convert to TS 24.484"
            </a>
        }
    });
    let all_sections = all_sections_switch(settings);
    let own_aliases = own_aliases_switch(settings);
    let anonymous_reads = anonymous_reads_switch(settings);
    let save_button = administers.then(|| {
        view! {
            <button class="primary" disabled=request.pending>
                "Save"
            </button>
        }
    });
    let exposed = move || (settings.read().anonymous_reads && !with_keys.is_empty()).then(|| exposed_keys(&with_keys));
    view! {
        <div class="page-header">
            <div>
                <h1>{heading}</h1>
                <p class="lead">{format!("{} · {}", stored.domain, stored.release.label())}</p>
            </div>
            <div class="actions">{convert} {delete}</div>
        </div>
        <form class="card narrow" on:submit=save on:input=move |_| saved.set(false)>
            <fieldset class="stack" disabled=move || not_ready.get() || !administers>
                <TextInput name="name" label="Name" help="What the console calls it." value=name />
                {is_ts24384.then_some(all_sections)}
                {own_aliases}
                {anonymous_reads}
                {exposed}
                {request.notice()}
                <div class="actions">
                    <span role="status">{move || saved.get().then_some("Saved")}</span>
                    {save_button}
                </div>
            </fieldset>
        </form>
        {defaults.map(|defaults| defaults_form(stored.domain, defaults))}
        {move || deleting.get().then(|| delete_dialog(settings.get_untracked().domain, deleting))}
    }
    .into_any()
}

fn all_sections_switch(settings: RwSignal<Organisation>) -> AnyView {
    setting(
        "all-sections",
        "Allow all three service configuration sections",
        "TS 24.384 V13.0.1 allows at most two of them in one document. Later releases allow all three.",
        settings,
        |settings| &mut settings.allow_all_sections,
    )
}

fn own_aliases_switch(settings: RwSignal<Organisation>) -> AnyView {
    setting(
        "own-aliases",
        "Let every user change their own aliases",
        "From their handset, and nothing else in their profile. \
         To allow single users, use the switch on their profile.",
        settings,
        |settings| &mut settings.own_aliases,
    )
}

fn anonymous_reads_switch(settings: RwSignal<Organisation>) -> AnyView {
    setting(
        "anonymous-reads",
        "Let handsets start without signing in",
        "Anyone who can reach this server can then read the UE initial configurations and the default profile.",
        settings,
        |settings| &mut settings.anonymous_reads,
    )
}

fn exposed_keys(documents: &[DocumentInfo]) -> AnyView {
    let item = |info: &DocumentInfo| {
        let usage = Usage::by_kind(&info.kind)?;
        Some(view! {
            <li>
                <a href=links::document(usage, &info.address)>{format!("{}: {}", usage.label, info.title)}</a>
            </li>
        })
    };
    view! {
        <div class="notice warning" role="alert">
            <p>"These documents seem to hold a key, which anyone could then read:"</p>
            <ul>{documents.iter().filter_map(item).collect_view()}</ul>
        </div>
    }
    .into_any()
}

fn setting(
    id: &'static str,
    label: &'static str,
    help: &'static str,
    settings: RwSignal<Organisation>,
    flag: fn(&mut Organisation) -> &mut bool,
) -> AnyView {
    let change = move |event| settings.update(|settings| *flag(settings) = event_target_checked(&event));
    view! {
        <div class="field">
            <div class="control">
                <input
                    type="checkbox"
                    role="switch"
                    id=id
                    checked=*flag(&mut settings.get_untracked())
                    aria-describedby=format!("{id}-help")
                    on:change=change
                />
                <label for=id>{label}</label>
            </div>
            <p class="help" id=format!("{id}-help")>
                {help}
            </p>
        </div>
    }
    .into_any()
}

fn delete_dialog(domain: String, open: RwSignal<bool>) -> AnyView {
    let request = RequestState::new();
    let title = format!("Delete {domain}?");
    let list = links::to("/organisations");
    let delete = move || {
        let list = list.clone();
        request.send(api::delete_organisation(domain.clone()), move |()| links::go_to(&list));
    };
    view! {
        <Dialog title confirm="Delete" danger=true request on_confirm=delete on_close=move || open.set(false)>
            <p>"Its accounts and tokens go with it. Its documents must be deleted first."</p>
        </Dialog>
    }
    .into_any()
}
