//! An organisation's default emergency group and dispatcher, with `org set` and `org show`.

use common::release::Release;
use serde_json::{Value, json};

use super::{Fleet, id};
use crate::support::{FIRE, assert_contains};

#[test]
fn an_organisation_is_shown_with_its_settings() {
    let fleet = Fleet::new();
    assert_eq!(
        fleet.set("--name Fire --own-aliases on --emergency-group Command"),
        format!("Changed the organisation {FIRE}.\n")
    );
    let [group, dispatcher] = ["command", "control"].map(id);
    assert_eq!(
        fleet.installation.ok(&format!("org show {FIRE}")),
        format!(
            "domain\t{FIRE}\nname\tFire\nrelease\t24.384\nallow-all-sections\toff\nanonymous-reads\toff\n\
             own-aliases\ton\nemergency-group\t{group}\ndispatcher\t{dispatcher}\n"
        )
    );
}

#[test]
fn an_empty_value_clears_a_default_and_one_that_is_not_mentioned_stays() {
    let fleet = Fleet::new();
    fleet.set("--emergency-group command");
    fleet.set("--dispatcher “”");
    assert_eq!([fleet.setting("emergency_group"), fleet.setting("dispatcher")], [json!(id("command")), json!(null)]);
}

#[test]
fn a_new_user_calls_the_default_group_and_joins_it_while_earlier_users_keep_theirs() {
    let fleet = Fleet::new();
    fleet.set("--emergency-group command");
    fleet.ok("user add boat-1 --group south");
    assert_eq!(fleet.list_of("boat-1", "emergency_groups"), ["command"]);
    assert_eq!(fleet.list_of("boat-1", "groups"), ["command", "south"]);
    assert_eq!(fleet.list_of("engine-1", "emergency_groups"), ["north"]);
}

#[test]
fn choosing_a_dispatcher_turns_on_the_alerts_that_had_nobody_to_go_to() {
    const ALLOWS_ALERTS: &str = "allow-activate-emergency-alert>true<";
    let fleet = Fleet::empty(Release::Ts24384);
    fleet.ok("group add north");
    assert_contains(&fleet.ok("user add engine-1 --group north"), "1 new user cannot raise emergency alerts yet");
    fleet.ok("user add control --group north");
    assert!(!fleet.profile("engine-1").contains(ALLOWS_ALERTS));
    fleet.set("--dispatcher control");
    let profile = fleet.profile("engine-1");
    assert!(profile.contains(ALLOWS_ALERTS) && profile.contains(&id("control")), "{profile}");
}

#[test]
fn a_dry_run_changes_neither_defaults_nor_settings() {
    let fleet = Fleet::new();
    let log = fleet.log();
    let said = fleet.set("--name Fire --emergency-group command --dry-run");
    assert_contains(&said, "The organisation's default emergency group will be Command.\nDry run, nothing written");
    assert_eq!(fleet.log(), log);
}

#[test]
fn one_bad_value_stops_both_defaults_and_settings() {
    let fleet = Fleet::new();
    let log = fleet.log();
    let refusal = |settings: &str| fleet.installation.refusal(&format!("org set {FIRE} {settings}"));
    assert_contains(&refusal("--name Fire --emergency-group nowhere"), "There is no group “nowhere”");
    assert_contains(&refusal(&format!("--name {} --emergency-group command", "n".repeat(201))), "at most 200");
    assert_eq!(fleet.log(), log);
}

#[test]
fn a_change_of_defaults_has_its_reason_and_can_be_undone() {
    let fleet = Fleet::new();
    let outcome: Value = serde_json::from_str(&fleet.set("--dispatcher engine-1 --reason Nights --json")).unwrap();
    assert_eq!(fleet.log()[0].reason, "Nights");
    fleet.ok(&format!("undo {}", outcome["change_set"]));
    assert_eq!(fleet.setting("dispatcher"), id("control"));
}
