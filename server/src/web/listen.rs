//! Accepts connections until the process is told to stop.

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio_io_timeout::TimeoutStream;

use super::{Server, routes};

/// Requests under way get this long to finish after a signal.
const GRACE: Duration = Duration::from_secs(10);

pub async fn serve(listener: TcpListener, server: Arc<Server>, signal: impl Future<Output = ()>) {
    let console = routes::console(&server);
    let stop = &server.stopping;
    let mut signal = std::pin::pin!(signal);
    loop {
        let (stream, peer) = tokio::select! {
            accepted = accept(&listener) => accepted,
            () = &mut signal => break,
        };
        let open = server.metrics.connections.clone();
        let peer = peer.ip().to_canonical();
        let connection = connection(stream, peer, server.clone(), console.clone(), stop.subscribe());
        tokio::spawn(async move {
            open.inc();
            connection.await;
            open.dec();
        });
    }
    drop(listener);
    stop.send_replace(true);
    let _ = tokio::time::timeout(GRACE, stop.closed()).await;
}

pub async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok(accepted) => return accepted,
            Err(error) => tracing::warn!("cannot accept a connection: {error}"),
        }
        // Usually no file handle is free, and trying again at once would only spin.
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

async fn connection(
    stream: TcpStream,
    peer: IpAddr,
    server: Arc<Server>,
    console: Router,
    stop: watch::Receiver<bool>,
) {
    let _ = stream.set_nodelay(true);
    // Reads are timed where it is known what is being waited for: the handshake, the head or the body.
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(server.client_timeout));
    let stream = Box::pin(stream);
    let Some(tls) = &server.tls else { return speak_http(stream, peer, &server, console, stop).await };
    match tokio::time::timeout(server.client_timeout, tls.accept(stream)).await {
        Ok(Ok(stream)) => speak_http(stream, peer, &server, console, stop).await,
        Ok(Err(error)) => tracing::debug!("no TLS with {peer}: {error}"),
        Err(_) => tracing::debug!("no TLS with {peer}: it took too long"),
    }
}

async fn speak_http(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: IpAddr,
    server: &Server,
    console: Router,
    mut stop: watch::Receiver<bool>,
) {
    let service = service_fn(|request: hyper::Request<hyper::body::Incoming>| async {
        Ok::<_, Infallible>(routes::answer(server, &console, peer, request.map(Body::new)).await)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(server.client_timeout).half_close(true);
    let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), service));
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = stop.changed() => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}
