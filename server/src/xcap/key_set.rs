//! Reads the identity management server's public keys from a JWKS file or URL, and keeps up with their rotation.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::sync::{Notify, Semaphore, watch};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep_until, timeout_at};
use ureq::tls::{RootCerts, TlsConfig};
use url::Url;

use super::public_key::PublicKey;

/// However many tokens come with an unknown key, a URL is asked no more often than this.
const LEAST_URL_INTERVAL: Duration = Duration::from_secs(1);
/// This is short enough that a withdrawn key stops working within a minute, even if one fetch fails.
const URL_INTERVAL: Duration = Duration::from_secs(25);
const FILE_INTERVAL: Duration = Duration::from_millis(500);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_BYTES: u64 = 1024 * 1024;
/// Anyone can send tokens with unknown keys, and those that wait must not use up the room for other requests.
const MOST_WAITING: usize = 256;

/// This is `None` until the source has been read once.
pub type Keys = Option<Arc<[PublicKey]>>;

pub struct KeySet {
    keys: watch::Receiver<Keys>,
    /// Gives the time at which the last finished load began.
    asked: watch::Receiver<Instant>,
    /// Asks the loader to load sooner than it would.
    wanted: Arc<Notify>,
    waiting: Semaphore,
}

impl KeySet {
    /// Loads the keys. A file must be readable now, but a server may come up later, so that the two can start in either
    /// order.
    pub async fn open(source: String) -> Result<Self, String> {
        if source.starts_with("http://") {
            tracing::warn!(
                "The keys come over plain HTTP: whoever can tamper with that connection can sign in as any user."
            );
        }
        let (publish, keys) = watch::channel(None);
        let (report, asked) = watch::channel(Instant::now());
        let mut loader = KeyLoader { source, publish, listed: None, failure: None };
        match loader.load().await {
            Err(error) if is_url(&loader.source) => loader.note_failure(Some(error)),
            outcome => outcome?,
        }
        let wanted = Arc::new(Notify::new());
        // Loading has a task of its own, so that no request waits for the source, and a cancelled request cancels no
        // load.
        tokio::spawn(loader.keep_up(wanted.clone(), report));
        Ok(Self { keys, asked, wanted, waiting: Semaphore::new(MOST_WAITING) })
    }

    pub fn held(&self) -> Keys {
        self.keys.borrow().clone()
    }

    pub fn changes(&self) -> watch::Receiver<Keys> {
        self.keys.clone()
    }

    /// Returns the keys from a load that began after `time`. One load serves all that are waiting.
    pub async fn newer_than(&self, time: Instant) -> cms::Result<Arc<[PublicKey]>> {
        if let Ok(_permit) = self.waiting.try_acquire() {
            self.wanted.notify_one();
            let _ = self.asked.clone().wait_for(|asked| *asked >= time).await;
        }
        let keys = self.held().filter(|keys| !keys.is_empty());
        keys.ok_or_else(|| cms::Error::Internal("There are no keys to check access tokens with.".into()))
    }
}

struct KeyLoader {
    source: String,
    publish: watch::Sender<Keys>,
    /// Holds the keys as the source last spelt them.
    listed: Option<Vec<Value>>,
    /// Says why the last load failed, if it did.
    failure: Option<String>,
}

impl KeyLoader {
    /// Loads the keys again and again. On failure the old keys stay, as an outage of the identity server must not sign
    /// a whole fleet out.
    async fn keep_up(mut self, wanted: Arc<Notify>, report: watch::Sender<Instant>) {
        let least = if is_url(&self.source) { LEAST_URL_INTERVAL } else { FILE_INTERVAL };
        let usual = if is_url(&self.source) { URL_INTERVAL } else { FILE_INTERVAL };
        while !report.is_closed() {
            let last = *report.borrow();
            let _ = timeout_at(last + usual, wanted.notified()).await;
            sleep_until(last + least).await;
            let asked = Instant::now();
            let failure = self.load().await.err();
            self.note_failure(failure);
            report.send_replace(asked);
        }
    }

    fn note_failure(&mut self, failure: Option<String>) {
        match &failure {
            _ if failure == self.failure => {}
            Some(failure) => tracing::warn!("{failure}"),
            None => tracing::warn!("The keys can be read again."),
        }
        self.failure = failure;
    }

    async fn load(&mut self) -> Result<(), String> {
        let source = self.source.clone();
        let listed = spawn_blocking(move || read(&source)).await.unwrap_or_else(|error| Err(error.into()));
        let source = without_secrets(&self.source);
        let listed = listed.map_err(|error| format!("cannot get the keys from {source}: {error}"))?;
        // An unchanged set is not published again, so that the tokens which it has verified stay cached.
        if self.listed.as_ref() == Some(&listed) {
            return Ok(());
        }
        let mut usable = Vec::new();
        for (number, json) in (1_usize..).zip(&listed) {
            match PublicKey::parse(json) {
                Ok(key) => usable.extend(key),
                Err(cause) => {
                    let name = json.get("kid").map_or_else(|| format!("number {number}"), Value::to_string);
                    tracing::warn!("The key {name} of {source} is left out: {cause}.");
                }
            }
        }
        self.publish.send_replace(Some(usable.into()));
        self.listed = Some(listed);
        Ok(())
    }
}

/// Returns the source as it may be logged. A URL may have a password, or a key in its query.
fn without_secrets(source: &str) -> String {
    match Url::parse(source) {
        Ok(url) if is_url(source) => url.origin().ascii_serialization() + url.path(),
        _ => source.to_owned(),
    }
}

fn is_url(source: &str) -> bool {
    ["http://", "https://"].iter().any(|scheme| source.starts_with(scheme))
}

fn read(source: &str) -> Result<Vec<Value>, Box<dyn std::error::Error + Send + Sync>> {
    let content: Box<dyn Read> = if is_url(source) {
        let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build();
        let config = ureq::Agent::config_builder().tls_config(tls).https_only(source.starts_with("https:"));
        let agent = config.timeout_global(Some(FETCH_TIMEOUT)).build().new_agent();
        Box::new(agent.get(source).call()?.into_body().into_reader())
    } else {
        Box::new(std::fs::File::open(source)?)
    };
    let mut bytes = Vec::new();
    if content.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20).into());
    }
    let json: Value = serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes))?;
    let listed = json.get("keys").and_then(Value::as_array).ok_or("it has no list named “keys”")?;
    Ok(listed.clone())
}
