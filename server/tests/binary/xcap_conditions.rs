//! Conditional XCAP requests. A 412 has only one cause, so these tests check the status alone.

use common::usage::UE_CONFIG;

use crate::http::Response;
use crate::support::{ATTRIBUTE, Client, ELEMENT, Server, UE_CONFIG_PATH, example};
use crate::xcap_nodes::{NO_SINGLE_NODE, in_lists, with_lists};

/// These values match no document. A star in quotes is an ordinary tag.
const OTHER_TAGS: [&str; 3] = ["\"old\"", "\"*\"", ""];

/// Stores the example, and also returns its ETag.
fn with_document() -> (Server, Client, String) {
    let (server, client) = Server::with_admin();
    let etag = client.store(UE_CONFIG_PATH, &UE_CONFIG).header("etag").to_owned();
    (server, client, etag)
}

/// A PUT sends the example, so it leaves the ETag as it is.
fn send_if(client: &Client, method: &str, header: &str, value: &str) -> Response {
    let request = client.request(method, UE_CONFIG_PATH).header(header, value);
    if method == "PUT" { request.body(UE_CONFIG.media_type, example(&UE_CONFIG)).send() } else { request.send() }
}

fn statuses_of_get_and_put(client: &Client, header: &str, value: &str) -> [u16; 2] {
    ["GET", "PUT"].map(|method| send_if(client, method, header, value).status)
}

#[test]
fn an_absent_document_does_not_match_a_star() {
    let (_server, client) = Server::with_admin();
    assert_eq!(send_if(&client, "PUT", "If-Match", "*").status, 412);
    assert_eq!(send_if(&client, "PUT", "If-None-Match", "*").status, 201);
}

#[test]
fn if_match_needs_a_strong_match() {
    let (_server, client, etag) = with_document();
    for value in ["*", &etag, &format!("\"a,b\", {etag}")] {
        assert_eq!(statuses_of_get_and_put(&client, "If-Match", value), [200, 200], "{value}");
    }
    let weak = format!("W/{etag}");
    for value in OTHER_TAGS.into_iter().chain([weak.as_str()]) {
        assert_eq!(statuses_of_get_and_put(&client, "If-Match", value), [412, 412], "{value}");
    }
}

#[test]
fn if_none_match_takes_a_weak_match_too() {
    let (_server, client, etag) = with_document();
    for value in ["*", &etag, &format!("\"a,b\", {etag}"), &format!("W/{etag}")] {
        assert_eq!(statuses_of_get_and_put(&client, "If-None-Match", value), [304, 412], "{value}");
    }
    for value in OTHER_TAGS {
        assert_eq!(statuses_of_get_and_put(&client, "If-None-Match", value), [200, 200], "{value}");
    }
}

#[test]
fn a_document_is_deleted_only_if_the_condition_holds() {
    let (_server, client, etag) = with_document();
    assert_eq!(send_if(&client, "DELETE", "If-Match", "\"old\"").status, 412);
    assert_eq!(send_if(&client, "DELETE", "If-None-Match", "*").status, 412);
    assert_eq!(send_if(&client, "DELETE", "If-Match", &etag).status, 200);
}

#[test]
fn conditions_hold_for_every_method_and_kind_of_node_even_with_an_unchanged_body() {
    let (_server, client) = with_lists();
    for (selector, media_type) in [("list/entry[2]", ELEMENT), ("list/@name", ATTRIBUTE), ("list/namespace::*", "")] {
        let current = client.get(&in_lists(selector));
        let listed = format!("\"old\", {}", current.header("etag"));
        let send = |method: &str, header: &str, value: &str| {
            let request = client.request(method, &in_lists(selector)).header(header, value);
            if method == "PUT" { request.body(media_type, current.text()) } else { request }.send().status
        };
        let conditions = [
            ("If-Match", "\"old\""),
            ("If-None-Match", "*"),
            ("If-None-Match", &listed),
            ("If-Match", "*"),
            ("If-Match", &listed),
            ("If-None-Match", "\"old\""),
        ];
        assert_eq!(conditions.map(|(header, value)| send("GET", header, value)), [412, 304, 304, 200, 200, 200]);
        // Namespace bindings can only be read.
        if !media_type.is_empty() {
            assert_eq!(conditions.map(|(header, value)| send("PUT", header, value)), [412, 412, 412, 200, 200, 200]);
            // The first DELETE whose condition holds leaves nothing for the last two.
            assert_eq!(conditions.map(|(header, value)| send("DELETE", header, value)), [412, 412, 412, 200, 404, 404]);
        }
    }
}

#[test]
fn an_absent_node_is_not_found_whatever_the_condition() {
    let (_server, client) = with_lists();
    let get = client.request("GET", &in_lists("list/entry[3]")).header("If-None-Match", "*");
    get.send().assert_refused(404, NO_SINGLE_NODE);
}

#[test]
fn the_condition_for_a_new_node_is_about_its_document() {
    let (_server, client) = with_lists();
    let put = client.request("PUT", &in_lists("list/entry[3]")).header("If-None-Match", "*");
    assert_eq!(put.body(ELEMENT, "<entry uri='a:b'/>").send().status, 412);
}
