use std::io::Write;

use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use common::xml::MAX_BYTES;

use crate::http::Response;
use crate::support::{PROFILE_PATH, Server, UE_CONFIG_PATH, conflict, example};

const PATH: &str = UE_CONFIG_PATH;
const TYPE: &str = "application/vnd.3gpp.mcptt-ue-config+xml";

#[test]
fn each_kind_is_created_fetched_replaced_and_deleted() {
    let server = Server::start();
    let client = server.client("--role org-admin --org fire.example.org");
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
        assert_eq!(client.get(path).status, 404);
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
        assert_eq!([client.delete(path).status, client.delete(path).status, client.get(path).status], [200, 404, 404]);
    }
}

#[test]
fn a_refused_document_gets_its_error_and_leaves_the_old_one() {
    let server = Server::start();
    let client = server.client("--role admin");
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

    let twice = client.put(
        PROFILE_PATH,
        USER_PROFILE.media_type,
        example(&USER_PROFILE).replace("index=\"2\"><uri-entry>tel", "index=\"1\"><uri-entry>tel"),
    );
    assert_eq!(conflict(&twice), "uniqueness-failure");
    assert!(twice.text().contains("<exists field=\"user-profile/Common/PrivateCall/entry%5B2%5D/@index\"/>"));
}

#[test]
fn paths_methods_and_media_types() {
    let server = Server::start();
    let client = server.client("--role org-admin --org fire.example.org");
    let body = example(&UE_CONFIG);
    for path in ["unknown/users/sip:fire.example.org/a", PROFILE_PATH] {
        assert_eq!(conflict(&client.put(path, TYPE, &body)), "invalid application id used");
    }
    for path in ["org.3gpp.mcptt/global/a", "org.3gpp.mcptt/users/nobody/a"] {
        assert_eq!(conflict(&client.put(path, TYPE, &body)), "invalid XUI");
    }
    assert_eq!(
        conflict(&client.put(&PROFILE_PATH.replace("11", "12"), USER_PROFILE.media_type, example(&USER_PROFILE))),
        "Wrong User Profile URI"
    );
    assert_eq!(client.put("unknown/users/sip:fire.example.org/a", "application/xml", &body).status, 404);
    for path in [
        "unknown/users/sip:fire.example.org/a/~~/p:a",
        "",
        "org.3gpp.mcptt",
        "org.3gpp.mcptt/users/sip:fire.example.org/",
        &format!("{PATH}%00"),
    ] {
        assert_eq!(client.get(path).status, 404, "{path}");
    }
    assert_eq!(client.get(&format!("{PATH}%ff")).status, 400);
    for wrong in ["application/xml", USER_PROFILE.media_type] {
        assert_eq!(client.put(PATH, wrong, &body).status, 415);
    }
    let posted = client.request("POST", PATH).send();
    assert_eq!((posted.status, posted.header("allow")), (405, "GET, HEAD, PUT, DELETE"));
}

#[test]
fn conditional_requests() {
    let server = Server::start();
    let client = server.client("--role admin");
    let body = example(&UE_CONFIG);
    let put = |header: &str, value: &str| client.request("PUT", PATH).header(header, value).body(TYPE, &body).send();
    let send =
        |method: &str, header: &str, value: &str| client.request(method, PATH).header(header, value).send().status;

    assert_eq!(put("If-Match", "*").status, 412);
    let etag = put("If-None-Match", "*").header("etag").to_owned();
    let listed = format!("\"a,b\", {etag}");
    let weak = format!("W/{etag}");
    for (value, matches, matches_weakly) in [
        ("*", true, true),
        (&etag, true, true),
        (&listed, true, true),
        (&weak, false, true),
        ("\"old\"", false, false),
        ("\"*\"", false, false),
        ("", false, false),
    ] {
        assert_eq!(
            [send("GET", "If-Match", value), put("If-Match", value).status],
            [if matches { 200 } else { 412 }; 2],
            "{value}"
        );
        assert_eq!(
            [send("GET", "If-None-Match", value), put("If-None-Match", value).status],
            if matches_weakly { [304, 412] } else { [200, 200] },
            "{value}"
        );
    }
    assert_eq!(
        [
            send("DELETE", "If-Match", "\"old\""),
            send("DELETE", "If-None-Match", "*"),
            send("DELETE", "If-Match", &etag)
        ],
        [412, 412, 200]
    );
}

#[test]
fn tokens_decide_who_gets_in() {
    let server = Server::start();
    server.client("--role admin").put(PATH, TYPE, example(&UE_CONFIG));
    let anonymous = server.request("GET", &format!("/xcap-root/{PATH}")).send();
    assert_eq!((anonymous.status, anonymous.header("www-authenticate")), (401, "Bearer realm=\"xcap\""));
    let with_cookie =
        server.request("GET", &format!("/xcap-root/{PATH}")).header("Cookie", &server.session("root", "--role admin"));
    assert_eq!(with_cookie.send().status, 401);

    let stranger = server.client("--role org-admin --org rail.example.org");
    assert_eq!([stranger.get(PATH).status, stranger.get(&format!("{PATH}-absent")).status], [403, 403]);
    let handset = server.client("--role user --user sip:unit-11@fire.example.org");
    assert_eq!([handset.get(PATH).status, handset.put(PATH, TYPE, example(&UE_CONFIG)).status], [200, 403]);

    server.installation.ok(&format!("token revoke {}", handset.token.split('_').nth(1).unwrap()));
    let revoked = handset.get(PATH);
    assert_eq!(
        (revoked.status, revoked.header("www-authenticate")),
        (401, "Bearer realm=\"xcap\", error=\"invalid_token\"")
    );
}

#[test]
fn four_mebibytes_are_the_limit() {
    let server = Server::start();
    let client = server.client("--role admin");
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
        assert_eq!(refused.status, 413);
        assert!(refused.text().contains("4 MiB"));
    }
    assert_eq!(client.get(PATH).bytes.len(), MAX_BYTES);
}
