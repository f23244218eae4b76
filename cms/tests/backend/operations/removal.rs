//! Disabling and removing users, and removing groups.

use common::model::Item;

use super::*;
use crate::support::token_id;

async fn status(fleet: &Fleet, address: &Address) -> String {
    let (usage, profile) = fleet.read(address).await;
    Item::root(usage, &profile).unwrap().first("Status").unwrap().value()
}

#[tokio::test]
async fn disabling_sets_the_status_where_the_release_has_one_and_says_what_a_server_sees() {
    let [earlier, later] = Fleet::in_both_releases().await;
    let disable = Operation::DisableUsers { users: strings(&["ann"]) };
    assert_has(&earlier.plan(disable.clone()).await.unwrap().preview.notes[1], &["An MCPTT server sees no change"]);
    later.make(disable).await;
    assert_eq!(status(&later, &later.profile("ann")).await, "false");
}

#[tokio::test]
async fn enabling_leaves_a_profile_off_that_was_off_before() {
    let fleet = Fleet::new(Release::Ts24484).await;
    let second = fleet.add_second_profile("ann").await;
    fleet.put_raw(&second, &[("Status", "false")]).await;
    let before = fleet.world.contents().await;
    fleet.make(Operation::DisableUsers { users: strings(&["ann"]) }).await;
    fleet.make(Operation::EnableUsers { users: strings(&["ann"]) }).await;
    assert_eq!(fleet.world.contents().await, before);
}

#[tokio::test]
async fn deleting_a_users_only_profile_removes_them_everywhere_and_revokes_their_tokens() {
    for fleet in Fleet::in_both_releases().await {
        let token = fleet.token_for("bob").await;
        let etag = fleet.world.operator.document(&fleet.profile("bob")).await.unwrap().info.etag;
        fleet.make(Operation::Delete { address: fleet.profile("bob"), etag }).await;
        assert!(!fleet.all_text().await.contains("sip:bob@"));
        assert!(fleet.world.cms.by_token(&token).await.unwrap().is_none());
    }
}

#[tokio::test]
async fn undoing_a_removal_brings_back_the_grant_and_each_token_that_was_not_revoked_for_its_own_sake() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let World { cms, operator, .. } = &fleet.world;
    let tokens = [fleet.token_for("bob").await, fleet.token_for("bob").await, fleet.token_for("bob").await];
    commit!(operator, set_alias_grant(&id("bob"), true)).unwrap();
    commit!(operator, revoke_token(token_id(&tokens[0]))).unwrap();
    let removed = fleet.make(remove_user("bob")).await;
    commit!(operator, revoke_token(token_id(&tokens[1]))).unwrap();
    fleet.make(undo(removed)).await;
    for (token, works) in tokens.iter().zip([false, false, true]) {
        assert_eq!(cms.by_token(token).await.unwrap().is_some(), works);
    }
    assert!(operator.has_alias_grant(&id("bob")).await.unwrap());
}

#[tokio::test]
async fn whoever_has_taken_a_removed_users_id_does_not_get_their_tokens() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let token = fleet.token_for("bob").await;
    let removed = fleet.make(remove_user("bob")).await;
    fleet.make(Operation::AddUser(NewUser::new("bob"))).await;
    fleet.make(undo(removed)).await;
    assert!(fleet.world.cms.by_token(&token).await.unwrap().is_none());
}

#[tokio::test]
async fn removing_the_dispatcher_asks_for_another() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(set_defaults(None, Some("cy"))).await;
        let consequences = fleet.foresee(remove_user("cy")).await;
        assert!(consequences.asks_for_user);
        // In TS 24.484 an alert still goes to the user's group.
        let dangers: &[&str] = if fleet.release == Release::Ts24384 { &["danger no-recipient"] } else { &[] };
        assert_eq!(listed(&consequences.findings), dangers);

        fleet.make_with(remove_user("cy"), |choices| choices.replacement_user = Some("bob".into())).await;
        assert_eq!(fleet.named("ann", Purpose::Recipient).await, ["bob=Bob"]);
        assert_eq!(fleet.world.operator.defaults(FIRE).await.unwrap().dispatcher, Some(id("bob")));
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn an_emergency_group_is_removed_only_with_a_replacement_which_its_callers_join() {
    for fleet in Fleet::in_both_releases().await {
        let remove = Operation::RemoveGroup { group: "North".into() };
        assert_obstacle(&fleet.plan(remove.clone()).await.unwrap().preview, "Choose a group to take its place");
        fleet.make_with(remove, |choices| choices.replacement_group = Some("south".into())).await;
        assert!(!fleet.all_text().await.contains("sip:north@"));
        assert_eq!(fleet.named("bob", Purpose::Listed).await, ["south=South"]);
        assert_eq!(fleet.readable_groups("ann").await, ["south"]);
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_group_that_nobody_calls_in_an_emergency_needs_no_replacement() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(Operation::AddGroup { id: "west".into(), name: None, members: strings(&["ann"]) }).await;
        fleet.make(Operation::RemoveGroup { group: "west".into() }).await;
        assert_eq!(fleet.named("ann", Purpose::Listed).await, ["north=North"]);
    }
}
