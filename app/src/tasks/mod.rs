//! Previews and applies a task, for every page that changes many documents at once.

pub mod api;
mod dialog;
mod layout;
mod preview;

pub(crate) use dialog::{OnMend, task_dialog};
