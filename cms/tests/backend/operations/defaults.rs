//! An organisation's default emergency group and dispatcher.

use common::wire::records::ListQuery;

use super::*;

async fn may_raise_alerts(fleet: &Fleet) -> u32 {
    let query = ListQuery { permission: Some("allow-activate-emergency-alert".into()), ..ListQuery::default() };
    fleet.world.operator.documents(fleet.release.profile(), &query).await.unwrap().total
}

#[tokio::test]
async fn no_document_names_anyone_who_was_not_chosen() {
    for fleet in Fleet::in_both_releases().await {
        let text = fleet.all_text().await;
        let named = text.split("sip:").skip(1).filter_map(|rest| Some(rest.split_once("@fire")?.0));
        let named = BTreeSet::from_iter(named.filter(|name| !name.starts_with("fire.example.org")));
        assert_eq!(Vec::from_iter(named), ["ann", "bob", "cy", "north", "south"]);
    }
}

#[tokio::test]
async fn the_checks_say_which_defaults_are_missing_until_both_are_set() {
    for fleet in Fleet::in_both_releases().await {
        let findings = async || listed(&fleet.world.operator.findings(FIRE).await.unwrap());
        assert_eq!(findings().await, ["note no-default-emergency-group", "note no-dispatcher"]);
        fleet.make(set_defaults(Some("South"), Some("cy"))).await;
        assert_eq!(findings().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_new_user_gets_the_defaults_and_an_old_one_keeps_their_emergency_group() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(set_defaults(Some("south"), Some("cy"))).await;
        fleet.make(roster("mcptt_id,groups\ndi,north\n")).await;
        assert_eq!(fleet.named("di", Purpose::EmergencyGroup).await, ["south=South"]);
        assert_eq!(fleet.named("di", Purpose::Recipient).await, ["cy=Cy"]);
        assert_eq!(fleet.readable_groups("di").await, ["north", "south"]);
        assert_eq!(fleet.named("ann", Purpose::EmergencyGroup).await, ["north=North"]);
    }
}

#[tokio::test]
async fn alerts_that_nobody_would_get_are_off_and_said_to_be_until_there_is_a_dispatcher() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let sentences = fleet.foresee(roster("mcptt_id,groups\ndi,north\n")).await.sentences;
    assert_has(&sentences[0], &["1 new user cannot raise emergency alerts yet"]);
    assert_eq!(may_raise_alerts(&fleet).await, 0);
    fleet.put_raw(&fleet.profile("bob"), &[("ruleset/rule/actions/allow-activate-emergency-alert", "false")]).await;
    fleet.make(set_defaults(None, Some("cy"))).await;
    assert_eq!(may_raise_alerts(&fleet).await, 2);
    assert_eq!(fleet.trouble().await, [""; 0]);
}

#[tokio::test]
async fn a_default_must_exist() {
    let fleet = Fleet::new(Release::Ts24384).await;
    assert_not_found(fleet.plan(set_defaults(Some("west"), None)).await, "group “west”");
    assert_not_found(fleet.plan(set_defaults(None, Some("control"))).await, "user sip:control@");
}

#[tokio::test]
async fn a_default_that_a_raw_write_has_deleted_is_given_to_nobody() {
    let fleet = Fleet::new(Release::Ts24384).await;
    fleet.make(set_defaults(Some("south"), None)).await;
    Doc::group("south", &[]).delete(&fleet.world.operator).await.unwrap();
    fleet.make(roster("mcptt_id,groups\ndi,north\n")).await;
    assert_eq!(fleet.named("di", Purpose::EmergencyGroup).await, ["north=North"]);
}
