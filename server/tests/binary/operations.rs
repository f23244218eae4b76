//! What an operator sees and sets: the log, metrics, retention and stopping.

use std::io::Write;

use common::usage::{RESOURCE_LISTS, USER_PROFILE};
use serde_json::Value;

use crate::http::Response;
use crate::support::{
    FIRE, Installation, LISTS_PATH, PASSWORD, PROFILE_PATH, Server, counter, eventually, set_counter,
};

struct LoggedRun {
    log: String,
    /// The secrets that the server has seen during the run.
    secrets: Vec<String>,
}

/// Uses a set-up link, a token, a password and a session while everything is logged, and then stops the server.
fn logged_run() -> LoggedRun {
    let arguments = "--log-format json --log-level trace --sip-listen 127.0.0.1:0";
    let mut server = Installation::with_fire_service().serve_logged(arguments);
    let setup_secret = server.printed.split("secret=").nth(1).unwrap().lines().next().unwrap().to_owned();
    assert_eq!(server.request("GET", &format!("/setup?secret={setup_secret}")).send().status, 200);
    let client = server.admin();
    let cookie = server.session("chief", "--role admin");
    client.store(PROFILE_PATH, &USER_PROFILE);
    server.page(&cookie, "/tokens");
    server.signal("TERM");
    assert!(server.wait().success());
    let session_id = cookie.split_once('=').unwrap().1.to_owned();
    let secrets = vec![setup_secret, client.token, session_id, PASSWORD.into(), "postgres://".into()];
    LoggedRun { log: server.log(), secrets }
}

#[test]
fn the_json_log_of_an_ordinary_run_has_its_requests_and_its_end_and_no_warning() {
    let log = logged_run().log;
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    let put = lines.iter().find(|line| line["method"] == "PUT").unwrap();
    assert_eq!(put["status"], 201);
    assert_eq!(put["path"], format!("/xcap-root/{PROFILE_PATH}"));
    assert!(lines.iter().any(|line| line["message"] == "stopped"), "{log}");
    assert!(lines.iter().all(|line| line["level"] != "WARN"), "{log}");
}

#[test]
fn the_log_has_no_secret_at_any_level() {
    let run = logged_run();
    for secret in &run.secrets {
        assert!(!run.log.contains(secret), "{secret}");
    }
}

#[test]
fn the_health_check_needs_no_credential() {
    assert_eq!(Installation::new().serve("").request("GET", "/healthz").send().status, 200);
}

#[test]
fn metrics_are_not_served_on_the_public_port() {
    let server = Installation::new().serve("--metrics-listen 127.0.0.1:0");
    server.request("GET", "/metrics").send().assert_leads_to_sign_in();
}

#[test]
fn metrics_follow_the_requests_the_changes_and_the_connections() {
    let server = Installation::with_organisations().serve("--metrics-listen 127.0.0.1:0");
    let client = server.admin();
    client.store(PROFILE_PATH, &USER_PROFILE);
    let statuses = ["GET", "GET", "BREW"].map(|method| client.request(method, PROFILE_PATH).send().status);
    assert_eq!(statuses, [200, 200, 405]);
    server.request("GET", "/").send().assert_leads_to_sign_in();
    for (name, value) in [
        (r#"mcptt_http_requests_total{interface="xcap",method="GET",status="200"}"#, 2),
        (r#"mcptt_http_requests_total{interface="xcap",method="other",status="405"}"#, 1),
        (r#"mcptt_http_request_duration_seconds_count{interface="console",method="GET"}"#, 1),
        ("mcptt_last_change", 6),
        ("mcptt_database_up", 1),
    ] {
        assert_eq!(server.metric(name), Some(value.into()), "{name}");
    }
    eventually("closed connections", || server.metric("mcptt_http_connections") == Some(0.0));
}

#[test]
fn a_request_under_way_is_finished_before_the_process_stops() {
    let mut server = Server::start();
    let client = server.admin();
    let body = counter(7);
    let put = client.request("PUT", LISTS_PATH).header("Expect", "100-continue").body(RESOURCE_LISTS.media_type, &body);
    let mut stream = put.begin();
    assert_eq!(Response::read(&mut stream).status, 100);
    server.signal("TERM");
    eventually("a closed port", || std::net::TcpStream::connect(&server.address).is_err());
    stream.write_all(body.as_bytes()).unwrap();
    assert_eq!(Response::read(&mut stream).status, 201);
    assert!(server.wait().success());
    // SQLite removes its write-ahead log when the database is closed properly.
    assert!(!server.installation.path("mcptt-console.db-wal").exists());
    assert_eq!(server.beside("").client_with(&client.token).get(LISTS_PATH).text(), body);
}

#[tokio::test]
async fn old_history_goes_and_the_page_says_so() {
    let installation = Installation::on("old.db");
    let cms = cms::Cms::open(installation.path("old.db").to_str().unwrap()).await.unwrap();
    let long_ago = cms.now() - 31 * cms::DAY;
    let address = RESOURCE_LISTS.address(FIRE, Some("sip:unit-11@fire.example.org"), "index");
    let operator = cms.with_clock(std::sync::Arc::new(move || long_ago)).operator();
    let mut batch = operator.batch().await.unwrap();
    batch.add_organisation(FIRE, "").await.unwrap();
    for body in [1, 2].map(counter) {
        batch.put_document(&RESOURCE_LISTS, &address, body.as_bytes(), &Default::default()).await.unwrap();
    }
    batch.commit().await.unwrap();

    let server = installation.serve("--history-days 30");
    assert_eq!(set_counter(&server.admin(), 3).status, 200);
    let history =
        server.request("GET", "/documents/resource-lists/history?xui=sip:unit-11@fire.example.org&name=index");
    let history = history.header("Cookie", &server.session("chief", "--role admin"));
    eventually("the pruning", || history.send().text().contains("the version before is no longer kept"));
    assert_eq!(history.send().text().matches("<article").count(), 2);
}
