//! Serves one TCP or TLS connection: cuts what arrives into messages, and keeps it open while a subscription needs it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::Notifier;
use super::message::{LARGEST_HEAD, Message, head_length, head_too_large};
use super::response::SipRefusal;
use super::transport::{Flow, Transport};

const LARGEST_BODY: usize = 256 * 1024;
/// A refused body up to this size is read and discarded, because a proxy's connection serves other subscribers too.
const LARGEST_SKIPPED: usize = 16 * 1024 * 1024;
const REQUESTS_AT_ONCE: usize = 256;
/// Closing a connection with unread data resets it, and a peer that is still sending never sees the refusal.
const LINGER: Duration = Duration::from_secs(1);
/// RFC 5626 defines this keep-alive, which is answered with `PONG`.
const PING: &[u8] = b"\r\n\r\n";
const PONG: &[u8] = b"\r\n";

/// Spawns a task that serves the connection until either side is done with it.
pub fn serve_connection(
    notifier: Arc<Notifier>,
    stream: impl AsyncRead + AsyncWrite + Send + 'static,
    transport: Transport,
    peer: SocketAddr,
) -> Flow {
    let (mut reader, writer) = tokio::io::split(stream);
    let (connection, outgoing) = mpsc::channel(64);
    let flow = Flow { transport, peer, connection: Some(connection) };
    let own = flow.clone();
    tokio::spawn(async move {
        let (done, is_done) = oneshot::channel();
        let awaits_pong = &AtomicBool::new(false);
        let mut writing = std::pin::pin!(write_messages(&notifier, writer, outgoing, is_done, awaits_pong));
        let incoming =
            Incoming { notifier: &notifier, flow: &own, reader: &mut reader, buffer: Vec::new(), awaits_pong };
        tokio::select! {
            _ = incoming.read_messages() => drop(done),
            () = &mut writing => return,
        }
        writing.await;
        let _ = timeout(LINGER, tokio::io::copy(&mut reader, &mut tokio::io::sink())).await;
    });
    flow
}

async fn write_messages(
    notifier: &Notifier,
    mut writer: impl AsyncWrite + Unpin,
    mut outgoing: mpsc::Receiver<Arc<[u8]>>,
    mut is_done: oneshot::Receiver<()>,
    awaits_pong: &AtomicBool,
) {
    let client_timeout = notifier.server.client_timeout;
    let keep_alive = notifier.settings.keep_alive;
    loop {
        let next = tokio::select! {
            next = outgoing.recv() => next,
            // What is queued already, such as a refusal, still goes out.
            _ = &mut is_done, if !outgoing.is_closed() => {
                outgoing.close();
                continue;
            }
            // Proxies and NATs drop a quiet connection, which may be the only way to a subscriber.
            () = sleep(keep_alive), if !keep_alive.is_zero() => {
                if !is_in_use(outgoing.sender_strong_count()) {
                    continue;
                }
                awaits_pong.store(true, Ordering::Relaxed);
                Some(PING.into())
            }
        };
        let Some(bytes) = next else {
            let _ = timeout(client_timeout, writer.shutdown()).await;
            return;
        };
        let write = async { writer.write_all(&bytes).await.and(writer.flush().await) };
        let written = timeout(client_timeout, write).await;
        if !matches!(written, Ok(Ok(()))) {
            return;
        }
    }
}

/// Returns whether anyone holds the flow besides the connection's own task.
fn is_in_use(holders: usize) -> bool {
    holders > 1
}

struct Incoming<'i, R> {
    notifier: &'i Arc<Notifier>,
    flow: &'i Flow,
    reader: &'i mut R,
    buffer: Vec<u8>,
    awaits_pong: &'i AtomicBool,
}

impl<R: AsyncRead + Unpin> Incoming<'_, R> {
    /// Returns when the peer has closed, stalls, or sends what cannot be cut into messages.
    async fn read_messages(mut self) -> Option<()> {
        let permits = Arc::new(Semaphore::new(REQUESTS_AT_ONCE));
        loop {
            let mut deadline = Instant::now() + self.notifier.server.client_timeout;
            let mut message = self.read_head(&mut deadline).await?;
            let Some(length) = message.content_length() else {
                let reason = "Over a connection, a message needs one Content-Length.";
                self.refuse(&message, SipRefusal::new(400, reason)).await;
                return None;
            };
            if length > LARGEST_BODY {
                let reason = format!("The body is larger than the limit of {} KiB.", LARGEST_BODY / 1024);
                self.refuse(&message, SipRefusal::new(413, reason)).await;
                self.skip(length, deadline).await?;
                continue;
            }
            while self.buffer.len() < length {
                self.read_more(deadline).await?;
            }
            message.body = self.buffer.drain(..length).collect();
            self.notifier.receive(message, self.flow.clone(), Some(&permits)).await;
        }
    }

    async fn read_head(&mut self, deadline: &mut Instant) -> Option<Message> {
        loop {
            self.take_keep_alives().await;
            match head_length(&self.buffer) {
                Some(length) if length <= LARGEST_HEAD => {
                    return Message::from_head(self.buffer.drain(..length).as_slice());
                }
                _ if self.buffer.len() > LARGEST_HEAD => break,
                _ => {}
            }
            let is_idle = self.buffer.trim_ascii().is_empty();
            let has_read = timeout_at(*deadline, self.fill()).await;
            // A subscriber's connection is the only way to them, however long it is silent.
            if is_idle && self.flow.connection.as_ref().is_some_and(|connection| is_in_use(connection.strong_count())) {
                *deadline = Instant::now() + self.notifier.server.client_timeout;
                has_read.unwrap_or(Some(()))?;
            } else {
                has_read.ok()??;
            }
        }
        // The head is too large, but its whole lines so far probably say whom to answer.
        let whole_lines = self.buffer.get(..LARGEST_HEAD)?.windows(2).rposition(|end| end == b"\r\n")?;
        let message = Message::from_head(&[self.buffer.get(..whole_lines)?, b"\r\n\r\n"].concat())?;
        self.refuse(&message, head_too_large()).await;
        None
    }

    /// Takes the white space off the buffer's start, and answers a keep-alive in it.
    async fn take_keep_alives(&mut self) {
        if self.buffer.starts_with(PING) {
            self.notifier.transports.send(self.flow, PONG.into()).await;
        }
        let may_become_a_ping = self.buffer == PONG && !self.awaits_pong.swap(false, Ordering::Relaxed);
        if !may_become_a_ping {
            self.buffer.drain(..self.buffer.len() - self.buffer.trim_ascii_start().len());
        }
    }

    async fn skip(&mut self, mut length: usize, deadline: Instant) -> Option<()> {
        if length > LARGEST_SKIPPED {
            return None;
        }
        while self.buffer.len() < length {
            length -= self.buffer.drain(..).len();
            self.read_more(deadline).await?;
        }
        self.buffer.drain(..length);
        Some(())
    }

    async fn read_more(&mut self, deadline: Instant) -> Option<()> {
        timeout_at(deadline, self.fill()).await.ok()?
    }

    /// Reads more into the buffer. Returns `None` once the peer has closed.
    async fn fill(&mut self) -> Option<()> {
        self.buffer.reserve(2048);
        self.reader.read_buf(&mut self.buffer).await.ok().filter(|&count| count > 0).map(drop)
    }

    async fn refuse(&mut self, message: &Message, refusal: SipRefusal) {
        if message.is_request() {
            self.notifier.transports.send(self.flow, message.refusal(self.flow.peer, refusal).into()).await;
        }
    }
}
