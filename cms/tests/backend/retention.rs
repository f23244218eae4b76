//! Pruning the history.

use cms::{DAY, EventFilter};
use common::usage::USER_PROFILE;
use common::wire::records::ListQuery;
use common::wire::task::Task;

use crate::support::{Doc, FIRE, World, assert_refused, ignore_progress, run};

#[tokio::test]
async fn what_is_newer_than_the_limit_can_still_be_undone() {
    let world = World::new().await;
    let [changed, untouched, deleted] =
        [1, 2, 3].map(|unit| Doc::new(&USER_PROFILE, FIRE, &format!("sip:unit-{unit}@{FIRE}")));
    for document in [&changed, &changed.noted("old"), &untouched, &untouched.noted("old"), &deleted] {
        document.put(&world.operator).await.unwrap();
    }
    deleted.delete(&world.operator).await.unwrap();
    let old = world.operator.document(&untouched.address).await.unwrap().info.revision;
    world.wait(10 * DAY);
    changed.noted("new").put(&world.operator).await.unwrap();
    let new = world.cms.last_change().await.unwrap();
    let before = world.contents().await;

    // The six are the two organisations' records, two first versions, and the deleted profile's two records.
    assert_eq!(world.cms.prune_history(world.cms.now() - DAY).await.unwrap(), 6);
    assert_eq!(world.cms.prune_history(world.cms.now() - DAY).await.unwrap(), 0);
    assert!(world.contents().await == before && world.cms.last_change().await.unwrap() == new);
    for (document, kept) in [(&changed, 2), (&untouched, 1), (&deleted, 0)] {
        let filter = EventFilter { document: Some(document.address.clone()), ..EventFilter::default() };
        assert_eq!(world.operator.events(&filter, &ListQuery::default()).await.unwrap().total, kept);
    }
    assert_refused(world.operator.plan(Task::Undo { change_set: old }, &ignore_progress).await, "too old to undo");
    run(&world.operator, Task::Undo { change_set: new }).await;
    assert_eq!(world.operator.document(&changed.address).await.unwrap().body, changed.noted("old").body);

    world.wait(10 * DAY);
    assert_eq!(world.cms.prune_history(world.cms.now() - DAY).await.unwrap(), 2);
    let orphans = "SELECT subject FROM changes WHERE id NOT IN (SELECT revision FROM documents)";
    assert_eq!(world.database.column(orphans).await, [""; 0]);
}
