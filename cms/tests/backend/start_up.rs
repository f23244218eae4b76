use cms::{Cms, demo};
use common::usage;
use common::wire::records::ListQuery;

use crate::support::{Database, HERE, PASSWORD, World, assert_refused, outcome};

#[tokio::test(flavor = "multi_thread")]
async fn several_processes_can_create_one_database_at_once() {
    let database = Database::new().await;
    let open = || Cms::open(&database.location);
    let opened = tokio::join!(open(), open(), open(), open());
    assert_eq!([outcome(opened.0), outcome(opened.1), outcome(opened.2), outcome(opened.3)], ["ok"; 4]);
}

#[tokio::test]
async fn a_database_from_a_newer_version_is_refused() {
    let world = World::new().await;
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
                 SELECT 9999, 'later', success, checksum, 0 FROM _sqlx_migrations WHERE version = 1
                 RETURNING description";
    world.database.column(newer).await;
    assert_refused(Cms::open(&world.database.location).await, "newer version");
}

#[tokio::test]
async fn the_set_up_link_works_once() {
    let World { cms, database: _database, .. } = World::new().await;
    let replaced = cms.offer_setup().await.unwrap().unwrap();
    let secret = cms.offer_setup().await.unwrap().unwrap();
    for wrong in [replaced.as_str(), ""] {
        assert_eq!(outcome(cms.complete_setup(wrong, "root", PASSWORD).await), "forbidden");
    }
    assert_refused(cms.complete_setup(&secret, "root", "short").await, "The password must have");
    assert_eq!(outcome(cms.complete_setup(&secret, "root", PASSWORD).await), "ok");
    assert_eq!(outcome(cms.complete_setup(&secret, "second", PASSWORD).await), "forbidden");
    assert_eq!(cms.offer_setup().await.unwrap(), None);
}

#[tokio::test]
async fn the_demo_fills_an_empty_database_once() {
    let database = Database::new().await;
    let cms = Cms::open(&database.location).await.unwrap();
    cms.fill_demo().await.unwrap();
    cms.fill_demo().await.unwrap();
    assert!(cms.is_demo().await.unwrap());
    assert_eq!(cms.operator().document_counts().await.unwrap().len(), 3 * usage::stored().count());
    assert_eq!(cms.operator().documents(&usage::USER_PROFILE, &ListQuery::default()).await.unwrap().total, 50);
    for (name, role) in demo::ACCOUNTS {
        let session = cms.sign_in(name, demo::PASSWORD, HERE).await.unwrap();
        assert_eq!(cms.by_session(&session).await.unwrap().unwrap().principal().role, role);
    }
}

#[tokio::test]
async fn the_demo_keeps_out_of_real_data() {
    let world = World::new().await;
    assert_refused(world.cms.fill_demo().await, "holds real data");
    assert_eq!(world.operator.accounts(&ListQuery::default()).await.unwrap().total, 0);
    assert!(!world.cms.is_demo().await.unwrap());
}
