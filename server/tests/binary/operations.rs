//! What an operator sees and sets: the log, metrics, retention and stopping.

use std::io::Write;

use common::usage::{RESOURCE_LISTS, USER_PROFILE};
use serde_json::Value;

use crate::http::Response;
use crate::nodes::{counter, set_counter};
use crate::support::{FIRE, Installation, LISTS_PATH, PASSWORD, PROFILE_PATH, Server, eventually};

#[test]
fn the_log_is_json_and_has_no_secret_at_any_level() {
    let installation = Installation::with_organisations();
    let log = installation.0.path().join("log");
    let mut server =
        installation.serve_logging_to(&log, "--log-format json --log-level trace --sip-listen 127.0.0.1:0");
    let secret = server.printed.split("secret=").nth(1).unwrap().lines().next().unwrap().to_owned();
    assert_eq!(server.request("GET", &format!("/setup?secret={secret}")).send().status, 200);
    let client = server.client("--role admin");
    let cookie = server.session("chief", "--role admin");
    client.store(PROFILE_PATH, &USER_PROFILE);
    server.request("GET", "/tokens").header("Cookie", &cookie).send();
    server.signal("TERM");
    assert!(server.wait().success());

    let log = std::fs::read_to_string(log).unwrap();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    let put = lines.iter().find(|line| line["method"] == "PUT").unwrap();
    assert_eq!((&put["status"], &put["path"]), (&201.into(), &format!("/xcap-root/{PROFILE_PATH}").into()));
    assert!(
        lines.iter().any(|line| line["message"] == "stopped") && lines.iter().all(|line| line["level"] != "WARN"),
        "{log}"
    );
    for secret in [&secret, &client.token, cookie.split_once('=').unwrap().1, PASSWORD, "postgres://"] {
        assert!(!log.contains(secret), "{secret}");
    }
}

#[test]
fn metrics_count_requests_and_are_on_their_own_port_only() {
    let server = Installation::with_organisations().serve("--metrics-listen 127.0.0.1:0");
    let client = server.client("--role admin");
    client.store(PROFILE_PATH, &USER_PROFILE);
    let statuses = ["GET", "GET", "BREW"].map(|method| client.request(method, PROFILE_PATH).send().status);
    assert_eq!((statuses, server.request("GET", "/metrics").send().status), ([200, 200, 405], 303));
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
    let client = server.client("--role admin");
    let body = counter(7);
    let put = client.request("PUT", LISTS_PATH).header("Expect", "100-continue").body(RESOURCE_LISTS.media_type, &body);
    let mut stream = put.begin();
    assert_eq!(Response::read(&mut stream).status, 100);
    server.signal("TERM");
    eventually("a closed port", || std::net::TcpStream::connect(&server.address).is_err());
    stream.write_all(body.as_bytes()).unwrap();
    assert_eq!(Response::read(&mut stream).status, 201);
    assert!(server.wait().success() && !server.installation.0.path().join("mcptt-console.db-wal").exists());
    assert_eq!(server.beside("").client_with(&client.token).get(LISTS_PATH).text(), body);
}

#[tokio::test]
async fn old_history_goes_and_the_page_says_so() {
    let installation = Installation::on("old.db");
    let cms = cms::Cms::open(installation.0.path().join("old.db").to_str().unwrap()).await.unwrap();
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
    assert_eq!(set_counter(&server.client("--role admin"), 3).status, 200);
    let history =
        server.request("GET", "/documents/resource-lists/history?xui=sip:unit-11@fire.example.org&name=index");
    let history = history.header("Cookie", &server.session("chief", "--role admin"));
    eventually("the pruning", || history.send().text().contains("the version before is no longer kept"));
    assert_eq!(history.send().text().matches("<article").count(), 2);
}

#[test]
fn tokens_are_issued_for_a_whole_list_or_not_at_all() {
    let server = Server::start();
    server.installation.write("users", format!("\u{feff}sip:unit-12@{FIRE}\r\nsip:unit-11@{FIRE}\r\n\r\n"));
    let tokens = server.installation.ok("token issue --role user --users-from users");
    let statuses = tokens.lines().map(|token| set_counter(&server.client_with(token), 1).status);
    assert_eq!(Vec::from_iter(statuses), [403, 201]);

    server.installation.write("users", format!("sip:unit-13@{FIRE}\nunit 14\nsip:unit-15@{FIRE}"));
    let refused = server.installation.run("token issue --role user --users-from users");
    assert!(
        refused.stdout.is_empty() && String::from_utf8(refused.stderr).unwrap().contains("users, row 2, column A: ")
    );
    assert_eq!(server.installation.ok("token list").lines().count(), 2);
}
