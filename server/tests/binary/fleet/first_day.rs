//! From an empty database to thirty radios that work, and what a roster does with its groups.

use common::change::targets::named_for;
use common::release::Release;
use common::usage::references::Purpose;
use common::xml::Document;

use super::{Fleet, group_path, id};
use crate::support::{FIRE, assert_contains};

const GROUPS: [&str; 3] = ["north", "south", "command"];

/// Returns a row's `groups` cell, which has names and IDs, and the groups that it stands for.
fn groups_of(row: usize) -> (&'static str, &'static [&'static str]) {
    match row % 3 {
        0 => ("Station North", &["north"]),
        1 => ("south; Command", &["south", "command"]),
        _ => ("sip:command@fire.example.org; station north", &["command", "north"]),
    }
}

fn first_day(release: Release) -> Fleet {
    let fleet = Fleet::empty(release);
    fleet.ok("group add north --name “Station North”");
    fleet.ok("group add south --name “Station South”");
    fleet.ok("group add command --name Command");
    let rows = String::from_iter((0..30).map(|row| format!("unit-{row},Unit {row},{}\n", groups_of(row).0)));
    let imported = fleet.import(&format!("mcptt_id,name,groups\n{rows}"));
    assert_eq!(imported, "Imported: 30 created, 3 changed, 0 left alone.\n");
    fleet
}

#[test]
fn every_radio_reads_exactly_its_groups_and_its_emergency_group_is_among_them() {
    for release in Release::ALL {
        let fleet = first_day(release);
        let server = fleet.serve();
        let tokens = fleet.ok("token issue --role user --users-from roster.csv");
        assert_eq!(tokens.lines().count(), 30);
        for (row, token) in tokens.lines().enumerate() {
            let radio = server.client_with(token);
            let own = groups_of(row).1;
            for group in GROUPS {
                let expected = if own.contains(&group) { 200 } else { 403 };
                assert_eq!(radio.get(&group_path(group)).status, expected, "{release:?}: unit-{row} reads {group}");
            }
            let profile = Document::parse(radio.get(&fleet.profile_path(&format!("unit-{row}"))).text()).unwrap();
            assert_eq!(named_for(&profile, Purpose::Listed), Vec::from_iter(own.iter().copied().map(id)));
            assert_eq!(named_for(&profile, Purpose::EmergencyGroup), [id(own[0])]);
            assert_contains(radio.get(&group_path(own[0])).text(), &id(&format!("unit-{row}")));
        }
    }
}

#[test]
fn no_document_names_an_address_that_nobody_chose() {
    for release in Release::ALL {
        let documents = first_day(release).documents();
        assert_eq!(documents.len(), 34, "30 profiles, 3 groups and the template");
        for (path, text) in documents {
            assert!(!text.contains("all-units") && !text.contains("sip:dispatch@"), "{path}: {text}");
        }
    }
}

#[test]
fn the_checks_pass_and_find_nothing_at_all_once_both_defaults_are_chosen() {
    for release in Release::ALL {
        let fleet = first_day(release);
        let notes = fleet.ok("check");
        let checks = Vec::from_iter(notes.lines().map(|line| line.split('\t').take(2).collect::<Vec<_>>().join(" ")));
        assert_eq!(checks, ["note no-default-emergency-group", "note no-dispatcher"]);
        fleet.set("--emergency-group Command --dispatcher unit-1");
        assert_eq!(fleet.ok("check"), "");
    }
}

#[test]
fn the_same_roster_again_changes_nothing() {
    for release in Release::ALL {
        let fleet = first_day(release);
        let log = fleet.log();
        assert_eq!(fleet.ok("import roster.csv"), "Imported: 0 created, 0 changed, 30 left alone.\n");
        assert_eq!(fleet.log(), log);
    }
}

#[test]
fn the_first_day_in_the_readme_ends_without_a_finding() {
    let readme = include_str!("../../../../README.md");
    let commands = Vec::from_iter(readme.lines().filter_map(|line| line.strip_prefix("mcptt-console ")));
    let installation = crate::support::Installation::new();
    installation.write("roster.csv", "mcptt_id,name,groups\nengine-1,Engine 1,Station North\nengine-2,Engine 2,south");
    for command in commands {
        installation.ok(command);
    }
    assert_eq!(installation.ok(&format!("user list --org {FIRE}")).lines().count(), 3);
    assert_eq!(installation.ok(&format!("check --org {FIRE}")), "");
}

fn with_unknown_group() -> Fleet {
    let fleet = Fleet::new();
    fleet.installation.write("new.csv", "mcptt_id,groups\nboat-1,north; harbour");
    fleet
}

#[test]
fn an_unknown_group_is_named_with_the_flag_that_would_make_it() {
    let fleet = with_unknown_group();
    let said = fleet.notes("import new.csv");
    assert_contains(&said, "“harbour” is no group's name or ID");
    assert_contains(&said, "note: --create-groups makes");
    assert_eq!(fleet.list_of("boat-1", "groups"), ["north"]);
}

#[test]
fn a_strict_import_refuses_an_unknown_group() {
    let fleet = with_unknown_group();
    assert_contains(&fleet.refusal("import new.csv --strict"), "“harbour” is no group's name or ID");
    assert_contains(&fleet.refusal("user show boat-1"), "There is no user");
}

#[test]
fn an_import_creates_unknown_groups_when_asked_to() {
    let fleet = with_unknown_group();
    let said = fleet.notes("import new.csv --create-groups --strict");
    assert!(!said.contains("--create-groups"), "{said}");
    assert_eq!(fleet.members_of("harbour"), ["boat-1"]);
    assert_eq!(fleet.failing_checks(), [""; 0]);
}

#[test]
fn a_group_that_is_created_from_a_name_gets_an_id_made_from_it() {
    let fleet = Fleet::new();
    fleet.installation.write("new.csv", "mcptt_id,groups\nboat-1,Station 1");
    assert_contains(&fleet.refusal("import new.csv"), "is no group's name, and no address.");
    fleet.ok("import new.csv --create-groups");
    assert_eq!(fleet.json("group show station-1")["name"], "Station 1");
}

#[test]
fn emergency_calls_move_with_a_rosters_groups_unless_their_group_was_chosen() {
    let fleet = Fleet::new();
    fleet.ok("user add boat-1 --group north --emergency-group command");
    fleet.import("mcptt_id,groups\nengine-1,south\nboat-1,south");
    assert_eq!([fleet.list_of("engine-1", "groups"), fleet.list_of("engine-1", "emergency_groups")], [["south"]; 2]);
    assert_eq!(fleet.list_of("boat-1", "groups"), ["command", "south"]);
}

#[test]
fn an_exported_roster_lets_nobody_in() {
    let fleet = Fleet::new();
    fleet.edit_raw(&fleet.profile_path("engine-1"), &id("north"), &id("south"));
    assert_contains(&fleet.import(&fleet.ok("export --format csv")), "0 created, 0 changed");
    assert_eq!(fleet.members_of("south"), ["engine-3"]);
}

#[test]
fn a_user_without_any_group_is_a_danger_that_a_strict_import_refuses() {
    let fleet = Fleet::new();
    fleet.installation.write("new.csv", "mcptt_id\nboat-1");
    assert_contains(&fleet.refusal("import new.csv --strict"), "--strict: The change would bring about a danger.");
    assert_contains(&fleet.notes("import new.csv"), "danger: Emergency or imminent peril calls are allowed");
}

#[test]
fn an_import_names_its_change_set_which_undo_takes_back() {
    let fleet = with_unknown_group();
    let before = fleet.documents();
    let said = fleet.notes("import new.csv --create-groups");
    let number = said.lines().find_map(|line| line.strip_prefix("info: This is change set ")).expect(&said);
    fleet.ok(&format!("undo {}", number.trim_end_matches('.')));
    assert_eq!(fleet.documents(), before);
}
