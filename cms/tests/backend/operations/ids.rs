//! Changing a user's or a group's ID.

use cms::EventFilter;
use common::wire::records::ListQuery;

use super::*;
use crate::support::address_book;

fn change_id(user: &str, id: &str) -> Operation {
    Operation::RenameUser { user: user.into(), name: None, id: Some(id.into()) }
}

async fn history(fleet: &Fleet, address: Address) -> Vec<String> {
    let filter = EventFilter { document: Some(address), ..EventFilter::default() };
    let events = fleet.world.operator.all_events(&filter, &ListQuery::default()).await.unwrap();
    events.into_iter().map(|event| event.action).collect()
}

#[tokio::test]
async fn a_users_documents_move_and_no_document_keeps_the_old_id() {
    for fleet in Fleet::in_both_releases().await {
        fleet.add_second_profile("bob").await;
        address_book("bob", "index", 200, 0).put(&fleet.world.operator).await.unwrap();
        fleet.make(set_defaults(None, Some("bob"))).await;
        let rule = [("list-service/ruleset/rule/conditions/identity/one/@id", &*id("bob"))];
        fleet.put_raw(&Address::of_group(&id("north")), &rule).await;

        assert_eq!(fleet.foresee(change_id("bob", "rob")).await.findings, []);
        fleet.make(change_id("bob", "rob")).await;
        assert!(!fleet.all_text().await.contains("sip:bob@"));
        assert_eq!(fleet.world.operator.user(&id("rob")).await.unwrap().documents.len(), 3);
        assert_eq!(fleet.named("ann", Purpose::Recipient).await, ["rob=Bob"]);
        assert_eq!(fleet.world.operator.defaults(FIRE).await.unwrap().dispatcher, Some(id("rob")));
        assert_eq!(fleet.readable_groups("rob").await, ["north", "south"]);
    }
}

#[tokio::test]
async fn tokens_grants_and_history_go_with_the_user_and_the_old_id_is_nobody() {
    for new in ["rob", "tel:+15555550100"] {
        let fleet = Fleet::new(Release::Ts24384).await;
        let World { cms, operator, .. } = &fleet.world;
        let token = fleet.token_for("bob").await;
        commit!(operator, set_alias_grant(&id("bob"), true)).unwrap();
        fleet.make(fleet.form(&fleet.profile("bob"), &[("ProfileName", "Night")]).await).await;
        fleet.make(change_id("bob", new)).await;

        let handset = cms.by_token(&token).await.unwrap().unwrap();
        assert_eq!(outcome(handset.served(&fleet.profile(new)).await), "ok");
        assert!(operator.has_alias_grant(&id(new)).await.unwrap());
        assert_eq!(history(&fleet, fleet.profile(new)).await, ["created", "changed", "created"]);
        assert_not_found(operator.user(&id("bob")).await, "user sip:bob@");
        assert_eq!(outcome(operator.served(&fleet.profile("bob")).await), "not found");
        assert_eq!(outcome(cms.by_identity(&id("bob")).await), "forbidden");
    }
}

#[tokio::test]
async fn a_disabled_user_is_still_disabled_under_their_new_id() {
    let fleet = Fleet::new(Release::Ts24384).await;
    fleet.make(Operation::DisableUsers { users: strings(&["bob"]) }).await;
    fleet.make(change_id("bob", "rob")).await;
    assert_eq!(outcome(fleet.world.cms.by_identity(&id("rob")).await), "forbidden");
    assert_not_found(fleet.world.operator.user(&id("bob")).await, "user sip:bob@");
}

#[tokio::test]
async fn an_id_that_is_taken_or_belongs_elsewhere_is_refused() {
    let fleet = Fleet::new(Release::Ts24384).await;
    assert_refused(fleet.plan(change_id("bob", "ann")).await, "is taken");
    assert_refused(fleet.plan(change_id("bob", "bob@rail.example.org")).await, "must end in @fire.example.org");
    assert_refused(fleet.plan(change_id("bob", "sip:fire.example.org")).await, "is no MCPTT ID");
    let group = Operation::RenameGroup { group: "north".into(), name: None, id: Some("south".into()) };
    assert_refused(fleet.plan(group).await, "is taken by South");
}

#[tokio::test]
async fn a_forms_mcptt_id_changes_the_users_id_along_with_the_rest_of_the_edit() {
    for fleet in Fleet::in_both_releases().await {
        let values = [("Common/MCPTTUserID/uri-entry", "anna"), ("Common/MCPTTUserID/display-name", "Anna")];
        let save = fleet.form(&fleet.profile("ann"), &values).await;
        assert_eq!(fleet.foresee(save.clone()).await.moved_to, Some(fleet.profile("anna")));
        fleet.make(save).await;
        assert!(!fleet.all_text().await.contains("sip:ann@"));
        assert_eq!(fleet.members("north").await, ["anna=Anna", "bob=Bob"]);
    }
}

#[tokio::test]
async fn a_groups_new_id_and_name_reach_profiles_and_configurations_and_its_history_follows() {
    for fleet in Fleet::in_both_releases().await {
        let usage = common::usage::UE_CONFIG.in_release(fleet.release);
        let example = std::fs::read_to_string(format!("../examples/{}.xml", usage.kind)).unwrap();
        fleet.make(Operation::Import(import("default.xml", example.replace("sip:engine-1@", "sip:north@")))).await;
        fleet
            .make(Operation::RenameGroup {
                group: "north".into(),
                name: Some("Docks".into()),
                id: Some("docks".into()),
            })
            .await;
        assert!(!fleet.all_text().await.contains("sip:north@"));
        assert!(fleet.read(&usage.address(FIRE, None, "default")).await.1.text().contains("sip:docks@"));
        assert_eq!(fleet.named("ann", Purpose::EmergencyGroup).await, ["docks=Docks"]);
        assert_eq!(history(&fleet, Address::of_group(&id("docks"))).await, ["created", "changed", "created"]);
    }
}

#[tokio::test]
async fn undoing_after_later_changes_takes_the_id_back_and_keeps_those() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let token = fleet.token_for("ann").await;
    let changed = fleet.make(change_id("ann", "anna")).await;
    fleet.make(join("south", &["anna"])).await;
    fleet.make(undo(changed)).await;
    assert!(!fleet.all_text().await.contains("sip:anna@"));
    assert_eq!(fleet.readable_groups("ann").await, ["north", "south"]);
    assert_eq!(fleet.world.cms.by_token(&token).await.unwrap().unwrap().principal().user, Some(id("ann")));
}

#[tokio::test]
async fn another_organisations_group_follows_only_for_someone_who_may_change_it() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let foreign = Doc::group("joint@rail.example.org", &["ann"]);
    foreign.put(&fleet.world.operator).await.unwrap();
    let supervisor = fleet.world.actor(Role::Supervisor).await;
    let plan = supervisor.plan_request(Request::new(FIRE, change_id("ann", "anna")), &ignore_progress).await.unwrap();
    assert!(plan.preview.notes.iter().any(|note| note.starts_with("Another organisation's documents")));
    assert!(plan.preview.samples.iter().all(|sample| !sample.title.contains("joint")));
    fleet.make(change_id("ann", "anna")).await;
    assert_eq!(fleet.named_in(&foreign.address, Purpose::Member).await, ["anna="]);
}
