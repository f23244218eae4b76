//! UDP, TCP and TLS. Whatever we send goes back to the host that a request came from, never to one that it names.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::Notifier;
use super::connection::converse;
use super::message::{Message, Start};

/// A fleet's answers to one change arrive all at once. The system may grant less.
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

/// The way to whoever sent a request.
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

    /// Never returns for UDP.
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
    /// UDP and TCP share a port, also where the system chooses it.
    pub async fn bind(wanted: SocketAddr, tls: Option<SocketAddr>) -> Result<Self, String> {
        let failure =
            |address: SocketAddr, error: std::io::Error| format!("cannot listen for SIP on {address}: {error}");
        let mut attempts_left = if wanted.port() == 0 { 20 } else { 0 };
        let (address, tcp, udp) = loop {
            let tcp = TcpListener::bind(wanted).await.map_err(|error| failure(wanted, error))?;
            let address = tcp.local_addr().map_err(|error| failure(wanted, error))?;
            match UdpSocket::bind(address).await {
                Ok(udp) => break (address, tcp, udp),
                Err(_) if attempts_left > 0 => attempts_left -= 1,
                Err(error) => return Err(failure(address, error)),
            }
        };
        let _ = socket2::SockRef::from(&udp).set_recv_buffer_size(RECEIVE_BUFFER);
        let tls = match tls {
            Some(address) => Some(TcpListener::bind(address).await.map_err(|error| failure(address, error))?),
            None => None,
        };
        Ok(Self {
            udp: Arc::new(udp),
            tcp,
            tls_address: tls.as_ref().and_then(|tls| tls.local_addr().ok()),
            tls,
            address,
        })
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
        for (listener, transport) in
            [(self.tcp, Transport::Tcp)].into_iter().chain(self.tls.map(|tls| (tls, Transport::Tls)))
        {
            tokio::spawn(accept(notifier.clone(), listener, transport));
        }
    }
}

pub(super) struct Transports {
    udp: Arc<UdpSocket>,
    address: SocketAddr,
    tls_address: Option<SocketAddr>,
}

impl Transports {
    /// A failure shows as the lack of an answer.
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

    /// Where we listen, as the peer would put it.
    pub fn own_address(&self, transport: Transport, peer: SocketAddr) -> SocketAddr {
        let address = self.tls_address.filter(|_| transport == Transport::Tls).unwrap_or(self.address);
        SocketAddr::new(facing(address.ip(), peer), address.port())
    }

    pub fn has_tls(&self) -> bool {
        self.tls_address.is_some()
    }
}

/// For a wildcard address, ours on the route to `peer`. Connecting a UDP socket sends nothing.
pub fn facing(own: IpAddr, peer: SocketAddr) -> IpAddr {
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
            let via =
                message.top_via().filter(|via| matches!(message.start, Start::Request(..)) && !via.wants_source_port());
            peer.set_port(via.map_or(peer.port(), |via| via.port()));
            notifier.receive(message, Flow { transport: Transport::Udp, peer, connection: None }, None).await;
        }
    }
}

async fn accept(notifier: Arc<Notifier>, listener: TcpListener, transport: Transport) {
    loop {
        let (stream, peer) = crate::web::accept(&listener).await;
        let _ = stream.set_nodelay(true);
        let notifier = notifier.clone();
        match notifier
            .server
            .tls
            .as_ref()
            .filter(|_| transport == Transport::Tls)
            .map(crate::web::tls::for_any_protocol)
        {
            None => drop(converse(notifier, stream, transport, peer)),
            Some(tls) => drop(tokio::spawn(async move {
                if let Ok(Ok(stream)) = timeout(notifier.server.client_timeout, tls.accept(stream)).await {
                    converse(notifier, stream, transport, peer);
                }
            })),
        }
    }
}
