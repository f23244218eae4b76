//! Capabilities, the directory, and whose resource lists exist.

use common::usage::{self, RESOURCE_LISTS, UE_CONFIG, USER_PROFILE};
use common::xml::Document;

use crate::support::{LISTS_PATH, PROFILE_PATH, Server, assert_valid_against, example};

const DIRECTORY: &str = "org.openmobilealliance.xcap-directory/users/sip:unit-11@fire.example.org/directory.xml";

#[test]
fn the_capabilities_name_every_usage_and_cannot_be_written() {
    let server = Server::start();
    let client = server.client("--role user --user sip:unit-11@fire.example.org");
    let caps = client.get("xcap-caps/global/index");
    assert_eq!(caps.header("content-type"), "application/xcap-caps+xml");
    assert_valid_against("schemas/ietf/xcap-caps.xsd", caps.text());
    for usage in usage::ALL {
        assert!(
            caps.text().contains(&format!("<auid>{}<", usage.auid))
                && caps.text().contains(&format!("<namespace>{}<", usage.namespace.uri))
        );
    }
    assert_eq!(client.get("xcap-caps/global/index/~~/xcap-caps/auids/auid[1]").text(), "<auid>org.3gpp.mcptt</auid>");
    assert_eq!(
        client.request("GET", "xcap-caps/global/index").header("If-None-Match", caps.header("etag")).send().status,
        304
    );
    assert_eq!(
        [
            client.put("xcap-caps/global/index", "application/xcap-caps+xml", caps.text()).status,
            client.delete("xcap-caps/global/index").status
        ],
        [405, 405]
    );
    assert_eq!(
        [
            client.get("xcap-caps/global/other").status,
            client.get("xcap-caps/users/sip:unit-11@fire.example.org/index").status
        ],
        [404, 404]
    );
}

#[test]
fn the_directory_lists_what_the_caller_may_read() {
    let server = Server::start();
    let admin = server.client("--role admin");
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
    assert_eq!(admin.get(&format!("{DIRECTORY}/~~/xcap-directory/folder[@auid='resource-lists']/entry")).status, 200);
    assert_eq!([admin.get(&DIRECTORY.replace("fire", "police")).status, admin.delete(DIRECTORY).status], [404, 405]);
}

#[test]
fn resource_lists_need_a_known_user() {
    let server = Server::start();
    for (arguments, status) in [("--role admin", 404), ("--role org-admin --org fire.example.org", 403)] {
        let client = server.client(arguments);
        for path in [LISTS_PATH.replace("fire", "police").as_str(), "resource-lists/global/index"] {
            assert_eq!(client.put(path, RESOURCE_LISTS.media_type, example(&RESOURCE_LISTS)).status, status, "{path}");
        }
    }
}
