//! Shows the list of accounts, and the dialogs that add, limit, reset and delete them.

use common::role::Role;
use common::wire::records::{Account, Sort};
use leptos::prelude::*;

use super::api;
use crate::links;
use crate::widgets::{
    Dialog, Limited, List, PagedTable, RequestState, RoleAndScope, TableColumn, TextInput, button, limit_in_words,
    limit_input, page_header, takes_a_limit, timestamp, viewer,
};

const COLUMNS: &[TableColumn] = &[
    TableColumn::sortable("Name", Sort::Name),
    TableColumn::plain("Role"),
    TableColumn::sortable("Organisation", Sort::Organisation),
    TableColumn::sortable("Created", Sort::Time),
    TableColumn::plain("Actions"),
];

/// Says which dialog is open, and for the account of which name.
#[derive(Clone)]
enum AccountAction {
    Add,
    SetTeams { name: String, domain: String, teams: Vec<String> },
    ResetPassword(String),
    Delete(String),
}

pub fn accounts(list: List<Limited<Account>>) -> AnyView {
    let table = PagedTable::new(links::to("/accounts"), list, api::list_accounts_with_teams);
    let action = RwSignal::new(None);
    let toggling = RequestState::new();
    let own_name = viewer().map(|viewer| viewer.name);
    let cells = move |Limited { holder: Account { name, role, organisation, disabled, created_at }, teams }| {
        let limit = limit_in_words(teams.as_deref());
        let set_teams = organisation.clone().filter(|_| takes_a_limit(role)).map(|domain| {
            let chosen = AccountAction::SetTeams { name: name.clone(), domain, teams: teams.unwrap_or_default() };
            button("quiet", "Teams", move || action.set(Some(chosen.clone())))
        });
        let actions = (Some(&name) != own_name.as_ref()).then(|| {
            let name = StoredValue::new(name.clone());
            let toggle = move || {
                toggling.send(api::set_account_disabled(name.get_value(), !disabled), move |()| table.refresh())
            };
            let reset_password = move || action.set(Some(AccountAction::ResetPassword(name.get_value())));
            let delete = move || action.set(Some(AccountAction::Delete(name.get_value())));
            [
                button("quiet", "Reset password", reset_password),
                button("quiet", if disabled { "Enable" } else { "Disable" }, toggle),
                button("quiet", "Delete", delete),
            ]
        });
        view! {
            <td>{name} {disabled.then(|| view! { <span class="badge">"Disabled"</span> })}</td>
            <td>{role.label()}</td>
            <td>{organisation.unwrap_or_else(|| "All".into())} <span class="detail">{limit}</span></td>
            <td>{timestamp(created_at)}</td>
            <td class="row-actions">{actions} {set_teams}</td>
        }
        .into_any()
    };
    let add = button("primary", "Add account", move || action.set(Some(AccountAction::Add)));
    (
        page_header("Accounts", "The people who sign in to this console.", Some(add)),
        toggling.notice(),
        table.view(COLUMNS, "None yet. Start with “Add account”.".into(), cells),
        move || action.get().map(|current| dialog(current, table, action)),
    )
        .into_any()
}

fn dialog(
    current: AccountAction,
    table: PagedTable<Limited<Account>>,
    action: RwSignal<Option<AccountAction>>,
) -> AnyView {
    let request = RequestState::new();
    let password = RwSignal::new(String::new());
    let on_close = move || action.set(None);
    let done = move |()| {
        on_close();
        table.refresh();
    };
    match current {
        AccountAction::Add => {
            let organisations = table.organisations.get_value();
            let name = RwSignal::new(String::new());
            let scope = RoleAndScope::new(Role::Supervisor, &organisations);
            let add = move || {
                let role = scope.role.get_untracked();
                let password = password.get_untracked();
                let name = name.get_untracked();
                request
                    .send(api::add_account_with_teams(name, role, scope.organisation(), password, scope.teams()), done);
            };
            view! {
                <Dialog title="Add an account" confirm="Add" request on_confirm=add on_close>
                    <TextInput name="name" label="Name" help="What they sign in with, without spaces." value=name />
                    {scope.inputs(Role::signs_in, organisations)}
                    <TextInput name="password" label="Password" autocomplete="new-password" value=password />
                </Dialog>
            }
            .into_any()
        }
        AccountAction::SetTeams { name, domain, teams } => {
            let title = format!("The teams of {name}");
            let teams = RwSignal::new(teams);
            let save = move || request.send(api::set_account_teams(name.clone(), teams.get_untracked()), done);
            view! {
                <Dialog title confirm="Save" request on_confirm=save on_close>
                    <p>
                        "An account can be limited to some of its organisation's teams. Saving signs it out everywhere."
                    </p>
                    {limit_input(Signal::stored(domain), teams)}
                </Dialog>
            }
            .into_any()
        }
        AccountAction::ResetPassword(name) => {
            let title = format!("Reset the password of {name}");
            let reset = move || request.send(api::reset_password(name.clone(), password.get_untracked()), done);
            view! {
                <Dialog title confirm="Reset password" request on_confirm=reset on_close>
                    <p>"They are signed out everywhere."</p>
                    <TextInput name="password" label="New password" autocomplete="new-password" value=password />
                </Dialog>
            }
            .into_any()
        }
        AccountAction::Delete(name) => {
            let title = format!("Delete the account {name}?");
            let delete = move || request.send(api::delete_account(name.clone()), done);
            view! {
                <Dialog title confirm="Delete" danger=true request on_confirm=delete on_close>
                    <p>"They are signed out everywhere. Tokens that they issued keep working."</p>
                </Dialog>
            }
            .into_any()
        }
    }
}
