//! A roster's groups.

use common::wire::records::ListQuery;

use super::*;

fn only_fire() -> ListQuery {
    ListQuery { organisation: Some(FIRE.into()), ..ListQuery::default() }
}

#[tokio::test]
async fn a_roster_makes_members_whose_emergency_calls_go_to_their_first_group() {
    for fleet in Fleet::in_both_releases().await {
        assert_eq!(fleet.readable_groups("bob").await, ["north", "south"]);
        assert_eq!(fleet.readable_groups("cy").await, ["south"]);
        assert_eq!(fleet.named("bob", Purpose::EmergencyGroup).await, ["north=North"]);
        assert_eq!(fleet.named("cy", Purpose::Affiliation).await, ["south=South"]);
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_roster_or_an_export_that_repeats_what_is_stored_changes_nothing() {
    let with_default = "mcptt_id,groups,Emergency group\ndi,west,\ned,west,south\n";
    for fleet in Fleet::in_both_releases().await {
        fleet.make(add_group("west", "West")).await;
        fleet.make(set_defaults(Some("north"), Some("cy"))).await;
        fleet.make(roster(with_default)).await;
        assert_eq!(fleet.readable_groups("di").await, ["north", "west"]);
        assert_eq!(fleet.readable_groups("ed").await, ["south", "west"]);
        let exported = fleet.world.operator.export_roster(&only_fire()).await.unwrap();
        for file in [ROSTER.as_bytes(), with_default.as_bytes(), exported.as_ref()] {
            let preview = fleet.plan(Operation::Import(import("again.csv", file))).await.unwrap().preview;
            assert_eq!((preview.can_apply, obstacles(&preview), preview.notes), (false, vec![], vec![]));
        }
    }
}

#[tokio::test]
async fn an_export_lets_nobody_in_but_a_roster_that_names_the_group_does() {
    let fleet = Fleet::new(Release::Ts24384).await;
    Doc::group("south", &["bob"]).put(&fleet.world.operator).await.unwrap();
    let exported = fleet.world.operator.export_roster(&only_fire()).await.unwrap();
    let plan = fleet.plan(Operation::Import(import("export.csv", exported))).await.unwrap();
    assert!(!plan.preview.can_apply);
    assert_has(&plan.consequences.sentences[0], &["lets nobody in"]);
    fleet.make(roster("mcptt_id,groups\ncy,south\n")).await;
    assert_eq!(fleet.readable_groups("cy").await, ["south"]);
}

#[tokio::test]
async fn an_unknown_group_is_named_in_the_report_and_refused_when_strict() {
    let fleet = Fleet::empty(Release::Ts24384).await;
    for cell in ["west", "sip:west@fire.example.org"] {
        let mut file = import("roster.csv", format!("mcptt_id,groups\ndi,{cell}\n"));
        let plan = fleet.plan(Operation::Import(file.clone())).await.unwrap();
        assert_has(&plan.preview.notes[0], &["row 2", "sip:west@fire.example.org", "Nobody becomes its member"]);
        assert_eq!(listed(&plan.consequences.findings), ["danger missing-group west"]);
        file.reading.strict = true;
        assert!(!fleet.plan(Operation::Import(file)).await.unwrap().preview.can_apply);
    }
}

#[tokio::test]
async fn unknown_groups_are_made_on_request_under_their_names() {
    for fleet in Fleet::in_both_releases().await {
        let text = "mcptt_id,groups\ndi,Station 1;west;West\ned,station 1;Süd/Ost;消防\n";
        let mut file = import("roster.csv", text);
        file.create_groups = true;
        file.reading.strict = true;
        fleet.make(Operation::Import(file.clone())).await;
        assert_eq!(fleet.named("di", Purpose::Listed).await, ["station-1=Station 1", "west=west"]);
        assert_eq!(fleet.named("ed", Purpose::Listed).await[1..], ["sud-ost=Süd/Ost", "%E6%B6%88%E9%98%B2=消防"]);
        assert_eq!(fleet.members("station-1").await, ["di=di", "ed=ed"]);
        assert_eq!(fleet.trouble().await, [""; 0]);
        assert_eq!(
            fleet.plan(Operation::Import(file)).await.unwrap().preview.counts(),
            "0 created, 0 changed, 2 left alone"
        );
    }
}

#[tokio::test]
async fn a_supervisors_roster_makes_members_but_no_groups() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let supervisor = fleet.world.actor(Role::Supervisor).await;
    let mut file = import("roster.csv", "mcptt_id,groups\ndi,south\n");
    fleet.make_as(&supervisor, Request::new(FIRE, Operation::Import(file.clone()))).await;
    assert_eq!(fleet.readable_groups("di").await, ["south"]);
    file.create_groups = true;
    assert_eq!(outcome(supervisor.plan_import(file, &ignore_progress).await), "forbidden");
}

#[tokio::test]
async fn emergency_calls_move_on_with_a_user_whose_first_group_changes() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(roster("mcptt_id,groups\nann,South\n")).await;
        assert_eq!(fleet.named("ann", Purpose::EmergencyGroup).await, ["south=South"]);
        assert_eq!(fleet.readable_groups("ann").await, ["south"]);
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_user_stays_in_an_emergency_group_that_was_chosen_for_them_and_the_report_says_so() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(fleet.form(&fleet.profile("cy"), &[(&fleet.emergency("uri-entry"), "north")]).await).await;
        let preview = fleet.plan(roster("mcptt_id,groups\ncy,south\n")).await.unwrap().preview;
        assert!(!preview.can_apply);
        assert_has(&preview.notes[0], &["stays in “North”"]);
    }
}

#[tokio::test]
async fn a_roster_makes_members_of_a_group_that_comes_in_the_same_import() {
    let fleet = Fleet::empty(Release::Ts24384).await;
    let mut files = import("roster.csv", "mcptt_id,groups\ndi,west\n");
    files.files.push(File { name: "west.xml".into(), bytes: Doc::group("west", &[]).body.into() });
    fleet.make(Operation::Import(files)).await;
    assert_eq!(fleet.readable_groups("di").await, ["west"]);
}

#[tokio::test]
async fn an_imported_document_changes_no_other() {
    for fleet in Fleet::in_both_releases().await {
        let body = fleet.edited(&fleet.profile("ann"), &[(&fleet.emergency("uri-entry"), &id("south"))]).await;
        let plan = fleet.plan(Operation::Import(import("ann.xml", &body))).await.unwrap();
        assert_eq!(listed(&plan.consequences.findings), ["danger not-a-member south"]);
        assert_eq!(plan.preview.changed, 1);
        fleet.world.operator.apply(plan, "", &ignore_progress).await.unwrap();
        assert_eq!(fleet.read(&fleet.profile("ann")).await.1.text(), body);
    }
}
