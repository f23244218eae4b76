//! How a console session begins, how long it lasts, and what ends it.

use std::io::Read;

use serde_json::{Value, json};

use crate::support::{Installation, PASSWORD, Server, assert_contains, cookie};

const HOUR: i64 = 3600;

fn signed_in() -> (Server, String) {
    let server = Installation::new().serve("");
    let session = server.session("root", "--role admin");
    (server, session)
}

fn id_of(session: &str) -> &str {
    session.split_once('=').unwrap().1
}

fn seconds_left(server: &Server, session: &str) -> i64 {
    server.installation.with_backend(async |cms| {
        let (_, expires_at) = cms.load_session(id_of(session)).await.unwrap().unwrap();
        expires_at - cms.now()
    })
}

#[test]
fn a_visitor_without_a_session_is_sent_to_sign_in_and_the_page_is_remembered() {
    let server = Installation::with_fire_service().serve("");
    assert_eq!(server.page("", "/tokens?q=a").header("location"), "/sign-in?next=%2Ftokens%3Fq%3Da");
}

#[test]
fn the_cookie_is_hidden_from_scripts_and_works_over_plain_http() {
    let (server, _) = signed_in();
    let answer = server.sign_in("root", PASSWORD).send();
    let attributes = answer.header("set-cookie");
    assert_contains(attributes, "HttpOnly");
    assert_contains(attributes, "SameSite=Lax");
    assert!(!attributes.contains("Secure"), "{attributes}");
}

#[test]
fn signing_in_replaces_the_session_that_the_browser_had() {
    let (server, _) = signed_in();
    server.installation.ok("org add fire.example.org");
    let planted = server.session("viewer", "--role viewer --org fire.example.org");
    let session = cookie(&server.sign_in("root", PASSWORD).header("Cookie", &planted).send());
    server.page(&planted, "/").assert_leads_to_sign_in();
    assert_eq!(server.page(&session, "/tokens").status, 200);
}

#[test]
fn a_session_survives_a_restart() {
    let (server, session) = signed_in();
    assert_eq!(server.restart().page(&session, "/tokens").status, 200);
}

#[test]
fn signing_out_ends_the_session() {
    let (server, session) = signed_in();
    server.request("POST", "/sign-out").header("Cookie", &session).send();
    server.page(&session, "/").assert_leads_to_sign_in();
}

#[test]
fn a_session_ends_when_its_account_gets_a_new_password_or_is_disabled() {
    let (server, _) = signed_in();
    for command in ["account reset-password root --password-stdin", "account disable root"] {
        println!("{command}");
        let session = cookie(&server.sign_in("root", PASSWORD).send());
        server.installation.ok(command);
        server.page(&session, "/").assert_leads_to_sign_in();
    }
}

#[test]
fn a_new_session_lasts_12_hours() {
    let (server, session) = signed_in();
    assert!((12 * HOUR - 60..=12 * HOUR).contains(&seconds_left(&server, &session)));
}

#[test]
fn a_session_is_renewed_by_what_a_person_does_and_not_by_what_an_open_page_does() {
    let (server, session) = signed_in();
    server.installation.ok("org add fire.example.org");
    server.installation.with_backend(async |cms| {
        let (data, _) = cms.load_session(id_of(&session)).await.unwrap().unwrap();
        let mut data: Value = serde_json::from_str(&data).unwrap();
        data["renewed_at"] = (cms.now() - 11 * HOUR).into();
        cms.update_session(id_of(&session), &data.to_string(), cms.now() + HOUR).await.unwrap();
    });

    let mut events = server.request("GET", "/events?list=yes").header("Cookie", &session).begin();
    events.read_exact(&mut [0]).unwrap();
    let address = json!({"address": {"auid": "resource-lists", "xui": "sip:a@fire.example.org", "name": "index"}});
    assert_eq!(server.call(&session, "read-document", address).send().status, 200);
    assert!(seconds_left(&server, &session) <= HOUR);

    assert_eq!(server.page(&session, "/").status, 200);
    assert!(seconds_left(&server, &session) > 11 * HOUR);
}
