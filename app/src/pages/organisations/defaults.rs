//! Shows the form for an organisation's default emergency group and its dispatcher.

use common::value::Referent;
use common::wire::fleet::{Defaults, Operation, Request};
use leptos::ev::SubmitEvent;
use leptos::prelude::*;

use crate::tasks::{done_message, task_dialog};
use crate::widgets::{ReferentInput, not_ready, role, success_notice};

pub fn defaults_form(domain: String, stored: Defaults) -> AnyView {
    let group = RwSignal::new(stored.emergency_group.unwrap_or_default());
    let dispatcher = RwSignal::new(stored.dispatcher.unwrap_or_default());
    let reviewing = RwSignal::new(false);
    let outcome = RwSignal::new(None);
    let offered_from = Signal::stored(Some(domain.clone()));
    let not_ready = not_ready();
    let administers = role().administers();
    let review = move |event: SubmitEvent| {
        event.prevent_default();
        outcome.set(None);
        reviewing.set(true);
    };
    let done = Callback::new(move |done| {
        reviewing.set(false);
        outcome.set(Some(done_message(&done)));
    });
    let dialog = move || {
        let given = |typed: RwSignal<String>| Some(typed.read().trim().to_owned()).filter(|typed| !typed.is_empty());
        let request = Request::new(&domain, Operation::SetDefaults(Defaults::new(given(group), given(dispatcher))));
        task_dialog("Change the defaults?".into(), request, done, Callback::new(move |()| reviewing.set(false)))
    };
    view! {
        <form class="card narrow" id="defaults" on:submit=review>
            <h2>"Emergencies"</h2>
            <p class="help">
                "New users get these, unless their template names others. So do profiles that have none."
            </p>
            <fieldset class="stack" disabled=move || not_ready.get() || !administers>
                <ReferentInput
                    id="default-emergency-group"
                    label="Default emergency group"
                    help="The emergency button calls this group. Give its name or its ID."
                    referent=Referent::Group
                    domain=offered_from
                    initial=group.get_untracked()
                    on_input=Callback::new(move |typed| group.set(typed))
                />
                <ReferentInput
                    id="dispatcher"
                    label="Dispatcher"
                    help="This user gets emergency alerts and emergency private calls. Pick one, or give their ID."
                    referent=Referent::User
                    domain=offered_from
                    initial=dispatcher.get_untracked()
                    on_input=Callback::new(move |typed| dispatcher.set(typed))
                />
                {move || success_notice(outcome.get())}
                <div class="actions">
                    {administers.then(|| view! { <button class="primary">"Review and save"</button> })}
                </div>
            </fieldset>
        </form>
        {move || reviewing.get().then(|| untrack(&dialog))}
    }
    .into_any()
}
