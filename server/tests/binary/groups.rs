//! Groups over XCAP.

use common::usage::GROUP;

use crate::support::{ATTRIBUTE, ELEMENT, GROUP_PATH, Server, conflict, example};

const OURS: &str = "?xmlns(mc=urn:mcptt-console:group:1.0)";

#[test]
fn a_group_is_stored_checked_and_read_by_its_members() {
    let server = Server::start();
    let admin = server.client("--role org-admin --org fire.example.org");
    let [member, stranger] =
        [11, 12].map(|unit| server.client(&format!("--role user --user sip:unit-{unit}@fire.example.org")));
    assert_eq!(admin.store(GROUP_PATH, &GROUP).status, 201);
    let fetched = member.get("org.openmobilealliance.groups/global/byGroupID/sip%3Aengine-1%40FIRE.example.org");
    assert_eq!((fetched.text(), fetched.header("content-type")), (example(&GROUP).as_str(), GROUP.media_type));
    assert_eq!(
        (stranger.get(GROUP_PATH).status, server.request("GET", &format!("/xcap-root/{GROUP_PATH}")).send().status),
        (403, 401)
    );

    let add = |row: u32, unit: u32| {
        admin.put(
            &format!("{GROUP_PATH}/~~/group/list-service/list/entry[{row}]"),
            ELEMENT,
            format!("<entry uri='sip:unit-{unit}@fire.example.org'/>"),
        )
    };
    assert_eq!(conflict(&add(2, 11)), "uniqueness-failure");
    assert_eq!((add(2, 12).status, stranger.get(GROUP_PATH).status), (201, 200));
    assert_eq!(
        conflict(&admin.put(&GROUP_PATH.replace("engine-1", "engine-2"), GROUP.media_type, example(&GROUP))),
        "Wrong Group URI"
    );
}

#[test]
fn a_server_writes_the_live_state_and_nothing_else() {
    let server = Server::start();
    let admin = server.client("--role admin");
    let mcptt = server.client("--role server --org fire.example.org");
    let first = admin.store(GROUP_PATH, &GROUP);
    let node = |steps: &str| format!("{GROUP_PATH}/~~/group/list-service/{steps}{OURS}");
    let state = r#"<live-state xmlns="urn:mcptt-console:group:1.0"><call-ongoing>true</call-ongoing></live-state>"#;
    assert_eq!(mcptt.put(&node("mc:live-state"), ELEMENT, state).status, 201);
    let emergency = r#"<emergency-status set-by="sip:unit-11@fire.example.org">emergency</emergency-status>"#;
    let written = mcptt.put(&node("mc:live-state/mc:emergency-status"), ELEMENT, emergency);
    let read = admin.get(&node("mc:live-state/mc:emergency-status"));
    assert_eq!((read.text(), read.header("etag")), (emergency, written.header("etag")));
    assert_eq!(
        conflict(&mcptt.put(&node("mc:live-state/mc:call-ongoing"), ELEMENT, "<call-ongoing>maybe</call-ongoing>")),
        "schema-validation-error"
    );

    assert_eq!(mcptt.put(&node("display-name"), ELEMENT, "<display-name>Mine</display-name>").status, 403);
    assert_eq!(mcptt.put(&node("list/entry/@uri"), ATTRIBUTE, "'sip:spy@fire.example.org'").status, 403);
    assert_eq!([mcptt.delete(&node("list")).status, mcptt.delete(GROUP_PATH).status], [403; 2]);
    assert_eq!(
        server.client("--role server --org rail.example.org").put(&node("mc:live-state"), ELEMENT, state).status,
        403
    );

    assert_eq!(mcptt.delete(&node("mc:live-state")).status, 200);
    let last = admin.get(GROUP_PATH);
    assert_eq!((last.text(), last.header("etag")), (example(&GROUP).as_str(), first.header("etag")));
}
