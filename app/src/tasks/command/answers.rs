//! Puts the answers to a command's questions into its request.

use common::wire::fleet::Operation;
use common::wire::teams::TeamSettings;

use super::Slot;

/// An input that takes one value answers with a list of one. The list is empty if the input was and is empty, and
/// holds an empty text if it was emptied, which is how an operation is told to clear a value.
pub fn fill(operation: &mut Operation, slot: Slot, answers: Vec<String>) {
    let first = answers.first().cloned();
    match (operation, slot) {
        (Operation::AddTeam(settings) | Operation::SetTeam { settings, .. }, _) => {
            fill_team(settings, slot, first, answers)
        }
        (Operation::MoveToTeam { team: named, .. }, Slot::Teams)
        | (Operation::Join { group: named, .. }, Slot::Groups) => *named = first.unwrap_or_default(),
        (Operation::MoveToTeam { users, .. }, Slot::Users) => *users = answers,
        (Operation::RenameGroup { name, .. }, Slot::Name) => *name = first,
        (Operation::AddIncidentGroup(group), Slot::Name) => group.name = first,
        (Operation::AddIncidentGroup(group), Slot::Teams) => group.teams = answers,
        (Operation::AddIncidentGroup(group), Slot::Users) => group.users = answers,
        (Operation::AddIncidentGroup(group), Slot::Groups) => group.like = first,
        (Operation::SetHandset { handset, .. }, Slot::Handset) => *handset = first.unwrap_or_default(),
        (Operation::SetHandset { settings, .. }, Slot::Name) => settings.label = first,
        (Operation::SetHandset { settings, .. }, Slot::Model) => settings.model = first,
        (Operation::SetHandset { settings, .. }, Slot::Users) => settings.user = first,
        (Operation::BlockHandsets(report), Slot::Handset) => report.handsets = answers,
        (Operation::BlockHandsets(report), Slot::Users) => report.user = first,
        _ => {}
    }
}

fn fill_team(settings: &mut TeamSettings, slot: Slot, first: Option<String>, answers: Vec<String>) {
    match slot {
        Slot::Name => settings.name = first,
        Slot::Groups => settings.groups = Some(answers.into_iter().filter(|group| !group.is_empty()).collect()),
        Slot::EmergencyGroup => settings.emergency_group = first,
        Slot::Template => settings.template = first,
        _ => {}
    }
}
