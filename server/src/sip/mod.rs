//! Serves subscriptions to changes over SIP: the `xcap-diff` event package (RFC 5875) on RFC 6665.
//!
//! # Notifications compare states
//!
//! Each subscription has a task that remembers what its subscriber has acknowledged. The change log only wakes that
//! task. The task then reads the current versions through an `Access`, checks the credential once more, and sends the
//! difference. So a burst of changes is sent as one, and a restarted server catches up by itself. Every task is woken
//! when the feed has had to reconnect, because a failover of the database may have lost commits.
//!
//! `rsipstack` parses the messages, but the transports and transactions are our own. Those of `rsipstack` read no
//! datagram beyond 8 KB, keep dialogs in memory only, and send wherever a `Contact` points.
//!
//! A stored subscription names the node that serves it, and the store ignores any other node's writes to it.
//!
//! # Files
//!
//! | Job | Files |
//! |---|---|
//! | Carry messages | `transport`, `connection`, `transactions`, `proxies`, `proxy_tls` |
//! | Read and write messages | `message`, `via`, `body`, `response` |
//! | Answer requests | `requests`, `subscribe`, `identity`, `handset` |
//! | Describe one subscription | `subscriber`, `dialog`, `delivery`, `resources` |
//! | Keep all subscriptions | `registry`, `storage`, `cluster` |
//! | Notify of changes | `wake`, `notify/`, `difference` |
//! | Share reads among subscriptions | `document_cache`, `group_cache`, `read_permits` |

mod body;
mod cluster;
mod connection;
mod delivery;
mod dialog;
mod difference;
mod document_cache;
mod group_cache;
mod handset;
mod identity;
mod message;
mod notify;
mod proxies;
mod proxy_tls;
mod read_permits;
mod registry;
mod requests;
mod resources;
mod response;
mod storage;
mod subscribe;
mod subscriber;
mod transactions;
mod transport;
mod via;
mod wake;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cms::subscriptions::Node;
use cms::{Lanes, LogPosition};
use tokio::sync::Semaphore;
use tokio::time::timeout;

pub use identity::ServerIdentity;
pub use proxy_tls::ProxyTls;
pub use transport::Listeners;

use crate::web::Server;
use cluster::Moves;
use document_cache::DocumentCache;
use group_cache::GroupCache;
use proxies::Proxies;
use read_permits::ReadPool;
use registry::Registry;
use storage::Storage;
use transactions::Transactions;
use transport::Transports;
use wake::TriggerIndex;

const DATAGRAMS_AT_ONCE: usize = 2048;
/// A user may have this many SUBSCRIBEs awaiting a response, or as many as their limit of subscriptions if that is
/// higher.
const PENDING_OF_A_USER: u16 = 64;

pub struct SipSettings {
    /// Subscribers reach us at this host and port. It is set where that is not the address that we listen on.
    pub public_address: Option<String>,
    pub servers: Vec<ServerIdentity>,
    pub longest_expiry: u32,
    pub most_subscriptions: u16,
    /// A subscriber is notified of changes no more often than this.
    pub interval: Duration,
    /// A connection that is quiet for this long gets a keep-alive. Zero turns keep-alives off.
    pub keep_alive: Duration,
    pub proxy_tls: ProxyTls,
    pub http_address: SocketAddr,
}

/// Holds all that the SIP side shares. The folder's files each add the methods for their own job.
pub struct Notifier {
    server: Arc<Server>,
    settings: SipSettings,
    node: Node,
    moves: tokio::sync::Mutex<Moves>,
    transports: Transports,
    transactions: Transactions,
    subscribers: Mutex<Registry>,
    triggers: TriggerIndex,
    storage: Storage,
    document_cache: DocumentCache,
    group_cache: GroupCache,
    read_pool: ReadPool,
    /// Limits the bytes of content and patches that await each user's responses.
    content_budget: Lanes,
    /// Limits each user's SUBSCRIBEs that await our response.
    pending_requests: Lanes,
    proxies: Proxies,
    /// Limits the requests over UDP that are handled at once.
    datagram_permits: Arc<Semaphore>,
    /// Subscribers have been woken for the change log's records up to this one.
    woken_up_to: Mutex<LogPosition>,
}

impl Notifier {
    /// Takes up the subscriptions that were served here before, and serves until the process ends.
    pub async fn start(server: Arc<Server>, listeners: Listeners, settings: SipSettings) -> cms::Result<Arc<Self>> {
        let node_name = format!("{} {}", gethostname::gethostname().display(), listeners.address());
        let node = server.cms.node(&node_name)?;
        let woken_up_to = server.feed.place();
        let stored = node.join().await?;
        let notifier = Arc::new(Self {
            storage: Storage::start(server.cms.clone(), node.id.clone()),
            node,
            moves: Default::default(),
            transports: listeners.transports(),
            pending_requests: Lanes::new(settings.most_subscriptions.max(PENDING_OF_A_USER).into()),
            proxies: Proxies::new(settings.proxy_tls.clone()),
            server,
            settings,
            transactions: Default::default(),
            subscribers: Default::default(),
            triggers: Default::default(),
            document_cache: Default::default(),
            group_cache: Default::default(),
            read_pool: ReadPool::new(),
            content_budget: Lanes::new(difference::MOST_BYTES_OF_A_USER),
            datagram_permits: Arc::new(Semaphore::new(DATAGRAMS_AT_ONCE)),
            woken_up_to: woken_up_to.into(),
        });
        notifier.take_up(stored);
        cluster::start(&notifier);
        tokio::spawn(wake::follow_change_log(notifier.clone()));
        tokio::spawn(wake::follow_keys(notifier.clone()));
        listeners.serve(&notifier);
        Ok(notifier)
    }

    /// Waits a moment for pending writes, and then leaves the subscriptions to the other nodes.
    pub async fn stop(&self) {
        self.storage.emptied().await;
        let _ = timeout(Duration::from_secs(2), self.node.leave()).await;
    }
}

/// Locks a mutex even if it is poisoned. No holder of these locks leaves its data half changed, so a panic elsewhere is
/// no reason to stop.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
