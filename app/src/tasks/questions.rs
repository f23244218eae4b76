//! Asks what a preview leaves to the person. Each answer changes the request, and brings a new preview.

use common::address::Holder;
use common::value::Referent;
use common::wire::fleet::{Choices, Operation, Request};
use common::wire::handsets::LostReport;
use common::wire::import::Import;
use common::wire::task::{Selection, Task};
use leptos::prelude::*;

use super::layout::{LayoutAnswer, layouts_view};
use super::planning::{Asked, Planning};
use crate::widgets::{Period, ReferentInput, button, checkbox, period_inputs, role};

fn answer_for_import(planning: Planning, change: &dyn Fn(&mut Import)) {
    planning.answer(&|request| {
        if let Operation::Import(import) = &mut request.operation {
            change(import);
        }
    });
}

/// Asks how an import's files are to be read.
pub fn reading_view(planning: Planning) -> AnyView {
    let on_answer = Callback::new(move |answer: LayoutAnswer| {
        planning.answer(&|request| match &mut request.operation {
            Operation::Import(Import { reading, .. }) | Operation::ImportHandsets { reading, .. } => {
                answer.put_into(reading)
            }
            _ => {}
        })
    });
    let layouts = move || {
        let encoding = match &planning.request.read_value().operation {
            Operation::Import(Import { reading, .. }) | Operation::ImportHandsets { reading, .. } => {
                reading.encoding.clone()
            }
            _ => None,
        };
        layouts_view(planning.layouts.get(), encoding, on_answer)
    };
    layouts.into_any()
}

pub fn choices_view(planning: Planning) -> AnyView {
    // Each question is drawn once, so that a new preview does not take it from under the cursor.
    let once_asked = move |is_asked: fn(Asked) -> bool, question: fn(Planning) -> AnyView| {
        let is_asked = Memo::new(move |_| is_asked(planning.asked.get()));
        (move || is_asked.get().then(|| untrack(|| question(planning)))).into_any()
    };
    let offer_to_reorder = move || {
        let has_misordered = planning.outlook.read().as_ref().is_some_and(|shown| shown.preview.has_misordered);
        let put_in_order = move || answer_for_import(planning, &|import| import.put_in_order = true);
        has_misordered.then(|| view! { <p>{button("", "Put the elements in order", put_in_order)}</p> })
    };
    (
        once_asked(|asked| asked.group, |planning| replacement_input(planning, Referent::Group)),
        once_asked(|asked| asked.user, |planning| replacement_input(planning, Referent::User)),
        once_asked(|asked| asked.joining, joining_input),
        role().administers().then(|| once_asked(|asked| asked.new_groups, new_groups_input)),
        once_asked(|asked| asked.team_emergency_group, team_emergency_group_input),
        offer_to_reorder,
        start_of_leaving(planning),
        steps_against_the_user(planning),
    )
        .into_any()
}

fn replacement_input(planning: Planning, referent: Referent) -> AnyView {
    let (id, label, help) = match referent {
        Referent::Group => (
            "replacement-group",
            "New emergency group",
            "Emergency calls go to this group instead, and those users join it. Give its name or its ID.",
        ),
        Referent::User => (
            "replacement-user",
            "New emergency recipient",
            "Emergency calls and alerts go to this user instead. Pick one, or give their ID.",
        ),
    };
    let on_input = Callback::new(move |typed: String| {
        planning.change(&|request| {
            let Choices { replacement_group, replacement_user, .. } = &mut request.choices;
            let choice = if referent == Referent::Group { replacement_group } else { replacement_user };
            *choice = Some(typed.trim().to_owned()).filter(|typed| !typed.is_empty());
        })
    });
    let on_finish = Callback::new(move |()| planning.refresh());
    let domain = Signal::stored(domain_of(&planning.request.read_value()));
    view! { <ReferentInput id label help referent domain on_input on_finish /> }.into_any()
}

fn joining_input(planning: Planning) -> AnyView {
    let answer = move |joins: bool| planning.answer(&|request| request.choices.without_joining = !joins);
    let help = "Their emergency calls or affiliations now go to a group that they are not in.";
    checkbox("joining", "Also make them members of that group", help, Signal::stored(true), Callback::new(answer))
}

fn team_emergency_group_input(planning: Planning) -> AnyView {
    let answer = move |replaces| planning.answer(&|request| request.choices.replace_own_emergency_group = replaces);
    let label = "Also replace an emergency group that is the user's own";
    let help = "Otherwise their emergency calls go where they go now, and not to the team's group.";
    checkbox("team-emergency-group", label, help, Signal::stored(false), Callback::new(answer))
}

/// Leaving has no form before its preview, so the preview asks when it is to happen.
fn start_of_leaving(planning: Planning) -> Option<AnyView> {
    if !matches!(planning.request.read_value().operation, Operation::Leave { .. }) {
        return None;
    }
    let timing = RwSignal::new(planning.request.read_value().timing);
    Effect::watch(
        move || timing.get(),
        move |timing, _, _| planning.answer(&|request| request.timing = *timing),
        false,
    );
    Some(period_inputs(Period::Start, timing))
}

/// Offers what stops a lost handset that leaves its ID out of its requests. That needs a user.
fn steps_against_the_user(planning: Planning) -> Option<[AnyView; 2]> {
    if !matches!(&planning.request.read_value().operation, Operation::BlockHandsets(report) if report.user.is_some()) {
        return None;
    }
    let offer = |id, label, help, choice: fn(&mut LostReport) -> &mut bool| {
        let answer = move |is_ticked| {
            planning.answer(&|request| {
                if let Operation::BlockHandsets(report) = &mut request.operation {
                    *choice(report) = is_ticked;
                }
            })
        };
        checkbox(id, label, help, Signal::stored(false), Callback::new(answer))
    };
    let tokens_help = "Their other handsets then need new tokens.";
    let disabling_help = "None of their handsets gets documents until they are enabled again.";
    Some([
        offer("revoke-tokens", "Also revoke the user's other tokens", tokens_help, |report| &mut report.revoke_tokens),
        offer("disable-user", "Also disable the user", disabling_help, |report| &mut report.disable_user),
    ])
}

fn new_groups_input(planning: Planning) -> AnyView {
    let answer = move |creates| answer_for_import(planning, &|import| import.create_groups = creates);
    let help = "The roster names groups that do not exist. Check their spelling first.";
    checkbox("new-groups", "Create the missing groups", help, Signal::stored(false), Callback::new(answer))
}

/// Returns the organisation that the request is about. A task tells that only by the IDs in it, if at all.
fn domain_of(request: &Request) -> Option<String> {
    let domain_in = |id: &str| match Holder::parse(id)? {
        Holder::Organisation(domain) => Some(domain),
        Holder::User(identity) => identity.host,
    };
    match &request.operation {
        _ if !request.organisation.is_empty() => Some(request.organisation.clone()),
        Operation::Import(import) => Some(import.organisation.clone()),
        Operation::Delete { address, .. } => domain_in(address.owner()),
        Operation::Task(task) => match &**task {
            Task::DeleteUser { mcptt_id } => domain_in(mcptt_id),
            Task::SetMembers { changes } => domain_in(&changes.first()?.group),
            Task::Edit { selection, .. } | Task::UseTemplate { selection, .. } => match selection {
                Selection::These(addresses) => domain_in(addresses.first()?.owner()),
                Selection::Matching(query) => query.organisation.clone(),
            },
            _ => None,
        },
        _ => None,
    }
}
