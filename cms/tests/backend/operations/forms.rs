//! What follows from a form's save, a bulk change and a template.

use common::change::bulk;
use common::wire::records::ListQuery;
use common::wire::task::Selection;

use super::*;

const SECOND_GROUP: &str = "OnNetwork/MCPTTGroupInfo/entry[2]/uri-entry";

#[tokio::test]
async fn pointing_at_a_group_completes_the_address_fills_in_its_name_and_joins_it() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(fleet.form(&fleet.profile("ann"), &[(&fleet.emergency("uri-entry"), "South")]).await).await;
        assert_eq!(fleet.named("ann", Purpose::EmergencyGroup).await, ["south=South", "north=North"]);
        assert_eq!(fleet.readable_groups("ann").await, ["north", "south"]);
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn declining_to_join_is_a_danger() {
    let fleet = Fleet::new(Release::Ts24484).await;
    let save = fleet.form(&fleet.profile("ann"), &[(&fleet.emergency("uri-entry"), "south")]).await;
    let plan = fleet.plan_request(request(save, |choices| choices.without_joining = true)).await.unwrap();
    assert!(plan.consequences.offers_joining);
    assert_eq!(listed(&plan.consequences.findings), ["danger not-a-member south"]);
}

#[tokio::test]
async fn a_name_that_is_typed_with_the_address_stays() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let [address, name] = ["uri-entry", "display-name"].map(|key| fleet.emergency(key));
    fleet.make(fleet.form(&fleet.profile("ann"), &[(&address, &id("south")), (&name, "Help")]).await).await;
    assert_eq!(fleet.named("ann", Purpose::EmergencyGroup).await[0], "south=Help");
}

#[tokio::test]
async fn the_old_name_goes_when_the_new_address_has_none() {
    let fleet = Fleet::new(Release::Ts24384).await;
    fleet.make(fleet.form(&fleet.profile("ann"), &[(&fleet.emergency("uri-entry"), "sip:g@a.org")]).await).await;
    assert_eq!(fleet.named("ann", Purpose::EmergencyGroup).await[0], "g@a.org=");
}

#[tokio::test]
async fn words_that_stand_for_no_address_are_refused() {
    for fleet in Fleet::in_both_releases().await {
        let save = fleet.form(&fleet.profile("ann"), &[(&fleet.emergency("uri-entry"), "Station 9")]).await;
        assert_obstacle(&fleet.plan(save).await.unwrap().preview, "“Station 9” is no address");
    }
}

#[tokio::test]
async fn a_save_that_touches_nobody_else_is_plain_and_keeps_every_byte() {
    for fleet in Fleet::in_both_releases().await {
        assert!(
            fleet.foresee(fleet.form(&fleet.profile("ann"), &[("ProfileName", "Night")]).await).await.is_plain_save
        );
        assert!(
            !fleet
                .foresee(fleet.form(&fleet.profile("ann"), &[(SECOND_GROUP, &id("south"))]).await)
                .await
                .is_plain_save
        );
    }
}

#[tokio::test]
async fn a_bulk_change_of_the_emergency_group_names_it_and_joins_it() {
    for fleet in Fleet::in_both_releases().await {
        let operation =
            bulk::Operation::Set { path: fleet.emergency("uri-entry").as_str().into(), value: "south".into() };
        let selection = Selection::Matching(ListQuery::default());
        fleet.make(task(Task::Edit { kind: fleet.release.profile().kind.into(), selection, operation })).await;
        assert_eq!(fleet.named("ann", Purpose::EmergencyGroup).await[0], "south=South");
        assert_eq!(fleet.members("south").await, ["bob=Bob", "cy=Cy", "ann=Ann"]);
    }
}

#[tokio::test]
async fn a_bulk_change_takes_a_group_by_its_name() {
    let fleet = Fleet::new(Release::Ts24384).await;
    fleet.make(add_group("s1", "Station 1")).await;
    for name in ["station 1", "South"] {
        let operation =
            bulk::Operation::AddRow { list: "OnNetwork/MCPTTGroupInfo/entry".into(), values: strings(&[name]) };
        let selection = Selection::These(vec![fleet.profile("ann"), fleet.profile("bob")]);
        fleet.make(task(Task::Edit { kind: "user-profile".into(), selection, operation })).await;
    }
    assert_eq!(fleet.named("ann", Purpose::Listed).await, ["north=North", "s1=Station 1", "south=South"]);
    assert_eq!(fleet.named("bob", Purpose::Listed).await, ["north=North", "south=South", "s1=Station 1"]);
}

#[tokio::test]
async fn a_bulk_change_cannot_give_users_another_id() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let operation = bulk::Operation::Set { path: "Common/MCPTTUserID/uri-entry".into(), value: "x".into() };
    let selection = Selection::These(vec![fleet.profile("ann")]);
    let plan = fleet.plan(task(Task::Edit { kind: "user-profile".into(), selection, operation })).await.unwrap();
    assert_obstacle(&plan.preview, "To give a user another ID, rename them");
}

#[tokio::test]
async fn a_templates_groups_are_joined_and_left_by_its_users() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(add_group("all", "Everyone")).await;
        let before = fleet.read(&fleet.template()).await.1.text().to_owned();
        fleet.make(fleet.form(&fleet.template(), &[("OnNetwork/MCPTTGroupInfo/entry/uri-entry", "all")]).await).await;
        assert_eq!(fleet.named("cy", Purpose::Listed).await, ["south=South", "all=Everyone"]);
        assert_eq!(fleet.members("all").await.len(), 3);
        fleet.make(fleet.save(&fleet.template(), before).await).await;
        assert_eq!(fleet.members("all").await, [""; 0]);
    }
}

#[tokio::test]
async fn a_bare_word_in_a_template_reaches_no_profile() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(fleet.form(&fleet.template(), &[(&fleet.emergency("uri-entry"), "command")]).await).await;
        fleet.make(Operation::AddUser(NewUser::new("di"))).await;
        assert!(!fleet.all_text().await.contains(">command<"));
        assert_eq!(fleet.trouble().await, ["danger missing-group command"]);
    }
}

#[tokio::test]
async fn resetting_to_a_template_that_names_no_group_keeps_the_users_groups() {
    for fleet in Fleet::in_both_releases().await {
        let selection = Selection::Matching(ListQuery::default());
        let reset = task(Task::UseTemplate { selection, template: "Default".into(), reset: true });
        assert_eq!(fleet.plan(reset).await.unwrap().preview.counts(), "0 created, 0 changed, 3 left alone");
    }
}

#[tokio::test]
async fn a_user_stays_in_a_group_until_none_of_their_profiles_lists_it() {
    for fleet in Fleet::in_both_releases().await {
        let second = fleet.add_second_profile("bob").await;
        let without_south = membership::left(&fleet.read(&fleet.profile("bob")).await.1, &id("south")).unwrap();
        fleet.make(fleet.save(&fleet.profile("bob"), without_south.text().into()).await).await;
        assert_eq!(fleet.readable_groups("bob").await, ["north", "south"]);
        let etag = fleet.world.operator.document(&second).await.unwrap().info.etag;
        fleet.make(Operation::Delete { address: second, etag }).await;
        assert_eq!(fleet.readable_groups("bob").await, ["north"]);
    }
}

#[tokio::test]
async fn a_groups_form_reaches_its_members_profiles() {
    for fleet in Fleet::in_both_releases().await {
        let values = [("list-service/list/entry[1]/@uri", "ann"), ("list-service/display-name", "Docks")];
        fleet.make(fleet.form(&Address::of_group(&id("south")), &values).await).await;
        assert_eq!(fleet.members("south").await, ["ann=Ann", "cy=Cy"]);
        assert_eq!(fleet.named("ann", Purpose::Listed).await, ["north=North", "south=Docks"]);
        assert_eq!(fleet.named("bob", Purpose::Listed).await, ["north=North"]);
        assert_eq!(fleet.named("cy", Purpose::EmergencyGroup).await, ["south=Docks"]);
    }
}

#[tokio::test]
async fn a_template_that_is_followed_is_refused_in_the_preview() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let etag = fleet.world.operator.document(&fleet.template()).await.unwrap().info.etag;
    let plan = fleet.plan(Operation::Delete { address: fleet.template(), etag }).await.unwrap();
    assert_obstacle(&plan.preview, "Profiles still follow this template (3)");
}
