//! The SIP side of a subscription: what a NOTIFY's head is made from.

use common::multipart::parameter;
use rsipstack::sip::typed::Via;
use serde::{Deserialize, Serialize};

use super::Notifier;
use super::identity::Proof;
use super::message::{AGENT, EVENT, MEDIA_TYPE, Message, Refusal, uri_in};
use super::transport::{Flow, Transport, facing};
use crate::web::XCAP_ROOT;

/// How changes to documents are told (RFC 5875 section 4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    NoPatching,
    XcapPatching,
    Aggregate,
}

/// Stored as JSON, so a field that is added needs a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dialog {
    pub proof: Proof,
    pub call_id: String,
    /// Our end and theirs, each with its tag.
    pub local: String,
    pub remote: String,
    pub routes: Vec<String>,
    pub event_id: Option<String>,
    /// Of our last NOTIFY, and of their last SUBSCRIBE.
    pub sequence: u32,
    pub remote_sequence: u32,
    pub way: Way,
}

/// What each SUBSCRIBE says afresh.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Way {
    pub flow: Flow,
    /// The port on which the previous hop takes connections.
    pub hop_port: u16,
    /// Their Contact. It goes in the request line, and has no say in where we send to.
    pub target: String,
    /// Our host and port, and the XCAP root, as they reach them.
    pub own_address: String,
    pub xcap_root: String,
    pub mode: Mode,
}

impl Notifier {
    /// `earlier` is the Contact to keep if the request has none.
    pub(super) fn way(&self, request: &Message, flow: Flow, earlier: Option<&str>) -> Result<Way, Refusal> {
        let target = request.list("Contact").next().map(uri_in).or(earlier);
        let target = target
            .filter(|uri| uri.contains(':') && !uri.contains(char::is_whitespace))
            .ok_or_else(|| Refusal::new(400, "A SUBSCRIBE needs a Contact with a URI."))?;
        let mode = match parameter(request.header("Event").unwrap_or_default(), "diff-processing")
            .map(str::to_ascii_lowercase)
            .as_deref()
        {
            Some("xcap-patching") => Mode::XcapPatching,
            Some("aggregate") => Mode::Aggregate,
            _ => Mode::NoPatching,
        };
        let via = request.list("Via").next().and_then(|via| Via::parse(via).ok());
        let (own_address, xcap_root) = self.addresses_for(&flow);
        Ok(Way {
            hop_port: via.and_then(|via| via.uri.host_with_port.port).map_or(5060, u16::from),
            target: target.to_owned(),
            own_address,
            xcap_root,
            mode,
            flow,
        })
    }

    /// Our host and port, and the XCAP root, as the flow's peer reaches them.
    pub(super) fn addresses_for(&self, flow: &Flow) -> (String, String) {
        let (server, own, mut http) = (&self.server, self.transports.own_address(flow), self.settings.http_address);
        http.set_ip(facing(http.ip(), flow.peer));
        let own_address = match (&self.settings.public_address, flow.transport) {
            (Some(public), Transport::Tls) => {
                format!("{}:{}", public.rsplit_once(':').map_or(public.as_str(), |(host, _)| host), own.port())
            }
            (Some(public), _) => public.clone(),
            (None, _) => own.to_string(),
        };
        let origin = server.origin(server.tls.is_some(), &http.to_string());
        (own_address, format!("{origin}{}{XCAP_ROOT}/", server.base()))
    }
}

impl Way {
    pub fn contact(&self) -> String {
        format!(
            "<sip:mcptt-console@{};transport={}>",
            self.own_address,
            self.flow.transport.name().to_ascii_lowercase()
        )
    }
}

impl Dialog {
    /// `state` is the value of Subscription-State.
    pub fn notify(&self, branch: &str, state: &str, body: &str) -> Vec<u8> {
        let Self { call_id, local, remote, sequence, way, .. } = self;
        let (mut target, mut routes) = (way.target.clone(), self.routes.clone());
        // A strict router (RFC 3261 section 12.2.1.1) expects to be the request's target.
        if routes.first().is_some_and(|first| parameter(uri_in(first), "lr").is_none()) {
            routes.push(format!("<{target}>"));
            target = uri_in(&routes.remove(0)).to_owned();
        }
        let routes: String = routes.iter().map(|route| format!("Route: {route}\r\n")).collect();
        let id = self.event_id.as_ref().map(|id| format!(";id={id}")).unwrap_or_default();
        let content_type = if body.is_empty() { String::new() } else { format!("Content-Type: {MEDIA_TYPE}\r\n") };
        let (transport, own, contact, length) =
            (way.flow.transport.name(), &way.own_address, way.contact(), body.len());
        format!(
            "NOTIFY {target} SIP/2.0\r\nVia: SIP/2.0/{transport} {own};branch={branch};rport\r\nMax-Forwards: 70\r\n{routes}\
             From: {local}\r\nTo: {remote}\r\nCall-ID: {call_id}\r\nCSeq: {sequence} NOTIFY\r\nContact: {contact}\r\n\
             Event: {EVENT}{id}\r\nSubscription-State: {state}\r\nUser-Agent: {AGENT}\r\n{content_type}Content-Length: {length}\r\n\r\n{body}"
        )
        .into_bytes()
    }
}
