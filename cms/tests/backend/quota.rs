//! What a user may store with their own credentials.

use cms::{Access, DAY, EventFilter};
use common::usage::USER_PROFILE;
use common::wire::records::ListQuery;
use common::wire::task::Task;

use crate::cache::{MIB, cache_beside};
use crate::support::{
    Doc, FIRE, World, address_book, assert_invalid, assert_not_found, assert_refused, commit, ignore_progress,
};

const KIB: usize = 1024;
/// Each version counts this much against the quota, on top of its text.
const RECORD: usize = KIB;
const OVER_QUOTA: &str = "storage quota exceeded";
const UNIT_1: &str = "sip:unit-1@fire.example.org";

async fn user_with_quota(world: &World, bytes: usize) -> Access {
    world.cms.clone().with_user_quota(bytes as u64).by_identity(UNIT_1).await.unwrap()
}

/// The marks of the address books' stored versions, the oldest first.
async fn versions(world: &World) -> Vec<usize> {
    let sql = "SELECT SUBSTR(body, 1, 100) FROM revisions
               WHERE kind = 'resource-lists' AND etag IS NOT NULL ORDER BY change_id";
    let mark = |text: &String| text.split("name='").nth(1).unwrap().split('\'').next().unwrap().parse().unwrap();
    world.database.column(sql).await.iter().map(mark).collect()
}

#[tokio::test]
async fn the_oldest_versions_make_room_and_no_write_is_refused() {
    let world = World::new().await;
    let user = user_with_quota(&world, 100 * KIB).await;
    for mark in 0..60 {
        address_book("unit-1", "index", 10 * KIB - RECORD, mark).write(&user).await.unwrap();
        let kept = versions(&world).await;
        assert!(((mark + 1).min(9)..=10).contains(&kept.len()), "{kept:?}");
        assert_eq!(kept, Vec::from_iter(mark + 1 - kept.len()..=mark));
    }
    let records = world.database.column("SELECT subject FROM changes WHERE subject LIKE 'resource-lists/%'").await;
    assert_eq!(records.len(), versions(&world).await.len());
}

#[tokio::test]
async fn writes_that_arrive_together_are_counted_as_those_that_come_in_turn() {
    let world = World::new().await;
    let user = user_with_quota(&world, 20 * KIB).await;
    let books = Vec::from_iter((0..25).map(|mark| address_book("unit-1", "index", KIB, mark)));
    for written in futures_util::future::join_all(books.iter().map(|book| book.write(&user))).await {
        written.unwrap();
    }
    assert_eq!(versions(&world).await, Vec::from_iter(16..25));
}

#[tokio::test]
async fn current_documents_fill_the_quota_to_the_byte_and_deleting_one_frees_it() {
    let world = World::new().await;
    let user = user_with_quota(&world, 1024 * KIB).await;
    let first = address_book("unit-1", "first", 512 * KIB - RECORD, 1);
    first.write(&user).await.unwrap();
    let too_large = address_book("unit-1", "second", 512 * KIB - RECORD + 1, 2);
    assert_invalid(too_large.write(&user).await, OVER_QUOTA, "the limit of 1 MiB that a user may store");
    assert_eq!(versions(&world).await, [1]);
    address_book("unit-1", "second", 512 * KIB - RECORD, 3).write(&user).await.unwrap();

    first.delete(&user).await.unwrap();
    too_large.write(&user).await.unwrap();
    assert_eq!(versions(&world).await, [2]);
}

#[tokio::test]
async fn a_user_over_a_lowered_quota_can_shrink_but_not_grow() {
    let world = World::new().await;
    address_book("unit-1", "index", 50 * KIB, 1).write(&user_with_quota(&world, 100 * KIB).await).await.unwrap();
    let user = user_with_quota(&world, 10 * KIB).await;
    assert_invalid(
        address_book("unit-1", "index", 51 * KIB, 2).write(&user).await,
        OVER_QUOTA,
        "that a user may store",
    );
    address_book("unit-1", "index", 40 * KIB, 3).write(&user).await.unwrap();
    assert_eq!(versions(&world).await, [3]);
}

#[tokio::test]
async fn what_others_have_written_neither_counts_nor_is_pruned() {
    let world = World::new().await;
    let user = user_with_quota(&world, 10 * KIB).await;
    address_book("unit-1", "index", 50 * KIB, 0).write(&world.operator).await.unwrap();
    address_book("unit-2", "index", KIB, 1)
        .write(&world.cms.by_identity("sip:unit-2@fire.example.org").await.unwrap())
        .await
        .unwrap();
    for mark in 2..6 {
        address_book("unit-1", "index", 8 * KIB, mark).write(&user).await.unwrap();
    }
    assert_eq!(versions(&world).await, [0, 1, 5]);

    // The version that replaced the administrator's is gone, and retention must find it all the same.
    world.wait(10 * DAY);
    world.cms.prune_history(world.cms.now() - DAY).await.unwrap();
    assert_eq!(versions(&world).await, [1, 5]);
}

#[tokio::test]
async fn a_change_whose_earlier_version_was_pruned_says_so_when_it_is_undone() {
    let world = World::new().await;
    let user = user_with_quota(&world, 10 * KIB).await;
    for mark in 0..2 {
        address_book("unit-1", "index", 8 * KIB, mark).write(&user).await.unwrap();
    }
    let undo = Task::Undo { change_set: world.cms.last_change().await.unwrap() };
    assert_refused(world.operator.plan(undo, &ignore_progress).await, "no longer kept");
}

#[tokio::test]
async fn alias_changes_count_and_stay_until_someone_else_saves_the_profile() {
    let world = World::new().await;
    let profile = Doc::new(&USER_PROFILE, FIRE, UNIT_1);
    profile.put(&world.operator).await.unwrap();
    commit!(world.operator, set_alias_grant(UNIT_1, true)).unwrap();
    let user = user_with_quota(&world, 100 * KIB).await;
    let with_alias = |letter: &str| profile.set("Common/UserAlias/alias-entry", &letter.repeat(40 * KIB));
    with_alias("a").write(&user).await.unwrap();
    with_alias("b").write(&user).await.unwrap();
    assert_invalid(with_alias("c").write(&user).await, OVER_QUOTA, "ask an administrator");

    profile.put(&world.operator).await.unwrap();
    with_alias("c").write(&user).await.unwrap();
    let history = EventFilter { document: Some(profile.address.clone()), ..EventFilter::default() };
    assert_eq!(world.operator.events(&history, &ListQuery::default()).await.unwrap().total, 5);
}

#[tokio::test]
async fn a_user_may_keep_256_address_books() {
    let world = World::new().await;
    let user = world.cms.by_identity(UNIT_1).await.unwrap();
    address_book("unit-1", "given", 200, 0).write(&world.operator).await.unwrap();
    let books = Vec::from_iter((0..256).map(|mark| address_book("unit-1", &mark.to_string(), 200, mark)));
    for written in futures_util::future::join_all(books.iter().map(|book| book.write(&user))).await {
        written.unwrap();
    }
    assert_invalid(address_book("unit-1", "more", 200, 0).write(&user).await, OVER_QUOTA, "limit of 256 address books");
    address_book("unit-1", "0", 300, 1).write(&user).await.unwrap();
}

#[tokio::test]
async fn pruning_leaves_another_nodes_cache_full_and_right() {
    let world = World::with_roster("mcptt_id\nunit-2\n").await;
    let cache = cache_beside(&world, MIB).await;
    let user = user_with_quota(&world, 10 * KIB).await;
    let served = async |document: &Doc| {
        let served = cache.fresh().await.unwrap().served(&world.operator, &document.address).await;
        served.map(|served| String::from_utf8(served.body().unwrap()).unwrap())
    };
    let books = [0, 1, 2, 3].map(|mark| address_book("unit-1", "index", 8 * KIB, mark));
    let [other, later] = [4, 5].map(|mark| address_book("unit-1", &mark.to_string(), 9 * KIB, mark));
    books[0].write(&user).await.unwrap();
    assert_eq!(served(&books[0]).await.unwrap(), books[0].body);
    let feed = world.cms.follow().await.unwrap();

    // The writes share one transaction, so no reader of the change log ever sees the records that they prune.
    let mut batch = user.batch().await.unwrap();
    for book in &books[1..] {
        batch.put_document(book.usage, &book.address, book.body.as_bytes(), &Default::default()).await.unwrap();
    }
    batch.commit().await.unwrap();
    feed.catch_up().await.unwrap();
    assert_eq!((served(&books[0]).await.unwrap(), feed.place().era), (books[3].body.clone(), 0));

    // A pruned deletion is the harder case, because no later record of that document tells the cache to drop it.
    let mut batch = user.batch().await.unwrap();
    for (old, new) in [(&books[0], &other), (&other, &later)] {
        batch.delete_document(&old.address, &Default::default()).await.unwrap();
        batch.put_document(new.usage, &new.address, new.body.as_bytes(), &Default::default()).await.unwrap();
    }
    batch.commit().await.unwrap();
    assert_not_found(served(&books[0]).await, "such document");
}

#[tokio::test]
async fn a_version_under_a_long_name_counts_for_more() {
    let world = World::new().await;
    let user = user_with_quota(&world, 20 * KIB).await;
    for mark in 0..10 {
        address_book("unit-1", &"é".repeat(250), 200, mark).write(&user).await.unwrap();
    }
    assert_eq!(versions(&world).await, [7, 8, 9]);
}
