//! The `user` command.

use common::release::Release;
use serde_json::json;

use super::{Fleet, change_set_in, group_path, id, radio};
use crate::support::{FIRE, NOT_ALLOWED, UNKNOWN_TOKEN, assert_contains};

#[test]
fn a_new_user_gets_a_profile_and_joins_their_groups_and_their_emergency_group() {
    for release in Release::ALL {
        let fleet = Fleet::in_release(release);
        let said = fleet.ok("user add boat-1 --name “Boat 1” --group “Station North” --emergency-group command");
        assert_contains(&said, "Boat 1 is added.\n");
        let expected = json!({
            "id": id("boat-1"),
            "name": "Boat 1",
            "template": "Default",
            "team": null,
            "disabled": false,
            "groups": [id("command"), id("north")],
            "emergency_groups": [id("command")],
        });
        assert_eq!(fleet.json("user list")[0], expected);
        assert_eq!(fleet.failing_checks(), [""; 0]);
    }
}

#[test]
fn a_bare_add_only_registers_the_id_and_says_how_to_get_a_profile() {
    let fleet = Fleet::new();
    let before = fleet.documents();
    assert_eq!(fleet.ok("user add boat-1"), format!("{} is a user of {FIRE}.\n", id("boat-1")));
    assert_contains(&fleet.notes("user add boat-2"), "With --name, --group or --template the user gets a profile.");
    assert_eq!(fleet.documents(), before);
    assert_eq!(fleet.json("user show boat-1")["name"], json!(null));
}

#[test]
fn the_list_has_a_line_for_each_user_with_their_name_state_and_groups() {
    let fleet = Fleet::new();
    fleet.ok("user disable engine-2");
    fleet.ok("group join south engine-2");
    let list = fleet.ok("user list");
    assert_eq!(list.lines().count(), 4);
    assert_contains(&list, &format!("{}\tEngine 1\tactive\t{}\n", id("engine-1"), id("north")));
    assert_contains(&list, &format!("{}\tEngine 2\tdisabled\t{} {}\n", id("engine-2"), id("north"), id("south")));
    let mut shown = fleet.json("user show engine-2");
    assert_eq!(shown.as_object_mut().unwrap().remove("origins").unwrap()["groups"][1]["source"], "own");
    assert_eq!(fleet.json("user list")[2], shown);
}

#[test]
fn a_user_is_shown_with_one_field_on_each_line() {
    let [user, north] = ["engine-1", "north"].map(id);
    let control = id("control");
    let expected = format!(
        "id\t{user}\nname\tEngine 1\ntemplate\tDefault\nstate\tactive\ngroup\t{north}\nemergency-group\t{north}\n\
         group-from\t{north}\town\t\n\
         emergency-from\t{north}\tdefault\tEmergency call › Emergency group\n\
         emergency-from\t{control}\tdefault\tEmergency call recipients › Recipient 1\n"
    );
    let shown = Fleet::new().ok("user show engine-1");
    assert!(shown.starts_with(&expected), "{shown}");
}

#[test]
fn a_new_name_reaches_the_groups_and_the_profiles_that_name_the_user() {
    let fleet = Fleet::new();
    assert_contains(&fleet.ok("user rename control --name Headquarters"), "Control is renamed Headquarters.");
    for text in [fleet.document(&group_path("command")), fleet.profile("engine-1")] {
        assert!(text.contains(">Headquarters<") && !text.contains(">Control<"), "{text}");
    }
}

#[test]
fn after_a_change_of_id_the_same_token_works_under_the_new_id_and_the_old_one_is_gone() {
    for release in Release::ALL {
        let fleet = Fleet::in_release(release);
        let server = fleet.serve();
        let radio = radio(&server, "engine-1");
        let admin = server.admin();
        let old = fleet.profile_path("engine-1");
        // These fill the server's cache with the token and the documents.
        for client in [&radio, &admin] {
            assert_eq!([client.get(&old).status, client.get(&group_path("north")).status], [200, 200]);
        }
        fleet.ok("user rename engine-1 pump-1");
        assert_contains(radio.get(&fleet.profile_path("pump-1")).text(), &id("pump-1"));
        assert_contains(radio.get(&group_path("north")).text(), &id("pump-1"));
        assert_eq!(admin.get(&old).status, 404);
        radio.get(&old).assert_refused(403, NOT_ALLOWED);
        assert!(fleet.documents().values().all(|text| !text.contains(&id("engine-1"))));
    }
}

#[test]
fn a_users_history_follows_a_change_of_id() {
    let fleet = Fleet::new();
    fleet.ok("group join south engine-1 --reason Cover");
    fleet.ok("user rename engine-1 pump-1");
    let document = fleet.release.profile().address(FIRE, Some(&id("pump-1")), "");
    let history = fleet.events(&cms::EventFilter { document: Some(document), ..Default::default() });
    assert!(history.iter().any(|event| event.reason == "Cover"), "{history:?}");
}

#[test]
fn a_disabled_user_is_refused_until_they_are_enabled() {
    let fleet = Fleet::new();
    let server = fleet.serve();
    let radio = radio(&server, "engine-1");
    assert_contains(&fleet.ok("user disable engine-1 engine-2"), "Engine 1 and Engine 2 are disabled.");
    assert_eq!(radio.get(&fleet.profile_path("engine-1")).status, 403);
    fleet.ok("user enable engine-1");
    assert_eq!(radio.get(&fleet.profile_path("engine-1")).status, 200);
    assert_eq!(fleet.json("user show engine-2")["disabled"], true);
}

#[test]
fn disabling_sets_the_profiles_status_in_the_release_that_has_one() {
    let fleet = Fleet::in_release(Release::Ts24484);
    let before = fleet.profile("engine-1");
    assert_contains(&fleet.notes("user disable engine-1"), "An MCPTT server sees that their profiles are not enabled");
    assert_contains(&fleet.profile("engine-1"), "Status>false<");
    fleet.ok("user enable engine-1");
    assert_eq!(fleet.profile("engine-1"), before);
}

#[test]
fn a_removed_user_is_in_no_document_and_their_token_is_revoked() {
    let fleet = Fleet::new();
    let server = fleet.serve();
    let radio = radio(&server, "engine-1");
    fleet.ok("user remove engine-1");
    assert!(fleet.documents().values().all(|text| !text.contains(&id("engine-1"))));
    radio.get(&group_path("north")).assert_refused(401, UNKNOWN_TOKEN);
    assert_eq!(fleet.failing_checks(), [""; 0]);
}

#[test]
fn undoing_a_removal_brings_back_the_bytes_and_the_token() {
    for release in Release::ALL {
        let fleet = Fleet::in_release(release);
        let server = fleet.serve();
        let radio = radio(&server, "engine-1");
        let before = fleet.documents();
        let removal = change_set_in(&fleet.ok("user remove engine-1"));
        assert_eq!(radio.get(&group_path("north")).status, 401);
        fleet.ok(&format!("undo {removal}"));
        assert_eq!(fleet.documents(), before);
        assert_eq!(radio.get(&group_path("north")).status, 200);
    }
}

#[test]
fn undoing_a_change_of_id_brings_back_the_bytes_and_the_token_follows() {
    let fleet = Fleet::new();
    let server = fleet.serve();
    let radio = radio(&server, "engine-1");
    let before = fleet.documents();
    let renaming = change_set_in(&fleet.ok("user rename engine-1 pump-1"));
    fleet.ok(&format!("undo {renaming}"));
    assert_eq!(fleet.documents(), before);
    assert_eq!(radio.get(&fleet.profile_path("engine-1")).status, 200);
}

#[test]
fn removing_a_recipient_is_a_danger_and_names_the_flag_that_avoids_it() {
    let said = Fleet::new().notes("user remove control");
    assert_contains(&said, "danger: Emergency alerts or emergency private calls are allowed, but they go to nobody.");
    assert_contains(&said, "note: --replace-with USER");
}

#[test]
fn a_replacement_gets_a_removed_users_alerts_and_becomes_the_dispatcher() {
    let fleet = Fleet::new();
    let said = fleet.notes("user remove control --replace-with engine-3 --strict");
    assert!(!said.contains("--replace-with"), "{said}");
    assert_contains(&fleet.profile("engine-1"), &id("engine-3"));
    assert_eq!(fleet.setting("dispatcher"), id("engine-3"));
}
