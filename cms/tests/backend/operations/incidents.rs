//! Incident groups, which supervisors make and which end by themselves.

use common::address::Address;
use common::role::Role;
use common::wire::fleet::{Operation, Request};
use common::wire::schedule::IncidentGroup;

use super::stations::{incident, move_to};
use super::{Fleet, id, join, undo};
use crate::support::{Doc, FIRE, assert_has, assert_obstacle, assert_refused, ignore_progress, outcome};

fn flood() -> Operation {
    incident("Flood", &["One"], &["ann"])
}

fn end_flood() -> Operation {
    Operation::RemoveGroup { group: "flood".into() }
}

impl Fleet {
    /// Reports a group's emergency status, as an MCPTT server does.
    async fn report(&self, group: &str, status: &str) {
        let server = self.world.actor(Role::Server).await;
        let stored = server.served(&Address::of_group(&id(group))).await.unwrap();
        let doc = Doc { usage: stored.info.usage().unwrap(), address: stored.info.address, body: stored.body };
        doc.set("list-service/live-state/emergency-status", status).put(&server).await.unwrap();
    }
}

#[tokio::test]
async fn a_supervisor_makes_one_and_at_its_end_it_leaves_every_profile() {
    for fleet in Fleet::stations_in_both_releases().await {
        let before = fleet.all_text().await;
        let supervisor = fleet.world.actor(Role::Supervisor).await;
        fleet.make_as(&supervisor, fleet.timed(incident("Flood", &["One", "Two"], &["ann"]), 0, 6)).await;
        fleet.make_as(&supervisor, Request::new(FIRE, join("flood", &["cy"]))).await;
        assert_eq!(fleet.members("flood").await, ["ann=Ann", "dee=Dee", "eve=Eve", "fay=Fay", "cy=Cy"]);
        assert_eq!(fleet.radio("fay").await, "flood help-2 talk-2 ! help-2");
        assert_eq!(fleet.pass(6).await, 1);
        assert_eq!((fleet.all_text().await, fleet.scheduled().await), (before, Vec::new()));
    }
}

#[tokio::test]
async fn it_starts_from_a_groups_settings_without_what_only_one_group_can_have() {
    let fleet = Fleet::stations().await;
    let values = [
        ("list-service/on-network-group-priority", "77"),
        ("list-service/off-network-ProSe-layer-2-group-id", "00A001"),
        ("list-service/off-network-IP-multicast-address", "233.252.0.1"),
    ];
    fleet.make(fleet.form(&Address::of_group(&id("help-2")), &values).await).await;
    fleet.make_timed(incident("Flöod #2", &["Two"], &[]), 0, 6).await;
    let group = fleet.read(&Address::of_group(&id("flood-2"))).await.1;
    assert_has(group.text(), &[">77<", ">Flöod #2<"]);
    assert!(["00A001", "233.252", "help-2"].iter().all(|own| !group.text().contains(own)), "{}", group.text());
}

#[tokio::test]
async fn its_members_follow_moves_but_those_who_were_named_stay() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(incident("Flood", &["One"], &["eve"]), 0, 6).await;
    fleet.make(move_to("Two", &["dee", "eve"])).await;
    fleet.make(move_to("One", &["fay"])).await;
    assert_eq!(fleet.members("flood").await, ["eve=Eve", "fay=Fay"]);
}

#[tokio::test]
async fn one_that_is_scheduled_starts_with_whoever_is_in_the_teams_then() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(flood(), 1, 2).await;
    fleet.make_timed(flood(), 1, 3).await;
    fleet.make(move_to("Two", &["dee"])).await;
    fleet.pass(1).await;
    assert_eq!(fleet.radio("eve").await, "flood flood-2 help-1 talk-1 ! help-1");
    assert_eq!(fleet.members("flood").await, ["ann=Ann", "eve=Eve"]);
}

#[tokio::test]
async fn it_does_not_end_in_an_emergency_and_ends_by_itself_afterwards() {
    let fleet = Fleet::stations().await;
    let made = fleet.make_timed(flood(), 0, 1).await;
    let planned_in_calm = fleet.plan(end_flood()).await.unwrap();
    fleet.report("flood", "emergency").await;
    let applied = fleet.world.operator.apply(planned_in_calm, "", &ignore_progress).await;
    assert_refused(applied, "someone else has just reported an emergency");
    for operation in [end_flood(), undo(made), Operation::RunEntry { id: 1 }] {
        assert_obstacle(&fleet.plan(operation).await.unwrap().preview, "Flood is in an emergency");
    }
    assert_eq!([fleet.pass(1).await, fleet.pass(1).await], [1, 0]);
    assert_has(&fleet.scheduled().await[0], &["held: Flood is in an emergency"]);
    fleet.report("flood", "imminent-peril").await;
    assert_eq!((fleet.pass(0).await, fleet.radio("ann").await), (0, "flood north ! north".into()));
    fleet.report("flood", "none").await;
    assert_eq!((fleet.pass(0).await, fleet.radio("ann").await), (1, "north ! north".into()));
}

#[tokio::test]
async fn its_end_is_held_while_emergency_calls_go_to_it() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(flood(), 0, 1).await;
    fleet.make(fleet.form(&fleet.profile("dee"), &[(&fleet.emergency("uri-entry"), &id("flood"))]).await).await;
    fleet.pass(1).await;
    assert_has(&fleet.scheduled().await[0], &["held: ", "Emergency calls go to this group"]);
}

#[tokio::test]
async fn a_supervisor_extends_renames_and_ends_it_but_cannot_make_it_last() {
    let fleet = Fleet::stations().await;
    let supervisor = &fleet.world.actor(Role::Supervisor).await;
    let plan = async |operation| supervisor.plan_request(Request::new(FIRE, operation), &ignore_progress).await;
    let rename = |group: &str| Operation::RenameGroup { group: group.into(), name: Some("Storm".into()), id: None };
    fleet.make_timed(flood(), 0, 1).await;
    fleet.make_as(supervisor, fleet.timed(Operation::ExtendIncidentGroup { group: "flood".into() }, 0, 5)).await;
    assert_eq!(fleet.pass(4).await, 0);
    let renamed = fleet.make_as(supervisor, Request::new(FIRE, rename("flood"))).await;
    assert_eq!(fleet.scheduled().await, ["The incident group Storm ends."]);
    fleet.make_as(supervisor, Request::new(FIRE, undo(renamed))).await;
    assert_eq!(outcome(plan(rename("north")).await), "forbidden");
    assert_refused(
        plan(Operation::CancelEntry { id: 1 }).await,
        "Only an administrator can make an incident group last",
    );
    let ended = fleet.make_as(supervisor, Request::new(FIRE, end_flood())).await;
    assert_eq!((fleet.scheduled().await.len(), fleet.radio("dee").await), (0, "help-1 talk-1 ! help-1".into()));
    fleet.make_as(supervisor, Request::new(FIRE, undo(ended))).await;
    assert_eq!(fleet.scheduled().await, ["The incident group Flood ends."]);
    assert_eq!(fleet.sources("dee").await, "flood:team help-1:team talk-1:team ! help-1:team");
}

#[tokio::test]
async fn an_administrator_can_make_it_last_and_its_teams_then_keep_it() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(flood(), 0, 1).await;
    fleet.make(Operation::CancelEntry { id: 1 }).await;
    fleet.make(move_to("One", &["fay"])).await;
    assert_eq!((fleet.pass(1).await, fleet.radio("fay").await), (0, "flood help-1 talk-1 ! help-1".into()));
}

#[tokio::test]
async fn undoing_its_start_removes_it_even_after_others_have_joined() {
    let fleet = Fleet::stations().await;
    let before = fleet.all_text().await;
    let supervisor = &fleet.world.actor(Role::Supervisor).await;
    let made = fleet.make_as(supervisor, fleet.timed(flood(), 0, 1)).await;
    fleet.make(join("flood", &["cy"])).await;
    fleet.make_as(supervisor, Request::new(FIRE, undo(made))).await;
    assert_eq!((fleet.all_text().await, fleet.scheduled().await), (before, Vec::new()));
}

#[tokio::test]
async fn it_needs_a_name_and_an_end() {
    let fleet = Fleet::stations().await;
    assert_refused(fleet.plan(flood()).await, "needs an end");
    assert_refused(fleet.plan_request(fleet.timed(incident(" ", &["One"], &[]), 0, 1)).await, "needs a name");
    let extension = fleet.timed(Operation::ExtendIncidentGroup { group: "north".into() }, 0, 1);
    assert_refused(fleet.plan_request(extension).await, "North is no incident group");
}

#[tokio::test]
async fn a_tokens_entry_changes_a_group_that_has_a_live_state_and_keeps_that() {
    let fleet = Fleet::stations().await;
    fleet.make_as(&fleet.world.actor(Role::Supervisor).await, fleet.timed(join("south", &["ann"]), 1, 0)).await;
    fleet.report("south", "emergency").await;
    assert_eq!((fleet.pass(1).await, fleet.radio("ann").await), (1, "north south ! north".into()));
    assert_eq!(fleet.world.operator.live_state(&id("south")).await.unwrap().1.emergency.unwrap(), "emergency");
}

#[tokio::test]
async fn its_end_leaves_a_later_one_with_the_same_id_on_the_schedule() {
    let fleet = Fleet::stations().await;
    let mut group = IncidentGroup::default();
    group.id = Some("flood".into());
    fleet.make_timed(Operation::AddIncidentGroup(group.clone()), 5, 6).await;
    fleet.make_timed(Operation::AddIncidentGroup(group), 0, 1).await;
    assert_eq!([fleet.pass(1).await, fleet.pass(4).await], [1, 1]);
    assert_eq!(fleet.scheduled().await, ["The incident group flood ends."]);
}
