//! Changes that start and end by themselves, on the injected clock.

use std::sync::Arc;

use cms::{Cms, EventFilter, SignedIn};
use common::role::Role;
use common::wire::fleet::{Operation, Request};
use common::wire::records::{Event, ListQuery};
use common::wire::teams::NO_TEAM;

use super::stations::{HOUR, add_team, incident, move_to, set_team};
use super::{Fleet, add_group, id, join, leave, remove_user, roster, set_defaults, strings, undo};
use crate::support::{Database, FIRE, HERE, PASSWORD, assert_has, assert_not_found, assert_refused, commit};

async fn made_by_the_schedule(cms: &Cms) -> Vec<Event> {
    let filter = EventFilter { topic: Some("schedule".into()), ..EventFilter::default() };
    let mut events = cms.operator().all_events(&filter, &ListQuery::default()).await.unwrap();
    events.retain(|event| event.channel == "schedule");
    events.reverse();
    events
}

#[tokio::test]
async fn a_move_until_monday_ends_with_the_profile_as_it_was() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make(leave("talk-1", &["dee"])).await;
        fleet.make_timed(move_to("Two", &["dee", "ann"]), 0, 48).await;
        assert_eq!(fleet.radio("dee").await, "help-2 talk-2 ! help-2");
        assert_eq!(fleet.scheduled().await, ["Ann and Dee go back to their teams."]);
        assert_eq!(fleet.world.operator.origins(FIRE, "dee").await.unwrap().home_team.unwrap(), "One");
        let entries_of = async |user| fleet.world.operator.schedule_of(FIRE, user).await.unwrap().len();
        assert_eq!([entries_of("dee").await, entries_of("eve").await], [1, 0]);
        assert_eq!(fleet.pass(47).await, 0);
        assert_eq!(fleet.pass(1).await, 1);
        assert_eq!((fleet.radio("dee").await, fleet.team_of("dee").await), ("help-1 ! help-1".into(), "One".into()));
        assert_eq!((fleet.radio("ann").await, fleet.team_of("ann").await), ("north ! north".into(), String::new()));
        assert_eq!(fleet.scheduled().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_start_waits_for_its_time_and_is_logged_under_its_author_and_reason() {
    let fleet = Fleet::stations().await;
    let plan = fleet.plan_request(fleet.timed(join("south", &["ann"]), 1, 2)).await.unwrap();
    assert_has(&plan.consequences.sentences.join(" "), &["scheduled for 1970-01-12T14:46:40Z", "Ann joins South."]);
    fleet.world.operator.apply(plan, "Night cover", &|_, _| ()).await.unwrap();
    assert_eq!(fleet.radio("ann").await, "north ! north");
    fleet.pass(1).await;
    assert_eq!(fleet.radio("ann").await, "north south ! north");
    fleet.pass(1).await;
    assert_eq!(fleet.radio("ann").await, "north ! north");
    let events = made_by_the_schedule(&fleet.world.cms).await;
    let lines =
        events.iter().map(|event| format!("{} {} {}: {}", event.actor, event.action, event.subject, event.reason));
    assert_eq!(
        Vec::from_iter(lines),
        [
            "operator started entry 1: joining sip:south@fire.example.org: Night cover",
            "operator closed entry 1: the end of memberships in sip:south@fire.example.org: Night cover",
        ]
    );
}

#[tokio::test]
async fn an_ending_takes_back_only_what_its_start_gave() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(join("south", &["ann", "bob", "dee", "eve", "fay"]), 0, 2).await;
    fleet.make(join("south", &["dee"])).await;
    fleet.make(leave("south", &["eve"])).await;
    fleet
        .make(fleet.form(&fleet.profile("eve"), &[("OnNetwork/MCPTTGroupInfo/entry[3]/uri-entry", &id("south"))]).await)
        .await;
    fleet.make_timed(join("south", &["fay"]), 0, 3).await;
    fleet.pass(2).await;
    assert_eq!(fleet.members("south").await, ["bob=Bob", "cy=Cy", "dee=Dee", "fay=Fay", "eve=Eve"]);
    fleet.pass(1).await;
    assert_eq!(fleet.members("south").await, ["bob=Bob", "cy=Cy", "dee=Dee", "eve=Eve"]);
}

#[tokio::test]
async fn a_move_for_good_cancels_the_way_back() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(move_to("Two", &["dee", "eve"]), 0, 2).await;
    fleet.make(move_to("Two", &["dee"])).await;
    fleet.pass(2).await;
    assert_eq!([fleet.team_of("dee").await, fleet.team_of("eve").await], ["Two", "One"]);
}

#[tokio::test]
async fn a_short_loan_lies_within_a_long_one_and_a_longer_one_takes_its_place() {
    let fleet = Fleet::stations().await;
    fleet.make(add_team("Three", &[], "north")).await;
    fleet.make_timed(move_to("Two", &["dee", "eve"]), 0, 5).await;
    fleet.make_timed(move_to("Three", &["dee"]), 0, 2).await;
    fleet.make_timed(move_to("Three", &["eve"]), 0, 8).await;
    for (hours, teams) in [(2, ["Two", "Three"]), (3, ["One", "Three"]), (3, ["One", "One"])] {
        fleet.pass(hours).await;
        assert_eq!([fleet.team_of("dee").await, fleet.team_of("eve").await], teams);
    }
}

#[tokio::test]
async fn what_fell_due_during_an_outage_runs_in_order() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(move_to("One", &["ann"]), 4, 0).await;
    fleet.make_timed(move_to("Two", &["ann"]), 1, 3).await;
    fleet.make_timed(join("south", &["ann"]), 2, 0).await;
    assert_eq!(fleet.pass(10).await, 4);
    let order = made_by_the_schedule(&fleet.world.cms)
        .await
        .into_iter()
        .map(|event| event.subject.split(':').next().unwrap().to_owned());
    assert_eq!(Vec::from_iter(order), ["entry 2", "entry 3", "entry 2", "entry 1"]);
    assert_eq!(fleet.radio("ann").await, "help-1 north south talk-1 ! help-1");
}

#[tokio::test(flavor = "multi_thread")]
async fn nodes_that_race_run_each_entry_once() {
    let fleet = Fleet::stations().await;
    for user in ["ann", "dee", "eve", "fay"] {
        fleet.make_timed(join("south", &[user]), 1, 2).await;
    }
    let later = fleet.world.cms.now() + 3 * HOUR;
    let mut runs = Vec::new();
    for _ in 0..3 {
        let node = Cms::open(&fleet.world.database.location).await.unwrap().with_clock(Arc::new(move || later));
        runs.push(tokio::spawn(async move { node.run_due_entries().await.unwrap() }));
    }
    let mut handled = 0;
    for run in runs {
        handled += run.await.unwrap();
    }
    assert_eq!((handled, made_by_the_schedule(&fleet.world.cms).await.len()), (8, 8));
    assert_eq!(fleet.scheduled().await, [""; 0]);
}

#[tokio::test]
async fn a_restored_backup_has_its_teams_and_runs_only_what_had_not_run() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(move_to("Two", &["dee"]), 1, 2).await;
    fleet.pass(1).await;
    let folder = tempfile::tempdir().unwrap();
    fleet.world.cms.back_up(&folder.path().join("backup")).await.unwrap();
    let database = Database::new().await;
    let later = fleet.world.cms.now() + HOUR;
    let restored = Cms::open(&database.location).await.unwrap().with_clock(Arc::new(move || later));
    restored.restore(&folder.path().join("backup")).await.unwrap();
    assert_eq!(restored.operator().teams(FIRE).await.unwrap(), fleet.world.operator.teams(FIRE).await.unwrap());
    assert_eq!(restored.run_due_entries().await.unwrap(), 1);
    assert_eq!(
        restored.operator().origins(FIRE, "dee").await.unwrap(),
        fleet.world.operator.origins(FIRE, "eve").await.unwrap()
    );
}

#[tokio::test]
async fn an_entry_that_would_bring_about_a_danger_is_held_until_someone_decides() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(join("south", &["ann"]), 0, 1).await;
    fleet.make_timed(join("talk-1", &["cy"]), 2, 0).await;
    fleet.make_timed(join("talk-2", &["cy"]), 9, 0).await;
    fleet.make(fleet.form(&fleet.profile("ann"), &[(&fleet.emergency("uri-entry"), &id("south"))]).await).await;
    assert_eq!([fleet.pass(2).await, fleet.pass(1).await], [2, 0]);
    assert_has(&fleet.scheduled().await[0], &["held: It would bring about a danger.", "Ann"]);
    assert_eq!(fleet.radio("ann").await, "north south ! north south");
    assert_eq!(fleet.radio("cy").await, "south talk-1 ! south");
    fleet.make_with(Operation::RunEntry { id: 1 }, |choices| choices.replacement_group = Some("north".into())).await;
    assert_eq!(fleet.radio("ann").await, "north ! north");
    assert_eq!(fleet.scheduled().await, ["Cy joins talk-2."]);
}

#[tokio::test]
async fn an_entry_runs_with_the_rights_that_its_author_has_then() {
    let fleet = Fleet::stations().await;
    let operator = &fleet.world.operator;
    for name in ["disabled", "limited", "kept"] {
        fleet.world.add_account(name, Role::Supervisor, Some(FIRE)).await;
        let session: SignedIn = fleet.world.cms.sign_in(name, PASSWORD, HERE).await.unwrap();
        let access = fleet.world.cms.by_session(&session).await.unwrap().unwrap();
        fleet.make_as(&access, fleet.timed(join("south", &["dee"]), 1, 0)).await;
    }
    let by_token = fleet.world.actor(Role::Supervisor).await;
    fleet.make_as(&by_token, fleet.timed(join("south", &["eve"]), 1, 0)).await;
    commit!(operator, set_account_disabled("disabled", true)).unwrap();
    commit!(operator, set_account_teams("limited", &strings(&["Two"]))).unwrap();
    commit!(operator, revoke_token(by_token.principal().token.as_ref().unwrap())).unwrap();
    fleet.pass(1).await;
    let held = |name: &str| format!("held: {name}, who scheduled it, may no longer make this change.");
    assert_eq!(fleet.scheduled().await, ["disabled", "limited", &by_token.principal().name].map(held));
    assert_eq!(fleet.members("south").await, ["bob=Bob", "cy=Cy", "dee=Dee"]);
}

#[tokio::test]
async fn entries_follow_new_ids_and_go_with_their_users_groups_and_teams() {
    let fleet = Fleet::stations().await;
    fleet.make(add_group("spare", "Spare")).await;
    fleet.make_timed(join("south", &["dee", "eve"]), 1, 0).await;
    fleet.make_timed(join("spare", &["ann"]), 1, 0).await;
    fleet.make_timed(move_to("Two", &["bob"]), 1, 0).await;
    fleet.make_timed(move_to("Two", &["dee"]), 0, 9).await;
    fleet.make(Operation::RenameGroup { group: "south".into(), name: None, id: Some("east".into()) }).await;
    fleet.make(Operation::RenameUser { user: "dee".into(), name: None, id: Some("di".into()) }).await;
    fleet.make(remove_user("eve")).await;
    fleet.make(Operation::RemoveGroup { group: "spare".into() }).await;
    fleet.make(Operation::RemoveTeam { team: "Two".into() }).await;
    assert_eq!(fleet.scheduled().await, ["Dee joins South."]);
    fleet.pass(1).await;
    assert_eq!(fleet.radio("di").await, "east help-1 talk-1 ! help-1");
}

#[tokio::test]
async fn a_cancelled_ending_leaves_the_membership_and_can_be_undone() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(join("south", &["ann"]), 0, 1).await;
    let cancelled = fleet.make(Operation::CancelEntry { id: 1 }).await;
    assert_not_found(fleet.plan(Operation::CancelEntry { id: 1 }).await, "entry 1");
    assert_eq!((fleet.scheduled().await.len(), fleet.radio("ann").await), (0, "north south ! north".into()));
    fleet.make(undo(cancelled)).await;
    assert_eq!(fleet.scheduled().await, ["Ann leaves South."]);
}

#[tokio::test]
async fn undoing_a_start_drops_its_ending_and_undoing_an_ending_holds_it() {
    let fleet = Fleet::stations().await;
    let lent = fleet.make_timed(move_to(NO_TEAM, &["dee"]), 0, 1).await;
    fleet.make(undo(lent)).await;
    assert_eq!((fleet.scheduled().await.len(), fleet.team_of("dee").await), (0, "One".into()));
    fleet.make_timed(join("south", &["ann"]), 0, 1).await;
    fleet.pass(1).await;
    fleet.make(undo(made_by_the_schedule(&fleet.world.cms).await[0].change_set)).await;
    assert_eq!((fleet.pass(1).await, fleet.radio("ann").await), (0, "north south ! north".into()));
    assert_has(&fleet.scheduled().await[0], &["held: Its time has passed, and it was undone."]);
}

#[tokio::test]
async fn times_that_cannot_be_meant_are_refused() {
    let fleet = Fleet::stations().await;
    let ann = || join("south", &["ann"]);
    for (request, cause) in [
        (fleet.timed(ann(), -1, 0), "The start, 1970-01-12T12:46:40Z, has passed"),
        (fleet.timed(ann(), 0, -1), "The end, 1970-01-12T12:46:40Z, has passed"),
        (fleet.timed(ann(), 2, 2), "must come after the start"),
        (fleet.timed(ann(), 0, 10 * 366 * 24 + 1), "the limit of 10 years"),
        (fleet.timed(leave("north", &["bob"]), 0, 1), "cannot be given such a time"),
        (fleet.timed(remove_user("ann"), 1, 0), "cannot be given such a time"),
        (fleet.timed(join("south", &[]), 1, 0), "at least one user"),
    ] {
        assert_refused(fleet.plan_request(request).await, cause);
    }
    for time in [i64::MIN, i64::MAX] {
        let mut request = Request::new(FIRE, ann());
        request.timing.at = Some(time);
        assert_refused(fleet.plan_request(request).await, &time.to_string());
    }
}

#[tokio::test]
async fn teams_entries_and_times_go_up_to_their_limits() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(join("south", &["ann"]), 10 * 366 * 24, 0).await;
    // Copies bring each table to 1,999 rows.
    let copies = "WITH RECURSIVE n (i) AS (SELECT 10 UNION ALL SELECT i + 1 FROM n WHERE i < 2007) INSERT INTO";
    for insert in [
        "schedule SELECT organisation, CAST(i AS TEXT), due_at, details FROM schedule, n",
        "teams SELECT organisation, CAST(i AS TEXT), name_key, details FROM teams, n WHERE id = '1' AND i > 10",
    ] {
        let sql = sqlx::AssertSqlSafe(format!("{copies} {insert}"));
        sqlx::raw_sql(sql).execute(&mut fleet.world.database.connect().await).await.unwrap();
    }
    fleet.make_timed(join("south", &["ann"]), 1, 0).await;
    fleet.make(add_team("Three", &[], "")).await;
    assert_refused(fleet.plan_request(fleet.timed(join("south", &["ann"]), 1, 0)).await, "limit of 2000 entries");
    assert_refused(fleet.plan(add_team("Four", &[], "")).await, "limit of 2000 teams");
}

#[tokio::test]
async fn a_group_that_ends_does_not_become_the_emergency_group_of_a_user_who_had_none() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make(roster("mcptt_id\ngus")).await;
        fleet.make_timed(join("south", &["gus"]), 0, 1).await;
        fleet.make_timed(incident("Flood", &[], &["gus"]), 0, 2).await;
        assert_eq!(fleet.radio("gus").await, "flood south ! ");
        fleet.pass(2).await;
        assert_eq!((fleet.scheduled().await, fleet.radio("gus").await), (Vec::new(), " ! ".into()));
    }
}

#[tokio::test]
async fn a_loan_to_a_team_without_an_emergency_group_leaves_no_trace() {
    for (host, chosen) in [("Three", Some("south")), ("Three", None), (NO_TEAM, Some("south")), (NO_TEAM, None)] {
        let fleet = Fleet::stations().await;
        fleet.make(add_team("Three", &["talk-2"], "")).await;
        fleet.make(set_defaults(Some("north"), None)).await;
        let before = fleet.sources("dee").await;
        let mut loan = fleet.timed(move_to(host, &["dee"]), 0, 1);
        loan.choices.replacement_group = chosen.map(Into::into);
        fleet.make_as(&fleet.world.operator, loan).await;
        fleet.make(set_team("Three", &["talk-2", "help-2"], "")).await;
        assert!(fleet.radio("dee").await.ends_with(&format!("! {}", chosen.unwrap_or("north"))));
        fleet.pass(1).await;
        assert_eq!(fleet.sources("dee").await, before, "{host} {chosen:?}");
    }
}

#[tokio::test]
async fn an_emergency_group_that_a_loan_replaced_is_the_users_own_again_afterwards() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make(fleet.form(&fleet.profile("dee"), &[(&fleet.emergency("uri-entry"), &id("south"))]).await).await;
        let before = fleet.world.operator.origins(FIRE, "dee").await.unwrap();
        let mut loan = fleet.timed(move_to("Two", &["dee"]), 0, 1);
        loan.choices.replace_own_emergency_group = true;
        fleet.make_as(&fleet.world.operator, loan).await;
        assert_eq!(fleet.radio("dee").await, "help-2 south talk-2 ! help-2");
        fleet.pass(1).await;
        assert_eq!(fleet.world.operator.origins(FIRE, "dee").await.unwrap(), before);
    }
}

#[tokio::test]
async fn a_user_who_is_lent_on_still_gets_home_if_the_long_loan_or_its_team_ends_first() {
    for operation in [Operation::RunEntry { id: 1 }, Operation::RemoveTeam { team: "Two".into() }] {
        let fleet = Fleet::stations().await;
        fleet.make(add_team("Three", &[], "north")).await;
        fleet.make_timed(move_to("Two", &["dee"]), 0, 5).await;
        fleet.make_timed(move_to("Three", &["dee"]), 0, 2).await;
        fleet.make(operation).await;
        assert_eq!(fleet.scheduled().await, ["Dee goes back to One."]);
        fleet.pass(2).await;
        assert_eq!(fleet.radio("dee").await, "help-1 talk-1 ! help-1");
    }
}

#[tokio::test]
async fn a_lent_user_whose_removal_is_undone_still_has_a_way_back() {
    let fleet = Fleet::stations().await;
    fleet.make_timed(move_to("Two", &["dee", "eve"]), 0, 1).await;
    let removed = fleet.make(remove_user("dee")).await;
    fleet.pass(1).await;
    fleet.make(undo(removed)).await;
    assert_has(&fleet.scheduled().await[0], &["held: Its time has passed"]);
    fleet.make(Operation::RunEntry { id: 2 }).await;
    assert_eq!(fleet.radio("dee").await, "help-1 talk-1 ! help-1");
}
