use cms::PasswordHash;
use common::role::Role;

use crate::support::{FIRE, HERE, PASSWORD, World, commit, grant, outcome};

#[tokio::test]
async fn sessions_end_when_the_account_changes() {
    let world = World::new().await;
    let cms = &world.cms;
    let hash = PasswordHash::new(PASSWORD).await.unwrap();
    world.add_account("Shift-Lead", Role::Supervisor, Some(FIRE)).await;
    let sign_in = async || cms.sign_in(" shift-LEAD ", PASSWORD, HERE).await;
    let works = async |session| cms.by_session(&session).await.unwrap().is_some();

    let session = sign_in().await.unwrap();
    assert!(works(session.clone()).await);
    let renewed = cms.change_password("shift-lead", PASSWORD, PASSWORD, HERE).await.unwrap();
    assert_eq!([works(session).await, works(renewed.clone()).await], [false, true]);

    commit!(world.operator, reset_password("shift-lead", &hash)).unwrap();
    assert!(!works(renewed).await);

    let session = sign_in().await.unwrap();
    commit!(world.operator, set_account_disabled("shift-lead", true)).unwrap();
    assert_eq!(outcome(sign_in().await), "wrong password");
    commit!(world.operator, set_account_disabled("shift-lead", false)).unwrap();
    assert!(!works(session).await);

    let session = sign_in().await.unwrap();
    assert_eq!(
        outcome(commit!(cms.by_session(&session).await.unwrap().unwrap(), delete_account("shift-lead"))),
        "forbidden"
    );
    commit!(world.operator, delete_account("shift-lead")).unwrap();
    world.add_account("shift-lead", Role::Admin, None).await;
    assert!(!works(session).await);

    let own = cms.by_session(&sign_in().await.unwrap()).await.unwrap().unwrap();
    assert_eq!(outcome(commit!(own, set_account_disabled("shift-lead", true))), "refused");
}

#[tokio::test]
async fn five_failures_lock_a_name_out_from_one_address_for_a_while() {
    let world = World::new().await;
    world.add_account("lead", Role::Viewer, Some(FIRE)).await;
    let attempt = async |name, password, address| outcome(world.cms.sign_in(name, password, address).await);
    let lock_out = async |name| {
        for _ in 0..5 {
            assert_eq!(attempt(name, "a wrong guess", HERE).await, "wrong password");
        }
        assert_eq!(attempt(name, PASSWORD, HERE).await, "throttled");
    };
    for _ in 0..6 {
        assert_eq!(attempt("lead", PASSWORD, HERE).await, "ok");
    }
    lock_out("nobody").await;
    lock_out("lead").await;
    assert_eq!(attempt("lead", PASSWORD, "127.0.0.2").await, "ok");
    world.wait(15 * 60 - 1);
    assert_eq!(attempt("lead", PASSWORD, HERE).await, "throttled");
    world.wait(1);
    assert_eq!(attempt("lead", PASSWORD, HERE).await, "ok");

    lock_out("lead").await;
    let hash = PasswordHash::new(PASSWORD).await.unwrap();
    commit!(world.operator, reset_password("lead", &hash)).unwrap();
    assert_eq!(attempt("lead", PASSWORD, HERE).await, "ok");
}

#[tokio::test]
async fn bad_accounts_are_refused() {
    let world = World::new().await;
    assert_eq!(
        [outcome(PasswordHash::new("1234567").await), outcome(PasswordHash::new("12345678").await)],
        ["refused", "ok"]
    );
    let hash = PasswordHash::new(PASSWORD).await.unwrap();
    world.add_account("taken", Role::Admin, None).await;
    for (name, role, organisation, expected) in [
        ("TAKEN", Role::Admin, None, "refused"),
        ("two words", Role::Admin, None, "refused"),
        ("", Role::Admin, None, "refused"),
        ("a", Role::Admin, Some(FIRE), "refused"),
        ("a", Role::Viewer, None, "refused"),
        ("a", Role::Server, Some(FIRE), "refused"),
        ("a", Role::Viewer, Some("police.example.org"), "not found"),
    ] {
        assert_eq!(
            outcome(commit!(world.operator, add_account(name, role, organisation, &hash))),
            expected,
            "{name} {role}"
        );
    }
}

#[tokio::test]
async fn secrets_are_stored_hashed_and_tokens_can_be_revoked() {
    let world = World::new().await;
    world.add_account("lead", Role::Admin, None).await;
    assert!(world.database.column("SELECT password_hash FROM accounts").await[0].starts_with("$argon2id$"));

    let secret = commit!(world.operator, issue_token(&grant(Role::Viewer, FIRE))).unwrap();
    let [_, id, random] = secret.split('_').collect::<Vec<_>>()[..] else { panic!("{secret}") };
    assert!(!world.database.column("SELECT secret_hash || search || label FROM tokens").await[0].contains(random));
    assert!(world.cms.by_token(&secret).await.unwrap().is_some());
    commit!(world.operator, revoke_token(id)).unwrap();
    assert!(world.cms.by_token(&secret).await.unwrap().is_none());
}

#[tokio::test]
async fn a_stored_session_expires_and_is_never_revived() {
    let world = World::new().await;
    let cms = &world.cms;
    let until = world.cms.now() + 60;
    cms.create_session("the-id", "data", until).await.unwrap();
    assert_ne!(world.database.column("SELECT id_hash FROM sessions").await, ["the-id"]);
    assert_eq!(cms.load_session("the-id").await.unwrap(), Some(("data".into(), until)));
    world.wait(60);
    assert_eq!(cms.load_session("the-id").await.unwrap(), None);
    cms.delete_session("the-id").await.unwrap();
    cms.update_session("the-id", "data", until + 60).await.unwrap();
    assert_eq!(cms.load_session("the-id").await.unwrap(), None);
}

#[tokio::test]
async fn a_name_and_a_password_count_however_their_letters_were_composed() {
    let world = World::new().await;
    let hash = PasswordHash::new("mot de passe\u{301}").await.unwrap();
    commit!(world.operator, add_account("Zoe\u{308}", Role::Admin, None, &hash)).unwrap();
    for (name, password, expected) in [
        ("zoë", "mot de passé", "ok"),
        ("ZOE\u{308}", "mot de passe\u{301}", "ok"),
        ("zoë", "ｍot\u{a0}de passé", "ok"),
        ("zoë", "mot de passe", "wrong password"),
        ("zoe", "mot de passé", "wrong password"),
    ] {
        assert_eq!(outcome(world.cms.sign_in(name, password, HERE).await), expected, "{name} {password}");
    }
}
