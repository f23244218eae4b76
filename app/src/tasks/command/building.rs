//! Builds commands on the server.

use common::wire::fleet::{Operation, Request};
use common::wire::schedule::Timing;

use super::{Command, Control, Form, Input, Next, Slot};
use crate::widgets::Period;

impl Command {
    /// Returns a button that first asks which organisation's form is wanted.
    pub(crate) fn for_each_organisation(label: &str, forms: Vec<Form>) -> Self {
        Self { label: label.into(), is_primary: false, forms }
    }

    pub(crate) fn primary(self) -> Self {
        Self { is_primary: true, ..self }
    }
}

impl Form {
    pub(crate) fn new(title: impl Into<String>, domain: &str, operation: Operation) -> Self {
        Self {
            title: title.into(),
            introduction: String::new(),
            inputs: Vec::new(),
            period: None,
            request: Request::new(domain, operation),
            next: Next::Reload,
        }
    }

    pub(crate) fn introduced_by(self, introduction: impl Into<String>) -> Self {
        Self { introduction: introduction.into(), ..self }
    }

    pub(crate) fn asking(mut self, inputs: impl IntoIterator<Item = Input>) -> Self {
        self.inputs.extend(inputs);
        self
    }

    pub(crate) fn timed(self, period: Period) -> Self {
        Self { period: Some(period), ..self }
    }

    pub(crate) fn moving_the_end(mut self, until: i64) -> Self {
        self.request.timing = Timing::new(None, Some(until));
        self.timed(Period::NewEnd)
    }

    pub(crate) fn then(self, next: Next) -> Self {
        Self { next, ..self }
    }

    pub(crate) fn button(self, label: &str) -> Command {
        Command::for_each_organisation(label, vec![self])
    }
}

impl Input {
    pub(crate) fn new(slot: Slot, control: Control, label: &str, help: &str) -> Self {
        Self {
            slot,
            control,
            label: label.into(),
            help: help.into(),
            is_required: false,
            choices: Vec::new(),
            initial: Vec::new(),
        }
    }

    pub(crate) fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    /// Each choice is a value and its label.
    pub(crate) fn offering(self, choices: impl IntoIterator<Item = (String, String)>) -> Self {
        Self { choices: choices.into_iter().collect(), ..self }
    }

    pub(crate) fn holding(self, initial: impl IntoIterator<Item = String>) -> Self {
        Self { initial: initial.into_iter().collect(), ..self }
    }
}
