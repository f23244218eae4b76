//! Asks for a user's or a group's new name and ID.

use common::address::complete_id;
use common::value::{Referent, uri};
use common::wire::fleet::{Operation, Request};
use leptos::prelude::*;

use crate::links;
use crate::tasks::{Prompt, prompt_button};
use crate::widgets::TextInput;

/// Shows the button, which ends on the page of the renamed user, or of the renamed group's members.
pub fn rename_button(referent: Referent, domain: String, old_id: String, old_name: String) -> AnyView {
    let title = format!("Rename {old_name}");
    let domain = StoredValue::new(domain);
    let old_id = StoredValue::new(old_id);
    let old_name = StoredValue::new(old_name);
    let id = RwSignal::new(String::new());
    let name = RwSignal::new(String::new());
    let reset = Callback::new(move |()| {
        id.set(old_id.get_value());
        name.set(old_name.get_value());
    });
    let (id_label, id_help) = match referent {
        Referent::User => ("MCPTT ID", "Their history and tokens move to a new ID, and the old one stops working."),
        Referent::Group => ("Group ID", "Every document that names the group gets the new ID."),
    };
    let inputs = Callback::new(move |()| {
        view! {
            <TextInput name="new-name" label="Name" help="It changes wherever the old name stands." value=name />
            <TextInput name="new-id" label=id_label help=id_help value=id />
        }
        .into_any()
    });
    let request = Callback::new(move |()| {
        let name = Some(name.get_untracked()).filter(|name| *name != *old_name.read_value());
        let id = Some(id.get_untracked()).filter(|id| *id != *old_id.read_value());
        let operation = match referent {
            Referent::User => Operation::RenameUser { user: old_id.get_value(), name, id },
            Referent::Group => Operation::RenameGroup { group: old_id.get_value(), name, id },
        };
        Request::new(domain.get_value(), operation)
    });
    let on_done = Callback::new(move |_| {
        let id = uri::canonical(&complete_id(&id.read_untracked(), &domain.read_value()));
        links::go_to(&if referent == Referent::User { links::user(&id) } else { links::members(&id) });
    });
    prompt_button("", "Rename", Prompt { title, reset, inputs, request, on_done })
}
