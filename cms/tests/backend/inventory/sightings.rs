//! What requests put into the inventory, and what they cannot.

use cms::DAY;
use common::usage::{RESOURCE_LISTS, ts24484};

use super::*;
use crate::support::address_book;

fn numbered(serial: usize) -> String {
    format!("urn:gsma:imei:35209901-{serial:06}-0")
}

async fn count(depot: &Depot) -> u32 {
    depot.world.operator.handsets(HandsetFilter::All, &ListQuery::default()).await.unwrap().total
}

#[test]
fn every_spelling_of_a_path_names_the_same_handset() {
    let ann = id("ann");
    let later = ts24484::UE_CONFIG.auid;
    for (auid, xui, name) in [
        (UE_CONFIG.auid, &*ann, "ue-config/URN:GSMA:IMEI:35209900-176148-1;svn=42"),
        (UE_CONFIG.auid, "sip:fire.example.org", &format!("ue-init-config/{ONE}")),
        (later, &ann, ONE),
        (later, &format!("sip:{ONE}"), "configuration.xml"),
        (ts24484::UE_INIT_CONFIG.auid, ONE, ONE),
    ] {
        let named = Handset::named_by(&Address::new(auid, Some(xui), name));
        assert_eq!(named.map(|handset| handset.urn()).as_deref(), Some(ONE), "{xui} {name}");
    }
}

#[test]
fn the_name_of_a_stored_document_names_no_handset() {
    let master = ts24484::UE_CONFIG.address(FIRE, None, "default");
    for address in [config_of("ann", "default"), master, RESOURCE_LISTS.address(FIRE, Some(&id("ann")), ONE)] {
        assert_eq!(Handset::named_by(&address), None, "{address}");
    }
}

#[tokio::test]
async fn a_handset_is_first_and_last_seen_at_the_times_of_its_requests() {
    let depot = Depot::new().await;
    let first = depot.world.cms.now();
    depot.switch_on("ann", ONE).await;
    depot.world.wait(60);
    depot.switch_on("ann", ONE).await;
    let handset = depot.handset(ONE).await.handset;
    assert_eq!((handset.first_seen, handset.last_seen), (Some(first), Some(first + 60)));
    assert_eq!(depot.listed().await, ["one ann"]);
}

#[tokio::test]
async fn sightings_leave_no_record_in_the_change_log() {
    let depot = Depot::new().await;
    let before = depot.world.cms.last_change().await.unwrap();
    depot.switch_on("ann", ONE).await;
    assert_eq!(depot.world.cms.last_change().await.unwrap(), before);
}

#[tokio::test]
async fn a_look_by_anyone_but_a_user_is_no_sighting() {
    let depot = Depot::new().await;
    for role in [Role::OrgAdmin, Role::Viewer] {
        depot.fetch_as(&depot.world.actor(role).await, &config_of("ann", ONE)).await;
    }
    depot.fetch_as(&depot.world.actor(Role::Server).await, &profile_of("ann")).await;
    assert_eq!(depot.listed().await, [""; 0]);
    assert_eq!(depot.world.database.column("SELECT mcptt_id FROM fetches").await, [""; 0]);
}

#[tokio::test]
async fn a_later_claim_by_another_user_changes_nothing_in_the_record() {
    let depot = Depot::new().await;
    depot.switch_on("bob", ONE).await;
    let before = depot.handset(ONE).await.handset;
    depot.switch_on("ann", ONE).await;
    depot.world.wait(60);
    depot.switch_on("ann", ONE).await;
    let after = depot.handset(ONE).await;
    assert_eq!((after.handset, after.other_users), (before, vec![id("ann")]));
}

#[tokio::test]
async fn a_claim_does_not_take_a_handset_that_was_given_to_someone() {
    let depot = Depot::new().await;
    depot.make(give(ONE, "bob")).await;
    depot.switch_on("ann", ONE).await;
    assert_eq!(depot.listed().await, ["one bob"]);
    assert_eq!(depot.state(ONE).await, HandsetState::NeverSeen);
}

#[tokio::test]
async fn a_node_that_writes_late_moves_no_time_or_version_back() {
    let depot = Depot::new().await;
    let ann = depot.user("ann").await;
    let first = depot.world.cms.now();
    let slow_node = depot.world.cms.sightings();
    let old = depot.cache.fresh().await.unwrap().served(&ann, &profile_of("ann")).await.unwrap();
    slow_node.fetched(&ann, Some(ONE), &old);
    depot.world.wait(60);
    depot.make(rename("ann", Some("Anna"), None)).await;
    let new = depot.cache.fresh().await.unwrap().served(&ann, &profile_of("ann")).await.unwrap();
    depot.sightings.fetched(&ann, Some(ONE), &new);
    depot.sightings.write().await.unwrap();
    slow_node.write().await.unwrap();
    let handset = depot.handset(ONE).await.handset;
    assert_eq!((handset.first_seen, handset.last_seen), (Some(first), Some(first + 60)));
    assert_eq!(handset.state, HandsetState::UpToDate);
}

#[tokio::test]
async fn two_versions_of_a_document_in_one_batch_leave_the_newer() {
    let depot = Depot::new().await;
    let ann = depot.user("ann").await;
    for name in ["Anna", "Annie"] {
        depot.make(rename("ann", Some(name), None)).await;
        let served = depot.cache.fresh().await.unwrap().served(&ann, &profile_of("ann")).await.unwrap();
        depot.sightings.fetched(&ann, Some(ONE), &served);
    }
    depot.sightings.write().await.unwrap();
    assert_eq!(depot.state(ONE).await, HandsetState::UpToDate);
}

#[tokio::test]
async fn one_user_adds_32_handsets_however_the_requests_fall_into_batches() {
    let depot = Depot::new().await;
    let ann = depot.user("ann").await;
    for batch in [0..20, 20..100] {
        batch.for_each(|serial| depot.sightings.saw(&ann, Some(&numbered(serial))));
        depot.sightings.write().await.unwrap();
    }
    assert_eq!(count(&depot).await, 32);
}

#[tokio::test]
async fn a_handset_that_was_silent_for_30_days_makes_room_for_its_users_next() {
    let depot = Depot::new().await;
    let ann = depot.user("ann").await;
    (0..32).for_each(|serial| depot.sightings.saw(&ann, Some(&numbered(serial))));
    depot.sightings.write().await.unwrap();
    depot.world.wait(30 * DAY - 1);
    depot.switch_on("ann", ONE).await;
    assert_not_found(depot.world.operator.handset(FIRE, ONE).await, "handset");
    depot.world.wait(1);
    depot.switch_on("ann", ONE).await;
    assert_eq!((depot.handset(ONE).await.handset.user, count(&depot).await), (Some(id("ann")), 32));
}

#[tokio::test]
async fn a_handset_that_was_given_to_a_user_is_seen_beyond_their_bound() {
    let depot = Depot::new().await;
    let ann = depot.user("ann").await;
    (0..32).for_each(|serial| depot.sightings.saw(&ann, Some(&numbered(serial))));
    depot.sightings.write().await.unwrap();
    depot.make(give(ONE, "ann")).await;
    depot.switch_on("ann", ONE).await;
    assert_eq!(depot.handset(ONE).await.handset.last_seen, Some(depot.world.cms.now()));
}

#[tokio::test]
async fn users_who_are_not_registered_add_1000_handsets_together() {
    let depot = Depot::new().await;
    for user in 0..34 {
        let stranger = depot.user(&format!("stranger-{user}")).await;
        (0..30).for_each(|serial| depot.sightings.saw(&stranger, Some(&numbered(user * 100 + serial))));
    }
    depot.sightings.write().await.unwrap();
    assert_eq!(count(&depot).await, 1000);
}

#[tokio::test]
async fn a_user_keeps_their_newest_1000_fetches() {
    let depot = Depot::new().await;
    let ann = depot.user("ann").await;
    let mut revisions = Vec::new();
    for number in 0..32 {
        let book = address_book("ann", &format!("book-{number}"), 300, 0);
        book.put(&depot.world.operator).await.unwrap();
        revisions.push(depot.world.operator.document(&book.address).await.unwrap().info.revision);
    }
    for half in revisions.chunks(16) {
        for revision in half {
            (0..32).for_each(|serial| depot.sightings.acknowledged(&ann, Some(&numbered(serial)), *revision));
        }
        depot.sightings.write().await.unwrap();
    }
    let kept = depot.world.database.column("SELECT name FROM fetches").await;
    assert_eq!((kept.len(), kept.iter().filter(|name| name.ends_with("book-31")).count()), (1000, 32));
}

#[tokio::test]
async fn an_instance_id_of_more_than_200_bytes_is_not_noted() {
    let depot = Depot::new().await;
    for length in [200, 201] {
        depot.sightings.saw(&depot.user("ann").await, Some(&format!("{:x<length$}", "urn:example:")));
    }
    depot.sightings.write().await.unwrap();
    assert_eq!(count(&depot).await, 1);
}

#[tokio::test]
async fn what_was_noted_of_a_user_who_has_been_removed_since_is_dropped() {
    let depot = Depot::new().await;
    depot.sightings.saw(&depot.user("cy").await, Some(ONE));
    depot.make(Operation::RemoveUsers { users: vec!["cy".into()] }).await;
    depot.sightings.write().await.unwrap();
    assert_eq!(depot.listed().await, [""; 0]);
}
