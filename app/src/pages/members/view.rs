//! One group's members. The server pages and searches them, so the page is as quick with 10,000 as with 10.

use common::change::membership::{self, DETAILS, Details, Member, MemberChange};
use common::usage::GROUP;
use common::wire::records::Sort;
use common::wire::task::{Preview, Task};
use leptos::prelude::*;

use super::api;
use crate::links;
use crate::pages::documents::Picker;
use crate::pages::members::Members;
use crate::report::live::{listen, status_view};
use crate::tasks::task_dialog;
use crate::widgets::{Column, Dialog, Request, Table, button, labelled, page_header, role};

const COLUMNS: &[Column] = &[
    Column("Member", Some(Sort::Name)),
    Column("Participant type", None),
    Column("User priority", None),
    Column("Affiliation", None),
    Column("Actions", None),
];

#[derive(Clone)]
enum Stage {
    Listing(Option<String>),
    /// Adding, or with `true` changing a member.
    Asking(bool),
    /// With the stage to go back to.
    Previewing(&'static str, Box<Task>, Box<Stage>),
}

#[derive(Clone, Copy)]
struct MembersEditor {
    group: StoredValue<String>,
    stage: RwSignal<Stage>,
    picker: Picker,
    /// What has been typed, kept while the preview is looked at.
    user: RwSignal<String>,
    more_users: RwSignal<String>,
    details: RwSignal<Details>,
}

pub fn members(Members { group, list, status }: Members) -> AnyView {
    let id = StoredValue::new(group.address.owner().to_owned());
    let domain = group.organisation;
    let writes = role().writes(&GROUP);
    let table =
        Table::new(links::members(&id.read_value()), list, move |query| api::list_members(id.get_value(), query));
    let (user, more_users, details) = Default::default();
    let stage = RwSignal::new(Stage::Listing(None));
    let picker = Picker::new(Signal::stored(Some(domain.clone())));
    let editor = MembersEditor { group: id, stage, picker, user, more_users, details };

    let status = RwSignal::new(status);
    listen(links::events(&group.address), status, Callback::new(drop));
    Effect::watch(move || status.track(), move |(), _, _| table.refresh(), false);

    let done = Callback::new(move |done: Preview| {
        stage.set(Stage::Listing(Some(format!("Done. Documents: {}.", done.counts()))));
        table.refresh();
    });
    let dialog = move || match stage.get() {
        Stage::Listing(outcome) => outcome
            .map(|outcome| {
                view! {
                    <p class="notice success" role="status">
                        {outcome}
                    </p>
                }
            })
            .into_any(),
        Stage::Asking(is_member) => untrack(|| editor.ask(is_member)),
        Stage::Previewing(question, task, back) => {
            untrack(|| task_dialog(question.into(), *task, done, Callback::new(move |_| stage.set((*back).clone()))))
        }
    };
    let actions = view! {
        <a class="button" href=links::document(&GROUP, &group.address)>
            "Settings"
        </a>
        <a class="button" href=links::with_query(&links::to("/membership"), &[("organisation", &domain)])>
            "All groups"
        </a>
        {writes.then(|| button("primary", "Add members", move || editor.open(&Member::default(), false)))}
    };
    let when_empty = if writes {
        "Nobody yet. Start with “Add members”."
    } else {
        "Nobody yet. An administrator can add members."
    };
    (
        page_header(format!("Members of {}", group.title), id.get_value(), Some(actions.into_any())),
        status_view(status),
        dialog,
        table.view(COLUMNS, when_empty.into(), move |member| editor.cells(member, writes)),
        picker.view(),
    )
        .into_any()
}

impl MembersEditor {
    fn cells(self, member: Member, writes: bool) -> AnyView {
        let [name, participant_type, priority, user_info_id] = DETAILS.map(|key| member.detail(key).to_owned());
        let id = member.mcptt_id.clone();
        let affiliation = member.affiliation.clone();
        let name = if name.is_empty() { id.clone() } else { name };
        let (name, remark) = match member.in_profile {
            Some(is_listed) => (
                view! { <a href=links::user(&id)>{name}</a> }.into_any(),
                (!is_listed).then_some("not in their profile"),
            ),
            None => (name.into_any(), Some("no profile here")),
        };
        let member = StoredValue::new(member);
        let remove = move || {
            let task = self.task([member.get_value().mcptt_id].into(), None);
            self.stage.set(Stage::Previewing("Remove this member?", task, Box::new(Stage::Listing(None))));
        };
        view! {
            <td>
                {name} {remark.map(|remark| view! { <span class="badge">{remark}</span> })}
                <span class="detail">{id}</span>
            </td>
            <td>
                {participant_type}
                <span class="detail">{(!user_info_id.is_empty()).then(|| format!("User Info ID {user_info_id}"))}</span>
            </td>
            <td>{priority}</td>
            <td>{affiliation}</td>
            <td class="row-actions">
                {writes
                    .then(|| (
                        button("quiet", "Change", move || self.open(&member.get_value(), true)),
                        button("quiet", "Remove", remove),
                    ))}
            </td>
        }
        .into_any()
    }

    fn open(self, member: &Member, is_member: bool) {
        self.user.set(member.mcptt_id.clone());
        self.more_users.set(String::new());
        self.details.set(member.details.clone());
        self.stage.set(Stage::Asking(is_member));
    }

    fn task(self, users: Vec<String>, details: Option<Details>) -> Box<Task> {
        let change = |user| MemberChange { group: self.group.get_value(), user, details: details.clone() };
        Box::new(Task::SetMembers { changes: users.into_iter().map(change).collect() })
    }

    fn ask(self, is_member: bool) -> AnyView {
        let Self { picker, user, more_users, details, stage, .. } = self;
        // A name and a User Info ID are one user's own, so they are not asked of several.
        let asked = DETAILS.into_iter().filter(|key| is_member || matches!(*key, "participant-type" | "user-priority"));
        let detail = move |key: &'static str| {
            let set = Callback::new(move |typed: String| {
                details
                    .update(|details| drop(details.insert(key.into(), common::text::clean(common::text::trim(&typed)))))
            });
            Some(picker.input(
                key,
                membership::field(key)?,
                details.read_untracked().get(key).cloned().unwrap_or_default(),
                false,
                set,
            ))
        };
        let who = membership::field("@uri").filter(|_| !is_member).map(|field| {
            let list = view! {
                <textarea
                    id="more-users"
                    rows="3"
                    spellcheck="false"
                    aria-describedby="more-users-help"
                    prop:value=more_users.get_untracked()
                    on:input=move |event| more_users.set(event_target_value(&event))
                ></textarea>
            };
            (
                picker.input("user", field, user.get_untracked(), false, Callback::new(move |typed| user.set(typed))),
                labelled(
                    "more-users",
                    "More users",
                    "One on each line, as pasted from a spreadsheet. Short names such as unit-11 will do.",
                    list.into_any(),
                ),
            )
        });
        let preview = move || {
            let first = user.get_untracked();
            let more = more_users.get_untracked();
            let mut details = details.get_untracked();
            details.retain(|_, value| is_member || !value.is_empty());
            let users =
                more.split(['\n', '\t', ',']).chain([first.as_str()]).map(str::trim).filter(|user| !user.is_empty());
            let question = if is_member { "Change this member?" } else { "Add these members?" };
            stage.set(Stage::Previewing(
                question,
                self.task(users.map(str::to_owned).collect(), Some(details)),
                Box::new(Stage::Asking(is_member)),
            ));
        };
        let title = if is_member { format!("Change {}", user.get_untracked()) } else { "Add members".into() };
        let inputs = (who, asked.map(detail).collect::<Vec<_>>()).into_any();
        view! {
            <Dialog
                title
                confirm="Preview"
                request=Request::new()
                on_confirm=preview
                on_close=move || stage.set(Stage::Listing(None))
            >
                {inputs}
            </Dialog>
        }
        .into_any()
    }
}
