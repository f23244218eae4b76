//! SIP messages, as `rsipstack` parses them, and our answers to requests.

use std::net::SocketAddr;

use common::xcap::multipart::{parameter, split_outside_quotes};
use rsipstack::sip::{Headers, Method, SipMessage, StatusCode};

use super::via::Via;

pub const LARGEST_HEAD: usize = 32 * 1024;
pub const EVENT: &str = "xcap-diff";
pub const MEDIA_TYPE: &str = "application/xcap-diff+xml";
pub const AGENT: &str = concat!("mcptt-console/", env!("CARGO_PKG_VERSION"));

pub enum Start {
    /// With the request URI as it was written.
    Request(Method, String),
    Response(u16),
}

pub struct Message {
    pub start: Start,
    headers: Headers,
    pub body: Vec<u8>,
    /// What is wrong with a message that could be read well enough to answer it.
    pub flaw: Option<Refusal>,
    /// A datagram has ended before its body did.
    pub is_cut_short: bool,
}

/// An answer other than 200.
#[derive(Clone)]
pub struct Refusal {
    pub status: u16,
    pub reason: String,
    pub header: Option<(&'static str, String)>,
}

impl Refusal {
    pub fn new(status: u16, reason: impl Into<String>) -> Self {
        Self { status, reason: reason.into(), header: None }
    }

    pub fn with(self, name: &'static str, value: impl Into<String>) -> Self {
        Self { header: Some((name, value.into())), ..self }
    }
}

impl From<cms::Error> for Refusal {
    fn from(error: cms::Error) -> Self {
        error.log();
        Self::new(503, format!("The server cannot answer just now: {}.", error.public_cause())).with("Retry-After", "5")
    }
}

/// The length of a message's head, with the empty line that ends it.
pub fn head_length(bytes: &[u8]) -> Option<usize> {
    bytes.windows(4).position(|window| window == b"\r\n\r\n").map(|start| start + 4)
}

pub fn head_too_large() -> Refusal {
    Refusal::new(513, format!("The headers are larger than the limit of {} KiB.", LARGEST_HEAD / 1024))
}

impl Message {
    /// Reads a head alone. `None` if nothing can be made of it.
    pub fn from_head(head: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(head);
        // Header values are echoed, so none may hold what could end a line.
        let is_stray = |c: char| c.is_control() && c != '\t';
        let clean = text.split("\r\n").map(|line| line.replace(is_stray, "\u{fffd}")).collect::<Vec<_>>().join("\r\n");
        let mut flaw = (clean.as_bytes() != head)
            .then(|| Refusal::new(400, "The headers must be UTF-8, without control characters."));
        // A line that begins with white space goes on with the one before (RFC 3261 section 7.3.1).
        let clean = clean.replace("\r\n ", " ").replace("\r\n\t", " ");
        let (first_line, rest) = clean.split_once("\r\n")?;
        let version = first_line.split_whitespace().nth(2).map(str::to_ascii_uppercase).unwrap_or_default();
        let parse = |text: &str| std::panic::catch_unwind(|| SipMessage::try_from(text.as_bytes()).ok()).ok().flatten();
        let parsed = match parse(&clean) {
            Some(parsed) => parsed,
            None if first_line.starts_with("SIP/") || first_line.starts_with("ACK ") => return None,
            None => {
                let is_known = first_line.split(' ').next().is_some_and(|method| method.parse::<Method>().is_ok());
                flaw = Some(if is_known {
                    Refusal::new(400, "The request line cannot be read.")
                } else {
                    Refusal::new(501, "The method is not known.")
                });
                parse(&format!("OPTIONS sip:unknown SIP/2.0\r\n{rest}"))?
            }
        };
        if matches!(parsed, SipMessage::Request(_)) && version.starts_with("SIP/") && version != "SIP/2.0" {
            flaw = Some(Refusal::new(505, "The version must be SIP/2.0."));
        }
        let (start, headers) = match parsed {
            SipMessage::Request(request) => (
                Start::Request(request.method, first_line.split_whitespace().nth(1).unwrap_or_default().to_owned()),
                request.headers,
            ),
            SipMessage::Response(response) => (Start::Response(response.status_code.code()), response.headers),
        };
        Some(Self { start, headers, body: Vec::new(), flaw, is_cut_short: false })
    }

    pub fn from_datagram(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.trim_ascii_start();
        let (head, rest) = bytes.split_at_checked(head_length(bytes)?)?;
        let mut message = Self::from_head(head)?;
        if head.len() > LARGEST_HEAD {
            message.flaw = Some(head_too_large());
        }
        match message.header("Content-Length").map_or(Some(rest), |_| rest.get(..message.content_length()?)) {
            Some(body) => message.body = body.to_vec(),
            None => {
                message.flaw = Some(Refusal::new(400, "The body is not as long as Content-Length says."));
                message.is_cut_short = true;
            }
        }
        Some(message)
    }

    pub fn content_length(&self) -> Option<usize> {
        let length = self.header("Content-Length")?;
        // Where two differ, a proxy may have cut the message elsewhere than we would.
        length.parse().ok().filter(|_| self.lines("Content-Length").all(|other| other == length))
    }

    pub fn lines<'m>(&'m self, name: &'m str) -> impl Iterator<Item = &'m str> {
        self.headers.iter().filter(move |header| header.name().eq_ignore_ascii_case(name)).map(|header| header.value())
    }

    pub fn header<'m>(&'m self, name: &'m str) -> Option<&'m str> {
        self.lines(name).next()
    }

    /// The members of a header that is a list, however it is spread over lines.
    pub fn list<'m>(&'m self, name: &'m str) -> impl Iterator<Item = &'m str> {
        self.lines(name).flat_map(|line| split_outside_quotes(line, ',')).filter(|member| !member.is_empty())
    }

    /// The hop that the message came from, or for an answer the one that it goes to.
    pub fn top_via(&self) -> Option<Via<'_>> {
        Via::parse(self.list("Via").next()?)
    }

    pub fn tag(&self, name: &'static str) -> Option<&str> {
        parameter(self.header(name)?, "tag")
    }

    /// The number, if the header is one for this method.
    pub fn sequence(&self, method: &Method) -> Option<u32> {
        let (number, named) = self.header("CSeq")?.split_once([' ', '\t'])?;
        number.parse().ok().filter(|_| named.trim().eq_ignore_ascii_case(&method.to_string()))
    }

    /// `tag` is ours, for a request that has none in its `To`.
    pub fn response(&self, peer: SocketAddr, status: u16, tag: &str, headers: &[(&str, String)]) -> Vec<u8> {
        let mut text = format!("SIP/2.0 {status} {}\r\n", StatusCode::from(status).text());
        let mut add = |name: &str, value: &str| text += &format!("{name}: {value}\r\n");
        for (index, via) in self.list("Via").enumerate() {
            add("Via", &if index == 0 { with_source(via, peer) } else { via.to_owned() });
        }
        for name in ["From", "Call-ID", "CSeq"].into_iter().chain((status == 200).then_some("Record-Route")) {
            self.lines(name).for_each(|value| add(name, value));
        }
        if let Some(to) = self.header("To") {
            add("To", &if self.tag("To").is_some() { to.to_owned() } else { format!("{to};tag={tag}") });
        }
        headers.iter().for_each(|(name, value)| add(name, value));
        add("Server", AGENT);
        (text + "Content-Length: 0\r\n\r\n").into_bytes()
    }

    pub fn refusal(&self, peer: SocketAddr, Refusal { status, reason, header }: Refusal) -> Vec<u8> {
        let reason: String = reason.chars().filter(|c| !c.is_control() && !matches!(c, '"' | '\\')).take(300).collect();
        let headers: Vec<_> =
            header.into_iter().chain([("Warning", format!("399 mcptt-console \"{reason}\""))]).collect();
        self.response(peer, status, &cms::subscriptions::Subscription::new_id().unwrap_or_default(), &headers)
    }
}

/// Tells the sender which address its request came from (RFC 3581).
fn with_source(via: &str, peer: SocketAddr) -> String {
    let is_ours = |part: &&str| {
        ["received", "rport"].contains(&part.split('=').next().unwrap_or_default().trim().to_ascii_lowercase().as_str())
    };
    let kept: Vec<_> = split_outside_quotes(via, ';').filter(|part| !is_ours(part)).collect();
    let port = parameter(via, "rport").map(|_| format!(";rport={}", peer.port())).unwrap_or_default();
    format!("{};received={}{port}", kept.join(";"), peer.ip().to_canonical())
}

/// The URI in a value such as `"Name" <sip:a@b>;tag=1` or `sip:a@b;tag=1`.
pub fn uri_in(value: &str) -> &str {
    let address = split_outside_quotes(value, ';').next().unwrap_or_default();
    address.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')).map_or(address, |(_, uri)| uri)
}
