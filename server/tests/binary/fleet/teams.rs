//! The `team` command, and credentials that are limited to teams.

use common::usage::USER_PROFILE;
use serde_json::json;

use super::{Fleet, change_set_in, group_path, id, radio};
use crate::support::{FIRE, PASSWORD, assert_contains, cookie};

#[test]
fn a_move_reaches_the_radio_and_can_be_undone() {
    let fleet = Fleet::with_teams();
    let server = fleet.serve();
    let radio = radio(&server, "engine-9");
    let statuses = || ["north", "north-talk", "south", "south-talk"].map(|group| radio.get(&group_path(group)).status);
    assert_eq!(statuses(), [200, 200, 403, 403]);
    assert_contains(&fleet.ok("team move south engine-9 --dry-run"), "Engine 9 moves to South.");
    let moved = fleet.ok("team move south engine-9");
    assert_eq!(statuses(), [403, 403, 200, 200]);
    assert!(!radio.get(&fleet.profile_path("engine-9")).text().contains("sip:north"));
    fleet.installation.ok(&format!("undo {}", change_set_in(&moved)));
    assert_eq!(statuses(), [200, 200, 403, 403]);
}

#[test]
fn teams_are_listed_and_a_user_shows_where_each_group_comes_from() {
    let fleet = Fleet::with_teams();
    fleet.ok("team set north --name Harbour --add-group command --remove-group north-talk --template default");
    fleet.ok("group join south engine-9");
    assert_contains(&fleet.ok("team list"), &format!("Harbour\t1\t{}\t{}\tDefault\n", id("command"), id("north")));
    assert_eq!(fleet.json("team show harbour")["users"], json!([id("engine-9")]));
    assert_eq!(fleet.json("user list --team harbour")[0]["team"], "Harbour");
    assert_eq!(fleet.json("user list --team (none)").as_array().unwrap().len(), 4);
    assert_eq!(fleet.ok("export --format csv --team harbour").lines().count(), 2);
    let shown = fleet.ok("user show engine-9");
    for (line, target, source) in [
        ("group-from", "command", "team"),
        ("group-from", "south", "own"),
        ("emergency-from", "north", "team"),
        ("emergency-from", "control", "default"),
    ] {
        assert_contains(&shown, &format!("{line}\t{}\t{source}\t", id(target)));
    }
}

#[test]
fn the_word_none_clears_a_teams_settings() {
    let fleet = Fleet::with_teams();
    fleet.set("--emergency-group command");
    fleet.ok("team set north --group (none) --emergency-group (none)");
    assert_eq!(fleet.list_of("engine-9", "groups"), ["command"]);
    assert_eq!(fleet.installation.run(&format!("team set north --org {FIRE}")).status.code(), Some(2));
}

#[test]
fn removing_a_team_says_how_to_keep_emergency_calls_safe() {
    let fleet = Fleet::with_teams();
    assert_contains(&fleet.refusal("team remove north --strict"), "nothing was changed");
    assert_contains(&fleet.notes("team remove north --dry-run"), "--emergency-group GROUP says where");
    fleet.ok("team remove north --strict --emergency-group command");
    assert_eq!(fleet.list_of("engine-9", "emergency_groups"), ["command"]);
}

#[test]
fn a_limited_token_follows_each_move_although_the_cache_has_the_documents() {
    let fleet = Fleet::with_teams();
    fleet.ok("group join command engine-9 engine-10");
    let server = fleet.serve();
    let limited = server.client(&format!("--role supervisor --org {FIRE} --team north"));
    let [own, other] = ["engine-9", "engine-10"].map(|user| fleet.profile_path(user));
    let whole = server.admin().get(&group_path("command"));
    let body = server.admin().get(&other).text().to_owned();
    assert_eq!([limited.get(&own).status, limited.get(&other).status], [200, 403]);
    assert_eq!(limited.put(&other, USER_PROFILE.media_type, &body).status, 403);
    assert_eq!(limited.put(&own, USER_PROFILE.media_type, format!("{}\n", limited.get(&own).text())).status, 200);
    let group = limited.get(&group_path("command"));
    assert!(group.text().contains("engine-9@") && !group.text().contains("engine-10@"));
    assert_ne!(group.header("etag"), whole.header("etag"));
    assert_eq!(limited.get(&format!("{}/~~/group/list-service/list/entry%5b2%5d", group_path("command"))).status, 404);
    assert_eq!(server.admin().get(&group_path("command")).text(), whole.text());

    fleet.ok("team move south engine-9");
    fleet.ok("team move north engine-10");
    assert_eq!([limited.get(&own).status, limited.get(&other).status], [403, 200]);
}

#[test]
fn a_limited_account_sees_only_its_teams_until_the_limit_is_lifted() {
    let fleet = Fleet::with_teams();
    let server = fleet.serve();
    let session = server.session("lead", &format!("--role supervisor --org {FIRE} --team north"));
    let names = |session: &str| {
        let listed = server.call(session, "list-documents", json!({"kind": "user-profile", "query": {}})).send();
        (listed.status, listed.text().contains("Engine 9"), listed.text().contains("Engine 10"))
    };
    assert_eq!(names(&session), (200, true, false));
    fleet.installation.ok("account limit lead --all-teams");
    assert_eq!(names(&session), (401, false, false));
    assert_eq!(names(&cookie(&server.sign_in("lead", PASSWORD).send())), (200, true, true));
}
