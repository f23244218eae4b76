//! A supervisor who is limited to a team has only the handsets of its users.

use cms::EventFilter;
use common::wire::teams::TeamSettings;

use super::*;

/// `ann` is in the supervisor's team and has the first handset. `cy` is not, and has the second.
async fn with_supervisor() -> (Depot, Access) {
    let depot = Depot::new().await;
    let mut team = TeamSettings::default();
    team.name = Some("Station 1".into());
    depot.make(Operation::AddTeam(team)).await;
    depot.make(Operation::MoveToTeam { team: "Station 1".into(), users: vec!["ann".into()] }).await;
    depot.switch_on("ann", ONE).await;
    depot.switch_on("cy", TWO).await;
    let grant = Grant { role: Role::Supervisor, user: None, ..grant_for("") };
    let secret = commit!(depot.world.operator, issue_limited_token(&grant, &["Station 1".to_owned()])).unwrap();
    let supervisor = depot.world.cms.by_token(&secret).await.unwrap().unwrap();
    (depot, supervisor)
}

#[tokio::test]
async fn lists_exports_and_counts_follow_the_limit() {
    let (depot, supervisor) = with_supervisor().await;
    depot.make(label("352099014000014", "Spare")).await;
    assert_eq!(listed_for(&supervisor, &ListQuery::default()).await, ["one ann"]);
    let export = supervisor.export_handsets(HandsetFilter::All, &ListQuery::default()).await.unwrap();
    assert_eq!(String::from_utf8(export).unwrap().lines().count(), 2);
    let reach = supervisor.reach(FIRE, &ReachQuery::default()).await.unwrap();
    assert_eq!(reach.counts.sentence(), "Fetched by 1 of 1 radio.");
}

#[tokio::test]
async fn anyone_can_narrow_lists_and_counts_to_a_team() {
    let (depot, _) = with_supervisor().await;
    let operator = &depot.world.operator;
    assert_eq!(listed_for(operator, &ListQuery::default().with_team(Some("station 1"))).await, ["one ann"]);
    let mut query = ReachQuery::default();
    query.team = Some("Station 1".into());
    assert_eq!(operator.reach(FIRE, &query).await.unwrap().counts.radios(), 1);
}

#[tokio::test]
async fn another_teams_handset_is_forbidden_even_if_an_own_user_has_named_it() {
    let (depot, supervisor) = with_supervisor().await;
    depot.switch_on("ann", TWO).await;
    assert_eq!(outcome(supervisor.handset(FIRE, TWO).await), "forbidden");
    for operation in [block(TWO), unblock(TWO), remove(TWO), give(TWO, "ann"), give(ONE, "cy")] {
        assert_eq!(outcome(plan_as(&supervisor, operation.clone()).await), "forbidden", "{operation:?}");
    }
    let plan = plan_as(&supervisor, import(&format!("{TWO},ann"))).await.unwrap();
    assert_obstacle(&plan.preview, "is not the handset of a user in your teams");
}

#[tokio::test]
async fn users_of_other_teams_who_have_named_a_handset_are_not_shown() {
    let (depot, supervisor) = with_supervisor().await;
    depot.switch_on("cy", ONE).await;
    assert_eq!(supervisor.handset(FIRE, ONE).await.unwrap().other_users, [""; 0]);
}

#[tokio::test]
async fn a_handset_never_seen_is_reported_with_its_user() {
    let (_depot, supervisor) = with_supervisor().await;
    assert_refused(plan_as(&supervisor, block("352099014000014")).await, "Say whose");
    make_as(&supervisor, block_with("352099014000014", |report| report.user = Some("ann".into()))).await;
}

#[tokio::test]
async fn history_and_undo_follow_the_limit() {
    let (depot, supervisor) = with_supervisor().await;
    let own = depot.make(remove(ONE)).await;
    let foreign = depot.make(block(TWO)).await;
    let filter = EventFilter { topic: Some("handset".into()), ..EventFilter::default() };
    let events = supervisor.events(&filter, &ListQuery::default()).await.unwrap().rows;
    assert_eq!(Vec::from_iter(events.iter().map(|event| (&*event.action, &*event.subject))), [("removed", ONE)]);
    assert_eq!(outcome(plan_as(&supervisor, undo(foreign)).await), "forbidden");
    make_as(&supervisor, undo(own)).await;
}

#[tokio::test]
async fn a_change_set_with_another_teams_handset_in_it_cannot_be_undone() {
    let (depot, supervisor) = with_supervisor().await;
    let both = depot.make(Operation::BlockHandsets(LostReport::new(vec![ONE.into(), TWO.into()]))).await;
    assert_eq!(outcome(plan_as(&supervisor, undo(both)).await), "forbidden");
}

#[tokio::test]
async fn the_removal_of_an_own_user_is_undone_with_their_handset() {
    let (depot, supervisor) = with_supervisor().await;
    let removal = make_as(&supervisor, Operation::RemoveUsers { users: vec!["ann".into()] }).await;
    make_as(&supervisor, undo(removal)).await;
    assert_eq!(depot.listed().await, ["one ann", "two cy"]);
}
