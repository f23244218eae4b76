//! Whole documents over XCAP: storing them, finding them, and who gets in.

use std::io::Write;

use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use common::xml::MAX_BYTES;

use crate::http::Response;
use crate::support::{
    Client, Installation, NO_DOCUMENT, NO_TOKEN, NOT_ALLOWED, PROFILE_PATH, Server, UE_CONFIG_PATH, UNKNOWN_TOKEN,
    assert_contains, conflict, example,
};

const PATH: &str = UE_CONFIG_PATH;
const TYPE: &str = "application/vnd.3gpp.mcptt-ue-config+xml";

fn with_org_admin() -> (Server, Client) {
    let server = Installation::with_fire_service().serve("");
    let client = server.client("--role org-admin --org fire.example.org");
    (server, client)
}

fn with_document() -> Server {
    let (server, admin) = Server::with_admin();
    admin.store(PATH, &UE_CONFIG);
    server
}

#[test]
fn each_kind_is_created_fetched_replaced_and_deleted() {
    let (_server, client) = with_org_admin();
    for (usage, path, media_type) in [
        (&UE_CONFIG, PATH, TYPE),
        (
            &UE_INIT_CONFIG,
            "org.3gpp.mcptt/users/sip:fire.example.org/ue-init-config/default",
            "application/vnd.3gpp.mcptt-ue-init-config+xml",
        ),
        (
            &SERVICE_CONFIG,
            "org.3gpp.mcptt/users/sip:fire.example.org/service-config",
            "application/vnd.3gpp.mcptt-service-config+xml",
        ),
        (&USER_PROFILE, PROFILE_PATH, "application/vnd.3gpp.mcptt.user-profile+xml"),
    ] {
        let body = example(usage).replace('\n', "\r\n");
        client.get(path).assert_refused(404, NO_DOCUMENT);
        // A media type is also accepted without its “application/”.
        let created = client.put(path, media_type.trim_start_matches("application/"), &body);
        let fetched = client.get(&path.replace("sip:", "SIP%3A").replace('@', "%40").replace("fire", "FIRE"));
        assert_eq!(
            (created.status, fetched.status, fetched.header("content-type"), fetched.text()),
            (201, 200, media_type, body.as_str())
        );
        assert_eq!(fetched.header("etag"), created.header("etag"));

        let replaced = client.put(path, media_type, example(usage));
        assert_eq!((replaced.status, replaced.text()), (200, ""));
        assert_ne!(replaced.header("etag"), created.header("etag"));
        assert_eq!(client.request("HEAD", path).send().header("etag"), replaced.header("etag"));

        assert_eq!(client.delete(path).status, 200);
        client.delete(path).assert_refused(404, NO_DOCUMENT);
        client.get(path).assert_refused(404, NO_DOCUMENT);
    }
}

#[test]
fn a_refused_document_gets_its_error_and_leaves_the_old_one() {
    let server = Server::start();
    let client = server.admin();
    let good = example(&UE_CONFIG);
    client.put(PATH, TYPE, &good);
    let nested = format!("{}{}<common>", "<a>".repeat(64), "</a>".repeat(64));
    for (from, to, expected) in [
        ("N10>2", "N10>5", "element value out of range"),
        ("N10>2", "N10>two", "schema-validation-error"),
        ("</common>", "</a--\"b>", "not-well-formed"),
        ("<mcptt-UE-configuration ", "<!DOCTYPE a [<!ENTITY e 'e'>]><mcptt-UE-configuration ", "not-well-formed"),
        ("<common>", &nested, "document is deeper than the limit of 64 levels"),
        ("domain=\"fire", "domain=\"-- fire", "syntactically incorrect domain name"),
        ("domain=\"fire", "domain=\"police", "unknown domain name"),
        ("domain=\"fire", "domain=\"rail", "invalid XUI"),
    ] {
        assert_eq!(conflict(&client.put(PATH, TYPE, good.replace(from, to))), expected, "{to}");
    }
    assert_eq!(conflict(&client.put(PATH, TYPE, example(&SERVICE_CONFIG))), "schema-validation-error");
    assert_eq!(client.get(PATH).text(), good);
}

#[test]
fn a_uniqueness_failure_names_the_repeated_field() {
    let (_server, client) = Server::with_admin();
    let profile = example(&USER_PROFILE).replace("index=\"2\"><uri-entry>tel", "index=\"1\"><uri-entry>tel");
    let refused = client.put(PROFILE_PATH, USER_PROFILE.media_type, profile);
    assert_eq!(conflict(&refused), "uniqueness-failure");
    assert_contains(refused.text(), "<exists field=\"user-profile/Common/PrivateCall/entry%5B2%5D/@index\"/>");
}

#[test]
fn a_document_at_the_wrong_address_gets_the_phrase_for_what_is_wrong() {
    let (_server, client) = with_org_admin();
    for (usage, path, phrase) in [
        (&UE_CONFIG, "unknown/users/sip:fire.example.org/a", "invalid application id used"),
        (&UE_CONFIG, PROFILE_PATH, "invalid application id used"),
        (&UE_CONFIG, "org.3gpp.mcptt/global/a", "invalid XUI"),
        (&UE_CONFIG, "org.3gpp.mcptt/users/nobody/a", "invalid XUI"),
        (&USER_PROFILE, &PROFILE_PATH.replace("11", "12"), "Wrong User Profile URI"),
    ] {
        assert_eq!(conflict(&client.put(path, usage.media_type, example(usage))), phrase, "{path}");
    }
}

#[test]
fn an_unknown_auid_is_not_found() {
    let (_server, client) = with_org_admin();
    let path = "unknown/users/sip:fire.example.org/a";
    let reason = "No application usage has this AUID.";
    client.put(path, "application/xml", example(&UE_CONFIG)).assert_refused(404, reason);
    client.get(&format!("{path}/~~/p:a")).assert_refused(404, reason);
}

#[test]
fn a_path_that_names_no_document_is_not_found() {
    let (_server, client) = with_org_admin();
    let incomplete = "A document's path is";
    for (path, reason) in [
        ("", incomplete),
        ("org.3gpp.mcptt", incomplete),
        ("org.3gpp.mcptt/users/sip:fire.example.org/", incomplete),
        (&format!("{PATH}%00"), NO_DOCUMENT),
    ] {
        println!("{path}");
        client.get(path).assert_refused(404, reason);
    }
}

#[test]
fn a_path_that_is_not_utf_8_is_a_bad_request() {
    let (_server, client) = with_org_admin();
    client.get(&format!("{PATH}%ff")).assert_refused(400, "percent escapes are not UTF-8");
}

#[test]
fn a_wrong_media_type_is_told_the_right_one() {
    let (_server, client) = with_org_admin();
    for wrong in ["application/xml", USER_PROFILE.media_type] {
        client.put(PATH, wrong, example(&UE_CONFIG)).assert_refused(415, TYPE);
    }
}

#[test]
fn a_post_is_told_which_methods_are_allowed() {
    let (_server, client) = with_org_admin();
    let posted = client.request("POST", PATH).send();
    assert_eq!((posted.status, posted.header("allow")), (405, "GET, HEAD, PUT, DELETE"));
}

#[test]
fn a_request_without_a_token_is_asked_for_one() {
    let refused = with_document().anonymous("GET", PATH).send();
    refused.assert_refused(401, NO_TOKEN);
    assert_eq!(refused.header("www-authenticate"), "Bearer realm=\"xcap\"");
}

#[test]
fn a_console_session_is_no_credential_for_xcap() {
    let server = with_document();
    let cookie = server.session("root", "--role admin");
    server.anonymous("GET", PATH).header("Cookie", &cookie).send().assert_refused(401, NO_TOKEN);
}

#[test]
fn another_organisation_cannot_tell_whether_a_document_exists() {
    let server = with_document();
    server.installation.ok("org add rail.example.org");
    let outsider = server.client("--role org-admin --org rail.example.org");
    outsider.get(PATH).assert_refused(403, NOT_ALLOWED);
    outsider.get(&format!("{PATH}-absent")).assert_refused(403, NOT_ALLOWED);
}

#[test]
fn a_handset_reads_its_configuration_but_cannot_write_it() {
    let server = with_document();
    let handset = server.handset();
    assert_eq!(handset.get(PATH).status, 200);
    handset.put(PATH, TYPE, example(&UE_CONFIG)).assert_refused(403, NOT_ALLOWED);
}

#[test]
fn a_revoked_token_is_told_that_it_is_invalid() {
    let server = with_document();
    let handset = server.handset();
    assert_eq!(handset.get(PATH).status, 200);
    server.revoke(&handset.token);
    let refused = handset.get(PATH);
    refused.assert_refused(401, UNKNOWN_TOKEN);
    assert_eq!(refused.header("www-authenticate"), "Bearer realm=\"xcap\", error=\"invalid_token\"");
}

#[test]
fn a_body_beyond_4_mib_is_refused_however_it_is_sent() {
    let (_server, client) = Server::with_admin();
    let sized = |size: usize| example(&UE_CONFIG) + &" ".repeat(size - example(&UE_CONFIG).len());
    assert_eq!(client.put(PATH, TYPE, sized(MAX_BYTES)).status, 201);

    let announced = client.request("PUT", PATH).header("Expect", "100-continue").body(TYPE, sized(MAX_BYTES + 1));
    let mut chunked =
        client.request("PUT", PATH).header("Content-Type", TYPE).header("Transfer-Encoding", "chunked").begin();
    write!(chunked, "{:x}\r\n{}\r\n0\r\n\r\n", MAX_BYTES + 1, sized(MAX_BYTES + 1)).unwrap();
    for refused in [
        client.put(PATH, TYPE, sized(3 * MAX_BYTES)),
        Response::read(&mut announced.begin()),
        Response::read(&mut chunked),
    ] {
        refused.assert_refused(413, "4 MiB");
    }
    assert_eq!(client.get(PATH).bytes.len(), MAX_BYTES);
}
