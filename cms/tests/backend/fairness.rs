//! One caller cannot keep the others waiting. These tests look at the order of events; the benchmark has the times.

use std::sync::Arc;
use std::time::Duration;

use cms::{Access, Cms, LIGHT_WORK, Precondition, Save, Write};
use common::role::Role;
use common::usage::{UE_CONFIG, USER_PROFILE};
use common::xcap::node::Selector;
use futures_util::future::join_all;
use tokio::task::JoinHandle;

use crate::support::{Doc, FIRE, HERE, PASSWORD, RAIL, World, address_book, commit, outcome};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(20);

/// Starts a write that adds one attribute to the address book's list. Each `number` adds another attribute.
fn start_write(access: &Access, document: &Doc, number: usize) -> JoinHandle<&'static str> {
    let attribute = Selector::parse(&format!("*/*/@v:a{number}"), "xmlns(v=urn:vendor)").unwrap();
    let write = Arc::new(access.clone()).write(
        document.address.clone(),
        Write::Node(attribute, b"''".into()),
        Precondition::default(),
    );
    tokio::spawn(async { outcome(write.await) })
}

fn long_address_book() -> Doc {
    let entries = String::from_iter((0..5000).map(|number| format!("<entry uri='sip:{number}@a.org'/>")));
    let book = address_book("unit-1", "index", 200, 0);
    Doc { body: book.body.replace("<list name='0'/>", &format!("<list>{entries}</list>")), ..book }
}

#[tokio::test]
async fn documents_are_parsed_and_validated_while_another_has_the_lock() {
    let world = World::new().await;
    let user = world.actor(Role::User).await;
    let _in_the_way = world.operator.batch().await.unwrap();
    for bytes in [200, 2 * LIGHT_WORK] {
        let book = address_book("unit-1", "index", bytes, 0);
        let invalid = Doc { body: book.body.replace("<list ", "<lisp "), ..book };
        let save = Save::new(invalid.usage, FIRE.into(), invalid.address.clone(), invalid.body.clone());
        let both = async { [outcome(invalid.write(&user).await), outcome(world.operator.save(save).await)] };
        assert_eq!(tokio::time::timeout(PATIENCE, both).await.unwrap(), ["schema-validation-error"; 2]);
    }
}

#[tokio::test]
async fn a_write_overtakes_a_flood_of_small_ones() {
    let world = World::new().await;
    let user = world.actor(Role::User).await;
    let book = address_book("unit-1", "index", 200, 0);
    book.write(&user).await.unwrap();
    let start = world.cms.last_change().await.unwrap();
    let in_the_way = world.operator.batch().await.unwrap();
    let flood = Vec::from_iter((0..200).map(|number| start_write(&user, &book, number)));
    tokio::task::yield_now().await;
    let other = Doc::new(&UE_CONFIG, RAIL, "sip:rail.example.org");
    let (written, ()) = tokio::join!(other.write(&world.operator), async { drop(in_the_way) });
    written.unwrap();
    assert!(join_all(flood).await.into_iter().all(|outcome| outcome.unwrap() == "ok"));
    // Writes are committed in groups of 32. One group may have been formed already, and the next must take this write.
    assert!(world.operator.document(&other.address).await.unwrap().info.revision <= start + 2 * 32 + 1);
    assert_eq!(user.document(&book.address).await.unwrap().body.matches(" v:a").count(), 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_save_a_sign_in_and_a_revocation_overtake_a_flood_of_large_writes() {
    let world = World::new().await;
    world.add_account("lead", Role::OrgAdmin, Some(RAIL)).await;
    let user = world.actor(Role::User).await;
    let book = long_address_book();
    book.write(&user).await.unwrap();
    let command = Cms::open(&world.database.location).await.unwrap().operator();
    let flood = Vec::from_iter((0..64).map(|number| start_write(&user, &book, number)));

    let session = world.cms.sign_in("lead", PASSWORD, HERE).await.unwrap();
    let Doc { usage, address, body } = Doc::new(&UE_CONFIG, RAIL, "sip:rail.example.org");
    world
        .cms
        .by_session(&session)
        .await
        .unwrap()
        .unwrap()
        .save(Save::new(usage, RAIL.into(), address, body))
        .await
        .unwrap();
    commit!(command, revoke_token(user.principal().token.as_ref().unwrap())).unwrap();

    let outcomes = Vec::from_iter(join_all(flood).await.into_iter().map(Result::unwrap));
    let count = |wanted: &str| outcomes.iter().filter(|outcome| **outcome == wanted).count();
    assert!(count("ok") + count("forbidden") == 64 && count("forbidden") > 32, "{outcomes:?}");
    assert_eq!(world.operator.document(&book.address).await.unwrap().body.matches(" v:a").count(), count("ok"));
}

#[tokio::test(flavor = "multi_thread")]
async fn writes_that_two_nodes_prepare_from_one_version_are_all_kept() {
    let world = World::new().await;
    let other_node = Cms::open(&world.database.location).await.unwrap().operator();
    for bytes in [200, 2 * LIGHT_WORK] {
        let book = address_book("unit-1", &bytes.to_string(), bytes, 0);
        book.write(&world.operator).await.unwrap();
        let writes = (0..40).map(|number| start_write([&world.operator, &other_node][number % 2], &book, number));
        assert!(join_all(writes).await.into_iter().all(|outcome| outcome.unwrap() == "ok"));
        assert_eq!(world.operator.document(&book.address).await.unwrap().body.matches(" v:a").count(), 40);
    }
}

#[tokio::test]
async fn a_grant_that_is_withdrawn_while_a_write_waits_counts() {
    let world = World::new().await;
    let user = world.actor(Role::User).await;
    let profile = Doc::new(&USER_PROFILE, FIRE, "sip:unit-1@fire.example.org");
    profile.put(&world.operator).await.unwrap();
    for length in [1, 2 * LIGHT_WORK] {
        commit!(world.operator, set_alias_grant("sip:unit-1@fire.example.org", true)).unwrap();
        let mut withdrawal = world.operator.batch().await.unwrap();
        withdrawal.set_alias_grant("sip:unit-1@fire.example.org", false).await.unwrap();
        let changed = profile.set("Common/UserAlias/alias-entry", &"a".repeat(length));
        let commit_later = async {
            tokio::time::sleep(Duration::from_millis(300)).await;
            withdrawal.commit().await.unwrap();
        };
        assert_eq!(outcome(tokio::join!(changed.write(&user), commit_later).0), "forbidden");
    }
}
