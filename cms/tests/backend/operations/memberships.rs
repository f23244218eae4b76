//! Adding users, joining, leaving, moving and renaming.

use super::*;

#[tokio::test]
async fn a_new_user_joins_their_groups_and_their_emergency_group() {
    for fleet in Fleet::in_both_releases().await {
        let mut user = NewUser::new("di");
        user.name = Some("Di".into());
        user.groups = strings(&["North"]);
        user.emergency_group = Some("south".into());
        fleet.make(Operation::AddUser(user)).await;
        assert_eq!(fleet.named("di", Purpose::Listed).await, ["north=North", "south=South"]);
        assert_eq!(fleet.named("di", Purpose::EmergencyGroup).await, ["south=South"]);
        assert_eq!(fleet.readable_groups("di").await, ["north", "south"]);
        assert_eq!(fleet.members("north").await, ["ann=Ann", "bob=Bob", "di=Di"]);
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_user_without_a_group_is_a_danger_until_they_join_their_first() {
    for fleet in Fleet::in_both_releases().await {
        fleet.make(Operation::AddUser(NewUser::new("di"))).await;
        assert_eq!(fleet.trouble().await, ["danger no-emergency-group"]);
        fleet.make(join("south", &["di"])).await;
        assert_eq!(fleet.named("di", Purpose::EmergencyGroup).await, ["south=South"]);
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn undoing_an_addition_leaves_no_user_behind() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let added = fleet.make(roster("mcptt_id,groups\ndi,north\n+15555550100,north\n")).await;
    fleet.make(undo(added)).await;
    let users = fleet.world.operator.user_records(FIRE).await.unwrap();
    assert_eq!(Vec::from_iter(users.iter().map(|user| short(&user.id))), ["ann", "bob", "cy"]);
}

#[tokio::test]
async fn a_preview_says_who_joins_and_who_leaves() {
    let fleet = Fleet::new(Release::Ts24384).await;
    assert_eq!(fleet.foresee(join("South", &["ann", "bob"])).await.sentences, ["Ann joins South."]);
    assert_eq!(fleet.foresee(leave("south", &["bob"])).await.sentences, ["Bob leaves South."]);
}

#[tokio::test]
async fn nobody_joins_under_a_misspelt_id_or_an_ambiguous_name() {
    let fleet = Fleet::new(Release::Ts24384).await;
    assert_not_found(fleet.plan(join("north", &["cy", "anne"])).await, "user sip:anne@");
    assert_not_found(fleet.plan(join("West", &["cy"])).await, "group “West”");
    fleet.make(add_group("h1", "Harbour")).await;
    fleet.make(add_group("h2", "harbour")).await;
    assert_refused(fleet.plan(join("Harbour", &["cy"])).await, "Give the ID instead");
}

#[tokio::test]
async fn leaving_the_emergency_group_is_a_danger_that_asks_for_another() {
    for fleet in Fleet::in_both_releases().await {
        let consequences = fleet.foresee(leave("north", &["ann"])).await;
        assert!(consequences.asks_for_group);
        assert_eq!(listed(&consequences.findings), ["danger not-a-member north"]);
        let strict = fleet.plan_request(request(leave("north", &["ann"]), |choices| choices.strict = true)).await;
        assert_obstacle(&strict.unwrap().preview, "would bring about a danger");

        fleet.make_with(leave("north", &["ann"]), |choices| choices.replacement_group = Some("South".into())).await;
        for purpose in [Purpose::Listed, Purpose::EmergencyGroup, Purpose::Affiliation] {
            assert_eq!(fleet.named("ann", purpose).await, ["south=South"]);
        }
        assert_eq!(fleet.readable_groups("ann").await, ["south"]);
    }
}

#[tokio::test]
async fn a_member_who_moves_keeps_their_type_and_priority() {
    let details =
        [("list-service/list/entry/participant-type", "dispatcher"), ("list-service/list/entry/user-priority", "9")];
    let change = |group: &str, details| membership::MemberChange { group: id(group), user: "ann".into(), details };
    let by_ticks =
        task(Task::SetMembers { changes: vec![change("north", None), change("south", Some(Default::default()))] });
    let by_move = Operation::Move { from: "north".into(), to: "south".into(), users: strings(&["ann"]) };
    for operation in [by_move, by_ticks, roster("mcptt_id,groups\nann,south\n")] {
        let fleet = Fleet::new(Release::Ts24384).await;
        fleet.put_raw(&Address::of_group(&id("north")), &details).await;
        fleet.make(operation).await;
        let ann = membership::members(&fleet.read(&Address::of_group(&id("south"))).await.1).pop().unwrap();
        assert_eq!(
            ["display-name", "participant-type", "user-priority"].map(|key| ann.detail(key)),
            ["Ann", "dispatcher", "9"]
        );
        assert_eq!(fleet.readable_groups("ann").await, ["south"]);
    }
}

#[tokio::test]
async fn a_new_name_replaces_the_old_one_but_not_one_that_was_chosen_differently() {
    for fleet in Fleet::in_both_releases().await {
        fleet.put_raw(&fleet.profile("bob"), &[("OnNetwork/MCPTTGroupInfo/entry/display-name", "Home")]).await;
        fleet
            .make(Operation::RenameGroup { group: "North".into(), name: Some("Harbour & <Docks>".into()), id: None })
            .await;
        assert_eq!(fleet.named("ann", Purpose::Listed).await, ["north=Harbour & <Docks>"]);
        assert_eq!(fleet.named("bob", Purpose::Listed).await, ["north=Home", "south=South"]);
        assert_eq!(fleet.named("bob", Purpose::EmergencyGroup).await, ["north=Harbour & <Docks>"]);
    }
}

#[tokio::test]
async fn a_users_new_name_reaches_their_groups_and_their_other_profiles() {
    for fleet in Fleet::in_both_releases().await {
        let second = fleet.add_second_profile("bob").await;
        fleet.make(Operation::RenameUser { user: "bob".into(), name: Some("Robert".into()), id: None }).await;
        assert_eq!(fleet.members("south").await, ["bob=Robert", "cy=Cy"]);
        assert!(fleet.named_in(&second, Purpose::Owner).await.contains(&"bob=Robert".to_owned()));
    }
}

#[tokio::test]
async fn a_supervisor_changes_who_is_in_a_group_and_can_undo_that() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let supervisor = fleet.world.actor(Role::Supervisor).await;
    let before = fleet.world.contents().await;
    let rename = Operation::RenameUser { user: "bob".into(), name: Some("Rob".into()), id: Some("rob".into()) };
    for operation in [join("south", &["ann"]), leave("south", &["bob"]), rename, remove_user("cy")] {
        let change_set = fleet.make_as(&supervisor, Request::new(FIRE, operation)).await;
        assert_ne!(fleet.world.contents().await, before);
        fleet.make_as(&supervisor, Request::new(FIRE, undo(change_set))).await;
        assert_eq!(fleet.world.contents().await, before);
    }
}

#[tokio::test]
async fn a_supervisor_cannot_change_a_groups_settings_even_by_undoing() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let supervisor = fleet.world.actor(Role::Supervisor).await;
    let plan = async |operation| supervisor.plan_request(Request::new(FIRE, operation), &ignore_progress).await;
    let north = Address::of_group(&id("north"));
    let save = fleet.form(&north, &[("list-service/on-network-group-priority", "7")]).await;
    assert_eq!(outcome(plan(save.clone()).await), "forbidden");
    let saved = fleet.make(save).await;
    assert_obstacle(&plan(undo(saved)).await.unwrap().preview, "Your role does not allow changing Groups");
    let defaults = fleet.make(set_defaults(Some("north"), None)).await;
    assert_eq!(outcome(plan(undo(defaults)).await), "forbidden");
}

#[tokio::test]
async fn another_organisations_supervisor_cannot_apply_a_plan() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let outsider = fleet.world.actor_in(RAIL, Role::Supervisor).await;
    assert_eq!(
        outcome(outsider.plan_request(Request::new(FIRE, join("south", &["ann"])), &ignore_progress).await),
        "forbidden"
    );
    let plan = fleet.plan(join("south", &["ann"])).await.unwrap();
    assert_eq!(outcome(outsider.apply(plan, "", &ignore_progress).await), "forbidden");
}

#[tokio::test]
async fn a_join_that_makes_a_group_too_large_names_the_limit() {
    let fleet = Fleet::new(Release::Ts24384).await;
    let empty = Doc::group("full", &[]);
    let full = empty.noted(" ".repeat(common::xml::MAX_BYTES - empty.body.len() - 20));
    full.put(&fleet.world.operator).await.unwrap();
    let preview = fleet.plan(join("full", &["ann"])).await.unwrap().preview;
    assert_obstacle(&preview, "With 1 user joining, its document would pass the limit of 4 MiB");
}
