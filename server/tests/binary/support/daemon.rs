//! Other projects' servers, such as PgBouncer and Kamailio.

use std::process::{Child, Command, Stdio};

use super::eventually;

/// Finds a port that is free for both UDP and TCP, below the range that the system hands out by itself.
pub fn free_port() -> u16 {
    static NEXT: std::sync::atomic::AtomicU16 = std::sync::atomic::AtomicU16::new(0);
    let is_free = |port: &u16| {
        std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok()
            && std::net::UdpSocket::bind(("127.0.0.1", *port)).is_ok()
    };
    let first = 10_000 + (std::process::id() % 90) as u16 * 100;
    (0..1000).map(|_| first + NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)).find(is_free).unwrap()
}

/// Another project's server. It is asked to stop rather than killed, because a kill would leave its workers running.
pub struct Daemon(Child);

impl Daemon {
    /// Returns once it takes connections on the port.
    pub fn start(command: &mut Command, port: u16) -> Self {
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap())).stdout(Stdio::null());
        let daemon = Self(command.spawn().expect("run scripts/setup test"));
        eventually("its port", || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok());
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status().unwrap();
        self.0.wait().unwrap();
    }
}
