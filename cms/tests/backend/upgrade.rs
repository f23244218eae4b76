//! A database that an earlier release wrote opens with nothing lost.

use cms::{Cms, EventFilter};
use common::address::Address;
use common::usage::UE_CONFIG;
use common::wire::checks::Repair;
use common::wire::fleet::{Defaults, Operation, Request};
use common::wire::handsets::{HandsetFilter, HandsetState};
use common::wire::records::ListQuery;
use common::wire::teams::TeamSettings;

use crate::support::{Database, FIRE, HERE, PASSWORD, address_book, ignore_progress, outcome, profile_of};

const BODIES: &str = "SELECT etag || body FROM revisions ORDER BY change_id";

/// A database that has had only this many migrations, and holds the fixtures' rows.
async fn stored_by(migrations: i64, fixtures: &[&'static str]) -> Database {
    let database = Database::new().await;
    let mut connection = database.connect().await;
    let migrator = sqlx::migrate::Migrator::new(std::path::Path::new("../migrations")).await.unwrap();
    migrator.run_to(migrations, &mut connection).await.unwrap();
    for fixture in fixtures {
        sqlx::raw_sql(*fixture).execute(&mut connection).await.unwrap();
    }
    sqlx::Connection::close(connection).await.unwrap();
    database
}

#[tokio::test]
async fn every_migration_in_the_folder_is_run() {
    let database = Database::new().await;
    Cms::open(&database.location).await.unwrap();
    let applied = database.column("SELECT description FROM _sqlx_migrations").await;
    assert_eq!(applied.len(), std::fs::read_dir("../migrations").unwrap().count());
}

#[tokio::test]
async fn later_formats_keep_their_live_states_and_subscriptions() {
    let fixtures = [include_str!("../fixtures/format-3.sql"), include_str!("../fixtures/format-4.sql")];
    for (migrations, fixtures) in [(3, &fixtures[..1]), (4, &fixtures[..])] {
        let database = stored_by(migrations, fixtures).await;
        let before = database.column(BODIES).await;
        let cms = Cms::open(&database.location).await.unwrap();
        assert_eq!((database.column(BODIES).await, before.len()), (before.clone(), 6));
        cms.sign_in("chief", PASSWORD, HERE).await.unwrap();

        let handset = cms.by_token("unit-11-token").await.unwrap().unwrap();
        let group = handset.served(&Address::of_group("sip:crew@fire.example.org")).await.unwrap();
        assert!(group.info.etag == "4b46aeadfd0a4f111eebe75e" && group.body.contains("<call-ongoing>true<"));
        let asked =
            Address::new("org.3gpp.mcptt.ue-config", Some("sip:police.example.org"), "urn:gsma:imei:35209900-176148-0");
        assert_eq!(cms.operator().served(&asked).await.unwrap().info.etag, "5276355702c9e7d18f681349");
        let taken = cms.node("node-1 127.0.0.1:35839").unwrap().join().await.unwrap();
        let [(subscription, acknowledged)] = &taken[..] else { panic!("{}", taken.len()) };
        assert_eq!(subscription.subscriber, "sip:unit-11@fire.example.org");
        assert_eq!(Vec::from_iter(acknowledged.values().map(|state| &state.etag)), [&group.info.etag]);
    }
}

#[tokio::test]
async fn the_first_format_gains_matching_and_the_checks_of_groups() {
    let database = stored_by(1, &[include_str!("../fixtures/format-1.sql")]).await;
    let before = database.column(BODIES).await;

    let (first, second) = tokio::join!(Cms::open(&database.location), Cms::open(&database.location));
    let cms = first.unwrap();
    second.unwrap();
    assert_eq!((database.column(BODIES).await, before.len()), (before.clone(), 6));
    cms.sign_in("chief", PASSWORD, HERE).await.unwrap();
    let operator = cms.operator();
    let handset = cms.by_token("unit-11-token").await.unwrap().unwrap();
    assert_eq!(handset.document(&profile_of("unit-11")).await.unwrap().info.etag, "1a5f75d340a45796768e6766");
    let history = EventFilter { document: Some(profile_of("unit-11")), ..EventFilter::default() };
    assert_eq!(operator.events(&history, &ListQuery::default()).await.unwrap().rows[0].reason, "Renamed");

    let asked =
        Address::new(UE_CONFIG.auid, Some("sip:unit-11@fire.example.org"), "ue-config/urn:gsma:imei:35209900-176500-0");
    assert_eq!(handset.served(&asked).await.unwrap().info.etag, "8cdf2689710771414eaca3c1");
    let naming = operator.references(FIRE, "sip:engine-1@fire.example.org", 0).await.unwrap().rows;
    assert_eq!(naming.iter().filter(|place| place.document.kind == "user-profile").count(), 2);
}

const RELEASED: &str = include_str!("../fixtures/format-4-released.sql");

#[tokio::test]
async fn format_4_keeps_its_documents_and_a_quota_prunes_none_of_their_history() {
    let database = stored_by(4, &[RELEASED]).await;
    let before = database.column(BODIES).await;
    let cms = Cms::open(&database.location).await.unwrap().with_user_quota(4096);
    assert!(!cms.was_created());
    let user = cms.by_identity("sip:unit-11@fire.example.org").await.unwrap();
    let book = address_book("unit-11", "index", 200, 0);
    assert_eq!(user.document(&book.address).await.unwrap().info.etag, "03346b631827ae929fcb08ba");
    for mark in 0..5 {
        address_book("unit-11", "index", 2000, mark).write(&user).await.unwrap();
    }
    let after = database.column(BODIES).await;
    assert_eq!((&after[..4], after.len()), (&before[..], 5));
}

#[tokio::test]
async fn format_4_shuts_out_again_whoever_was_disabled_and_then_deleted() {
    let database = stored_by(4, &[RELEASED]).await;
    let cms = Cms::open(&database.location).await.unwrap();
    for (user, expected) in [("banned", "forbidden"), ("gone", "ok"), ("pardoned", "ok")] {
        assert_eq!(outcome(cms.by_identity(&format!("sip:{user}@{FIRE}")).await), expected, "{user}");
    }
}

#[tokio::test]
async fn format_4_passwords_work_as_they_were_typed_and_as_another_keyboard_types_them() {
    let database = stored_by(4, &[RELEASED]).await;
    let cms = Cms::open(&database.location).await.unwrap();
    for name in ["composed", "decomposed"] {
        for password in ["mot de passé", "mot de passe\u{301}"] {
            cms.sign_in(name, password, HERE).await.unwrap();
        }
    }
    cms.sign_in("wide", "ｐassword-é", HERE).await.unwrap();
}

#[tokio::test]
async fn format_4_is_indexed_again_so_that_search_and_order_ignore_accents() {
    let database = stored_by(4, &[include_str!("../fixtures/format-4-accents.sql")]).await;
    let (first, second) = tokio::join!(Cms::open(&database.location), Cms::open(&database.location));
    let operator = first.unwrap().operator();
    second.unwrap();
    assert_eq!(crate::lists::found_by(&operator, "").await, ["Émile", "José Núñez", "Zed"]);
    assert_eq!(crate::lists::found_by(&operator, "jose nunez").await, ["José Núñez"]);
    let search = |words: &str| ListQuery { search: words.into(), ..ListQuery::default() };
    assert_eq!(operator.organisations(&search("pompiers d'evry")).await.unwrap().total, 1);
    assert_eq!(operator.tokens(&search("vehicule")).await.unwrap().total, 1);
    assert_eq!(operator.events(&EventFilter::default(), &search("releve")).await.unwrap().total, 3);
}

#[tokio::test]
async fn format_4_keeps_its_made_up_addresses_until_the_repairs_replace_them() {
    // Format 5 has the same rows, after its own migration.
    for migrations in [4, 5] {
        let database = stored_by(4, &[RELEASED]).await;
        let migrator = sqlx::migrate::Migrator::new(std::path::Path::new("../migrations")).await.unwrap();
        migrator.run_to(migrations, &mut database.connect().await).await.unwrap();
        let before = database.column(BODIES).await;
        let cms = Cms::open(&database.location).await.unwrap();
        let operator = cms.operator();
        assert_eq!(database.column(BODIES).await, before);
        assert_eq!(operator.defaults(FIRE).await.unwrap(), Defaults::default());
        let subjects =
            async || Vec::from_iter(operator.findings(FIRE).await.unwrap().into_iter().map(|found| found.subject));
        assert_eq!(subjects().await[..2], ["sip:all-units@fire.example.org", "sip:dispatch@fire.example.org"]);

        for operation in [
            Operation::AddGroup { id: "command".into(), name: None, members: Vec::new() },
            Operation::SetDefaults(Defaults::new(Some("command".into()), Some("unit-11".into()))),
            Operation::Repair { repairs: vec![Repair::ForgetGroups, Repair::ForgetUsers], subject: None },
        ] {
            let plan = operator.plan_request(Request::new(FIRE, operation), &ignore_progress).await.unwrap();
            operator.apply(plan, "", &ignore_progress).await.unwrap();
        }
        assert_eq!(subjects().await, [""; 0]);
        let handset = cms.by_identity("sip:unit-11@fire.example.org").await.unwrap();
        assert_eq!(outcome(handset.served(&Address::of_group("sip:command@fire.example.org")).await), "ok");
    }
}

#[tokio::test]
async fn the_released_format_gains_teams_and_a_schedule_and_no_limits() {
    let database = stored_by(4, &[RELEASED]).await;
    let before = database.column(BODIES).await;
    let cms = Cms::open(&database.location).await.unwrap();
    let operator = cms.operator();
    assert_eq!(database.column(BODIES).await, before);
    let limits = "SELECT COALESCE(teams, 'none') FROM accounts UNION SELECT COALESCE(teams, 'none') FROM tokens";
    assert_eq!(database.column(limits).await, ["none"]);

    let mut team = TeamSettings::default();
    team.name = Some("Station 1".into());
    team.emergency_group = Some("command".into());
    let mut loan =
        Request::new(FIRE, Operation::MoveToTeam { team: "Station 1".into(), users: vec!["unit-11".into()] });
    loan.timing.until = Some(cms.now() + 60);
    let group = Operation::AddGroup { id: "command".into(), name: None, members: Vec::new() };
    for request in [Request::new(FIRE, group), Request::new(FIRE, Operation::AddTeam(team)), loan] {
        let plan = operator.plan_request(request, &ignore_progress).await.unwrap();
        operator.apply(plan, "", &ignore_progress).await.unwrap();
    }
    let handset = cms.by_identity("sip:unit-11@fire.example.org").await.unwrap();
    assert_eq!(outcome(handset.served(&Address::of_group("sip:command@fire.example.org")).await), "ok");
    assert_eq!(operator.schedule(FIRE).await.unwrap().len(), 1);
}

#[tokio::test]
async fn the_released_format_gains_an_empty_inventory_and_its_tokens_name_no_handset() {
    let database = stored_by(4, &[RELEASED]).await;
    let cms = Cms::open(&database.location).await.unwrap();
    let operator = cms.operator();
    let inventory = async || operator.all_handsets(HandsetFilter::All, &ListQuery::default()).await.unwrap();
    assert_eq!(inventory().await, []);
    assert_eq!(database.column("SELECT DISTINCT COALESCE(handset, 'none') FROM tokens").await, ["none"]);

    let sightings = cms.sightings();
    let radio = cms.by_identity("sip:unit-11@fire.example.org").await.unwrap();
    let profile = operator.document(&profile_of("unit-11")).await.unwrap().info;
    sightings.acknowledged(&radio, Some("urn:gsma:imei:35209900-176148-0"), profile.revision);
    sightings.write().await.unwrap();
    assert_eq!(inventory().await[0].state, HandsetState::UpToDate);
}
