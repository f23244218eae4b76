//! Reads one of the identity management server's public keys from its JWK.

use std::sync::Arc;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, Header};
use serde_json::Value;
use sha2::{Digest, Sha256};

/// The library that checks signatures takes RSA keys of these sizes only.
const RSA_BYTES: std::ops::RangeInclusive<usize> = 2048 / 8..=8192 / 8;

pub struct PublicKey {
    pub public: DecodingKey,
    /// The thumbprint is the same for a key however it is spelt or labelled.
    pub thumbprint: Arc<str>,
    id: Option<String>,
    algorithm: Option<Algorithm>,
}

impl PublicKey {
    /// Returns `None` for a key that says it is for something other than signatures. An error says why a key cannot be
    /// used.
    pub fn parse(json: &Value) -> Result<Option<Self>, String> {
        let text = |name: &str| json.get(name).and_then(Value::as_str);
        let operations = json.get("key_ops").and_then(Value::as_array);
        if text("use").is_some_and(|purpose| purpose != "sig")
            || operations.is_some_and(|operations| !operations.contains(&"verify".into()))
        {
            return Ok(None);
        }
        let material = material(json)?;
        let jwk: Jwk = serde_json::from_value(material.clone()).map_err(|_| "its type or curve is not known")?;
        let public = DecodingKey::from_jwk(&jwk).map_err(|error| error.to_string())?;
        if public.family() == AlgorithmFamily::Hmac {
            return Err("it is a shared secret".into());
        }
        let algorithm =
            text("alg").map(|name| name.parse().map_err(|_| format!("its algorithm {name:?} is not accepted")));
        Ok(Some(Self {
            public,
            thumbprint: hex::encode(Sha256::digest(material.to_string())).into(),
            id: text("kid").map(str::to_owned),
            algorithm: algorithm.transpose()?,
        }))
    }

    /// Returns whether a token with this header may have been signed with the key.
    pub fn fits(&self, header: &Header) -> bool {
        self.algorithm.is_none_or(|algorithm| algorithm == header.alg)
            && self.id.as_ref().zip(header.kid.as_ref()).is_none_or(|(own, wanted)| own == wanted)
    }
}

/// Returns the members that make the key, spelt as RFC 7518 wants them. Some servers pad their Base64, use its other
/// alphabet, and write numbers with a sign byte or without their leading zeros.
fn material(json: &Value) -> Result<Value, String> {
    let text = |name: &str| json.get(name).and_then(Value::as_str);
    let mut material = serde_json::Map::new();
    for name in ["crv", "e", "k", "kty", "n", "x", "y"] {
        let Some(given) = text(name) else { continue };
        if matches!(name, "crv" | "kty") {
            material.insert(name.into(), given.into());
            continue;
        }
        let tidy = given.replace(|c: char| c == '=' || c.is_ascii_whitespace(), "").replace('+', "-").replace('/', "_");
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(tidy).map_err(|_| format!("its “{name}” is not Base64"))?;
        let digits = Vec::from_iter(bytes.iter().copied().skip_while(|byte| *byte == 0));
        let with_length = |length: usize| [vec![0; length.saturating_sub(digits.len())], digits.clone()].concat();
        let bytes = match (name, text("crv")) {
            ("n", _) if !RSA_BYTES.contains(&digits.len()) => {
                return Err("an RSA key must have 2048 to 8192 bits".into());
            }
            ("n" | "e", _) => digits,
            (_, Some("P-256")) => with_length(32),
            (_, Some("P-384")) => with_length(48),
            (_, Some("Ed25519") | None) => bytes,
            (_, Some(curve)) => return Err(format!("its curve {curve:?} is not accepted")),
        };
        material.insert(name.into(), BASE64_URL_SAFE_NO_PAD.encode(bytes).into());
    }
    Ok(material.into())
}
