use cms::PasswordHash;
use common::role::Role;

use crate::support::{FIRE, HERE, PASSWORD, World, assert_not_found, assert_refused, commit, grant, outcome, token_id};

/// Has a supervisor's account, whose name is typed differently at each use.
async fn with_shift_lead() -> World {
    let world = World::new().await;
    world.add_account("Shift-Lead", Role::Supervisor, Some(FIRE)).await;
    world
}

async fn sign_in(world: &World) -> cms::Result<cms::SignedIn> {
    world.cms.sign_in(" shift-LEAD ", PASSWORD, HERE).await
}

async fn is_open(world: &World, session: &cms::SignedIn) -> bool {
    world.cms.by_session(session).await.unwrap().is_some()
}

#[tokio::test]
async fn a_new_password_ends_the_earlier_sessions() {
    let world = with_shift_lead().await;
    let session = sign_in(&world).await.unwrap();
    assert!(is_open(&world, &session).await);
    let renewed = world.cms.change_password("shift-lead", PASSWORD, PASSWORD, HERE).await.unwrap();
    assert_eq!([is_open(&world, &session).await, is_open(&world, &renewed).await], [false, true]);

    let hash = PasswordHash::new(PASSWORD).await.unwrap();
    commit!(world.operator, reset_password("shift-lead", &hash)).unwrap();
    assert!(!is_open(&world, &renewed).await);
}

#[tokio::test]
async fn disabling_an_account_stops_sign_ins_and_ends_its_sessions_for_good() {
    let world = with_shift_lead().await;
    let session = sign_in(&world).await.unwrap();
    commit!(world.operator, set_account_disabled("shift-lead", true)).unwrap();
    assert_eq!(outcome(sign_in(&world).await), "wrong password");
    commit!(world.operator, set_account_disabled("shift-lead", false)).unwrap();
    assert!(!is_open(&world, &session).await);
}

#[tokio::test]
async fn a_deleted_accounts_session_does_not_pass_to_a_new_account_of_that_name() {
    let world = with_shift_lead().await;
    let session = sign_in(&world).await.unwrap();
    commit!(world.operator, delete_account("shift-lead")).unwrap();
    world.add_account("shift-lead", Role::Admin, None).await;
    assert!(!is_open(&world, &session).await);
}

#[tokio::test]
async fn nobody_can_shut_their_own_account() {
    let world = with_shift_lead().await;
    let supervisor = world.cms.by_session(&sign_in(&world).await.unwrap()).await.unwrap().unwrap();
    assert_eq!(outcome(commit!(supervisor, delete_account("shift-lead"))), "forbidden");

    world.add_account("root", Role::Admin, None).await;
    let session = world.cms.sign_in("root", PASSWORD, HERE).await.unwrap();
    let admin = world.cms.by_session(&session).await.unwrap().unwrap();
    assert_refused(commit!(admin, set_account_disabled("root", true)), "your own account");
}

#[tokio::test]
async fn five_failures_lock_a_name_out_from_one_address_for_15_minutes_or_until_a_reset() {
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
async fn a_password_of_seven_characters_is_too_short() {
    assert_refused(PasswordHash::new("1234567").await, "8 to 1024 characters");
    PasswordHash::new("12345678").await.unwrap();
}

#[tokio::test]
async fn an_account_needs_a_free_name_and_a_role_that_fits_its_organisation() {
    let world = World::new().await;
    let hash = PasswordHash::new(PASSWORD).await.unwrap();
    let add = async |name, role, organisation| commit!(world.operator, add_account(name, role, organisation, &hash));
    add("taken", Role::Admin, None).await.unwrap();
    assert_refused(add("TAKEN", Role::Admin, None).await, "is taken");
    assert_refused(add("two words", Role::Admin, None).await, "without spaces");
    assert_refused(add("", Role::Admin, None).await, "1 to 64 letters");
    assert_refused(add("a", Role::Admin, Some(FIRE)).await, "covers every organisation");
    assert_refused(add("a", Role::Viewer, None).await, "needs an organisation");
    assert_refused(add("a", Role::Server, Some(FIRE)).await, "for tokens only");
    assert_not_found(add("a", Role::Viewer, Some("police.example.org")).await, "organisation “police.example.org”");
}

#[tokio::test]
async fn passwords_tokens_and_session_ids_are_stored_hashed() {
    let world = World::new().await;
    world.add_account("lead", Role::Admin, None).await;
    assert!(world.database.column("SELECT password_hash FROM accounts").await[0].starts_with("$argon2id$"));

    let secret = commit!(world.operator, issue_token(&grant(Role::Viewer, FIRE))).unwrap();
    let [_, _, random] = secret.split('_').collect::<Vec<_>>()[..] else { panic!("{secret}") };
    assert!(!world.database.column("SELECT secret_hash || search || label FROM tokens").await[0].contains(random));

    world.cms.create_session("the-id", "data", world.cms.now() + 60).await.unwrap();
    assert_ne!(world.database.column("SELECT id_hash FROM sessions").await, ["the-id"]);
}

#[tokio::test]
async fn a_token_works_until_it_is_revoked() {
    let world = World::new().await;
    let secret = commit!(world.operator, issue_token(&grant(Role::Viewer, FIRE))).unwrap();
    assert!(world.cms.by_token(&secret).await.unwrap().is_some());
    commit!(world.operator, revoke_token(token_id(&secret))).unwrap();
    assert!(world.cms.by_token(&secret).await.unwrap().is_none());
}

#[tokio::test]
async fn a_stored_session_expires_and_is_never_revived() {
    let world = World::new().await;
    let cms = &world.cms;
    let until = world.cms.now() + 60;
    cms.create_session("the-id", "data", until).await.unwrap();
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
