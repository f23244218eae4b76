//! Shows one group's members. The server pages and searches them, so the page is as quick with 10,000 as with 10.

use common::change::membership::{self, DETAILS, Details, Member, MemberChange};
use common::text;
use common::usage::GROUP;
use common::wire::records::Sort;
use common::wire::task::{Preview, Task};
use leptos::prelude::*;

use super::{Members, api};
use crate::links;
use crate::pages::documents::{Picker, Requirement};
use crate::report::live::{listen, status_view};
use crate::tasks::task_dialog;
use crate::widgets::{
    Dialog, PagedTable, RequestState, TableColumn, button, labelled, page_header, role, success_notice,
};

const COLUMNS: &[TableColumn] = &[
    TableColumn::sortable("Member", Sort::Name),
    TableColumn::plain("Participant type"),
    TableColumn::plain("User priority"),
    TableColumn::plain("Affiliation"),
    TableColumn::plain("Actions"),
];

#[derive(Clone)]
enum MembersStage {
    /// No dialog is open, and `outcome` says what the last one did.
    Listing {
        outcome: Option<String>,
    },
    Asking(MemberForm),
    /// Closing the preview goes back to the stage `back`.
    Previewing {
        question: &'static str,
        task: Box<Task>,
        back: Box<MembersStage>,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum MemberForm {
    Add,
    Change,
}

#[derive(Clone, Copy)]
struct MembersEditor {
    group: StoredValue<String>,
    writes: bool,
    stage: RwSignal<MembersStage>,
    picker: Picker,
    /// This and the next two keep what has been typed while the preview is open.
    user: RwSignal<String>,
    more_users: RwSignal<String>,
    details: RwSignal<Details>,
}

pub fn members(Members { group, list, status }: Members) -> AnyView {
    let id = StoredValue::new(group.address.owner().to_owned());
    let domain = group.organisation;
    let writes = role().writes(&GROUP);
    let table =
        PagedTable::new(links::members(&id.read_value()), list, move |query| api::list_members(id.get_value(), query));

    let stage = RwSignal::new(MembersStage::Listing { outcome: None });
    let picker = Picker::new(Signal::stored(Some(domain.clone())));
    let editor = MembersEditor {
        group: id,
        writes,
        stage,
        picker,
        user: RwSignal::default(),
        more_users: RwSignal::default(),
        details: RwSignal::default(),
    };

    let status = RwSignal::new(status);
    listen(links::events(&group.address), status, Callback::new(drop));
    Effect::watch(move || status.track(), move |(), _, _| table.refresh(), false);

    let done = Callback::new(move |done: Preview| {
        stage.set(MembersStage::Listing { outcome: Some(format!("Done. Documents: {}.", done.counts())) });
        table.refresh();
    });
    let dialog = move || match stage.get() {
        MembersStage::Listing { outcome } => success_notice(outcome),
        MembersStage::Asking(form) => untrack(|| editor.ask(form)),
        MembersStage::Previewing { question, task, back } => {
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
        {writes.then(|| button("primary", "Add members", move || editor.open(&Member::default(), MemberForm::Add)))}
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
        table.view(COLUMNS, when_empty.into(), move |member| editor.cells(member)),
        picker.view(),
    )
        .into_any()
}

impl MembersEditor {
    fn cells(self, member: Member) -> AnyView {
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
            let back = Box::new(MembersStage::Listing { outcome: None });
            self.stage.set(MembersStage::Previewing { question: "Remove this member?", task, back });
        };
        let change = move || self.open(&member.get_value(), MemberForm::Change);
        let actions = self.writes.then(|| (button("quiet", "Change", change), button("quiet", "Remove", remove)));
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
            <td class="row-actions">{actions}</td>
        }
        .into_any()
    }

    fn open(self, member: &Member, form: MemberForm) {
        self.user.set(member.mcptt_id.clone());
        self.more_users.set(String::new());
        self.details.set(member.details.clone());
        self.stage.set(MembersStage::Asking(form));
    }

    fn task(self, users: Vec<String>, details: Option<Details>) -> Box<Task> {
        let change = |user| MemberChange { group: self.group.get_value(), user, details: details.clone() };
        Box::new(Task::SetMembers { changes: users.into_iter().map(change).collect() })
    }

    fn ask(self, form: MemberForm) -> AnyView {
        let Self { user, stage, .. } = self;
        let is_member = form == MemberForm::Change;
        // A name and a User Info ID belong to one user, so the form for adding several leaves them out.
        let asked = DETAILS.into_iter().filter(|key| is_member || matches!(*key, "participant-type" | "user-priority"));
        let who = if is_member { None } else { self.user_inputs() };
        let title = if is_member { format!("Change {}", user.get_untracked()) } else { "Add members".into() };
        let on_close = move || stage.set(MembersStage::Listing { outcome: None });
        let inputs = (who, asked.map(|key| self.detail_input(key)).collect::<Vec<_>>()).into_any();
        view! {
            <Dialog title confirm="Preview" request=RequestState::new() on_confirm=move || self.preview(form) on_close>
                {inputs}
            </Dialog>
        }
        .into_any()
    }

    fn detail_input(self, key: &'static str) -> Option<AnyView> {
        let details = self.details;
        let set = Callback::new(move |typed: String| {
            details.update(|details| drop(details.insert(key.into(), text::clean(text::trim(&typed)))))
        });
        let value = details.read_untracked().get(key).cloned().unwrap_or_default();
        Some(self.picker.input(key, membership::field(key)?, value, Requirement::Optional, set))
    }

    /// Asks who is to be added, with one input that suggests users and one for a pasted list.
    fn user_inputs(self) -> Option<(AnyView, AnyView)> {
        let Self { picker, user, more_users, .. } = self;
        let field = membership::field("@uri")?;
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
        let set = Callback::new(move |typed| user.set(typed));
        let first = picker.input("user", field, user.get_untracked(), Requirement::Optional, set);
        let help = "One on each line, as pasted from a spreadsheet. Short names such as unit-11 will do.";
        Some((first, labelled("more-users", "More users", help, list.into_any())))
    }

    fn preview(self, form: MemberForm) {
        let is_member = form == MemberForm::Change;
        let first = self.user.get_untracked();
        let more = self.more_users.get_untracked();
        let mut details = self.details.get_untracked();
        details.retain(|_, value| is_member || !value.is_empty());
        let typed = more.split(['\n', '\t', ',']).chain([first.as_str()]);
        let users = typed.map(str::trim).filter(|user| !user.is_empty()).map(str::to_owned).collect();
        self.stage.set(MembersStage::Previewing {
            question: if is_member { "Change this member?" } else { "Add these members?" },
            task: self.task(users, Some(details)),
            back: Box::new(MembersStage::Asking(form)),
        });
    }
}
