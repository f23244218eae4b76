//! Stands in for an identity management server: it signs access tokens, and publishes the keys to check them with.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

use crate::support::{Installation, eventually};

/// The options of `serve` that trust this server. The file or URL of its keys must follow.
pub const OIDC: &str = "--oidc-issuer https://idms.example.org --oidc-audience mcptt --oidc-jwks";
pub const SCOPE: &str = "3gpp:mc:ptt_config_management_service";
/// The server refuses a token with this message if none of the published keys has signed it.
pub const NOT_SIGNED: &str = "The token is not signed by the identity management server.";

pub struct Signer {
    id: &'static str,
    algorithm: Algorithm,
    key: EncodingKey,
}

impl Signer {
    pub fn new(installation: &Installation, id: &'static str, algorithm: Algorithm) -> Self {
        let key = if algorithm == Algorithm::ES256 {
            installation.openssl("genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out key.pem");
            EncodingKey::from_ec_der(&installation.openssl("pkcs8 -topk8 -nocrypt -in key.pem -outform DER"))
        } else {
            installation.openssl("genpkey -algorithm RSA -out key.pem");
            EncodingKey::from_rsa_der(&installation.openssl("rsa -traditional -in key.pem -outform DER"))
        };
        Self { id, algorithm, key }
    }

    pub fn with_shared_secret(id: &'static str) -> Self {
        Self { id, algorithm: Algorithm::HS256, key: EncodingKey::from_secret(&[7; 32]).unwrap() }
    }

    /// Signs with the same key, but with another algorithm.
    pub fn using(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    pub fn jwk(&self) -> Value {
        let mut jwk = serde_json::to_value(Jwk::from_encoding_key(&self.key, self.algorithm).unwrap()).unwrap();
        jwk["kid"] = self.id.into();
        jwk
    }

    /// Signs a good token for `unit-11`, with these changes to its claims. A null removes a claim.
    pub fn token(&self, changes: Value) -> String {
        let expiry = jsonwebtoken::get_current_timestamp() + 3600;
        let mut claims = json!({
            "iss": "https://idms.example.org",
            "aud": "mcptt",
            "exp": expiry,
            "mcptt_id": "sip:unit-11@fire.example.org",
            "scope": format!("openid {SCOPE}"),
        });
        let members = claims.as_object_mut().unwrap();
        members.extend(changes.as_object().unwrap().clone());
        members.retain(|_, value| !value.is_null());
        let mut header = Header::new(self.algorithm);
        header.kid = Some(self.id.into());
        jsonwebtoken::encode(&header, &claims, &self.key).unwrap()
    }
}

/// Returns the text of a key set that lists this signer alone.
pub fn key_set(signer: &Signer) -> String {
    json!({"keys": [signer.jwk()]}).to_string()
}

/// Publishes over HTTP whatever the test says.
#[derive(Clone)]
pub struct KeyServer {
    pub url: String,
    /// While this is `None`, requests get no answer.
    published: Arc<Mutex<Option<String>>>,
    unanswered: Arc<Mutex<Vec<TcpStream>>>,
}

impl KeyServer {
    pub fn start(text: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/keys", listener.local_addr().unwrap());
        let server = Self { url, published: Arc::new(Some(text).into()), unanswered: Arc::default() };
        let serving = server.clone();
        std::thread::spawn(move || listener.incoming().take(100).flatten().for_each(|stream| serving.answer(stream)));
        server
    }

    fn answer(&self, mut stream: TcpStream) {
        let head = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        head.for_each(drop);
        match self.published.lock().unwrap().as_ref() {
            Some(body) => {
                let length = body.len();
                // The client may have given up already.
                let _ =
                    write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{body}");
            }
            None => self.unanswered.lock().unwrap().push(stream),
        }
    }

    pub fn publish(&self, text: String) {
        *self.published.lock().unwrap() = Some(text);
    }

    pub fn stop_answering(&self) {
        *self.published.lock().unwrap() = None;
    }

    pub fn wait_for_a_fetch_to_hang(&self) {
        eventually("a fetch", || !self.unanswered.lock().unwrap().is_empty());
    }
}
