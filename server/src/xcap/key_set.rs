//! The identity management server's public keys, from a JWKS file or URL, kept up with their rotation.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, Header};
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::Instant;
use ureq::tls::{RootCerts, TlsConfig};

/// However many tokens come with an unknown key, the source is read no more often than this.
const LEAST_INTERVAL: Duration = Duration::from_secs(1);
/// How long a key that was withdrawn from a URL may still be believed. A file is read after [`LEAST_INTERVAL`].
const URL_MAX_AGE: Duration = Duration::from_secs(60);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_BYTES: u64 = 1024 * 1024;

pub struct Key {
    pub public: DecodingKey,
    id: Option<String>,
    algorithm: Option<Algorithm>,
    json: Value,
}

impl Key {
    /// `None` for a key that is not a public one for signatures, or is of a type that we do not know.
    fn parse(json: &Value) -> Option<Self> {
        let text = |name: &str| json.get(name).and_then(Value::as_str);
        let public = DecodingKey::from_jwk(&serde_json::from_value::<Jwk>(json.clone()).ok()?).ok()?;
        let algorithm = text("alg").map(str::parse).transpose().ok()?;
        let signs = text("use").is_none_or(|purpose| purpose == "sig") && public.family() != AlgorithmFamily::Hmac;
        let verifies = json
            .get("key_ops")
            .and_then(Value::as_array)
            .is_none_or(|operations| operations.contains(&"verify".into()));
        (signs && verifies).then(|| Self { public, id: text("kid").map(str::to_owned), algorithm, json: json.clone() })
    }

    pub fn fits(&self, header: &Header) -> bool {
        self.algorithm.is_none_or(|algorithm| algorithm == header.alg)
            && self.id.as_ref().zip(header.kid.as_ref()).is_none_or(|(own, wanted)| own == wanted)
    }
}

pub struct KeySet {
    source: String,
    keys: RwLock<Arc<[Key]>>,
    /// When the source was last asked. Held while it is being asked.
    asked: Mutex<Instant>,
    /// When it last answered or failed.
    checked: RwLock<Instant>,
}

impl KeySet {
    /// A file must be readable now. A server may come up later, so that the two can start in either order.
    pub async fn open(source: String) -> Result<Self, String> {
        let set = Self {
            source,
            keys: RwLock::default(),
            asked: Mutex::new(Instant::now()),
            checked: RwLock::new(Instant::now()),
        };
        if set.source.starts_with("http://") {
            tracing::warn!(
                "The keys come over plain HTTP: whoever can tamper with that connection can sign in as any user."
            );
        }
        match set.load().await {
            Err(error) if is_url(&set.source) => tracing::warn!("{error}"),
            outcome => outcome?,
        }
        Ok(set)
    }

    /// Keys that have aged are not used until the source has been asked again.
    pub async fn current(&self) -> cms::Result<Arc<[Key]>> {
        let max_age = if is_url(&self.source) { URL_MAX_AGE } else { LEAST_INTERVAL };
        let checked = *self.checked.read().unwrap_or_else(PoisonError::into_inner);
        if checked.elapsed() > max_age { self.newer_than(checked + max_age).await } else { Ok(self.held()) }
    }

    /// The keys after asking the source later than `time`. One request asks for all that are waiting.
    pub async fn newer_than(&self, time: Instant) -> cms::Result<Arc<[Key]>> {
        let mut asked = self.asked.lock().await;
        if *asked < time {
            tokio::time::sleep_until(*asked + LEAST_INTERVAL).await;
            self.renew(&mut asked).await;
        }
        Some(self.held())
            .filter(|keys| !keys.is_empty())
            .ok_or_else(|| cms::Error::Internal("There are no keys to check access tokens with.".into()))
    }

    fn held(&self) -> Arc<[Key]> {
        self.keys.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// On failure the keys stay, as an outage of the identity server must not sign a whole fleet out.
    async fn renew(&self, asked: &mut Instant) {
        *asked = Instant::now();
        if let Err(error) = self.load().await {
            tracing::warn!("{error}");
        }
        *self.checked.write().unwrap_or_else(PoisonError::into_inner) = Instant::now();
    }

    async fn load(&self) -> Result<(), String> {
        let source = self.source.clone();
        let keys = tokio::task::spawn_blocking(move || read(&source)).await.unwrap_or_else(|error| Err(error.into()));
        let keys =
            keys.map_err(|error| format!("cannot get the keys from {}: {error}", without_secrets(&self.source)))?;
        // While the set stays the same, so do the tokens that it has verified.
        if !keys.iter().map(|key| &key.json).eq(self.held().iter().map(|key| &key.json)) {
            *self.keys.write().unwrap_or_else(PoisonError::into_inner) = keys.into();
        }
        Ok(())
    }
}

/// A URL may have a password, or a key in its query.
fn without_secrets(source: &str) -> String {
    let url = url::Url::parse(source).ok().filter(|_| is_url(source));
    url.map_or_else(|| source.to_owned(), |url| url.origin().ascii_serialization() + url.path())
}

fn is_url(source: &str) -> bool {
    ["http://", "https://"].iter().any(|scheme| source.starts_with(scheme))
}

fn read(source: &str) -> Result<Vec<Key>, Box<dyn std::error::Error + Send + Sync>> {
    let bytes = if is_url(source) {
        let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build();
        let config = ureq::Agent::config_builder().tls_config(tls).https_only(source.starts_with("https:"));
        let agent = config.timeout_global(Some(FETCH_TIMEOUT)).build().new_agent();
        agent.get(source).call()?.body_mut().with_config().limit(MAX_BYTES).read_to_vec()?
    } else {
        std::fs::read(source)?
    };
    let json: Value = serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes))?;
    let listed = json.get("keys").and_then(Value::as_array).ok_or("it has no list named “keys”")?;
    Ok(listed.iter().filter_map(Key::parse).collect())
}
