//! What an earlier release stored opens whole.

use cms::{Cms, EventFilter};
use common::address::Address;
use common::records::ListQuery;
use common::usage::UE_CONFIG;

use crate::support::{Database, FIRE, HERE, PASSWORD, profile_of};

#[tokio::test]
async fn the_first_format_gains_matching_and_the_checks_of_groups() {
    let database = Database::new().await;
    let mut connection = database.connect().await;
    sqlx::migrate::Migrator::new(std::path::Path::new("../migrations"))
        .await
        .unwrap()
        .run_to(1, &mut connection)
        .await
        .unwrap();
    sqlx::raw_sql(include_str!("../fixtures/format-1.sql")).execute(&mut connection).await.unwrap();
    sqlx::Connection::close(connection).await.unwrap();
    let bodies = "SELECT etag || body FROM revisions ORDER BY change_id";
    let before = database.column(bodies).await;

    let (first, second) = tokio::join!(Cms::open(&database.location), Cms::open(&database.location));
    let (cms, _) = (first.unwrap(), second.unwrap());
    assert_eq!((database.column(bodies).await, before.len()), (before.clone(), 6));
    assert!(cms.sign_in("chief", PASSWORD, HERE).await.is_ok());
    let (operator, handset) = (cms.operator(), cms.by_token("unit-11-token").await.unwrap().unwrap());
    assert_eq!(handset.document(&profile_of("unit-11")).await.unwrap().info.etag, "1a5f75d340a45796768e6766");
    let history = EventFilter { document: Some(profile_of("unit-11")), ..EventFilter::default() };
    assert_eq!(operator.events(&history, &ListQuery::default()).await.unwrap().rows[0].reason, "Renamed");

    let asked =
        Address::new(UE_CONFIG.auid, Some("sip:unit-11@fire.example.org"), "ue-config/urn:gsma:imei:35209900-176500-0");
    assert_eq!(handset.served(&asked).await.unwrap().info.etag, "8cdf2689710771414eaca3c1");
    let naming = operator.references(FIRE, "sip:engine-1@fire.example.org", 0).await.unwrap().rows;
    assert_eq!(naming.iter().filter(|place| place.document.kind == "user-profile").count(), 2);
}
