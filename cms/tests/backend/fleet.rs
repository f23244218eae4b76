//! Bulk edits, templates, users and the checks across documents.

use common::change::bulk::Operation;
use common::change::template;
use common::usage::{SERVICE_CONFIG, USER_PROFILE};
use common::wire::records::ListQuery;
use common::wire::task::{Selection, Task};

use crate::support::{
    Doc, FIRE, World, assert_refused, commit, ignore_progress, import_of, obstacles, outcome, profile_of, run,
};

const GROUPS: &str = "OnNetwork/MCPTTGroupInfo/entry";
const MAX_CALLS: &str = "Common/MCPTT-group-call/MaxCalls";

pub fn bulk(search: &str, operation: Operation) -> Task {
    let selection = Selection::Matching(ListQuery { search: search.into(), ..ListQuery::default() });
    Task::Edit { kind: USER_PROFILE.kind.into(), selection, operation }
}

pub fn set(path: &str, value: &str) -> Operation {
    Operation::Set { path: path.into(), value: value.into() }
}

/// `a` and `b` are in the group `north`, and `c` is in `south`.
const THREE_USERS: &str = "mcptt_id,groups,Emergency group name\na,north,Old\nb,north,\nc,south,\n";

#[tokio::test]
async fn a_bulk_edit_sets_an_address_in_all_that_match_and_drops_its_old_name() {
    let world = World::with_roster(THREE_USERS).await;
    let emergency = "Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation";
    assert_eq!(run(&world.operator, bulk("north", set(&format!("{emergency}/uri-entry"), "command"))).await.changed, 2);
    assert_eq!(world.values("a", &format!("{emergency}/uri-entry")).await, ["sip:command@fire.example.org"]);
    assert_eq!(world.values("a", &format!("{emergency}/display-name")).await, [""; 0]);
}

#[tokio::test]
async fn a_bulk_edit_adds_a_row_where_it_is_missing_and_removes_one_by_its_key() {
    let world = World::with_roster(THREE_USERS).await;
    let add = bulk("", Operation::AddRow { list: GROUPS.into(), values: vec!["north".into()] });
    assert_eq!(run(&world.operator, add).await.counts(), "0 created, 1 changed, 2 left alone");
    run(&world.operator, bulk("", Operation::RemoveRow { list: GROUPS.into(), key: "south".into() })).await;
    assert_eq!(world.values("c", &format!("{GROUPS}/uri-entry")).await, ["sip:north@fire.example.org"]);
}

#[tokio::test]
async fn a_bulk_edit_to_an_invalid_value_changes_nothing() {
    let world = World::with_roster(THREE_USERS).await;
    let before = world.contents().await;
    let found = obstacles(&run(&world.operator, bulk("", set(MAX_CALLS, "0"))).await);
    assert_eq!(found.len(), 3);
    assert!(found.iter().all(|obstacle| obstacle.contains("1 or more")), "{found:?}");
    assert_eq!(world.contents().await, before);
}

#[tokio::test]
async fn a_bulk_edit_changes_nothing_if_one_profile_has_changed_since_the_preview() {
    let world = World::with_roster(THREE_USERS).await;
    let before = world.contents().await;
    let plan =
        world.operator.plan(bulk("", Operation::Clear { path: MAX_CALLS.into() }), &ignore_progress).await.unwrap();
    run(&world.operator, bulk("sip:c@", set("ProfileName", "Meanwhile"))).await;
    assert_refused(world.operator.apply(plan, "", &ignore_progress).await, "someone else has just changed");
    assert_eq!(world.contents().await[..3], before[..3]);
}

/// `a` follows the default template in everything. `b` departs from it in the number of calls and in the groups.
const FOLLOWERS: &str = "mcptt_id,name,MaxCalls,groups\na,A,,\nb,B,9,all-units;own\n";

#[tokio::test]
async fn profiles_follow_their_template_and_keep_their_departures() {
    let world = World::with_roster(FOLLOWERS).await;
    let address = template::address(FIRE, template::DEFAULT);
    let stored = world.operator.document(&address).await.unwrap();
    let body = stored.body.replace("<MaxCalls>3", "<MaxCalls>4").replace(
        "<MCPTTGroupInfo index=\"1\"/>",
        "<MCPTTGroupInfo index='1'><entry index='1'><uri-entry>sip:new@a.org</uri-entry></entry></MCPTTGroupInfo>",
    );
    let save = Task::SaveTemplate { address, etag: Some(stored.info.etag), body };
    assert_eq!(run(&world.operator, save).await.changed, 3);
    assert_eq!([world.values("a", MAX_CALLS).await, world.values("b", MAX_CALLS).await], [["4"], ["9"]]);
    assert_eq!(
        world.values("b", &format!("{GROUPS}/uri-entry")).await,
        ["sip:all-units@fire.example.org", "sip:own@fire.example.org", "sip:new@a.org"]
    );
}

#[tokio::test]
async fn a_template_cannot_be_saved_over_a_later_version() {
    let world = World::new().await;
    let address = template::address(FIRE, template::DEFAULT);
    let stored = world.operator.document(&address).await.unwrap();
    let body = stored.body.replace("<MaxCalls>3", "<MaxCalls>4");
    let save = Task::SaveTemplate { address, etag: Some(stored.info.etag), body };
    run(&world.operator, save.clone()).await;
    assert_eq!(outcome(world.operator.plan(save, &ignore_progress).await), "stale");
}

#[tokio::test]
async fn a_template_that_profiles_follow_cannot_be_deleted() {
    let world = World::with_roster(FOLLOWERS).await;
    let address = template::address(FIRE, template::DEFAULT);
    assert_refused(
        commit!(world.operator, delete_document(&address, &Default::default())),
        "still follow this template",
    );
}

#[tokio::test]
async fn a_profile_that_moves_to_another_template_keeps_its_departures_unless_it_is_reset() {
    let world = World::with_roster(FOLLOWERS).await;
    let default = world.operator.document(&template::address(FIRE, template::DEFAULT)).await.unwrap();
    let body = default.body.replace("Standard", "Night");
    run(&world.operator, Task::SaveTemplate { address: template::address(FIRE, "Night"), etag: None, body }).await;
    for (reset, max_calls) in [(false, "9"), (true, "3")] {
        run(
            &world.operator,
            Task::UseTemplate { selection: Selection::These(vec![profile_of("b")]), template: "Night".into(), reset },
        )
        .await;
        assert_eq!(
            [world.values("b", "ProfileName").await, world.values("b", MAX_CALLS).await],
            [["Night"], [max_calls]]
        );
        assert_eq!(world.values("b", "Common/MCPTTUserID/display-name").await, ["B"]);
    }
    let night = ListQuery {
        template: Some("Night".into()),
        permission: Some("allow-private-call".into()),
        ..ListQuery::default()
    };
    assert_eq!(world.operator.documents(&USER_PROFILE, &night).await.unwrap().total, 1);
    assert_eq!(world.operator.template_counts().await.unwrap().len(), 2);
}

#[tokio::test]
async fn a_disabled_user_is_refused_whatever_their_credential() {
    let world = World::with_roster("mcptt_id\na\n").await;
    for (disabled, expected) in [(true, "forbidden"), (false, "ok")] {
        run(&world.operator, Task::SetUserDisabled { mcptt_id: "sip:a@fire.example.org".into(), disabled }).await;
        assert_eq!(outcome(world.cms.by_identity("sip:a@fire.example.org").await), expected);
    }
}

#[tokio::test]
async fn the_checks_find_each_mistake_until_it_is_mended() {
    let world =
        World::with_roster("mcptt_id,aliases,groups\ndispatch,Control,all-units\na,Red,all-units\nb,Blue,all-units\n")
            .await;
    Doc::group("all-units", &["dispatch", "a", "b"]).put(&world.operator).await.unwrap();
    let failing = async || {
        let mut found = Vec::new();
        for check in world.operator.checks(FIRE).await.unwrap() {
            let offences = world.operator.offences(FIRE, &check, 0).await.unwrap().rows;
            found.extend(
                offences
                    .iter()
                    .map(|offence| format!("{} {}", offence.document.title, offence.path.as_str().replace("[1]", ""))),
            );
        }
        found.sort();
        found
    };
    assert_eq!(failing().await, [""; 0]);

    run(&world.operator, import_of("r.csv", "mcptt_id,aliases,OnNetwork/MaxAffiliations\nb,RED,0\n")).await;
    run(&world.operator, bulk("sip:a@", Operation::Clear { path: "Common/MCPTT-group-call/EmergencyCall".into() }))
        .await;
    let contacts =
        |value: &str| Operation::AddRow { list: "Common/PrivateCall/entry".into(), values: vec![value.into()] };
    for contact in ["nobody", "sip:outside@a.org"] {
        run(&world.operator, bulk("sip:a@", contacts(contact))).await;
    }
    let service = Doc::new(&SERVICE_CONFIG, FIRE, "sip:fire.example.org");
    Doc { body: service.body.replacen("<time-warning>PT5S", "<time-warning>PT2M", 1), ..service.clone() }
        .put(&world.operator)
        .await
        .unwrap();
    assert_eq!(
        failing().await,
        [
            "Service configuration service-configuration-params/on-network/transmit-time/time-warning",
            "a Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation",
            "a Common/PrivateCall/entry/uri-entry",
            "a Common/UserAlias/alias-entry",
            "b Common/UserAlias/alias-entry",
            "b OnNetwork/MaxAffiliations",
        ]
    );
    run(&world.operator, Task::DeleteUser { mcptt_id: "sip:a@fire.example.org".into() }).await;
    service.put(&world.operator).await.unwrap();
    assert_eq!(failing().await, ["b OnNetwork/MaxAffiliations"]);
}
