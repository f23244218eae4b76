//! Listens and sends over UDP, TCP and TLS. Whatever we send goes back to the host that a request came from, never to a
//! host that the request names.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use socket2::SockRef;
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::Notifier;
use super::connection::serve_connection;
use super::message::Message;
use crate::web::{self, tls};

/// A fleet's responses to one change arrive all at once, so the buffer is large. The system may grant less.
const RECEIVE_BUFFER: usize = 8 * 1024 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Transport {
    Udp,
    Tcp,
    Tls,
}

impl Transport {
    pub const ALL: [Self; 3] = [Self::Udp, Self::Tcp, Self::Tls];

    pub fn name(self) -> &'static str {
        match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
            Self::Tls => "TLS",
        }
    }
}

type Connection = mpsc::Sender<Arc<[u8]>>;

/// Leads back to whoever sent a request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flow {
    pub transport: Transport,
    pub peer: SocketAddr,
    #[serde(skip)]
    pub(super) connection: Option<Connection>,
}

impl Flow {
    pub fn is_open(&self) -> bool {
        self.transport == Transport::Udp || self.connection.as_ref().is_some_and(|connection| !connection.is_closed())
    }

    pub fn is_same(&self, other: &Self) -> bool {
        (self.transport, self.peer, self.is_open()) == (other.transport, other.peer, other.is_open())
    }

    /// Waits until the connection has closed. It never returns for UDP.
    pub async fn closed(&self) {
        match &self.connection {
            Some(connection) => connection.closed().await,
            None => std::future::pending().await,
        }
    }
}

pub struct Listeners {
    udp: Arc<UdpSocket>,
    tcp: TcpListener,
    tls: Option<TcpListener>,
    address: SocketAddr,
    tls_address: Option<SocketAddr>,
}

impl Listeners {
    /// Binds UDP and TCP to one port, even where the system chooses it.
    pub async fn bind(wanted: SocketAddr, tls: Option<SocketAddr>) -> Result<Self, String> {
        let failure =
            |address: SocketAddr, error: std::io::Error| format!("cannot listen for SIP on {address}: {error}");
        let mut attempts_left = if wanted.port() == 0 { 20 } else { 0 };
        let mut listeners = loop {
            let tcp = TcpListener::bind(wanted).await.map_err(|error| failure(wanted, error))?;
            let address = tcp.local_addr().map_err(|error| failure(wanted, error))?;
            match UdpSocket::bind(address).await {
                Ok(udp) => break Self { udp: Arc::new(udp), tcp, tls: None, address, tls_address: None },
                Err(_) if attempts_left > 0 => attempts_left -= 1,
                Err(error) => return Err(failure(address, error)),
            }
        };
        let _ = SockRef::from(&*listeners.udp).set_recv_buffer_size(RECEIVE_BUFFER);
        if let Some(address) = tls {
            let listener = TcpListener::bind(address).await.map_err(|error| failure(address, error))?;
            listeners.tls_address = listener.local_addr().ok();
            listeners.tls = Some(listener);
        }
        Ok(listeners)
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn tls_address(&self) -> Option<SocketAddr> {
        self.tls_address
    }

    pub(super) fn transports(&self) -> Transports {
        Transports { udp: self.udp.clone(), address: self.address, tls_address: self.tls_address }
    }

    pub(super) fn serve(self, notifier: &Arc<Notifier>) {
        tokio::spawn(receive_datagrams(notifier.clone(), self.udp));
        tokio::spawn(accept(notifier.clone(), self.tcp, Transport::Tcp));
        if let Some(listener) = self.tls {
            tokio::spawn(accept(notifier.clone(), listener, Transport::Tls));
        }
    }
}

pub(super) struct Transports {
    udp: Arc<UdpSocket>,
    address: SocketAddr,
    tls_address: Option<SocketAddr>,
}

impl Transports {
    /// Sends a message. A failure is not returned, and shows as the lack of a response.
    pub async fn send(&self, flow: &Flow, bytes: Arc<[u8]>) {
        match &flow.connection {
            Some(connection) => drop(connection.send(bytes).await),
            None if flow.transport == Transport::Udp => {
                if let Err(error) = self.udp.send_to(&bytes, flow.peer).await {
                    tracing::debug!("cannot send a datagram to {}: {error}", flow.peer);
                }
            }
            None => {}
        }
    }

    /// Returns the address that we listen on, as the peer would write it.
    pub fn own_address(&self, transport: Transport, peer: SocketAddr) -> SocketAddr {
        let address = self.tls_address.filter(|_| transport == Transport::Tls).unwrap_or(self.address);
        SocketAddr::new(address_facing(address.ip(), peer), address.port())
    }

    pub fn has_tls(&self) -> bool {
        self.tls_address.is_some()
    }
}

/// Returns `own`, or for a wildcard our address on the route to `peer`. Connecting a UDP socket sends nothing.
pub fn address_facing(own: IpAddr, peer: SocketAddr) -> IpAddr {
    let routed = || {
        let probe = std::net::UdpSocket::bind((own, 0)).ok()?;
        probe.connect(peer).ok().and(probe.local_addr().ok()).map(|address| address.ip().to_canonical())
    };
    own.is_unspecified().then(routed).flatten().unwrap_or(own)
}

async fn receive_datagrams(notifier: Arc<Notifier>, socket: Arc<UdpSocket>) {
    let mut buffer = vec![0; 1 << 16];
    loop {
        // An error is some systems' way to report that an earlier datagram found no receiver.
        let Ok((length, mut peer)) = socket.recv_from(&mut buffer).await else { continue };
        if let Some(message) = buffer.get(..length).and_then(Message::from_datagram) {
            // A sender may listen on another port than it sends from (RFC 3261 section 18.2.2).
            if message.is_request()
                && let Some(via) = message.top_via()
                && !via.wants_source_port()
            {
                peer.set_port(via.port());
            }
            notifier.receive(message, Flow { transport: Transport::Udp, peer, connection: None }, None).await;
        }
    }
}

async fn accept(notifier: Arc<Notifier>, listener: TcpListener, transport: Transport) {
    loop {
        let (stream, peer) = web::accept(&listener).await;
        let _ = stream.set_nodelay(true);
        let notifier = notifier.clone();
        let acceptor = notifier.server.tls.as_ref().filter(|_| transport == Transport::Tls);
        if let Some(acceptor) = acceptor.map(tls::for_any_protocol) {
            tokio::spawn(async move {
                if let Ok(Ok(stream)) = timeout(notifier.server.client_timeout, acceptor.accept(stream)).await {
                    serve_connection(notifier, stream, transport, peer);
                }
            });
        } else {
            serve_connection(notifier, stream, transport, peer);
        }
    }
}
