//! UDP, TCP and TLS. Whatever we send goes back the way that a request came, never to an address named in one.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::sync::{Mutex, mpsc};
use tokio::time::{Instant, timeout, timeout_at};

use super::Notifier;
use super::message::{Message, Refusal, head_length};

const LARGEST_HEAD: usize = 32 * 1024;
const LARGEST_BODY: usize = 256 * 1024;
/// A fleet's answers to one change arrive all at once. The system may grant less.
const RECEIVE_BUFFER: usize = 8 * 1024 * 1024;
/// On one connection.
const REQUESTS_AT_ONCE: usize = 256;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Transport {
    Udp,
    Tcp,
    Tls,
}

impl Transport {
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
    connection: Option<Connection>,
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
        Transports {
            udp: self.udp.clone(),
            address: self.address,
            tls_address: self.tls_address,
            to_proxies: Mutex::default(),
        }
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
    /// Connections that we opened, or when we last failed to.
    to_proxies: Mutex<HashMap<SocketAddr, Result<Flow, Instant>>>,
}

impl Transports {
    /// A failure shows as the lack of an answer.
    pub async fn send(&self, flow: &Flow, bytes: Arc<[u8]>) {
        match &flow.connection {
            Some(connection) => drop(connection.send(bytes).await),
            None if flow.transport == Transport::Udp => drop(self.udp.send_to(&bytes, flow.peer).await),
            None => {}
        }
    }

    /// Where we listen, as the peer would put it.
    pub fn own_address(&self, flow: &Flow) -> SocketAddr {
        let address = self.tls_address.filter(|_| flow.transport == Transport::Tls).unwrap_or(self.address);
        SocketAddr::new(facing(address.ip(), flow.peer), address.port())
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

impl Notifier {
    /// A TCP connection to a trusted proxy, shared by all whose own has closed.
    pub(super) async fn connect_to_proxy(self: &Arc<Self>, peer: SocketAddr) -> Option<Flow> {
        let mut known = self.transports.to_proxies.lock().await;
        match known.get(&peer) {
            Some(Ok(flow)) if flow.is_open() => return Some(flow.clone()),
            Some(Err(failed_at)) if failed_at.elapsed() < CONNECT_TIMEOUT => return None,
            _ => {}
        }
        let stream = timeout(CONNECT_TIMEOUT, TcpStream::connect(peer)).await.ok().and_then(Result::ok);
        let flow = stream.map(|stream| converse(self.clone(), stream, Transport::Tcp, peer));
        known.insert(peer, flow.clone().ok_or_else(Instant::now));
        flow
    }
}

async fn receive_datagrams(notifier: Arc<Notifier>, socket: Arc<UdpSocket>) {
    let mut buffer = vec![0; 1 << 16];
    loop {
        // An error is some systems' way to report that an earlier datagram found no receiver.
        let Ok((length, peer)) = socket.recv_from(&mut buffer).await else { continue };
        if let Some(message) = buffer.get(..length).and_then(Message::from_datagram) {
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

/// Serves a connection until either side is done with it.
fn converse(
    notifier: Arc<Notifier>,
    stream: impl AsyncRead + AsyncWrite + Send + 'static,
    transport: Transport,
    peer: SocketAddr,
) -> Flow {
    let ((mut reader, mut writer), (connection, mut outgoing)) =
        (tokio::io::split(stream), mpsc::channel::<Arc<[u8]>>(64));
    let (flow, patience) = (Flow { transport, peer, connection: Some(connection) }, notifier.server.client_timeout);
    let own = flow.clone();
    tokio::spawn(async move {
        let mut reading = std::pin::pin!(read_messages(&notifier, &mut reader, &own));
        let (done, mut is_done) = tokio::sync::oneshot::channel::<()>();
        let mut writing = std::pin::pin!(async {
            loop {
                let next = tokio::select! {
                    next = outgoing.recv() => next,
                    // What is queued already, such as a refusal, still goes out.
                    _ = &mut is_done, if !outgoing.is_closed() => { outgoing.close(); continue }
                };
                let Some(bytes) = next else { return drop(timeout(patience, writer.shutdown()).await) };
                if !matches!(
                    timeout(patience, async { writer.write_all(&bytes).await.and(writer.flush().await) }).await,
                    Ok(Ok(()))
                ) {
                    return;
                }
            }
        });
        tokio::select! {
            _ = &mut reading => { drop(done); writing.await }
            () = &mut writing => {}
        }
    });
    flow
}

/// Returns when the peer has closed, stalls, or sends what cannot be cut into messages.
async fn read_messages(notifier: &Arc<Notifier>, reader: &mut (impl AsyncRead + Unpin), flow: &Flow) -> Option<()> {
    let (mut buffer, patience) = (Vec::new(), notifier.server.client_timeout);
    let share = Arc::new(tokio::sync::Semaphore::new(REQUESTS_AT_ONCE));
    let is_in_use = || flow.connection.as_ref().is_some_and(|connection| connection.strong_count() > 1);
    loop {
        let mut deadline = Instant::now() + patience;
        let mut read_more = async |buffer: &mut Vec<u8>| {
            buffer.reserve(2048);
            let was_idle = buffer.trim_ascii().is_empty();
            loop {
                match timeout_at(deadline, reader.read_buf(buffer)).await {
                    Ok(read) => {
                        deadline = if was_idle && is_in_use() { Instant::now() + patience } else { deadline };
                        return read.ok().filter(|&count| count > 0).map(drop);
                    }
                    // A subscriber's connection is the only way to them, however long it is silent.
                    Err(_) if was_idle && is_in_use() => deadline = Instant::now() + patience,
                    Err(_) => return None,
                }
            }
        };
        let head = loop {
            if buffer.starts_with(b"\r\n\r\n") {
                // RFC 5626's keep-alive.
                notifier.transports.send(flow, Arc::from(*b"\r\n")).await;
            }
            let blank = buffer.len() - buffer.trim_ascii_start().len();
            buffer.drain(..if buffer == b"\r\n" { 0 } else { blank });
            match head_length(&buffer) {
                Some(length) => break length,
                None if buffer.len() > LARGEST_HEAD => return None,
                None => read_more(&mut buffer).await?,
            }
        };
        let mut message = Message::from_head(buffer.drain(..head).as_slice())?;
        let Some(length) = message.content_length().filter(|length| *length <= LARGEST_BODY) else {
            let refusal = match message.content_length() {
                Some(_) => Refusal::new(413, format!("A body may be {} KiB.", LARGEST_BODY / 1024)),
                None => Refusal::new(400, "Over a connection, a message needs a Content-Length."),
            };
            if matches!(message.start, super::message::Start::Request(..)) {
                notifier.transports.send(flow, message.refusal(flow.peer, refusal).into()).await;
            }
            return None;
        };
        while buffer.len() < length {
            timeout(patience, read_more(&mut buffer)).await.ok()??;
        }
        message.body = buffer.drain(..length).collect();
        notifier.receive(message, flow.clone(), Some(&share)).await;
    }
}
