//! Opens our own connections, which go only to the proxies that the operator has named.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use super::connection::serve_connection;
use super::delivery::Delivery;
use super::proxy_tls::ProxyTls;
use super::transport::{Flow, Transport};
use super::{Notifier, lock};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

/// Records how a try to connect has ended.
enum ConnectOutcome {
    Connected(Flow),
    Failed { at: Instant, cause: String },
}

/// Its lock is held while connecting, so that all who need one proxy share one try.
type LastAttempt = Arc<tokio::sync::Mutex<Option<ConnectOutcome>>>;

pub struct Proxies {
    tls: ProxyTls,
    connections: Mutex<HashMap<Endpoint, LastAttempt>>,
}

#[derive(PartialEq, Eq, Hash)]
struct Endpoint {
    address: SocketAddr,
    is_tls: bool,
}

impl Proxies {
    pub fn new(tls: ProxyTls) -> Self {
        Self { tls, connections: Mutex::default() }
    }
}

impl Notifier {
    /// Returns where the previous hop takes connections, if it is one of our proxies.
    pub(super) fn proxy_address(&self, delivery: &Delivery) -> Option<SocketAddr> {
        let address = delivery.flow.peer.ip();
        self.server.is_proxy(address.to_canonical()).then(|| SocketAddr::new(address, delivery.hop_port))
    }

    /// Returns the connection that all subscriptions behind the proxy share, or why there is none. The connection uses
    /// TLS if the SUBSCRIBE came over TLS.
    pub(super) async fn connect_to_proxy(
        self: &Arc<Self>,
        address: SocketAddr,
        delivery: &Delivery,
    ) -> Result<Flow, String> {
        let is_tls = delivery.flow.transport == Transport::Tls;
        let last_attempt = lock(&self.proxies.connections).entry(Endpoint { address, is_tls }).or_default().clone();
        let mut last = last_attempt.lock().await;
        match &*last {
            Some(ConnectOutcome::Connected(flow)) if flow.is_open() => return Ok(flow.clone()),
            Some(ConnectOutcome::Failed { at, cause }) if at.elapsed() < CONNECT_TIMEOUT => return Err(cause.clone()),
            _ => {}
        }
        let connect = async {
            let stream = TcpStream::connect(address).await.map_err(|error| error.to_string())?;
            let _ = stream.set_nodelay(true);
            if is_tls {
                let stream = self.proxies.tls.connect(stream, address, &delivery.hop_host).await?;
                Ok(serve_connection(self.clone(), stream, Transport::Tls, address))
            } else {
                Ok(serve_connection(self.clone(), stream, Transport::Tcp, address))
            }
        };
        let outcome = timeout(CONNECT_TIMEOUT, connect).await.unwrap_or_else(|_| Err("it does not answer".to_owned()));
        let outcome = outcome.map_err(|cause| format!("The proxy at {address} cannot be connected to: {cause}."));
        *last = Some(match &outcome {
            Ok(flow) => ConnectOutcome::Connected(flow.clone()),
            Err(cause) => ConnectOutcome::Failed { at: Instant::now(), cause: cause.clone() },
        });
        outcome
    }
}
