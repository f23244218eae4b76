//! Shows one group's members. The server pages and searches them, so the page is as quick with 10,000 as with 10.

use common::change::membership::{DETAILS, Member};
use common::usage::{GROUP, USER_PROFILE};
use common::value::Referent;
use common::wire::records::Sort;
use leptos::prelude::*;

use super::forms::{MemberForm, MembersEditor, MembersStage};
use super::{Members, api};
use crate::links;
use crate::pages::renaming::rename_button;
use crate::report::board::Part;
use crate::report::board_view::parts;
use crate::report::live::{listen, status_view};
use crate::tasks::api::Outlook;
use crate::tasks::{done_message, task_dialog};
use crate::widgets::{PagedTable, Picker, TableColumn, button, page_header, role, success_notice};

const COLUMNS: &[TableColumn] = &[
    TableColumn::sortable("Member", Sort::Name),
    TableColumn::plain("Participant type"),
    TableColumn::plain("User priority"),
    TableColumn::plain("Affiliation"),
    TableColumn::plain("Actions"),
];

pub fn members(Members { group, list, status }: Members, ending: Option<Part>) -> AnyView {
    let id = StoredValue::new(group.address.owner().to_owned());
    let domain = group.organisation;
    let writes = role().writes(&USER_PROFILE);
    let table =
        PagedTable::new(links::members(&id.read_value()), list, move |query| api::list_members(id.get_value(), query));

    let stage = RwSignal::new(MembersStage::Listing { outcome: None });
    let picker = Picker::new(Signal::stored(Some(domain.clone())));
    let editor = MembersEditor {
        domain: StoredValue::new(domain.clone()),
        group: id,
        writes,
        stage,
        picker,
        user: RwSignal::default(),
        more_users: RwSignal::default(),
        details: RwSignal::default(),
        destination: RwSignal::default(),
        timing: RwSignal::default(),
    };

    let status = RwSignal::new(status);
    // A group that has got another ID is gone from here, and asking for its members would only fail.
    let exists = StoredValue::new(true);
    listen(
        links::events(&group.address),
        status,
        Callback::new(move |etag: Option<_>| exists.set_value(etag.is_some())),
    );
    let refresh = move || {
        if exists.get_value() {
            table.refresh();
        }
    };
    Effect::watch(move || status.track(), move |(), _, _| refresh(), false);

    let done = Callback::new(move |done: Outlook| {
        stage.set(MembersStage::Listing { outcome: Some(done_message(&done)) });
        table.refresh();
    });
    let dialog = move || match stage.get() {
        MembersStage::Listing { outcome } => success_notice(outcome),
        MembersStage::Asking(form) => untrack(|| editor.ask(form)),
        MembersStage::Moving(name) => untrack(|| editor.ask_where_to(name)),
        MembersStage::Previewing { question, request, back } => {
            untrack(|| task_dialog(question.into(), *request, done, Callback::new(move |_| stage.set((*back).clone()))))
        }
    };
    let rename = || rename_button(Referent::Group, domain.clone(), id.get_value(), group.title.clone());
    let rename = role().writes(&GROUP).then(rename);
    let actions = view! {
        {rename}
        <a class="button" href=links::document(&GROUP, &group.address)>
            "Settings"
        </a>
        <a class="button" href=links::with_query(&links::to("/membership"), &[("organisation", &domain)])>
            "All groups"
        </a>
        {writes.then(|| button("primary", "Add members", move || editor.open(&Member::default(), MemberForm::Add)))}
    };
    let when_empty =
        if writes { "Nobody yet. Start with “Add members”." } else { "Nobody yet. A supervisor can add members." };
    (
        page_header(format!("Members of {}", group.title), id.get_value(), Some(actions.into_any())),
        status_view(status),
        parts(Vec::from_iter(ending)),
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
        let title = name.clone();
        let (name, remark) = match member.in_profile {
            Some(is_listed) => (
                view! { <a href=links::user(&id)>{name}</a> }.into_any(),
                (!is_listed).then_some("not in their profile"),
            ),
            None => (name.into_any(), Some("no profile here")),
        };
        let member = StoredValue::new(member);
        let remove = move || {
            let request = self.removal(member.get_value());
            let back = Box::new(MembersStage::Listing { outcome: None });
            self.stage.set(MembersStage::Previewing { question: "Remove this member?", request, back });
        };
        let change = move || self.open(&member.get_value(), MemberForm::Change);
        let move_on = move || {
            self.user.set(member.get_value().mcptt_id);
            self.stage.set(MembersStage::Moving(title.clone()));
        };
        let actions = self.writes.then(|| {
            [
                button("quiet", "Change", change),
                button("quiet", "Move to another group", move_on),
                button("quiet", "Remove", remove),
            ]
        });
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
}
