//! Opens the form that moves some of a list's users to a team.

use common::wire::task::Selection;
use leptos::prelude::*;

use super::api::ask_to_move;
use crate::tasks::{Form, command_dialog};
use crate::widgets::RequestState;

/// The form comes from the server, which knows who is selected on other pages, and which teams they can go to.
#[derive(Clone, Copy)]
pub struct Mover {
    call: RequestState,
    form: RwSignal<Option<Form>>,
}

impl Mover {
    pub fn new() -> Self {
        Self { call: RequestState::new(), form: RwSignal::new(None) }
    }

    pub fn open(self, selection: Selection) {
        self.call.send(ask_to_move(selection), move |form| self.form.set(Some(form)));
    }

    pub fn view(self) -> AnyView {
        let close = Callback::new(move |()| self.form.set(None));
        let dialog = move || self.form.get().map(|form| untrack(|| command_dialog(vec![form], close)));
        (self.call.notice(), dialog).into_any()
    }
}
