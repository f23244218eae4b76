//! What XCAP refuses to do to an element or an attribute, and how it says so.

use common::usage::{SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};
use common::xml::MAX_BYTES;

use crate::http::Response;
use crate::support::{ATTRIBUTE, Client, ELEMENT, LISTS_PATH, PROFILE_PATH, Server, UE_CONFIG_PATH, conflict, example};
use crate::xcap_nodes::{NO_SINGLE_NODE, SECOND_RULE, in_lists, with_lists};

/// Runs the requests against the example address book, and checks that they leave it as it was.
fn assert_nothing_changes(requests: impl FnOnce(&Server, &Client)) {
    let (server, client) = with_lists();
    let before = client.get(LISTS_PATH);
    requests(&server, &client);
    assert_eq!(client.get(LISTS_PATH).header("etag"), before.header("etag"));
}

fn put_node(client: &Client, selector: &str, body: impl AsRef<[u8]>) -> Response {
    let media_type = if selector.contains("/@") { ATTRIBUTE } else { ELEMENT };
    client.put(&in_lists(selector), media_type, body)
}

#[test]
fn a_refused_put_names_its_error() {
    assert_nothing_changes(|_, client| {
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
            assert_eq!(conflict(&put_node(client, selector, body)), error, "{selector}");
        }
    });
}

#[test]
fn a_node_in_an_absent_document_has_no_parent() {
    assert_nothing_changes(|_, client| {
        let path = in_lists("list").replace("index", "absent");
        assert_eq!(conflict(&client.put(&path, ELEMENT, "<list/>")), "no-parent");
    });
}

#[test]
fn a_refused_delete_names_its_error() {
    assert_nothing_changes(|_, client| {
        assert_eq!(conflict(&client.delete(&in_lists("list/entry[1]"))), "cannot-delete");
        assert_eq!(conflict(&client.delete(&in_lists("list/entry[1]/@uri"))), "schema-validation-error");
    });
}

#[test]
fn a_node_without_a_parent_is_told_its_closest_ancestor() {
    assert_nothing_changes(|server, client| {
        let refused = put_node(client, "list[@name='station']/list[@name='none']/entry", "<entry/>");
        assert_eq!(conflict(&refused), "no-parent");
        let url = refused.text().split("ancestor>").nth(1).unwrap().trim_end_matches("</");
        let path = url.strip_prefix(&format!("http://{}/xcap-root/", server.address)).unwrap();
        assert!(client.get(path).text().starts_with("<list name=\"station\">"));
    });
}

#[test]
fn a_node_cannot_take_its_document_beyond_4_mib() {
    assert_nothing_changes(|_, client| {
        let large = format!("<display-name>{}</display-name>", "a".repeat(MAX_BYTES - 100));
        put_node(client, "list/display-name", large).assert_refused(413, "4 MiB");
    });
}

#[test]
fn a_node_with_the_wrong_media_type_is_told_the_right_one() {
    assert_nothing_changes(|_, client| {
        client.put(&in_lists("list"), ATTRIBUTE, "<list/>").assert_refused(415, ELEMENT);
        client.put(&in_lists("list/@name"), ELEMENT, "'a'").assert_refused(415, ATTRIBUTE);
    });
}

#[test]
fn a_selector_that_cannot_be_read_is_told_why() {
    assert_nothing_changes(|_, client| {
        for (selector, status, reason) in [
            ("p:list", 400, "The prefix “p” is not bound."),
            ("list/", 400, "has an empty step"),
            ("list/text()", 404, "The step “text()” of the node selector is not understood."),
        ] {
            client.get(&in_lists(selector)).assert_refused(status, reason);
            client.delete(&in_lists(selector)).assert_refused(status, reason);
        }
    });
}

#[test]
fn a_selector_that_picks_several_nodes_finds_none() {
    assert_nothing_changes(|_, client| {
        client.get(&in_lists("list/entry")).assert_refused(404, NO_SINGLE_NODE);
        client.delete(&in_lists("list/entry")).assert_refused(404, "There is no such node.");
    });
}

#[test]
fn namespace_bindings_can_only_be_read() {
    assert_nothing_changes(|_, client| {
        let selector = "list/namespace::*";
        for refused in [put_node(client, selector, "<list/>"), client.delete(&in_lists(selector))] {
            assert_eq!((refused.status, refused.header("allow")), (405, "GET, HEAD"));
        }
    });
}

#[test]
fn a_node_is_held_to_the_rules_of_the_whole_document() {
    let (server, client) = Server::with_admin();
    server.installation.ok("org add rail.example.org");
    client.store(UE_CONFIG_PATH, &UE_CONFIG);
    let root = format!("{UE_CONFIG_PATH}/~~/*");
    let calls = format!("{root}/common/private-call/Max-Simul-Call-N10");
    let service_config = example(&SERVICE_CONFIG);
    let (_declaration, another_root) = service_config.split_once('\n').unwrap();
    for (refused, error) in [
        (client.put(&calls, ELEMENT, "<Max-Simul-Call-N10>5</Max-Simul-Call-N10>"), "element value out of range"),
        (client.delete(&calls), "mandatory element is missing"),
        (client.put(&format!("{root}/@domain"), ATTRIBUTE, "'rail.example.org'"), "invalid XUI"),
        (client.put(&root, ELEMENT, another_root), "schema-validation-error"),
    ] {
        assert_eq!(conflict(&refused), error);
    }
}

#[test]
fn the_field_of_a_uniqueness_failure_works_as_a_selector() {
    let (_server, client) = Server::with_admin();
    client.store(PROFILE_PATH, &USER_PROFILE);
    let rule = format!("{PROFILE_PATH}/~~/{SECOND_RULE}");
    client.put(&rule, ELEMENT, "<cp:rule id='second'/>");
    let refused = client.put(&rule, ELEMENT, "<cp:rule id='crew'/>");
    assert_eq!(conflict(&refused), "uniqueness-failure");
    let field = refused.text().split("field=\"").nth(1).unwrap().split('"').next().unwrap();
    assert_eq!(client.get(&format!("{PROFILE_PATH}/~~/{field}")).text(), "'second'");
}
