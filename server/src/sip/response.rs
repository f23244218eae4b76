//! Writes our responses to requests.

use std::net::SocketAddr;

use cms::subscriptions::Subscription;
use common::xcap::multipart::{parameter, split_outside_quotes};
use rsipstack::sip::StatusCode;

use super::message::{AGENT, Message};

/// Describes a response other than 200.
#[derive(Clone)]
pub struct SipRefusal {
    pub status: u16,
    /// This goes into the `Warning` header.
    pub reason: String,
    pub header: Option<(&'static str, String)>,
}

impl SipRefusal {
    pub fn new(status: u16, reason: impl Into<String>) -> Self {
        Self { status, reason: reason.into(), header: None }
    }

    pub fn with(self, name: &'static str, value: impl Into<String>) -> Self {
        Self { header: Some((name, value.into())), ..self }
    }
}

impl From<cms::Error> for SipRefusal {
    fn from(error: cms::Error) -> Self {
        error.log();
        Self::new(503, format!("The server cannot answer just now: {}.", error.public_cause())).with("Retry-After", "5")
    }
}

impl Message {
    /// Writes the response to this request. `tag` is our tag, and is added if the request's `To` has none.
    pub fn response(&self, peer: SocketAddr, status: u16, tag: &str, headers: &[(&str, String)]) -> Vec<u8> {
        let mut text = format!("SIP/2.0 {status} {}\r\n", StatusCode::from(status).text());
        let mut add = |name: &str, value: &str| text += &format!("{name}: {value}\r\n");
        let mut vias = self.list("Via");
        if let Some(top) = vias.next() {
            add("Via", &with_source(top, peer));
        }
        for via in vias {
            add("Via", via);
        }
        let record_route = (status == 200).then_some("Record-Route");
        for name in ["From", "Call-ID", "CSeq"].into_iter().chain(record_route) {
            for value in self.lines(name) {
                add(name, value);
            }
        }
        match self.header("To") {
            Some(to) if self.tag("To").is_some() => add("To", to),
            Some(to) => add("To", &format!("{to};tag={tag}")),
            None => {}
        }
        for (name, value) in headers {
            add(name, value);
        }
        add("Server", AGENT);
        (text + "Content-Length: 0\r\n\r\n").into_bytes()
    }

    pub fn refusal(&self, peer: SocketAddr, SipRefusal { status, reason, header }: SipRefusal) -> Vec<u8> {
        let reason: String = reason.chars().filter(|c| !c.is_control() && !matches!(c, '"' | '\\')).take(300).collect();
        let mut headers = Vec::from_iter(header);
        headers.push(("Warning", format!("399 mcptt-console \"{reason}\"")));
        self.response(peer, status, &Subscription::new_id().unwrap_or_default(), &headers)
    }
}

/// Adds to a Via the address that its request came from (RFC 3581).
fn with_source(via: &str, peer: SocketAddr) -> String {
    let is_set_by_us = |part: &str| {
        let name = part.split('=').next().unwrap_or_default().trim();
        name.eq_ignore_ascii_case("received") || name.eq_ignore_ascii_case("rport")
    };
    let kept: Vec<_> = split_outside_quotes(via, ';').filter(|part| !is_set_by_us(part)).collect();
    let port = parameter(via, "rport").map(|_| format!(";rport={}", peer.port())).unwrap_or_default();
    format!("{};received={}{port}", kept.join(";"), peer.ip().to_canonical())
}
