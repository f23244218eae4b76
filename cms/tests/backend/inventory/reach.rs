//! Whether a change has reached the radios.

use common::wire::handsets::{FetchState, Reach};

use super::*;

impl Depot {
    async fn reach(&self, narrow: impl FnOnce(&mut ReachQuery)) -> Reach {
        let mut query = ReachQuery::default();
        narrow(&mut query);
        self.world.operator.reach(FIRE, &query).await.unwrap()
    }

    async fn reach_of(&self, change_set: i64) -> String {
        self.reach(|query| query.change_set = Some(change_set)).await.counts.sentence()
    }
}

fn rename_north() -> Operation {
    Operation::RenameGroup { group: "north".into(), name: Some("Harbour".into()), id: None }
}

#[tokio::test]
async fn a_handset_is_behind_from_a_change_until_it_fetches_that() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    assert_eq!(depot.state(ONE).await, HandsetState::UpToDate);
    depot.make(rename("ann", Some("Anna"), None)).await;
    assert_eq!(depot.state(ONE).await, HandsetState::Behind);
    depot.fetch("ann", &profile_of("ann")).await;
    assert_eq!(depot.state(ONE).await, HandsetState::UpToDate);
}

#[tokio::test]
async fn a_handset_shows_the_version_that_it_fetched_of_each_document() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    let fetched = depot.world.operator.document(&profile_of("ann")).await.unwrap().info;
    depot.make(rename("ann", Some("Anna"), None)).await;
    let documents = depot.handset(ONE).await.documents;
    let states = Vec::from_iter(documents.iter().map(|document| (&*document.title, document.state)));
    assert_eq!(
        states,
        [("default", FetchState::Current), ("Anna", FetchState::Outdated), ("North", FetchState::NotExpected)]
    );
    let version = documents[1].fetched.clone().unwrap();
    assert_eq!((version.revision, version.etag, version.is_by_user), (fetched.revision, Some(fetched.etag), true));
}

#[tokio::test]
async fn a_radio_that_fetches_groups_is_behind_until_it_has_one_that_its_user_joins() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    depot.fetch("ann", &Address::of_group(&id("north"))).await;
    depot.make(Operation::Join { group: "south".into(), users: vec!["ann".into()] }).await;
    depot.fetch("ann", &profile_of("ann")).await;
    let reach = depot.reach(|query| query.handset = Some(ONE.into())).await;
    assert_eq!(reach.waiting.rows[0].documents, ["South (Group)"]);
}

#[tokio::test]
async fn a_configuration_that_fits_better_leaves_a_handset_behind() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    depot.switch_on("bob", TWO).await;
    config("own", ONE, "").put(&depot.world.operator).await.unwrap();
    assert_eq!([depot.state(ONE).await, depot.state(TWO).await], [HandsetState::Behind, HandsetState::UpToDate]);
}

#[tokio::test]
async fn a_handset_whose_configuration_is_deleted_must_fetch_its_earlier_one_again() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    let own = config("own", ONE, "");
    own.put(&depot.world.operator).await.unwrap();
    depot.world.wait(1);
    depot.switch_on("ann", ONE).await;
    own.delete(&depot.world.operator).await.unwrap();
    let deletion = depot.world.cms.last_change().await.unwrap();
    assert_eq!(depot.reach_of(deletion).await, "Fetched by 0 of 1 radio: 1 behind.");
    depot.world.wait(1);
    depot.switch_on("ann", ONE).await;
    assert_eq!(depot.reach_of(deletion).await, "Fetched by 1 of 1 radio.");
}

#[tokio::test]
async fn a_fetch_that_names_neither_of_two_handsets_leaves_both_unsure() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    depot.switch_on("ann", TWO).await;
    assert_eq!([depot.state(ONE).await, depot.state(TWO).await], [HandsetState::Unsure; 2]);
}

#[tokio::test]
async fn a_handsets_own_token_tells_its_fetches_from_those_of_the_users_other_one() {
    let depot = Depot::new().await;
    let own = depot.world.cms.by_token(&depot.token("ann", Some(ONE)).await).await.unwrap().unwrap();
    depot.fetch_as(&own, &profile_of("ann")).await;
    depot.make(rename("ann", Some("Anna"), None)).await;
    depot.switch_on("ann", TWO).await;
    assert_eq!([depot.state(ONE).await, depot.state(TWO).await], [HandsetState::Behind, HandsetState::UpToDate]);
}

#[tokio::test]
async fn a_user_whose_requests_name_no_handset_counts_as_one_radio() {
    let depot = Depot::new().await;
    depot.fetch("ann", &profile_of("ann")).await;
    assert_eq!(depot.reach(|_| ()).await.counts.sentence(), "Fetched by 1 of 3 radios: 2 never seen.");
    let documents = depot.world.operator.unnamed_fetches(FIRE, "ann").await.unwrap();
    assert_eq!(documents[0].state, FetchState::Current);
}

#[tokio::test]
async fn a_change_set_counts_only_the_radios_that_get_its_documents() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    depot.switch_on("cy", TWO).await;
    let change_set = depot.make(rename_north()).await;
    assert_eq!(depot.reach_of(change_set).await, "Fetched by 0 of 2 radios: 1 behind, 1 never seen.");
    depot.fetch("ann", &profile_of("ann")).await;
    depot.fetch("ann", &Address::of_group(&id("north"))).await;
    assert_eq!(depot.reach_of(change_set).await, "Fetched by 1 of 2 radios: 1 never seen.");
}

#[tokio::test]
async fn a_change_set_stays_fetched_when_a_later_one_is_not() {
    let depot = Depot::new().await;
    let change_set = depot.make(rename("cy", Some("Cyril"), None)).await;
    depot.switch_on("cy", ONE).await;
    depot.fetch("cy", &Address::of_group(&id("south"))).await;
    depot.make(rename("cy", Some("Cyrus"), None)).await;
    assert_eq!(depot.reach_of(change_set).await, "Fetched by 1 of 1 radio.");
}

#[tokio::test]
async fn lost_handsets_and_disabled_users_are_not_waited_for() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    depot.make(block(ONE)).await;
    depot.make(Operation::DisableUsers { users: vec!["bob".into()] }).await;
    let counts = depot.reach(|_| ()).await.counts;
    assert_eq!((counts.radios(), counts.lost), (1, 1));
}

#[tokio::test]
async fn many_handsets_are_matched_as_few_are_and_those_behind_come_first() {
    let depot = Depot::new().await;
    let users = ["ann", "bob", "cy"].iter().cycle();
    let ids = Vec::from_iter((0..300).map(|serial| format!("urn:gsma:imei:35209901-{serial:06}-0")));
    let rows = String::from_iter(ids.iter().zip(users).map(|(id, user)| format!("{id},{user}\n")));
    depot.make(import(&rows)).await;
    depot.switch_on("cy", &ids[299]).await;
    config("range", "35209901-000000-0 - 000250-000999", "").put(&depot.world.operator).await.unwrap();
    let change_set = depot.world.cms.last_change().await.unwrap();
    let reach = depot
        .reach(|query| {
            query.change_set = Some(change_set);
            query.page = Some(0);
        })
        .await;
    assert_eq!((reach.waiting.total, reach.waiting.rows.len()), (50, 25));
    assert_eq!(reach.waiting.rows[0].handset.as_ref().unwrap().id, ids[299]);
}

#[tokio::test]
async fn an_unknown_team_or_change_set_is_not_found() {
    let depot = Depot::new().await;
    let mut of_team = ReachQuery::default();
    of_team.team = Some("Nowhere".into());
    assert_not_found(depot.world.operator.reach(FIRE, &of_team).await, "team “Nowhere”");
    let mut of_change = ReachQuery::default();
    of_change.change_set = Some(depot.make(rename_north()).await);
    assert_not_found(depot.world.operator.reach(RAIL, &of_change).await, "change set");
}
