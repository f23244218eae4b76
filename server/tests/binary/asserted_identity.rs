//! A proxy's word for who the user is.

use common::usage::USER_PROFILE;

use crate::http::Request;
use crate::sip::agent::{Agent, Dialog};
use crate::sip::{EAGER, UNIT_11};
use crate::support::{Installation, NO_TOKEN, NOT_ALLOWED, PROFILE_PATH, Server, UNKNOWN_TOKEN, assert_contains};

const HEADER: &str = "X-3GPP-Asserted-Identity";
const OWNER: &str = "\"sip:unit-11@fire.example.org\"";
const OWNER_AMONG_OTHERS: &str = "\"tel:+15555550100\", <sip:unit-11@fire.example.org>";
const ANOTHER_USER: &str = "\"sip:unit-12@fire.example.org\"";
const TRUSTING_US: &str = "--trusted-proxy 192.0.2.7,127.0.0.0/8";

fn with_profile(arguments: &str) -> Server {
    let server = Installation::with_fire_service().serve_logged(arguments);
    server.admin().store(PROFILE_PATH, &USER_PROFILE);
    server
}

/// The request also claims to be forwarded for 192.0.2.7, which must not make it count as coming from there.
fn asserting(server: &Server, identity: &str) -> Request {
    server.anonymous("GET", PROFILE_PATH).header("X-Forwarded-For", "192.0.2.7").header(HEADER, identity)
}

#[test]
fn a_trusted_proxy_acts_as_the_user_that_it_names() {
    let server = with_profile(TRUSTING_US);
    for identity in [OWNER, OWNER_AMONG_OTHERS] {
        assert_eq!(asserting(&server, identity).send().status, 200, "{identity}");
    }
    for identity in [ANOTHER_USER, "nobody"] {
        asserting(&server, identity).send().assert_refused(403, NOT_ALLOWED);
    }
}

#[test]
fn an_identity_that_is_asserted_twice_is_refused() {
    let server = with_profile(TRUSTING_US);
    asserting(&server, OWNER).header(HEADER, OWNER).send().assert_refused(400, "given more than once");
}

#[test]
fn a_bad_token_outranks_an_asserted_identity() {
    for arguments in [TRUSTING_US, "--trusted-proxy 192.0.2.0/24", ""] {
        let server = with_profile(arguments);
        asserting(&server, OWNER).header("Authorization", "Bearer wrong").send().assert_refused(401, UNKNOWN_TOKEN);
    }
}

#[test]
fn an_identity_is_ignored_unless_a_trusted_proxy_asserts_it() {
    for arguments in ["--trusted-proxy 192.0.2.0/24", ""] {
        let server = with_profile(arguments);
        for identity in [OWNER, OWNER_AMONG_OTHERS, ANOTHER_USER, "nobody"] {
            asserting(&server, identity).send().assert_refused(401, NO_TOKEN);
        }
        asserting(&server, OWNER).header(HEADER, OWNER).send().assert_refused(401, NO_TOKEN);
    }
}

/// Returns the status of a SUBSCRIBE whose only credential is an asserted identity.
fn subscribe_as_unit_11(server: &Server) -> u16 {
    let mut dialog = Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11);
    Agent::udp(&server.printed_after("SIP over UDP and TCP: ")).ask(&mut dialog).status()
}

#[test]
fn a_trusted_proxy_asserts_identities_over_xcap_and_sip() {
    let server = with_profile(&format!("--trusted-proxy 127.0.0.1 {EAGER}"));
    assert_eq!(asserting(&server, UNIT_11).send().status, 200);
    assert_eq!(subscribe_as_unit_11(&server), 200);
}

#[test]
fn a_forwarding_proxy_asserts_no_identity_over_xcap_or_sip() {
    let server = with_profile(&format!("--forwarding-proxy 127.0.0.1 {EAGER}"));
    asserting(&server, UNIT_11).send().assert_refused(401, NO_TOKEN);
    assert_eq!(subscribe_as_unit_11(&server), 401);
}

#[test]
fn the_log_warns_of_a_trusted_proxy_and_not_of_a_forwarding_one() {
    let warning = "127.0.0.1/32 act as any user";
    let log_with = |arguments: &str| Installation::new().serve_logged(arguments).log();
    assert_contains(&log_with("--trusted-proxy 127.0.0.1"), warning);
    assert!(!log_with("--forwarding-proxy 127.0.0.1").contains(warning));
}
