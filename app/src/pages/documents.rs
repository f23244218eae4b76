//! The list of one kind of document, and the step before a new one opens.

use common::address::Address;
use common::model::Field;
use common::release::Release;
use common::usage::{ACTIONS, Naming, TEMPLATE, USER_PROFILE, ts24484};
use common::wire::records::{DocumentInfo, Sort};
use leptos::prelude::*;

use super::bulk::Bulk;
use crate::view::{Kind, List, NewDocument};
use crate::widgets::{
    Choice, Column, Dialog, Request, Table, TextInput, button, error_notice, in_sentence, labelled, options,
    organisation_options, page_header, role, timestamp,
};
use crate::{api, links};

const COLUMNS: &[Column] = &[
    Column("Name", Some(Sort::Name)),
    Column("Summary", None),
    Column("Organisation", Some(Sort::Organisation)),
    Column("Changed", Some(Sort::Time)),
    Column("Actions", None),
];

pub fn documents(kind: Kind, list: List<DocumentInfo>, templates: Vec<String>) -> AnyView {
    let Kind(usage) = kind;
    let writes = role().writes(usage);
    let noun = in_sentence(usage.label);
    let has_later = list.organisations.iter().any(|organisation| organisation.release == Release::Ts24484);
    let table = Table::new(links::documents(usage), list, move |query| api::list_documents(kind, query));
    let deleting = RwSignal::new(None::<DocumentInfo>);
    let is_profiles = usage.is(&USER_PROFILE);
    let bulk = (writes && !usage.is(&TEMPLATE)).then(|| Bulk::new(usage, table, templates.clone()));
    let export_url = links::to("/export/roster.csv");
    let export = is_profiles.then(|| view! { <a class="button" href=move || links::list(&export_url, &table.query.get()) download="">"Export CSV"</a> });
    let choices = if is_profiles { profile_filters(templates, has_later) } else { Vec::new() };

    let new_url = links::new_document(usage, "");
    let new_link =
        move || links::with_query(&new_url, &[("organisation", &table.query.get().organisation.unwrap_or_default())]);
    let new = writes.then(|| view! { <a class="button primary" href=new_link>{format!("New {noun}")}</a> }.into_any());
    let when_empty = match writes {
        true => format!("None yet. Start with “New {noun}”."),
        false => "None yet. An administrator can add one.".to_owned(),
    };
    let cells = move |info: DocumentInfo| {
        let to_delete = info.clone();
        let actions = writes.then(|| {
            view! {
                <a class="button quiet" href=links::copy(usage, &info.address)>"Copy"</a>
                {button("quiet", "Delete", move || deleting.set(Some(to_delete.clone())))}
            }
        });
        let further = info
            .usage()
            .and_then(|usage| usage.naming.index(&info.address.name))
            .map(|index| format!(" · profile {index}"))
            .unwrap_or_default();
        let checkbox = bulk.map(|bulk| bulk.checkbox(&info));
        let xui = info.address.owner().to_owned();
        let summary = match info.address.group_id() {
            Some(group) => view! { <a href=links::members(group)>{info.detail}</a> }.into_any(),
            None => info.detail.into_any(),
        };
        let holder = match info.address.is_of_a_user() {
            true => view! { <a href=links::user(&xui)>{xui.clone()}</a> }.into_any(),
            false => xui.into_any(),
        };
        view! {
            <td>
                {checkbox}
                <a href=links::document(usage, &info.address)>{info.title}</a>
                <span class="detail">{holder} {further}</span>
            </td>
            <td>{summary} <span class="detail">{info.template.map(|name| format!("Template: {name}"))}</span></td>
            <td>{info.organisation}</td>
            <td>{timestamp(info.updated_at)} <span class="detail">{info.updated_by}</span></td>
            <td class="row-actions">{actions}</td>
        }
        .into_any()
    };
    let dialog = move || {
        let close = move || deleting.set(None);
        let done = move || {
            close();
            table.refresh();
        };
        deleting.get().map(|info| delete_dialog(&info.title, info.address, info.etag, done, close))
    };
    let header = page_header(usage.plural, usage.root.help, Some((export, new).into_any()));
    (header, table.filters(choices), bulk.map(Bulk::bar), table.rows(COLUMNS, when_empty, cells), dialog).into_any()
}

fn profile_filters(templates: Vec<String>, has_later: bool) -> Vec<Choice> {
    let any = |label: &str| (String::new(), label.to_owned());
    let templates = [any("Any template")].into_iter().chain(templates.into_iter().map(|name| (name.clone(), name)));
    let is_new = |action: &&Field| {
        has_later && action.key.starts_with("allow") && ACTIONS.iter().all(|known| known.key != action.key)
    };
    let actions = ACTIONS
        .iter()
        .chain(ts24484::ACTIONS.iter().filter(is_new))
        .map(|action| (action.key.to_owned(), format!("May {}", in_sentence(action.label))));
    vec![
        Choice {
            name: "template",
            label: "Show template",
            options: templates.collect(),
            field: |query| &mut query.template,
        },
        Choice {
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
    on_deleted: impl Fn() + Clone + Send + Sync + 'static,
    on_close: impl Fn() + Send + Sync + 'static,
) -> AnyView {
    let request = Request::new();
    let owner = address.owner().to_owned();
    let references = RwSignal::new(Vec::new());
    // The button waits for the answer, so that nobody deletes before seeing it.
    request.send(api::list_references(address.clone()), move |found| references.set(found));
    let delete = move || {
        let on_deleted = on_deleted.clone();
        request.send(api::delete_document(address.clone(), etag.clone()), move |()| on_deleted());
    };
    view! {
        <Dialog title=format!("Delete “{title}”?") confirm="Delete" danger=true request on_confirm=delete on_close>
            <p>"Handsets and servers will no longer get this document of " <code>{owner}</code> ". It can be brought back from the audit log."</p>
            {move || super::blocks(references.get())}
        </Dialog>
    }
    .into_any()
}

pub fn new_document(title: String, page: NewDocument) -> AnyView {
    let NewDocument { kind: Kind(usage), organisations, source, organisation, templates, template, user, name, error } =
        page;
    if organisations.is_empty() {
        return super::failure(title, "Every document belongs to an organisation. Add one first.".into());
    }
    let chosen = if template.is_empty() { common::change::template::DEFAULT } else { &template };
    let templates = (source.is_none() && !templates.is_empty()).then(|| {
        let choices = options(
            templates.into_iter().map(|name| (name.clone(), name)).chain([(String::new(), "None".into())]).collect(),
            chosen,
        );
        labelled(
            "template",
            "Template",
            "The profile starts from it, and follows its changes.",
            view! { <select id="template" name="template">{choices}</select> }.into_any(),
        )
    });
    let source = source.map(|source| {
        view! {
            <p>{format!("It starts as a copy of “{}”.", source.title)}</p>
            <input type="hidden" name="from-xui" value=source.address.xui />
            <input type="hidden" name="from-name" value=source.address.name />
        }
    });
    let select = view! { <select id="organisation" name="organisation">{organisation_options(&organisations, &organisation)}</select> };
    let naming = match usage.naming {
        Naming::Single(_) | Naming::Global(_) => ().into_any(),
        Naming::PerUser(_) => ask_user(user, ""),
        Naming::Folder(_) | Naming::Master => view! {
            <TextInput name="name" label="Name" help=if usage.is(&TEMPLATE) { "Such as Firefighter." } else { "Part of its address, such as vehicle-radios." } initial=name />
        }
        .into_any(),
        Naming::ById(_) => view! {
            <TextInput name="name" label="Group ID" help="A short name such as engine-1, or a full SIP address. It cannot be changed later." initial=name />
        }
        .into_any(),
        Naming::Indexed(_) | Naming::Numbered(_) => view! {
            {ask_user(user, " Leave it empty for the default profile, which handsets use before anyone signs in.")}
            <TextInput name="name" label="Profile number" help="Leave it empty for the user's first profile." initial=name optional=true />
        }
        .into_any(),
    };
    view! {
        <div class="card narrow">
            <h1>{title}</h1>
            {error_notice(error)}
            <form class="stack" method="get" action=links::to(&format!("/documents/{}/new", usage.kind))>
                {source}
                {labelled("organisation", "Organisation", "", select.into_any())}
                {naming}
                {templates}
                <p class="help">"Nothing is stored until you save it in the next step."</p>
                <div class="actions">
                    <a class="button" href=links::documents(usage)>"Cancel"</a>
                    <button class="primary" name="open" value="yes">"Continue"</button>
                </div>
            </form>
        </div>
    }
    .into_any()
}

/// `when_empty` says what giving no user means. If it is empty too, a user must be given.
fn ask_user(user: String, when_empty: &str) -> AnyView {
    let help = format!(
        "A short name such as unit-11, a full SIP address, or a telephone number that begins with +.{when_empty}"
    );
    view! { <TextInput name="user" label="MCPTT ID" help initial=user optional=!when_empty.is_empty() /> }.into_any()
}
