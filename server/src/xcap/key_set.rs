//! The identity management server's public keys, from a JWKS file or URL, kept up with their rotation.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::sync::{Notify, Semaphore, watch};
use tokio::time::{Instant, sleep_until};
use ureq::tls::{RootCerts, TlsConfig};

use super::public_key::Key;

/// However many tokens come with an unknown key, a URL is asked no more often than this.
const LEAST_URL_INTERVAL: Duration = Duration::from_secs(1);
/// Short enough that a withdrawn key ends within a minute even if one fetch fails.
const URL_INTERVAL: Duration = Duration::from_secs(25);
const FILE_INTERVAL: Duration = Duration::from_millis(500);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_BYTES: u64 = 1024 * 1024;
/// Anyone can send tokens with unknown keys, and those that wait must not use up the room for other requests.
const MOST_WAITING: usize = 256;

/// `None` until the source has been read once.
pub type Keys = Option<Arc<[Key]>>;

pub struct KeySet {
    keys: watch::Receiver<Keys>,
    /// When the source was asked for the reading that ended last.
    asked: watch::Receiver<Instant>,
    wanted: Arc<Notify>,
    waiting: Semaphore,
}

impl KeySet {
    /// A file must be readable now. A server may come up later, so that the two can start in either order.
    pub async fn open(source: String) -> Result<Self, String> {
        if source.starts_with("http://") {
            tracing::warn!(
                "The keys come over plain HTTP: whoever can tamper with that connection can sign in as any user."
            );
        }
        let (publish, keys) = watch::channel(None);
        let (report, asked) = watch::channel(Instant::now());
        let mut reader = Reader { source, publish, listed: None, failure: None };
        match reader.load().await {
            Err(error) if is_url(&reader.source) => reader.note_failure(Some(error)),
            outcome => outcome?,
        }
        let wanted = Arc::new(Notify::new());
        // A task of its own, so that no request waits for the source, and none that is given up takes a reading along.
        tokio::spawn(reader.keep_up(wanted.clone(), report));
        Ok(Self { keys, asked, wanted, waiting: Semaphore::new(MOST_WAITING) })
    }

    pub fn held(&self) -> Keys {
        self.keys.borrow().clone()
    }

    pub fn changes(&self) -> watch::Receiver<Keys> {
        self.keys.clone()
    }

    /// The keys after asking the source later than `time`. One reading serves all that are waiting.
    pub async fn newer_than(&self, time: Instant) -> cms::Result<Arc<[Key]>> {
        if let Ok(_place) = self.waiting.try_acquire() {
            self.wanted.notify_one();
            let _ = self.asked.clone().wait_for(|asked| *asked >= time).await;
        }
        let keys = self.held().filter(|keys| !keys.is_empty());
        keys.ok_or_else(|| cms::Error::Internal("There are no keys to check access tokens with.".into()))
    }
}

struct Reader {
    source: String,
    publish: watch::Sender<Keys>,
    /// The keys as the source last spelt them.
    listed: Option<Vec<Value>>,
    /// Why the last reading failed, if it did.
    failure: Option<String>,
}

impl Reader {
    /// On failure the keys stay, as an outage of the identity server must not sign a whole fleet out.
    async fn keep_up(mut self, wanted: Arc<Notify>, report: watch::Sender<Instant>) {
        let (least, usual) = match is_url(&self.source) {
            true => (LEAST_URL_INTERVAL, URL_INTERVAL),
            false => (FILE_INTERVAL, FILE_INTERVAL),
        };
        while !report.is_closed() {
            let last = *report.borrow();
            let _ = tokio::time::timeout_at(last + usual, wanted.notified()).await;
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
        let listed = tokio::task::spawn_blocking(move || read(&source)).await.unwrap_or_else(|error| Err(error.into()));
        let source = without_secrets(&self.source);
        let listed = listed.map_err(|error| format!("cannot get the keys from {source}: {error}"))?;
        // While the set stays the same, so do the tokens that it has verified.
        if self.listed.as_ref() == Some(&listed) {
            return Ok(());
        }
        let usable = |(number, json): (usize, &Value)| {
            let name = json.get("kid").map_or_else(|| format!("number {number}"), Value::to_string);
            Key::parse(json)
                .inspect_err(|cause| tracing::warn!("The key {name} of {source} is left out: {cause}."))
                .ok()?
        };
        self.publish.send_replace(Some((1..).zip(&listed).filter_map(usable).collect()));
        self.listed = Some(listed);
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
