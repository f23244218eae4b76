//! Shows the list of one kind of document.

use common::address::Address;
use common::model::Field;
use common::release::Release;
use common::usage::{ACTIONS, GROUP, TEMPLATE, USER_PROFILE, Usage, ts24484};
use common::wire::fleet::{Operation, Request};
use common::wire::records::{DocumentInfo, Organisation, Sort};
use common::wire::task::Selection;
use leptos::prelude::*;

use super::adding::{new_group_button, new_user_button};
use super::api;
use super::bulk::BulkEditor;
use super::moving::Mover;
use super::{DocumentsPage, Kind, Remarks};
use crate::links;
use crate::report::board_view::command_buttons;
use crate::tasks::api::Outlook;
use crate::tasks::{done_message, task_dialog};
use crate::widgets::{
    PagedTable, SelectFilter, TableColumn, button, for_a_sentence, in_sentence, page_header, rights, success_notice,
    timestamp, with_local_times,
};

const COLUMNS: &[TableColumn] = &[
    TableColumn::sortable("Name", Sort::Name),
    TableColumn::plain("Summary"),
    TableColumn::sortable("Organisation", Sort::Organisation),
    TableColumn::sortable("Changed", Sort::Time),
    TableColumn::plain("Actions"),
];

const COLUMNS_WITH_TEAM: &[TableColumn] = &[
    TableColumn::sortable("Name", Sort::Name),
    TableColumn::plain("Team"),
    TableColumn::plain("Summary"),
    TableColumn::sortable("Organisation", Sort::Organisation),
    TableColumn::sortable("Changed", Sort::Time),
    TableColumn::plain("Actions"),
];

pub fn documents(DocumentsPage { kind, list, templates, teams, remarks, commands }: DocumentsPage) -> AnyView {
    let Kind(usage) = kind;
    let writes = rights().writes(usage);
    let has_teams = !teams.is_empty();
    let noun = in_sentence(usage.label);
    let is_profiles = usage.is(&USER_PROFILE);
    let select_filters = if is_profiles { profile_filters(templates.clone(), &list.organisations) } else { Vec::new() };
    let remarks = StoredValue::new(remarks);
    let table = PagedTable::new(links::documents(usage), list, move |query| async move {
        let (listing, news) = api::list_documents_with_remarks(kind, query).await?;
        remarks.try_update_value(|remarks| remarks.learn(&listing.rows, news));
        Ok(listing)
    });
    let mover = (writes && has_teams).then(Mover::new);
    let deleting = RwSignal::new(None::<DocumentInfo>);
    let outcome = RwSignal::new(None);
    let done = Callback::new(move |done: Outlook| {
        deleting.set(None);
        outcome.set(Some(done_message(&done)));
        table.refresh();
    });
    let short_form = match usage {
        _ if !writes || table.organisations.read_value().is_empty() => None,
        _ if is_profiles => Some(new_user_button(table, templates.clone(), done)),
        _ => usage.is(&GROUP).then(|| new_group_button(table, done)),
    };
    let bulk = (writes && !usage.is(&TEMPLATE)).then(|| BulkEditor::new(usage, table, templates));
    let export_url = links::to("/export/roster.csv");
    let export = is_profiles.then(|| {
        view! {
            <a class="button" href=move || links::list(&export_url, &table.query.get()) download="">
                "Export CSV"
            </a>
        }
    });

    let new_url = links::new_document(usage, "");
    let new_link =
        move || links::with_query(&new_url, &[("organisation", &table.query.get().organisation.unwrap_or_default())]);
    let new = writes.then(|| {
        view! {
            <a class=if short_form.is_some() { "button" } else { "button primary" } href=new_link>
                {if usage.is(&GROUP) { "New group with all settings".to_owned() } else { format!("New {noun}") }}
            </a>
        }
        .into_any()
    });
    let when_empty = if writes {
        format!("None yet. Start with “New {}”.", if is_profiles { "user" } else { &noun })
    } else {
        "None yet. An administrator can add one.".to_owned()
    };
    let rows = DocumentRows { usage, has_teams, remarks, bulk, mover, deleting };
    let cells = move |info| rows.cells(info);
    let dialog = move || {
        let close = Callback::new(move |()| deleting.set(None));
        deleting.get().map(|info| untrack(|| delete_dialog(&info.title, info.address, info.etag, done, close)))
    };
    (
        page_header(
            usage.plural,
            usage.root.help,
            Some((export, command_buttons(commands, ""), new, short_form).into_any()),
        ),
        move || success_notice(outcome.get()),
        table.filters(select_filters, teams),
        bulk.map(|bulk| bulk.bar(mover)),
        mover.map(Mover::view),
        table.rows(if has_teams { COLUMNS_WITH_TEAM } else { COLUMNS }, when_empty, cells),
        dialog,
    )
        .into_any()
}

/// Holds what each row of the list needs besides its document.
#[derive(Clone, Copy)]
struct DocumentRows {
    usage: &'static Usage,
    has_teams: bool,
    remarks: StoredValue<Remarks>,
    bulk: Option<BulkEditor>,
    mover: Option<Mover>,
    /// The dialog for deleting is open for this document.
    deleting: RwSignal<Option<DocumentInfo>>,
}

impl DocumentRows {
    fn cells(self, info: DocumentInfo) -> AnyView {
        let Self { usage, has_teams, remarks, bulk, mover, deleting } = self;
        let to_delete = info.clone();
        let address = info.address.clone();
        let move_to_team = mover
            .filter(|_| address.is_of_a_user())
            .map(|mover| button("quiet", "Move", move || mover.open(Selection::These(vec![address.clone()]))));
        let actions = rights().writes_at(usage, &info.address).then(|| {
            view! {
                {move_to_team}
                <a class="button quiet" href=links::copy(usage, &info.address)>
                    "Copy"
                </a>
                {button("quiet", "Delete", move || deleting.set(Some(to_delete.clone())))}
            }
        });
        let profile_number = info
            .usage()
            .and_then(|usage| usage.naming.index(&info.address.name))
            .map(|index| format!(" · profile {index}"))
            .unwrap_or_default();
        let checkbox = bulk.map(|bulk| bulk.checkbox(&info));
        let xui = info.address.owner().to_owned();
        let team = remarks.read_value().teams.get(&xui).cloned();
        let team = team.map(|team| view! { <a href=links::team(&info.organisation, &team)>{team.clone()}</a> });
        let end = remarks.read_value().ends.get(&xui).map(|end| {
            let text = with_local_times(format!("Ends {}", for_a_sentence(*end)));
            view! { <span class="badge">{text}</span> }
        });
        let summary = match info.address.group_id() {
            Some(group) => view! { <a href=links::members(group)>{info.detail}</a> }.into_any(),
            None => info.detail.into_any(),
        };
        let holder = if info.address.is_of_a_user() {
            view! { <a href=links::user(&xui)>{xui.clone()}</a> }.into_any()
        } else {
            xui.into_any()
        };
        view! {
            <td>
                {checkbox} <a href=links::document(usage, &info.address)>{info.title}</a> {end}
                <span class="detail">{holder} {profile_number}</span>
            </td>
            {has_teams.then(|| view! { <td class="team">{team}</td> })}
            <td>{summary} <span class="detail">{info.template.map(|name| format!("Template: {name}"))}</span></td>
            <td>{info.organisation}</td>
            <td>{timestamp(info.updated_at)} <span class="detail">{info.updated_by}</span></td>
            <td class="row-actions">{actions}</td>
        }
        .into_any()
    }
}

fn profile_filters(templates: Vec<String>, organisations: &[Organisation]) -> Vec<SelectFilter> {
    let has_ts24484 = organisations.iter().any(|organisation| organisation.release == Release::Ts24484);
    let any = |label: &str| (String::new(), label.to_owned());
    let templates = [any("Any template")].into_iter().chain(templates.into_iter().map(|name| (name.clone(), name)));
    let is_new = |action: &&Field| {
        has_ts24484 && action.key.starts_with("allow") && ACTIONS.iter().all(|known| known.key != action.key)
    };
    let actions = ACTIONS
        .iter()
        .chain(ts24484::ACTIONS.iter().filter(is_new))
        .map(|action| (action.key.to_owned(), format!("May {}", in_sentence(action.label))));
    vec![
        SelectFilter {
            name: "template",
            label: "Show template",
            options: templates.collect(),
            field: |query| &mut query.template,
        },
        SelectFilter {
            name: "permission",
            label: "Show who may",
            options: [any("Any permissions")].into_iter().chain(actions).collect(),
            field: |query| &mut query.permission,
        },
    ]
}

pub fn delete_dialog(
    title: &str,
    address: Address,
    etag: String,
    on_deleted: Callback<Outlook>,
    on_close: Callback<()>,
) -> AnyView {
    let request = Request::new("", Operation::Delete { address, etag });
    task_dialog(format!("Delete “{title}”?"), request, on_deleted, on_close)
}
