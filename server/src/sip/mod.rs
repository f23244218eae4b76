//! Subscriptions to changes over SIP: the `xcap-diff` event package (RFC 5875) on RFC 6665.
//!
//! Each subscription is a task that remembers what its subscriber has acknowledged. The change log only wakes it. It
//! then reads the current versions and sends the difference, so bursts coalesce and a restart catches up by itself.

mod body;
mod cluster;
mod connection;
mod dialog;
mod difference;
mod document_cache;
mod group_cache;
mod identity;
mod message;
mod notify;
mod proxies;
mod proxy_tls;
mod read_permits;
mod requests;
mod resources;
mod storage;
mod subscribe;
mod subscriber;
mod transactions;
mod transport;
mod via;
mod wake;

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::Semaphore;

pub use identity::ServerIdentity;
pub use proxy_tls::ProxyTls;
pub use transport::Listeners;

use crate::web::Server;
use subscriber::Subscriber;

const DATAGRAMS_AT_ONCE: usize = 2048;
/// One user's SUBSCRIBEs that may wait for their answers, unless they may have more subscriptions than this.
const PENDING_OF_A_USER: u16 = 64;

pub struct Settings {
    /// The host and port at which subscribers reach us, where that is not the address that we listen on.
    pub public_address: Option<String>,
    pub servers: Vec<ServerIdentity>,
    pub longest_expiry: u32,
    pub most_subscriptions: u16,
    pub interval: Duration,
    /// Zero for none.
    pub keep_alive: Duration,
    pub proxy_tls: ProxyTls,
    pub http_address: SocketAddr,
}

pub struct Notifier {
    server: Arc<Server>,
    settings: Settings,
    node: cms::subscriptions::Node,
    moves: tokio::sync::Mutex<cluster::Moves>,
    transports: transport::Transports,
    transactions: transactions::Transactions,
    subscribers: Mutex<Subscribers>,
    alarms: wake::Alarms,
    storage: storage::Storage,
    texts: document_cache::Texts,
    members: group_cache::Members,
    readers: read_permits::Readers,
    room_for_content: cms::Lanes,
    pending: cms::Lanes,
    proxies: proxies::Proxies,
    datagrams: Arc<Semaphore>,
    /// The last record of the change log whose subscribers have been woken.
    woken: Mutex<cms::Place>,
}

#[derive(Default)]
struct Subscribers {
    by_id: HashMap<String, Arc<Subscriber>>,
    /// The IDs of each subscriber's subscriptions.
    by_user: HashMap<String, HashSet<String>>,
}

impl Notifier {
    /// Takes up the subscriptions that were served here before, and serves until the process ends.
    pub async fn start(server: Arc<Server>, listeners: Listeners, settings: Settings) -> cms::Result<Arc<Self>> {
        let node = server.cms.node(&format!("{} {}", gethostname::gethostname().display(), listeners.address()))?;
        let woken = server.feed.place();
        let stored = node.join().await?;
        let notifier = Arc::new(Self {
            storage: storage::Storage::start(server.cms.clone(), node.id.clone()),
            node,
            moves: Default::default(),
            transports: listeners.transports(),
            pending: cms::Lanes::new(settings.most_subscriptions.max(PENDING_OF_A_USER).into()),
            proxies: proxies::Proxies::new(settings.proxy_tls.clone()),
            server,
            settings,
            transactions: Default::default(),
            subscribers: Default::default(),
            alarms: Default::default(),
            texts: Default::default(),
            members: Default::default(),
            readers: read_permits::Readers::new(),
            room_for_content: cms::Lanes::new(difference::MOST_BYTES_OF_A_USER),
            datagrams: Arc::new(Semaphore::new(DATAGRAMS_AT_ONCE)),
            woken: woken.into(),
        });
        notifier.take_up(stored);
        cluster::keep_company(&notifier);
        tokio::spawn(wake::follow(notifier.clone()));
        tokio::spawn(wake::follow_keys(notifier.clone()));
        listeners.serve(&notifier);
        Ok(notifier)
    }

    /// Gives what is not stored yet a moment to get there, and leaves the subscriptions to the other nodes.
    pub async fn stop(&self) {
        self.storage.emptied().await;
        let _ = tokio::time::timeout(Duration::from_secs(2), self.node.leave()).await;
    }
}

/// No holder of these locks leaves its data half changed, so a panic elsewhere is no reason to stop.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
