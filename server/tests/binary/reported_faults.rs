//! Faults that users have met in other XCAP servers.

use std::io::Write;

use common::usage::{RESOURCE_LISTS, USER_PROFILE};

use crate::http::Response;
use crate::support::{ELEMENT, Installation, LISTS_PATH, NO_TOKEN, PROFILE_PATH, Server, conflict, example};

const TYPE: &str = "application/resource-lists+xml";

#[test]
fn an_empty_put_is_not_well_formed() {
    let (_server, client) = Server::with_admin();
    assert_eq!(conflict(&client.put(LISTS_PATH, TYPE, "")), "not-well-formed");
    assert_eq!(conflict(&client.request("PUT", LISTS_PATH).header("Content-Type", TYPE).send()), "not-well-formed");
}

#[test]
fn an_empty_put_without_a_token_is_asked_for_one() {
    let server = Installation::new().serve("");
    let anonymous = server.anonymous("PUT", LISTS_PATH);
    anonymous.send().assert_refused(401, NO_TOKEN);
    anonymous.body(TYPE, "").send().assert_refused(401, NO_TOKEN);
}

#[test]
fn a_megabyte_comes_back_whole_after_a_crash() {
    let (server, client) = Server::with_admin();
    let entries: String =
        (0..25_000).map(|number| format!("<entry uri='sip:unit-{number}@fire.example.org'/>")).collect();
    let body = example(&RESOURCE_LISTS).replace("\"engines\">", &format!("\"engines\">{entries}"));
    let stored = client.put(LISTS_PATH, TYPE, &body);
    let server = server.restart();
    let fetched = server.client_with(&client.token).get(LISTS_PATH);
    assert!(body.len() > 1 << 20);
    assert!(fetched.text() == body);
    assert_eq!(fetched.header("etag"), stored.header("etag"));
}

#[test]
fn cyrillic_and_thai_come_back_unchanged() {
    let (_server, client) = Server::with_admin();
    let body = example(&USER_PROFILE).replace("Unit 11", "Отряд หน่วยดับเพลิง 🚒");
    client.put(PROFILE_PATH, USER_PROFILE.media_type, &body);
    let alias = format!("{PROFILE_PATH}/~~/user-profile/Common/UserAlias/alias-entry");
    client.put(&alias, ELEMENT, "<alias-entry index=\"1\">Ёж ไฟ</alias-entry>");
    assert_eq!(client.get(PROFILE_PATH).text(), body.replace("Unit11", "Ёж ไฟ"));
}

#[test]
fn a_body_in_another_encoding_than_utf_8_is_refused() {
    let (_server, client) = Server::with_admin();
    let text = example(&RESOURCE_LISTS).replace("Station", "Отряд");
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [
        &*encoding_rs::WINDOWS_1251.encode(&text).0,
        &utf16,
        example(&RESOURCE_LISTS).replace("UTF-8", "TIS-620").as_bytes(),
    ] {
        assert_eq!(conflict(&client.put(LISTS_PATH, TYPE, bytes)), "not-utf-8");
    }
    assert_eq!(conflict(&client.put(LISTS_PATH, &format!("{TYPE}; charset=windows-1251"), &text)), "not-utf-8");
}

#[test]
fn an_etag_is_quoted() {
    let (_server, client) = Server::with_admin();
    let etag = client.store(LISTS_PATH, &RESOURCE_LISTS).header("etag").to_owned();
    assert_eq!(etag, format!("\"{}\"", etag.trim_matches('"')));
}

#[test]
fn a_304_has_the_etag_and_no_body() {
    let (_server, client) = Server::with_admin();
    let etag = client.store(LISTS_PATH, &RESOURCE_LISTS).header("etag").to_owned();
    let unchanged = client.request("GET", LISTS_PATH).header("If-None-Match", &etag).send();
    assert_eq!((unchanged.status, unchanged.header("etag"), unchanged.text()), (304, etag.as_str(), ""));
}

#[test]
fn a_charset_parameter_is_accepted() {
    let (_server, client) = Server::with_admin();
    assert_eq!(client.put(LISTS_PATH, &format!("{TYPE}; charset=UTF-8"), example(&RESOURCE_LISTS)).status, 201);
    let list = format!("{LISTS_PATH}/~~/resource-lists/list[2]");
    assert_eq!(client.put(&list, "Application/XCAP-el+xml;charset=\"utf-8\"", "<list name='é'/>").status, 201);
}

#[test]
fn a_chunked_body_is_asked_for_with_100_continue() {
    let (_server, client) = Server::with_admin();
    let request = client.request("PUT", LISTS_PATH).header("Content-Type", TYPE).header("Transfer-Encoding", "chunked");
    let mut stream = request.header("Expect", "100-continue").begin();
    assert_eq!(Response::read(&mut stream).status, 100);
    for chunk in example(&RESOURCE_LISTS).split_inclusive('\n').chain([""]) {
        write!(stream, "{:x}\r\n{chunk}\r\n", chunk.len()).unwrap();
    }
    assert_eq!(Response::read(&mut stream).status, 201);
    assert_eq!(client.get(LISTS_PATH).text(), example(&RESOURCE_LISTS));
}

#[test]
fn doubled_slashes_and_absolute_targets_find_the_root() {
    let (server, client) = Server::with_admin();
    client.store(LISTS_PATH, &RESOURCE_LISTS);
    for root in [
        "/xcap-root//",
        "//xcap-root/",
        &format!("http://{}/xcap-root/", server.address),
        "https://cms.example.org//xcap-root//",
    ] {
        let request = server.request("GET", &format!("{root}{LISTS_PATH}//~~/resource-lists/list/@name"));
        assert_eq!(
            request.header("Authorization", &format!("bearer {}", client.token)).send().text(),
            "\"station\"",
            "{root}"
        );
    }
}
