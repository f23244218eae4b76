//! Shows the list of tokens, and the dialogs that issue and revoke them.

use common::role::Role;
use common::text::clean_code;
use common::wire::records::{Grant, Sort, Token};
use leptos::prelude::*;

use super::api;
use crate::links;
use crate::widgets::{
    Dialog, Limited, List, PagedTable, RequestState, RoleAndScope, TableColumn, TextInput, button, copyable,
    limit_in_words, page_header, timestamp,
};

const COLUMNS: &[TableColumn] = &[
    TableColumn::sortable("Label", Sort::Name),
    TableColumn::plain("Role"),
    TableColumn::sortable("Organisation", Sort::Organisation),
    TableColumn::sortable("Issued", Sort::Time),
    TableColumn::plain("Actions"),
];

pub fn tokens(list: List<Limited<Token>>) -> AnyView {
    let table = PagedTable::new(links::to("/tokens"), list, api::list_tokens_with_teams);
    let issuing = RwSignal::new(false);
    let revoking = RwSignal::new(None);
    let secret = RwSignal::new(None);
    let cells = move |Limited { holder: Token { id, grant, created_at, created_by, revoked }, teams }| {
        let to_revoke = id.clone();
        let label = if grant.label.is_empty() { "No label".to_owned() } else { grant.label };
        view! {
            <td>
                {label} {revoked.then(|| view! { <span class="badge">"Revoked"</span> })}
                <span class="detail">{id}</span>
            </td>
            <td>{grant.role.label()} <span class="detail">{grant.user}</span></td>
            <td>
                {grant.organisation.unwrap_or_else(|| "All".into())}
                <span class="detail">{limit_in_words(teams.as_deref())}</span>
            </td>
            <td>{timestamp(created_at)} <span class="detail">{created_by}</span></td>
            <td class="row-actions">
                {(!revoked).then(|| button("quiet", "Revoke", move || revoking.set(Some(to_revoke.clone()))))}
            </td>
        }
        .into_any()
    };
    let issued = move || {
        secret.get().map(|secret| {
            view! {
                <div class="notice success stack" role="status">
                    <p>
                        "Copy the token now: it is not shown again. Each document's page has a command to try it with."
                    </p>
                    {copyable("New token", secret)}
                </div>
            }
        })
    };
    let issue = button("primary", "Issue token", move || issuing.set(true));
    (
        page_header(
            "Tokens",
            "What handsets, MCPTT servers and scripts present to get documents over XCAP.",
            Some(issue),
        ),
        issued,
        table.view(COLUMNS, "None yet. Start with “Issue token”.".into(), cells),
        move || issuing.get().then(|| issue_dialog(table, issuing, secret)),
        move || revoking.get().map(|id| revoke_dialog(id, table, revoking)),
    )
        .into_any()
}

fn issue_dialog(table: PagedTable<Limited<Token>>, open: RwSignal<bool>, secret: RwSignal<Option<String>>) -> AnyView {
    let organisations = table.organisations.get_value();
    let request = RequestState::new();
    let scope = RoleAndScope::new(Role::Viewer, &organisations);
    let label = RwSignal::new(String::new());
    let user = RwSignal::new(String::new());
    let handset = RwSignal::new(String::new());
    let issue = move || {
        let role = scope.role.get_untracked();
        let user = (role == Role::User).then(|| clean_code(&user.get_untracked()));
        let grant = Grant { label: label.get_untracked(), role, organisation: scope.organisation(), user };
        let handset = Some(handset.get_untracked()).filter(|typed| role == Role::User && !typed.trim().is_empty());
        request.send(api::issue_token_for(grant, scope.teams(), handset), move |issued| {
            secret.set(Some(issued));
            open.set(false);
            table.refresh();
        });
    };
    let ask_user =
        move || {
            let help = "Such as sip:unit-11@fire.example.org.";
            let handset_help = "Its IMEI or its label. Reporting that handset lost then revokes the token.";
            (scope.role.get() == Role::User).then(|| view! {
                <TextInput name="user" label="MCPTT ID" help value=user />
                <TextInput name="handset" label="Handset (optional)" help=handset_help value=handset optional=true />
            })
        };
    view! {
        <Dialog title="Issue a token" confirm="Issue" request on_confirm=issue on_close=move || open.set(false)>
            <TextInput
                name="label"
                label="Label"
                help="What it is for, so that you know which to revoke."
                value=label
            />
            {scope.inputs(|_| true, organisations)}
            {ask_user}
        </Dialog>
    }
    .into_any()
}

fn revoke_dialog(id: String, table: PagedTable<Limited<Token>>, revoking: RwSignal<Option<String>>) -> AnyView {
    let request = RequestState::new();
    let title = format!("Revoke the token {id}?");
    let revoke = move || {
        request.send(api::revoke_token(id.clone()), move |()| {
            revoking.set(None);
            table.refresh();
        });
    };
    view! {
        <Dialog title confirm="Revoke" danger=true request on_confirm=revoke on_close=move || revoking.set(None)>
            <p>"Whatever uses it stops getting documents at once. This cannot be undone."</p>
        </Dialog>
    }
    .into_any()
}
