//! Writes that are committed together have the effect that they would have one after another.

use std::sync::Arc;

use cms::{Access, EventFilter, Precondition, Write};
use common::role::Role;
use common::usage::{UE_CONFIG, USER_PROFILE};
use common::wire::records::ListQuery;
use common::xcap::node::Selector;
use futures_util::future::join_all;

use crate::support::{Dice, Doc, FIRE, World, outcome};

#[derive(PartialEq)]
enum Arrival {
    InTurn,
    Together,
}

struct Played {
    outcomes: Vec<String>,
    /// All that the database holds afterwards.
    rows: Vec<String>,
}

/// Makes the same 300 random writes each time.
async fn play(arrival: Arrival) -> Played {
    let world = World::new().await;
    let mut dice = Dice(3);
    let mut actors = Vec::<Arc<Access>>::new();
    for role in [Role::Admin, Role::Admin, Role::Admin, Role::Server, Role::User] {
        actors.push(world.actor(role).await.into());
    }
    let documents = [
        Doc::new(&USER_PROFILE, FIRE, "sip:unit-1@fire.example.org"),
        Doc::new(&USER_PROFILE, FIRE, "sip:unit-2@fire.example.org"),
        Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org"),
        Doc::group("crew", &["unit-1"]),
        Doc::group("crew", &["unit-2"]).set("list-service/live-state/call-ongoing", "true"),
        Doc::group("tel:+15555550111", &["unit-1"]).set("list-service/owner", FIRE),
    ];
    let mut writes = Vec::new();
    for step in 0..300 {
        let document = dice.pick(&documents);
        let node = Selector::parse("*/v:note", "xmlns(v=urn:vendor)").unwrap();
        let write = match dice.below(12) {
            0 => Write::Delete,
            1 => Write::DeleteNode(node),
            2 | 3 => Write::Node(node, format!("<note xmlns='urn:vendor'>{step}</note>").into()),
            4 => Write::Document(document.usage, b"<broken".into()),
            5 | 6 => Write::Document(document.usage, document.body.clone().into()),
            _ => Write::Document(document.usage, document.noted(step).body.into()),
        };
        let precondition = if dice.below(8) == 0 { Precondition::at_version(None) } else { Precondition::default() };
        writes.push(dice.pick(&actors).clone().write(document.address.clone(), write, precondition));
    }
    let mut outcomes = Vec::new();
    if arrival == Arrival::Together {
        // The writes go in small sets, because `join_all` does not poll a large set in order.
        while !writes.is_empty() {
            outcomes.extend(join_all(writes.drain(..25)).await);
        }
    }
    for write in writes {
        outcomes.push(write.await);
    }
    let outcomes = outcomes
        .into_iter()
        .map(|one| one.map_or_else(|error| outcome::<()>(Err(error)).into(), |ok| format!("{ok:?}")));
    let mut rows = Vec::new();
    for table in [
        "SELECT id || ' ' || change_set || action || subject FROM changes WHERE topic <> 'token'",
        "SELECT change_id || ' ' || COALESCE(previous, 0) || COALESCE(etag || body, '') FROM revisions",
        "SELECT revision || etag || xui || name || title || size FROM documents",
        "SELECT revision || topic || value FROM facts",
        "SELECT revision || lookup FROM coverage",
        "SELECT revision || etag FROM live_states",
        "SELECT mcptt_id FROM users",
    ] {
        rows.extend(world.database.column(table).await);
    }
    rows.sort();
    Played { outcomes: outcomes.collect(), rows }
}

#[tokio::test]
async fn writes_that_are_committed_together_equal_the_same_writes_in_turn() {
    let in_turn = play(Arrival::InTurn).await;
    let together = play(Arrival::Together).await;
    assert_eq!(in_turn.outcomes, together.outcomes);
    assert!(in_turn.rows == together.rows);
    for kind in ["forbidden", "stale", "not found", "not-well-formed", "None", "created: true", "created: false"] {
        assert!(in_turn.outcomes.iter().any(|outcome| outcome.contains(kind)), "{kind}");
    }
}

#[tokio::test]
async fn a_write_that_the_database_rejects_fails_alone() {
    let world = World::new().await;
    let index = "CREATE UNIQUE INDEX one_title ON documents (kind, size) WHERE size > 50000";
    sqlx::raw_sql(index).execute(&mut world.database.connect().await).await.unwrap();
    let admin = Arc::new(world.actor(Role::Admin).await);
    let supervisor = Arc::new(world.actor(Role::Supervisor).await);
    let put = |access: &Arc<Access>, unit: u8, length: usize| {
        let Doc { usage, address, body } =
            Doc::new(&USER_PROFILE, FIRE, &format!("sip:unit-{unit}@{FIRE}")).noted("x".repeat(length));
        access.clone().write(address, Write::Document(usage, body.into()), Precondition::default())
    };
    let outcomes = join_all([put(&admin, 1, 60_000), put(&admin, 2, 60_000), put(&supervisor, 3, 1)]).await;
    let [Ok(_), Err(cms::Error::Database(rejection)), Ok(_)] = &outcomes[..] else { panic!("{outcomes:?}") };
    assert!(rejection.as_database_error().unwrap().is_unique_violation(), "{rejection}");
    let events = world.operator.events(&EventFilter::default(), &ListQuery::default()).await.unwrap().rows;
    assert_eq!([&events[0].actor, &events[1].actor], [&supervisor.principal().name, &admin.principal().name]);
}

#[tokio::test]
async fn a_write_whose_caller_has_given_up_waiting_is_not_made() {
    let world = World::new().await;
    let admin = Arc::new(world.operator.clone());
    let Doc { usage, address, body } = Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org");
    let put =
        || admin.clone().write(address.clone(), Write::Document(usage, body.clone().into()), Precondition::default());
    let in_the_way = world.operator.batch().await.unwrap();
    tokio::time::timeout(std::time::Duration::from_millis(10), put()).await.expect_err("the write did not wait");
    drop(in_the_way);
    assert!(put().await.unwrap().unwrap().created);
}
