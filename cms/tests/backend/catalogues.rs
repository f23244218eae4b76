//! Handsets are matched in memory as they are in the database.

use std::collections::BTreeSet;
use std::time::Duration;

use cms::Cache;
use common::address::Address;
use common::release::Release;
use common::role::Role;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, ts24484};
use common::wire::records::Organisation;
use common::wire::task::Task;

use crate::cache::{MIB, cache_beside, cached, stored, until_warm};
use crate::handsets::config;
use crate::support::{Dice, Doc, FIRE, RAIL, World, commit, import_of, obstacles, run};

const OWN: &str = "sip:fire.example.org";
const USERS: [&str; 3] = ["sip:unit-1@fire.example.org", "sip:unit-2@fire.example.org", "tel:+15555550100"];

fn imei(dice: &mut Dice) -> String {
    format!("3520990{}-1761{}{}-0", dice.below(2), 4 + dice.below(2), 7 + dice.below(2))
}

fn asked(xui: &str, urn: &str) -> Address {
    UE_CONFIG.address(FIRE, Some(xui), urn)
}

/// Has twelve random UE configurations. For TS 24.484 they are converted, so they use only what it can express.
async fn fleet(dice: &mut Dice, release: Release) -> World {
    let converts = release == Release::Ts24484;
    let world = World::with_roster("mcptt_id\nunit-1\nunit-2\n+15555550100\n").await;
    let spans = ["", "- 176147-176148", "- 176148-176157", "XXXXXXXX-******", "XXXXXXX*-XXXXX*", "XXXXXXXX-XXXX*X"];
    for name in 0..12 {
        let id = match dice.below(8) {
            0 => String::new(),
            1 => "urn:uuid:other".into(),
            _ => format!("{} {}", imei(dice), dice.pick(&spans[..if converts { 4 } else { 6 }])),
        };
        let user = *dice.pick(&["", "", USERS[0], USERS[2]]);
        let mut config = config(&format!("c{name}"), &id, user);
        if !converts && user.is_empty() && dice.below(5) == 0 {
            config.address = asked(USERS[1], &format!("urn:gsma:imei:{}", imei(dice)));
        }
        config.put(&world.operator).await.unwrap();
    }
    Doc::new(&UE_CONFIG, RAIL, "sip:rail.example.org").put(&world.operator).await.unwrap();
    for usage in [&UE_INIT_CONFIG, &SERVICE_CONFIG] {
        let example = format!("{}/../examples/{}.xml", env!("CARGO_MANIFEST_DIR"), usage.kind);
        run(&world.operator, import_of("default.xml", std::fs::read(example).unwrap())).await;
    }
    let settings = Organisation { anonymous_reads: true, ..world.operator.organisation(FIRE).await.unwrap() };
    commit!(world.operator, update_organisation(&settings)).unwrap();
    if converts {
        let conversion = Task::Convert { organisation: FIRE.into(), answers: Default::default() };
        assert_eq!(obstacles(&run(&world.operator, conversion).await), [""; 0]);
    }
    world
}

fn any_address(dice: &mut Dice, release: Release) -> Address {
    let urn = if dice.below(8) == 0 { "urn:UUID:other".into() } else { format!("urn:gsma:imei:{}", imei(dice)) };
    let bare = format!("sip:{urn}");
    let strangers = ["sip:rail.example.org", "sip:a@nowhere.example.org", "tel:+1"];
    let xui = *dice.pick(&[USERS[0], USERS[0], USERS[1], USERS[2], OWN, &bare, strangers[urn.len() % 3]]);
    // One request in eight is for a document of the release that the organisation does not follow.
    let usage = match (release == Release::Ts24484) == (dice.below(8) > 0) {
        true => {
            *dice.pick(&[&ts24484::UE_CONFIG, &ts24484::UE_CONFIG, &ts24484::UE_INIT_CONFIG, &ts24484::SERVICE_CONFIG])
        }
        false => *dice.pick(&[&UE_CONFIG, &UE_CONFIG, &UE_INIT_CONFIG]),
    };
    match *usage == ts24484::SERVICE_CONFIG {
        true => Address::new(usage.auid, Some(xui), "service-config.xml"),
        false => usage.address(FIRE, Some(xui), &urn),
    }
}

#[tokio::test]
async fn a_first_request_gets_the_databases_answer_without_asking_it() {
    for (seed, release) in [(1, Release::Ts24384), (2, Release::Ts24384), (3, Release::Ts24484), (4, Release::Ts24484)]
    {
        let dice = &mut Dice(seed);
        let world = fleet(dice, release).await;
        let askers = [world.actor(Role::User).await, world.actor(Role::Server).await, world.actor(Role::Admin).await];
        let cache = cache_beside(&world, 8 * MIB).await;
        let mut winners = BTreeSet::new();
        until_warm(&cache).await;
        let fresh = cache.fresh().await.unwrap();
        for _ in 0..400 {
            let address = any_address(dice, release);
            let misses = cache.misses();
            let (ours, theirs) = match askers.get(dice.below(4)) {
                Some(asker) => (fresh.served(asker, &address).await, asker.served(&address).await),
                None => {
                    (fresh.public_document_at(&address, FIRE).await, world.cms.public_document_at(&address, FIRE).await)
                }
            };
            let answer = cached(ours);
            assert_eq!(answer, stored(theirs), "seed {seed}: {address}");
            if let (Ok((etag, _)), false) = (answer, address.owner().starts_with("tel:")) {
                assert_eq!(cache.misses(), misses, "seed {seed}: {address}");
                winners.insert(etag);
            }
        }
        assert!(winners.len() >= 5, "seed {seed}: {winners:?}");
    }
}

/// Returns the winner's ETag, and whether the database was asked.
async fn first_request(world: &World, cache: &Cache, serial: u32) -> (String, bool) {
    let address = asked(OWN, &format!("urn:gsma:imei:35209900-{serial:06}-0"));
    let misses = cache.misses();
    let served = cache.fresh().await.unwrap().served(&world.operator, &address).await.unwrap();
    (served.etag.to_string(), cache.misses() > misses)
}

#[tokio::test]
async fn a_change_counts_at_once_and_is_soon_in_memory() {
    let world = World::new().await;
    let any = config("any", "", "").put(&world.operator).await.unwrap().etag;
    let cache = cache_beside(&world, 8 * MIB).await;
    let too_small = cache_beside(&world, MIB / 64).await;
    until_warm(&cache).await;
    until_warm(&too_small).await;
    assert_eq!(first_request(&world, &cache, 0).await, (any.clone(), false));
    assert_eq!(first_request(&world, &too_small, 0).await, (any, true));

    let model = config("model", "35209900-000000-0 XXXXXXXX-******", "").put(&world.operator).await.unwrap().etag;
    for serial in 0..3000 {
        let (etag, has_asked) = first_request(&world, &cache, serial).await;
        assert_eq!(etag, model);
        if !has_asked {
            return;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("the database is still asked");
}

#[tokio::test]
async fn a_groups_members_are_read_once_for_all_of_them() {
    let world = World::with_roster("mcptt_id\nunit-1\nunit-2\n+15555550100\n").await;
    let group = Doc::group("crew", &USERS);
    group.put(&world.operator).await.unwrap();
    let cache = cache_beside(&world, 8 * MIB).await;
    until_warm(&cache).await;
    let fresh = cache.fresh().await.unwrap();
    for user in USERS {
        fresh.served(&fresh.by_identity(user).await.unwrap(), &group.address).await.unwrap();
    }
    assert_eq!(cache.misses(), 1);
}

#[tokio::test]
async fn a_match_is_kept_though_its_user_is_newer_than_the_catalogue() {
    let world = World::new().await;
    config("any", "", "").put(&world.operator).await.unwrap();
    let cache = cache_beside(&world, 8 * MIB).await;
    until_warm(&cache).await;
    commit!(world.operator, register_user(FIRE, USERS[2])).unwrap();
    for _ in 0..3 {
        cache.fresh().await.unwrap().served(&world.operator, &asked(USERS[2], "urn:uuid:own")).await.unwrap();
    }
    assert_eq!(cache.misses(), 1);
}
