use cms::PasswordHash;
use common::role::Role;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use common::wire::records::{ListQuery, Organisation};

use crate::support::{Doc, FIRE, PASSWORD, RAIL, World, assert_refused, commit, grant, outcome, token_id};

#[tokio::test]
async fn each_role_reads_and_writes_what_the_design_says() {
    let world = World::new().await;
    let documents = [
        Doc::new(&USER_PROFILE, FIRE, "sip:unit-1@fire.example.org"),
        Doc::new(&USER_PROFILE, FIRE, "sip:unit-2@fire.example.org"),
        Doc::new(&SERVICE_CONFIG, FIRE, "sip:fire.example.org"),
        Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org"),
        Doc::new(&UE_INIT_CONFIG, FIRE, "sip:fire.example.org"),
        Doc::new(&UE_CONFIG, FIRE, "sip:unit-1@fire.example.org"),
        Doc::new(&UE_CONFIG, FIRE, "sip:unit-2@fire.example.org"),
        Doc::new(&USER_PROFILE, RAIL, "sip:unit-1@rail.example.org"),
        Doc::new(&SERVICE_CONFIG, RAIL, "sip:rail.example.org"),
    ];
    // Each letter is the role's right to one of the documents above: `w` to write, `r` to read, and `-` for none.
    for (role, rights) in [
        (Role::Admin, "wwwwwwwww"),
        (Role::OrgAdmin, "wwwwwww--"),
        (Role::Supervisor, "wwrrrrr--"),
        (Role::Viewer, "rrrrrrr--"),
        (Role::Server, "rrr------"),
        (Role::User, "r-rrrr---"),
    ] {
        let actor = world.actor(role).await;
        for (document, right) in documents.iter().zip(rights.chars()) {
            let read_absent = outcome(actor.document(&document.address).await);
            let delete_absent = outcome(document.delete(&actor).await);
            document.put(&world.operator).await.unwrap();
            let read = outcome(actor.document(&document.address).await);
            let written = outcome(document.noted("changed").put(&actor).await);
            let deleted = outcome(document.delete(&actor).await);
            let expected = match right {
                'w' => ["not found", "not found", "ok", "ok", "ok"],
                'r' => ["not found", "forbidden", "ok", "forbidden", "forbidden"],
                _ => ["forbidden"; 5],
            };
            assert_eq!(
                [read_absent, delete_absent, read, written, deleted],
                expected,
                "{role} on {}",
                document.address
            );
            let cleared = outcome(document.delete(&world.operator).await);
            assert_eq!(cleared, if right == 'w' { "not found" } else { "ok" });
        }
    }
}

#[tokio::test]
async fn lists_counts_and_changes_stay_within_the_organisation() {
    let world = World::new().await;
    for domain in [FIRE, RAIL] {
        Doc::new(&USER_PROFILE, domain, &format!("sip:unit-1@{domain}")).put(&world.operator).await.unwrap();
        world.add_account(&format!("at-{domain}"), Role::Viewer, Some(domain)).await;
        commit!(world.operator, issue_token(&grant(Role::Server, domain))).unwrap();
    }
    world.add_account("root", Role::Admin, None).await;
    let all = ListQuery::default();
    let rail = ListQuery { organisation: Some(RAIL.into()), ..ListQuery::default() };

    let own = world.actor(Role::OrgAdmin).await;
    assert_eq!(own.documents(&USER_PROFILE, &all).await.unwrap().total, 1);
    assert_eq!(
        own.document_counts().await.unwrap(),
        ["profile-template", "user-profile"].map(|kind| (FIRE.into(), kind.into(), 1))
    );
    assert_eq!(own.recent_change_sets(10).await.unwrap().len(), 2);
    assert_eq!(own.all_organisations().await.unwrap().len(), 1);
    assert_eq!(own.organisations(&all).await.unwrap().total, 1);
    assert_eq!(own.accounts(&all).await.unwrap().total, 1);
    assert_eq!(own.tokens(&all).await.unwrap().total, 2);
    assert_eq!(
        [outcome(own.documents(&USER_PROFILE, &rail).await), outcome(own.organisation(RAIL).await)],
        ["forbidden"; 2]
    );
    assert_eq!(world.operator.documents(&USER_PROFILE, &all).await.unwrap().total, 2);
    assert_eq!(world.operator.recent_change_sets(10).await.unwrap().len(), 4);
}

#[tokio::test]
async fn a_role_cannot_list_what_it_does_not_manage() {
    let world = World::new().await;
    let all = ListQuery::default();
    let supervisor = world.actor(Role::Supervisor).await;
    assert_eq!([outcome(supervisor.accounts(&all).await), outcome(supervisor.tokens(&all).await)], ["forbidden"; 2]);
    assert_eq!(outcome(world.actor(Role::User).await.documents(&USER_PROFILE, &all).await), "forbidden");
}

#[tokio::test]
async fn nobody_grants_more_than_they_have() {
    let world = World::new().await;
    let password = PasswordHash::new(PASSWORD).await.unwrap();
    world.add_account("root", Role::Admin, None).await;
    world.add_account("railway", Role::Viewer, Some(RAIL)).await;
    let theirs = commit!(world.operator, issue_token(&grant(Role::Viewer, RAIL))).unwrap();
    let settings = |domain: &str| Organisation { domain: domain.into(), name: "New".into(), ..Organisation::default() };

    for (role, within) in [(Role::OrgAdmin, "ok"), (Role::Supervisor, "forbidden")] {
        let actor = world.actor(role).await;
        let beyond = [
            outcome(commit!(actor, add_account("a", Role::Admin, None, &password))),
            outcome(commit!(actor, add_account("a", Role::Viewer, Some(RAIL), &password))),
            outcome(commit!(actor, reset_password("root", &password))),
            outcome(commit!(actor, set_account_disabled("railway", true))),
            outcome(commit!(actor, delete_account("nobody"))),
            outcome(commit!(actor, issue_token(&grant(Role::Admin, FIRE)))),
            outcome(commit!(actor, issue_token(&grant(Role::User, RAIL)))),
            outcome(commit!(actor, revoke_token(token_id(&theirs)))),
            outcome(commit!(actor, add_organisation("police.example.org", ""))),
            outcome(commit!(actor, update_organisation(&settings(RAIL)))),
            outcome(commit!(actor, delete_organisation(FIRE))),
            outcome(commit!(actor, register_user(RAIL, "tel:+15555550100"))),
        ];
        assert_eq!(beyond, ["forbidden"; 12], "{role}");
        let own = [
            outcome(commit!(actor, add_account("peer", Role::OrgAdmin, Some(FIRE), &password))),
            outcome(commit!(actor, issue_token(&grant(Role::User, FIRE)))),
            outcome(commit!(actor, update_organisation(&settings(FIRE)))),
        ];
        assert_eq!(own, [within; 3], "{role}");
    }
}

#[tokio::test]
async fn a_telephone_number_belongs_where_it_is_registered() {
    let world = World::new().await;
    let supervisor = world.actor(Role::Supervisor).await;
    let profile = Doc::new(&USER_PROFILE, FIRE, "tel:+15555550100");
    assert_eq!(outcome(profile.put(&supervisor).await), "unknown domain name");
    commit!(supervisor, register_user(FIRE, "tel:+1-555-555-0100")).unwrap();
    assert_eq!(outcome(profile.put(&supervisor).await), "ok");
    assert_refused(commit!(world.operator, register_user(RAIL, "tel:+15555550100")), "does not belong to rail");
}

#[tokio::test]
async fn a_sip_address_cannot_be_registered_outside_its_domain() {
    let world = World::new().await;
    assert_refused(commit!(world.operator, register_user(RAIL, "sip:a@fire.example.org")), "does not belong to rail");
}
