//! Shows the list of organisations.

use common::release::Release;
use common::role::Role;
use common::wire::records::{Organisation, Sort};
use leptos::prelude::*;

use super::api;
use crate::links;
use crate::widgets::{
    Dialog, List, PagedTable, RequestState, TableColumn, TextInput, button, labelled, options, page_header, role,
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
