//! The console below the browser: sessions, guards, and what server functions refuse.

use std::io::Read;

use common::usage::UE_CONFIG;
use serde_json::json;

use crate::http::Response;
use crate::support::{FIRE, Installation, PASSWORD, Server, UE_CONFIG_PATH, cookie, example};

fn page(server: &Server, cookie: &str, target: &str) -> Response {
    server.request("GET", target).header("Cookie", cookie).send()
}

#[test]
fn a_session_gets_a_new_id_survives_a_restart_and_ends_with_its_account() {
    let server = Server::start();
    assert_eq!(page(&server, "", "/tokens?q=a").header("location"), "/sign-in?next=%2Ftokens%3Fq%3Da");
    let planted = server.session("viewer", "--role viewer --org fire.example.org");
    server.session("root", "--role admin");
    let signed_in = server.sign_in("root", PASSWORD).header("Cookie", &planted).send();
    let attributes = signed_in.header("set-cookie");
    assert!(attributes.contains("HttpOnly") && attributes.contains("SameSite=Lax") && !attributes.contains("Secure"));
    let session = cookie(&signed_in);
    let server = server.restart();
    assert_eq!([page(&server, &planted, "/").status, page(&server, &session, "/tokens").status], [303, 200]);

    server.request("POST", "/sign-out").header("Cookie", &session).send();
    assert_eq!(page(&server, &session, "/").status, 303);
    for command in ["account reset-password root --password-stdin", "account disable root"] {
        let session = cookie(&server.sign_in("root", PASSWORD).send());
        server.installation.ok(command);
        assert_eq!(page(&server, &session, "/").status, 303, "{command}");
    }
}

#[test]
fn failed_sign_ins_are_throttled_and_never_lead_to_another_site() {
    let server = Server::start();
    server.session("root", "--role admin");
    for (next, location) in [
        ("/tokens", "/tokens"),
        ("//example.org", "/"),
        ("/%5Cexample.org", "/"),
        ("https://example.org", "/"),
        ("/%0D%0Aa:b", "/"),
    ] {
        assert_eq!(server.sign_in("root", &format!("{PASSWORD}&next={next}")).send().header("location"), location);
    }
    let statuses: Vec<_> = (0..6).map(|_| server.sign_in("root", "guess").send().status).collect();
    assert_eq!(statuses, [403, 403, 403, 403, 403, 429]);
}

#[test]
fn posts_from_other_origins_are_refused() {
    let server = Server::start();
    let session = server.session("root", "--role admin");
    let call = || {
        server
            .request("POST", "/api/list-tokens")
            .header("Cookie", &session)
            .body("application/json", json!({"query": common::wire::records::ListQuery::default()}).to_string())
    };
    assert_eq!(call().header("Origin", &format!("http://{}", server.address)).send().status, 200);
    for (name, value) in [
        ("Origin", "https://example.org"),
        ("Origin", "null"),
        ("Origin", "http://127.0.0.1:1"),
        ("Sec-Fetch-Site", "cross-site"),
    ] {
        assert_eq!(
            [
                call().header(name, value).send().status,
                server.sign_in("root", PASSWORD).header(name, value).send().status
            ],
            [403, 403]
        );
    }
    let policy = page(&server, &session, "/").header("content-security-policy").to_owned();
    assert!(
        policy.starts_with("default-src 'none'; script-src 'self' 'wasm-unsafe-eval';")
            && !policy.contains("unsafe-inline")
    );
}

#[test]
fn every_server_function_refuses_the_anonymous_and_survives_nonsense() {
    let server = Server::start();
    let session = server.session("root", "--role admin");
    let paths: Vec<_> = leptos::server_fn::axum::server_fn_paths().map(|(path, _)| path).collect();
    assert!(paths.contains(&<app::api::SaveDocument as leptos::server_fn::ServerFn>::PATH));
    for path in paths {
        let call = server.request("POST", path).body("application/json", "{\"a\"");
        assert_eq!([call.send().status, call.header("Cookie", &session).send().status], [401, 400], "{path}");
    }
}

#[test]
fn a_supervisors_save_is_checked_on_the_server() {
    let server = Server::start();
    let save = |session: &str, body: String| {
        let address = json!({"auid": UE_CONFIG.auid, "xui": "sip:fire.example.org", "name": "ue-config/default"});
        let arguments =
            json!({"kind": "ue-config", "organisation": FIRE, "address": address, "etag": null, "body": body});
        server
            .request("POST", "/api/save-document")
            .header("Cookie", session)
            .body("application/json", arguments.to_string())
            .send()
            .status
    };
    let supervisor = server.session("lead", "--role supervisor --org fire.example.org");
    let admin = server.session("root", "--role admin");
    assert_eq!(save(&supervisor, example(&UE_CONFIG)), 403);
    assert_eq!(save(&admin, example(&UE_CONFIG).replace("N10>2", "N10>5")), 409);
    assert_eq!([save(&admin, example(&UE_CONFIG)), save(&admin, example(&UE_CONFIG))], [200, 409]);
    assert_eq!(server.client("--role admin").get(UE_CONFIG_PATH).text(), example(&UE_CONFIG));
    for (target, status) in [
        ("/accounts", 403),
        ("/documents/ue-config/new", 403),
        ("/organisations/rail.example.org", 403),
        ("/nowhere", 404),
        ("/documents/ue-config", 200),
    ] {
        assert_eq!(page(&server, &supervisor, target).status, status, "{target}");
    }
}

#[test]
fn assets_are_embedded_compressed_and_cacheable() {
    let server = Installation::new().serve("");
    assert_eq!(server.request("GET", "/healthz").send().status, 200);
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
    assert_eq!(server.request("GET", "/assets/0/console.css").send().status, 404);
}

#[test]
fn a_public_url_sets_the_links_the_origin_and_the_cookie() {
    let server = Installation::with_organisations().serve("--public-url https://cms.example.org/mcptt/");
    assert!(server.printed.contains("https://cms.example.org/mcptt/setup?secret="));
    server.session("root", "--role admin");
    let sign_in = |origin: &str| server.sign_in("root", PASSWORD).header("Origin", origin).send();
    assert_eq!(sign_in(&format!("http://{}", server.address)).status, 403);
    let signed_in = sign_in("https://cms.example.org");
    assert_eq!(signed_in.header("location"), "/mcptt/");
    assert!(["; Secure", "; Path=/mcptt;"].iter().all(|attribute| signed_in.header("set-cookie").contains(attribute)));
    for target in ["/mcptt/tokens", "/tokens"] {
        assert!(page(&server, &cookie(&signed_in), target).text().contains("href=\"/mcptt/accounts\""));
    }
}

#[test]
fn history_exports_and_searches_stay_within_the_organisation() {
    let server = Server::start();
    server.installation.write("a.csv", "mcptt_id,name\ntrain-1,Night Train\n");
    server.installation.ok("import --org rail.example.org a.csv");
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
            let text = String::from_utf8_lossy(&page(&server, session, target).bytes).into_owned();
            ["Night Train", "night-train", "train-1"].iter().any(|trace| text.contains(trace))
        };
        assert_eq!([shows_it(&root), shows_it(&outsider)], [true, false], "{target}");
    }
}
