//! A SIP user agent that does just what a test tells it to.

use std::fmt::Display;
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use common::xml::{Document, escape_attribute};

use crate::support::assert_valid_against;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug)]
pub struct Message {
    pub head: String,
    pub body: String,
}

impl Message {
    pub fn status(&self) -> u16 {
        self.head.strip_prefix("SIP/2.0 ").expect(&self.head).split_at(3).0.parse().unwrap()
    }

    pub fn header(&self, name: &str) -> &str {
        self.head.lines().find_map(|line| line.strip_prefix(&format!("{name}: "))).unwrap_or_default()
    }

    /// Several causes share a status, so the reason in the Warning header is checked too.
    #[track_caller]
    pub fn assert_refused(&self, status: u16, reason: &str) {
        assert_eq!(self.status(), status, "{}", self.head);
        assert!(self.header("Warning").contains(reason), "the reason is not {reason:?}:\n{}", self.head);
    }

    /// The number of bytes that it took on the wire.
    pub fn size(&self) -> usize {
        self.head.len() + "\r\n\r\n".len() + self.body.len()
    }

    pub fn sequence(&self) -> u32 {
        self.header("CSeq").split(' ').next().unwrap().parse().unwrap()
    }

    /// What a NOTIFY tells. A document reads `sel previous-etag>new-etag`, and a node `sel=content` or `sel gone`.
    pub fn items(&self) -> Vec<String> {
        assert_valid_against("schemas/ietf/xcap-diff.xsd", &self.body);
        let document = Document::parse(self.body.as_str()).unwrap();
        let item = |item: common::xml::Element<'_>| {
            let attribute = |name| item.attribute(name).map(|value| value.value()).unwrap_or_default();
            let sel = attribute("sel");
            match item.local_name() {
                "document" => format!("{sel} {}>{}", attribute("previous-etag"), attribute("new-etag")),
                _ if attribute("exists") == "false" => format!("{sel} gone"),
                _ => format!("{sel}={}", item.children().next().unwrap_or(item).text()),
            }
        };
        document.root().children().map(item).collect()
    }
}

/// What a SUBSCRIBE is made from.
#[derive(Clone)]
pub struct Dialog {
    pub uri: String,
    pub call_id: String,
    pub to: String,
    pub sequence: u32,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

fn unique() -> u32 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Dialog {
    /// It has no body, so the request URI must name what is subscribed to.
    pub fn direct(uri: &str) -> Self {
        let dialog = Self {
            uri: uri.into(),
            call_id: format!("call-{}", unique()),
            to: format!("<{uri}>"),
            sequence: 0,
            headers: Vec::new(),
            body: String::new(),
        };
        // Nothing listens there, so a notification arrives only if it ignores the Contact.
        dialog.header("Event", "xcap-diff").header("Contact", "<sip:handset@127.0.0.1:9>")
    }

    /// Its body is a resource list alone, without a token.
    pub fn bare_list(paths: &[impl AsRef<str>]) -> Self {
        let entries =
            String::from_iter(paths.iter().map(|path| format!("<entry uri=\"{}\"/>", escape_attribute(path.as_ref()))));
        let body = format!(
            "<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\"><list>{entries}</list></resource-lists>"
        );
        Self {
            body,
            ..Self::direct("sip:cms@fire.example.org").header("Content-Type", "application/resource-lists+xml")
        }
    }

    pub fn with_token(token: &str, paths: &[impl AsRef<str>]) -> Self {
        let list = Self::bare_list(paths);
        let body = format!(
            "--part\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n\
             <mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>\
             <mcptt-access-token type=\"Normal\"><mcpttString>{token}</mcpttString></mcptt-access-token>\
             </mcptt-Params></mcpttinfo>\r\n\
             --part\r\nContent-Type: application/resource-lists+xml\r\n\r\n{}\r\n--part--\r\n",
            list.body
        );
        Self { body, ..list.header("Content-Type", "multipart/mixed;boundary=part") }
    }

    /// An empty value removes the header.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.retain(|(known, _)| known != name);
        self.headers.extend((!value.is_empty()).then(|| (name.into(), value.into())));
        self
    }

    pub fn next_request(&mut self) -> String {
        self.sequence += 1;
        let Self { uri, call_id, to, sequence, body, .. } = &*self;
        let headers: String = self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        format!(
            "SUBSCRIBE {uri} SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:9;branch=z9hG4bK{};rport\r\n\
             From: <sip:anonymous@anonymous.invalid>;tag=ours\r\n\
             To: {to}\r\nCall-ID: {call_id}\r\nCSeq: {sequence} SUBSCRIBE\r\n{headers}\
             Content-Length: {}\r\n\r\n{body}",
            unique(),
            body.len()
        )
    }

    /// The next request, with a Via that names the transport and the address at which its sender listens.
    pub fn next_request_via(&mut self, transport: &str, address: impl Display) -> String {
        self.next_request().replace("UDP 127.0.0.1:9", &format!("{transport} {address}"))
    }
}

pub trait Stream: Read + Write {}
impl<S: Read + Write> Stream for S {}

pub enum Agent {
    Udp {
        socket: UdpSocket,
        /// The head of the NOTIFY that was answered last. A copy may still be on its way, and is then skipped.
        last_answered: String,
    },
    Stream(Box<dyn Stream>),
}

/// What a run of NOTIFYs has told.
pub struct Told {
    pub items: Vec<String>,
    pub largest_size: usize,
}

impl Agent {
    pub fn udp(server: &str) -> Self {
        Self::udp_from("127.0.0.1", server)
    }

    pub fn udp_from(own_host: &str, server: &str) -> Self {
        let socket = UdpSocket::bind((own_host, 0)).unwrap();
        socket.connect(server).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self::Udp { socket, last_answered: String::new() }
    }

    pub fn tcp(server: &str) -> Self {
        Self::over(TcpStream::connect(server).unwrap())
    }

    pub fn over(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self::Stream(Box::new(stream))
    }

    fn udp_socket(&self) -> &UdpSocket {
        let Self::Udp { socket, .. } = self else { panic!("this agent is not on UDP") };
        socket
    }

    pub fn address(&self) -> std::net::SocketAddr {
        self.udp_socket().local_addr().unwrap()
    }

    /// Talks to another server from the same port, as a handset does whose requests a balancer now sends elsewhere.
    pub fn turn_to(&self, server: &str) {
        self.udp_socket().connect(server).unwrap();
    }

    pub fn has_unread_datagram(&self) -> bool {
        let socket = self.udp_socket();
        socket.set_nonblocking(true).unwrap();
        let has_one = socket.peek(&mut [0; 1 << 16]).is_ok();
        socket.set_nonblocking(false).unwrap();
        has_one
    }

    /// Takes NOTIFYs until they have told this many items.
    #[track_caller]
    pub fn told(&mut self, count: usize) -> Told {
        let mut told = Told { items: Vec::new(), largest_size: 0 };
        while told.items.len() < count {
            let notification = self.notified();
            told.largest_size = told.largest_size.max(notification.size());
            told.items.extend(notification.items());
        }
        told
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        match self {
            Self::Udp { socket, .. } => drop(socket.send(bytes.as_ref()).unwrap()),
            Self::Stream(stream) => stream.write_all(bytes.as_ref()).unwrap(),
        }
    }

    #[track_caller]
    pub fn receive(&mut self) -> Message {
        match self {
            Self::Udp { socket, last_answered } => {
                let mut buffer = vec![0; 1 << 16];
                for _ in 0..20 {
                    let length = socket.recv(&mut buffer).unwrap();
                    let (head, body) = str::from_utf8(&buffer[..length]).unwrap().split_once("\r\n\r\n").unwrap();
                    if head != last_answered {
                        return Message { head: head.into(), body: body.into() };
                    }
                }
                panic!("an answered NOTIFY keeps coming");
            }
            Self::Stream(stream) => {
                let mut head = Vec::new();
                while !head.ends_with(b"\r\n\r\n") {
                    head.push(0);
                    stream.read_exact(std::slice::from_mut(head.last_mut().unwrap())).unwrap();
                    // Keep-alives come between messages.
                    head = head.trim_ascii_start().to_vec();
                }
                let mut message = Message { head: String::from_utf8(head).unwrap(), body: String::new() };
                stream
                    .take(message.header("Content-Length").parse().unwrap())
                    .read_to_string(&mut message.body)
                    .unwrap();
                message
            }
        }
    }

    pub fn answer(&mut self, request: &Message, status: u16) {
        self.answer_with(request, status, "");
    }

    /// Each of `headers` ends in a line break.
    pub fn answer_with(&mut self, request: &Message, status: u16, headers: &str) {
        let is_echoed =
            |line: &&str| ["Via:", "From:", "To:", "Call-ID:", "CSeq:"].iter().any(|name| line.starts_with(name));
        let echoed: String = request.head.lines().filter(is_echoed).map(|line| format!("{line}\r\n")).collect();
        self.send(format!("SIP/2.0 {status} Any\r\n{echoed}{headers}Content-Length: 0\r\n\r\n"));
        if let Self::Udp { last_answered, .. } = self {
            last_answered.clone_from(&request.head);
        }
    }

    /// Sends the dialog's next SUBSCRIBE. Once one is accepted, those after it have no body.
    #[track_caller]
    pub fn ask(&mut self, dialog: &mut Dialog) -> Message {
        self.send(dialog.next_request());
        let response = self.receive();
        if response.status() == 200 {
            dialog.to = response.header("To").into();
            dialog.body.clear();
        }
        response
    }

    /// Takes the next NOTIFY, and acknowledges it.
    #[track_caller]
    pub fn notified(&mut self) -> Message {
        let request = self.receive();
        assert!(request.head.starts_with("NOTIFY "), "{}", request.head);
        self.answer(&request, 200);
        request
    }

    /// Sends a SUBSCRIBE that must be accepted, and returns the NOTIFY that follows.
    #[track_caller]
    pub fn subscribe(&mut self, dialog: &mut Dialog) -> Message {
        let response = self.ask(dialog);
        assert_eq!(response.status(), 200, "{}", response.head);
        self.notified()
    }

    /// Does the same for a SUBSCRIBE that the test has put together itself.
    #[track_caller]
    pub fn subscribe_with(&mut self, request: impl AsRef<[u8]>) -> Message {
        self.send(&request);
        let response = self.receive();
        assert_eq!(response.status(), 200, "{}\n{}", String::from_utf8_lossy(request.as_ref()), response.head);
        self.notified()
    }
}
