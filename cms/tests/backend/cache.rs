//! The cache answers as the database does, whichever process writes.

use std::time::Duration;

use cms::{Access, Cache, Cms, Result, Served};
use common::address::Address;
use common::role::Role;
use common::usage::{UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use common::wire::records::{Grant, Organisation, StoredDocument};
use futures_util::future::join_all;

use crate::support::{Dice, Doc, FIRE, RAIL, World, commit, grant, import_of, outcome, profile_of, run, token_id};

pub const MIB: u64 = 1 << 20;

/// Starts a cache in a second `Cms` on the same database, as another node would.
pub async fn cache_beside(world: &World, bytes: u64) -> std::sync::Arc<Cache> {
    let cms = Cms::open(&world.database.location).await.unwrap();
    Cache::start(&cms, &cms.follow().await.unwrap(), bytes).unwrap()
}

pub async fn until_warm(cache: &Cache) {
    for _ in 0..3000 {
        if cache.is_warm() {
            return;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("the cache stays cold");
}

/// An ETag with its body, or the name of the failure.
pub type Answer = std::result::Result<(String, Vec<u8>), &'static str>;

pub fn cached(answer: Result<std::sync::Arc<Served>>) -> Answer {
    answer.map(|served| (served.etag.to_string(), served.body().unwrap())).map_err(|error| outcome::<()>(Err(error)))
}

pub fn stored(answer: Result<StoredDocument>) -> Answer {
    answer.map(|stored| (stored.info.etag, stored.body.into())).map_err(|error| outcome::<()>(Err(error)))
}

#[tokio::test]
async fn after_any_write_every_answer_is_the_databases() {
    let world = World::new().await;
    let mut dice = Dice(8);
    let operator = &world.operator;
    let cache = cache_beside(&world, 8 * MIB).await;
    let users = ["sip:unit-1@fire.example.org", "tel:+15555550100"];
    let group = Doc::group("crew", &[]);
    let handset = "urn:gsma:imei:35209900-176148-0";
    let config = Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org");
    let closer = Doc { address: Address { name: "ue-config/own".into(), ..config.address.clone() }, ..config.clone() };
    let documents = [
        Doc::new(&USER_PROFILE, FIRE, users[0]),
        Doc::new(&USER_PROFILE, FIRE, users[1]),
        Doc::new(&UE_INIT_CONFIG, FIRE, "sip:fire.example.org"),
        config,
        closer.set("mcptt-UE-id/@instance-id", handset),
        Doc::group("crew", &users[..1]),
        Doc::group("crew", &users[1..]),
        Doc::group("crew", &users).set("list-service/live-state/call-ongoing", "true"),
    ];
    let mut addresses: Vec<_> = documents.iter().take(5).map(|document| document.address.clone()).collect();
    addresses.extend(users.map(|user| Address::new(UE_CONFIG.auid, Some(user), &format!("ue-config/{handset}"))));
    addresses.push(group.address);
    let mut tokens = Vec::new();
    for grant in [grant(Role::Server, FIRE), grant(Role::Viewer, RAIL), grant(Role::User, FIRE)] {
        tokens.push(commit!(operator, issue_token(&grant)).unwrap());
    }

    let admin = world.actor(Role::Admin).await;
    let mut answers = 0;
    for step in 0..120 {
        let document = dice.pick(&documents);
        let user = *dice.pick(&users);
        let one_in_three = dice.below(3) == 0;
        match dice.below(14) {
            0 => drop(document.delete(operator).await),
            1 => drop(commit!(operator, set_user_disabled(user, one_in_three))),
            2 => drop(commit!(operator, delete_user(user))),
            3 | 4 => {
                let domain = if one_in_three { RAIL } else { FIRE };
                let grant = Grant { user: Some(user.into()), ..grant(Role::User, domain) };
                commit!(operator, issue_token(&grant)).into_iter().for_each(|token| tokens[2] = token);
            }
            5 if one_in_three => commit!(operator, revoke_token(token_id(&tokens[2]))).unwrap(),
            6 => {
                let settings =
                    Organisation { anonymous_reads: !one_in_three, ..operator.organisation(FIRE).await.unwrap() };
                commit!(operator, update_organisation(&settings)).unwrap();
            }
            _ => drop(document.noted(step).put(&admin).await),
        }

        let fresh = cache.fresh().await.unwrap();
        let mut pairs = Vec::<(Access, Access)>::new();
        let mut found = Vec::new();
        for token in &tokens {
            found.push((fresh.by_token(token).await, world.cms.by_token(token).await));
        }
        found.push((fresh.by_identity(users[1]).await.map(Some), world.cms.by_identity(users[1]).await.map(Some)));
        for pair in found {
            match pair {
                (Ok(Some(ours)), Ok(Some(theirs))) => pairs.push(((*ours).clone(), theirs)),
                (Ok(None), Ok(None)) | (Err(cms::Error::Forbidden), Err(cms::Error::Forbidden)) => {}
                _ => panic!("a credential differs after step {step}"),
            }
        }
        for address in &addresses {
            for (ours, theirs) in &pairs {
                assert_eq!(ours.principal(), theirs.principal());
                let answer = cached(fresh.served(ours, address).await);
                assert_eq!(answer, stored(theirs.served(address).await), "step {step}: {address}");
                answers += usize::from(answer.is_ok());
            }
            let public = cached(fresh.public_document_at(address, "").await);
            assert_eq!(public, stored(world.cms.public_document(address).await), "step {step}: {address}");
        }
    }
    assert!(answers > 300, "{answers}");
}

#[tokio::test]
async fn a_fleet_is_served_from_memory_without_having_asked_before() {
    let roster: String = (1..=300).map(|unit| format!("unit-{unit}\n")).collect();
    let world = World::with_roster(&format!("mcptt_id\n{roster}")).await;
    let token = commit!(world.operator, issue_token(&grant(Role::Server, FIRE))).unwrap();
    let cache = cache_beside(&world, 8 * MIB).await;
    let small = cache_beside(&world, MIB / 16).await;
    until_warm(&cache).await;
    let fresh = cache.fresh().await.unwrap();
    let server = fresh.by_token(&token).await.unwrap().unwrap();
    fresh.by_identity("sip:unit-300@fire.example.org").await.unwrap();
    for address in (1..=300).map(|unit| profile_of(&format!("unit-{unit}"))) {
        let expected = stored(server.served(&address).await);
        for cache in [&cache, &small] {
            assert_eq!(cached(cache.fresh().await.unwrap().served(&server, &address).await), expected);
        }
    }
    assert_eq!(cache.misses(), 0);
    assert!(small.misses() > 100 && small.bytes() <= MIB / 16);
}

#[tokio::test]
async fn a_warm_cache_admits_no_revoked_token_and_no_disabled_user() {
    let world = World::with_roster("mcptt_id\nunit-1\n").await;
    let revoked = commit!(world.operator, issue_token(&grant(Role::Server, FIRE))).unwrap();
    let of_disabled_user = commit!(world.operator, issue_token(&grant(Role::User, FIRE))).unwrap();
    commit!(world.operator, revoke_token(token_id(&revoked))).unwrap();
    commit!(world.operator, set_user_disabled("sip:unit-1@fire.example.org", true)).unwrap();
    let cache = cache_beside(&world, 8 * MIB).await;
    until_warm(&cache).await;
    let fresh = cache.fresh().await.unwrap();
    assert!(fresh.by_token(&revoked).await.unwrap().is_none());
    assert_eq!(outcome(fresh.by_token(&of_disabled_user).await), "forbidden");
    assert_eq!(outcome(fresh.by_identity("sip:unit-1@fire.example.org").await), "forbidden");
}

#[tokio::test]
async fn misses_that_are_read_together_each_get_their_own_answer() {
    let world = World::new().await;
    let cache = cache_beside(&world, 8 * MIB).await;
    until_warm(&cache).await;
    let roster: String = (1..=150).map(|unit| format!("unit-{unit}\n")).collect();
    run(&world.operator, import_of("roster.csv", format!("mcptt_id\n{roster}"))).await;
    let mut asks = Vec::new();
    for unit in 1..=160 {
        let user = format!("sip:unit-{unit}@{FIRE}");
        let grant = Grant { user: Some(user.clone()), ..grant(Role::User, FIRE) };
        let token = commit!(world.operator, issue_token(&grant)).unwrap();
        let mut address = profile_of(&format!("unit-{}", if unit % 10 == 3 { unit + 1 } else { unit }));
        match unit % 10 {
            0 => commit!(world.operator, revoke_token(token_id(&token))).unwrap(),
            1 => commit!(world.operator, set_user_disabled(&user, true)).unwrap(),
            2 => address.name.push('\0'),
            _ => {}
        }
        asks.push((Some(token).filter(|_| unit % 3 > 0), user, address));
    }

    let fresh = cache.fresh().await.unwrap();
    let ours = join_all(asks.iter().map(async |(token, user, address)| {
        let access = match token {
            Some(token) => fresh.by_token(token).await,
            None => fresh.by_identity(user).await.map(Some),
        };
        let access = access.map_err(|error| outcome::<()>(Err(error)))?.ok_or("unknown")?;
        cached(fresh.served(&access, address).await)
    }))
    .await;
    for ((token, user, address), ours) in asks.iter().zip(&ours) {
        let access = match token {
            Some(token) => world.cms.by_token(token).await,
            None => world.cms.by_identity(user).await.map(Some),
        };
        let theirs = match access {
            Ok(Some(access)) => stored(access.served(address).await),
            Ok(None) => Err("unknown"),
            refused => Err(outcome(refused)),
        };
        assert_eq!(*ours, theirs, "{user}");
    }
    let count = |wanted| ours.iter().filter(|answer| answer.as_ref().err().copied() == wanted).count();
    assert_eq!([None, Some("unknown"), Some("forbidden"), Some("not found")].map(count), [95, 11, 32, 22]);
}

#[tokio::test]
async fn the_cache_fills_itself_after_a_failure_and_past_a_row_that_it_cannot_read() {
    let world = World::with_roster("mcptt_id\nunit-0\nunit-1\n").await;
    let mut connection = world.database.connect().await;
    let unknown = "UPDATE documents SET kind = 'later' WHERE xui LIKE 'sip:unit-0%'";
    sqlx::raw_sql(unknown).execute(&mut connection).await.unwrap();
    sqlx::raw_sql("ALTER TABLE live_states RENAME TO away").execute(&mut connection).await.unwrap();
    let cache = cache_beside(&world, MIB).await;
    tokio::time::sleep(Duration::from_millis(500)).await;
    assert!(!cache.is_warm());
    sqlx::raw_sql("ALTER TABLE away RENAME TO live_states").execute(&mut connection).await.unwrap();
    until_warm(&cache).await;
    cache.fresh().await.unwrap().served(&world.operator, &profile_of("unit-1")).await.unwrap();
    assert_eq!(cache.misses(), 0);
}

#[tokio::test]
async fn a_gap_in_the_change_log_empties_the_cache() {
    let world = World::with_roster("mcptt_id\nunit-1\n").await;
    let cache = cache_beside(&world, MIB).await;
    let token = commit!(world.operator, issue_token(&grant(Role::Server, FIRE))).unwrap();
    assert!(cache.fresh().await.unwrap().by_token(&token).await.unwrap().is_some());
    // This is what a node finds if it has slept through both a revocation and the pruning of its record.
    let unseen = "BEGIN; UPDATE tokens SET revoked_at = 1; UPDATE change_counter SET last_id = last_id + 1; COMMIT";
    sqlx::raw_sql(unseen).execute(&mut world.database.connect().await).await.unwrap();
    run(&world.operator, import_of("roster.csv", "mcptt_id\nunit-2\n")).await;
    assert!(cache.fresh().await.unwrap().by_token(&token).await.unwrap().is_none());
}

#[tokio::test]
async fn the_feed_skips_no_transaction_that_began_first_and_ends_last() {
    let world = World::new().await;
    let other = Cms::open(&world.database.location).await.unwrap();
    let feed = other.follow().await.unwrap();
    let start = other.last_change().await.unwrap();
    let mut slow = world.operator.batch().await.unwrap();
    slow.register_user(FIRE, "tel:+1").await.unwrap();
    let quick = async { commit!(other.operator(), register_user(FIRE, "tel:+2")).unwrap() };
    tokio::join!(quick, async {
        tokio::time::sleep(Duration::from_millis(300)).await;
        feed.catch_up().await.unwrap();
        assert_eq!(feed.position(), Some(start));
        slow.commit().await.unwrap();
    });
    tokio::time::timeout(Duration::from_secs(60), feed.moves_past(cms::Place { era: 0, id: start + 1 })).await.unwrap();
    let signals = other.signals_after(start).await.unwrap();
    assert_eq!(
        Vec::from_iter(signals.iter().map(|signal| (signal.id - start, signal.subject.as_str()))),
        [(1, "tel:+1"), (2, "tel:+2")]
    );
}

#[tokio::test]
async fn on_postgres_each_commit_is_announced_and_the_feed_listens() {
    let world = World::new().await;
    if !world.database.location.starts_with("postgres") {
        return;
    }
    let _feed = world.cms.follow().await.unwrap();
    let listeners = "SELECT query FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'";
    for _ in 0..1000 {
        if !world.database.column(listeners).await.is_empty() {
            break;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert_eq!(world.database.column(listeners).await, ["LISTEN \"mcptt_changes\""]);
    let mut listener = sqlx::postgres::PgListener::connect(&world.database.location).await.unwrap();
    listener.listen("mcptt_changes").await.unwrap();
    commit!(world.operator, register_user(FIRE, "tel:+1")).unwrap();
    tokio::time::timeout(Duration::from_secs(60), listener.recv()).await.unwrap().unwrap();
}
