//! Groups over XCAP.

use common::usage::GROUP;

use crate::http::Response;
use crate::support::{
    ATTRIBUTE, Client, ELEMENT, GROUP_PATH, Installation, NO_TOKEN, NOT_ALLOWED, RAIL, Server, conflict, example,
};

const LIVE_STATE: &str =
    r#"<live-state xmlns="urn:mcptt-console:group:1.0"><call-ongoing>true</call-ongoing></live-state>"#;

/// Stores the example group, whose only member is `unit-11`. The client is the organisation's administrator.
fn with_group() -> (Server, Client) {
    let server = Installation::with_fire_service().serve("");
    let admin = server.client("--role org-admin --org fire.example.org");
    assert_eq!(admin.store(GROUP_PATH, &GROUP).status, 201);
    (server, admin)
}

fn node(steps: &str) -> String {
    format!("{GROUP_PATH}/~~/group/list-service/{steps}?xmlns(mc=urn:mcptt-console:group:1.0)")
}

fn add_member(admin: &Client, user: &str) -> Response {
    let path = format!("{GROUP_PATH}/~~/group/list-service/list/entry[2]");
    admin.put(&path, ELEMENT, format!("<entry uri='sip:{user}@fire.example.org'/>"))
}

/// Makes a client for the fire service's MCPTT server, and has it write a live state.
fn server_in_a_call(server: &Server) -> Client {
    let mcptt = server.client("--role server --org fire.example.org");
    assert_eq!(mcptt.put(&node("mc:live-state"), ELEMENT, LIVE_STATE).status, 201);
    mcptt
}

#[test]
fn a_member_reads_the_group_however_its_id_is_spelt() {
    let (server, _) = with_group();
    let path = "org.openmobilealliance.groups/global/byGroupID/sip%3Aengine-1%40FIRE.example.org";
    let fetched = server.handset().get(path);
    assert_eq!(fetched.text(), example(&GROUP));
    assert_eq!(fetched.header("content-type"), GROUP.media_type);
}

#[test]
fn a_group_is_closed_to_anyone_until_they_are_a_member() {
    let (server, admin) = with_group();
    let newcomer = server.client("--role user --user sip:unit-12@fire.example.org");
    server.anonymous("GET", GROUP_PATH).send().assert_refused(401, NO_TOKEN);
    newcomer.get(GROUP_PATH).assert_refused(403, NOT_ALLOWED);
    assert_eq!(add_member(&admin, "unit-12").status, 201);
    assert_eq!(newcomer.get(GROUP_PATH).status, 200);
}

#[test]
fn a_member_cannot_be_listed_twice() {
    let (_server, admin) = with_group();
    assert_eq!(conflict(&add_member(&admin, "unit-11")), "uniqueness-failure");
}

#[test]
fn a_group_cannot_be_stored_under_another_groups_id() {
    let (_server, admin) = with_group();
    let refused = admin.put(&GROUP_PATH.replace("engine-1", "engine-2"), GROUP.media_type, example(&GROUP));
    assert_eq!(conflict(&refused), "Wrong Group URI");
}

#[test]
fn a_server_writes_the_live_state_and_removes_it_without_a_trace() {
    let (server, admin) = with_group();
    let before = admin.get(GROUP_PATH);
    let mcptt = server_in_a_call(&server);
    let emergency = r#"<emergency-status set-by="sip:unit-11@fire.example.org">emergency</emergency-status>"#;
    let written = mcptt.put(&node("mc:live-state/mc:emergency-status"), ELEMENT, emergency);
    let read = admin.get(&node("mc:live-state/mc:emergency-status"));
    assert_eq!((read.text(), read.header("etag")), (emergency, written.header("etag")));

    assert_eq!(mcptt.delete(&node("mc:live-state")).status, 200);
    let after = admin.get(GROUP_PATH);
    assert_eq!((after.text(), after.header("etag")), (example(&GROUP).as_str(), before.header("etag")));
}

#[test]
fn the_live_state_is_checked_against_its_schema() {
    let (server, _) = with_group();
    let mcptt = server_in_a_call(&server);
    let refused = mcptt.put(&node("mc:live-state/mc:call-ongoing"), ELEMENT, "<call-ongoing>maybe</call-ongoing>");
    assert_eq!(conflict(&refused), "schema-validation-error");
}

#[test]
fn a_server_writes_nothing_but_the_live_state() {
    let (server, admin) = with_group();
    let mcptt = server_in_a_call(&server);
    let before = admin.get(GROUP_PATH);
    for refused in [
        mcptt.put(&node("display-name"), ELEMENT, "<display-name>Mine</display-name>"),
        mcptt.put(&node("list/entry/@uri"), ATTRIBUTE, "'sip:spy@fire.example.org'"),
        mcptt.delete(&node("list")),
        mcptt.delete(GROUP_PATH),
    ] {
        refused.assert_refused(403, NOT_ALLOWED);
    }
    assert_eq!(admin.get(GROUP_PATH).text(), before.text());
}

#[test]
fn another_organisations_server_does_not_write_the_live_state() {
    let (server, _) = with_group();
    server.installation.ok(&format!("org add {RAIL}"));
    let outsider = server.client(&format!("--role server --org {RAIL}"));
    outsider.put(&node("mc:live-state"), ELEMENT, LIVE_STATE).assert_refused(403, NOT_ALLOWED);
}
