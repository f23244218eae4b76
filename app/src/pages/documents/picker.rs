//! Offers users, groups and usual values while one is typed.

use common::model::Field;
use common::usage::{GROUP, USER_PROFILE};
use common::value::{Referent, ValueType};
use common::wire::records::ListQuery;
use leptos::prelude::*;

use super::api;
use crate::pages::documents::Kind;

/// The ID of a page's one `<datalist>`, which serves whichever control is being typed in.
const LIST_ID: &str = "suggestions";

#[derive(Clone, Copy)]
pub struct Picker {
    /// Values, each with a name.
    offered: RwSignal<Vec<(String, String)>>,
    /// Tells the latest request from one that it has overtaken.
    asked: StoredValue<u32>,
    /// The organisation whose users and groups are offered.
    domain: Signal<Option<String>>,
}

fn referent(field: &Field) -> Option<Referent> {
    field.value.and_then(ValueType::referent).filter(|_| !field.identifies_owner)
}

impl Picker {
    pub fn new(domain: Signal<Option<String>>) -> Self {
        Self { offered: RwSignal::default(), asked: StoredValue::new(0), domain }
    }

    /// The `list` attribute of the field's input.
    pub fn list_for(field: &Field) -> Option<&'static str> {
        (referent(field).is_some() || !field.offers.is_empty()).then_some(LIST_ID)
    }

    pub fn view(self) -> AnyView {
        let option = |(value, name): (String, String)| view! { <option value=value label=name></option> };
        view! { <datalist id=LIST_ID>{move || self.offered.get().into_iter().map(option).collect_view()}</datalist> }
            .into_any()
    }

    /// Withdraws what is offered, and what is on its way.
    pub fn clear(self) {
        self.asked.try_update_value(|asked| *asked = asked.wrapping_add(1));
        self.offered.try_set(Vec::new());
    }

    pub fn suggest(self, field: &'static Field, typed: String) {
        let asked = self.asked.get_value().wrapping_add(1);
        self.asked.set_value(asked);
        let usage = match referent(field) {
            Some(Referent::User) => &USER_PROFILE,
            Some(Referent::Group) => &GROUP,
            None => return self.offered.set(field.offers.iter().map(|&value| (value.into(), String::new())).collect()),
        };
        let query = ListQuery { search: typed, organisation: self.domain.get_untracked(), ..ListQuery::default() };
        leptos::task::spawn_local(async move {
            // Suggestions are a convenience, so a failure only leaves them out.
            let found = api::list_documents(Kind(usage), query).await.map(|listing| listing.rows).unwrap_or_default();
            if self.asked.try_get_value() == Some(asked) {
                let found = found.into_iter().filter(|info| info.address.xui.is_none() || info.address.is_of_a_user());
                let mut found: Vec<_> = found.map(|info| (info.address.owner().to_owned(), info.title)).collect();
                found.dedup_by(|later, earlier| later.0 == earlier.0);
                self.offered.set(found);
            }
        });
    }

    /// A labelled input for a field's value outside the form. `set` gets each keystroke's result.
    pub fn input(
        self,
        id: &'static str,
        field: &'static Field,
        value: String,
        required: bool,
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
        let input = match choices.is_empty() {
            true => view! {
                <input
                    id=id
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
            .into_any(),
            false => {
                let options = crate::widgets::options(
                    choices.into_iter().map(|choice| (choice.into(), choice.into())).collect(),
                    &value,
                );
                view! {
                    <select id=id required on:change=move |event| set.run(event_target_value(&event))>
                        {options}
                    </select>
                }
                .into_any()
            }
        };
        let range = field.value.and_then(ValueType::range).map(|range| format!(" {range}.")).unwrap_or_default();
        crate::widgets::labelled(id, field.label, format!("{}{range}", field.help), input)
    }
}
