//! Provides labelled inputs for the small forms outside the editor's own.

use common::role::Role;
use common::wire::records::{MIN_PASSWORD_LENGTH, Organisation};
use leptos::prelude::*;

/// Puts a label and help around `input`, which must have the ID `id` and be described by `<id>-help`.
pub fn labelled(id: &str, label: &str, help: impl Into<String>, input: AnyView) -> AnyView {
    let help: String = help.into();
    view! {
        <div class="field">
            <label for=id.to_owned()>{label.to_owned()}</label>
            {input}
            <p class="help" id=format!("{id}-help")>
                {(!help.is_empty()).then_some(help)}
            </p>
        </div>
    }
    .into_any()
}

/// Shows a text box. A plain form reads it by its `name`, and a scripted one through `value`.
#[component]
pub fn TextInput(
    name: &'static str,
    label: &'static str,
    #[prop(optional, into)] help: String,
    #[prop(optional)] value: Option<RwSignal<String>>,
    #[prop(optional, into)] initial: String,
    /// A value that ends in `password` also hides what is typed.
    #[prop(default = "off")]
    autocomplete: &'static str,
    #[prop(optional)] optional: bool,
) -> impl IntoView {
    let is_new_password = autocomplete == "new-password";
    let input = view! {
        <input
            id=name
            name=name
            type=if autocomplete.ends_with("password") { "password" } else { "text" }
            value=value.map_or(initial, |value| value.get_untracked())
            autocomplete=autocomplete
            autocapitalize="none"
            spellcheck="false"
            required=!optional
            minlength=is_new_password.then_some(MIN_PASSWORD_LENGTH)
            aria-describedby=format!("{name}-help")
            on:input=move |event| value.iter().for_each(|value| value.set(event_target_value(&event)))
        />
    };
    let help =
        if is_new_password && help.is_empty() { format!("At least {MIN_PASSWORD_LENGTH} characters.") } else { help };
    labelled(name, label, help, input.into_any())
}

pub fn checkbox(
    id: &'static str,
    label: &'static str,
    help: &'static str,
    is_ticked: Signal<bool>,
    on_change: Callback<bool>,
) -> AnyView {
    view! {
        <div class="field">
            <div class="control">
                <input
                    type="checkbox"
                    class="tick"
                    id=id
                    aria-describedby=format!("{id}-help")
                    prop:checked=is_ticked
                    on:change=move |event| on_change.run(event_target_checked(&event))
                />
                <label for=id>{label}</label>
            </div>
            <p class="help" id=format!("{id}-help")>
                {help}
            </p>
        </div>
    }
    .into_any()
}

/// Says how many choices of a list can be ticked.
#[derive(Clone, Copy, PartialEq)]
pub enum Ticks {
    One,
    Any,
}

/// Shows each choice, which is a value and its label, with a radio button or a checkbox.
pub fn tick_list(
    label: String,
    help: String,
    choices: Vec<(String, String)>,
    chosen: RwSignal<Vec<String>>,
    ticks: Ticks,
) -> AnyView {
    let takes_one = ticks == Ticks::One;
    let choice = |(value, text): (String, String)| {
        let is_ticked = chosen.read_untracked().contains(&value);
        let toggle = move |event| {
            chosen.update(|chosen| {
                chosen.retain(|other| !takes_one && *other != value);
                chosen.extend(event_target_checked(&event).then(|| value.clone()));
            })
        };
        view! {
            <label>
                <input
                    type=if takes_one { "radio" } else { "checkbox" }
                    class="tick"
                    name=label.clone()
                    required=takes_one
                    checked=is_ticked
                    on:change=toggle
                />
                {text}
            </label>
        }
        .into_any()
    };
    let choices: Vec<_> = choices.into_iter().map(choice).collect();
    view! {
        <fieldset class="field">
            <legend>{label}</legend>
            <div class="ticks">{choices}</div>
            <p class="help">{help}</p>
        </fieldset>
    }
    .into_any()
}

/// Asks for the reason that the history keeps with a change.
pub fn reason_input(reason: RwSignal<String>) -> impl IntoView {
    let help = "Kept in the history.";
    view! { <TextInput name="reason" label="Reason (optional)" help value=reason optional=true /> }
}

/// Returns the options of a `<select>`. Each choice is a value and its label.
pub fn options(choices: Vec<(String, String)>, selected: &str) -> AnyView {
    let option = |(value, label): (String, String)| {
        view! {
            <option selected=value == selected value=value.clone()>
                {label}
            </option>
        }
    };
    choices.into_iter().map(option).collect_view().into_any()
}

pub fn organisation_options(organisations: &[Organisation], selected: &str) -> AnyView {
    let choice = |Organisation { domain, name, .. }: &Organisation| {
        (domain.clone(), if name == domain { name.clone() } else { format!("{name} ({domain})") })
    };
    options(organisations.iter().map(choice).collect(), selected)
}

/// Holds the role of a new account or token, and the organisation that it is for.
#[derive(Clone, Copy)]
pub struct RoleAndScope {
    pub role: RwSignal<Role>,
    domain: RwSignal<String>,
    teams: RwSignal<Vec<String>>,
}

impl RoleAndScope {
    pub fn new(role: Role, organisations: &[Organisation]) -> Self {
        let first = organisations.first().map(|organisation| organisation.domain.clone());
        let role = if first.is_some() { role } else { Role::Admin };
        Self { role: RwSignal::new(role), domain: RwSignal::new(first.unwrap_or_default()), teams: RwSignal::default() }
    }

    /// Returns the teams that it is limited to. With none, it has no limit.
    pub fn teams(self) -> Vec<String> {
        if takes_a_limit(self.role.get_untracked()) { self.teams.get_untracked() } else { Vec::new() }
    }

    pub fn organisation(self) -> Option<String> {
        Some(self.domain.get_untracked())
            .filter(|domain| !domain.is_empty() && self.role.get_untracked() != Role::Admin)
    }

    pub fn inputs(self, offered: fn(Role) -> bool, organisations: Vec<Organisation>) -> AnyView {
        let Self { role, domain, teams } = self;
        let roles = Role::ALL.into_iter().filter(|&other| offered(other) && super::role().grants(other));
        let option = |other: Role| {
            view! {
                <option value=other.name() selected=other == role.get_untracked()>
                    {other.label()}
                </option>
            }
        };
        let choose_role = view! {
            <select
                id="role"
                aria-describedby="role-help"
                on:change=move |event| role.set(event_target_value(&event).parse().unwrap_or(Role::Viewer))
            >
                {roles.map(option).collect_view()}
            </select>
            <p class="help">{move || role_description(role.get())}</p>
        };
        let choose_organisation = move || {
            let select = view! {
                <select id="scope" on:change=move |event| domain.set(event_target_value(&event))>
                    {organisation_options(&organisations, &domain.get_untracked())}
                </select>
            };
            (role.get() != Role::Admin).then(|| labelled("scope", "Organisation", "", select.into_any()))
        };
        let is_limitable = Memo::new(move |_| takes_a_limit(role.get()));
        let choose_teams = move || {
            teams.set(Vec::new());
            is_limitable.get().then(|| untrack(|| super::limit_input(domain.into(), teams)))
        };
        (labelled("role", "Role", "", choose_role.into_any()), choose_organisation, choose_teams).into_any()
    }
}

/// Tells whether an account or a token with the role can be limited to some teams.
pub fn takes_a_limit(role: Role) -> bool {
    matches!(role, Role::Supervisor | Role::Viewer)
}

fn role_description(role: Role) -> &'static str {
    match role {
        Role::Admin => "Reads and changes everything, in every organisation.",
        Role::OrgAdmin => "Changes one organisation's documents, accounts and tokens.",
        Role::Supervisor => {
            "Reads one organisation's documents, and changes its users, teams, handsets and memberships."
        }
        Role::Viewer => "Reads one organisation's documents.",
        Role::Server => {
            "Reads one organisation's service configuration, user profiles and groups, \
             and reports each group's live state."
        }
        Role::User => {
            "Reads one user's documents and groups and the organisation's shared documents, \
             and keeps that user's address book."
        }
    }
}
