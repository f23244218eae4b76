//! Access tokens from an identity management server: signed JWTs that name an MCPTT user.

use std::sync::Arc;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, Header, Validation};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tokio::time::Instant;

use super::Refusal;
use super::key_set::{KeySet, Keys};
use super::public_key::Key;

/// Only those with a public key. With a shared secret among them, a published key could be used to sign.
const ALGORITHMS: [Algorithm; 9] = {
    use Algorithm::{ES256, ES384, EdDSA, PS256, PS384, PS512, RS256, RS384, RS512};
    [RS256, RS384, RS512, PS256, PS384, PS512, ES256, ES384, EdDSA]
};

/// A service that a token may be for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Scope {
    Configuration,
    Groups,
}

impl Scope {
    pub fn for_auid(auid: &str) -> Self {
        if auid == common::usage::GROUP.auid { Self::Groups } else { Self::Configuration }
    }

    /// Today's name, and the older one that some clients still ask for.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self::Configuration => ["3gpp:mc:ptt_config_management_service", "3gpp:mcptt:config_management_server"],
            Self::Groups => ["3gpp:mc:ptt_group_management_service", "3gpp:mcptt:group_management_server"],
        }
    }
}

/// What a good token says.
#[derive(Clone)]
pub struct Claims {
    pub mcptt_id: String,
    pub scopes: Vec<Scope>,
    pub expires_at: i64,
    /// The thumbprint of the key that signed it.
    pub key: Arc<str>,
}

const CLOCK_SKEW_SECONDS: u64 = 5;
/// As many tokens are remembered as the cache has room for handsets.
const CACHE_BYTES_FOR_A_HANDSET: u64 = 1024;

pub struct IdentityServer {
    issuer: String,
    audience: String,
    keys: KeySet,
    /// By the token's hash, with the keys that it was checked against. A signature costs more than the rest of a GET.
    verified: quick_cache::sync::Cache<[u8; 32], (Claims, Arc<[Key]>)>,
}

impl IdentityServer {
    /// `keys` is the path or URL of a JWKS.
    pub async fn new(issuer: String, audience: String, keys: String, cache_bytes: u64) -> Result<Self, String> {
        let verified = quick_cache::sync::Cache::new((cache_bytes / CACHE_BYTES_FOR_A_HANDSET) as usize);
        Ok(Self { issuer, audience, keys: KeySet::open(keys).await?, verified })
    }

    pub async fn verify(&self, token: &str) -> Result<Claims, Refusal> {
        let arrived = Instant::now();
        let hash = Sha256::digest(token).into();
        if let Some((claims, keys)) = self.verified.get::<[u8; 32]>(&hash)
            && self.keys.held().is_some_and(|held| Arc::ptr_eq(&keys, &held))
            && claims.expires_at > jsonwebtoken::get_current_timestamp().cast_signed()
        {
            return Ok(claims);
        }
        let (claims, keys) = self.check(token, arrived).await?;
        self.verified.insert(hash, (claims.clone(), keys));
        Ok(claims)
    }

    /// Whether the source has been read, and does not list the key with this thumbprint.
    pub fn has_withdrawn(&self, thumbprint: &str) -> bool {
        self.keys.held().is_some_and(|keys| keys.iter().all(|key| *key.thumbprint != *thumbprint))
    }

    pub fn key_changes(&self) -> tokio::sync::watch::Receiver<Keys> {
        self.keys.changes()
    }

    async fn check(&self, token: &str, arrived: Instant) -> Result<(Claims, Arc<[Key]>), Refusal> {
        let header = jsonwebtoken::decode_header(token)
            .ok()
            .filter(|header| ALGORITHMS.contains(&header.alg) && header.crit.is_none());
        let header = header.ok_or(Refusal::BadToken("The token is no JWT with an algorithm that is accepted."))?;
        let mut keys = self.keys.held().unwrap_or_default();
        let (claims, key) = match self.claims(token, &header, &keys)? {
            Some(claims) => claims,
            None => {
                // The server may have begun to sign with a new key.
                keys = self.keys.newer_than(arrived).await?;
                let claims = self.claims(token, &header, &keys)?;
                claims.ok_or(Refusal::BadToken("The token is not signed by the identity management server."))?
            }
        };

        // The library would also take a list that holds the issuer.
        if !claims.get("iss").is_some_and(Value::is_string) {
            return Err(Refusal::BadToken("The token is from another issuer."));
        }
        // Whoever had stolen such a token could use it here, as we ask for no proof of the key (RFC 7800).
        if claims.get("cnf").is_some_and(|confirmation| !confirmation.is_null()) {
            return Err(Refusal::BadToken("The token is bound to a key (cnf), and cannot be used as a bearer token."));
        }
        let user =
            claims.get("mcptt_id").and_then(Value::as_str).ok_or(Refusal::BadToken("The token has no mcptt_id."))?;
        let scopes = match claims.get("scope") {
            Some(Value::Array(scopes)) => scopes.iter().filter_map(Value::as_str).collect(),
            scopes => Vec::from_iter(scopes.and_then(Value::as_str)),
        };
        let names: Vec<_> = scopes.into_iter().flat_map(str::split_ascii_whitespace).collect();
        let scopes = [Scope::Configuration, Scope::Groups]
            .into_iter()
            .filter(|scope| scope.names().iter().any(|name| names.contains(name)));
        let expires_at = claims.get("exp").and_then(Value::as_f64).unwrap_or_default() as i64;
        Ok((Claims { mcptt_id: user.to_owned(), scopes: scopes.collect(), expires_at, key }, keys))
    }

    /// With the thumbprint of the key that has signed the token. `None` if none has.
    fn claims(&self, token: &str, header: &Header, keys: &[Key]) -> Result<Option<(Value, Arc<str>)>, Refusal> {
        let mut validation = Validation::new(header.alg);
        validation.set_issuer(&[&self.issuer]);
        validation.set_audience(&[&self.audience]);
        validation.set_required_spec_claims(&["exp", "iss", "aud"]);
        (validation.leeway, validation.validate_nbf) = (CLOCK_SKEW_SECONDS, true);

        for key in keys.iter().filter(|key| key.fits(header)) {
            let error = match jsonwebtoken::decode(token, &key.public, &validation) {
                Ok(token) => return Ok(Some((token.claims, key.thumbprint.clone()))),
                Err(error) => error,
            };
            return Err(Refusal::BadToken(match error.kind() {
                ErrorKind::ExpiredSignature => "The token has expired.",
                ErrorKind::ImmatureSignature => "The token is not valid yet.",
                ErrorKind::InvalidIssuer => "The token is from another issuer.",
                ErrorKind::InvalidAudience => "The token is for another audience.",
                ErrorKind::MissingRequiredClaim(_) | ErrorKind::InvalidClaimFormat(_) => {
                    "The token needs iss, aud and a numeric exp."
                }
                _ => continue,
            }));
        }
        Ok(None)
    }
}
