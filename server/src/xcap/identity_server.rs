//! Verifies access tokens from an identity management server, which are signed JWTs that name an MCPTT user.

use std::sync::Arc;

use common::usage::GROUP;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, Header, Validation};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tokio::sync::watch;
use tokio::time::Instant;

use super::XcapRefusal;
use super::key_set::{KeySet, Keys};
use super::public_key::PublicKey;

/// Only algorithms with a public key are accepted. With a shared secret among them, a published key could be used to
/// sign.
const ALGORITHMS: [Algorithm; 9] = {
    use Algorithm::{ES256, ES384, EdDSA, PS256, PS384, PS512, RS256, RS384, RS512};
    [RS256, RS384, RS512, PS256, PS384, PS512, ES256, ES384, EdDSA]
};

/// Names a service that a token may be for. It is stored with a subscription.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scope {
    Configuration,
    Groups,
}

impl Scope {
    pub fn for_auid(auid: &str) -> Self {
        if auid == GROUP.auid { Self::Groups } else { Self::Configuration }
    }

    /// Returns the current name, and then the older one that some clients still ask for.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self::Configuration => ["3gpp:mc:ptt_config_management_service", "3gpp:mcptt:config_management_server"],
            Self::Groups => ["3gpp:mc:ptt_group_management_service", "3gpp:mcptt:group_management_server"],
        }
    }
}

/// Holds what a verified token says.
#[derive(Clone)]
pub struct Claims {
    pub mcptt_id: String,
    pub scopes: Vec<Scope>,
    pub expires_at: i64,
    /// Holds the thumbprint of the key that signed the token.
    pub key: Arc<str>,
}

const CLOCK_SKEW_SECONDS: u64 = 5;
/// As many tokens are remembered as the cache has room for handsets.
const CACHE_BYTES_FOR_A_HANDSET: u64 = 1024;

#[derive(Clone)]
struct VerifiedToken {
    claims: Claims,
    /// The token was checked against this set, and must be checked again once the set has changed.
    keys: Arc<[PublicKey]>,
}

pub struct IdentityServer {
    issuer: String,
    audience: String,
    keys: KeySet,
    /// Caches tokens by their hash, because checking a signature costs more than the rest of a GET.
    verified: quick_cache::sync::Cache<[u8; 32], VerifiedToken>,
}

impl IdentityServer {
    /// `keys` is the path or URL of a JWKS.
    pub async fn new(issuer: String, audience: String, keys: String, cache_bytes: u64) -> Result<Self, String> {
        let verified = quick_cache::sync::Cache::new((cache_bytes / CACHE_BYTES_FOR_A_HANDSET) as usize);
        Ok(Self { issuer, audience, keys: KeySet::open(keys).await?, verified })
    }

    pub async fn verify(&self, token: &str) -> Result<Claims, XcapRefusal> {
        let arrived = Instant::now();
        let hash = Sha256::digest(token).into();
        if let Some(VerifiedToken { claims, keys }) = self.verified.get::<[u8; 32]>(&hash)
            && self.keys.held().is_some_and(|held| Arc::ptr_eq(&keys, &held))
            && claims.expires_at > jsonwebtoken::get_current_timestamp().cast_signed()
        {
            return Ok(claims);
        }
        let verified = self.check(token, arrived).await?;
        let claims = verified.claims.clone();
        self.verified.insert(hash, verified);
        Ok(claims)
    }

    /// Returns whether the source has been read and does not list the key with this thumbprint.
    pub fn has_withdrawn(&self, thumbprint: &str) -> bool {
        self.keys.held().is_some_and(|keys| keys.iter().all(|key| *key.thumbprint != *thumbprint))
    }

    pub fn key_changes(&self) -> watch::Receiver<Keys> {
        self.keys.changes()
    }

    async fn check(&self, token: &str, arrived: Instant) -> Result<VerifiedToken, XcapRefusal> {
        let header = jsonwebtoken::decode_header(token)
            .ok()
            .filter(|header| ALGORITHMS.contains(&header.alg) && header.crit.is_none());
        let header = header
            .ok_or(XcapRefusal::BadToken { reason: "The token is no JWT with an algorithm that is accepted." })?;
        let mut keys = self.keys.held().unwrap_or_default();
        let (claims, key) = match self.decode(token, &header, &keys)? {
            Some(decoded) => decoded,
            None => {
                // The server may have begun to sign with a new key.
                keys = self.keys.newer_than(arrived).await?;
                let decoded = self.decode(token, &header, &keys)?;
                decoded.ok_or(XcapRefusal::BadToken {
                    reason: "The token is not signed by the identity management server.",
                })?
            }
        };

        // The library would also take a list that holds the issuer.
        if !claims.get("iss").is_some_and(Value::is_string) {
            return Err(XcapRefusal::BadToken { reason: "The token is from another issuer." });
        }
        // Whoever had stolen such a token could use it here, as we ask for no proof of the key (RFC 7800).
        if claims.get("cnf").is_some_and(|confirmation| !confirmation.is_null()) {
            return Err(XcapRefusal::BadToken {
                reason: "The token is bound to a key (cnf), and cannot be used as a bearer token.",
            });
        }
        let user = claims
            .get("mcptt_id")
            .and_then(Value::as_str)
            .ok_or(XcapRefusal::BadToken { reason: "The token has no mcptt_id." })?;
        let expires_at = claims.get("exp").and_then(Value::as_f64).unwrap_or_default() as i64;
        let claims = Claims { mcptt_id: user.to_owned(), scopes: scopes_in(&claims), expires_at, key };
        Ok(VerifiedToken { claims, keys })
    }

    /// Returns the token's claims and the thumbprint of the key that signed it, or `None` if none of `keys` did.
    fn decode(
        &self,
        token: &str,
        header: &Header,
        keys: &[PublicKey],
    ) -> Result<Option<(Value, Arc<str>)>, XcapRefusal> {
        let mut validation = Validation::new(header.alg);
        validation.set_issuer(&[&self.issuer]);
        validation.set_audience(&[&self.audience]);
        validation.set_required_spec_claims(&["exp", "iss", "aud"]);
        validation.leeway = CLOCK_SKEW_SECONDS;
        validation.validate_nbf = true;

        for key in keys.iter().filter(|key| key.fits(header)) {
            let error = match jsonwebtoken::decode(token, &key.public, &validation) {
                Ok(token) => return Ok(Some((token.claims, key.thumbprint.clone()))),
                Err(error) => error,
            };
            let reason = match error.kind() {
                ErrorKind::ExpiredSignature => "The token has expired.",
                ErrorKind::ImmatureSignature => "The token is not valid yet.",
                ErrorKind::InvalidIssuer => "The token is from another issuer.",
                ErrorKind::InvalidAudience => "The token is for another audience.",
                ErrorKind::MissingRequiredClaim(_) | ErrorKind::InvalidClaimFormat(_) => {
                    "The token needs iss, aud and a numeric exp."
                }
                _ => continue,
            };
            return Err(XcapRefusal::BadToken { reason });
        }
        Ok(None)
    }
}

/// Reads the `scope` claim, which is a string of names with spaces between them, or a list of such strings.
fn scopes_in(claims: &Value) -> Vec<Scope> {
    let strings = match claims.get("scope") {
        Some(Value::Array(list)) => list.iter().filter_map(Value::as_str).collect(),
        single => Vec::from_iter(single.and_then(Value::as_str)),
    };
    let names: Vec<_> = strings.into_iter().flat_map(str::split_ascii_whitespace).collect();
    let is_named = |scope: &Scope| scope.names().iter().any(|name| names.contains(name));
    [Scope::Configuration, Scope::Groups].into_iter().filter(is_named).collect()
}
