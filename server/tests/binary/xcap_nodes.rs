use common::usage::{RESOURCE_LISTS, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use common::xml::MAX_BYTES;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{
    ATTRIBUTE, Client, ELEMENT, LISTS_PATH, PROFILE_PATH, Server, UE_CONFIG_PATH, conflict, example, reference,
};

fn with_lists() -> (Server, Client) {
    let server = Server::start();
    let client = server.client("--role admin");
    client.store(LISTS_PATH, &RESOURCE_LISTS);
    (server, client)
}

fn in_lists(selector: &str) -> String {
    format!("{LISTS_PATH}/~~/resource-lists/{selector}")
}

#[test]
fn every_procedure_works_on_every_kind() {
    let server = Server::start();
    let client = server.client("--role org-admin --org fire.example.org");
    let shared = "org.3gpp.mcptt/users/sip:fire.example.org";
    for (usage, path, parent, name, value) in [
        (&UE_CONFIG, UE_CONFIG_PATH, "mcptt-UE-configuration/common/private-call", "Max-Simul-Call-N10", "4"),
        (
            &UE_INIT_CONFIG,
            &format!("{shared}/initial"),
            "mcptt-UE-initial-configuration/common",
            "Resource-Priority",
            "mcpttp.9",
        ),
        (
            &SERVICE_CONFIG,
            &format!("{shared}/service-config"),
            "service-configuration-info/*/on-network",
            "timer-TNG1",
            "PT9S",
        ),
        (&USER_PROFILE, PROFILE_PATH, "user-profile/Common/MCPTT-group-call", "MaxCalls", "9"),
        (&RESOURCE_LISTS, LISTS_PATH, "resource-lists/list/entry[1]", "display-name", "Control"),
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
            assert!(put.header("etag") != etag && put.header("etag") == got.header("etag"));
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
            assert_eq!([client.get(&node(last)).status, client.delete(&node(last)).status], [404, 404]);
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
fn each_error_is_reported_and_changes_nothing() {
    let (server, client) = with_lists();
    let etag = client.get(LISTS_PATH).header("etag").to_owned();
    let put = |selector: &str, body: &[u8]| {
        client.put(&in_lists(selector), if selector.contains("/@") { ATTRIBUTE } else { ELEMENT }, body)
    };
    for (selector, body, error) in [
        ("list/entry[3]", b"<entry".as_slice(), "not-xml-frag"),
        ("list/entry[3]", b"<entry uri='\xe9'/>", "not-utf-8"),
        ("list/entry[3]", b"<entry/>", "schema-validation-error"),
        ("list/entry[4]", b"<entry uri='sip:a@a.org'/>", "cannot-insert"),
        ("list/entry[3]", b"<entry uri='tel:+15555550100'/>", "uniqueness-failure"),
        ("list/external", b"<external anchor='here'/>", "anchor is not an absolute HTTP URI"),
        ("list/@name", b"unquoted", "not-xml-att-value"),
        ("list[2]/entry", b"<entry uri='sip:a@a.org'/>", "no-parent"),
    ] {
        assert_eq!(conflict(&put(selector, body)), error, "{selector}");
    }
    assert_eq!(conflict(&client.put(&in_lists("list").replace("index", "absent"), ELEMENT, "<list/>")), "no-parent");
    assert_eq!(conflict(&client.delete(&in_lists("list/entry[1]"))), "cannot-delete");
    assert_eq!(conflict(&client.delete(&in_lists("list/entry[1]/@uri"))), "schema-validation-error");

    let orphan = put("list[@name='station']/list[@name='none']/entry", b"<entry/>");
    let ancestor = orphan.text().split("ancestor>").nth(1).unwrap().trim_end_matches("</");
    let ancestor = ancestor.strip_prefix(&format!("http://{}/xcap-root/", server.address)).unwrap();
    assert!(client.get(ancestor).text().starts_with("<list name=\"station\">"));

    let large = format!("<display-name>{}</display-name>", "a".repeat(MAX_BYTES - 100));
    assert_eq!(put("list/display-name", large.as_bytes()).status, 413);
    assert_eq!(
        [
            client.put(&in_lists("list"), ATTRIBUTE, "<list/>").status,
            client.put(&in_lists("list/@name"), ELEMENT, "'a'").status
        ],
        [415, 415]
    );
    for (selector, status) in [("p:list", 400), ("list/", 400), ("list/text()", 404), ("list/entry", 404)] {
        assert_eq!(
            [client.get(&in_lists(selector)).status, client.delete(&in_lists(selector)).status],
            [status; 2],
            "{selector}"
        );
    }
    for refused in [put("list/namespace::*", b"<list/>"), client.delete(&in_lists("list/namespace::*"))] {
        assert_eq!((refused.status, refused.header("allow")), (405, "GET, HEAD"));
    }
    assert_eq!(client.get(LISTS_PATH).header("etag"), etag);
}

#[test]
fn a_node_is_held_to_the_whole_documents_rules_and_may_use_its_prefixes() {
    let server = Server::start();
    let client = server.client("--role admin");
    client.store(UE_CONFIG_PATH, &UE_CONFIG);
    client.store(PROFILE_PATH, &USER_PROFILE);
    let calls = format!("{UE_CONFIG_PATH}/~~/*/common/private-call/Max-Simul-Call-N10");
    assert_eq!(
        conflict(&client.put(&calls, ELEMENT, "<Max-Simul-Call-N10>5</Max-Simul-Call-N10>")),
        "element value out of range"
    );
    assert_eq!(conflict(&client.delete(&calls)), "mandatory element is missing");
    assert_eq!(
        conflict(&client.put(&format!("{UE_CONFIG_PATH}/~~/*/@domain"), ATTRIBUTE, "'rail.example.org'")),
        "invalid XUI"
    );
    assert_eq!(
        conflict(&client.put(
            &format!("{UE_CONFIG_PATH}/~~/*"),
            ELEMENT,
            example(&SERVICE_CONFIG).split_once('\n').unwrap().1
        )),
        "schema-validation-error"
    );

    let rule =
        format!("{PROFILE_PATH}/~~/user-profile/p:ruleset/p:rule[2]?xmlns(p=urn:ietf:params:xml:ns:common-policy)");
    assert_eq!(client.put(&rule, ELEMENT, "<cp:rule id='second'/>").status, 201);
    let twice = client.put(&rule, ELEMENT, "<cp:rule id='crew'/>");
    let field = twice.text().split("field=\"").nth(1).unwrap().split('"').next().unwrap();
    assert_eq!(client.get(&format!("{PROFILE_PATH}/~~/{field}")).text(), "'second'");
}

#[test]
fn preconditions_hold_for_every_method_and_target_even_with_an_unchanged_body() {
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
        if !media_type.is_empty() {
            assert_eq!(conditions.map(|(header, value)| send("PUT", header, value)), [412, 412, 412, 200, 200, 200]);
            assert_eq!(conditions.map(|(header, value)| send("DELETE", header, value)), [412, 412, 412, 200, 404, 404]);
        }
    }
    let absent = in_lists("list/entry[2]");
    assert_eq!(client.request("GET", &absent).header("If-None-Match", "*").send().status, 404);
    assert_eq!(
        client.request("PUT", &absent).header("If-None-Match", "*").body(ELEMENT, "<entry uri='a:b'/>").send().status,
        412
    );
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
                    assert_eq!(
                        client
                            .put(
                                &in_lists(&format!("list/entry[@uri='{uri}']")),
                                ELEMENT,
                                format!("<entry uri='{uri}'/>")
                            )
                            .status,
                        201
                    );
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
    assert_eq!(Vec::from_iter(outcomes.into_inner()), [200, 201, 404, 409]);
}

#[test]
fn the_session_in_rfc_4825_section_13() {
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
