//! Catches the signals that would otherwise end the process in the middle of its work.

#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};

/// Returns a future that ends when SIGTERM or Ctrl+C comes. Both are caught from this call on, not only once the future
/// is polled.
pub fn stop_requested() -> impl Future<Output = ()> {
    #[cfg(unix)]
    let caught =
        signal(SignalKind::terminate()).and_then(|terminate| Ok((terminate, signal(SignalKind::interrupt())?)));
    async move {
        #[cfg(unix)]
        if let Ok((mut terminate, mut interrupt)) = caught {
            return tokio::select! {
                _ = terminate.recv() => {},
                _ = interrupt.recv() => {},
            };
        }
        let _ = tokio::signal::ctrl_c().await;
    }
}

/// Makes a limit on file sizes fail a write, as a full disk does, instead of ending the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    drop(signal(SignalKind::from_raw(libc::SIGXFSZ)));
}
