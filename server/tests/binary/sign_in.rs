//! Signing in as browsers and proxies really ask for it, and how long a sign-in lasts.

use serde_json::json;

use crate::support::{Installation, PASSWORD, PROFILE_PATH, Server};

const SAME_SITE: (&str, &str) = ("Sec-Fetch-Site", "same-origin");

fn with_account(arguments: &str) -> Server {
    let server = Installation::with_organisations().serve_logged(arguments);
    server.installation.ok("account add root --role admin --password-stdin");
    server
}

fn sign_in_with(server: &Server, headers: &[(&str, &str)]) -> crate::http::Response {
    headers.iter().fold(server.sign_in("root", PASSWORD), |request, (name, value)| request.header(name, value)).send()
}

#[test]
fn every_spelling_of_our_origin_is_accepted_and_no_other_origin() {
    let server = with_account("--public-url https://Leitstelle.München.example:443/mcptt");
    let ours = "leitstelle.xn--mnchen-3ya.example";
    for (origin, status) in [
        (format!("https://{ours}"), 303),
        (format!("HTTPS://{}:443", ours.to_uppercase()), 303),
        (format!("https://{ours}./"), 303),
        ("https://leitstelle.münchen.example".into(), 303),
        (format!("https://{ours}:8443"), 403),
        (format!("http://{ours}"), 403),
        (format!("https://{ours}.example.org"), 403),
        (format!("https://{ours}@example.org"), 403),
    ] {
        for headers in [&[("Origin", origin.as_str())][..], &[("Origin", &origin), SAME_SITE]] {
            assert_eq!(sign_in_with(&server, headers).status, status, "{origin}");
        }
    }
    let refusal = sign_in_with(&server, &[("Origin", "https://example.org")]);
    assert!(refusal.text().contains(&format!("came from https://example.org, and the console is at https://{ours}")));
}

#[test]
fn a_withheld_origin_is_accepted_where_the_browser_vouches_for_it() {
    let server = with_account("");
    for (site, status) in [("same-origin", 303), ("same-site", 403), ("cross-site", 403), ("none", 403)] {
        assert_eq!(sign_in_with(&server, &[("Origin", "null"), ("Sec-Fetch-Site", site)]).status, status, "{site}");
    }
}

#[test]
fn a_forwarding_proxy_may_spell_the_host_and_the_port_in_its_own_way() {
    let server = with_account("--forwarding-proxy 127.0.0.1");
    for (origin, host, more) in [
        ("https://cms.example.org", "CMS.example.org:443", ("X-Forwarded-Port", "443")),
        ("https://cms.example.org:8443", "cms.example.org", ("X-Forwarded-Port", "8443")),
        ("https://cms.example.org:8443", "cms.example.org", SAME_SITE),
        ("https://[2001:db8::1]", "[2001:DB8:0::1]", ("X-Forwarded-Port", "443")),
    ] {
        let answer = sign_in_with(
            &server,
            &[("Origin", origin), ("X-Forwarded-Proto", "https"), ("X-Forwarded-Host", host), more],
        );
        assert!(answer.status == 303 && answer.header("set-cookie").contains("Secure"), "{origin} {host}");
    }
}

#[test]
fn a_forwarding_proxy_asserts_no_identity_and_a_trusted_one_says_at_the_start_that_it_does() {
    for (flag, status) in [("--forwarding-proxy", 401), ("--trusted-proxy", 404)] {
        let server = with_account(&format!("{flag} 127.0.0.1 {}", crate::sip::EAGER));
        let request = server.request("GET", &format!("/xcap-root/{PROFILE_PATH}"));
        assert_eq!(request.header("X-3GPP-Asserted-Identity", crate::sip::UNIT_11).send().status, status);
        let mut dialog =
            crate::sip::agent::Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", crate::sip::UNIT_11);
        let answer = crate::sip::agent::Agent::udp(&server.printed_after("SIP over UDP and TCP: ")).ask(&mut dialog);
        assert_eq!(answer.status(), if status == 401 { 401 } else { 200 });
        assert_eq!(server.log().contains("127.0.0.1/32 act as any user"), status != 401, "{}", server.log());
    }
}

#[test]
fn a_sign_in_lasts_12_hours_from_what_a_person_last_did() {
    let server = Server::start();
    let cookie = server.session("root", "--role admin");
    let id = cookie.split_once('=').unwrap().1;
    let seconds_left =
        || server.installation.with_backend(async |cms| cms.load_session(id).await.unwrap().unwrap().1 - cms.now());
    assert!((12 * 3600 - 60..=12 * 3600).contains(&seconds_left()));
    server.installation.with_backend(async |cms| {
        let mut data: serde_json::Value =
            serde_json::from_str(&cms.load_session(id).await.unwrap().unwrap().0).unwrap();
        data["renewed_at"] = (cms.now() - 11 * 3600).into();
        cms.update_session(id, &data.to_string(), cms.now() + 3600).await.unwrap();
    });

    let mut events = server.request("GET", "/events?list=yes").header("Cookie", &cookie).begin();
    std::io::Read::read_exact(&mut events, &mut [0]).unwrap();
    let address = json!({"address": {"auid": "resource-lists", "xui": "sip:a@fire.example.org", "name": "index"}});
    assert_eq!(server.call(&cookie, "read-document", address).send().status, 200);
    assert!(seconds_left() <= 3600);
    assert_eq!(server.request("GET", "/").header("Cookie", &cookie).send().status, 200);
    assert!(seconds_left() > 11 * 3600);
}
