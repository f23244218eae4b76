//! Shows the list of organisations, and one organisation's settings.

use common::release::Release;
use common::role::Role;
use common::usage::Usage;
use common::wire::records::{DocumentInfo, Organisation, Sort};
use leptos::ev::SubmitEvent;
use leptos::prelude::*;

use super::api;
use crate::links;
use crate::widgets::{
    Dialog, List, PagedTable, RequestState, TableColumn, TextInput, button, labelled, not_ready, options, page_header,
    role,
};

const COLUMNS: &[TableColumn] = &[
    TableColumn::sortable("Name", Sort::Name),
    TableColumn::sortable("Domain", Sort::Organisation),
    TableColumn::plain("Release"),
];

pub fn organisations(list: List<Organisation>) -> AnyView {
    // Filtering organisations by organisation would be of no use.
    let list = List { organisations: Vec::new(), ..list };
    let table = PagedTable::new(links::to("/organisations"), list, api::list_organisations);
    let adding = RwSignal::new(false);
    let add = (role() == Role::Admin).then(|| button("primary", "Add organisation", move || adding.set(true)));
    let cells = |Organisation { domain, name, release, .. }| {
        view! {
            <td>
                <a href=links::to(&format!("/organisations/{domain}"))>{name}</a>
            </td>
            <td>{domain}</td>
            <td>{release.label()}</td>
        }
        .into_any()
    };
    (
        page_header("Organisations", "Each has its own users, documents, accounts and tokens.", add),
        table.view(COLUMNS, "None yet. Start with “Add organisation”.".into(), cells),
        move || adding.get().then(|| add_dialog(table, adding)),
    )
        .into_any()
}

fn add_dialog(table: PagedTable<Organisation>, open: RwSignal<bool>) -> AnyView {
    let request = RequestState::new();
    let domain = RwSignal::new(String::new());
    let name = RwSignal::new(String::new());
    let release = RwSignal::new(Release::default());
    let choose = move |event| release.set(Release::by_name(&event_target_value(&event)).unwrap_or_default());
    let releases = Release::ALL.map(|release| (release.name().to_owned(), release.label().to_owned()));
    let releases = view! {
        <select id="release" aria-describedby="release-help" on:change=choose>
            {options(releases.into(), Release::default().name())}
        </select>
    };
    let help = "The form of its documents. Ask your handsets' maker: most of today's speak only TS 24.484. \
                An organisation of V13.0.1 can be converted later.";
    let add = move || {
        request.send(
            api::add_organisation_for(release.get_untracked(), domain.get_untracked(), name.get_untracked()),
            move |()| {
                open.set(false);
                table.refresh();
            },
        );
    };
    view! {
        <Dialog title="Add an organisation" confirm="Add" request on_confirm=add on_close=move || open.set(false)>
            <TextInput
                name="domain"
                label="Domain"
                help="What its users' SIP addresses end in, such as fire.example.org. It cannot be changed later."
                value=domain
            />
            <TextInput name="name" label="Name" help="What the console calls it." value=name optional=true />
            {labelled("release", "Release", help, releases.into_any())}
        </Dialog>
    }
    .into_any()
}

pub fn organisation(stored: Organisation, with_keys: Vec<DocumentInfo>) -> AnyView {
    let request = RequestState::new();
    let saved = RwSignal::new(false);
    let deleting = RwSignal::new(false);
    let name = RwSignal::new(stored.name.clone());
    let settings = RwSignal::new(stored.clone());
    let save = move |event: SubmitEvent| {
        event.prevent_default();
        let organisation = Organisation { name: name.get_untracked(), ..settings.get_untracked() };
        request.send(api::update_organisation(organisation), move |()| saved.set(true));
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
        {page_header(
            stored.name,
            format!("{} · {}", stored.domain, stored.release.label()),
            Some((convert, delete).into_any()),
        )}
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
