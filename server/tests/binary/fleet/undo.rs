//! What `undo` does after later changes, and after a restore.

use super::{Fleet, change_set_in, group_path, id, radio};
use crate::support::{Installation, UNKNOWN_TOKEN, assert_contains};

#[test]
fn undoing_a_disabling_enables_the_user() {
    let fleet = Fleet::new();
    let disabling = change_set_in(&fleet.ok("user disable engine-1"));
    assert_contains(&fleet.ok(&format!("undo {disabling}")), "Engine 1 is enabled.");
    assert_eq!(fleet.json("user show engine-1")["disabled"], false);
}

#[test]
fn whoever_has_a_removed_users_id_now_does_not_get_their_tokens() {
    let fleet = Fleet::new();
    let server = fleet.serve();
    let radio = radio(&server, "engine-1");
    let removal = change_set_in(&fleet.ok("user remove engine-1"));
    fleet.ok("user add engine-1 --name Another --group south");
    assert_contains(&fleet.notes(&format!("undo {removal}")), "their old tokens stay revoked");
    radio.get(&group_path("south")).assert_refused(401, UNKNOWN_TOKEN);
}

#[test]
fn an_id_changes_back_in_documents_that_were_written_since() {
    let fleet = Fleet::new();
    let renaming = change_set_in(&fleet.ok("user rename engine-1 pump-1"));
    fleet.ok("group join command pump-1");
    fleet.ok(&format!("undo {renaming}"));
    assert_eq!(fleet.list_of("engine-1", "groups"), ["command", "north"]);
    assert!(fleet.documents().values().all(|text| !text.contains(&id("pump-1"))));
}

#[test]
fn an_id_that_is_in_use_again_does_not_change_back() {
    let fleet = Fleet::new();
    let renaming = change_set_in(&fleet.ok("group rename north --id station-1"));
    fleet.ok("group add north");
    assert_contains(&fleet.refusal(&format!("undo {renaming}")), "is in use again");
}

#[test]
fn a_default_that_has_changed_since_stays() {
    let fleet = Fleet::new();
    fleet.set("--dispatcher engine-1");
    let first = fleet.log()[0].change_set;
    fleet.set("--dispatcher engine-2");
    assert_contains(&fleet.notes(&format!("undo {first}")), "defaults have changed since");
    assert_eq!(fleet.setting("dispatcher"), id("engine-2"));
}

#[test]
fn a_restored_backup_has_the_defaults_and_can_undo_a_change_of_id() {
    let fleet = Fleet::new();
    let before = fleet.documents();
    let renaming = change_set_in(&fleet.ok("user rename control desk"));
    fleet.installation.ok("backup fleet.backup");
    let restored = Fleet { installation: Installation::new(), release: fleet.release };
    restored.installation.ok(&format!("restore “{}”", fleet.installation.path("fleet.backup").display()));
    assert_eq!(restored.setting("dispatcher"), id("desk"));
    restored.ok(&format!("undo {renaming}"));
    assert_eq!((restored.documents(), restored.setting("dispatcher")), (before, id("control").into()));
}
