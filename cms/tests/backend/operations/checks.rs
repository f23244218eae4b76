//! Findings and their repairs.

use common::usage::{UE_CONFIG, UE_INIT_CONFIG};

use super::*;

/// `cy` lists North and is no member of it, and `ann` is a member of South without listing it.
async fn disagreeing(release: Release) -> Fleet {
    let fleet = Fleet::new(release).await;
    fleet.put_raw(&fleet.profile("cy"), &[("OnNetwork/MCPTTGroupInfo/entry[2]/uri-entry", &id("north"))]).await;
    fleet.put_raw(&Address::of_group(&id("south")), &[("list-service/list/entry[3]/@uri", &id("ann"))]).await;
    assert_eq!(fleet.trouble().await, ["warning not-a-member north", "warning unlisted-member south"]);
    fleet
}

#[test]
fn check_ids_differ_and_every_repair_mends_some_check() {
    assert_eq!(BTreeSet::from_iter(cms::CHECKS.iter().map(|check| check.id)).len(), cms::CHECKS.len());
    for repair in Repair::ALL {
        assert!(cms::CHECKS.iter().any(|check| check.repairs.contains(&repair)), "{repair:?}");
        assert_eq!(serde_json::to_value(repair).unwrap(), repair.name());
    }
}

#[tokio::test]
async fn a_missing_group_is_one_finding_however_many_name_it() {
    let fleet = Fleet::new(Release::Ts24384).await;
    Doc::group("north", &[]).delete(&fleet.world.operator).await.unwrap();
    let findings = fleet.world.operator.findings(FIRE).await.unwrap();
    assert_eq!(fleet.trouble().await, ["danger missing-group north"]);
    assert_eq!(
        findings[0].sentence,
        "Emergency calls go to the group sip:north@fire.example.org, which does not exist. This affects Ann and Bob."
    );
    let fields = fleet.world.operator.fields_failing(FIRE, "missing-group", &id("north"), 0).await.unwrap();
    assert_eq!(fields.total, 4);
}

#[tokio::test]
async fn a_check_with_very_many_causes_counts_those_that_it_does_not_list() {
    let fleet = Fleet::empty(Release::Ts24384).await;
    let rows = String::from_iter((1..=25).map(|number| format!("u{number},g{number}\n")));
    fleet.make(roster(&format!("mcptt_id,groups\n{rows}"))).await;
    let findings = fleet.world.operator.findings(FIRE).await.unwrap();
    assert_eq!(findings[20].sentence, "The check missing-group has 5 more findings.");
    fleet.make(repair(&[Repair::CreateGroups])).await;
    assert_eq!(fleet.trouble().await, [""; 0]);
    assert_eq!(fleet.readable_groups("u25").await, ["g25"]);
}

#[tokio::test]
async fn the_repairs_that_need_no_choice_let_nobody_in() {
    for release in Release::ALL {
        let fleet = disagreeing(release).await;
        fleet.make(repair(&Vec::from_iter(Repair::ALL.into_iter().filter(|repair| !repair.is_a_choice())))).await;
        assert_eq!(fleet.trouble().await, ["warning not-a-member north"]);
        assert_eq!(fleet.readable_groups("cy").await, ["south"]);
        assert_eq!(fleet.named("ann", Purpose::Listed).await, ["north=North", "south=South"]);
    }
}

#[tokio::test]
async fn a_disagreement_is_mended_in_the_direction_that_is_chosen() {
    let ways = [
        ([Repair::AddMembers, Repair::ListGroups], ["north", "south"].as_slice(), ["north", "south"].as_slice()),
        ([Repair::UnlistGroups, Repair::RemoveMembers], &["south"], &["north"]),
    ];
    for (release, (repairs, of_cy, of_ann)) in
        Release::ALL.into_iter().flat_map(|release| ways.map(|way| (release, way)))
    {
        let fleet = disagreeing(release).await;
        fleet.make(repair(&repairs)).await;
        assert_eq!(fleet.trouble().await, [""; 0]);
        assert_eq!(fleet.readable_groups("cy").await, of_cy);
        assert_eq!(fleet.readable_groups("ann").await, of_ann);
    }
}

#[tokio::test]
async fn a_repair_can_be_limited_to_one_finding() {
    let fleet = Fleet::empty(Release::Ts24384).await;
    fleet.make(roster("mcptt_id,groups\nann,east;west\n")).await;
    fleet.make(Operation::Repair { repairs: vec![Repair::CreateGroups], subject: Some(id("east")) }).await;
    assert_eq!(fleet.trouble().await, ["warning missing-group west"]);
}

#[tokio::test]
async fn a_bare_word_and_a_second_id_that_raw_writes_have_left_are_mended() {
    let fleet = Fleet::new(Release::Ts24484).await;
    let before = fleet.world.contents().await;
    let values = [(&*fleet.emergency("uri-entry"), "north"), ("Common/MCPTTUserID/uri-entry", &id("other"))];
    fleet.put_raw(&fleet.profile("ann"), &values).await;
    assert_eq!(fleet.trouble().await, ["danger bare-address north", "warning second-id"]);
    fleet.make(repair(&[Repair::CompleteAddresses, Repair::RestoreIds])).await;
    assert_eq!(fleet.world.contents().await, before);
}

#[tokio::test]
async fn a_conversion_without_the_servers_addresses_is_a_danger() {
    let fleet = Fleet::new(Release::Ts24384).await;
    Doc::new(&UE_INIT_CONFIG, FIRE, "sip:fire.example.org").put(&fleet.world.operator).await.unwrap();
    let convert = task(Task::Convert { organisation: FIRE.into(), answers: Default::default() });
    assert!(listed(&fleet.foresee(convert).await.findings).contains(&"danger empty-address".to_owned()));
}

#[tokio::test]
async fn a_preview_tells_of_a_new_tie_but_not_of_an_old_one() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let config = Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org");
    config.put(&fleet.world.operator).await.unwrap();
    let second = Operation::Import(import("second.xml", &config.body));
    assert_eq!(listed(&fleet.foresee(second.clone()).await.findings), ["warning tied-configurations"]);
    fleet.make(second).await;
    assert_eq!(fleet.foresee(Operation::Import(import("second.xml", config.noted(1).body))).await.findings, []);
}

#[tokio::test]
async fn the_demo_has_two_findings_and_their_repairs_leave_none() {
    let database = crate::support::Database::new().await;
    let cms = cms::Cms::open(&database.location).await.unwrap();
    cms.fill_demo().await.unwrap();
    let operator = cms.operator();
    let findings = operator.findings(FIRE).await.unwrap();
    assert_eq!(listed(&findings), ["warning missing-user boat-1", "warning unlisted-member rescue-units"]);
    let repairs = Vec::from_iter(findings.iter().map(|finding| finding.repairs[0]));
    let plan = operator.plan_request(Request::new(FIRE, repair(&repairs)), &ignore_progress).await.unwrap();
    operator.apply(plan, "", &ignore_progress).await.unwrap();
    for organisation in operator.all_organisations().await.unwrap() {
        assert_eq!(operator.findings(&organisation.domain).await.unwrap(), [], "{}", organisation.domain);
    }
}
