use cms::{DAY, EventFilter};
use common::role::Role;
use common::wire::records::ListQuery;
use common::wire::task::Task;

use crate::fleet::{bulk, set};
use crate::support::{FIRE, HERE, PASSWORD, World, ignore_progress, import_of, outcome, profile_of, run};

async fn last_change_set(world: &World) -> i64 {
    world.operator.recent_change_sets(1).await.unwrap()[0].0.change_set
}

#[tokio::test]
async fn undo_restores_every_byte_and_can_itself_be_undone() {
    let world = World::with_roster("mcptt_id\na\nb\n").await;
    for task in [
        import_of("r.csv", "mcptt_id,name\na,Renamed\nc,New\n"),
        Task::DeleteUser { mcptt_id: "sip:b@fire.example.org".into() },
    ] {
        let before = world.contents().await;
        run(&world.operator, task).await;
        let after = world.contents().await;
        for expected in [&before, &after] {
            run(&world.operator, Task::Undo { change_set: last_change_set(&world).await }).await;
            assert!(world.contents().await == *expected && before != after);
        }
    }
}

#[tokio::test]
async fn undo_names_and_keeps_what_has_changed_since() {
    let world = World::with_roster("mcptt_id\na\nb\nc\n").await;
    run(&world.operator, bulk("", set("ProfileName", "Mistake"))).await;
    let change_set = last_change_set(&world).await;
    run(&world.operator, import_of("r.csv", "mcptt_id,MaxCalls,ProfileName\nb,7,\nc,,Later\n")).await;
    let undone = run(&world.operator, Task::Undo { change_set }).await;
    assert_eq!(
        undone.notes,
        [
            "c has changed since. The later changes stay, also in: Profile name.",
            "b has changed since. The later changes stay."
        ]
    );
    for (user, name, max_calls) in [("a", "Standard", "3"), ("b", "Standard", "7"), ("c", "Later", "3")] {
        assert_eq!(
            [world.values(user, "ProfileName").await, world.values(user, "Common/MCPTT-group-call/MaxCalls").await],
            [[name], [max_calls]]
        );
    }
}

#[tokio::test]
async fn an_administrator_cannot_undo_another_organisations_change() {
    let world = World::new().await;
    // Each organisation begins with two records, so the railway's first change set is the third record.
    let undo = Task::Undo { change_set: 3 };
    assert_eq!(outcome(world.actor(Role::OrgAdmin).await.plan(undo, &ignore_progress).await), "forbidden");
}

#[tokio::test]
async fn the_log_says_who_when_how_and_why_to_those_who_may_know() {
    let world = World::with_roster("mcptt_id\na\n").await;
    world.wait(DAY);
    world.add_account("lead", Role::Viewer, Some(FIRE)).await;
    for (name, password) in [("lead", "a wrong guess"), ("nobody", PASSWORD), ("lead", PASSWORD)] {
        drop(world.cms.sign_in(name, password, HERE).await);
    }
    let log = async |access: &cms::Access, filter: EventFilter| -> Vec<String> {
        let events = access.all_events(&filter, &ListQuery::default()).await.unwrap();
        events
            .iter()
            .map(|event| format!("{} {} {} {} {}", event.actor, event.channel, event.topic, event.action, event.reason))
            .collect()
    };
    let today = EventFilter { from: Some(world.cms.now()), ..EventFilter::default() };
    assert_eq!(
        log(&world.operator, today.clone()).await,
        ["lead console sign-in signed in ", "lead console sign-in failed to sign in ", "operator cli account created "]
    );
    let supervisor = world.actor(Role::Supervisor).await;
    assert_eq!(log(&supervisor, today).await, [""; 0]);
    assert_eq!(
        log(&supervisor, EventFilter { document: Some(profile_of("a")), ..EventFilter::default() }).await,
        ["operator cli document created a reason"]
    );
}

#[tokio::test]
async fn writes_are_counted_by_the_day() {
    let world = World::with_roster("mcptt_id\na\n").await;
    world.wait(DAY);
    world.add_account("lead", Role::Viewer, Some(FIRE)).await;
    let supervisor = world.actor(Role::Supervisor).await;
    assert_eq!(
        supervisor.writes_by_day(3).await.unwrap().iter().map(|(_, count)| *count).collect::<Vec<_>>(),
        [0, 2, 0]
    );
}
