//! The identity server's keys as it may really spell them, and while it or the database is in trouble.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::Algorithm;
use serde_json::{Value, json};

use crate::identity::{OIDC, Signer};
use crate::support::{Installation, Server, eventually};

const CAPABILITIES: &str = "xcap-caps/global/index";

fn serve_with_keys(installation: Installation, keys: Value) -> Server {
    installation.write("keys.json", json!({"keys": keys}).to_string());
    installation.serve_logged(&format!("{OIDC} keys.json"))
}

fn status(server: &Server, token: &str) -> u16 {
    server.client_with(token).get(CAPABILITIES).status
}

#[test]
fn a_key_is_read_with_padding_a_leading_zero_or_the_other_alphabet() {
    let installation = Installation::with_organisations();
    let spellings: [fn(&[u8]) -> String; 3] = [
        |bytes| BASE64_URL_SAFE.encode(bytes),
        |bytes| BASE64_URL_SAFE_NO_PAD.encode([&[0], bytes].concat()),
        |bytes| BASE64_STANDARD.encode([&[0], bytes].concat()),
    ];
    let algorithms = [Algorithm::RS256, Algorithm::ES256];
    let signers = Vec::from_iter(
        algorithms.iter().cycle().take(6).map(|algorithm| Signer::new(&installation, "key", *algorithm)),
    );
    let keys = signers.iter().zip(spellings.iter().cycle()).map(|(signer, spell)| {
        let mut key = signer.jwk();
        for (_, value) in
            key.as_object_mut().unwrap().iter_mut().filter(|(name, _)| ["n", "e", "x", "y"].contains(&name.as_str()))
        {
            *value = spell(&BASE64_URL_SAFE_NO_PAD.decode(value.as_str().unwrap()).unwrap()).into();
        }
        key
    });
    let server = serve_with_keys(installation, keys.collect());
    assert_eq!(Vec::from_iter(signers.iter().map(|signer| status(&server, &signer.token(json!({}))))), [200; 6]);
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
    let installation = Installation::with_organisations();
    let signer = Signer::new(&installation, "key", Algorithm::ES256);
    let server = serve_with_keys(installation, json!([signer.jwk()]));
    for confirmation in [json!({"jkt": "thumbprint"}), json!({"x5t#S256": "thumbprint"})] {
        let refused = server.client_with(&signer.token(json!({"cnf": confirmation}))).get(CAPABILITIES);
        assert!(refused.status == 401 && refused.text().contains("bound to a key"));
    }
}

#[test]
fn clocks_may_differ_by_5_seconds() {
    let installation = Installation::with_organisations();
    let signer = Signer::new(&installation, "key", Algorithm::ES256);
    let server = serve_with_keys(installation, json!([signer.jwk()]));
    // Time passing only moves each of these further to its side of the limit.
    let now = jsonwebtoken::get_current_timestamp();
    assert_eq!(
        [json!({"nbf": now + 5}), json!({"exp": now - 6})].map(|times| status(&server, &signer.token(times))),
        [200, 401]
    );
}

/// An identity server that publishes what the test says. With `None` it hangs.
#[derive(Clone)]
struct KeyServer {
    url: String,
    published: Arc<Mutex<Option<Value>>>,
    hanging: Arc<Mutex<Vec<std::net::TcpStream>>>,
}

impl KeyServer {
    fn start(key: Value) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/keys", listener.local_addr().unwrap());
        let server = Self { url, published: Arc::new(Some(key).into()), hanging: Arc::default() };
        let own = server.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().take(100).flatten() {
                BufReader::new(&stream)
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|line| !line.is_empty())
                    .for_each(drop);
                match own.published.lock().unwrap().as_ref().map(|key| json!({"keys": [key]}).to_string()) {
                    Some(body) => {
                        drop(write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}", body.len()))
                    }
                    None => own.hanging.lock().unwrap().push(stream),
                }
            }
        });
        server
    }

    fn publish(&self, key: Option<Value>) {
        *self.published.lock().unwrap() = key;
    }

    fn wait_for_a_fetch_to_hang(&self) {
        eventually("a fetch", || !self.hanging.lock().unwrap().is_empty());
    }
}

mod waits {
    use super::*;

    #[test]
    fn the_held_keys_serve_while_a_fetch_hangs() {
        let installation = Installation::with_organisations();
        let signer = Signer::new(&installation, "key", Algorithm::ES256);
        let keys = KeyServer::start(signer.jwk());
        let server = installation.serve_logged(&format!("{OIDC} {}", keys.url));
        keys.publish(None);
        // No request has asked for this fetch.
        keys.wait_for_a_fetch_to_hang();
        assert_eq!(status(&server, &signer.token(json!({}))), 200);
        assert!(!server.log().contains("cannot get the keys"), "the token has waited for the fetch to fail");
        eventually("the fetch's end", || server.log().contains("cannot get the keys"));
        assert_eq!(status(&server, &signer.token(json!({}))), 200);
    }

    #[test]
    fn a_withdrawn_key_ends_within_a_minute_though_a_request_was_given_up_during_a_fetch() {
        let installation = Installation::with_organisations();
        let [old, new] = ["old", "new"].map(|id| Signer::new(&installation, id, Algorithm::ES256));
        let keys = KeyServer::start(old.jwk());
        let server = installation.serve_logged(&format!("{OIDC} {}", keys.url));
        let token = old.token(json!({}));
        assert_eq!(status(&server, &token), 200);
        keys.publish(None);
        let given_up = server.client_with(&new.token(json!({}))).request("GET", CAPABILITIES).begin();
        keys.wait_for_a_fetch_to_hang();
        socket2::SockRef::from(&given_up).set_linger(Some(std::time::Duration::ZERO)).unwrap();
        drop(given_up);
        keys.publish(Some(new.jwk()));
        eventually("the key's end", || status(&server, &token) == 401);
    }
}
