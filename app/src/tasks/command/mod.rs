//! Describes, as data, a button that asks a few questions and then previews a request.
//!
//! The server lays out each such button, and one renderer shows them all, which keeps their wording out of the bundle.

mod answers;
#[cfg(feature = "ssr")]
mod building;
mod view;

pub(crate) use view::{command_button, command_dialog};

use common::value::Referent;
use common::wire::fleet::Request;
use serde::{Deserialize, Serialize};

use crate::widgets::Period;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Command {
    label: String,
    is_primary: bool,
    /// There is one for each organisation that the person can choose.
    forms: Vec<Form>,
}

/// Describes a command's dialog. With nothing to ask, the preview opens at once.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Form {
    title: String,
    /// This stands above the inputs, and above the preview if there are none.
    introduction: String,
    inputs: Vec<Input>,
    period: Option<Period>,
    /// The answers complete this request.
    request: Request,
    next: Next,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Input {
    slot: Slot,
    control: Control,
    label: String,
    help: String,
    is_required: bool,
    /// Each choice is a value and its label.
    choices: Vec<(String, String)>,
    initial: Vec<String>,
}

/// Names the part of a request that an answer goes into.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Slot {
    Name,
    Teams,
    Users,
    Groups,
    EmergencyGroup,
    Template,
    Handset,
    Model,
    File,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Control {
    Text,
    File,
    Select,
    OneOf,
    AnyOf,
    Pick(Referent),
    PickSeveral(Referent),
}

/// Says where the browser goes once the request is applied.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Next {
    Reload,
    Page(String),
    /// The page's parameter `name` gets the answer for [`Slot::Name`].
    PageByName(String),
}
