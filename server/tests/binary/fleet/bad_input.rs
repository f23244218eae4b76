//! What the commands say to arguments that make no sense.

use super::Fleet;
use crate::support::{FIRE, Installation, RAIL, assert_contains};

#[test]
fn a_refusal_says_what_is_wrong_and_changes_nothing() {
    let fleet = Fleet::new();
    let log = fleet.log();
    for (command, reason) in [
        ("user show nobody", "There is no user sip:nobody@fire.example.org."),
        ("user add engine-1 --name Again", "exists already, as Engine 1."),
        ("user add boat-1 --template Sailor", "There is no template “Sailor”"),
        ("user add boat-1 --group nowhere", "There is no group “nowhere”"),
        ("user rename engine-1 engine-2", "is taken by another user."),
        ("user rename engine-1 --name “”", "The name must not be empty."),
        ("user disable engine-1 nobody", "There is no user sip:nobody@"),
        ("user remove control --replace-with control", "cannot be the replacement."),
        ("group show nowhere", "There is no group “nowhere” in fire.example.org."),
        ("group add north", "exists already, as Station North."),
        ("group add harbour --name “a\nb”", "The name must be one line"),
        ("group rename north --id south", "is taken by Station South."),
        ("group join south engine-1 nobody", "There is no user sip:nobody@"),
        ("group join south “Engine 1”", "An MCPTT ID looks like"),
        ("group join south engine-1 --reason “a\nb”", "The reason must be one line"),
        ("group leave north engine-1 --emergency-group north", "is the group that they leave."),
        ("group move north north engine-1", "Choose another group."),
        ("group remove north --replace-with north", "cannot be the replacement."),
        ("check --fix --subject “”", "--subject is empty."),
        ("undo 99999", "There is no change set 99999 in fire.example.org."),
    ] {
        assert_contains(&fleet.refusal(command), reason);
    }
    assert_eq!(fleet.log(), log);
}

#[test]
fn wrong_usage_exits_with_2_before_any_database_is_opened() {
    let installation = Installation::new();
    for (command, reason) in [
        ("user rename engine-1", "<NEW_ID>"),
        ("user remove", "<MCPTT_ID>..."),
        ("group rename north", "--name <NAME>|--id <NEW_ID>"),
        ("group join north", "<USER>..."),
        ("check --repair everything", "there is no such repair. The repairs are restore-ids, complete-addresses"),
        ("check --repair shared-alias", "this check has no repair."),
        ("check --subject north", "--fix|--repair <NAME>"),
        ("undo last", "invalid value 'last'"),
    ] {
        let output = installation.run(&format!("{command} --org {FIRE}"));
        assert_eq!(output.status.code(), Some(2), "{command}");
        assert_contains(&String::from_utf8_lossy(&output.stderr), reason);
    }
    assert_eq!(installation.files(), [""; 0]);
}

#[test]
fn an_unknown_organisation_is_named() {
    let installation = Installation::with_fire_service();
    for command in ["user list --org", "group list --org", "group add north --org", "check --org", "org show"] {
        assert_contains(&installation.refusal(&format!("{command} {RAIL}")), &format!("no organisation “{RAIL}”"));
    }
}

#[test]
fn a_name_that_two_groups_have_is_refused_with_their_ids() {
    let fleet = Fleet::new();
    assert_contains(&fleet.notes("group add north-2 --name “Station North”"), "both must be given by their IDs");
    let said = fleet.refusal("group join “Station North” engine-3");
    for part in ["sip:north@", "sip:north-2@", "Give the ID instead."] {
        assert_contains(&said, part);
    }
}

#[test]
fn a_command_does_not_reach_users_groups_or_change_sets_of_another_organisation() {
    let fleet = Fleet::new();
    let change_set = fleet.log()[0].change_set;
    fleet.installation.ok(&format!("org add {RAIL}"));
    for (command, reason) in [
        (format!("user remove sip:engine-1@{FIRE}"), "must end in @rail.example.org"),
        (format!("group remove sip:south@{FIRE}"), "There is no group"),
        (format!("undo {change_set}"), "There is no change set"),
    ] {
        assert_contains(&fleet.installation.refusal(&format!("{command} --org {RAIL}")), reason);
    }
}
