//! A client that sends exactly the bytes it is given, as client libraries tidy up what these tests need untidy.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

#[derive(Clone)]
pub struct Request {
    address: String,
    line: String,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
}

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    headers: Vec<(String, String)>,
    pub bytes: Vec<u8>,
}

impl Request {
    pub fn new(address: &str, method: &str, target: &str) -> Self {
        let request = Self {
            address: address.into(),
            line: format!("{method} {target} HTTP/1.1"),
            headers: vec![],
            body: vec![],
        };
        request.header("Host", address).header("Connection", "close")
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    pub fn headers(self, headers: &[(&str, &str)]) -> Self {
        headers.iter().fold(self, |request, (name, value)| request.header(name, value))
    }

    pub fn body(self, content_type: &str, body: impl AsRef<[u8]>) -> Self {
        let body = body.as_ref().to_vec();
        let request = self.header("Content-Type", content_type).header("Content-Length", &body.len().to_string());
        Self { body, ..request }
    }

    pub fn head(&self) -> String {
        let headers: String = self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        format!("{}\r\n{headers}\r\n", self.line)
    }

    /// Sends the head alone.
    pub fn begin(&self) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        stream.write_all(self.head().as_bytes()).unwrap();
        stream
    }

    pub fn send(&self) -> Response {
        self.finish(self.begin())
    }

    /// Sends the body after [`Self::begin`].
    pub fn finish(&self, mut stream: TcpStream) -> Response {
        stream.write_all(&self.body).unwrap();
        Response::read(&mut stream)
    }

    /// Returns `None` if the server is gone before it has answered.
    pub fn try_send(&self) -> Option<Response> {
        let mut stream = TcpStream::connect(&self.address).ok()?;
        let mut answer = Vec::new();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        stream.write_all(&[self.head().as_bytes(), &self.body].concat()).ok()?;
        let _ = stream.read_to_end(&mut answer);
        answer.windows(4).any(|end| end == b"\r\n\r\n").then(|| Response::read(&mut answer.as_slice()))
    }
}

impl Response {
    pub fn read(stream: &mut impl Read) -> Self {
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            let mut byte = [0];
            stream.read_exact(&mut byte).unwrap();
            head.extend(byte);
        }
        let head = String::from_utf8(head).unwrap();
        let headers = head
            .lines()
            .filter_map(|line| line.split_once(": "))
            .map(|(name, value)| (name.to_lowercase(), value.into()));
        let mut response = Self {
            status: head.split(' ').nth(1).unwrap().parse().unwrap(),
            headers: headers.collect(),
            bytes: vec![],
        };
        if response.header("transfer-encoding") == "chunked" {
            // Reading to the end waits for the work behind the stream. The chunks' framing stays, as no test minds it.
            stream.read_to_end(&mut response.bytes).unwrap();
        }
        let length = response.header("content-length").parse().unwrap_or(0);
        stream.take(length).read_to_end(&mut response.bytes).unwrap();
        response
    }

    /// Returns an empty string if there is no such header.
    pub fn header(&self, name: &str) -> &str {
        self.headers.iter().find(|(found, _)| found == name).map_or("", |(_, value)| value)
    }

    /// Checks the status and a part of the message, because several causes share each status.
    #[track_caller]
    pub fn assert_refused(&self, status: u16, reason: &str) {
        let body = String::from_utf8_lossy(&self.bytes);
        assert!(
            self.status == status && body.contains(reason),
            "expected {status} with “{reason}”, but got {}: {body}",
            self.status
        );
    }

    #[track_caller]
    pub fn assert_leads_to_sign_in(&self) {
        assert_eq!(self.status, 303);
        assert!(self.header("location").starts_with("/sign-in"), "{}", self.header("location"));
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.bytes).unwrap()
    }
}
