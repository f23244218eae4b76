//! Puts the answers to a command's questions into its request.

use common::wire::fleet::Operation;
use common::wire::teams::TeamSettings;

use super::Slot;

/// An input that takes one value answers with a list of one, or with an empty list if it was left empty.
pub fn fill(operation: &mut Operation, slot: Slot, answers: Vec<String>) {
    let first = answers.first().cloned();
    match (operation, slot) {
        (Operation::AddTeam(settings), _) => fill_team(settings, slot, first, answers),
        // For a team that is there already, an empty text clears a value.
        (Operation::SetTeam { settings, .. }, _) => fill_team(settings, slot, first.or(Some(String::new())), answers),
        (Operation::MoveToTeam { team: named, .. }, Slot::Teams)
        | (Operation::Join { group: named, .. }, Slot::Groups) => *named = first.unwrap_or_default(),
        (Operation::MoveToTeam { users, .. }, Slot::Users) => *users = answers,
        (Operation::RenameGroup { name, .. }, Slot::Name) => *name = first,
        (Operation::AddIncidentGroup(group), Slot::Name) => group.name = first,
        (Operation::AddIncidentGroup(group), Slot::Teams) => group.teams = answers,
        (Operation::AddIncidentGroup(group), Slot::Users) => group.users = answers,
        (Operation::AddIncidentGroup(group), Slot::Groups) => group.like = first,
        _ => {}
    }
}

fn fill_team(settings: &mut TeamSettings, slot: Slot, first: Option<String>, answers: Vec<String>) {
    match slot {
        Slot::Name => settings.name = first,
        Slot::Groups => settings.groups = Some(answers),
        Slot::EmergencyGroup => settings.emergency_group = first,
        Slot::Template => settings.template = first,
        _ => {}
    }
}
