//! Groups: who may read them, their members, their live state, and the checks that involve them.

use cms::{EventFilter, Precondition};
use common::change::membership::{Details, MemberChange};
use common::role::Role;
use common::usage::{GROUP, UE_CONFIG};
use common::wire::records::ListQuery;
use common::wire::task::Task;

use crate::support::{Doc, FIRE, RAIL, World, commit, grant, import_of, obstacles, outcome, run};

const ROSTER: &str = "mcptt_id,name,groups\nunit-1,Unit 1,all-units\nunit-2,Unit 2,all-units\n";
const LISTED: &str = "OnNetwork/MCPTTGroupInfo/entry/uri-entry";

fn set_members(group: &Doc, changes: &[(&str, bool)]) -> Task {
    let change = |&(user, joins): &(&str, bool)| MemberChange {
        group: group.address.owner().into(),
        user: user.into(),
        details: joins.then(Details::new),
    };
    Task::SetMembers { changes: changes.iter().map(change).collect() }
}

#[tokio::test]
async fn members_read_their_groups_while_they_are_members() {
    let world = World::new().await;
    let handset = world.actor(Role::User).await;
    let server = world.actor(Role::Server).await;
    let by_token = async |role| {
        world.cms.by_token(&commit!(world.operator, issue_token(&grant(role, RAIL))).unwrap()).await.unwrap().unwrap()
    };
    let guest = by_token(Role::User).await;
    let other_server = by_token(Role::Server).await;
    let group = Doc::group("engine", &["sip:unit-1@FIRE.example.org", "unit-1@rail.example.org"]);
    let reads = async || {
        let mut outcomes = Vec::new();
        for reader in [&handset, &guest, &server, &other_server] {
            outcomes.push(outcome(reader.served(&group.address).await));
        }
        outcomes.join(", ")
    };
    assert_eq!(reads().await, "forbidden, forbidden, not found, forbidden");
    group.put(&world.operator).await.unwrap();
    assert_eq!(reads().await, "ok, ok, ok, forbidden");
    assert_eq!(outcome(handset.members(group.address.owner(), &ListQuery::default()).await), "forbidden");
    for writer in [&handset, &server, &world.actor(Role::Supervisor).await] {
        assert_eq!([outcome(group.noted(1).put(writer).await), outcome(group.delete(writer).await)], ["forbidden"; 2]);
    }
    Doc::group("engine", &["unit-10"]).put(&world.operator).await.unwrap();
    assert_eq!(reads().await, "forbidden, forbidden, ok, forbidden");
}

#[tokio::test]
async fn a_group_without_a_host_belongs_to_whoever_made_it() {
    let world = World::new().await;
    let group = Doc::group("tel:+1-555-0100", &[]);
    let rail = commit!(world.operator, issue_token(&grant(Role::OrgAdmin, RAIL))).unwrap();
    assert_eq!(outcome(group.set("list-service/owner", "nobody").put(&world.operator).await), "unknown domain name");
    group.put(&world.operator).await.unwrap();
    assert_eq!(world.operator.document(&group.address).await.unwrap().info.organisation, FIRE);
    assert_eq!(outcome(group.noted(1).put(&world.cms.by_token(&rail).await.unwrap().unwrap()).await), "forbidden");
    assert_eq!(outcome(Doc::group("g@police.example.org", &[]).put(&world.operator).await), "unknown domain name");

    Doc::group("engine", &["unit-1"]).put(&world.operator).await.unwrap();
    let archive = world.operator.export_archive(FIRE).await.unwrap();
    let copy = World::new().await;
    assert_eq!(run(&copy.operator, import_of("all.zip", archive)).await.created, 2);
    assert_eq!(copy.contents().await, world.contents().await);
}

#[tokio::test]
async fn members_change_in_the_group_and_the_profiles_as_one_change_set() {
    let world = World::with_roster(ROSTER).await;
    let group = Doc::group("engine", &[]);
    group.put(&world.operator).await.unwrap();
    let before = world.contents().await;
    let change_set = world.cms.last_change().await.unwrap() + 1;

    let preview =
        run(&world.operator, set_members(&group, &[("unit-1", true), ("unit-2", true), ("unit-9", true)])).await;
    assert_eq!((preview.changed, preview.notes.len()), (3, 1));
    assert_eq!(world.values("unit-2", LISTED).await, ["sip:all-units@fire.example.org", "sip:engine@fire.example.org"]);
    let members = world.operator.members(group.address.owner(), &ListQuery::default()).await.unwrap().rows;
    let shown: Vec<_> = members.iter().map(|member| (member.detail("display-name"), member.in_profile)).collect();
    assert_eq!(shown, [("", None), ("Unit 1", Some(true)), ("Unit 2", Some(true))]);
    run(&world.operator, Task::Undo { change_set }).await;
    assert_eq!(world.contents().await, before);

    run(&world.operator, set_members(&group, &[("unit-1", true)])).await;
    assert_eq!(run(&world.operator, set_members(&group, &[("unit-1", false)])).await.changed, 2);
    assert_eq!(world.values("unit-1", LISTED).await, ["sip:all-units@fire.example.org"]);
    assert_eq!(
        obstacles(&run(&world.operator, set_members(&group, &[("unit 1", true), ("unit-2", true)])).await).len(),
        1
    );
    assert_eq!(world.values("unit-2", LISTED).await.len(), 1);
    let supervisor = world.actor(Role::Supervisor).await;
    assert_eq!(outcome(supervisor.plan(set_members(&group, &[("unit-1", true)]), &|_, _| ()).await), "forbidden");
}

#[tokio::test]
async fn the_live_state_stays_out_of_the_configuration_and_outlasts_its_changes() {
    let world = World::new().await;
    let group = Doc::group("engine", &["unit-1"]);
    let server = world.actor(Role::Server).await;
    let saved = group.put(&world.operator).await.unwrap().etag;
    let calling = group.set("list-service/live-state/emergency-status", "emergency");
    let mut etags = vec![saved.clone()];
    for ongoing in ["true", "false", "true"] {
        let report = calling.set("list-service/live-state/call-ongoing", ongoing);
        etags.push(
            report.put_if(&server, &Precondition::at_version(etags.last().map(String::as_str))).await.unwrap().etag,
        );
        let served = server.served(&group.address).await.unwrap();
        assert_eq!((served.body, &served.info.etag), (report.body, etags.last().unwrap()));
    }
    assert_eq!(etags.iter().collect::<std::collections::BTreeSet<_>>().len(), 4);
    assert_eq!(outcome(calling.put_if(&server, &Precondition::at_version(Some(&saved))).await), "stale");
    assert_eq!(outcome(calling.set("list-service/display-name", "Mine").put(&server).await), "forbidden");

    let events = async |filter: EventFilter| {
        world
            .operator
            .events(&filter, &ListQuery { search: "engine".into(), ..ListQuery::default() })
            .await
            .unwrap()
            .total
    };
    assert_eq!(events(EventFilter::default()).await, 1);
    assert_eq!(events(EventFilter { topic: Some("live-state".into()), ..EventFilter::default() }).await, 3);
    assert_eq!(world.operator.document(&group.address).await.unwrap().body, group.body);

    group
        .set("list-service/display-name", "Renamed")
        .put_if(&world.operator, &Precondition::at_version(Some(&saved)))
        .await
        .unwrap();
    let (etag, state) = world.operator.live_state(group.address.owner()).await.unwrap();
    assert!(state.call_ongoing && state.emergency.is_some() && !etags.contains(&etag));
    assert!(server.served(&group.address).await.unwrap().body.contains("Renamed"));
    assert_eq!(world.database.column("SELECT etag FROM live_states").await, [etag]);

    group.put(&world.actor(Role::OrgAdmin).await).await.unwrap();
    assert!(world.operator.live_state(group.address.owner()).await.unwrap().1.emergency.is_some());
    let abridged = Doc { body: common::change::membership::abridged(&group.body, 0).unwrap(), ..group.clone() };
    assert_eq!(outcome(abridged.put(&world.operator).await), "the members are left out");

    group.delete(&world.operator).await.unwrap();
    assert_eq!(run(&world.operator, import_of("engine.xml", &calling.body)).await.notes.len(), 1);
    assert_eq!(server.served(&group.address).await.unwrap().body, group.body);
}

#[tokio::test]
async fn the_checks_compare_groups_with_profiles_and_with_one_another() {
    let world = World::with_roster(ROSTER).await;
    let row = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority/@MCPTT-Group-ID";
    Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org")
        .set(row, "sip:engine@fire.example.org")
        .put(&world.operator)
        .await
        .unwrap();
    assert!(world.failing("does not exist").await.contains(&"1 sip:engine".to_owned()));
    assert!(world.failing("does not exist").await.contains(&"Unit 2 sip:all-units".to_owned()));

    let with_ids = |group: Doc, user_info: &str| {
        group
            .set("list-service/off-network-ProSe-layer-2-group-id", user_info.split_at(6).1)
            .set("list-service/list/entry/user-info-id", user_info)
    };
    with_ids(Doc::group("all-units", &["unit-1"]), "00000000000a").put(&world.operator).await.unwrap();
    let engine = with_ids(Doc::group("engine", &["unit-2", "ghost"]), "00000000000A")
        .set("list-service/on-network-disabled", "");
    engine.put(&world.operator).await.unwrap();
    let expected: [(&str, &[&str]); 8] = [
        ("does not exist", &[]),
        ("is disabled", &["1 sip:engine"]),
        ("emergency call goes", &["Unit 2 sip:all-units"]),
        ("profile lists a group", &["Unit 2 sip:all-units"]),
        ("profile does not list", &["engine sip:unit-2"]),
        ("member who is no user", &["engine sip:ghost"]),
        ("layer-2", &["all-units 00000a", "engine 00000a"]),
        ("User Info ID", &["all-units 00000000000a", "engine 00000000000a"]),
    ];
    for (words, offences) in expected {
        assert_eq!(world.failing(words).await, offences, "{words}");
    }

    let naming = world.operator.references(FIRE, engine.address.owner(), 0).await.unwrap().rows;
    assert_eq!(naming.iter().map(|place| place.document.kind.as_str()).collect::<Vec<_>>(), [UE_CONFIG.kind]);
    let deletion = world
        .operator
        .plan(Task::DeleteUser { mcptt_id: "sip:unit-2@fire.example.org".into() }, &|_, _| ())
        .await
        .unwrap();
    assert_eq!(
        deletion.preview.notes[0],
        format!("Still named in engine ({}): Members › Member 1 › MCPTT ID", GROUP.label)
    );

    // One user may have the same User Info ID in all of their groups.
    with_ids(Doc::group("engine", &["unit-1"]), "00000000000A").put(&world.operator).await.unwrap();
    assert_eq!(world.failing("User Info ID").await, [""; 0]);
}
