//! What people do to a handset's record, and how that follows its user.

use super::*;

fn remove_cy() -> Operation {
    Operation::RemoveUsers { users: vec!["cy".into()] }
}

#[tokio::test]
async fn a_handset_is_found_by_its_imei_its_urn_and_its_label() {
    let depot = Depot::new().await;
    depot.make(label(ONE, "Cab Ä 1")).await;
    for typed in ["35 209900 176148 1", "<urn:gsma:imei:35209900-176148-0;svn=07>", "cab  a 1"] {
        assert_eq!(depot.handset(typed).await.handset.id, ONE, "{typed}");
    }
}

#[tokio::test]
async fn a_label_that_two_handsets_have_is_refused_with_their_ids() {
    let depot = Depot::new().await;
    depot.make(label(ONE, "Spare")).await;
    depot.make(label(TWO, "Spare")).await;
    assert_refused(depot.plan(block("spare")).await, &format!("is the label of {ONE} and {TWO}"));
}

#[tokio::test]
async fn a_text_that_is_no_id_and_no_label_is_refused() {
    let depot = Depot::new().await;
    for typed in ["", "engine\0", "3520990017614"] {
        assert_refused(depot.plan(block(typed)).await, "is no IMEI of 14 to 16 digits");
    }
}

#[tokio::test]
async fn a_search_finds_an_imei_a_label_a_model_and_a_user() {
    let depot = Depot::new().await;
    depot.make(import(&format!("{ONE},ann,Cab,M500\n"))).await;
    depot.switch_on("bob", TWO).await;
    for (words, found) in
        [("352099001761481", "one ann"), ("cab m500", "one ann"), ("bob", "two bob"), ("176149", "two bob")]
    {
        let query = ListQuery { search: words.into(), ..ListQuery::default() };
        assert_eq!(listed_for(&depot.world.operator, &query).await, [found], "{words}");
    }
}

#[tokio::test]
async fn a_handset_that_is_taken_from_its_user_does_not_fall_back_to_them() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    let change_set = depot.make(give(ONE, "")).await;
    assert_eq!((depot.listed().await, depot.state(ONE).await), (vec!["one nobody".into()], HandsetState::Spare));
    depot.make(undo(change_set)).await;
    assert_eq!(depot.listed().await, ["one ann"]);
}

#[tokio::test]
async fn a_spare_handset_belongs_to_whoever_uses_it_next() {
    let depot = Depot::new().await;
    depot.make(label(ONE, "Spare")).await;
    depot.switch_on("bob", ONE).await;
    assert_eq!(depot.handset("Spare").await.handset.user, Some(id("bob")));
}

#[tokio::test]
async fn removing_a_handset_that_was_only_seen_can_be_undone() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    let before = depot.handset(ONE).await;
    let removal = depot.make(remove(ONE)).await;
    assert_eq!(depot.listed().await, [""; 0]);
    depot.make(undo(removal)).await;
    assert_eq!(depot.handset(ONE).await, before);
}

#[tokio::test]
async fn a_removed_handset_comes_back_with_its_next_request_and_can_be_removed_again() {
    let depot = Depot::new().await;
    for _ in 0..2 {
        depot.switch_on("ann", ONE).await;
        assert_eq!(depot.listed().await, ["one ann"]);
        depot.make(remove(ONE)).await;
        assert_eq!(depot.listed().await, [""; 0]);
    }
}

#[tokio::test]
async fn handsets_follow_a_change_of_id_and_its_undoing() {
    let depot = Depot::new().await;
    depot.make(give(ONE, "cy")).await;
    depot.switch_on("cy", TWO).await;
    let change_set = depot.make(rename("cy", None, Some("cyril"))).await;
    assert_eq!(depot.listed().await, ["one cyril", "two cyril"]);
    assert_eq!(depot.state(TWO).await, HandsetState::Behind);
    depot.make(label(TWO, "Cab")).await;
    depot.make(undo(change_set)).await;
    assert_eq!(depot.listed().await, ["two cy", "one cy"]);
}

#[tokio::test]
async fn a_removed_users_handsets_stay_without_a_user_until_the_removal_is_undone() {
    let depot = Depot::new().await;
    depot.make(give(ONE, "cy")).await;
    depot.switch_on("cy", TWO).await;
    let removal = depot.make(remove_cy()).await;
    assert_eq!(depot.listed().await, ["one nobody", "two nobody"]);
    depot.make(undo(removal)).await;
    assert_eq!(depot.listed().await, ["one cy", "two cy"]);
}

#[tokio::test]
async fn an_undo_gives_no_handset_to_a_user_who_has_been_removed_since() {
    let depot = Depot::new().await;
    depot.make(give(ONE, "cy")).await;
    let change_set = depot.make(give(ONE, "ann")).await;
    depot.make(remove_cy()).await;
    depot.make(undo(change_set)).await;
    assert_eq!(depot.listed().await, ["one nobody"]);
}

#[tokio::test]
async fn a_token_is_not_issued_for_another_users_handset() {
    let depot = Depot::new().await;
    depot.make(give(ONE, "ann")).await;
    let issued = commit!(depot.world.operator, issue_handset_token(&grant_for("bob"), ONE));
    assert_refused(issued, "belongs to sip:ann@fire.example.org");
}

#[tokio::test]
async fn another_organisation_and_a_handset_see_no_inventory() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    for stranger in [depot.world.actor_in(RAIL, Role::OrgAdmin).await, depot.user("ann").await] {
        let query = ListQuery { organisation: Some(FIRE.into()), ..ListQuery::default() };
        assert_eq!(outcome(stranger.handsets(HandsetFilter::All, &query).await), "forbidden");
        assert_eq!(outcome(stranger.handset(FIRE, ONE).await), "forbidden");
        assert_eq!(outcome(stranger.reach(FIRE, &ReachQuery::default()).await), "forbidden");
    }
}

#[tokio::test]
async fn the_demo_has_handsets_in_various_states() {
    let database = crate::support::Database::new().await;
    let cms = cms::Cms::open(&database.location).await.unwrap();
    cms.fill_demo().await.unwrap();
    let handsets = cms.operator().all_handsets(HandsetFilter::All, &ListQuery::default()).await.unwrap();
    for state in [HandsetState::UpToDate, HandsetState::Behind, HandsetState::NeverSeen, HandsetState::Lost] {
        assert!(handsets.iter().any(|handset| handset.state == state), "{state:?}");
    }
}
