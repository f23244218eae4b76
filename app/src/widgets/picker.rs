//! Offers users, groups and usual values while one is typed.

use common::model::Field;
use common::usage::{GROUP, USER_PROFILE};
use common::value::{Referent, ValueType};
use common::wire::records::ListQuery;
use leptos::prelude::*;
use leptos::task::spawn_local;

use super::{button, labelled, options};
use crate::calls::documents::{Kind, list_documents};

/// The inputs for fields share one `<datalist>`, with this ID, which serves whichever is being typed in.
const LIST_ID: &str = "suggestions";

#[derive(Clone, Copy)]
pub struct Picker {
    /// Each suggestion is a value and its name.
    offered: RwSignal<Vec<(String, String)>>,
    /// This tells the latest request from one that it has overtaken.
    request_number: StoredValue<u32>,
    /// Only this organisation's users and groups are offered.
    domain: Signal<Option<String>>,
}

/// Says whether a text box may be left empty.
#[derive(Clone, Copy, PartialEq)]
pub enum Requirement {
    Required,
    Optional,
}

fn referent(field: &Field) -> Option<Referent> {
    field.value.and_then(ValueType::referent).filter(|_| !field.identifies_owner)
}

impl Picker {
    pub fn new(domain: Signal<Option<String>>) -> Self {
        Self { offered: RwSignal::default(), request_number: StoredValue::new(0), domain }
    }

    /// Returns the `list` attribute for the field's input, if the field has suggestions.
    pub fn list_for(field: &Field) -> Option<&'static str> {
        (referent(field).is_some() || !field.offers.is_empty()).then_some(LIST_ID)
    }

    pub fn view(self) -> AnyView {
        self.datalist(LIST_ID.to_owned())
    }

    fn datalist(self, id: String) -> AnyView {
        let option = |(value, name): (String, String)| view! { <option value=value label=name></option> };
        view! { <datalist id=id>{move || self.offered.get().into_iter().map(option).collect_view()}</datalist> }
            .into_any()
    }

    /// Withdraws what is offered, and what is on its way.
    pub fn clear(self) {
        self.request_number.try_update_value(|request_number| *request_number = request_number.wrapping_add(1));
        self.offered.try_set(Vec::new());
    }

    /// Returns the ID and the name of each user or group that is on offer.
    pub fn offered(self) -> Vec<(String, String)> {
        self.offered.try_get_untracked().unwrap_or_default()
    }

    pub fn suggest(self, field: &'static Field, typed: String) {
        match referent(field) {
            Some(referent) => self.search(referent, typed),
            None => {
                self.clear();
                self.offered.set(field.offers.iter().map(|&value| (value.into(), String::new())).collect());
            }
        }
    }

    fn search(self, referent: Referent, typed: String) {
        let request_number = self.request_number.get_value().wrapping_add(1);
        self.request_number.set_value(request_number);
        let usage = if referent == Referent::User { &USER_PROFILE } else { &GROUP };
        let query = ListQuery { search: typed, organisation: self.domain.get_untracked(), ..ListQuery::default() };
        spawn_local(async move {
            // Suggestions are a convenience, so a failure only leaves them out.
            let found = list_documents(Kind(usage), query).await.map(|listing| listing.rows).unwrap_or_default();
            if self.request_number.try_get_value() == Some(request_number) {
                let found = found.into_iter().filter(|info| info.address.xui.is_none() || info.address.is_of_a_user());
                let mut found: Vec<_> = found.map(|info| (info.address.owner().to_owned(), info.title)).collect();
                found.dedup_by(|later, earlier| later.0 == earlier.0);
                self.offered.set(found);
            }
        });
    }

    /// Shows a labelled input for a field's value outside the editor's form. `set` gets each keystroke's result.
    pub fn input(
        self,
        id: &str,
        field: &'static Field,
        value: String,
        requirement: Requirement,
        set: Callback<String>,
    ) -> AnyView {
        let choices: Vec<&str> = match field.value {
            Some(ValueType::Boolean | ValueType::Flag) => vec!["", "Yes", "No"],
            Some(ValueType::Choice(choices)) => {
                [""].into_iter().chain(choices.iter().map(|(_, label)| *label)).collect()
            }
            _ => Vec::new(),
        };
        let suggest = move |event: &web_sys::Event| self.suggest(field, event_target_value(event));
        let required = requirement == Requirement::Required;
        let input = if choices.is_empty() {
            view! {
                <input
                    id=id.to_owned()
                    type="text"
                    value=value
                    required=required
                    list=Self::list_for(field)
                    autocomplete="off"
                    autocapitalize="none"
                    aria-describedby=format!("{id}-help")
                    on:focus=move |event| suggest(&event)
                    on:input=move |event| {
                        set.run(event_target_value(&event));
                        suggest(&event)
                    }
                />
            }
            .into_any()
        } else {
            let options = options(choices.into_iter().map(|choice| (choice.into(), choice.into())).collect(), &value);
            view! {
                <select id=id.to_owned() required on:change=move |event| set.run(event_target_value(&event))>
                    {options}
                </select>
            }
            .into_any()
        };
        let range = field.value.and_then(ValueType::range).map(|range| format!(" {range}.")).unwrap_or_default();
        labelled(id, field.label, format!("{}{range}", field.help), input)
    }
}

/// Asks for a user or a group, and offers those that match what is typed.
#[component]
pub fn ReferentInput(
    #[prop(into)] id: String,
    #[prop(into)] label: String,
    #[prop(optional, into)] help: String,
    referent: Referent,
    /// Only this organisation's users or groups are offered.
    domain: Signal<Option<String>>,
    #[prop(optional)] initial: String,
    #[prop(optional)] required: bool,
    on_input: Callback<String>,
    /// This runs when the person has finished typing, or has picked an offer.
    #[prop(optional)]
    on_finish: Option<Callback<()>>,
) -> impl IntoView {
    let picker = Picker::new(domain);
    let list = format!("{id}-offers");
    let input = view! {
        <input
            id=id.clone()
            type="text"
            value=initial
            required=required
            list=list.clone()
            autocomplete="off"
            autocapitalize="none"
            spellcheck="false"
            aria-describedby=format!("{id}-help")
            on:focus=move |event| picker.search(referent, event_target_value(&event))
            on:input=move |event| {
                on_input.run(event_target_value(&event));
                picker.search(referent, event_target_value(&event));
            }
            on:change=move |_| on_finish.iter().for_each(|on_finish| on_finish.try_run(()).unwrap_or_default())
        />
        {picker.datalist(list)}
    };
    labelled(&id, &label, help, input.into_any())
}

/// Asks for any number of users or groups, with an input for each. Some of the answers may be empty.
#[component]
pub fn SeveralReferents(
    #[prop(into)] id: String,
    /// Each input has this and its number as its label.
    #[prop(into)]
    label: String,
    #[prop(into)] help: String,
    referent: Referent,
    domain: Signal<Option<String>>,
    /// The first input must be filled in.
    #[prop(optional)]
    required: bool,
    answers: RwSignal<Vec<String>>,
) -> impl IntoView {
    let add = move || answers.update(|answers| answers.push(String::new()));
    if answers.read_untracked().is_empty() {
        add();
    }
    let input = move |index: usize| {
        let set = move |typed| answers.update(|answers| drop(answers.splice(index..=index, [typed])));
        view! {
            <ReferentInput
                id=format!("{id}-{index}")
                label=format!("{label} {}", index + 1)
                help=if index == 0 { help.clone() } else { String::new() }
                referent
                domain
                required=required && index == 0
                initial=answers.read_untracked().get(index).cloned().unwrap_or_default()
                on_input=Callback::new(set)
            />
        }
    };
    let another = if referent == Referent::User { "Add another user" } else { "Add another group" };
    view! {
        <For each=move || 0..answers.read().len() key=|index| *index children=input />
        <p class="another">{button("link", another, add)}</p>
    }
    .into_any()
}
