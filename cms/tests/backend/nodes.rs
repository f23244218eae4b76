//! However the nodes of a cluster race for a subscription, exactly one of them ends up with it.

use std::collections::BTreeMap;

use cms::subscriptions::{Node, Pulse, Stored, Subscription, SubscriptionUpdate};
use common::role::Role;

use crate::support::{FIRE, World};

const NONE: [&str; 0] = [];

async fn joined<const COUNT: usize>(world: &World) -> [Node; COUNT] {
    let nodes = std::array::from_fn(|place| world.cms.node(&format!("place {place}")).unwrap());
    for node in &nodes {
        node.join().await.unwrap();
    }
    nodes
}

async fn store(world: &World, node: &Node, id: &str, dialog: &str) {
    let subscription = Subscription {
        id: id.into(),
        subscriber: format!("sip:unit-1@{FIRE}"),
        role: Role::User,
        organisation: Some(FIRE.into()),
        flow: String::new(),
        user_agent: String::new(),
        resources: Vec::new(),
        expires_at: 2_000_000,
        dialog: dialog.into(),
    };
    let update = SubscriptionUpdate { subscription: Some(subscription), ..SubscriptionUpdate::default() };
    world.cms.store_subscriptions(&node.id, &BTreeMap::from([(id.into(), update)])).await.unwrap();
}

async fn pulse(of: &Node, seen_by: &Node) -> Pulse {
    seen_by.beat().await.unwrap().unwrap().into_iter().find(|pulse| pulse.node == of.id).unwrap()
}

fn dialogs(stored: cms::Result<Vec<Stored>>) -> Vec<String> {
    stored.unwrap().into_iter().map(|(subscription, _)| subscription.dialog).collect()
}

#[tokio::test]
async fn a_node_that_is_heard_again_keeps_its_subscriptions() {
    let world = World::new().await;
    let [slow, other] = joined(&world).await;
    store(&world, &slow, "a", "first").await;
    let silent = pulse(&slow, &other).await;
    assert_eq!(pulse(&slow, &other).await, silent);

    slow.beat().await.unwrap();
    assert_eq!(dialogs(other.take_over(&silent).await), NONE);
    assert_eq!(dialogs(other.take_over(&pulse(&slow, &other).await).await), ["first"]);
    assert_eq!(slow.beat().await.unwrap(), None);
}

#[tokio::test]
async fn a_late_beat_does_not_revive_a_node_that_has_left() {
    let world = World::new().await;
    let [leaving, other] = joined(&world).await;
    assert!(!pulse(&leaving, &other).await.has_stopped());
    leaving.leave().await.unwrap();
    leaving.beat().await.unwrap();
    assert!(pulse(&leaving, &other).await.has_stopped());
}

#[tokio::test]
async fn of_two_takeovers_at_once_one_gets_everything() {
    let world = World::new().await;
    let [dead, one, another] = joined(&world).await;
    store(&world, &dead, "a", "first").await;
    store(&world, &dead, "b", "second").await;
    let silent = pulse(&dead, &one).await;
    let mut taken = <[_; 2]>::from(tokio::join!(one.take_over(&silent), another.take_over(&silent))).map(dialogs);
    taken.sort();
    assert_eq!(taken, [&NONE[..], &["first", "second"]]);
}

#[tokio::test]
async fn of_two_nodes_that_take_each_other_for_dead_one_is_left() {
    let world = World::new().await;
    let [one, another] = joined(&world).await;
    store(&world, &one, "a", "first").await;
    store(&world, &another, "b", "second").await;
    one.leave().await.unwrap();
    another.leave().await.unwrap();
    let of_one = pulse(&one, &another).await;
    let of_another = pulse(&another, &one).await;

    assert_eq!(dialogs(one.take_over(&of_another).await), ["second"]);
    assert_eq!(dialogs(another.take_over(&of_one).await), NONE);
    assert_eq!(dialogs(world.cms.stored_subscriptions(&one.id).await), ["first", "second"]);
}

#[tokio::test]
async fn a_refresh_wins_whether_it_comes_before_or_after_a_takeover() {
    let world = World::new().await;
    let [dead, successor, refreshed] = joined(&world).await;
    store(&world, &dead, "a", "early").await;
    store(&world, &dead, "b", "late").await;

    refreshed.claim("a").await.unwrap().unwrap();
    assert_eq!(dialogs(successor.take_over(&pulse(&dead, &successor).await).await), ["late"]);
    refreshed.claim("b").await.unwrap().unwrap();
    assert_eq!(dialogs(world.cms.stored_subscriptions(&refreshed.id).await), ["early", "late"]);

    let lost = std::sync::Mutex::new(Vec::new());
    for _ in 0..2 {
        successor.hand_over(|id| lost.lock().unwrap().push(id.to_owned())).await.unwrap();
    }
    assert_eq!(lost.into_inner().unwrap(), ["b"]);
}

#[tokio::test]
async fn what_a_node_stores_after_a_takeover_is_found_but_overwrites_nothing() {
    let world = World::new().await;
    let [dead, successor] = joined(&world).await;
    store(&world, &dead, "a", "taken over").await;
    successor.take_over(&pulse(&dead, &successor).await).await.unwrap();

    store(&world, &dead, "a", "stale").await;
    store(&world, &dead, "b", "new").await;
    assert_eq!(dialogs(world.cms.stored_subscriptions(&successor.id).await), ["taken over"]);
    assert_eq!(dialogs(successor.sweep().await), ["new"]);
    assert_eq!(dialogs(dead.join_again().await), NONE);
}
