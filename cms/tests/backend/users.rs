//! A deleted user stays out until someone lets them in.

use common::usage::USER_PROFILE;
use common::wire::records::ListQuery;

use crate::support::{FIRE, RAIL, World, assert_not_found, assert_refused, commit, import_of, outcome, run};

const ROSTER: &str = "mcptt_id\nunit-1\n";
const UNIT_1: &str = "sip:unit-1@fire.example.org";

async fn disabled_and_deleted(user: &str) -> World {
    let world = World::with_roster(&format!("mcptt_id\n{user}\n")).await;
    commit!(world.operator, set_user_disabled(user, true)).unwrap();
    commit!(world.operator, delete_user(user)).unwrap();
    assert_eq!(outcome(world.cms.by_identity(user).await), "forbidden");
    world
}

#[tokio::test]
async fn a_deleted_user_is_out_until_they_are_made_anew() {
    let world = World::with_roster(ROSTER).await;
    commit!(world.operator, set_alias_grant(UNIT_1, true)).unwrap();
    commit!(world.operator, delete_user(UNIT_1)).unwrap();
    assert_eq!(outcome(world.cms.by_identity(UNIT_1).await), "forbidden");
    assert_not_found(world.operator.user(UNIT_1).await, "user sip:unit-1@");
    assert_eq!(world.operator.documents(&USER_PROFILE, &ListQuery::default()).await.unwrap().total, 0);

    assert_eq!(run(&world.operator, import_of("roster.csv", ROSTER)).await.notes, [""; 0]);
    assert_eq!(outcome(world.cms.by_identity(UNIT_1).await), "ok");
    assert!(!world.operator.has_alias_grant(UNIT_1).await.unwrap());
}

#[tokio::test]
async fn an_old_roster_does_not_let_a_disabled_user_back_in_and_says_so() {
    let world = disabled_and_deleted(UNIT_1).await;
    let notes = run(&world.operator, import_of("roster.csv", ROSTER)).await.notes;
    assert!(
        matches!(&notes[..], [note] if note.starts_with("sip:unit-1@fire.example.org was disabled before")),
        "{notes:?}"
    );
    assert_eq!(outcome(world.cms.by_identity(UNIT_1).await), "forbidden");
    commit!(world.operator, set_user_disabled(UNIT_1, false)).unwrap();
    assert_eq!(outcome(world.cms.by_identity(UNIT_1).await), "ok");
}

#[tokio::test]
async fn adding_a_deleted_user_by_name_lets_them_in() {
    for user in [UNIT_1, "tel:+15555550100"] {
        let world = disabled_and_deleted(user).await;
        commit!(world.operator, add_user(FIRE, user)).unwrap();
        assert_eq!(outcome(world.cms.by_identity(user).await), "ok", "{user}");
    }
}

#[tokio::test]
async fn a_deleted_users_telephone_number_is_free_for_another_organisation() {
    let world = World::with_roster("mcptt_id\ntel:+15555550100\n").await;
    commit!(world.operator, delete_user("tel:+15555550100")).unwrap();
    assert_eq!(outcome(world.cms.by_identity("tel:+15555550100").await), "forbidden");
    commit!(world.operator, register_user(RAIL, "tel:+15555550100")).unwrap();
}

#[tokio::test]
async fn a_grant_or_disabling_does_not_bring_a_deleted_user_back() {
    let world = World::with_roster(ROSTER).await;
    commit!(world.operator, delete_user(UNIT_1)).unwrap();
    commit!(world.operator, set_alias_grant(UNIT_1, false)).unwrap();
    assert_refused(commit!(world.operator, set_alias_grant(UNIT_1, true)), "been deleted");
    assert_eq!(outcome(world.cms.by_identity(UNIT_1).await), "forbidden");
    commit!(world.operator, set_user_disabled(UNIT_1, true)).unwrap();
    assert!(commit!(world.operator, is_deleted_user(UNIT_1)).unwrap());
}
