use common::role::Role;
use common::wire::records::{Account, Sort};
use leptos::prelude::*;

use super::api;
use crate::links;
use crate::widgets::{
    Column, Dialog, List, Request, RoleAndScope, Table, TextInput, button, page_header, timestamp, viewer,
};

const COLUMNS: &[Column] = &[
    Column("Name", Some(Sort::Name)),
    Column("Role", None),
    Column("Organisation", Some(Sort::Organisation)),
    Column("Created", Some(Sort::Time)),
    Column("Actions", None),
];

#[derive(Clone)]
enum Task {
    Add,
    ResetPassword(String),
    Delete(String),
}

pub fn accounts(list: List<Account>) -> AnyView {
    let table = Table::new(links::to("/accounts"), list, api::list_accounts);
    let task = RwSignal::new(None);
    let toggling = Request::new();
    let own_name = viewer().map(|viewer| viewer.name);
    let cells = move |Account { name, role, organisation, disabled, created_at }| {
        let actions = (Some(&name) != own_name.as_ref()).then(|| {
            let name = StoredValue::new(name.clone());
            let toggle = move || {
                toggling.send(api::set_account_disabled(name.get_value(), !disabled), move |()| table.refresh())
            };
            [
                button("quiet", "Reset password", move || task.set(Some(Task::ResetPassword(name.get_value())))),
                button("quiet", if disabled { "Enable" } else { "Disable" }, toggle),
                button("quiet", "Delete", move || task.set(Some(Task::Delete(name.get_value())))),
            ]
        });
        view! {
            <td>{name} {disabled.then(|| view! { <span class="badge">"Disabled"</span> })}</td>
            <td>{role.label()}</td>
            <td>{organisation.unwrap_or_else(|| "All".into())}</td>
            <td>{timestamp(created_at)}</td>
            <td class="row-actions">{actions}</td>
        }
        .into_any()
    };
    let add = button("primary", "Add account", move || task.set(Some(Task::Add)));
    (
        page_header("Accounts", "The people who sign in to this console.", Some(add)),
        toggling.notice(),
        table.view(COLUMNS, "None yet. Start with “Add account”.".into(), cells),
        move || task.get().map(|current| dialog(current, table, task)),
    )
        .into_any()
}

fn dialog(current: Task, table: Table<Account>, task: RwSignal<Option<Task>>) -> AnyView {
    let request = Request::new();
    let password = RwSignal::new(String::new());
    let on_close = move || task.set(None);
    let done = move |()| {
        on_close();
        table.refresh();
    };
    match current {
        Task::Add => {
            let organisations = table.organisations.get_value();
            let name = RwSignal::new(String::new());
            let scope = RoleAndScope::new(Role::Supervisor, &organisations);
            let add = move || {
                let role = scope.role.get_untracked();
                let password = password.get_untracked();
                request.send(api::add_account(name.get_untracked(), role, scope.organisation(), password), done);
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
        Task::ResetPassword(name) => {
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
        Task::Delete(name) => {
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
