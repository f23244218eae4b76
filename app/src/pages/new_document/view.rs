//! Asks where a new document goes.

use common::change::template::DEFAULT as DEFAULT_TEMPLATE;
use common::usage::{Naming, TEMPLATE, Usage};
use leptos::prelude::*;

use super::NewDocument;
use crate::links;
use crate::pages::documents::Kind;
use crate::widgets::{TextInput, error_notice, failure_card, labelled, options, organisation_options};

pub fn new_document(title: String, page: NewDocument) -> AnyView {
    let NewDocument { kind: Kind(usage), organisations, source, organisation, templates, template, user, name, error } =
        page;
    if organisations.is_empty() {
        return failure_card(title, "Every document belongs to an organisation. Add one first.".into());
    }
    let templates = (source.is_none() && !templates.is_empty()).then(|| ask_template(templates, &template));
    let source = source.map(|source| {
        view! {
            <p>{format!("It starts as a copy of “{}”.", source.title)}</p>
            <input type="hidden" name="from-xui" value=source.address.xui />
            <input type="hidden" name="from-name" value=source.address.name />
        }
    });
    let select = view! {
        <select id="organisation" name="organisation">
            {organisation_options(&organisations, &organisation)}
        </select>
    };
    let naming = ask_naming(usage, user, name);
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
                    <a class="button" href=links::documents(usage)>
                        "Cancel"
                    </a>
                    <button class="primary" name="open" value="yes">
                        "Continue"
                    </button>
                </div>
            </form>
        </div>
    }
    .into_any()
}

fn ask_template(templates: Vec<String>, chosen: &str) -> AnyView {
    let chosen = if chosen.is_empty() { DEFAULT_TEMPLATE } else { chosen };
    let mut choices: Vec<_> = templates.into_iter().map(|name| (name.clone(), name)).collect();
    choices.push((String::new(), "None".into()));
    let select = view! {
        <select id="template" name="template">
            {options(choices, chosen)}
        </select>
    };
    labelled("template", "Template", "The profile starts from it, and follows its changes.", select.into_any())
}

/// Asks for whatever the address of this kind of document is made from.
fn ask_naming(usage: &Usage, user: String, name: String) -> AnyView {
    match usage.naming {
        Naming::Single(_) | Naming::Global(_) => ().into_any(),
        Naming::PerUser(_) => ask_user(user, ""),
        Naming::Folder(_) | Naming::Master => view! {
            <TextInput
                name="name"
                label="Name"
                help=if usage.is(&TEMPLATE) {
                    "Such as Firefighter."
                } else {
                    "Part of its address, such as vehicle-radios."
                }
                initial=name
            />
        }
        .into_any(),
        Naming::ById(_) => view! {
            <TextInput
                name="name"
                label="Group ID"
                help="A short name such as engine-1, or a full SIP address."
                initial=name
            />
        }
        .into_any(),
        Naming::Indexed(_) | Naming::Numbered(_) => view! {
            {ask_user(user, " Leave it empty for the default profile, which handsets use before anyone signs in.")}
            <TextInput
                name="name"
                label="Profile number"
                help="Leave it empty for the user's first profile."
                initial=name
                optional=true
            />
        }
        .into_any(),
    }
}

/// Asks for an MCPTT ID. `when_empty` says what giving no user means. If it is empty too, a user must be given.
fn ask_user(user: String, when_empty: &str) -> AnyView {
    let help = format!(
        "A short name such as unit-11, a full SIP address, or a telephone number that begins with +.{when_empty}"
    );
    view! { <TextInput name="user" label="MCPTT ID" help initial=user optional=!when_empty.is_empty() /> }.into_any()
}
