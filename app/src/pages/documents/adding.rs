//! Asks for the few things that a new user or a new group needs. All else gets its usual value.

use common::change::template::DEFAULT as DEFAULT_TEMPLATE;
use common::value::Referent;
use common::wire::fleet::{NewUser, Operation, Request};
use common::wire::records::DocumentInfo;
use leptos::prelude::*;

use crate::tasks::api::Outlook;
use crate::tasks::{Prompt, prompt_button};
use crate::widgets::{PagedTable, ReferentInput, TextInput, button, labelled, options, organisation_options};

/// Holds the answers that users and groups have in common.
#[derive(Clone, Copy)]
struct Newcomer {
    table: PagedTable<DocumentInfo>,
    domain: RwSignal<String>,
    id: RwSignal<String>,
    name: RwSignal<String>,
}

impl Newcomer {
    fn new(table: PagedTable<DocumentInfo>) -> Self {
        Self { table, domain: RwSignal::default(), id: RwSignal::default(), name: RwSignal::default() }
    }

    /// Starts with the organisation that the list shows.
    fn reset(self) {
        let first = || Some(self.table.organisations.read_value().first()?.domain.clone());
        self.domain.set(self.table.query.get_untracked().organisation.or_else(first).unwrap_or_default());
        self.id.set(String::new());
        self.name.set(String::new());
    }

    fn inputs(self, id_label: &'static str, id_help: &'static str) -> AnyView {
        let Self { table, domain, id, name } = self;
        let organisations = table.organisations.get_value();
        let organisation = (organisations.len() > 1).then(|| {
            let select = view! {
                <select id="new-organisation" on:change=move |event| domain.set(event_target_value(&event))>
                    {organisation_options(&organisations, &domain.get_untracked())}
                </select>
            };
            labelled("new-organisation", "Organisation", "", select.into_any())
        });
        view! {
            {organisation}
            <TextInput name="new-id" label=id_label help=id_help value=id />
            <TextInput name="new-name" label="Name" help="What radios show." value=name optional=true />
        }
        .into_any()
    }

    fn given_name(self) -> Option<String> {
        Some(self.name.read_untracked().trim().to_owned()).filter(|name| !name.is_empty())
    }
}

pub fn new_group_button(table: PagedTable<DocumentInfo>, on_done: Callback<Outlook>) -> AnyView {
    let group = Newcomer::new(table);
    let request = move |()| {
        let operation =
            Operation::AddGroup { id: group.id.get_untracked(), name: group.given_name(), members: Vec::new() };
        Request::new(group.domain.get_untracked(), operation)
    };
    let prompt = Prompt {
        title: "New group".into(),
        reset: Callback::new(move |()| group.reset()),
        inputs: Callback::new(move |()| group.inputs("Group ID", "A short name such as station-1, or a SIP address.")),
        request: Callback::new(request),
        on_done,
    };
    prompt_button("primary", "New group", prompt)
}

pub fn new_user_button(table: PagedTable<DocumentInfo>, templates: Vec<String>, on_done: Callback<Outlook>) -> AnyView {
    let user = Newcomer::new(table);
    let template = RwSignal::new(String::new());
    let groups = RwSignal::new(Vec::new());
    let reset = move |()| {
        user.reset();
        template.set(String::new());
        groups.set(vec![String::new()]);
    };
    let inputs = move |()| {
        let help = "A short name such as unit-11, a SIP address, or a telephone number that begins with +.";
        (user.inputs("MCPTT ID", help), template_input(&templates, template), group_inputs(user.domain, groups))
            .into_any()
    };
    let request = move |()| {
        let mut new = NewUser::new(user.id.get_untracked());
        new.name = user.given_name();
        new.template = Some(template.get_untracked()).filter(|name| !name.is_empty());
        new.groups = groups.read_untracked().iter().map(|group| group.trim().to_owned()).collect();
        new.groups.retain(|group| !group.is_empty());
        Request::new(user.domain.get_untracked(), Operation::AddUser(new))
    };
    let prompt = Prompt {
        title: "New user".into(),
        reset: Callback::new(reset),
        inputs: Callback::new(inputs),
        request: Callback::new(request),
        on_done,
    };
    prompt_button("primary", "New user", prompt)
}

/// The empty choice stands for the default template, which an organisation need not have.
fn template_input(templates: &[String], chosen: RwSignal<String>) -> AnyView {
    let mut choices = vec![(String::new(), DEFAULT_TEMPLATE.to_owned())];
    choices.extend(templates.iter().filter(|name| *name != DEFAULT_TEMPLATE).map(|name| (name.clone(), name.clone())));
    let select = view! {
        <select
            id="new-template"
            aria-describedby="new-template-help"
            on:change=move |event| chosen.set(event_target_value(&event))
        >
            {options(choices, &chosen.get_untracked())}
        </select>
    };
    labelled("new-template", "Template", "It says what the user may do, and may give them groups.", select.into_any())
}

fn group_inputs(domain: RwSignal<String>, groups: RwSignal<Vec<String>>) -> AnyView {
    let input = move |index: usize| {
        let set = move |typed| groups.update(|groups| drop(groups.splice(index..=index, [typed])));
        view! {
            <ReferentInput
                id=format!("new-group-{index}")
                label=format!("Group {}", index + 1)
                help=if index == 0 { "Its name or its ID. It may stay empty." } else { "" }
                referent=Referent::Group
                domain=Signal::derive(move || Some(domain.get()))
                initial=groups.read_untracked().get(index).cloned().unwrap_or_default()
                on_input=Callback::new(set)
            />
        }
    };
    view! {
        <For each=move || 0..groups.read().len() key=|index| *index children=input />
        <p>{button("link", "Add another group", move || groups.update(|groups| groups.push(String::new())))}</p>
    }
    .into_any()
}
