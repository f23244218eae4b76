//! The `check` command, and its page in the manual.

use std::collections::BTreeSet;

use common::release::Release;

use super::{Fleet, group_path, id, radio};
use crate::support::{Installation, assert_contains};

impl Fleet {
    /// Makes a user a member in the group's document only.
    fn add_member_raw(&self, group: &str, member: &str) {
        self.edit_raw(&group_path(group), "</list>", &format!("<entry uri=\"{member}\"/></list>"));
    }

    /// Has a user's profile name another group wherever it named their own.
    fn point_raw(&self, user: &str, own_group: &str, other: &str) {
        self.edit_raw(&self.profile_path(user), &id(own_group), other);
    }
}

#[test]
fn the_manual_lists_the_checks_and_repairs_as_the_code_has_them() {
    let installation = Installation::new();
    let manual = include_str!("../../../../docs/checks.md");
    let tables = manual.split_at(manual.find("## All checks").unwrap()).1;
    assert_eq!(tables, installation.ok("check --list"), "end docs/checks.md with the output of `check --list`");
    assert_eq!(installation.files(), [""; 0]);
}

#[test]
fn a_finding_is_one_line_with_its_severity_check_sentence_and_repairs() {
    let fleet = Fleet::new();
    fleet.set("--emergency-group command");
    fleet.add_member_raw("south", &id("engine-1"));
    let said = fleet.problems("check");
    let cells = Vec::from_iter(said.trim_end().split('\t'));
    assert_eq!([cells[0], cells[1], cells[3]], ["warning", "unlisted-member", "--fix or --repair remove-members"]);
    assert_contains(cells[2], "The group Station South has members whose profiles do not list it");
    assert_eq!(said.lines().count(), 1);
}

#[test]
fn a_missing_group_is_one_finding_however_many_profiles_name_it() {
    let fleet = Fleet::new();
    assert_eq!(fleet.serve().admin().delete(&group_path("north")).status, 200);
    assert_eq!(fleet.failing_checks(), ["missing-group"]);
    assert!(fleet.problems("check").starts_with("danger\tmissing-group\t"));
}

#[test]
fn fix_lists_a_group_in_its_members_profile() {
    let fleet = Fleet::new();
    fleet.add_member_raw("south", &id("engine-1"));
    assert_contains(&fleet.ok("check --fix --reason Tidy"), "0 created, 1 changed");
    assert_contains(&fleet.profile("engine-1"), &id("south"));
    assert_eq!(fleet.log()[0].reason, "Tidy");
}

#[test]
fn one_fix_leaves_nothing_that_needs_no_choice() {
    // Only the later release's schema lets a bare word stand for a group.
    let fleet = Fleet::in_release(Release::Ts24484);
    fleet.add_member_raw("south", &id("engine-1"));
    fleet.point_raw("engine-1", "north", "north");
    fleet.edit_raw(&fleet.profile_path("engine-2"), &format!(">{}<", id("engine-2")), ">engine-9<");
    assert_eq!(BTreeSet::from_iter(fleet.failing_checks()).len(), 3);
    fleet.ok("check --fix");
    assert_eq!(fleet.failing_checks(), [""; 0]);
}

#[test]
fn fix_lets_nobody_into_a_group() {
    let fleet = Fleet::in_release(Release::Ts24484);
    let server = fleet.serve();
    fleet.point_raw("engine-1", "north", &id("command"));
    fleet.point_raw("engine-3", "south", "command");
    let group = fleet.document(&group_path("command"));
    let said = fleet.problems("check --fix");
    assert_contains(&said, "danger\tnot-a-member\t");
    assert_contains(&said, "\t--repair add-members or --repair unlist-groups\n");
    assert_eq!(fleet.document(&group_path("command")), group);
    for user in ["engine-1", "engine-3"] {
        assert_eq!(radio(&server, user).get(&group_path("command")).status, 403);
    }
}

#[test]
fn a_repair_is_made_by_its_name_or_by_its_checks_id() {
    for name in ["add-members", "not-a-member"] {
        let fleet = Fleet::new();
        fleet.ok("group leave north engine-1");
        fleet.ok(&format!("check --repair {name}"));
        assert_eq!(fleet.members_of("north"), ["engine-2", "engine-1"]);
    }
}

#[test]
fn a_chosen_repair_outranks_fix() {
    let fleet = Fleet::new();
    fleet.add_member_raw("south", &id("engine-1"));
    fleet.ok("check --fix --repair remove-members");
    assert_eq!(fleet.members_of("south"), ["engine-3"]);
}

#[test]
fn a_subject_narrows_a_repair_and_what_remains_is_reported() {
    let fleet = Fleet::new();
    fleet.ok("group leave north engine-1");
    fleet.ok("group leave south engine-3");
    let said = fleet.problems("check --repair add-members --subject “Station North”");
    assert_contains(&said, "danger\tnot-a-member\tEmergency calls go to the group Station South");
    assert_eq!(fleet.list_of("engine-1", "groups"), ["north"]);
    assert_eq!(fleet.members_of("south"), [""; 0]);
}

#[test]
fn a_subject_that_no_finding_has_repairs_nothing() {
    let fleet = Fleet::new();
    fleet.add_member_raw("south", &id("engine-1"));
    assert_contains(&fleet.refusal("check --fix --subject north"), "No finding has such a repair");
    assert_eq!(fleet.failing_checks(), ["unlisted-member"]);
}

#[test]
fn a_repair_that_takes_a_group_away_sends_emergency_calls_where_it_is_told() {
    let fleet = Fleet::new();
    fleet.ok("group leave north engine-1");
    fleet.ok("check --repair unlist-groups --emergency-group south");
    assert_eq!(fleet.list_of("engine-1", "emergency_groups"), ["south"]);
}

#[test]
fn a_dry_run_of_a_repair_writes_nothing_and_exits_as_the_stored_state_deserves() {
    let fleet = Fleet::new();
    fleet.add_member_raw("south", &id("engine-1"));
    let log = fleet.log();
    let said = fleet.problems("check --fix --dry-run");
    assert_contains(&said, "Dry run, nothing written: 0 created, 1 changed");
    assert_contains(&said, "warning\tunlisted-member\t");
    assert_eq!(fleet.log(), log);
}

#[test]
fn json_has_the_repairs_that_were_made_and_the_findings_that_remain() {
    let fleet = Fleet::new();
    fleet.add_member_raw("south", &id("engine-1"));
    let report = fleet.json("check --fix");
    assert_eq!(report["repairs"][0]["change_set"], fleet.log()[0].change_set);
    assert_eq!(report["findings"].as_array().unwrap().len(), 1);
    assert_eq!(report["findings"][0]["check"], "no-default-emergency-group");
}

/// Makes a fleet whose profiles have the addresses that earlier versions put into every new one.
fn with_invented_addresses() -> Fleet {
    let fleet = Fleet::new();
    fleet.point_raw("engine-1", "north", &id("all-units"));
    fleet.edit_raw(&fleet.profile_path("engine-1"), &id("control"), &id("dispatch"));
    fleet.set("--emergency-group command");
    fleet
}

#[test]
fn invented_addresses_give_way_to_the_defaults() {
    let fleet = with_invented_addresses();
    assert_eq!(fleet.ok("check --fix --repair forget-groups --repair forget-users").matches('\t').count(), 0);
    assert_eq!(fleet.list_of("engine-1", "emergency_groups"), ["command"]);
    assert_contains(&fleet.profile("engine-1"), &id("control"));
}

#[test]
fn invented_addresses_can_be_made_real() {
    let fleet = with_invented_addresses();
    fleet.ok("user add dispatch --name Dispatch");
    fleet.ok("check --fix --repair create-groups");
    assert_eq!(fleet.members_of("all-units"), ["engine-1"]);
}
