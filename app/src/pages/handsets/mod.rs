//! Holds the inventory of handsets, a handset's page, and how far changes have reached the radios.

pub(crate) mod forms;
pub mod list;
pub(crate) mod page;
pub(crate) mod reach;

use common::text::capitalised;
use common::wire::handsets::{HandsetRecord, HandsetState};

use crate::links;
use crate::report::Cell;
use crate::report::board::{Badge, Tone};

/// Links to the handset's page.
pub(crate) fn handset_cell(handset: &HandsetRecord) -> Cell {
    let number = handset.imei.as_ref().unwrap_or(&handset.id);
    let cell = Cell::link(handset.title(), links::handset(&handset.organisation, &handset.id));
    if handset.label.is_some() { cell.with(number) } else { cell }
}

pub(crate) fn user_cell(user: Option<&str>, name: Option<&str>) -> Cell {
    user.map(|id| Cell::link(name.unwrap_or(id), links::user(id))).unwrap_or_default()
}

pub(crate) fn state_badge(state: HandsetState) -> Badge {
    let tone = match state {
        HandsetState::UpToDate => Tone::Good,
        HandsetState::Behind | HandsetState::Unsure => Tone::Warning,
        HandsetState::Lost => Tone::Grave,
        _ => Tone::Plain,
    };
    Badge::new(tone, capitalised(state.label()))
}
