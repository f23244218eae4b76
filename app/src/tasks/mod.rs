//! Previews and applies a request, for every page that changes users, groups or many documents at once.

pub mod api;
mod buttons;
mod command;
mod dialog;
mod files;
mod layout;
mod outcome;
mod planning;
mod preview;
mod questions;

pub(crate) use buttons::{Prompt, prompt_button, request_button};
pub use command::{Command, Form};
#[cfg(feature = "ssr")]
pub(crate) use command::{Control, Input, Next, Slot};
pub(crate) use command::{command_button, command_dialog};
pub(crate) use dialog::{plan_view, task_dialog};
pub(crate) use files::read_files;
pub(crate) use outcome::outcome_notice;
pub(crate) use planning::Planning;
pub(crate) use preview::{OnMend, done_message};
