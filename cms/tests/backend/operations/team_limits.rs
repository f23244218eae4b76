//! A supervisor who is limited to some teams sees and changes only their users.

use cms::{Access, EventFilter, Plan, Result};
use common::address::Address;
use common::change::membership::MemberChange;
use common::role::Role;
use common::usage::{GROUP, USER_PROFILE};
use common::wire::checks::Repair;
use common::wire::fleet::{NewUser, Operation, Request};
use common::wire::records::ListQuery;
use common::wire::task::{Selection, Task};
use common::wire::teams::NO_TEAM;

use super::stations::{add_team, incident, move_to, set_team};
use super::{Fleet, id, join, leave, listed, remove_user, repair, roster, strings, task, undo};
use crate::support::{
    Doc, FIRE, HERE, PASSWORD, assert_has, assert_not_found, assert_obstacle, assert_refused, commit, grant,
    ignore_progress, outcome,
};

async fn plan(access: &Access, operation: Operation) -> Result<Plan> {
    access.plan_request(Request::new(FIRE, operation), &ignore_progress).await
}

/// Has everyone in South, and a supervisor of One.
async fn shared_group() -> (Fleet, Access) {
    let fleet = Fleet::stations().await;
    fleet.make(join("south", &["dee", "fay"])).await;
    let supervisor = fleet.supervisor_of(&["One"]).await;
    (fleet, supervisor)
}

#[track_caller]
fn assert_names_no_other(text: &str) {
    for other in ["fay", "ann", "bob", "cy"] {
        let capitalised = common::text::capitalised(other);
        assert!(!text.contains(&format!("{other}@")) && !text.contains(&capitalised), "{other} is in {text}");
    }
}

#[tokio::test]
async fn no_read_shows_a_user_of_another_team_or_of_none() {
    let (fleet, supervisor) = shared_group().await;
    fleet.make(leave("help-2", &["fay"])).await;
    fleet.make(leave("help-1", &["eve"])).await;
    fleet.make_timed(join("north", &["dee", "fay"]), 1, 0).await;
    fleet.make_timed(move_to("Two", &["ann"]), 0, 1).await;
    let all = &ListQuery::default();
    let south = Address::of_group(&id("south"));
    let events = supervisor.all_events(&EventFilter::default(), all).await.unwrap();
    let mut revisions = Vec::new();
    for event in events.iter().filter(|event| event.topic == "document") {
        revisions.push(supervisor.revision(event.id).await.unwrap().body);
    }
    let references = supervisor.references(FIRE, &id("south"), 0).await.unwrap().rows;
    let mut archive =
        zip::ZipArchive::new(std::io::Cursor::new(supervisor.export_archive(FIRE).await.unwrap())).unwrap();
    let files = (0..archive.len()).map(|index| std::io::read_to_string(archive.by_index(index).unwrap()).unwrap());
    for text in [
        String::from_iter(files),
        String::from_utf8(supervisor.export_roster(all).await.unwrap()).unwrap(),
        format!("{:?}", supervisor.documents(&USER_PROFILE, all).await.unwrap()),
        format!("{:?}", supervisor.user_records(FIRE).await.unwrap()),
        format!("{:?}", supervisor.members(&id("south"), all).await.unwrap()),
        format!("{:?}", supervisor.schedule(FIRE).await.unwrap()),
        format!("{:?}", Vec::from_iter(references.iter().map(|place| &place.document))),
        format!("{events:?}"),
        format!("{revisions:?}"),
        supervisor.document(&south).await.unwrap().body,
        supervisor.served(&south).await.unwrap().body,
    ] {
        assert!(text.to_lowercase().contains("dee"), "{text}");
        assert_names_no_other(&text);
    }
    assert_eq!(listed(&supervisor.findings(FIRE).await.unwrap()), ["danger not-a-member help-1"]);
}

#[tokio::test]
async fn counts_and_filters_stop_at_the_limit() {
    let (fleet, supervisor) = shared_group().await;
    let counts = supervisor.document_counts().await.unwrap();
    assert_eq!(counts.iter().find(|(_, kind, _)| kind == fleet.release.profile().kind).unwrap().2, 2);
    assert_eq!(supervisor.template_counts().await.unwrap(), [(FIRE.into(), "Default".into(), 2)]);
    let groups = supervisor.group_records(FIRE).await.unwrap();
    assert_eq!(groups.iter().find(|group| group.name == "South").unwrap().member_count, 1);
    let south = ListQuery { search: "south".into(), ..ListQuery::default() };
    assert_eq!(supervisor.documents(&GROUP, &south).await.unwrap().rows[0].detail, "1 member from your teams");
    let teams = supervisor.teams(FIRE).await.unwrap();
    assert_eq!(
        Vec::from_iter(teams.iter().map(|team| (team.user_count, team.groups.len()))),
        [(Some(2), 1), (None, 0)]
    );
    let other_team = ListQuery::default().with_team(Some("Two"));
    assert_eq!(supervisor.documents(&USER_PROFILE, &other_team).await.unwrap().total, 0);
    let before = supervisor.writes_by_day(1).await.unwrap();
    fleet.make(leave("south", &["fay"])).await;
    assert_eq!(supervisor.writes_by_day(1).await.unwrap(), before);
    assert_eq!(supervisor.recent_change_sets(1).await.unwrap()[0].1, 2);
}

#[tokio::test]
async fn another_user_is_forbidden_whether_or_not_they_exist() {
    let (fleet, supervisor) = shared_group().await;
    let revision = fleet.world.operator.document(&fleet.profile("fay")).await.unwrap().info.revision;
    assert_eq!(outcome(supervisor.revision(revision).await), "forbidden");
    for user in ["fay", "ann", "nobody"] {
        let profile = &fleet.profile(user);
        let doc = Doc { address: profile.clone(), ..Doc::new(fleet.release.profile(), FIRE, &id(user)) };
        for (what, result) in [
            outcome(supervisor.document(profile).await),
            outcome(supervisor.served(profile).await),
            outcome(supervisor.directory(profile).await),
            outcome(supervisor.user(&id(user)).await),
            outcome(supervisor.origins(FIRE, user).await),
            outcome(supervisor.memberships(FIRE, &id(user)).await),
            outcome(supervisor.has_alias_grant(&id(user)).await),
            outcome(supervisor.acknowledgements(profile).await),
            outcome(doc.put(&supervisor).await),
            outcome(doc.write(&supervisor).await),
            outcome(doc.delete(&supervisor).await),
            outcome(commit!(supervisor, set_user_disabled(&id(user), true))),
            outcome(commit!(supervisor, register_user(FIRE, &id(user)))),
            outcome(commit!(supervisor, delete_user(&id(user)))),
        ]
        .into_iter()
        .enumerate()
        {
            assert_eq!(result, "forbidden", "{user}, call {what}");
        }
    }
}

#[tokio::test]
async fn no_operation_reaches_another_user_or_what_all_teams_share() {
    let (fleet, supervisor) = shared_group().await;
    let priority = Some([("user-priority".to_owned(), "9".to_owned())].into());
    let changes = vec![MemberChange { group: id("south"), user: "fay".into(), details: priority }];
    let selection = Selection::These(vec![fleet.profile("fay")]);
    let by_others = [
        fleet.make(join("north", &["dee", "fay"])).await,
        fleet.make(Operation::RenameUser { user: "fay".into(), name: Some("Faye".into()), id: None }).await,
        fleet.make(task(Task::SetMembers { changes: changes.clone() })).await,
        fleet.make(set_team("Two", &[], "help-2")).await,
        fleet.make_timed(join("talk-1", &["fay"]), 1, 0).await,
    ];
    let operations = [
        join("talk-1", &["fay"]),
        join("talk-1", &["tel:+15555550100"]),
        leave("south", &["fay"]),
        remove_user("ann"),
        Operation::DisableUsers { users: strings(&["fay"]) },
        Operation::RenameUser { user: "fay".into(), name: Some("F".into()), id: None },
        task(Task::SetMembers { changes }),
        task(Task::UseTemplate { selection, template: "Default".into(), reset: true }),
        fleet.form(&fleet.profile("ann"), &[("ProfileName", "Mine")]).await,
        fleet.form(&fleet.profile("fay"), &[("ProfileName", "Mine")]).await,
        fleet.form(&fleet.template(), &[("ProfileName", "Mine")]).await,
        add_team("Three", &[], ""),
        set_team("Two", &[], "north"),
        Operation::RemoveTeam { team: "One".into() },
        move_to("One", &["fay"]),
        move_to("Two", &["ann"]),
        Operation::CancelEntry { id: 1 },
        Operation::RunEntry { id: 1 },
    ];
    for operation in operations.into_iter().chain(by_others.map(undo)) {
        assert_eq!(outcome(plan(&supervisor, operation.clone()).await), "forbidden", "{operation:?}");
    }
    let for_others = fleet.timed(incident("Flood", &["Two"], &[]), 0, 1);
    assert_eq!(outcome(supervisor.plan_request(for_others, &ignore_progress).await), "forbidden");
    let unlimited_plan = fleet.plan(join("talk-1", &["fay"])).await.unwrap();
    assert_eq!(outcome(supervisor.apply(unlimited_plan, "", &ignore_progress).await), "forbidden");
}

#[tokio::test]
async fn their_own_users_are_theirs_to_change_and_to_undo() {
    let (fleet, supervisor) = shared_group().await;
    let contact = [("Common/PrivateCall/PrivateCallList/PrivateCallURI[1]/uri-entry", &*id("dee"))];
    fleet.make(fleet.form(&fleet.profile("fay"), &contact).await).await;
    let before = fleet.all_text().await;
    for operation in [
        join("north", &["dee"]),
        Operation::RenameUser { user: "dee".into(), name: Some("Di".into()), id: None },
        Operation::RenameUser { user: "dee".into(), name: None, id: Some("di".into()) },
        Operation::DisableUsers { users: strings(&["dee"]) },
        Operation::AddUser(NewUser::new("gus")),
        roster("mcptt_id,name\nhal,Hal\neve,Evie"),
        set_team("One", &["north"], "south"),
        remove_user("dee"),
    ] {
        let planned = plan(&supervisor, operation.clone()).await.unwrap();
        assert_names_no_other(&format!("{:?} {:?}", planned.preview, planned.consequences));
        let change_set = supervisor.apply(planned, "", &ignore_progress).await.unwrap();
        assert_ne!(fleet.all_text().await, before, "{operation:?}");
        fleet.make_as(&supervisor, Request::new(FIRE, undo(change_set))).await;
    }
    assert_eq!(supervisor.user_records(FIRE).await.unwrap().len(), 2);
    assert_eq!(fleet.radio("dee").await, "help-1 south talk-1 ! help-1");
}

#[tokio::test]
async fn they_take_in_a_user_without_a_team_and_hand_one_over_for_good() {
    let (fleet, supervisor) = shared_group().await;
    assert_eq!(supervisor.users_without_team(FIRE, "an").await.unwrap()[0].title(), "Ann");
    fleet.make_as(&supervisor, Request::new(FIRE, move_to("One", &["ann"]))).await;
    fleet.make_as(&supervisor, Request::new(FIRE, roster("mcptt_id,team\nbob,One"))).await;
    fleet.make_as(&supervisor, Request::new(FIRE, move_to(NO_TEAM, &["bob"]))).await;
    let handed_over = fleet.make_as(&supervisor, Request::new(FIRE, move_to("Two", &["dee"]))).await;
    assert_eq!(outcome(supervisor.document(&fleet.profile("ann")).await), "ok");
    assert_eq!(outcome(supervisor.document(&fleet.profile("dee")).await), "forbidden");
    assert_eq!(outcome(plan(&supervisor, undo(handed_over)).await), "forbidden");
}

#[tokio::test]
async fn a_user_whom_they_lend_comes_back_and_their_incident_group_ends_for_all() {
    let (fleet, supervisor) = shared_group().await;
    fleet.make_as(&supervisor, fleet.timed(move_to("Two", &["dee"]), 0, 1)).await;
    fleet.make_as(&supervisor, fleet.timed(incident("Flood", &["One"], &[]), 0, 2)).await;
    let other = fleet.supervisor_of(&["Two"]).await;
    fleet.make_as(&other, Request::new(FIRE, join("flood", &["fay"]))).await;
    assert_eq!(outcome(plan(&other, Operation::RemoveGroup { group: "flood".into() }).await), "forbidden");
    fleet.pass(2).await;
    assert_eq!((fleet.scheduled().await, fleet.team_of("dee").await), (Vec::new(), "One".into()));
    assert_eq!(fleet.radio("fay").await, "help-2 south talk-2 ! help-2");
}

#[tokio::test]
async fn a_roster_names_the_rows_that_are_not_theirs() {
    let (fleet, supervisor) = shared_group().await;
    for (row, cause) in [
        ("fay,One", "is in another team"),
        ("ann,", "none of your teams"),
        ("gus,Two", "none of your teams"),
        ("gus,Three", "There is no team “Three”"),
    ] {
        let preview = plan(&supervisor, roster(&format!("mcptt_id,team\n{row}"))).await.unwrap().preview;
        assert_obstacle(&preview, cause);
    }
    let of_both = fleet.supervisor_of(&["One", "Two"]).await;
    assert_refused(plan(&of_both, Operation::AddUser(NewUser::new("gus"))).await, "one of your teams: One, Two");
}

#[tokio::test]
async fn a_repair_mends_only_their_users() {
    let (fleet, supervisor) = shared_group().await;
    fleet.make(leave("help-2", &["fay"])).await;
    fleet.make(leave("help-1", &["eve"])).await;
    fleet.make_as(&supervisor, Request::new(FIRE, repair(&[Repair::AddMembers]))).await;
    assert_eq!(fleet.trouble().await, ["danger not-a-member help-2"]);
}

#[tokio::test]
async fn a_plan_is_refused_once_its_user_has_moved_away() {
    let (fleet, supervisor) = shared_group().await;
    fleet.make(add_team("Same", &["talk-1"], "help-1")).await;
    let planned = plan(&supervisor, join("north", &["dee"])).await.unwrap();
    fleet.make(move_to("Same", &["dee"])).await;
    assert_refused(supervisor.apply(planned, "", &ignore_progress).await, "someone else has just changed a team");
}

#[tokio::test]
async fn a_limit_outlives_its_team_and_never_passes_to_a_namesake() {
    let (fleet, supervisor) = shared_group().await;
    let removal = Operation::RemoveTeam { team: "One".into() };
    assert_has(&fleet.plan(removal.clone()).await.unwrap().preview.notes.join(" "), &["limited to this team"]);
    fleet.make(removal).await;
    fleet.make(roster("mcptt_id,team\ndee,One")).await;
    assert_eq!(supervisor.user_records(FIRE).await.unwrap(), []);
    let token = supervisor.principal().token.as_ref().unwrap();
    assert_eq!(fleet.world.operator.token_teams(token).await.unwrap(), Some(Vec::new()));
}

#[tokio::test]
async fn limiting_an_account_ends_its_sessions_and_suits_only_some_roles() {
    let fleet = Fleet::stations().await;
    let operator = &fleet.world.operator;
    let one = &strings(&["one"]);
    fleet.world.add_account("lead", Role::Viewer, Some(FIRE)).await;
    let session = fleet.world.cms.sign_in("lead", PASSWORD, HERE).await.unwrap();
    commit!(operator, set_account_teams("lead", one)).unwrap();
    assert!(fleet.world.cms.by_session(&session).await.unwrap().is_none());
    assert_eq!(operator.account_teams("lead").await.unwrap().unwrap(), ["One"]);
    assert_not_found(commit!(operator, set_account_teams("lead", &strings(&["Nine"]))), "team “Nine”");
    assert_refused(
        commit!(operator, issue_limited_token(&grant(Role::OrgAdmin, FIRE), one)),
        "Only a supervisor or a viewer",
    );
    let supervisor = fleet.supervisor_of(&["One"]).await;
    assert_eq!(outcome(commit!(supervisor, set_account_teams("lead", &[]))), "forbidden");
    commit!(operator, set_account_teams("lead", &[])).unwrap();
    assert_eq!(operator.account_teams("lead").await.unwrap(), None);
}

#[tokio::test]
async fn their_incident_group_gives_them_no_right_to_undo_what_others_did_to_it() {
    let (fleet, supervisor) = shared_group().await;
    fleet.make_as(&supervisor, fleet.timed(incident("Flood", &["One"], &[]), 0, 2)).await;
    let moved =
        fleet.make(Operation::RenameGroup { group: "flood".into(), name: None, id: Some("storm".into()) }).await;
    let removed = fleet.make(Operation::RemoveTeam { team: "One".into() }).await;
    for change_set in [moved, removed] {
        assert_eq!(outcome(plan(&supervisor, undo(change_set)).await), "forbidden");
    }
}

#[tokio::test]
async fn they_cannot_keep_a_borrowed_user_but_can_send_them_home() {
    let (fleet, supervisor) = shared_group().await;
    fleet.make_timed(move_to("One", &["fay"]), 0, 2).await;
    let for_longer = fleet.timed(move_to("One", &["fay"]), 0, 3);
    let others = [move_to("One", &["fay"]), move_to(NO_TEAM, &["fay"]), Operation::CancelEntry { id: 1 }];
    for request in others.map(|operation| Request::new(FIRE, operation)).into_iter().chain([for_longer]) {
        assert_refused(supervisor.plan_request(request, &ignore_progress).await, "Fay is only lent by Two");
    }
    fleet.make_as(&supervisor, Request::new(FIRE, Operation::RunEntry { id: 1 })).await;
    assert_eq!(fleet.team_of("fay").await, "Two");
}

#[tokio::test]
async fn they_can_undo_their_own_scheduling() {
    let (fleet, supervisor) = shared_group().await;
    let scheduled = fleet.make_as(&supervisor, fleet.timed(join("north", &["dee"]), 1, 0)).await;
    fleet.make_as(&supervisor, Request::new(FIRE, undo(scheduled))).await;
    assert_eq!(fleet.scheduled().await, [""; 0]);
}

#[tokio::test]
async fn they_cannot_reach_a_removed_users_history_by_taking_the_id() {
    let (fleet, supervisor) = shared_group().await;
    for user in ["fay", "ann"] {
        fleet.make(remove_user(user)).await;
        let rename = Operation::RenameUser { user: "dee".into(), name: None, id: Some(user.into()) };
        for operation in [Operation::AddUser(NewUser::new(user)), rename] {
            assert_refused(plan(&supervisor, operation).await, "was the ID of a user outside your teams");
        }
    }
}

#[tokio::test]
async fn a_groups_live_state_has_the_emergency_without_another_teams_user() {
    let (fleet, supervisor) = shared_group().await;
    let south = Address::of_group(&id("south"));
    let server = fleet.world.actor(Role::Server).await;
    let group = Doc { usage: &GROUP, body: server.served(&south).await.unwrap().body, address: south.clone() };
    let mut reported = group.set("list-service/live-state/emergency-status", "emergency");
    for path in ["emergency-status/@set-by", "affiliation[1]/@uri"] {
        reported = reported.set(&format!("list-service/live-state/{path}"), &id("fay"));
    }
    reported.put(&server).await.unwrap();
    let seen = supervisor.served(&south).await.unwrap().body;
    assert_has(&seen, &[">emergency<"]);
    assert_names_no_other(&seen);
}
