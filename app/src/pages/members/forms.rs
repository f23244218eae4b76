//! Asks who is to be added to a group, what is to change about a member, and where a member is to move.

use common::change::membership::{self, DETAILS, Details, Member, MemberChange};
use common::text;
use common::value::Referent;
use common::wire::fleet::{Operation, Request};
use common::wire::schedule::Timing;
use common::wire::task::Task;
use leptos::prelude::*;

use crate::widgets::{Dialog, Period, Picker, ReferentInput, RequestState, Requirement, labelled, period_inputs};

#[derive(Clone)]
pub enum MembersStage {
    /// No dialog is open, and `outcome` says what the last one did.
    Listing {
        outcome: Option<String>,
    },
    Asking(MemberForm),
    /// The dialog asks where the member with this name is to go.
    Moving(String),
    /// Closing the preview goes back to the stage `back`.
    Previewing {
        question: &'static str,
        request: Box<Request>,
        back: Box<MembersStage>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum MemberForm {
    Add,
    Change,
}

#[derive(Clone, Copy)]
pub struct MembersEditor {
    pub domain: StoredValue<String>,
    pub group: StoredValue<String>,
    pub writes: bool,
    pub stage: RwSignal<MembersStage>,
    pub picker: Picker,
    /// This and the next four keep what has been typed while the preview is open.
    pub user: RwSignal<String>,
    pub more_users: RwSignal<String>,
    pub details: RwSignal<Details>,
    pub destination: RwSignal<String>,
    pub timing: RwSignal<Timing>,
}

impl MembersEditor {
    pub fn open(self, member: &Member, form: MemberForm) {
        self.user.set(member.mcptt_id.clone());
        self.more_users.set(String::new());
        self.timing.set(Timing::default());
        self.details.set(member.details.clone());
        self.stage.set(MembersStage::Asking(form));
    }

    /// Only a user of the organisation can leave at a later time. Any other member is just taken off the list.
    pub fn removal(self, member: Member) -> Box<Request> {
        let users = vec![member.mcptt_id];
        if member.in_profile.is_none() {
            return self.request(users, None);
        }
        Box::new(Request::new(self.domain.get_value(), Operation::Leave { group: self.group.get_value(), users }))
    }

    fn is_timed(self) -> bool {
        self.timing.get() != Timing::default()
    }

    fn timed_joining(self, users: Vec<String>) -> Box<Request> {
        let mut request =
            Request::new(self.domain.get_value(), Operation::Join { group: self.group.get_value(), users });
        request.timing = self.timing.get_untracked();
        Box::new(request)
    }

    fn request(self, users: Vec<String>, details: Option<Details>) -> Box<Request> {
        let change = |user| MemberChange { group: self.group.get_value(), user, details: details.clone() };
        let task = Task::SetMembers { changes: users.into_iter().map(change).collect() };
        Box::new(Request::new(self.domain.get_value(), Operation::Task(Box::new(task))))
    }

    pub fn ask_where_to(self, name: String) -> AnyView {
        let Self { domain, group, user, destination, stage, .. } = self;
        let title = format!("Move {name} to another group");
        let preview = move || {
            let to = destination.read_untracked().trim().to_owned();
            let operation = Operation::Move { from: group.get_value(), to, users: vec![user.get_untracked()] };
            stage.set(MembersStage::Previewing {
                question: "Move this member?",
                request: Box::new(Request::new(domain.get_value(), operation)),
                back: Box::new(MembersStage::Moving(name.clone())),
            });
        };
        let on_close = move || stage.set(MembersStage::Listing { outcome: None });
        view! {
            <Dialog title confirm="Preview" request=RequestState::new() on_confirm=preview on_close>
                <ReferentInput
                    id="destination"
                    label="Group"
                    help="Its name or its ID. The member keeps their type and priority."
                    referent=Referent::Group
                    domain=Signal::stored(Some(domain.get_value()))
                    initial=destination.get_untracked()
                    required=true
                    on_input=Callback::new(move |typed| destination.set(typed))
                />
            </Dialog>
        }
        .into_any()
    }

    pub fn ask(self, form: MemberForm) -> AnyView {
        let Self { user, stage, .. } = self;
        let is_member = form == MemberForm::Change;
        // A name and a User Info ID belong to one user, so the form for adding several leaves them out.
        let asked = DETAILS.into_iter().filter(|key| is_member || matches!(*key, "participant-type" | "user-priority"));
        let who = if is_member { None } else { self.user_inputs() };
        let title = if is_member { format!("Change {}", user.get_untracked()) } else { "Add members".into() };
        let on_close = move || stage.set(MembersStage::Listing { outcome: None });
        // The schedule keeps no details, so they cannot be given together with a time.
        let inputs = view! {
            {who}
            <fieldset class="stack" disabled=move || self.is_timed()>
                {asked.map(|key| self.detail_input(key)).collect::<Vec<_>>()}
            </fieldset>
            {(!is_member).then(|| period_inputs(Period::StartAndEnd, self.timing))}
        }
        .into_any();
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
            request: if untrack(|| self.is_timed()) {
                self.timed_joining(users)
            } else {
                self.request(users, Some(details))
            },
            back: Box::new(MembersStage::Asking(form)),
        });
    }
}
