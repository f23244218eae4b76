//! Parses a `Via` header, which names one hop that a request has passed.

use common::xcap::multipart::parameter;

use super::transport::Transport;

/// A branch with this prefix is unique to its transaction (RFC 3261 section 8.1.1.7).
pub const MAGIC_COOKIE: &str = "z9hG4bK";

pub struct Via<'v> {
    text: &'v str,
    /// This is `None` for a transport that we do not speak.
    pub transport: Option<Transport>,
    /// An IPv6 address keeps its brackets.
    pub host: &'v str,
    port: Option<u16>,
}

impl<'v> Via<'v> {
    /// Reads a value such as `SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK1`, in which spaces may surround each mark.
    pub fn parse(text: &'v str) -> Option<Self> {
        let protocol_and_sender = text.split(';').next()?;
        let (transport, sent_by) = protocol_and_sender.splitn(3, '/').nth(2)?.trim().split_once([' ', '\t'])?;
        let (host, port) = match sent_by.rsplit_once(':').filter(|(_, port)| !port.contains(']')) {
            Some((host, port)) => (host, Some(port.trim().parse().ok()?)),
            None => (sent_by, None),
        };
        let host = host.trim();
        let is_host = !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._:[]".contains(c));
        let transport = Transport::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(transport));
        is_host.then_some(Self { text, transport, host, port: port.filter(|port| *port != 0) })
    }

    pub fn port(&self) -> u16 {
        self.port.unwrap_or(if self.transport == Some(Transport::Tls) { 5061 } else { 5060 })
    }

    pub fn branch(&self) -> Option<&'v str> {
        parameter(self.text, "branch")
    }

    /// Returns whether the sender wants to be answered at the port that it sent from (RFC 3581).
    pub fn wants_source_port(&self) -> bool {
        parameter(self.text, "rport").is_some()
    }
}
