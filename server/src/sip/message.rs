//! Parses SIP messages with `rsipstack`, and reads their headers.

use common::xcap::multipart::{parameter, split_outside_quotes};
use rsipstack::sip::{Headers, Method, SipMessage};

use super::response::SipRefusal;
use super::via::Via;

pub const LARGEST_HEAD: usize = 32 * 1024;
pub const EVENT: &str = "xcap-diff";
pub const MEDIA_TYPE: &str = "application/xcap-diff+xml";
pub const AGENT: &str = concat!("mcptt-console/", env!("CARGO_PKG_VERSION"));

pub enum StartLine {
    Request {
        method: Method,
        /// This is the request URI as it was written.
        uri: String,
    },
    Response {
        status: u16,
    },
}

pub struct Message {
    pub start: StartLine,
    headers: Headers,
    pub body: Vec<u8>,
    /// Says what is wrong with a message that could be read well enough to answer it.
    pub flaw: Option<SipRefusal>,
    /// The datagram ended before the body did.
    pub is_cut_short: bool,
}

/// Returns the length of a message's head, including the empty line that ends it.
pub fn head_length(bytes: &[u8]) -> Option<usize> {
    bytes.windows(4).position(|window| window == b"\r\n\r\n").map(|start| start + 4)
}

pub fn head_too_large() -> SipRefusal {
    SipRefusal::new(513, format!("The headers are larger than the limit of {} KiB.", LARGEST_HEAD / 1024))
}

impl Message {
    /// Reads a head without its body. Returns `None` if it is too garbled to be answered.
    pub fn from_head(head: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(head);
        // Header values are echoed, so none may hold what could end a line.
        let is_stray = |c: char| c.is_control() && c != '\t';
        let clean = text.split("\r\n").map(|line| line.replace(is_stray, "\u{fffd}")).collect::<Vec<_>>().join("\r\n");
        let mut flaw = (clean.as_bytes() != head)
            .then(|| SipRefusal::new(400, "The headers must be UTF-8, without control characters."));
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
                    SipRefusal::new(400, "The request line cannot be read.")
                } else {
                    SipRefusal::new(501, "The method is not known.")
                });
                parse(&format!("OPTIONS sip:unknown SIP/2.0\r\n{rest}"))?
            }
        };
        if matches!(parsed, SipMessage::Request(_)) && version.starts_with("SIP/") && version != "SIP/2.0" {
            flaw = Some(SipRefusal::new(505, "The version must be SIP/2.0."));
        }
        let (start, headers) = match parsed {
            SipMessage::Request(request) => {
                let uri = first_line.split_whitespace().nth(1).unwrap_or_default().to_owned();
                (StartLine::Request { method: request.method, uri }, request.headers)
            }
            SipMessage::Response(response) => {
                (StartLine::Response { status: response.status_code.code() }, response.headers)
            }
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
        let body = match message.header("Content-Length") {
            Some(_) => message.content_length().and_then(|length| rest.get(..length)),
            None => Some(rest),
        };
        match body {
            Some(body) => message.body = body.to_vec(),
            None => {
                message.flaw = Some(SipRefusal::new(400, "The body is not as long as Content-Length says."));
                message.is_cut_short = true;
            }
        }
        Some(message)
    }

    pub fn is_request(&self) -> bool {
        matches!(self.start, StartLine::Request { .. })
    }

    pub fn content_length(&self) -> Option<usize> {
        let length = self.header("Content-Length")?;
        // If two such headers differ, a proxy may have cut the message elsewhere than we would.
        length.parse().ok().filter(|_| self.lines("Content-Length").all(|other| other == length))
    }

    /// Returns the value of each header line with this name.
    pub fn lines<'m>(&'m self, name: &'m str) -> impl Iterator<Item = &'m str> {
        self.headers.iter().filter(move |header| header.name().eq_ignore_ascii_case(name)).map(|header| header.value())
    }

    pub fn header<'m>(&'m self, name: &'m str) -> Option<&'m str> {
        self.lines(name).next()
    }

    /// Returns the members of a header that is a list, however it is spread over lines.
    pub fn list<'m>(&'m self, name: &'m str) -> impl Iterator<Item = &'m str> {
        self.lines(name).flat_map(|line| split_outside_quotes(line, ',')).filter(|member| !member.is_empty())
    }

    /// Returns the hop that a request came from, or that a response goes to.
    pub fn top_via(&self) -> Option<Via<'_>> {
        Via::parse(self.list("Via").next()?)
    }

    pub fn tag(&self, name: &'static str) -> Option<&str> {
        parameter(self.header(name)?, "tag")
    }

    /// Returns the number in `CSeq`, if that header names this method.
    pub fn sequence(&self, method: &Method) -> Option<u32> {
        let (number, named) = self.header("CSeq")?.split_once([' ', '\t'])?;
        number.parse().ok().filter(|_| named.trim().eq_ignore_ascii_case(&method.to_string()))
    }
}

/// Returns the URI in a value such as `"Name" <sip:a@b>;tag=1` or `sip:a@b;tag=1`.
pub fn uri_in(value: &str) -> &str {
    let address = split_outside_quotes(value, ';').next().unwrap_or_default();
    address.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')).map_or(address, |(_, uri)| uri)
}
