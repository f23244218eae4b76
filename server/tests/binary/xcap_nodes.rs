//! Elements, attributes and namespace bindings over XCAP.

use common::usage::{RESOURCE_LISTS, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{
    ATTRIBUTE, Client, ELEMENT, LISTS_PATH, PROFILE_PATH, Server, UE_CONFIG_PATH, example, reference,
};

pub const NO_SINGLE_NODE: &str = "The node selector does not pick exactly one node.";
/// The example profile has one rule, and binds this namespace to the prefix `cp`.
pub const SECOND_RULE: &str = "user-profile/p:ruleset/p:rule[2]?xmlns(p=urn:ietf:params:xml:ns:common-policy)";

pub fn with_lists() -> (Server, Client) {
    let (server, client) = Server::with_admin();
    client.store(LISTS_PATH, &RESOURCE_LISTS);
    (server, client)
}

pub fn in_lists(selector: &str) -> String {
    format!("{LISTS_PATH}/~~/resource-lists/{selector}")
}

/// An element with text in the example of a kind, and a new value for it.
struct Leaf {
    usage: &'static Usage,
    path: &'static str,
    parent: &'static str,
    name: &'static str,
    value: &'static str,
}

#[test]
fn nodes_are_written_read_and_deleted_in_every_kind_of_document() {
    let server = Server::start();
    let client = server.client("--role org-admin --org fire.example.org");
    for Leaf { usage, path, parent, name, value } in [
        Leaf {
            usage: &UE_CONFIG,
            path: UE_CONFIG_PATH,
            parent: "mcptt-UE-configuration/common/private-call",
            name: "Max-Simul-Call-N10",
            value: "4",
        },
        Leaf {
            usage: &UE_INIT_CONFIG,
            path: "org.3gpp.mcptt/users/sip:fire.example.org/initial",
            parent: "mcptt-UE-initial-configuration/common",
            name: "Resource-Priority",
            value: "mcpttp.9",
        },
        Leaf {
            usage: &SERVICE_CONFIG,
            path: "org.3gpp.mcptt/users/sip:fire.example.org/service-config",
            parent: "service-configuration-info/*/on-network",
            name: "timer-TNG1",
            value: "PT9S",
        },
        Leaf {
            usage: &USER_PROFILE,
            path: PROFILE_PATH,
            parent: "user-profile/Common/MCPTT-group-call",
            name: "MaxCalls",
            value: "9",
        },
        Leaf {
            usage: &RESOURCE_LISTS,
            path: LISTS_PATH,
            parent: "resource-lists/list/entry[1]",
            name: "display-name",
            value: "Control",
        },
    ] {
        let mut etag = client.store(path, usage).header("etag").to_owned();
        let node = |last: &str| format!("{path}/~~/{parent}/{last}?xmlns(v=urn:v)");
        let original = client.get(&node(name)).text().to_owned();
        let replacement = format!("<{name}>{value}</{name}>");
        for (last, media_type, body, status) in [
            (name, ELEMENT, replacement.as_str(), 200),
            ("v:note", ELEMENT, "<w:note xmlns:w=\"urn:v\">a</w:note>", 201),
            ("v:note/@by", ATTRIBUTE, "\"a\"", 201),
            ("v:note/@by", ATTRIBUTE, "'b'", 200),
        ] {
            let put = client.put(&node(last), media_type, body);
            let got = client.get(&node(last));
            assert_eq!(
                (put.status, got.text(), got.header("content-type")),
                (status, body, media_type),
                "{}",
                put.text()
            );
            assert_ne!(put.header("etag"), etag);
            assert_eq!(put.header("etag"), got.header("etag"));
            etag = put.header("etag").to_owned();
        }
        let bindings = client.get(&node("v:note/namespace::*"));
        assert_eq!(
            (bindings.header("content-type"), bindings.header("etag")),
            ("application/xcap-ns+xml", etag.as_str())
        );
        assert!(bindings.text().starts_with(&format!("<w:note xmlns=\"{}\"", usage.namespace.uri)));

        for last in ["v:note/@by", "v:note"] {
            let deleted = client.delete(&node(last));
            assert_eq!((deleted.status, deleted.header("etag")), (200, client.get(path).header("etag")));
            client.get(&node(last)).assert_refused(404, NO_SINGLE_NODE);
            client.delete(&node(last)).assert_refused(404, "There is no such node.");
        }
        assert_eq!(client.get(path).text(), example(usage).replace(&original, &replacement));
    }
}

#[test]
fn a_selector_means_the_same_raw_or_encoded() {
    let (_server, client) = with_lists();
    let selector = "resource-lists/x:list[@name=\"a/~~/Отряд+[1]\"]";
    let body = "<list name='a/~~/Отряд+[1]'/>";
    let query = "xmlns(x=urn:ietf:params:xml:ns:resource-lists)";
    let encode = |text: &str| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string();
    assert_eq!(client.put(&format!("{LISTS_PATH}/~~/{selector}?{query}"), ELEMENT, body).status, 201);
    for rest in [
        format!("~~/{}?{query}", selector.replace('"', "'")),
        format!("~~/{}?{}", encode(selector), encode(query)),
        format!("%7e%7E/{}", encode(&format!("{selector}?{query}"))),
        format!("{}?{query}", encode(&format!("~~/{selector}"))),
    ] {
        assert_eq!(client.get(&format!("{LISTS_PATH}/{rest}")).text(), body, "{rest}");
    }
}

#[test]
fn an_element_may_use_the_prefixes_of_its_document() {
    let (_server, client) = Server::with_admin();
    client.store(PROFILE_PATH, &USER_PROFILE);
    let rule = format!("{PROFILE_PATH}/~~/{SECOND_RULE}");
    assert_eq!(client.put(&rule, ELEMENT, "<cp:rule id='second'/>").status, 201);
}

#[test]
fn concurrent_node_writes_through_two_processes_lose_none() {
    let (server, client) = with_lists();
    let second = server.beside("");
    let clients = [client.clone(), second.client_with(&client.token)];
    std::thread::scope(|scope| {
        for (writer, client) in clients.iter().cycle().take(8).enumerate() {
            scope.spawn(move || {
                for uri in (0..10).map(|number| format!("sip:new-{writer}-{number}@a.org")) {
                    let path = in_lists(&format!("list/entry[@uri='{uri}']"));
                    assert_eq!(client.put(&path, ELEMENT, format!("<entry uri='{uri}'/>")).status, 201);
                }
            });
        }
    });
    assert_eq!(client.get(LISTS_PATH).text().matches("sip:new-").count(), 80);
}

#[test]
fn any_request_either_takes_effect_whole_or_changes_nothing() {
    let (_server, client) = with_lists();
    let selectors =
        "list(\\[1\\])?(/(list|entry|\\*|display-name)(\\[[1-3]\\])?(\\[@uri='a:[12]'\\])?){1,2}(/@(uri|name))?";
    let bodies = "<entry uri='a:[12]'/>|<entry/>|<list/>|<display-name>x</display-name>|<entry|'a:[12]'";
    let outcomes = std::cell::RefCell::new(std::collections::BTreeSet::new());
    let config = Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(4825),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let check = |(selector, body): (String, Option<String>)| {
        let before = client.get(LISTS_PATH);
        let path = in_lists(&selector);
        let media_type = if selector.contains("/@") { ATTRIBUTE } else { ELEMENT };
        let answer = body.as_ref().map_or_else(|| client.delete(&path), |body| client.put(&path, media_type, body));
        let after = client.get(LISTS_PATH);
        let node = client.get(&path);
        match (answer.status, &body) {
            (200 | 201, Some(body)) => prop_assert_eq!(node.text(), body),
            (200, None) => prop_assert_eq!(node.status, 404),
            _ => prop_assert_eq!((after.text(), after.header("etag")), (before.text(), before.header("etag"))),
        }
        outcomes.borrow_mut().insert(answer.status);
        Ok(())
    };
    TestRunner::new(config).run(&(selectors, prop::option::weighted(0.8, bodies)), check).unwrap();
    // The generated requests must have reached every outcome.
    assert_eq!(Vec::from_iter(outcomes.into_inner()), [200, 201, 404, 409]);
}

#[test]
fn the_example_session_of_rfc_4825_section_13_gets_the_published_answers() {
    let Some(file) = reference("spec/rfc/rfc4825-examples.json") else { return };
    let examples: serde_json::Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let server = Server::start();
    server.installation.ok("org add example.com");
    let client = server.client("--role user --user sip:bill@example.com");
    let steps = examples["section_13_in_order"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|step| step["path"].as_str().unwrap().starts_with("/resource-lists"));
    assert_eq!(steps.clone().count(), 6);
    for step in steps {
        let text = |name: &str| step[name].as_str().unwrap_or_default();
        let answer = client
            .request(text("method"), text("path").trim_start_matches('/'))
            .body(text("type"), text("body"))
            .send();
        assert_eq!(
            (u64::from(answer.status), answer.text()),
            (step["status"].as_u64().unwrap(), text("response")),
            "{step}"
        );
        if !text("derived_document").is_empty() {
            assert_eq!(client.get("resource-lists/users/sip:bill@example.com/index").text(), text("derived_document"));
        }
    }
}
