//! Signing in as browsers and proxies really ask for it.

use crate::http::Response;
use crate::support::{Installation, PASSWORD, Server, THROTTLED, WRONG_PASSWORD, assert_contains};

const SAME_ORIGIN: (&str, &str) = ("Sec-Fetch-Site", "same-origin");
const NAMED_PROXIES: [&str; 2] = ["--trusted-proxy 127.0.0.1", "--forwarding-proxy 127.0.0.0/8"];
/// Each says that the browser asked for `https://cms.example.org`. The X-Forwarded headers outrank `Forwarded`.
const FORWARDING_HEADERS: [&[(&str, &str)]; 2] = [
    &[
        ("X-Forwarded-Proto", "https"),
        ("X-Forwarded-Host", "cms.example.org"),
        ("X-Forwarded-For", "192.0.2.1"),
        ("Forwarded", "host=other.example.org"),
    ],
    &[("Forwarded", "for=\"[2001:db8::1]:4711\";proto=https;host=cms.example.org")],
];

fn with_account(arguments: &str) -> Server {
    let installation = Installation::new();
    installation.ok("account add root --role admin --password-stdin");
    installation.serve_logged(arguments)
}

fn sign_in_with(server: &Server, headers: &[(&str, &str)]) -> Response {
    server.sign_in("root", PASSWORD).headers(headers).send()
}

#[test]
fn signing_in_never_leads_to_another_site() {
    let server = with_account("");
    for (next, location) in [
        ("/tokens", "/tokens"),
        ("//example.org", "/"),
        ("/%5Cexample.org", "/"),
        ("https://example.org", "/"),
        ("/%0D%0Aa:b", "/"),
    ] {
        assert_eq!(server.sign_in("root", &format!("{PASSWORD}&next={next}")).send().header("location"), location);
    }
}

#[test]
fn the_sixth_wrong_password_is_throttled() {
    let server = with_account("");
    for _ in 0..5 {
        server.sign_in("root", "guess").send().assert_refused(403, WRONG_PASSWORD);
    }
    server.sign_in("root", "guess").send().assert_refused(429, THROTTLED);
}

/// The host of `serve_in_munich`, as a browser spells it.
const OUR_HOST: &str = "leitstelle.xn--mnchen-3ya.example";

fn serve_in_munich() -> Server {
    with_account("--public-url https://Leitstelle.München.example:443/mcptt")
}

#[test]
fn every_spelling_of_our_origin_is_accepted() {
    let server = serve_in_munich();
    for origin in [
        format!("https://{OUR_HOST}"),
        format!("HTTPS://{}:443", OUR_HOST.to_uppercase()),
        format!("https://{OUR_HOST}./"),
        "https://leitstelle.münchen.example".into(),
    ] {
        assert_eq!(sign_in_with(&server, &[("Origin", &origin)]).status, 303, "{origin}");
        assert_eq!(sign_in_with(&server, &[("Origin", &origin), SAME_ORIGIN]).status, 303, "{origin}");
    }
}

#[test]
fn any_other_origin_is_refused_and_told_where_the_console_is() {
    let server = serve_in_munich();
    for origin in [
        format!("https://{OUR_HOST}:8443"),
        format!("http://{OUR_HOST}"),
        format!("https://{OUR_HOST}.example.org"),
        format!("https://{OUR_HOST}@example.org"),
        "https://example.org".into(),
    ] {
        let reason = format!("came from {origin}, and the console is at https://{OUR_HOST}");
        sign_in_with(&server, &[("Origin", &origin)]).assert_refused(403, &reason);
        sign_in_with(&server, &[("Origin", &origin), SAME_ORIGIN]).assert_refused(403, &reason);
    }
}

#[test]
fn a_withheld_origin_is_accepted_only_where_the_browser_vouches_for_it() {
    let server = with_account("");
    assert_eq!(sign_in_with(&server, &[("Origin", "null"), SAME_ORIGIN]).status, 303);
    for site in ["same-site", "cross-site", "none"] {
        let refused = sign_in_with(&server, &[("Origin", "null"), ("Sec-Fetch-Site", site)]);
        refused.assert_refused(403, "does not show that it came from the console");
    }
}

#[test]
fn a_forwarding_proxy_may_spell_the_host_and_the_port_in_its_own_way() {
    let server = with_account("--forwarding-proxy 127.0.0.1");
    for (origin, host, more) in [
        ("https://cms.example.org", "CMS.example.org:443", ("X-Forwarded-Port", "443")),
        ("https://cms.example.org:8443", "cms.example.org", ("X-Forwarded-Port", "8443")),
        ("https://cms.example.org:8443", "cms.example.org", SAME_ORIGIN),
        ("https://[2001:db8::1]", "[2001:DB8:0::1]", ("X-Forwarded-Port", "443")),
    ] {
        let answer = sign_in_with(
            &server,
            &[("Origin", origin), ("X-Forwarded-Proto", "https"), ("X-Forwarded-Host", host), more],
        );
        assert!(answer.status == 303 && answer.header("set-cookie").contains("Secure"), "{origin} {host}");
    }
}

fn sign_in_through_a_proxy(server: &Server, headers: &[(&str, &str)]) -> Response {
    server.sign_in("root", PASSWORD).headers(headers).header("Origin", "https://cms.example.org").send()
}

#[test]
fn a_named_proxy_says_which_origin_the_browser_asked_for() {
    for arguments in NAMED_PROXIES {
        let server = with_account(arguments);
        for headers in FORWARDING_HEADERS {
            let answer = sign_in_through_a_proxy(&server, headers);
            assert_eq!(answer.status, 303, "{arguments}");
            assert_contains(answer.header("set-cookie"), "Secure");
        }
    }
}

#[test]
fn nobody_else_says_which_origin_the_browser_asked_for() {
    let server = with_account("");
    for headers in FORWARDING_HEADERS {
        let refused = sign_in_through_a_proxy(&server, headers);
        refused.assert_refused(403, &format!("the console is at http://{}", server.address));
        assert_eq!(refused.header("set-cookie"), "");
    }
}

fn sign_in_forwarded_for(server: &Server, addresses: &str, password: &str) -> Response {
    server.sign_in("root", password).header("X-Forwarded-For", addresses).send()
}

/// Guesses from 192.0.2.1 until it is throttled. Each guess claims to have come from further away, which must not help.
fn use_up_the_guesses(server: &Server) {
    for claimed in 1..=5 {
        let addresses = format!("198.51.100.{claimed}, 192.0.2.1, 127.0.0.1");
        sign_in_forwarded_for(server, &addresses, "guess").assert_refused(403, WRONG_PASSWORD);
    }
    sign_in_forwarded_for(server, "192.0.2.1", PASSWORD).assert_refused(429, THROTTLED);
}

#[test]
fn behind_a_named_proxy_each_client_is_throttled_on_its_own() {
    for arguments in NAMED_PROXIES {
        let server = with_account(arguments);
        use_up_the_guesses(&server);
        assert_eq!(sign_in_forwarded_for(&server, "192.0.2.2", PASSWORD).status, 303, "{arguments}");
    }
}

#[test]
fn without_a_named_proxy_a_forwarding_header_does_not_escape_the_throttle() {
    let server = with_account("");
    use_up_the_guesses(&server);
    sign_in_forwarded_for(&server, "192.0.2.2", PASSWORD).assert_refused(429, THROTTLED);
}
