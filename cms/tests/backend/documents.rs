use cms::{Cms, Precondition};
use common::address::Address;
use common::role::Role;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};
use common::wire::records::Organisation;

use crate::support::{Doc, FIRE, World, assert_refused, commit, grant, outcome};

const OWN: &str = "sip:fire.example.org";

fn ue_config() -> Doc {
    Doc::new(&UE_CONFIG, FIRE, OWN)
}

#[tokio::test]
async fn each_write_leaves_a_revision_and_a_change_record_and_a_refusal_leaves_nothing() {
    let world = World::new().await;
    let first = ue_config();
    let second = ue_config().noted("Отряд หน่วย");
    let created = first.put(&world.operator).await.unwrap();
    assert_eq!(first.put(&world.operator).await.unwrap(), cms::Written { created: false, ..created.clone() });
    let invalid = Doc { body: first.body.replace("N10>2", "N10>5"), ..first.clone() };
    assert_eq!(outcome(invalid.put(&world.operator).await), "element value out of range");
    second.put(&world.operator).await.unwrap();
    assert_eq!(world.operator.document(&first.address).await.unwrap().body, second.body);
    first.delete(&world.operator).await.unwrap();
    assert_ne!(first.put(&world.operator).await.unwrap().etag, created.etag);

    let log = world
        .database
        .column("SELECT id || ' ' || topic || ' ' || action || ' ' || actor FROM changes WHERE id > 4 ORDER BY id")
        .await;
    assert_eq!(
        log,
        [
            "5 document created operator",
            "6 document changed operator",
            "7 document deleted operator",
            "8 document created operator"
        ]
    );
    let bodies = world
        .database
        .column("SELECT COALESCE(body, 'none') FROM revisions WHERE change_id > 4 ORDER BY change_id")
        .await;
    assert_eq!(bodies, [&first.body, &second.body, "none", &first.body]);
}

#[tokio::test]
async fn a_batch_is_one_change_set_or_nothing() {
    let world = World::new().await;
    let profiles = [1, 2].map(|unit| Doc::new(&USER_PROFILE, FIRE, &format!("sip:unit-{unit}@{FIRE}")));
    for commits in [false, true] {
        let mut batch = world.operator.batch().await.unwrap();
        for Doc { usage, address, body } in &profiles {
            batch.put_document(usage, address, body.as_bytes(), &Precondition::default()).await.unwrap();
        }
        if commits {
            batch.commit().await.unwrap()
        } else {
            drop(batch)
        }
        assert_eq!(
            outcome(world.operator.document(&profiles[0].address).await),
            if commits { "ok" } else { "not found" }
        );
    }
    ue_config().put(&world.operator).await.unwrap();
    let sets = world.database.column("SELECT id || ' in ' || change_set FROM changes WHERE id > 4 ORDER BY id").await;
    assert_eq!(sets, ["5 in 5", "6 in 5", "7 in 7"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn of_writers_that_start_from_one_version_exactly_one_wins() {
    let world = World::new().await;
    let etag = ue_config().put(&world.operator).await.unwrap().etag;
    let mut writers = tokio::task::JoinSet::new();
    for writer in 0..6 {
        // Each writer has its own connection pool, as separate processes would.
        let access = Cms::open(&world.database.location).await.unwrap().operator();
        let precondition = Precondition::at_version(Some(&etag));
        writers.spawn(async move { outcome(ue_config().noted(writer).put_if(&access, &precondition).await) });
    }
    let mut outcomes = writers.join_all().await;
    outcomes.sort_unstable();
    assert_eq!(outcomes, ["ok", "stale", "stale", "stale", "stale", "stale"]);
    assert_eq!(outcome(ue_config().put_if(&world.operator, &Precondition::at_version(None)).await), "stale");
}

async fn put_at(world: &World, document: &Doc, address: Address) -> &'static str {
    outcome(Doc { address, ..document.clone() }.put(&world.operator).await)
}

#[tokio::test]
async fn a_document_goes_only_where_its_kind_belongs() {
    let world = World::new().await;
    let at = |auid, xui| Address::new(auid, Some(xui), "any/name.xml");
    assert_eq!(put_at(&world, &ue_config(), at(UE_CONFIG.auid, "SIP:Fire.Example.org")).await, "ok");
    assert_eq!(
        put_at(&world, &Doc::new(&SERVICE_CONFIG, FIRE, ""), at(UE_CONFIG.auid, OWN)).await,
        "a stored document cannot turn into another kind"
    );
    assert_eq!(put_at(&world, &ue_config(), at(USER_PROFILE.auid, OWN)).await, "invalid application id used");
}

#[tokio::test]
async fn a_documents_xui_must_be_in_its_own_domain() {
    let world = World::new().await;
    for xui in [
        None,
        Some("nobody"),
        Some("sip:rail.example.org"),
        Some("sip:a@police.example.org"),
        Some("sip:fire.example.org:5060"),
        Some("a\0"),
    ] {
        assert_eq!(
            put_at(&world, &ue_config(), Address::new(UE_CONFIG.auid, xui, "a")).await,
            "invalid XUI",
            "{xui:?}"
        );
    }
}

#[tokio::test]
async fn a_documents_name_must_be_one_that_its_kind_allows() {
    let world = World::new().await;
    for name in ["a\0", "a/../b", &"a".repeat(513)] {
        let address = Address::new(UE_CONFIG.auid, Some(OWN), name);
        assert_eq!(put_at(&world, &ue_config(), address).await, "invalid document name");
    }
    let profile = Doc::new(&USER_PROFILE, FIRE, "sip:a@fire.example.org");
    for (name, expected) in
        [("user-profile-2", "ok"), ("user-profile-", "invalid document name"), ("index", "invalid document name")]
    {
        let address = Address::new(USER_PROFILE.auid, Some("sip:a@fire.example.org"), name);
        assert_eq!(put_at(&world, &profile, address).await, expected);
    }
}

#[tokio::test]
async fn the_organisations_setting_allows_a_third_section() {
    let world = World::new().await;
    let service = Doc::new(&SERVICE_CONFIG, FIRE, OWN);
    let service = Doc { body: service.body.replace("<on-network>", "<common/><on-network>"), ..service };
    assert_eq!(outcome(service.put(&world.operator).await), "semantic error");
    let settings = Organisation { allow_all_sections: true, ..world.operator.organisation(FIRE).await.unwrap() };
    commit!(world.operator, update_organisation(&settings)).unwrap();
    assert_eq!(outcome(service.put(&world.operator).await), "ok");
}

#[tokio::test]
async fn an_organisation_with_documents_cannot_be_deleted() {
    let world = World::new().await;
    let secret = commit!(world.operator, issue_token(&grant(Role::User, FIRE))).unwrap();
    ue_config().put(&world.operator).await.unwrap();
    assert_refused(commit!(world.operator, delete_organisation(FIRE)), "still has documents");
    ue_config().delete(&world.operator).await.unwrap();
    commit!(world.operator, delete_organisation(FIRE)).unwrap();
    assert!(world.cms.by_token(&secret).await.unwrap().is_none());
}
