//! The options that all writing commands share.

use serde_json::{Value, json};

use super::{Fleet, change_set_in};
use crate::support::{FIRE, assert_contains};

/// Each of these changes something, also when they are run in this order.
const WRITING_COMMANDS: [&str; 13] = [
    "user add boat-1",
    "user add boat-2 --group north",
    "user rename engine-2 --name Pump",
    "user disable engine-2",
    "user enable engine-1",
    "group add harbour",
    "group rename command --name Chiefs",
    "group join south engine-1",
    "group leave north engine-1 --emergency-group command",
    "group move north command engine-2",
    "group remove south --replace-with command",
    "user remove engine-3",
    "import new.csv",
];

fn fleet_for_writing_commands() -> Fleet {
    let fleet = Fleet::new();
    fleet.ok("user disable engine-1");
    fleet.installation.write("new.csv", "mcptt_id,groups\nboat-3,command");
    fleet
}

#[test]
fn a_dry_run_of_any_command_writes_nothing() {
    let fleet = fleet_for_writing_commands();
    let log = fleet.log();
    for command in WRITING_COMMANDS.map(String::from).into_iter().chain([format!("undo {}", log[0].change_set)]) {
        assert_contains(&fleet.ok(&format!("{command} --dry-run")), "Dry run, nothing written");
        assert_eq!(fleet.log(), log, "{command}");
    }
    assert_contains(&fleet.refusal("user show boat-1"), "There is no user");
}

#[test]
fn the_reason_of_any_command_is_in_the_history() {
    let fleet = fleet_for_writing_commands();
    for command in WRITING_COMMANDS {
        fleet.ok(&format!("{command} --strict --reason “{command}”"));
        assert_eq!(fleet.log()[0].reason, command);
    }
}

#[test]
fn a_dry_run_says_the_consequences_and_the_fields_that_would_change() {
    let said = Fleet::new().ok("group join south engine-1 engine-2 --dry-run");
    assert!(said.starts_with("Engine 1 and Engine 2 join Station South.\nchange "), "{said}");
    assert!(said.ends_with("Dry run, nothing written: 0 created, 3 changed, 0 left alone.\n"), "{said}");
}

#[test]
fn an_operation_is_one_change_set_and_says_which() {
    let fleet = Fleet::new();
    let earlier = fleet.log().len();
    let change_set = change_set_in(&fleet.ok("group join south engine-1 engine-2"));
    let log = fleet.log();
    assert_eq!(Vec::from_iter(log[..log.len() - earlier].iter().map(|event| event.change_set)), [change_set; 3]);
}

#[test]
fn strict_refuses_a_new_danger() {
    let fleet = Fleet::new();
    let log = fleet.log();
    for command in ["group leave north engine-1", "user remove control", "user add boat-1 --name Boat"] {
        let said = fleet.refusal(&format!("{command} --strict"));
        assert_contains(&said, "danger: ");
        assert_contains(&said, "--strict: The change would bring about a danger.");
    }
    assert_eq!(fleet.log(), log);
}

#[test]
fn strict_lets_a_change_pass_beside_a_danger_that_was_there_before() {
    let fleet = Fleet::new();
    fleet.ok("group leave north engine-1");
    assert_eq!(fleet.notes("group join south engine-2 --strict"), "");
}

#[test]
fn json_has_the_counts_the_consequences_and_the_change_set() {
    let fleet = Fleet::new();
    let outcome = fleet.json("group join south engine-1");
    let expected = json!({
        "dry_run": false,
        "change_set": fleet.log()[0].change_set,
        "counts": {"created": 0, "changed": 2, "deleted": 0, "unchanged": 0},
        "consequences": ["Engine 1 joins Station South."],
        "findings": [],
        "notes": [],
        "obstacles": [],
    });
    assert_eq!(outcome, expected);
}

#[test]
fn json_of_a_refused_plan_has_its_findings_and_obstacles() {
    let outcome: Value =
        serde_json::from_str(&Fleet::new().problems("group leave north engine-1 --strict --json")).unwrap();
    assert_eq!(outcome["change_set"], json!(null));
    assert_eq!([&outcome["findings"][0]["check"], &outcome["findings"][0]["severity"]], ["not-a-member", "danger"]);
    assert_eq!(outcome["obstacles"][0]["place"], "--strict");
}

#[test]
fn a_danger_is_said_on_standard_error_in_every_format() {
    let fleet = Fleet::new();
    for format in ["--json", "--log-format json", "--log-level error"] {
        assert_contains(&fleet.notes(&format!("group leave north engine-1 --dry-run {format}")), "danger: ");
    }
}

#[test]
fn the_organisation_may_come_before_the_other_arguments() {
    let fleet = Fleet::new();
    fleet.installation.ok(&format!("group join --org {FIRE} south engine-1 engine-2"));
    assert_eq!(fleet.members_of("south"), ["engine-3", "engine-1", "engine-2"]);
}
