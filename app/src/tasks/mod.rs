//! Previews and applies a request, for every page that changes users, groups or many documents at once.

pub mod api;
mod buttons;
mod dialog;
mod layout;
mod planning;
mod preview;
mod questions;

pub(crate) use buttons::{Prompt, prompt_button, request_button};
pub(crate) use dialog::{plan_view, task_dialog};
pub(crate) use planning::Planning;
pub(crate) use preview::{OnMend, done_message};
