//! Keeps a request and its preview in step while a person answers questions, and then applies it.

use common::wire::fleet::Request;
use common::wire::import::Layout;
use futures_util::StreamExt;
use leptos::prelude::*;
use leptos::server_fn::codec::TextStream;

use super::api::{self, Outlook, Step, Written};
use crate::calls::{Failure, Reply, from_json};
use crate::widgets::RequestState;

/// Says which questions any preview so far has asked. A question stays, so that its answer can be changed.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Asked {
    pub group: bool,
    pub user: bool,
    pub joining: bool,
    pub new_groups: bool,
    pub team_emergency_group: bool,
}

#[derive(Clone, Copy)]
pub struct Planning {
    pub call: RequestState,
    pub request: StoredValue<Request>,
    /// This is the latest preview. It stays in view until the next one comes, so that the dialog does not jump.
    pub outlook: RwSignal<Option<Outlook>>,
    pub layouts: RwSignal<Vec<Layout>>,
    pub asked: RwSignal<Asked>,
    pub accepts_danger: RwSignal<bool>,
    pub reason: RwSignal<String>,
    /// This holds how many documents have been written, and how many there are in all.
    pub progress: RwSignal<Option<(usize, usize)>>,
    /// The request has been applied as this change set.
    pub change_set: RwSignal<Option<i64>>,
    /// This counts the changes to the request, and `previewed_version` is the count that `outlook` was made at.
    version: RwSignal<u32>,
    previewed_version: RwSignal<u32>,
    wants_preview: RwSignal<bool>,
}

impl Planning {
    /// Makes no call yet: [`Self::preview_then`] asks for the first preview.
    pub fn new(request: Request, reason: RwSignal<String>) -> Self {
        let planning = Self {
            call: RequestState::new(),
            request: StoredValue::new(request),
            outlook: RwSignal::new(None),
            layouts: RwSignal::default(),
            asked: RwSignal::default(),
            accepts_danger: RwSignal::new(false),
            reason,
            progress: RwSignal::new(None),
            change_set: RwSignal::new(None),
            version: RwSignal::new(0),
            previewed_version: RwSignal::new(0),
            wants_preview: RwSignal::new(false),
        };
        Effect::new(move || {
            if planning.wants_preview.get() && !planning.call.pending.get() {
                planning.wants_preview.set(false);
                untrack(|| planning.preview_then(|_| ()));
            }
        });
        planning
    }

    /// Previews the request, and runs `next` unless the request has been changed meanwhile.
    pub fn preview_then(self, next: impl FnOnce(Outlook) + 'static) {
        let version = self.version.get_untracked();
        let preview = api::preview_request(self.request.get_value());
        let preview = async move { preview.await.inspect_err(|_| drop(self.outlook.try_set(None))) };
        self.call.send(preview, move |outlook| {
            if version == self.version.get_untracked() {
                self.show(&outlook);
                next(outlook);
            }
        });
    }

    fn show(self, outlook: &Outlook) {
        let Outlook { consequences, layouts, .. } = outlook;
        self.asked.update(|asked| {
            asked.group |= consequences.asks_for_group;
            asked.user |= consequences.asks_for_user;
            asked.joining |= consequences.offers_joining;
            asked.new_groups |= consequences.offers_new_groups;
            asked.team_emergency_group |= consequences.offers_team_emergency_group;
        });
        self.accepts_danger.set(false);
        self.layouts.set(layouts.clone());
        self.outlook.set(Some(outlook.clone()));
        self.previewed_version.set(self.version.get_untracked());
    }

    /// Changes the request, which outdates its preview.
    pub fn change(self, change: &dyn Fn(&mut Request)) {
        self.request.update_value(change);
        self.version.update(|version| *version = version.wrapping_add(1));
    }

    /// Asks for a new preview, as soon as no call is under way.
    pub fn refresh(self) {
        self.wants_preview.set(true);
    }

    pub fn answer(self, change: &dyn Fn(&mut Request)) {
        self.change(change);
        self.refresh();
    }

    /// Returns the preview, if it is of the request as that is now.
    pub fn current(self) -> Option<Outlook> {
        self.outlook.get().filter(|_| self.version.get() == self.previewed_version.get())
    }

    pub fn has_danger(self) -> bool {
        self.outlook.read().as_ref().is_some_and(|outlook| outlook.consequences.dangers().next().is_some())
    }

    pub fn awaits_acceptance(self) -> bool {
        self.has_danger() && !self.accepts_danger.get()
    }

    /// Applies what the outlook shows. After a failure that may be out of date, so a new preview is needed.
    pub fn apply(self, outlook: &Outlook) -> impl Future<Output = Reply<()>> + use<> {
        let steps = api::apply_request(
            self.request.get_value(),
            outlook.preview.fingerprint.clone(),
            self.reason.get_untracked(),
            self.accepts_danger.get_untracked(),
        );
        async move {
            let outcome = async { follow(steps.await?, self).await }.await;
            self.progress.try_set(None);
            outcome.inspect_err(|_| drop(self.outlook.try_set(None)))
        }
    }
}

/// Keeps the progress current, notes the change set, and returns the outcome.
async fn follow(steps: TextStream<Failure>, planning: Planning) -> Reply<()> {
    let mut stream = std::pin::pin!(steps.into_inner());
    let mut text = String::new();
    while let Some(Ok(chunk)) = stream.next().await {
        text += &chunk;
        while let Some((line, rest)) = text.split_once('\n') {
            match from_json(line) {
                Ok(Step::Writing(done, total)) => drop(planning.progress.try_set(Some((done, total)))),
                Ok(Step::Ended(outcome)) => return outcome,
                Err(_) => {
                    if let Ok(Written { change_set }) = from_json(line) {
                        planning.change_set.try_set(Some(change_set));
                    }
                }
            }
            text = rest.to_owned();
        }
    }
    Err(Failure::Refused(
        "The connection broke, but the server carries on. The history shows whether it has finished.".into(),
    ))
}
