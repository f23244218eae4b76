//! Shows a user's page, with the controls for renaming them and for joining and leaving groups.

use common::usage::USER_PROFILE;
use common::value::Referent;
use common::wire::fleet::{Operation, Request};
use leptos::prelude::*;

use super::{NO_GROUP, UserGroup, UserPage};
use crate::links;
use crate::pages::renaming::rename_button;
use crate::report::view::{blocks, buttons};
use crate::tasks::api::Outlook;
use crate::tasks::{Prompt, prompt_button, request_button};
use crate::widgets::{ReferentInput, page_header, role};

/// Holds what the controls for the user's groups share.
struct Memberships {
    domain: String,
    user: String,
    name: String,
    writes: bool,
    reload: Callback<Outlook>,
}

pub fn user(UserPage { report, domain, id, groups }: UserPage) -> AnyView {
    let writes = role().writes(&USER_PROFILE);
    let url = links::user(&id);
    let rename = writes.then(|| rename_button(Referent::User, domain.clone(), id.clone(), report.title.clone()));
    let reload = Callback::new(move |_| links::go_to(&url));
    let memberships = Memberships { domain, user: id, name: report.title.clone(), writes, reload };
    let rows: Vec<_> = groups.into_iter().map(|group| memberships.row(group)).collect();
    let groups = if rows.is_empty() {
        view! { <p class="empty">{NO_GROUP}</p> }.into_any()
    } else {
        view! {
            <ul class="memberships" aria-label="Groups">
                {rows}
            </ul>
        }
        .into_any()
    };
    view! {
        {page_header(report.title, report.lead, Some((rename, buttons(report.actions)).into_any()))}
        {blocks(report.blocks)}
        {groups}
        {writes.then(|| view! { <div>{memberships.join_button()}</div> })}
    }
    .into_any()
}

impl Memberships {
    fn row(&self, UserGroup { id, name, is_member, is_for_emergencies }: UserGroup) -> AnyView {
        let fault = if name.is_none() { Some("No such group here") } else { (!is_member).then_some("Not a member") };
        let leave = name.as_ref().filter(|_| self.writes && is_member).map(|name| {
            let operation = Operation::Leave { group: id.clone(), users: vec![self.user.clone()] };
            let question = format!("Take {} out of {name}?", self.name);
            request_button("quiet", "Leave".into(), question, Request::new(&self.domain, operation), self.reload)
        });
        let title = match name {
            Some(name) => view! { <a href=links::members(&id)>{name}</a> }.into_any(),
            None => id.into_any(),
        };
        view! {
            <li>
                <span>
                    {title} {is_for_emergencies.then(|| view! { <span class="badge calm">"Emergency group"</span> })}
                    {fault.map(|fault| view! { <span class="badge">{fault}</span> })}
                </span>
                {leave}
            </li>
        }
        .into_any()
    }

    fn join_button(&self) -> AnyView {
        let group = RwSignal::new(String::new());
        let domain = self.domain.clone();
        let user = self.user.clone();
        let offered_from = Signal::stored(Some(domain.clone()));
        let inputs = move |()| {
            view! {
                <ReferentInput
                    id="group"
                    label="Group"
                    help="Its name or its ID."
                    referent=Referent::Group
                    domain=offered_from
                    initial=group.get_untracked()
                    required=true
                    on_input=Callback::new(move |typed| group.set(typed))
                />
            }
            .into_any()
        };
        let request = move |()| {
            let group = group.read_untracked().trim().to_owned();
            Request::new(&domain, Operation::Join { group, users: vec![user.clone()] })
        };
        let prompt = Prompt {
            title: format!("Add {} to a group", self.name),
            reset: Callback::new(move |()| group.set(String::new())),
            inputs: Callback::new(inputs),
            request: Callback::new(request),
            on_done: self.reload,
        };
        prompt_button("", "Join a group", prompt)
    }
}
