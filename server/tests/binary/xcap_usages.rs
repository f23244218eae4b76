//! Capabilities, the directory, and whose resource lists exist.

use common::usage::{self, RESOURCE_LISTS, UE_CONFIG, USER_PROFILE};
use common::xml::Document;

use crate::support::{
    Client, Installation, LISTS_PATH, NO_DOCUMENT, NOT_ALLOWED, PROFILE_PATH, Server, assert_contains,
    assert_valid_against, example,
};

const CAPABILITIES: &str = "xcap-caps/global/index";
const DIRECTORY: &str = "org.openmobilealliance.xcap-directory/users/sip:unit-11@fire.example.org/directory.xml";

fn with_handset() -> (Server, Client) {
    let server = Installation::with_fire_service().serve("");
    let handset = server.handset();
    (server, handset)
}

#[test]
fn the_capabilities_name_every_usage() {
    let (_server, handset) = with_handset();
    let capabilities = handset.get(CAPABILITIES);
    assert_eq!(capabilities.header("content-type"), "application/xcap-caps+xml");
    assert_valid_against("schemas/ietf/xcap-caps.xsd", capabilities.text());
    for usage in usage::ALL {
        assert_contains(capabilities.text(), &format!("<auid>{}<", usage.auid));
        assert_contains(capabilities.text(), &format!("<namespace>{}<", usage.namespace.uri));
    }
}

#[test]
fn a_node_of_the_capabilities_can_be_read() {
    let (_server, handset) = with_handset();
    let first = handset.get(&format!("{CAPABILITIES}/~~/xcap-caps/auids/auid[1]"));
    assert_eq!(first.text(), "<auid>org.3gpp.mcptt</auid>");
}

#[test]
fn the_capabilities_can_be_cached() {
    let (_server, handset) = with_handset();
    let first = handset.get(CAPABILITIES);
    assert_eq!(handset.request("GET", CAPABILITIES).header("If-None-Match", first.header("etag")).send().status, 304);
}

#[test]
fn the_capabilities_cannot_be_written() {
    let (_server, handset) = with_handset();
    let capabilities = handset.get(CAPABILITIES);
    handset.put(CAPABILITIES, "application/xcap-caps+xml", capabilities.text()).assert_refused(405, "GET, HEAD.");
    handset.delete(CAPABILITIES).assert_refused(405, "GET, HEAD.");
}

#[test]
fn the_capabilities_are_at_one_address_only() {
    let (_server, handset) = with_handset();
    for path in ["xcap-caps/global/other", "xcap-caps/users/sip:unit-11@fire.example.org/index"] {
        handset.get(path).assert_refused(404, NO_DOCUMENT);
    }
}

#[test]
fn the_directory_lists_what_the_caller_may_read() {
    let (server, admin) = Server::with_admin();
    let empty = admin.get(DIRECTORY);
    admin.store(PROFILE_PATH, &USER_PROFILE);
    admin.store("org.3gpp.mcptt/users/sip:unit-11@fire.example.org/a%20b&c/%D0%AF", &UE_CONFIG);
    admin.put(LISTS_PATH, RESOURCE_LISTS.media_type, example(&RESOURCE_LISTS).replace("Station", "Отряд"));

    for (arguments, count) in
        [("--role user --user sip:unit-11@fire.example.org", 3), ("--role server --org fire.example.org", 1)]
    {
        let client = server.client(arguments);
        let directory = client.get(DIRECTORY);
        assert_eq!(directory.header("content-type"), "application/vnd.oma.xcap-directory+xml");
        assert_ne!(directory.header("etag"), empty.header("etag"));
        assert_valid_against("schemas/oma/xcap-directory.xsd", directory.text());
        let document = Document::parse(directory.text()).unwrap();
        let entries: Vec<_> = document.elements().filter(|element| element.local_name() == "entry").collect();
        assert_eq!(entries.len(), count);
        for entry in entries {
            let [uri, etag, size] =
                ["uri", "etag", "size"].map(|name| entry.attribute(name).unwrap().value().into_owned());
            let listed = client.get(uri.strip_prefix(&format!("http://{}/xcap-root/", server.address)).unwrap());
            assert_eq!(
                (listed.header("etag").trim_matches('"'), listed.bytes.len().to_string()),
                (etag.as_str(), size)
            );
        }
    }
}

#[test]
fn a_node_of_the_directory_can_be_read() {
    let (_server, admin) = Server::with_admin();
    admin.store(LISTS_PATH, &RESOURCE_LISTS);
    assert_eq!(admin.get(&format!("{DIRECTORY}/~~/xcap-directory/folder[@auid='resource-lists']/entry")).status, 200);
}

#[test]
fn a_user_of_no_organisation_has_no_directory() {
    let (_server, admin) = Server::with_admin();
    admin.get(&DIRECTORY.replace("fire", "police")).assert_refused(404, NO_DOCUMENT);
}

#[test]
fn the_directory_cannot_be_deleted() {
    let (_server, admin) = Server::with_admin();
    admin.delete(DIRECTORY).assert_refused(405, "GET, HEAD.");
}

#[test]
fn resource_lists_need_a_known_user() {
    let (server, admin) = Server::with_admin();
    let org_admin = server.client("--role org-admin --org fire.example.org");
    for path in [LISTS_PATH.replace("fire", "police").as_str(), "resource-lists/global/index"] {
        let put = |client: &Client| client.put(path, RESOURCE_LISTS.media_type, example(&RESOURCE_LISTS));
        put(&admin).assert_refused(404, "There is no such user");
        put(&org_admin).assert_refused(403, NOT_ALLOWED);
    }
}
