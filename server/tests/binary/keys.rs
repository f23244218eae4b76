//! The identity server's keys as it may really spell them, and while it is in trouble.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::Algorithm;
use serde_json::{Value, json};

use crate::http::Response;
use crate::identity::{KeyServer, NOT_SIGNED, OIDC, Signer, key_set};
use crate::support::{Installation, Server, eventually};

const CAPABILITIES: &str = "xcap-caps/global/index";

fn serve_with_keys(installation: Installation, keys: Value) -> Server {
    installation.write("keys.json", json!({"keys": keys}).to_string());
    installation.serve_logged(&format!("{OIDC} keys.json"))
}

fn use_token(server: &Server, token: &str) -> Response {
    server.client_with(token).get(CAPABILITIES)
}

/// Returns the signer's public key with each of its numbers spelt in another way.
fn respelt(signer: &Signer, spell: impl Fn(&[u8]) -> String) -> Value {
    let mut key = signer.jwk();
    for name in ["n", "e", "x", "y"] {
        if let Some(number) = key.get_mut(name) {
            *number = spell(&BASE64_URL_SAFE_NO_PAD.decode(number.as_str().unwrap()).unwrap()).into();
        }
    }
    key
}

#[test]
fn a_key_is_read_with_padding_a_leading_zero_or_the_other_alphabet() {
    let installation = Installation::with_fire_service();
    let spellings: [fn(&[u8]) -> String; 3] = [
        |bytes| BASE64_URL_SAFE.encode(bytes),
        |bytes| BASE64_URL_SAFE_NO_PAD.encode([&[0], bytes].concat()),
        |bytes| BASE64_STANDARD.encode([&[0], bytes].concat()),
    ];
    let mut signers = Vec::new();
    let mut keys = Vec::new();
    for algorithm in [Algorithm::RS256, Algorithm::ES256] {
        for spell in spellings {
            let signer = Signer::new(&installation, "key", algorithm);
            keys.push(respelt(&signer, spell));
            signers.push(signer);
        }
    }
    let server = serve_with_keys(installation, keys.into());
    let statuses = signers.iter().map(|signer| use_token(&server, &signer.token(json!({}))).status);
    assert_eq!(Vec::from_iter(statuses), [200; 6]);
    assert_eq!(server.log(), "");
}

#[test]
fn a_key_that_cannot_be_used_is_logged_with_the_cause() {
    let keys = json!([
        {"kid": "garbled", "kty": "RSA", "n": "not*base64", "e": "AQAB"},
        {"kid": "short", "kty": "RSA", "n": BASE64_URL_SAFE_NO_PAD.encode([255; 128]), "e": "AQAB"},
        {"kty": "EC", "crv": "P-521", "x": "AA", "y": "AA"},
    ]);
    let log = serve_with_keys(Installation::new(), keys).log();
    for (line, cause) in [
        (0, "key \"garbled\" of keys.json"),
        (0, "not Base64"),
        (1, "2048 to 8192 bits"),
        (2, "key number 3"),
        (2, "P-521"),
    ] {
        assert!(log.lines().filter(|line| line.contains("WARN")).nth(line).unwrap().contains(cause), "{log}");
    }
}

#[test]
fn a_key_set_may_be_1_mib() {
    let installation = Installation::new();
    let sized = |bytes: usize| format!("{{\"keys\": []}}{}", " ".repeat(bytes - 12));
    installation.write("keys.json", sized((1 << 20) + 1));
    assert!(installation.refusal(&format!("serve {OIDC} keys.json")).contains("limit of 1 MiB"));
    installation.write("keys.json", sized(1 << 20));
    assert_eq!(installation.serve(&format!("{OIDC} keys.json")).request("GET", "/healthz").send().status, 200);
}

#[test]
fn a_token_that_is_bound_to_a_key_is_refused() {
    let installation = Installation::with_fire_service();
    let signer = Signer::new(&installation, "key", Algorithm::ES256);
    let server = serve_with_keys(installation, json!([signer.jwk()]));
    for confirmation in [json!({"jkt": "thumbprint"}), json!({"x5t#S256": "thumbprint"})] {
        use_token(&server, &signer.token(json!({"cnf": confirmation}))).assert_refused(401, "bound to a key");
    }
}

#[test]
fn clocks_may_differ_by_5_seconds() {
    let installation = Installation::with_fire_service();
    let signer = Signer::new(&installation, "key", Algorithm::ES256);
    let server = serve_with_keys(installation, json!([signer.jwk()]));
    // Time passing only moves each of these further to its side of the limit.
    let now = jsonwebtoken::get_current_timestamp();
    assert_eq!(use_token(&server, &signer.token(json!({"nbf": now + 5}))).status, 200);
    use_token(&server, &signer.token(json!({"exp": now - 6}))).assert_refused(401, "has expired");
}

mod waits {
    use super::*;

    #[test]
    fn the_held_keys_serve_while_a_fetch_hangs() {
        let installation = Installation::with_fire_service();
        let signer = Signer::new(&installation, "key", Algorithm::ES256);
        let keys = KeyServer::start(key_set(&signer));
        let server = installation.serve_logged(&format!("{OIDC} {}", keys.url));
        keys.stop_answering();
        // The server fetches the keys now and then by itself.
        keys.wait_for_a_fetch_to_hang();
        assert_eq!(use_token(&server, &signer.token(json!({}))).status, 200);
        assert!(!server.log().contains("cannot get the keys"), "the token has waited for the fetch to fail");
        eventually("the fetch's end", || server.log().contains("cannot get the keys"));
        assert_eq!(use_token(&server, &signer.token(json!({}))).status, 200);
    }

    #[test]
    fn a_withdrawn_key_ends_within_a_minute_though_a_request_was_given_up_during_a_fetch() {
        let installation = Installation::with_fire_service();
        let old = Signer::new(&installation, "old", Algorithm::ES256);
        let new = Signer::new(&installation, "new", Algorithm::ES256);
        let keys = KeyServer::start(key_set(&old));
        let server = installation.serve_logged(&format!("{OIDC} {}", keys.url));
        let token = old.token(json!({}));
        assert_eq!(use_token(&server, &token).status, 200);
        keys.stop_answering();
        let given_up = server.client_with(&new.token(json!({}))).request("GET", CAPABILITIES).begin();
        keys.wait_for_a_fetch_to_hang();
        // Without lingering, the close is a reset, at which the server drops the request.
        socket2::SockRef::from(&given_up).set_linger(Some(std::time::Duration::ZERO)).unwrap();
        drop(given_up);
        keys.publish(key_set(&new));
        eventually("the key's end", || use_token(&server, &token).status == 401);
        use_token(&server, &token).assert_refused(401, NOT_SIGNED);
    }
}
