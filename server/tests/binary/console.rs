//! The console below the browser: its guards, its assets, and what its pages and server functions refuse.

use std::io::Read;

use common::usage::{UE_CONFIG, USER_PROFILE};
use common::wire::records::ListQuery;
use serde_json::json;

use crate::http::Response;
use crate::support::{
    FIRE, Installation, NO_DOCUMENT, NOT_ALLOWED, PASSWORD, Server, UE_CONFIG_PATH, assert_contains, cookie, example,
};

const SUPERVISOR: &str = "--role supervisor --org fire.example.org";

fn with_admin_session() -> (Server, String) {
    let server = Installation::with_fire_service().serve("");
    let session = server.session("root", "--role admin");
    (server, session)
}

#[test]
fn posts_from_other_origins_are_refused() {
    let (server, session) = with_admin_session();
    let call = server.call(&session, "list-tokens", json!({"query": ListQuery::default()}));
    assert_eq!(call.clone().header("Origin", &format!("http://{}", server.address)).send().status, 200);
    for (name, value, reason) in [
        ("Origin", "https://example.org", "came from https://example.org,"),
        ("Origin", "null", "does not show that it came from the console"),
        ("Origin", "http://127.0.0.1:1", "came from http://127.0.0.1:1,"),
        ("Sec-Fetch-Site", "cross-site", "does not show that it came from the console"),
    ] {
        for request in [call.clone(), server.sign_in("root", PASSWORD)] {
            request.header(name, value).send().assert_refused(403, reason);
        }
    }
}

#[test]
fn pages_run_only_our_own_scripts() {
    let (server, session) = with_admin_session();
    let page = server.page(&session, "/");
    let policy = page.header("content-security-policy");
    assert!(policy.starts_with("default-src 'none'; script-src 'self' 'wasm-unsafe-eval';"), "{policy}");
    assert!(!policy.contains("unsafe-inline"), "{policy}");
}

fn server_function_paths() -> Vec<&'static str> {
    let paths: Vec<_> = leptos::server_fn::axum::server_fn_paths().map(|(path, _)| path).collect();
    // An empty list would let the tests below pass without checking anything.
    assert!(paths.contains(&<app::api::SaveDocument as leptos::server_fn::ServerFn>::PATH));
    paths
}

#[test]
fn every_server_function_refuses_the_anonymous() {
    let server = Installation::new().serve("");
    for path in server_function_paths() {
        println!("{path}");
        server.request("POST", path).body("application/json", "{\"a\"").send().assert_refused(401, "SignedOut");
    }
}

#[test]
fn every_server_function_refuses_arguments_that_are_no_json() {
    let (server, session) = with_admin_session();
    for path in server_function_paths() {
        println!("{path}");
        let call = server.request("POST", path).header("Cookie", &session).body("application/json", "{\"a\"");
        call.send().assert_refused(400, "do not understand each other");
    }
}

/// Saves a UE configuration as the editor does for a document that does not exist yet.
fn save_as_new(server: &Server, session: &str, body: String) -> Response {
    let address = json!({"auid": UE_CONFIG.auid, "xui": "sip:fire.example.org", "name": "ue-config/default"});
    let arguments = json!({"kind": "ue-config", "organisation": FIRE, "address": address, "etag": null, "body": body});
    server.call(session, "save-document", arguments).send()
}

#[test]
fn a_supervisor_cannot_save_a_ue_configuration() {
    let (server, admin) = Server::with_admin();
    let supervisor = server.session("lead", SUPERVISOR);
    save_as_new(&server, &supervisor, example(&UE_CONFIG)).assert_refused(403, "Forbidden");
    admin.get(UE_CONFIG_PATH).assert_refused(404, NO_DOCUMENT);
}

#[test]
fn a_saved_document_is_validated_on_the_server() {
    let (server, session) = with_admin_session();
    let out_of_range = example(&UE_CONFIG).replace("N10>2", "N10>5");
    save_as_new(&server, &session, out_of_range).assert_refused(409, "Must be 1 to 4");
    server.admin().get(UE_CONFIG_PATH).assert_refused(404, NO_DOCUMENT);
}

#[test]
fn a_new_document_is_saved_only_once() {
    let (server, session) = with_admin_session();
    assert_eq!(save_as_new(&server, &session, example(&UE_CONFIG)).status, 200);
    save_as_new(&server, &session, example(&UE_CONFIG)).assert_refused(409, "Stale");
    assert_eq!(server.admin().get(UE_CONFIG_PATH).text(), example(&UE_CONFIG));
}

#[test]
fn a_supervisor_gets_only_the_pages_of_their_role() {
    let server = Server::start();
    let supervisor = server.session("lead", SUPERVISOR);
    for target in ["/accounts", "/documents/ue-config/new", "/organisations/rail.example.org"] {
        server.page(&supervisor, target).assert_refused(403, NOT_ALLOWED);
    }
    assert_eq!(server.page(&supervisor, "/documents/ue-config").status, 200);
}

#[test]
fn an_unknown_page_is_not_found() {
    let server = Installation::with_fire_service().serve("");
    assert_eq!(server.page(&server.session("lead", SUPERVISOR), "/nowhere").status, 404);
}

#[test]
fn assets_are_embedded_compressed_and_cacheable() {
    let server = Installation::new().serve("");
    let html = server.request("GET", "/sign-in").send().text().to_owned();
    let style = html.split('"').find(|part| part.ends_with("/console.css")).unwrap();
    for url in [style, &style.replace(".css", ".wasm")] {
        let plain = server.request("GET", url).header("Accept-Encoding", "gzip;q=0").send();
        let packed = server.request("GET", url).header("Accept-Encoding", "deflate, gzip").send();
        assert_eq!(
            (plain.status, plain.header("content-encoding"), packed.header("content-encoding")),
            (200, "", "gzip"),
            "{url}"
        );
        assert!(packed.header("cache-control").contains("immutable"));
        let mut unpacked = Vec::new();
        flate2::read::GzDecoder::new(packed.bytes.as_slice()).read_to_end(&mut unpacked).unwrap();
        assert!(unpacked == plain.bytes);
    }
}

#[test]
#[cfg(debug_assertions)]
fn a_debug_build_shows_a_change_to_the_css_without_compiling() {
    let server = Installation::new().with_variable("MCPTT_DEV_STYLE", ".").serve("");
    let html = server.request("GET", "/sign-in").send().text().to_owned();
    let url = html.split('"').find(|part| part.ends_with("/console.css")).unwrap();
    server.installation.write("1-first.css", "a {}");
    for rule in ["b {}", "i {}"] {
        server.installation.write("2-second.css", rule);
        let style = server.request("GET", url).send();
        assert_eq!(style.text(), format!("a {{}}{rule}"));
        assert_eq!(style.header("cache-control"), "no-store");
    }
}

#[test]
fn an_asset_of_another_build_is_not_found() {
    let server = Installation::new().serve("");
    assert_eq!(server.request("GET", "/assets/0/console.css").send().status, 404);
}

fn serve_at_a_public_url() -> Server {
    Installation::with_fire_service().serve("--public-url https://cms.example.org/mcptt/")
}

fn sign_in_from(server: &Server, origin: &str) -> Response {
    server.installation.ok("account add root --role admin --password-stdin");
    server.sign_in("root", PASSWORD).header("Origin", origin).send()
}

#[test]
fn the_set_up_link_has_the_public_url() {
    assert_contains(&serve_at_a_public_url().printed, "https://cms.example.org/mcptt/setup?secret=");
}

#[test]
fn with_a_public_url_the_listening_address_is_another_origin() {
    let server = serve_at_a_public_url();
    let refused = sign_in_from(&server, &format!("http://{}", server.address));
    refused.assert_refused(403, "the console is at https://cms.example.org");
}

#[test]
fn the_cookie_is_confined_to_the_public_url() {
    let signed_in = sign_in_from(&serve_at_a_public_url(), "https://cms.example.org");
    assert_contains(signed_in.header("set-cookie"), "; Secure");
    assert_contains(signed_in.header("set-cookie"), "; Path=/mcptt;");
}

#[test]
fn redirects_and_links_have_the_path_of_the_public_url() {
    let server = serve_at_a_public_url();
    let signed_in = sign_in_from(&server, "https://cms.example.org");
    assert_eq!(signed_in.header("location"), "/mcptt/");
    // A proxy may pass the path on or strip it.
    for target in ["/mcptt/tokens", "/tokens"] {
        assert_contains(server.page(&cookie(&signed_in), target).text(), "href=\"/mcptt/accounts\"");
    }
}

#[test]
fn history_exports_and_searches_stay_within_the_organisation() {
    let server = Server::start();
    server.installation.write("a.csv", "mcptt_id,name\ntrain-1,Night Train\n");
    server.installation.ok("import --org rail.example.org a.csv");
    // The example's contact is no user, which gives the checks something to show.
    let with_contact = example(&USER_PROFILE).replace("unit-11", "train-1").replace("Unit 11", "Night Train");
    server.installation.write("a.xml", with_contact.replace(FIRE, "rail.example.org"));
    server.installation.ok("import --org rail.example.org a.xml");
    let root = server.session("root", "--role admin");
    let outsider = server.session("lead", "--role org-admin --org fire.example.org");
    let profile = "xui=sip:train-1@rail.example.org&name=user-profile";
    for target in [
        "/",
        "/audit",
        "/search?q=night",
        "/changes/5",
        "/user?id=sip:train-1@rail.example.org",
        &format!("/documents/user-profile/history?{profile}"),
        "/documents/user-profile/edit?revision=5",
        "/checks?organisation=rail.example.org&check=A+private+call+contact+is+no+user+of+the+organisation.",
        "/export/roster.csv",
        "/export/audit.csv",
        "/export/documents.zip?organisation=rail.example.org",
    ] {
        let shows_it = |session: &str| {
            let text = String::from_utf8_lossy(&server.page(session, target).bytes).into_owned();
            ["Night Train", "night-train", "train-1"].iter().any(|trace| text.contains(trace))
        };
        assert!(shows_it(&root), "{target}");
        assert!(!shows_it(&outsider), "{target}");
    }
}
