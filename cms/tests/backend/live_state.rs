//! A group's live state, which an MCPTT server reports and which is kept apart from the group's configuration.

use cms::{EventFilter, Precondition};
use common::role::Role;
use common::wire::records::ListQuery;

use crate::support::{Doc, World, import_of, outcome, run};

fn group() -> Doc {
    Doc::group("engine", &["unit-1"])
}

fn in_emergency() -> Doc {
    group().set("list-service/live-state/emergency-status", "emergency")
}

struct Reported {
    world: World,
    server: cms::Access,
    /// The configuration's ETag comes first, and then that of each report.
    etags: Vec<String>,
}

/// Stores the group, and has a server report three times: a call begins, ends and begins again.
async fn reported() -> Reported {
    let world = World::new().await;
    let server = world.actor(Role::Server).await;
    let mut etags = vec![group().put(&world.operator).await.unwrap().etag];
    for ongoing in ["true", "false", "true"] {
        let report = in_emergency().set("list-service/live-state/call-ongoing", ongoing);
        let at_last_version = Precondition::at_version(etags.last().map(String::as_str));
        let etag = report.put_if(&server, &at_last_version).await.unwrap().etag;
        let served = server.served(&report.address).await.unwrap();
        assert_eq!((served.body, &served.info.etag), (report.body, &etag));
        etags.push(etag);
    }
    Reported { world, server, etags }
}

#[tokio::test]
async fn each_report_makes_a_new_version_for_those_who_fetch_the_group() {
    let Reported { world: _world, server, etags } = reported().await;
    assert_eq!(etags.iter().collect::<std::collections::BTreeSet<_>>().len(), 4);
    assert_eq!(outcome(in_emergency().put_if(&server, &Precondition::at_version(Some(&etags[0]))).await), "stale");
}

#[tokio::test]
async fn a_report_cannot_change_the_configuration_and_stays_out_of_its_history() {
    let Reported { world, server, .. } = reported().await;
    assert_eq!(outcome(in_emergency().set("list-service/display-name", "Mine").put(&server).await), "forbidden");
    let search = ListQuery { search: "engine".into(), ..ListQuery::default() };
    let events = async |filter: EventFilter| world.operator.events(&filter, &search).await.unwrap().total;
    assert_eq!(events(EventFilter::default()).await, 1);
    assert_eq!(events(EventFilter { topic: Some("live-state".into()), ..EventFilter::default() }).await, 3);
    assert_eq!(world.operator.document(&group().address).await.unwrap().body, group().body);
}

#[tokio::test]
async fn the_live_state_outlasts_changes_of_the_configuration() {
    let Reported { world, server, etags } = reported().await;
    let group = group();
    let renamed = group.set("list-service/display-name", "Renamed");
    renamed.put_if(&world.operator, &Precondition::at_version(Some(&etags[0]))).await.unwrap();
    let (etag, state) = world.operator.live_state(group.address.owner()).await.unwrap();
    assert!(state.call_ongoing && state.emergency.is_some() && !etags.contains(&etag));
    assert!(server.served(&group.address).await.unwrap().body.contains("Renamed"));
    assert_eq!(world.database.column("SELECT etag FROM live_states").await, [etag]);

    group.put(&world.actor(Role::OrgAdmin).await).await.unwrap();
    assert!(world.operator.live_state(group.address.owner()).await.unwrap().1.emergency.is_some());
}

#[tokio::test]
async fn a_group_that_is_deleted_and_imported_again_has_no_live_state() {
    let Reported { world, server, .. } = reported().await;
    group().delete(&world.operator).await.unwrap();
    assert_eq!(run(&world.operator, import_of("engine.xml", in_emergency().body)).await.notes.len(), 1);
    assert_eq!(server.served(&group().address).await.unwrap().body, group().body);
}
