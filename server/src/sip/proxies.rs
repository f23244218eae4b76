//! Connections that we open ourselves, which go only to the proxies that the operator has named.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use super::connection::converse;
use super::dialog::Way;
use super::proxy_tls::ProxyTls;
use super::transport::{Flow, Transport};
use super::{Notifier, lock};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

/// What became of the last try.
enum Attempt {
    Connected(Flow),
    Failed { at: Instant, cause: String },
}

type Slot = Arc<tokio::sync::Mutex<Option<Attempt>>>;

pub struct Proxies {
    tls: ProxyTls,
    /// By the address, and whether it is over TLS.
    connections: Mutex<HashMap<(SocketAddr, bool), Slot>>,
}

impl Proxies {
    pub fn new(tls: ProxyTls) -> Self {
        Self { tls, connections: Mutex::default() }
    }
}

impl Notifier {
    /// Where the previous hop takes connections, if it is one of our proxies.
    pub(super) fn proxy_address(&self, way: &Way) -> Option<SocketAddr> {
        let address = way.flow.peer.ip();
        self.server.is_proxy(address.to_canonical()).then(|| SocketAddr::new(address, way.hop_port))
    }

    /// A connection that all subscriptions behind the proxy share, or why there is none. It is over TLS if `way` was.
    pub(super) async fn connect_to_proxy(self: &Arc<Self>, address: SocketAddr, way: &Way) -> Result<Flow, String> {
        let is_tls = way.flow.transport == Transport::Tls;
        let slot = lock(&self.proxies.connections).entry((address, is_tls)).or_default().clone();
        let mut last = slot.lock().await;
        match &*last {
            Some(Attempt::Connected(flow)) if flow.is_open() => return Ok(flow.clone()),
            Some(Attempt::Failed { at, cause }) if at.elapsed() < CONNECT_TIMEOUT => return Err(cause.clone()),
            _ => {}
        }
        let connect = async {
            let stream = TcpStream::connect(address).await.map_err(|error| error.to_string())?;
            let _ = stream.set_nodelay(true);
            Ok(match is_tls {
                true => converse(
                    self.clone(),
                    self.proxies.tls.connect(stream, address, &way.hop_host).await?,
                    Transport::Tls,
                    address,
                ),
                false => converse(self.clone(), stream, Transport::Tcp, address),
            })
        };
        let outcome = timeout(CONNECT_TIMEOUT, connect).await.unwrap_or_else(|_| Err("it does not answer".to_owned()));
        let outcome = outcome.map_err(|cause| format!("The proxy at {address} cannot be connected to: {cause}."));
        *last = Some(
            outcome.clone().map_or_else(|cause| Attempt::Failed { at: Instant::now(), cause }, Attempt::Connected),
        );
        outcome
    }
}
