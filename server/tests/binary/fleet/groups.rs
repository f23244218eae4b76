//! The `group` command.

use std::process::Stdio;

use common::release::Release;
use serde_json::json;

use super::{Fleet, change_set_in, group_path, id, radio};
use crate::support::{FIRE, assert_contains};

#[test]
fn a_new_groups_members_have_it_in_their_profiles() {
    let fleet = Fleet::new();
    let said = fleet.ok("group add harbour --name Harbour --member engine-1 --member engine-3");
    assert_contains(&said, "The group Harbour is added.\nEngine 1 and Engine 3 join Harbour.\n");
    assert_eq!(fleet.members_of("Harbour"), ["engine-1", "engine-3"]);
    assert_contains(&fleet.profile("engine-3"), &id("harbour"));
}

#[test]
fn the_list_has_a_line_for_each_group_with_its_name_state_and_size() {
    let fleet = Fleet::new();
    let [command, north, south] = ["command", "north", "south"].map(id);
    assert_eq!(
        fleet.ok("group list"),
        format!(
            "{command}\tCommand\tactive\t1\n{north}\tStation North\tactive\t2\n{south}\tStation South\tactive\t1\n"
        )
    );
    let expected = json!({
        "id": north,
        "name": "Station North",
        "disabled": false,
        "member_count": 2,
        "emergency_user_count": 2,
        "until": null,
    });
    assert_eq!(fleet.json("group list")[1], expected);
}

#[test]
fn a_group_is_shown_with_a_line_for_each_member() {
    let [south, member] = ["south", "engine-3"].map(id);
    assert_eq!(
        Fleet::new().ok("group show “station south”"),
        format!(
            "id\t{south}\nname\tStation South\nstate\tactive\nemergency-users\t1\nmember\t{member}\tEngine 3\t\t\n"
        )
    );
}

#[test]
fn a_name_with_a_tab_or_a_line_break_stays_in_its_cell() {
    let fleet = Fleet::new();
    fleet.edit_raw(&group_path("south"), "Station South", "Station&#9;South&#10;Wing");
    fleet.edit_raw(&fleet.profile_path("engine-3"), "Engine 3", "Engine&#9;3&#10;B");
    for (command, lines) in [("group list", 3), ("user list", 4)] {
        let list = fleet.ok(command);
        assert_eq!(Vec::from_iter(list.lines().map(|line| line.split('\t').count())), vec![4; lines], "{list}");
    }
}

#[test]
fn joining_lets_a_radio_read_the_group_and_leaving_stops_that() {
    for release in Release::ALL {
        let fleet = Fleet::in_release(release);
        let server = fleet.serve();
        let radio = radio(&server, "engine-1");
        let reads_and_lists = || {
            let profile = radio.get(&fleet.profile_path("engine-1"));
            (radio.get(&group_path("south")).status, profile.text().contains(&id("south")))
        };
        assert_eq!(reads_and_lists(), (403, false));
        assert_contains(&fleet.ok("group join south engine-1"), "Engine 1 joins Station South.");
        assert_eq!(reads_and_lists(), (200, true));
        assert_contains(&fleet.ok("group leave south engine-1"), "Engine 1 leaves Station South.");
        assert_eq!(reads_and_lists(), (403, false));
    }
}

#[test]
fn joining_again_changes_nothing() {
    assert_eq!(Fleet::new().ok("group join north engine-1"), "Nothing to change.\n");
}

#[test]
fn scripts_that_join_the_same_group_at_once_all_succeed() {
    let fleet = Fleet::new();
    let users = Vec::from_iter((1..=6).map(|number| format!("boat-{number}")));
    fleet.import(&format!("mcptt_id,groups\n{},north", users.join(",north\n")));
    let join = |user| fleet.installation.command(&format!("group join command {user} --org {FIRE}"));
    let scripts = Vec::from_iter(users.iter().map(|user| join(user).stdout(Stdio::piped()).spawn().unwrap()));
    for script in scripts {
        assert!(script.wait_with_output().unwrap().status.success());
    }
    assert_eq!(fleet.members_of("command").len(), 7);
    assert_eq!(fleet.failing_checks(), [""; 0]);
}

#[test]
fn leaving_ones_emergency_group_is_a_danger_and_names_the_flag_that_avoids_it() {
    let said = Fleet::new().notes("group leave north engine-1");
    assert_contains(&said, "danger: Emergency calls go to the group Station North from users who are not in it.");
    assert_contains(&said, "note: --emergency-group GROUP");
}

#[test]
fn whoever_leaves_their_emergency_group_joins_the_one_that_is_chosen_instead() {
    let fleet = Fleet::new();
    for (user, flag) in [("engine-1", "--emergency-group"), ("engine-2", "--replace-with")] {
        assert_eq!(fleet.notes(&format!("group leave north {user} {flag} Command")), "");
        assert_eq!(fleet.list_of(user, "emergency_groups"), ["command"]);
        assert_eq!(fleet.list_of(user, "groups"), ["command"]);
    }
}

#[test]
fn a_member_who_moves_keeps_their_type_and_priority_and_their_emergency_calls_follow() {
    let fleet = Fleet::new();
    let details = r#"<participant-type xmlns="urn:3gpp:ns:mcpttGroupInfo:1.0">driver</participant-type>
        <user-priority xmlns="urn:3gpp:ns:mcpttGroupInfo:1.0">7</user-priority></entry>"#;
    fleet.edit_raw(&group_path("south"), "</entry>", details);
    assert_eq!(fleet.notes("group move south command engine-3"), "");
    let expected = json!({"id": id("engine-3"), "name": "Engine 3", "type": "driver", "priority": 7});
    assert_eq!(fleet.json("group show command")["members"][1], expected);
    assert_eq!(fleet.members_of("south"), [""; 0]);
    assert_eq!(fleet.list_of("engine-3", "emergency_groups"), ["command"]);
}

#[test]
fn a_new_name_reaches_every_profile_but_one_that_calls_the_group_something_else() {
    let fleet = Fleet::new();
    fleet.edit_raw(&fleet.profile_path("engine-2"), "Station North", "Home");
    let own_name = fleet.profile("engine-2");
    fleet.ok("group rename north --name “Station 1”");
    assert!(fleet.documents().values().all(|text| !text.contains("Station North")));
    assert_contains(&fleet.profile("engine-1"), ">Station 1<");
    assert_eq!(fleet.profile("engine-2"), own_name);
}

#[test]
fn a_new_id_moves_the_group_and_every_reference_to_it() {
    for release in Release::ALL {
        let fleet = Fleet::in_release(release);
        fleet.set("--emergency-group north");
        fleet.ok("group rename “Station North” --id station-1");
        assert!(fleet.documents().iter().all(|(path, text)| !format!("{path}{text}").contains(&id("north"))));
        assert_eq!(fleet.members_of("station-1"), ["engine-1", "engine-2"]);
        assert_eq!(fleet.setting("emergency_group"), id("station-1"));
        assert_eq!(fleet.ok("check"), "");
    }
}

#[test]
fn an_emergency_group_is_not_removed_without_a_replacement() {
    let fleet = Fleet::new();
    let said = fleet.refusal("group remove north");
    assert_contains(&said, "Emergency calls go to this group.");
    assert_contains(&said, "note: --replace-with GROUP");
    assert_eq!(fleet.members_of("north"), ["engine-1", "engine-2"]);
}

#[test]
fn a_removed_group_is_in_no_document_and_its_replacement_gets_its_emergency_calls() {
    for release in Release::ALL {
        let fleet = Fleet::in_release(release);
        fleet.ok("group remove north --replace-with south");
        assert!(fleet.documents().values().all(|text| !text.contains(&id("north"))));
        assert_eq!(fleet.list_of("engine-1", "emergency_groups"), ["south"]);
        assert_eq!(fleet.failing_checks(), [""; 0]);
    }
}

#[test]
fn undoing_a_groups_removal_brings_back_the_bytes() {
    let fleet = Fleet::new();
    let before = fleet.documents();
    let removal = change_set_in(&fleet.ok("group remove north --replace-with south"));
    assert_ne!(fleet.documents(), before);
    fleet.ok(&format!("undo {removal}"));
    assert_eq!(fleet.documents(), before);
}
