//! Groups: who may read them, their members, and the checks that involve them.

use common::change::membership::{Details, MemberChange};
use common::role::Role;
use common::usage::UE_CONFIG;
use common::wire::records::ListQuery;
use common::wire::task::Task;

use crate::support::{Doc, FIRE, RAIL, World, assert_obstacle, ignore_progress, import_of, outcome, run};

const ROSTER: &str = "mcptt_id,name,groups\nunit-1,Unit 1,all-units\nunit-2,Unit 2,all-units\n";
const LISTED: &str = "OnNetwork/MCPTTGroupInfo/entry/uri-entry";

fn joins(group: &Doc, user: &str) -> MemberChange {
    MemberChange { group: group.address.owner().into(), user: user.into(), details: Some(Details::new()) }
}

fn leaves(group: &Doc, user: &str) -> MemberChange {
    MemberChange { details: None, ..joins(group, user) }
}

fn set_members(changes: impl Into<Vec<MemberChange>>) -> Task {
    Task::SetMembers { changes: changes.into() }
}

/// Has the users of `ROSTER`, and a group `engine` without members.
async fn with_empty_group() -> (World, Doc) {
    let world = World::with_roster(ROSTER).await;
    let group = Doc::group("engine", &[]);
    group.put(&world.operator).await.unwrap();
    (world, group)
}

#[tokio::test]
async fn members_read_their_groups_while_they_are_members() {
    let world = World::new().await;
    let handset = world.actor(Role::User).await;
    let server = world.actor(Role::Server).await;
    let guest = world.actor_in(RAIL, Role::User).await;
    let other_server = world.actor_in(RAIL, Role::Server).await;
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
    Doc::group("engine", &["unit-10"]).put(&world.operator).await.unwrap();
    assert_eq!(reads().await, "forbidden, forbidden, ok, forbidden");
}

#[tokio::test]
async fn those_who_may_only_read_a_group_cannot_manage_it() {
    let world = World::new().await;
    let group = Doc::group("engine", &["unit-1"]);
    group.put(&world.operator).await.unwrap();
    let handset = world.actor(Role::User).await;
    let supervisor = world.actor(Role::Supervisor).await;
    assert_eq!(outcome(handset.members(group.address.owner(), &ListQuery::default()).await), "forbidden");
    for writer in [&handset, &world.actor(Role::Server).await, &supervisor] {
        assert_eq!([outcome(group.noted(1).put(writer).await), outcome(group.delete(writer).await)], ["forbidden"; 2]);
    }
    let viewer = world.actor(Role::Viewer).await;
    assert_eq!(outcome(viewer.plan(set_members([joins(&group, "unit-1")]), &ignore_progress).await), "forbidden");
}

#[tokio::test]
async fn a_group_without_a_host_belongs_to_whoever_made_it() {
    let world = World::new().await;
    let group = Doc::group("tel:+1-555-0100", &[]);
    let rail = world.actor_in(RAIL, Role::OrgAdmin).await;
    assert_eq!(outcome(group.set("list-service/owner", "nobody").put(&world.operator).await), "unknown domain name");
    group.put(&world.operator).await.unwrap();
    assert_eq!(world.operator.document(&group.address).await.unwrap().info.organisation, FIRE);
    assert_eq!(outcome(group.noted(1).put(&rail).await), "forbidden");
}

#[tokio::test]
async fn a_group_in_an_unknown_domain_is_refused() {
    let world = World::new().await;
    assert_eq!(outcome(Doc::group("g@police.example.org", &[]).put(&world.operator).await), "unknown domain name");
}

#[tokio::test]
async fn an_archive_brings_groups_with_and_without_a_host_to_another_server() {
    let world = World::new().await;
    Doc::group("tel:+1-555-0100", &[]).put(&world.operator).await.unwrap();
    Doc::group("engine", &["unit-1"]).put(&world.operator).await.unwrap();
    let archive = world.operator.export_archive(FIRE).await.unwrap();
    let copy = World::new().await;
    assert_eq!(run(&copy.operator, import_of("all.zip", archive)).await.created, 2);
    assert_eq!(copy.contents().await, world.contents().await);
}

#[tokio::test]
async fn members_change_in_the_group_and_the_profiles_as_one_change_set() {
    let (world, group) = with_empty_group().await;
    let before = world.contents().await;
    let change_set = world.cms.last_change().await.unwrap() + 1;

    let preview =
        run(&world.operator, set_members(["unit-1", "unit-2", "unit-9"].map(|user| joins(&group, user)))).await;
    assert_eq!((preview.changed, preview.notes.len()), (3, 1));
    assert_eq!(world.values("unit-2", LISTED).await, ["sip:all-units@fire.example.org", "sip:engine@fire.example.org"]);
    let members = world.operator.members(group.address.owner(), &ListQuery::default()).await.unwrap().rows;
    let shown: Vec<_> = members.iter().map(|member| (member.detail("display-name"), member.in_profile)).collect();
    assert_eq!(shown, [("", None), ("Unit 1", Some(true)), ("Unit 2", Some(true))]);
    run(&world.operator, Task::Undo { change_set }).await;
    assert_eq!(world.contents().await, before);
}

#[tokio::test]
async fn a_member_who_leaves_is_taken_out_of_the_group_and_the_profile() {
    let (world, group) = with_empty_group().await;
    run(&world.operator, set_members([joins(&group, "unit-1")])).await;
    assert_eq!(run(&world.operator, set_members([leaves(&group, "unit-1")])).await.changed, 2);
    assert_eq!(world.values("unit-1", LISTED).await, ["sip:all-units@fire.example.org"]);
}

#[tokio::test]
async fn one_bad_id_stops_every_change_of_members() {
    let (world, group) = with_empty_group().await;
    let preview = run(&world.operator, set_members([joins(&group, "unit 1"), joins(&group, "unit-2")])).await;
    assert_obstacle(&preview, "unit 1: An MCPTT ID looks like");
    assert_eq!(world.values("unit-2", LISTED).await.len(), 1);
}

#[tokio::test]
async fn a_group_whose_members_are_left_out_cannot_be_stored() {
    let world = World::new().await;
    let group = Doc::group("engine", &["unit-1"]);
    group.put(&world.operator).await.unwrap();
    let abridged = Doc { body: common::change::membership::abridged(&group.body, 0).unwrap(), ..group };
    assert_eq!(outcome(abridged.put(&world.operator).await), "the members are left out");
}

/// Has the users of `ROSTER`, and a UE configuration that names the group `engine`. No group exists.
async fn with_groups_named() -> World {
    let world = World::with_roster(ROSTER).await;
    let row = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority/@MCPTT-Group-ID";
    Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org")
        .set(row, "sip:engine@fire.example.org")
        .put(&world.operator)
        .await
        .unwrap();
    world
}

/// Gives the first member this User Info ID, and the group its last six digits as the layer-2 ID.
fn with_ids(group: Doc, user_info: &str) -> Doc {
    group
        .set("list-service/off-network-ProSe-layer-2-group-id", user_info.split_at(6).1)
        .set("list-service/list/entry/user-info-id", user_info)
}

#[tokio::test]
async fn the_checks_find_a_group_that_is_named_but_does_not_exist() {
    let world = with_groups_named().await;
    assert!(world.failing("does not exist").await.contains(&"1 sip:engine".to_owned()));
    assert!(world.failing("does not exist").await.contains(&"Unit 2 sip:all-units".to_owned()));
}

#[tokio::test]
async fn the_checks_compare_groups_with_profiles_and_with_one_another() {
    let world = with_groups_named().await;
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

    // One user may have the same User Info ID in all of their groups.
    with_ids(Doc::group("engine", &["unit-1"]), "00000000000A").put(&world.operator).await.unwrap();
    assert_eq!(world.failing("User Info ID").await, [""; 0]);
}

#[tokio::test]
async fn the_documents_that_name_a_group_are_listed() {
    let world = with_groups_named().await;
    let engine = Doc::group("engine", &["unit-2", "ghost"]);
    engine.put(&world.operator).await.unwrap();
    let naming = world.operator.references(FIRE, engine.address.owner(), 0).await.unwrap().rows;
    assert_eq!(naming.iter().map(|place| place.document.kind.as_str()).collect::<Vec<_>>(), [UE_CONFIG.kind]);
}
