//! Asks for the few things that a new user or a new group needs. All else gets its usual value.

use common::change::template::DEFAULT as DEFAULT_TEMPLATE;
use common::value::Referent;
use common::wire::fleet::{NewUser, Operation, Request};
use common::wire::records::DocumentInfo;
use common::wire::teams::TeamRecord;
use leptos::prelude::*;

use crate::tasks::api::Outlook;
use crate::tasks::{Prompt, prompt_button};
use crate::widgets::{
    PagedTable, SeveralReferents, TextInput, labelled, options, organisation_options, own_teams, rights,
};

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
    let team = RwSignal::new(None::<TeamRecord>);
    let groups = RwSignal::new(Vec::new());
    let reset = move |()| {
        user.reset();
        template.set(String::new());
        team.set(None);
        groups.set(Vec::new());
    };
    let inputs = move |()| {
        let help = "A short name such as unit-11, a SIP address, or a telephone number that begins with +.";
        view! {
            {user.inputs("MCPTT ID", help)}
            {team_input(user.domain, team, template)}
            {template_input(&templates, template)}
            <SeveralReferents
                id="new-group"
                label="Group"
                help="Its name or its ID. It may stay empty."
                referent=Referent::Group
                domain=Signal::derive(move || Some(user.domain.get()))
                answers=groups
            />
        }
        .into_any()
    };
    let request = move |()| {
        let mut new = NewUser::new(user.id.get_untracked());
        new.name = user.given_name();
        new.template = Some(template.get_untracked()).filter(|name| !name.is_empty());
        if let Some(team) = team.get_untracked() {
            // Left unsaid, the template would be the team's, although the form shows the default one.
            new.template = new.template.or(team.template.map(|_| DEFAULT_TEMPLATE.to_owned()));
            new.team = Some(team.name);
        }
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
            prop:value=chosen
            on:change=move |event| chosen.set(event_target_value(&event))
        >
            {options(choices, &chosen.get_untracked())}
        </select>
    };
    labelled("new-template", "Template", "It says what the user may do, and may give them groups.", select.into_any())
}

/// Choosing a team also chooses the template that it suggests.
fn team_input(domain: RwSignal<String>, chosen: RwSignal<Option<TeamRecord>>, template: RwSignal<String>) -> AnyView {
    let teams = own_teams(domain.into());
    Effect::watch(move || domain.track(), move |(), _, _| chosen.set(None), false);
    let is_limited = rights().is_limited_to_teams;
    let choose = move |event| {
        let name = event_target_value(&event);
        let team = teams.get_untracked().into_iter().find(|team| team.name == name);
        if let Some(suggested) = team.as_ref().and_then(|team| team.template.clone()) {
            template.set(if suggested == DEFAULT_TEMPLATE { String::new() } else { suggested });
        }
        chosen.set(team);
    };
    let input = move || {
        let mut choices: Vec<_> = teams.get().into_iter().map(|team| (team.name.clone(), team.name)).collect();
        choices.first()?;
        choices.insert(0, (String::new(), if is_limited { "Choose…" } else { "No team" }.to_owned()));
        let select = view! {
            <select id="new-team" required=is_limited aria-describedby="new-team-help" on:change=choose>
                {options(choices, &chosen.get_untracked().map(|team| team.name).unwrap_or_default())}
            </select>
        };
        Some(labelled("new-team", "Team", "It gives the user its groups and its emergency group.", select.into_any()))
    };
    input.into_any()
}
